"""The known answers of a table's `call` section, worked out to the bit without the C runtime."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..common import InputError
from ..container import RollWay
from ..numerics import Array
from ._elementary import AS_FLOWN, atan2, nearest_whole, sqrt
from ._front_end import BankFrontEnd
from ._law import LawArrays, commands, is_implausible
from ._progress import ProgressTerms, band_of
from ._quantities import Navigated


class Contents(LawArrays, Protocol):
    """The parts of a `GuidanceTable` that are read here."""

    @property
    def times(self) -> Array: ...
    @property
    def corridor(self) -> Any: ...
    @property
    def progress(self) -> ProgressTerms | None: ...
    @property
    def front_end(self) -> BankFrontEnd | None: ...


def answers(table: Contents, calls: Array) -> Array:
    """For each row of `calls`: the bank or, with no front end, the controls."""
    front = table.front_end
    inputs = table.nominal_states.shape[1] if front is None else 9
    if calls.shape[1] != 1 + inputs or not len(calls) or not np.isfinite(calls).all():
        raise InputError(f"the table's test_calls must be rows of {1 + inputs} finite numbers")
    times = calls[:, 0].tolist()
    if front is None:
        return _controls(table, times, calls[:, 1:].tolist())
    try:
        navigated = [Navigated(front, t, vectors, AS_FLOWN) for t, *vectors in calls.tolist()]
        samples = [each.measurements() for each in navigated]
    except ZeroDivisionError:
        raise InputError("the table's test_calls must be of a flight with a level speed") from None
    if not np.isfinite(samples).all():
        raise InputError("the table's test_calls must give finite measurements")
    controls = _controls(table, times, samples)
    signs = _signs(table, samples, navigated)
    banks = [0.0]
    for control, sign in zip(controls.tolist(), signs, strict=True):
        banks.append(_bank(control, sign, front.roll_way, last=banks[-1]))
    return np.array(banks[1:])[:, None]


def count_reversals(table: Contents, calls: Array) -> int:
    """How often the corridor reverses the bank in these calls through the front end."""
    if table.front_end is None or not np.isfinite(calls).all():
        return 0
    navigated = [Navigated(table.front_end, t, rest, AS_FLOWN) for t, *rest in calls.tolist()]
    samples = [each.measurements() for each in navigated]
    return int(np.count_nonzero(np.diff(_signs(table, samples, navigated))))


def _controls(table: Contents, times: list[float], samples: list[list[float]]) -> Array:
    if table.progress is not None:
        if times != sorted(times):
            raise InputError("the table's test_calls must be in order of time")
        flight = _ProgressFlight(table, table.progress)
        return np.array([flight.call(t, y) for t, y in zip(times, samples, strict=True)])
    if times != table.times[:-1].tolist():
        raise InputError("the table's test_calls must be one on each knot but the last")
    return commands(table, np.array(samples))


def _signs(table: Contents, samples: list[list[float]], navigated: list[Navigated]) -> list[int]:
    """The corridor's sign of bank after each call; 1 without a corridor."""
    corridor = table.corridor
    if corridor is None:
        return [1] * len(samples)
    at, lower, upper = corridor.walls.T
    signs = [corridor.first_sign]
    for knot, (sample, each) in enumerate(zip(samples, navigated, strict=True)):
        value = sample[corridor.state]
        if signs[-1] > 0:
            is_outside = each.lateral_error > _wall(value, at, upper)
        else:
            is_outside = each.lateral_error < _wall(value, at, lower)
        is_believed = not is_implausible(table, knot, sample - table.nominal_states[knot])
        signs.append(-signs[-1] if is_outside and is_believed else signs[-1])
    return signs[1:]


def _wall(value: float, at: Array, wall: Array) -> float:
    """As `np.interp`, but rounded as the flight code rounds it."""
    above = int(np.searchsorted(at, value, side="right"))
    if above in (0, len(at)):
        return wall[max(above - 1, 0)]
    share = (value - at[above - 1]) / (at[above] - at[above - 1])
    return wall[above - 1] + share * (wall[above] - wall[above - 1])


def _bank(controls: Sequence[float], sign: int, way: RollWay, last: float) -> float:
    if len(controls) == 2:
        up, left = controls
        return _nearest_turn(atan2(left, up), last)
    cosine = min(max(controls[0], -1.0), 1.0)
    size = atan2(sqrt(1 - cosine * cosine), cosine)
    if way == RollWay.LIFT_UP:
        return sign * size
    if way == RollWay.LIFT_DOWN:
        return math.pi - sign * (math.pi - size)
    return _nearest_turn(sign * size, last)


