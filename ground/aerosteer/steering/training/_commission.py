"""What flight needs besides a trained law: its ranges, its nominal flight, and known answers."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ...numerics import Array, Mask
from ...sim.internal import Simulator, Stream
from ...symbolic import WIDTH, Compiled
from ...table import GuidanceTable
from ...table.internal import count_reversals
from ._law import Tape

_VERIFIED_MARGIN = 0.1  # of the range flown in a step
_PLAUSIBLE_MARGIN = 10.0  # of the range flown in whole flights
_TEST_CALLS = 10


def with_ranges(table: GuidanceTable, flights: Iterable[tuple[Tape, Mask]]) -> GuidanceTable:
    """From tapes of its flights, each with the calls that count, (trials, calls)."""
    assert table.progress
    steps = len(table.nominal_controls)
    n = len(table.states)
    least = np.full((steps + 2, n), np.inf)  # the last two are after the end and before the start
    most = np.full((steps + 2, n), -np.inf)
    for tape, counts in flights:
        step = tape.step[counts]
        measured = tape.measured[counts]
        for row in np.unique(step):
            least[row] = np.minimum(least[row], measured[step == row].min(axis=0))
            most[row] = np.maximum(most[row], measured[step == row].max(axis=0))
    if not np.isfinite(least).any():
        return table

    rounding = 1e-6 * np.maximum(abs(least.min(axis=0)), abs(most.max(axis=0)))
    beyond = _PLAUSIBLE_MARGIN * (most.max(axis=0) - least.min(axis=0)) + rounding
    plausible = np.column_stack([least.min(axis=0) - beyond, most.max(axis=0) + beyond])
    centres = table.nominal_states[:-1]
    lower = np.minimum(least[:steps] - centres, 0)
    upper = np.maximum(most[:steps] - centres, 0)
    margin = _VERIFIED_MARGIN * (upper - lower) + rounding
    ranges = np.stack([lower - margin, upper + margin], axis=2)
    terms = replace(table.progress, ranges=_as_stored(ranges), plausible=_as_stored(plausible))
    return replace(table, progress=terms)


def _as_stored(values: Array) -> Array:
    return values.astype(np.float32).astype(float)


def with_nominal_flight(simulator: Simulator) -> GuidanceTable:
    """The simulator's table, with the flight that it makes with no errors as its plan."""
    table = simulator.table
    assert table.plan
    draws = simulator.dispersions.quiet(WIDTH)
    record = simulator.fly(simulator.table_law(table.for_flight(), 1), draws).record
    seen = Compiled(simulator.equations.seen)
    states = np.array([seen(x, record.u, draws=draws.fields)[:, 0] for x in record.states])
    if not np.isfinite(states).all():
        return table
    plan = replace(table.plan, nominal_states=states, nominal_controls=record.commands[:, :, 0])
    return replace(table, plan=plan)


def known_calls(simulator: Simulator) -> Array:
    """The inputs of a known-answer flight, as `GuidanceTable.test_calls`, from one random trial.

    The progress law is called a few times over the flight. The paper's law is called on its knots,
    in the trial of a few whose bank then reverses most often.
    """
    table = simulator.table
    draws = simulator.dispersions.block(0, Stream.COMMISSIONING, 0).take(np.arange(WIDTH))
    runtime = simulator.table_law(table.for_flight(), WIDTH)
    record = simulator.fly(runtime, draws, history=True).record
    schedule = simulator.schedule
    times = schedule.times[schedule.call_steps]
    given = simulator.given(record, draws)
    inputs = given if table.front_end else given[:, : len(table.states)]
    flights = [np.column_stack([times, inputs[:, :, lane]]) for lane in range(WIDTH)]
    if table.progress is None:
        on_knots = [calls[schedule.knot_cycles] for calls in flights]
        return max(on_knots, key=partial(count_reversals, table))

    last = np.searchsorted(times, record.end_time[0], side="right") - 1
    calls = flights[0][np.linspace(0, last, _TEST_CALLS).astype(int)]
    return calls[np.isfinite(calls).all(axis=1)]
