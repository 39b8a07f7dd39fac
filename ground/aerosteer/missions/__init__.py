"""The kinds of flight that a scenario can describe, each in a folder, behind `Mission`."""

from ._case import Case
from ._protocol import Conditions, DesignTask, Dial, Explanation, Mission, Rivals, UsualLaw
from ._reach import Chart, Prospects, Quantity, Sketch, Survey, Wording
from ._registry import mission_named, register_mission

__all__ = [
    "Case",
    "Chart",
    "Conditions",
    "DesignTask",
    "Dial",
    "Explanation",
    "Mission",
    "Prospects",
    "Quantity",
    "Rivals",
    "Sketch",
    "Survey",
    "UsualLaw",
    "Wording",
    "mission_named",
    "register_mission",
]
