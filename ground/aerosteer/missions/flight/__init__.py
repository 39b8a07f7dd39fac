"""What the missions that fly through an atmosphere are put together from."""

from ._baseline import BaselineKeys, OwnFlight
from ._choices import simulation_choices
from ._convex import steadying_costs, with_reversals
from ._explanation import explain_flight
from ._front import Measured, Target
from ._guided import GuidedFlight
from ._keys import FlightDesignKeys, FlightSettings, GuidanceKeys
from ._outline import Outline, outline_times
from ._parts import FullParts, PlanarParts, ProgressParts, Turns
from ._progress_law import ProgressDesign
from ._stepping import NOMINAL, Glide, StepLimit
from ._world import Course, World

__all__ = [
    "NOMINAL",
    "BaselineKeys",
    "Course",
    "FlightDesignKeys",
    "FlightSettings",
    "FullParts",
    "Glide",
    "GuidanceKeys",
    "GuidedFlight",
    "Measured",
    "Outline",
    "OwnFlight",
    "PlanarParts",
    "ProgressDesign",
    "ProgressParts",
    "StepLimit",
    "Target",
    "Turns",
    "World",
    "explain_flight",
    "outline_times",
    "simulation_choices",
    "steadying_costs",
    "with_reversals",
]
