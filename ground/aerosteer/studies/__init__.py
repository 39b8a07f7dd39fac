"""What is done with a case: designing, flying, comparing, tuning and sweeping."""

from ._compare import Compared, UserLaw, compare
from ._design import design
from ._diagnosis import diagnosis
from ._halves import halves_for_design
from ._notes import flight_notes
from ._options import run_options
from ._preview import Preview, preview
from ._simulation import simulate_case, study, trajectories
from ._sweep import SAME_FLIGHTS, sweep
from ._tuning import tuned

__all__ = [
    "SAME_FLIGHTS",
    "Compared",
    "Preview",
    "UserLaw",
    "compare",
    "design",
    "diagnosis",
    "flight_notes",
    "halves_for_design",
    "preview",
    "run_options",
    "simulate_case",
    "study",
    "sweep",
    "trajectories",
    "tuned",
]
