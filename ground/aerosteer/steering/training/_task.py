"""What training is given: a world, a first table, and what to pay for besides the cost."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...numerics import Array
from ...problem import Function
from ...sim.internal import Truth
from ...table import GuidanceTable


@dataclass(frozen=True, eq=False, kw_only=True)
class TrainingTask:
    """Prices are in *spreads*: the lead of a bad trial's cost over a good one's, as it stands."""

    truth: Truth
    table: GuidanceTable
    """Of the progress law, with its plan. It sets the knots, the history and the hinges' number."""
    output_scales: Array
    """A typical change in each of the law's outputs, (m,)."""
    least_spreads: Array | float = 0.0
    """For each measurement: training takes it to vary by at least this much by itself. That keeps
    gains low on one which only the law's own outputs change, (n,)."""
    stretch: Array | None = None
    """Where little happens, training may take longer guidance cycles and integration steps. This
    multiplies both, in each interval between the problem's knots and then after the last."""
    is_midpoint_enough: bool = False
    """Whether the midpoint rule integrates well enough, at half the cost of Runge-Kutta's."""
    free_start: Callable[[Any], Sequence[Any]] | None = None
    """If training may move the mean initial state: a number → that state. The number starts at 0,
    and a change of 1 in it should matter about as much as one of `output_scales`."""
    wider: Mapping[str, float] = field(default_factory=dict)
    """For some fields and parameters, by name: how many times wider than stated they are in the
    trials that make the law robust."""
    running_price: Callable[[Sequence[Any]], Any] | None = None
    """The law's outputs → a price for each second."""
    final_price: Function | None = None
    """The flown (x, u, psi) at a trial's end → a price."""
