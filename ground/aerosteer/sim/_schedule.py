"""When the closed loop integrates, and when guidance runs."""

from typing import Any, NamedTuple

import numpy as np

from ..common import InputError
from ..numerics import Array, Integers
from ..problem import MAX_INTEGRATION_STEPS, model_of, subdivide
from ._truth import Truth


class Schedule(NamedTuple):
    """Each interval between knots is cut into guidance cycles, and each cycle into steps."""

    times: Array
    """The ends of the integration steps."""
    knot_at: Integers
    """For each of `times`, its knot, or −1."""
    cycle_at: Integers
    """For each of `times`, the number of the guidance cycle that starts there, or −1."""
    acts_on: Integers
    """For each of `times`, the cycle whose commands take effect there, or −1."""
    cycle_length: Array
    """For each of `times` at which commands take effect, how long they stay in force."""
    calls: int
    """How many of the cycles call the law. After those, its commands are held."""

    @property
    def knot_cycles(self) -> Integers:
        """The guidance cycle that starts at each knot but the last."""
        return self.cycle_at[self.knot_at >= 0][:-1]

    @property
    def call_steps(self) -> Integers:
        """For each call of the law, its index among `times`."""
        return np.flatnonzero(self.cycle_at >= 0)[: self.calls]

    @property
    def steps_to_last_knot(self) -> int:
        return int(self.knot_at.argmax())

    def subdivided(self, parts: int) -> "Schedule":
        """The same knots and guidance cycles, with each step cut into `parts` equal ones."""
        times = subdivide(self.times, np.full(len(self.times) - 1, parts))

        def spread(values: Array | Integers, otherwise: int) -> Any:
            spaced = np.full(len(times), otherwise, dtype=values.dtype)
            spaced[::parts] = values
            return spaced

        marks = (spread(marks, -1) for marks in (self.knot_at, self.cycle_at, self.acts_on))
        knot_at, cycle_at, acts_on = marks
        return Schedule(times, knot_at, cycle_at, acts_on, spread(self.cycle_length, 0), self.calls)


def make_schedule(truth: Truth, step: Array | float, stretch: Array | None = None) -> Schedule:
    """With steps of at most `step`: one length, or one for each interval between knots.

    `stretch` multiplies the steps and the guidance cycles, in each of those intervals and then in
    the time after the last knot.
    """
    model = model_of(truth.problem)
    edges = np.unique([*model.knots, model.end_time])
    stretch = np.ones(model.steps + 1) if stretch is None else stretch
    cycles = _cut(edges, (truth.period or np.inf) * stretch[: len(edges) - 1])
    starts = cycles[:-1]
    acts = _delayed(cycles, truth.clock.command_delay)
    marks = np.union1d(cycles, acts)
    interval = np.searchsorted(model.knots[1:], marks[:-1], side="right")
    steps = np.broadcast_to(step, model.steps)[np.minimum(interval, model.steps - 1)]
    times = _cut(marks, steps * stretch[interval])

    def numbered(instants: Array) -> Integers:
        """For each of `times`, its index among `instants`, or −1."""
        numbers = np.full(len(times), -1)
        numbers[np.searchsorted(times, instants)] = np.arange(len(instants))
        return numbers

    cycle_length = np.zeros(len(times))
    cycle_length[np.searchsorted(times, acts)] = np.diff(acts, append=times[-1])
    calls = int(np.count_nonzero(starts < max(model.knots[-1], truth.calls_until or -np.inf)))
    return Schedule(
        times, numbered(model.knots), numbered(starts), numbered(acts), cycle_length, calls
    )


def _delayed(cycles: Array, delay: float) -> Array:
    """When each cycle's commands take effect, as far as that is within the flight."""
    acts = np.r_[cycles[0], cycles[1:-1] + delay]
    # A delay of whole cycles must not leave a step as short as a rounding error.
    nearest = cycles[np.searchsorted((cycles[:-1] + cycles[1:]) / 2, acts)]
    acts = np.where(np.abs(acts - nearest) < 1e-9, nearest, acts)
    return acts[acts < cycles[-1]]


def _cut(edges: Array, longest: Array | float) -> Array:
    """Times that cut each interval between `edges` into equal parts."""
    counts = np.maximum(np.ceil(np.diff(edges) / longest - 1e-9), 1)
    if counts.sum() > 2 * MAX_INTEGRATION_STEPS:
        raise InputError(f"steps of {np.min(longest):g} are too many for a flight of {edges[-1]:g}")
    return subdivide(edges, counts.astype(np.int64))
