"""The loop closed through a separate flight computer, over a byte stream."""

from ._faults import Faults
from ._log import replay
from ._run import HilResults, Pacing, run_hil

__all__ = ["Faults", "HilResults", "Pacing", "replay", "run_hil"]
