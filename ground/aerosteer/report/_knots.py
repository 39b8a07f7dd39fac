"""The progress law at its knots, on flown trials: what it read there, and how it responded."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..numerics import Array
from ..sim import Results
from ..sim.internal import Simulator, draws_of, run_of
from ..table import GuidanceTable
from ..table.internal import TRACEABLE, Navigated, ProgressRule, band_of

MOST_TRIALS = 256
_FEWEST_TRIALS = 3  # that reach a knot, for it to have a spread


class Calls(NamedTuple):
    """One trial's calls of the law, without those whose sample was lost."""

    times: Array
    """As stamped, with the clock's errors, (calls,)."""
    measured: Array
    """(calls, n)."""


def flown_calls(results: Results) -> list[Calls]:
    """Those of the first trials, which are flown again for it."""
    simulator = run_of(results).simulator
    count = min(results.trials, MOST_TRIALS)
    draws = draws_of(simulator, results.seed, range(count))
    law = simulator.table_law(simulator.table.for_flight(), count)
    record = simulator.fly(law, draws, history=True).record
    times = simulator.schedule.times[simulator.schedule.call_steps]
    given = simulator.given(record, draws)
    trials = []
    for trial in range(count):
        stamps = times + draws.clock[:, trial] if len(draws.clock) else times
        measured = _measurements(simulator, stamps, given[:, :, trial])
        counts = (times <= record.end_time[trial]) & np.isfinite(measured).all(axis=1)
        trials.append(Calls(stamps[counts], measured[counts]))
    return trials


@np.errstate(invalid="ignore", divide="ignore", over="ignore")
def _measurements(simulator: Simulator, stamps: Array, given: Array) -> Array:
    table = simulator.table
    if table.front_end is None:
        return given[:, : len(table.states)]
    return np.transpose(Navigated(table.front_end, stamps, list(given.T), TRACEABLE).measurements())


def from_the_start(rule: ProgressRule, calls: Calls) -> Calls:
    """The instant of any measured start, and then the calls that steer. There may be none."""
    times, measured = calls
    if rule.start_state < 0:
        return Calls(times[times >= 0], measured[times >= 0])
    signal = measured[:, rule.start_state]
    started = np.flatnonzero(signal >= rule.start_threshold)
    first = started[0] if len(started) else len(times)
    rows = np.column_stack([times, measured])
    steering = rows[first:]
    if 0 < first < len(times):
        share = (rule.start_threshold - signal[first - 1]) / (signal[first] - signal[first - 1])
        start = rows[first - 1] + share * (rows[first] - rows[first - 1])
        steering = np.vstack([start, steering])
    return Calls(steering[:, 0], steering[:, 1:])


def progress_of(rule: ProgressRule, steering: Calls) -> Array:
    """At each call of `from_the_start`."""
    elapsed = steering.times - (steering.times[:1] if rule.start_state >= 0 else 0.0)
    change = steering.measured[:, rule.state] - rule.reference
    progress: Array = rule.clock_weight * elapsed + rule.weight * change
    return progress


def deviations_at_knots(table: GuidanceTable, trials: list[Calls]) -> Array:
    """y − ȳ where each trial first passes each knot with a row, (trials, N, n); NaN if never."""
    assert table.progress
    rule = table.progress.rule
    knots = table.times[:-1]
    samples = np.full((len(trials), len(knots), len(table.states)), np.nan)
    for sample, calls in zip(samples, trials, strict=True):
        steering = from_the_start(rule, calls)
        if len(steering.times):
            furthest = np.maximum.accumulate(progress_of(rule, steering))
            for j, values in enumerate(steering.measured.T):
                sample[:, j] = np.interp(knots, furthest, values, right=np.nan)
            sample[0] = steering.measured[0]
    return samples - table.nominal_states[:-1]


class Response(NamedTuple):
    """One row on some trials. Its inputs are z, as in `ProgressTerms`."""

    outputs: Array
    """Before any limit, (trials, m)."""
    linear_slopes: Array
    """Of the outputs by z, (m, size of z)."""
    hinge_slopes: Array
    """What the hinges that are active in each trial add to those, (trials, m, size of z)."""


def inputs_of_row(table: GuidanceTable, row: int, deviations: Array) -> Array:
    """z, (trials, size of z), with 0 for what the row does not read."""
    terms = table.progress
    assert terms
    memories = deviations[:, : terms.memory_gains.shape[2], terms.memory_state].copy()
    memories[:, row:] = 0
    before_the_first = np.zeros((len(deviations), terms.history, deviations.shape[2]))
    padded = np.concatenate([before_the_first, deviations], axis=1)
    latest = padded[:, row : row + terms.history + 1]
    return np.concatenate([memories, *latest.swapaxes(0, 1)], axis=1)


