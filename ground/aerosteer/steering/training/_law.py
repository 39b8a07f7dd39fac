"""The progress law in one call of one trial, and its derivative. tables/FORMAT.md defines it.

This is training's own copy of the law, in single precision. The C runtime flies every figure that
is reported, and the tests hold the two together.

A row has *units*: its m outputs, and then its hinges. Each unit is a dot product with z, which is
the memories, the history, the present deviation, and a constant 1, padded with zeros to a
multiple of eight.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...numerics import Array, Integers, inlined
from ...table.internal import ProgressRule
from ._eights import add_scaled, dot, load, store, where_above, zeros

Singles = NDArray[np.float32]

WAITING = -1
"""In place of a step's index, before the law has started."""


class Rows(NamedTuple):
    """A law, laid out for the functions here."""

    rule: ProgressRule
    knots: Array
    centres: Array
    """ȳ, (N + 1, n)."""
    first_outputs: Array
    """Those before the start, (m,)."""
    history: int
    memories: int
    memory_state: int
    size: int
    """Of z, without its 1."""
    units: int
    width: int
    """Of z, with its 1 and its padding."""
    weights: Singles
    """Flat, (N, units, width)."""
    transposed: Singles
    """The same, flat, (N, width, units padded to a multiple of eight)."""
    floors: Singles
    """For each padded unit, the value at or below which it is off: −inf for an output's, else 0."""
    mixers: Singles
    """Each output's weight on each padded unit, flat, (N, m, -)."""


class Tape(NamedTuple):
    """What the law saw and did in each call of each trial."""

    stamps: Array
    """(trials, calls)."""
    measured: Array
    """y, (trials, calls, n)."""
    progress: Array
    """(trials, calls)."""
    step: Integers
    """The last knot that the progress has reached, or WAITING, (trials, calls)."""
    past: Singles
    """The deviations at that knot and at the `history` before it, oldest first,
    (trials, calls, (history + 1) n). It is empty if there is no history."""
    outputs: Array
    """(trials, calls, m)."""
    samples: Singles
    """The latest deviation at each knot, after `history` rows of zeros, (trials, -, n)."""
    start_time: Array
    """(trials,)."""


class Scratch(NamedTuple):
    """Working space for one row at a time."""

    z: Singles
    by_z: Singles
    values: Singles
    """Of the padded units; 0 for a hinge that is off."""
    by_values: Singles


class Adjoints(NamedTuple):
    """Derivatives of each trial's loss. The first axis is the trial's lane in its group."""

    outputs: Array
    """(lanes, calls, m)."""
    measured: Array
    """(lanes, calls, n)."""
    progress: Array
    """(lanes, calls)."""
    samples: Array
    """Shaped as `Tape.samples`."""
    start_time: Array


@inlined
def starting_share(rule: ProgressRule, tape: Tape, trial: int, call: int) -> float:
    """How far from the call before to this one the start was. This call must have started."""
    if call == 0 or rule.start_state < 0:
        return 1.0
    before = tape.measured[trial, call - 1, rule.start_state]
    after = tape.measured[trial, call, rule.start_state]
    return (rule.start_threshold - before) / (after - before)


@inlined
def _has_started(rule: ProgressRule, tape: Tape, trial: int, call: int) -> bool:
    if rule.start_state < 0:
        return tape.stamps[trial, call] >= 0
    return tape.measured[trial, call, rule.start_state] >= rule.start_threshold


@inlined
def _crossing_share(rows: Rows, tape: Tape, trial: int, call: int, knot: int) -> float:
    """How far from the call before to this one the progress passed a knot."""
    if call == 0 or tape.step[trial, call - 1] == WAITING:
        return starting_share(rows.rule, tape, trial, call) if knot == 0 else 1.0
    before = tape.progress[trial, call - 1]
    return (rows.knots[knot] - before) / (tape.progress[trial, call] - before)


@inlined
def _locate(rows: Rows, tape: Tape, trial: int, call: int) -> int:
    """Work out the progress and the step, take the samples of any knots passed, and tape them."""
    rule = rows.rule
    n = rows.centres.shape[1]
    step = tape.step[trial, call - 1] if call else WAITING
    earlier = max(call - 1, 0)
    stamp = tape.stamps[trial, call]
    if step == WAITING:
        if not _has_started(rule, tape, trial, call):
            return WAITING
        elapsed = stamp - tape.stamps[trial, earlier]
        early = (1 - starting_share(rule, tape, trial, call)) * elapsed
        tape.start_time[trial] = 0.0 if rule.start_state < 0 else stamp - early

    progress = rule.clock_weight * (stamp - tape.start_time[trial])
    progress += rule.weight * (tape.measured[trial, call, rule.state] - rule.reference)
    progress = progress if progress > rows.knots[0] else rows.knots[0]  # as NaN does, too
    tape.progress[trial, call] = progress
    while step > 0 and progress < rows.knots[step]:
        step -= 1
    while step + 1 < len(rows.knots) and progress >= rows.knots[step + 1]:
        step += 1
        share = _crossing_share(rows, tape, trial, call, step)
        for j in range(n):
            before = tape.measured[trial, earlier, j]
            at_knot = before + share * (tape.measured[trial, call, j] - before)
            tape.samples[trial, rows.history + step, j] = at_knot - rows.centres[step, j]
    if rows.history:
        for lag in range(rows.history + 1):
            for j in range(n):
                tape.past[trial, call, lag * n + j] = tape.samples[trial, step + lag, j]
    return step


