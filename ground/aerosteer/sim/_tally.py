"""What is kept of each block of trials: a few numbers for each trial, and sums."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..numerics import Array, Integers, Mask
from ..problem import AT_END, AT_KNOTS, BEFORE_LAST_KNOT
from ._simulator import Flights, Simulator


@dataclass(frozen=True, eq=False)
class Tally:
    """Some trials' results. Campaigns store these fields by name."""

    outcome: NDArray[np.int16]
    """For each trial, an index into `Simulator.outcomes`."""
    values: Array
    """Each metric for each trial, (metrics, trials); +inf for a failed trial."""
    violations: Integers
    """How many trials broke each chance constraint."""
    violations_in_failed: Integers
    """How many of those were failed trials."""
    moments: Array
    """Σ z zᵀ over the trials that stay finite, (N + 1, 1 + n + m, 1 + n + m).

    At each knot, z is 1 and then x − x̄ and u − v. So this holds the count of those trials, and the
    sums that their mean and covariance come from."""

    @classmethod
    def join(cls, parts: Sequence["Tally"]) -> "Tally":
        """The tally of all the parts' trials, in order."""
        return cls(
            outcome=np.concatenate([part.outcome for part in parts]),
            values=np.hstack([part.values for part in parts]),
            violations=np.sum([part.violations for part in parts], axis=0),
            violations_in_failed=np.sum([part.violations_in_failed for part in parts], axis=0),
            moments=np.sum([part.moments for part in parts], axis=0),
        )


class Tallier:
    """Turns the flights of one simulator into tallies."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._goals = simulator.goals
        plan = simulator.plan
        # The last knot has no command of its own, so it keeps the one before.
        self._held_controls = np.vstack([plan.nominal_controls, plan.nominal_controls[-1:]])
        self.nominal: Array = np.hstack([simulator.nominal_states, self._held_controls])
        """The table's states and controls at each knot, which the moments are taken about."""
        self.metrics = list(self._goals.metrics) or ["cost"]
        """The names of the metrics. A problem that has none is measured by its cost."""

    @np.errstate(invalid="ignore", over="ignore")
    def __call__(self, flights: Flights, count: int) -> Tally:
        """The tally of a block's first `count` lanes."""
        values = self._metric_values(flights)
        broken = self._violations(flights)[:, :count]
        return Tally(
            outcome=flights.outcome[:count].astype(np.int16),
            values=values[:, :count],
            violations=broken.sum(axis=1),
            violations_in_failed=broken[:, flights.failed[:count]].sum(axis=1),
            moments=self._moments(flights, count),
        )

    def _metric_values(self, flights: Flights) -> Array:
        """Each metric in each lane, (metrics, lanes); +inf for a failed trial."""
        if self._goals.metrics:
            at_end = flights.signals[AT_END]
            values = np.array([at_end[rows].max(axis=0) for rows in self._goals.metrics.values()])
        else:
            values = np.array([self._cost(flights)])
        values[:, flights.failed] = np.inf
        return values

    def _moments(self, flights: Flights, count: int) -> Array:
        """`Tally.moments` for the first `count` lanes."""
        knots, width = self.nominal.shape
        z = np.ones((knots, 1 + width, count))
        z[:, 1:] = flights.signals[AT_KNOTS, :width, :count] - self.nominal[:, :, None]
        stays_finite = np.isfinite(z).all(axis=(0, 1))
        z[:, :, ~stays_finite] = 0
        return np.einsum("kit,kjt->kij", z, z)

    def _violations(self, flights: Flights) -> Mask:
        """Which trials broke which constraints, (constraints, lanes).

        A failed trial breaks every constraint on the state. One on the controls alone, such as
        saturation, is judged by what the trial really demanded.
        """
        bounds = self._goals.bounds
        broken = np.empty((len(bounds), len(flights.outcome)), dtype=bool)
        for row, bound in zip(broken, bounds, strict=True):
            value = flights.signals[bound.flown]
            row[:] = ~((bound.lower <= value) & (value <= bound.upper))
            if bound.is_on_state:
                row |= flights.failed
        return broken

    @cached_property
    def _nominal_signals(self) -> Array:
        """The nominal flight's signals at each knot but the last, (N, signals)."""
        states = self._simulator.nominal_states
        return self._simulator.model.signals(states.T, self._held_controls.T).T[:-1]

    def _cost(self, flights: Flights) -> Array:
        """The problem's cost for each lane, (lanes,). The nominal flight stands in for the mean."""
        total = np.zeros(len(flights.outcome))
        for square in self._goals.squares:
            nominal = self._nominal_signals[:, square.signals]
            spread = flights.signals[BEFORE_LAST_KNOT, square.signals] - nominal[:, :, None]
            total += np.einsum("kit,kij,kjt->t", spread, square.spread, spread)
            offset = nominal - square.target
            weighted_offset = np.einsum("kij,kj->ki", square.mean, offset)
            nominal_cost = np.sum(weighted_offset * offset)
            first_order_change = 2 * np.einsum("ki,kit->t", weighted_offset, spread)
            total += nominal_cost + first_order_change
        for tail in self._goals.tails:
            total += tail.weight * flights.signals[AT_END, tail.signals].max(axis=0)
        return total
