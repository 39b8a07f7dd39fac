"""Training's closed loop: a group of trials flown forward, and their derivatives carried back.

A *state* here has the flown states, the commands in force, the effort spent so far, and then the
margin of each event. Arrays of states are (-, rows, GROUP), so that a group stays in the cache.
"""

from typing import NamedTuple

from ...numerics import Array, Integers, compiled, inlined, without_counting
from ...sim.internal import Schedule
from ...symbolic import call
from ._law import (
    WAITING,
    Adjoints,
    Rows,
    Scratch,
    Singles,
    Tape,
    decide,
    fill_z,
    next_share,
    pull_back,
)

GROUP = 16
"""Trials that fly side by side."""
NO_EVENT = -1


class Equations(NamedTuple):
    """The truth's compiled functions, by address, and when they run. See `Kernels`."""

    measure: int
    advance: int
    measure_back: int
    advance_back: int
    armed_from: Array
    schedule: Schedule
    in_force: Integers
    """For each of the schedule's times, the call whose outputs apply from then on."""


class Inputs(NamedTuple):
    """The random inputs of a batch. The first axis is the trial."""

    fields: Array
    errors: Singles
    """In each call, of the time stamp and then of each channel, (trials, calls, -)."""
    jumps: Singles
    """Process noise, (trials, N or 0, states)."""


class Flown(NamedTuple):
    """What happened in a batch."""

    states: Array
    """At each of the schedule's times, (groups, times, rows, GROUP). The first is given."""
    last: Integers
    """For each trial, the integration step in which it ended."""
    event: Integers
    """The event that ended it, or NO_EVENT."""
    tape: Tape


class Seeds(NamedTuple):
    """The derivatives of each trial's loss by what it flew, with the trial on the last axis."""

    after: Array
    """By the state after its last step, (rows, trials)."""
    before: Array
    """By the state before that step."""
    at_knots: Array
    """By the state and then the outputs at each knot in time, (N + 1 or 0, rows + m, trials)."""


class Gradients(NamedTuple):
    """The derivatives of each trial's loss by what is trained."""

    law: Singles
    """Flat; a part for each trial, as `pull_back` lays it out."""
    start: Array
    """By the first state, (rows, trials)."""
    size: Array
    """The sum of the squares of the derivatives by every output, (m, trials)."""


class Buffers(NamedTuple):
    """One thread's working space. The last axis of the first four is the lane."""

    given: Array
    """A kernel's u."""
    measured: Array
    adjoint: Array
    pulled: Array
    scratch: Scratch
    by: Adjoints


@inlined
def _run(kernel: int, x: int, u: Array, extra: Array, fields: Array, first: int, out: int) -> None:
    """Run a kernel on the group that starts at trial `first`. `x` and `out` are addresses."""
    draws = fields.ctypes.data + first * fields.strides[0]
    call(kernel, (GROUP, x, u.ctypes.data, extra.ctypes.data, draws, fields.shape[1], out))


@inlined
def _address(states: Array, group: int, s: int) -> int:
    return states.ctypes.data + group * states.strides[0] + s * states.strides[1]


@inlined
def _give_errors(time: float, errors: Singles, first: int, cycle: int, given: Array) -> None:
    """The u of `measure`: the time stamp, and the channels' errors."""
    for lane in range(GROUP):
        for i in range(errors.shape[2]):
            given[i, lane] = errors[first + lane, cycle, i]
        given[0, lane] += time


@inlined
def _give_outputs(equations: Equations, flown: Flown, first: int, s: int, given: Array) -> None:
    """The u of `advance`: the step, the cycle if one starts here and else 0, and the outputs."""
    schedule = equations.schedule
    outputs = flown.tape.outputs
    for lane in range(GROUP):
        given[0, lane] = schedule.times[s + 1] - schedule.times[s]
        given[1, lane] = schedule.cycle_length[s]
        for i in range(outputs.shape[2]):
            given[2 + i, lane] = outputs[first + lane, equations.in_force[s], i]


@without_counting
def fly_group(
    equations: Equations, rows: Rows, inputs: Inputs, flown: Flown, buffers: Buffers, group: int
) -> None:
    """Fly a group's trials to their ends."""
    schedule = equations.schedule
    states = flown.states
    tape = flown.tape
    given = buffers.given
    measured = buffers.measured
    first = group * GROUP
    steps = len(schedule.times) - 1
    for lane in range(GROUP):
        flown.last[first + lane] = steps - 1
        flown.event[first + lane] = NO_EVENT

    flying = GROUP
    for s in range(steps):
        here = _address(states, group, s)
        cycle = schedule.cycle_at[s]
        if 0 <= cycle < schedule.calls:
            _give_errors(schedule.times[s], inputs.errors, first, cycle, given)
            _run(equations.measure, here, given, given, inputs.fields, first, measured.ctypes.data)
            for lane in range(GROUP):
                if flown.event[first + lane] == NO_EVENT:
                    tape.stamps[first + lane, cycle] = given[0, lane]
                    for j in range(len(measured)):
                        tape.measured[first + lane, cycle, j] = measured[j, lane]
                    decide(rows, tape, first + lane, cycle, buffers.scratch)

        _give_outputs(equations, flown, first, s, given)
        following = _address(states, group, s + 1)
        _run(equations.advance, here, given, given, inputs.fields, first, following)
        knot = schedule.knot_at[s + 1]
        for lane in range(GROUP):
            trial = first + lane
            if flown.event[trial] != NO_EVENT:
                for i in range(states.shape[2]):
                    states[group, s + 1, i, lane] = states[group, s, i, lane]
                continue
            flown.event[trial] = _event_met(equations, states, group, s + 1, lane)
            if flown.event[trial] != NO_EVENT:
                flown.last[trial] = s
                flying -= 1
            elif knot > 0 and inputs.jumps.shape[1]:
                for i in range(inputs.jumps.shape[2]):
                    states[group, s + 1, i, lane] += inputs.jumps[trial, knot - 1, i]
        if flying == 0:
            return


