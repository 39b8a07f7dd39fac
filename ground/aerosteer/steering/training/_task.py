"""What training is given: a world, a first table, and what to pay for besides the cost."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...numerics import Array
from ...problem import Function
from ...sim.internal import Truth
from ...table import GuidanceTable


class Start(NamedTuple):
    """A linear law to start from, with N rows and m outputs."""

    outputs: Array
    """At each row, when its inputs are at their means, (N, m)."""
    gains: Array | None = None
    """On their deviations from those, (N, m, size of z)."""


@dataclass(frozen=True, eq=False, kw_only=True)
class TrainingTask:
    """Prices are in *spreads*: the lead of a bad trial's cost over a good one's, as it stands."""

    truth: Truth
    table: GuidanceTable
    """Of the progress law, with its plan. It sets the knots, the history and the hinges' number."""
    starts: Sequence[Start]
    """Each is trained for a while, and the best goes on."""
    identity: str = ""
    """Text that changes with anything else that training depends on, such as the truth."""
    output_scales: Array
    """A typical change in each of the law's outputs, (m,)."""
    stretch: Array | None = None
    """Where little happens, training may take longer guidance cycles and integration steps. This
    multiplies both, in each interval between the problem's knots and then after the last."""
    coarseness: int = 1
    """Until training's last stage, the cycles and the steps may be this many times longer again."""
    is_midpoint_enough: bool = False
    """Whether the midpoint rule integrates well enough, at half the cost of Runge-Kutta's."""
    free_start: Callable[[Any], Sequence[Any]] | None = None
    """If training may move the mean initial state: a number → that state. The number starts at 0,
    and a change of 1 in it should matter about as much as one of `output_scales`."""
    wider: Mapping[str, float] = field(default_factory=dict)
    """For some fields and parameters, by name: how many times wider than stated they are in the
    trials that make the law robust."""
    running_price: Function | None = None
    """The flown (x, u, psi) → a price for each second."""
    final_price: Function | None = None
    """The flown (x, u, psi) at a trial's end → a price."""