@inlined
def fill_z(rows: Rows, tape: Tape, trial: int, call: int, row: int, z: Singles) -> None:
    """The z of one of the two rows that a call blends. Its 1 and its padding are there already."""
    n = rows.centres.shape[1]
    for knot in range(rows.memories):
        z[knot] = tape.samples[trial, rows.history + knot, rows.memory_state] if knot < row else 0
    skipped = (row - tape.step[trial, call]) * n
    for i in range(rows.history * n):
        z[rows.memories + i] = tape.past[trial, call, skipped + i]
    for j in range(n):
        z[rows.size - n + j] = tape.measured[trial, call, j] - rows.centres[row, j]


@inlined
def _evaluate(rows: Rows, row: int, scratch: Scratch) -> None:
    """Leave the values of the row's units in `scratch.values`."""
    padded = len(rows.floors)
    for first in range(0, padded, 8):
        total = zeros()
        at = row * rows.width * padded + first
        for i in range(rows.size + 1):
            total = add_scaled(total, scratch.z[np.uint64(i)], load(rows.transposed, at))
            at += padded
        store(scratch.values, first, where_above(total, load(rows.floors, first), total))


@inlined
def _output(rows: Rows, row: int, i: int, scratch: Scratch) -> float:
    """Of a row that has been evaluated."""
    padded = len(rows.floors)
    at = (row * len(rows.first_outputs) + i) * padded
    output = 0.0
    for first in range(0, padded, 8):
        output += dot(load(rows.mixers, at + first), load(scratch.values, first))
    return output


@inlined
def next_share(rows: Rows, step: int, progress: float) -> float:
    """The next row's share in the blend. The last row has no next."""
    if step + 2 >= len(rows.knots):
        return 0.0
    return (progress - rows.knots[step]) / (rows.knots[step + 1] - rows.knots[step])


@inlined
def decide(rows: Rows, tape: Tape, trial: int, call: int, scratch: Scratch) -> None:
    """Tape the outputs of a call whose stamp and measurements are on the tape."""
    m = len(rows.first_outputs)
    step = _locate(rows, tape, trial, call)
    tape.step[trial, call] = step
    if step == WAITING or step + 1 == len(rows.knots):
        for i in range(m):
            is_held = step != WAITING and call > 0
            held = tape.outputs[trial, call - 1, i] if is_held else rows.first_outputs[i]
            tape.outputs[trial, call, i] = held
        return

    share = next_share(rows, step, tape.progress[trial, call])
    for i in range(m):
        tape.outputs[trial, call, i] = 0.0
    for row in range(step, min(step + 2, len(rows.knots) - 1)):
        fill_z(rows, tape, trial, call, row, scratch.z)
        _evaluate(rows, row, scratch)
        weight = 1 - share if row == step else share
        for i in range(m):
            tape.outputs[trial, call, i] += weight * _output(rows, row, i, scratch)


@inlined
def pull_back(
    rows: Rows,
    tape: Tape,
    trial: int,
    call: int,
    scratch: Scratch,
    by: Adjoints,
    lane: int,
    gradients: Singles,
    first: int,
) -> None:
    """Carry the derivative by a call's outputs back to its measurements and to the rows.

    Later calls must have been done. The trial's gradient starts at `gradients[first]`, and is laid
    out as `rows.weights` and then `rows.mixers`.
    """
    m = len(rows.first_outputs)
    step = tape.step[trial, call]
    if step == WAITING:
        for i in range(m):
            gradients[first + i * rows.width + rows.size] += by.outputs[lane, call, i]
        return
    if step + 1 == len(rows.knots):
        for i in range(m if call else 0):
            by.outputs[lane, call - 1, i] += by.outputs[lane, call, i]
    else:
        _through_rows(rows, tape, trial, call, scratch, by, lane, gradients, first)
    _through_progress(rows, tape, trial, call, by, lane)


