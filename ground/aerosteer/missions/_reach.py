"""What a vehicle can reach, whatever law steers it: what a mission tells of that, and how."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..numerics import Array, Mask


class LimitedQuantity(NamedTuple):
    """A figure of a whole flight, such as its peak load, with any limit on it."""

    metric: str
    """Its name among a simulation's metrics."""
    name: str
    unit: str
    constraint: str
    """The name of its limit among a simulation's constraints."""
    key: str
    """The dotted key of its limit."""
    remedy: str
    """What eases it, with the keys."""
    limit: float | None = None
    is_floor: bool = False
    """Whether the limit is a least value."""

    def is_broken_by(self, values: Any) -> Any:
        """For a number or an array. NaN breaks nothing, and nothing breaks a missing limit."""
        if self.limit is None:
            return np.zeros(np.shape(values), dtype=bool)
        return values < self.limit if self.is_floor else values > self.limit


@dataclass(frozen=True, eq=False)
class Sketch:
    """A flight in the plane, in the mean atmosphere."""

    cos_bank: float
    """At first; it is steady in a survey's flights."""
    times: Array
    states: Array
    """The table's, (n, times)."""
    altitude: Array
    """In m."""
    series: Mapping[str, Array]
    """By metric, what that is the peak or the last value of, at each time."""
    totals: Mapping[str, float]
    """By metric."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """Curves for a plot, with a target among them."""

    title: str
    x_label: str
    y_label: str
    curves: Mapping[str, tuple[Array, Array]]
    """The x and the y of each, by its label."""
    target_x: float | None = None
    target_y: float | None = None
    """With both, the target is a point; with one, a line."""
    bands: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Ranges of x, by label."""
    is_logarithmic: bool = False
    """In y."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """What the vehicle can reach in the mean atmosphere."""

    figures: Mapping[str, Any]
    """Plain data, by keys that end with their units."""
    findings: Sequence[str]
    """The same as sentences."""
    obstacles: Sequence[str]
    """Why the target is out of reach, and which keys to change. Empty if it is within reach."""
    entry: Array | None
    """The mean state at entry; None if the scenario leaves it open, and none will do."""
    nominal: Sketch | None
    """The flight that reaches the target or, failing that, comes nearest."""
    paths: Chart
    span: Chart


@dataclass(frozen=True, eq=False, kw_only=True)
class Prospects:
    """What no law could do for each of some trials. Each array has an entry for each trial."""

    falls: Mask
    """Lost: it hits the ground or stays in the air, even with full lift up."""
    leaves: Mask
    """Lost: it escapes or skips out, even with full lift down."""
    short: Mask
    """Not lost, but it ends short of the target even with full lift up."""
    long: Mask
    """Not lost, but it ends beyond the target even with full lift down."""
    least_objective: Array
    """The objective of that nearest flight; 0 within reach, and +inf for a lost trial."""
    breaks: Mapping[str, Mask]
    """By metric: not lost, but every bank that was tried breaks this limit."""

    @property
    def lost(self) -> Mask:
        return self.falls | self.leaves

    @property
    def off_target(self) -> Mask:
        return self.short | self.long


class Wording(NamedTuple):
    """A mission's own words for the fields of `Prospects`, and for what to do about them."""

    falls: str
    leaves: str
    short: str
    long: str
    objective: str
    unit: str
    """The objective's."""
    if_short: str
    if_long: str
    if_both: str
    """What to change if trials are out of reach on one side, or on both."""


class Reach(Protocol):
    """What a mission's vehicle can do, found with no design."""

    wording: Wording

    @property
    def quantities(self) -> Sequence[LimitedQuantity]:
        """Those that a scenario can limit."""

    def survey(self) -> Survey:
        """In the mean atmosphere."""

    def prospects(self, entry: Array, seed: int, trials: Sequence[int]) -> Prospects:
        """Of the Monte Carlo's trials with these indices, about the mean state `entry`."""
