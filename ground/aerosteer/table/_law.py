"""The flight law in numpy, to the bit, for a table's known-answer vectors."""

from typing import Protocol

import numpy as np

from ..numerics import Array

_ON_TIME_S = 0.005
_ON_TIME_SHARE = 0.01  # of the interval on either side of a knot


class LawArrays(Protocol):
    """The parts of a `GuidanceTable` that the law reads."""

    @property
    def nominal_states(self) -> Array: ...
    @property
    def nominal_controls(self) -> Array: ...
    @property
    def gains(self) -> Array: ...
    @property
    def limits(self) -> Array: ...
    @property
    def predictor(self) -> Array | None: ...
    @property
    def envelope(self) -> Array | None: ...


def earliest_samples(knots: Array) -> Array:
    """The first time stamp that counts as on each knot, by the rule of tables/FORMAT.md."""
    intervals = np.pad(np.diff(knots), 1, mode="edge")
    shorter = np.minimum(intervals[:-1], intervals[1:])
    return knots - np.minimum(_ON_TIME_SHARE * shorter, _ON_TIME_S)


def _in_order(first: Array, weights: Array, values: Array) -> Array:
    """first + weights @ values, adding one term at a time from the left, as the C runtime does."""
    terms = np.column_stack([first, weights * values])
    return np.cumsum(terms, axis=1)[:, -1]


@np.errstate(over="ignore", invalid="ignore")
def commands(table: LawArrays, samples: Array) -> Array:
    """The commands, (N, m), for finite samples, (N, n), taken on the knots."""
    steps, m = table.nominal_controls.shape
    n = table.nominal_states.shape[1]
    history = np.zeros((steps, n + m))  # x − x̄ and then u − v, at each knot
    result = np.empty((steps, m))
    for knot, nominal in enumerate(table.nominal_controls):
        deviation = samples[knot] - table.nominal_states[knot]
        if is_implausible(table, knot, deviation):
            deviation = _predicted(table, history[:knot])
        history[knot, :n] = deviation

        gains = table.gains[knot * m : (knot + 1) * m, : (knot + 1) * n]
        deviations_so_far = history[: knot + 1, :n].ravel()
        demand = _in_order(nominal, gains, deviations_so_far)
        demand = np.where(np.isfinite(demand), demand, nominal)
        result[knot] = _saturated(demand, table.limits)
        history[knot, n:] = result[knot] - nominal
    return result


def is_implausible(table: LawArrays, knot: int, deviation: Array) -> bool:
    """Whether any state's deviation is outside the envelope's outer bounds."""
    if table.envelope is None:
        return False
    least_plausible, _, _, most_plausible = table.envelope[knot].T
    return bool(np.any((deviation < least_plausible) | (deviation > most_plausible)))


def _saturated(demand: Array, limits: Array) -> Array:
    """The demand within its limits. Unlike `np.clip`, it surely keeps the sign of a zero."""
    lower, upper = limits
    command = np.where(demand > upper, upper, demand)
    return np.where(demand < lower, lower, command)


def _predicted(table: LawArrays, history: Array) -> Array:
    """The deviation, (n,), that stands in for the sample at the knot after `history`.

    Without a predictor, it is the previous knot's deviation.
    """
    n = table.nominal_states.shape[1]
    knot = len(history)
    if table.predictor is None:
        return history[-1, :n] if knot > 0 else np.zeros(n)
    constants = table.predictor[knot, :, 0]
    slopes = table.predictor[knot, :, 1:]
    newest_first = history[::-1].ravel()
    known = min(len(newest_first), slopes.shape[1])
    prediction = _in_order(constants, slopes[:, :known], newest_first[:known])
    return np.where(np.isfinite(prediction), prediction, 0.0)