@inlined
def _event_met(equations: Equations, states: Array, group: int, s: int, lane: int) -> int:
    """The last event whose margin is gone at the schedule's time `s`, or NO_EVENT."""
    events = len(equations.armed_from)
    met = NO_EVENT
    for event in range(events):
        margin = states[group, s, states.shape[2] - events + event, lane]
        if not margin > 0 and equations.schedule.times[s] >= equations.armed_from[event]:
            met = event
    return met


@without_counting
def sweep_group(
    equations: Equations,
    rows: Rows,
    inputs: Inputs,
    flown: Flown,
    seeds: Seeds,
    gradients: Gradients,
    buffers: Buffers,
    group: int,
) -> None:
    """Carry the seeds of a flown group back to its start. `buffers.by` must be zero."""
    schedule = equations.schedule
    given = buffers.given
    adjoint = buffers.adjoint
    pulled = buffers.pulled
    measured = buffers.measured
    by = buffers.by
    first = group * GROUP
    count = len(adjoint)
    m = len(rows.first_outputs)
    size = len(gradients.law) // len(flown.last)
    latest = 0
    for lane in range(GROUP):
        latest = max(latest, flown.last[first + lane])

    for s in range(latest, -1, -1):
        for lane in range(GROUP):
            if flown.last[first + lane] == s:
                for i in range(count):
                    adjoint[i, lane] = seeds.after[i, first + lane]
        here = _address(flown.states, group, s)
        _give_outputs(equations, flown, first, s, given)
        _run(equations.advance_back, here, given, adjoint, inputs.fields, first, pulled.ctypes.data)
        for i in range(count):
            for lane in range(GROUP):
                adjoint[i, lane] = pulled[i, lane]

        knot = schedule.knot_at[s]
        cycle = schedule.cycle_at[s]
        is_call = 0 <= cycle < schedule.calls
        for lane in range(GROUP):
            trial = first + lane
            if s > flown.last[trial]:
                continue
            for i in range(m):
                by.outputs[lane, equations.in_force[s], i] += pulled[count + i, lane]
            if s == flown.last[trial]:
                for i in range(count):
                    adjoint[i, lane] += seeds.before[i, trial]
            if 0 <= knot < len(seeds.at_knots):
                for i in range(count):
                    adjoint[i, lane] += seeds.at_knots[knot, i, trial]
                for i in range(m):
                    latest_call = min(cycle, schedule.calls - 1)
                    by.outputs[lane, latest_call, i] += seeds.at_knots[knot, count + i, trial]
            if is_call:
                for i in range(m):
                    gradients.size[i, trial] += by.outputs[lane, cycle, i] ** 2
                scratch = buffers.scratch
                pull_back(
                    rows, flown.tape, trial, cycle, scratch, by, lane, gradients.law, trial * size
                )
                for j in range(len(measured)):
                    measured[j, lane] = by.measured[lane, cycle, j]

        if is_call:
            _give_errors(schedule.times[s], inputs.errors, first, cycle, given)
            out = pulled.ctypes.data
            _run(equations.measure_back, here, given, measured, inputs.fields, first, out)
            for i in range(count):
                for lane in range(GROUP):
                    adjoint[i, lane] += pulled[i, lane]

    for i in range(count):
        for lane in range(GROUP):
            gradients.start[i, first + lane] = adjoint[i, lane]


@compiled
def add_moments(rows: Rows, tape: Tape, calls: Integers, z: Singles, moments: Array) -> None:
    """Add z zᵀ, weighted by its row's share, to `moments[row]`, in each trial's first `calls`."""
    used = moments.shape[1]
    for trial in range(len(calls)):
        for call_number in range(calls[trial]):
            step = tape.step[trial, call_number]
            if step == WAITING or step + 1 == len(rows.knots):
                continue
            share = next_share(rows, step, tape.progress[trial, call_number])
            for row in range(step, min(step + 2, len(rows.knots) - 1)):
                fill_z(rows, tape, trial, call_number, row, z)
                weight = 1 - share if row == step else share
                for i in range(used):
                    weighted = weight * z[i]
                    for j in range(used):
                        moments[row, i, j] += weighted * z[j]
