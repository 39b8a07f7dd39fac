"""The kinds of flight that a scenario can describe, each in a folder, behind `Mission`."""

from ._case import Case
from ._protocol import Conditions, DesignTask, Dial, Explanation, Mission, Rivals, UsualLaw
from ._reach import Chart, LimitedQuantity, Prospects, Sketch, Survey, Wording
from ._registry import mission_named, register_mission

__all__ = [
    "Case",
    "Chart",
    "Conditions",
    "DesignTask",
    "Dial",
    "Explanation",
    "LimitedQuantity",
    "Mission",
    "Prospects",
    "Rivals",
    "Sketch",
    "Survey",
    "UsualLaw",
    "Wording",
    "mission_named",
    "register_mission",
]