def response_of_row(table: GuidanceTable, row: int, z: Array) -> Response:
    terms = table.progress
    assert terms
    band = band_of(table.gains, len(table.nominal_controls), terms.history)
    linear = np.hstack([terms.memory_gains[row], band[row]])
    slopes = terms.hinge_slopes[row]
    weights = terms.hinge_weights[row]
    heights = np.maximum(terms.hinge_offsets[row] + z @ slopes.T, 0)
    return Response(
        outputs=table.nominal_controls[row] + z @ linear.T + heights @ weights.T,
        linear_slopes=linear,
        hinge_slopes=np.einsum("ij,tj,jz->tiz", weights, heights > 0, slopes),
    )


@dataclass(frozen=True, eq=False)
class Effects:
    """How the commands answer each input at each knot. NaN where a row does not read the input,
    or too few trials came."""

    inputs: list[str]
    commands: list[str]
    """The label of each: the bank, for two outputs behind a front end, or else the outputs."""
    sizes: Array
    """The median trial's slope, without its sign, times the input's σ, (commands, inputs, N)."""
    own_sizes: Array
    """The same for the σ that is left when the row's other inputs are known."""
    hinge_shares: Array
    """The hinges' part of the slope, over that and the linear part, each as a mean size."""


def steers_by_direction(table: GuidanceTable) -> bool:
    """Whether the bank is the direction of two outputs."""
    return table.front_end is not None and len(table.controls) == 2


def effects_of(table: GuidanceTable, deviations: Array) -> Effects:
    """From `deviations_at_knots`."""
    names = _input_names(table)
    controls = [f"{name}, {unit}" if unit else name for name, unit in table.controls.items()]
    commands = ["bank, deg"] if steers_by_direction(table) else controls
    steps = len(table.nominal_controls)
    sizes, own_sizes, shares = np.full((3, len(commands), len(names), steps), np.nan)
    for row in range(steps):
        z = inputs_of_row(table, row, deviations[np.isfinite(deviations[:, row]).all(axis=1)])
        if len(z) < _FEWEST_TRIALS:
            continue
        varies = np.ptp(z, axis=0) > 1e-9 * np.abs(z).max(axis=0)
        linear, hinged = (part[:, :, varies] for part in _command_slopes(table, row, z))
        slopes = np.median(np.abs(linear + hinged), axis=0)
        sizes[:, varies, row] = slopes * z[:, varies].std(axis=0)
        own_sizes[:, varies, row] = slopes * _own_sigmas(z[:, varies])
        of_hinges = np.abs(hinged).mean(axis=0)
        of_both = of_hinges + np.abs(linear).mean(axis=0)
        shares[:, varies, row] = of_hinges / np.where(of_both > 0, of_both, np.nan)
    return Effects(names, commands, sizes, own_sizes, shares)


def _input_names(table: GuidanceTable) -> list[str]:
    """For each part of z."""
    terms = table.progress
    assert terms
    measurements = list(table.states)
    remembered = measurements[terms.memory_state]
    names = [f"{remembered} at knot {knot}" for knot in range(terms.memory_gains.shape[2])]
    for lag in range(terms.history, 0, -1):
        names += [f"{name}, {lag} back" for name in measurements]
    return [*names, *measurements]


def _command_slopes(table: GuidanceTable, row: int, z: Array) -> tuple[Array, Array]:
    """The linear part and the hinges' part, each (trials, commands, size of z)."""
    outputs, linear, hinged = response_of_row(table, row, z)
    linear = np.broadcast_to(linear, hinged.shape)
    if not steers_by_direction(table):
        return linear, hinged
    up, left = outputs.T
    length_squared = np.maximum(up**2 + left**2, np.finfo(np.float32).tiny)
    bank_by_output = np.degrees([-left, up] / length_squared).T[:, None, :]
    return bank_by_output @ linear, bank_by_output @ hinged


def _own_sigmas(z: Array) -> Array:
    """For each column, the σ of what a linear fit to the others leaves; NaN with too few trials."""
    trials, size = z.shape
    if trials < 2 * size:
        return np.full(size, np.nan)
    sigmas = z.std(axis=0)
    standard = (z - z.mean(axis=0)) / sigmas
    left = np.empty(size)
    for j in range(size):
        others = np.delete(standard, j, axis=1)
        fit, *_ = np.linalg.lstsq(others, standard[:, j])
        left[j] = np.linalg.norm(standard[:, j] - others @ fit)
    own: Array = sigmas * left / np.sqrt(trials - size)
    return own
