"""A first progress law, fitted by least squares to flights of the convex stage's table."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...numerics import Array, Mask
from ...sim.internal import Simulator, Stream
from ...table import GuidanceTable
from ...table.internal import ProgressRule

_RIDGE = 1e-3  # of each input's variance; it keeps the gains modest


class Lesson(NamedTuple):
    """Flights to imitate. Each array's first two axes are the trial and the call."""

    times: Array
    measured: Array
    """The progress law's measurements, (trials, calls, n). Those that are NaN get no gain."""
    commands: Array
    """(trials, calls, m)."""
    is_flying: Mask


@dataclass(frozen=True, eq=False)
class Fit:
    """A linear law for each of N rows."""

    nominal: Array
    """The mean command, (N, m)."""
    gains: Array
    """On the deviations of z from their means, (N, m, size of z)."""
    spreads: Array
    """The standard deviation of each command about its rows' means, (m,)."""


def lesson_from(simulator: Simulator, seed: int) -> Lesson:
    """A block of the simulator's trials, with what the law was given as the measurements."""
    draws = simulator.dispersions.block(seed, Stream.COMMISSIONING, 0)
    runtime = simulator.table_law(simulator.table.for_flight(), len(draws.fields))
    flights = simulator.fly(runtime, draws, history=True)
    record = flights.record
    times = simulator.schedule.times[simulator.schedule.call_steps]
    given = simulator.given(record, draws).transpose(2, 0, 1)
    return Lesson(
        times=np.broadcast_to(times, given.shape[:2]),
        measured=given,
        commands=record.issued.transpose(2, 0, 1),
        is_flying=(times <= record.end_time[:, None]) & ~flights.failed[:, None],
    )


def _progress(rule: ProgressRule, lesson: Lesson) -> Array:
    """In each call, to the nearest call of the start; −inf before that."""
    has_started = lesson.times >= 0
    start_times = np.zeros((len(has_started), 1))
    if rule.start_state >= 0:
        has_reached = lesson.measured[:, :, rule.start_state] >= rule.start_threshold
        has_started = np.logical_or.accumulate(has_reached, axis=1)
        start_times = np.take_along_axis(lesson.times, has_started.argmax(axis=1)[:, None], axis=1)
    progress = rule.clock_weight * (lesson.times - start_times)
    if rule.weight:
        progress += rule.weight * (lesson.measured[:, :, rule.state] - rule.reference)
    return np.where(has_started & lesson.is_flying, progress, -np.inf)


def fit(table: GuidanceTable, lesson: Lesson) -> Fit:
    """For the rule, the knots and the history of `table`."""
    assert table.progress
    history = table.progress.history
    knots = table.times[:-1]
    progress = _progress(table.progress.rule, lesson)
    measured = np.nan_to_num(lesson.measured, posinf=0, neginf=0)
    trials = np.arange(len(measured))
    at_knots = [measured[trials, np.argmax(progress >= knot, axis=1)] for knot in knots]
    at_knots = [np.zeros_like(at_knots[0])] * history + at_knots

    nominal = np.zeros((len(knots), lesson.commands.shape[2]))
    gains = np.zeros((*nominal.shape, (history + 1) * measured.shape[2]))
    variances = np.zeros_like(nominal)
    for row in range(len(knots)):
        shares = np.interp(progress, knots, np.arange(len(knots)) == row) * np.isfinite(progress)
        trial, call = np.nonzero(shares)
        if len(trial) == 0:
            nominal[row] = nominal[row - 1]
            continue
        weights = shares[trial, call] / shares.sum()
        earlier = [sample[trial] for sample in at_knots[row : row + history]]
        z = np.hstack([*earlier, measured[trial, call]])
        commands = lesson.commands[trial, call]
        nominal[row] = weights @ commands
        variances[row] = weights @ (commands - nominal[row]) ** 2
        gains[row] = _ridge_gains(z, commands - nominal[row], weights)
    return Fit(nominal, gains, np.sqrt(variances.mean(axis=0)))


def _ridge_gains(z: Array, deviations: Array, weights: Array) -> Array:
    mean = weights @ z
    sigmas = np.sqrt(weights @ (z - mean) ** 2)
    varies = sigmas > 1e-9 * np.abs(mean)
    per_sigma = varies / np.where(varies, sigmas, 1)
    standard = (z - mean) * per_sigma
    weighted = standard.T * weights
    correlations = weighted @ standard + _RIDGE * np.eye(len(mean))
    return np.linalg.solve(correlations, weighted @ deviations).T * per_sigma
