"""What the missions that fly through an atmosphere are put together from."""

from ._baseline import BaselineKeys, OwnFlight
from ._convex import steadying_costs, with_reversals
from ._explanation import explain_flight
from ._guided import GuidedFlight
from ._keys import FlightDesignKeys, FlightSettings, GuidanceKeys
from ._parts import FullParts, PlanarParts, ProgressParts
from ._front import Measured, Target
from ._outline import Outline, outline_times
from ._progress_law import ProgressDesign
from ._stepping import NOMINAL, Glide, StepLimit
from ._world import Course, World

__all__ = [
    "ProgressParts",
    "Measured",
    "Target",
    "Outline",
    "outline_times",
    "ProgressDesign",
    "NOMINAL",
    "BaselineKeys",
    "Course",
    "FlightDesignKeys",
    "FlightSettings",
    "FullParts",
    "Glide",
    "GuidanceKeys",
    "GuidedFlight",
    "OwnFlight",
    "PlanarParts",
    "StepLimit",
    "World",
    "explain_flight",
    "steadying_costs",
    "with_reversals",
]