def _nearest_turn(angle: float, last: float) -> float:
    return angle + 2 * math.pi * nearest_whole((last - angle) / (2 * math.pi))


def _added(total: float, weights: Sequence[float], z: Sequence[float | None]) -> float:
    """One term at a time, leaving out those whose input is None."""
    for weight, value in zip(weights, z, strict=True):
        if value is not None:
            total += weight * value
    return total


class _ProgressFlight:
    """The progress law over one flight, on finite samples at times that do not run backward."""

    def __init__(self, table: Contents, terms: ProgressTerms) -> None:
        self._terms = terms
        self._knots: list[float] = table.times.tolist()
        self._steps = len(self._knots) - 1
        self._nominal_states: list[list[float]] = table.nominal_states.tolist()
        self._nominal_controls: list[list[float]] = table.nominal_controls.tolist()
        band = band_of(table.gains, self._steps, terms.history)
        self._gains = np.concatenate([terms.memory_gains, band], axis=2).tolist()
        self._lower, self._upper = table.limits.tolist()
        self._command = self._nominal_controls[0][:]
        self._set(self._nominal_controls[0])
        self._deviations: dict[int, list[float]] = {}
        self._previous: list[float] | None = None
        self._previous_time = 0.0
        self._start_time = 0.0
        self._progress = 0.0
        self._knot: int | None = None  # until the start

    def call(self, t: float, y: list[float]) -> list[float]:
        """The controls."""
        plausible = self._terms.plausible
        if plausible is None or np.all((plausible[:, 0] <= y) & (y <= plausible[:, 1])):
            self._steer(t, y)
            self._previous = y
            self._previous_time = t
        return self._command[:]

    def _set(self, demands: Sequence[float]) -> None:
        if all(map(math.isfinite, demands)):
            for i, demand in enumerate(demands):
                self._command[i] = min(max(demand, self._lower[i]), self._upper[i])

    def _sample(self, knot: int, y: list[float], share: float) -> None:
        parts = zip(y, self._previous or [0.0] * len(y), self._nominal_states[knot], strict=True)
        self._deviations[knot] = [
            now - (1 - share) * (now - before) - nominal for now, before, nominal in parts
        ]

    def _start(self, t: float, y: list[float]) -> bool:
        rule = self._terms.rule
        share = 1.0
        if rule.start_state >= 0:
            after = y[rule.start_state]
            if after < rule.start_threshold:
                return False
            if self._previous is not None:
                before = self._previous[rule.start_state]
                share = (rule.start_threshold - before) / (after - before)
            self._start_time = t - (1 - share) * (t - self._previous_time)
        elif t < 0:
            return False
        self._sample(0, y, share)
        return True

    def _steer(self, t: float, y: list[float]) -> None:
        was_waiting = self._knot is None
        if was_waiting and not self._start(t, y):
            return
        rule = self._terms.rule
        knots = self._knots
        by_clock = rule.clock_weight * (t - self._start_time)
        progress = max(knots[0], by_clock + rule.weight * (y[rule.state] - rule.reference))
        knot = self._knot or 0
        while knot > 0 and progress < knots[knot]:
            knot -= 1
        while knot < self._steps and progress >= knots[knot + 1]:
            knot += 1
            gained = progress - self._progress
            self._sample(knot, y, 1.0 if was_waiting else (knots[knot] - self._progress) / gained)
        self._knot = knot
        self._progress = progress
        if knot == self._steps:
            return

        outputs = self._row(knot, y)
        if progress > knots[knot] and knot + 1 < self._steps:
            share = (progress - knots[knot]) / (knots[knot + 1] - knots[knot])
            pairs = zip(outputs, self._row(knot + 1, y), strict=True)
            outputs = [here + share * (following - here) for here, following in pairs]
        self._set(outputs)

    def _row(self, row: int, y: list[float]) -> list[float]:
        terms = self._terms
        z: list[float | None] = []
        for knot in range(terms.memory_gains.shape[2]):
            z.append(self._deviations[knot][terms.memory_state] if knot < row else None)
        for knot in range(row - terms.history, row):
            z += self._deviations[knot] if knot >= 0 else [None] * len(y)
        z += [now - nominal for now, nominal in zip(y, self._nominal_states[row], strict=True)]
        linear = zip(self._nominal_controls[row], self._gains[row], strict=True)
        outputs = [_added(nominal, gains, z) for nominal, gains in linear]
        for hinge, offset in enumerate(terms.hinge_offsets[row].tolist()):
            height = _added(offset, terms.hinge_slopes[row, hinge].tolist(), z)
            if height > 0:
                for i, weight in enumerate(terms.hinge_weights[row, :, hinge].tolist()):
                    outputs[i] += weight * height
        return outputs