@inlined
def _through_rows(
    rows: Rows,
    tape: Tape,
    trial: int,
    call: int,
    scratch: Scratch,
    by: Adjoints,
    lane: int,
    gradients: Singles,
    first: int,
) -> None:
    m = len(rows.first_outputs)
    n = rows.centres.shape[1]
    step = tape.step[trial, call]
    last_row = min(step + 1, len(rows.knots) - 2)
    share = next_share(rows, step, tape.progress[trial, call])
    share_slope = (last_row - step) / (rows.knots[step + 1] - rows.knots[step])
    for row in range(step, last_row + 1):
        fill_z(rows, tape, trial, call, row, scratch.z)
        _evaluate(rows, row, scratch)
        weight = 1 - share if row == step else share
        weight_slope = -share_slope if row == step else share_slope

        scratch.by_values.fill(0)
        for i in range(m):
            by_output = by.outputs[lane, call, i]
            by.progress[lane, call] += by_output * _output(rows, row, i, scratch) * weight_slope
            _through_mixer(rows, row, i, np.float32(weight * by_output), scratch, gradients, first)
        _through_units(rows, row, scratch, gradients, first)
        for knot in range(min(rows.memories, row)):
            by.samples[lane, rows.history + knot, rows.memory_state] += scratch.by_z[knot]
        for lag in range(rows.history):
            for j in range(n):
                by.samples[lane, row + lag, j] += scratch.by_z[rows.memories + lag * n + j]
        for j in range(n):
            by.measured[lane, call, j] += scratch.by_z[rows.size - n + j]


@inlined
def _through_mixer(
    rows: Rows, row: int, i: int, by_output: float, scratch: Scratch, gradients: Singles, first: int
) -> None:
    """From one output of an evaluated row, to its mixer's gradient and to `scratch.by_values`."""
    padded = len(rows.floors)
    at = (row * len(rows.first_outputs) + i) * padded
    for part in range(0, padded, 8):
        values = load(scratch.values, part)
        place = first + len(rows.weights) + at + part
        store(gradients, place, add_scaled(load(gradients, place), by_output, values))
        mixer = where_above(values, load(rows.floors, part), load(rows.mixers, at + part))
        store(scratch.by_values, part, add_scaled(load(scratch.by_values, part), by_output, mixer))


@inlined
def _through_units(rows: Rows, row: int, scratch: Scratch, gradients: Singles, first: int) -> None:
    """From `scratch.by_values`, to the gradient of the row's weights and to `scratch.by_z`."""
    for part in range(0, rows.width, 8):
        z = load(scratch.z, part)
        by_z = zeros()
        at = row * rows.units * rows.width + part
        for unit in range(rows.units):
            by_value = scratch.by_values[np.uint64(unit)]  # unsigned, so never counted from the end
            by_z = add_scaled(by_z, by_value, load(rows.weights, at))
            store(gradients, first + at, add_scaled(load(gradients, first + at), by_value, z))
            at += rows.width
        store(scratch.by_z, part, by_z)


@inlined
def _through_progress(
    rows: Rows, tape: Tape, trial: int, call: int, by: Adjoints, lane: int
) -> None:
    """Through the samples that this call took, through its progress, and through any start."""
    rule = rows.rule
    n = rows.centres.shape[1]
    earlier = max(call - 1, 0)
    step_before = tape.step[trial, earlier] if call else WAITING
    by_starting_share = 0.0
    for knot in range(step_before + 1, tape.step[trial, call] + 1):
        share = _crossing_share(rows, tape, trial, call, knot)
        by_share = 0.0
        for j in range(n):
            by_sample = by.samples[lane, rows.history + knot, j]
            by.samples[lane, rows.history + knot, j] = 0.0
            by.measured[lane, call, j] += share * by_sample
            by.measured[lane, earlier, j] += (1 - share) * by_sample
            change = tape.measured[trial, call, j] - tape.measured[trial, earlier, j]
            by_share += by_sample * change
        if step_before != WAITING:
            gained = tape.progress[trial, call] - tape.progress[trial, earlier]
            by.progress[lane, call] -= by_share * share / gained
            by.progress[lane, earlier] -= by_share * (1 - share) / gained
        elif knot == 0:
            by_starting_share = by_share

    if tape.progress[trial, call] > rows.knots[0]:
        by.measured[lane, call, rule.state] += rule.weight * by.progress[lane, call]
        by.start_time[lane] -= rule.clock_weight * by.progress[lane, call]

    if step_before == WAITING and call > 0 and rule.start_state >= 0:
        j = rule.start_state
        elapsed = tape.stamps[trial, call] - tape.stamps[trial, earlier]
        by_starting_share += by.start_time[lane] * elapsed
        share = starting_share(rule, tape, trial, call)
        rise = tape.measured[trial, call, j] - tape.measured[trial, earlier, j]
        by.measured[lane, call, j] -= by_starting_share * share / rise
        by.measured[lane, earlier, j] -= by_starting_share * (1 - share) / rise
