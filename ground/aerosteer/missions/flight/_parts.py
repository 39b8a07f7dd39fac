"""What a flight mission says of itself, for `GuidedFlight` to put together."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...problem import Aims, Function
from ...sim.internal import Sensor
from ...table import Corridor
from ...vehicle import Navigator, PlanarFlight
from ._front import Measured, Target
from ._outline import Outline
from ._world import Course


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanarParts:
    """Its flight in the plane."""

    flight: PlanarFlight
    states: Mapping[str, str]
    """Name and unit of each state of the table: the planar model's, then any of the mission's."""
    dynamics: Function
    aims: Aims
    """What the flights are judged by. Saturation, limits and a guard against blow-ups are added."""
    details: Mapping[str, Function] = field(default_factory=dict)
    """More metrics, which are only reported."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FullParts:
    """The same on the full model. Every function is one of the full model's state."""

    navigator: Navigator
    """With the model itself."""
    course: Course
    view: Function
    """The states of the table."""
    aims: Aims
    details: Mapping[str, Function]
    corridor: Corridor
    target: Target
    lateral_error: Sensor
    """What the corridor bounds, with the errors that it has besides the navigator's."""
    lateral_miss: Function
    """The lateral part of the cost at the end; not negative. The cost reads it by `unless_held`."""
    quantities: Mapping[str, Function] = field(default_factory=dict)
    """To follow along a trial, besides the usual ones."""


class Turns(NamedTuple):
    """When a first law rolls from one side to the other."""

    shares: Sequence[float]
    """It reverses when it has lost these shares of all the speed that it loses."""
    through_lift_up: Sequence[bool]
    """For each reversal, whether it goes that way round."""


@dataclass(frozen=True, eq=False, kw_only=True)
class ProgressParts:
    """What the progress law needs to know of it."""

    outline: Outline
    measurements: Mapping[str, Measured]
    """Those of its target. Those of the air are added."""
    progress: str
    """The name of the one that measures progress."""
    clock_share: float
    """The clock's share of the progress, unless the scenario gives it."""
    last_drag_share: float
    """The last row is where the drag has fallen to this share of its peak, or else at the end."""
    ends_in_thin_air: bool
    turns: Sequence[Turns]
    """Training tries each of these, and its mirror image, as a start."""
    ground_speed: Callable[[Any], Any] | None = None
    """If the entry angle is the design's to choose: the entry speed for an angle, rad."""
