"""What the missions that fly through an atmosphere are put together from."""

from ._baseline import BaselineKeys, OwnFlight
from ._choices import simulation_choices
from ._convex import steadying_costs, with_reversals
from ._explanation import explain_flight, scale_of
from ._extremes import WIDER_CORRIDOR, Ends, Extremes, Nearness
from ._front import ROLL_WAYS, Measured, Target
from ._guided import GuidedFlight
from ._keys import FlightDesignKeys, FlightSettings, GuidanceKeys
from ._outline import Outline, outline_times
from ._parts import FullParts, PlanarParts, ProgressParts, Turns
from ._progress_law import ProgressDesign
from ._sketches import HEAT_LOAD, Change, loads, patience, sketches
from ._stepping import NOMINAL, Glide, StepLimit
from ._world import Course, World

__all__ = [
    "HEAT_LOAD",
    "NOMINAL",
    "ROLL_WAYS",
    "WIDER_CORRIDOR",
    "BaselineKeys",
    "Change",
    "Course",
    "Ends",
    "Extremes",
    "FlightDesignKeys",
    "FlightSettings",
    "FullParts",
    "Glide",
    "GuidanceKeys",
    "GuidedFlight",
    "Measured",
    "Nearness",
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
    "loads",
    "outline_times",
    "patience",
    "scale_of",
    "simulation_choices",
    "sketches",
    "steadying_costs",
    "with_reversals",
]
