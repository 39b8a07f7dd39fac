"""The progress law in C, against a reading of tables/FORMAT.md in matrices."""

import struct
import zlib
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aerosteer_flight import Guidance, Status
from progress_tables import progress_table
from support import random_table


def read_row(table, row, y, samples):
    """The outputs of one row, from the measurements now and at the earlier knots."""
    terms = table.progress
    m = len(table.controls)
    deviations = np.zeros((terms.history + len(samples), len(y)))  # zeros before the first knot
    deviations[terms.history :][:row] = samples[:row] - table.nominal_states[:row]
    deviations[terms.history + row] = y - table.nominal_states[row]
    linear = table.gains[row * m : (row + 1) * m] @ deviations[terms.history :].ravel()
    memories = np.zeros(terms.memory_gains.shape[2])
    known = min(row, len(memories))
    memories[:known] = deviations[terms.history :][:known, terms.memory_state]
    linear += terms.memory_gains[row] @ memories
    z = np.r_[memories, deviations[row : row + terms.history + 1].ravel()]
    heights = np.maximum(terms.hinge_offsets[row] + terms.hinge_slopes[row] @ z, 0)
    return table.nominal_controls[row] + linear + terms.hinge_weights[row] @ heights


def between(at, ends, values):
    """Each column of two rows of `values`, interpolated."""
    return np.array([np.interp(at, ends, column) for column in np.transpose(values)])


def read_flight(table, calls):
    """The command and the status of each call."""
    rule = table.progress.rule
    knots = table.times
    steps = len(knots) - 1
    u = np.clip(table.nominal_controls[0], *table.limits)
    samples = np.full((steps, len(table.states)), np.nan)
    good = []  # the time and the measurements of each usable call
    start_time = last_progress = None
    for t, y in calls:
        if not np.isfinite(y).all() or np.abs(y).max() > 50:
            yield u, Status.IMPLAUSIBLE if np.isfinite(y).all() else Status.BAD_SAMPLE
            continue
        good.append(np.r_[t, y])
        if start_time is None:
            if (y[rule.start_state] < rule.start_threshold) if rule.start_state >= 0 else t < 0:
                yield u, Status.BEFORE_START
                continue
            crossing = good[-1]
            if rule.start_state >= 0 and len(good) > 1:
                ends = [each[1 + rule.start_state] for each in good[-2:]]
                crossing = between(rule.start_threshold, ends, good[-2:])
            start_time = crossing[0] if rule.start_state >= 0 else 0
            samples[:] = y  # for any knots that this first call has already passed
            samples[0] = crossing[1:]

        change = y[rule.state] - rule.reference
        progress = max(rule.clock_weight * (t - start_time) + rule.weight * change, knots[0])
        if last_progress is not None:
            for knot in np.flatnonzero((last_progress < knots[:-1]) & (knots[:-1] <= progress)):
                samples[knot] = between(knots[knot], [last_progress, progress], good[-2:])[1:]
        last_progress = progress
        if progress >= knots[-1]:
            yield u, Status.FINISHED
            continue

        row = np.searchsorted(knots, progress, side="right") - 1
        rows = [read_row(table, k, y, samples) for k in (row, min(row + 1, steps - 1))]
        demand = between(progress, knots[row : row + 2], rows)
        u = np.clip(demand, *table.limits)
        if np.abs(y - table.nominal_states[row]).max() > 2:
            yield u, Status.OUTSIDE_ENVELOPE
        else:
            yield u, Status.OK if np.array_equal(u, demand) else Status.SATURATED


def random_flight(seed):
    """A table, and calls at random times. Noise in the progress often turns it backward."""
    random = np.random.default_rng(seed)
    n = int(random.choice([1, 2, 3, 8, 9, 17]))
    steps = int(random.integers(1, 7))
    table = progress_table(
        seed,
        n,
        m=int(random.integers(1, 4)),
        steps=steps,
        history=int(random.choice([0, random.integers(steps)])),
        hinges=int(random.integers(12)),
        limit=3.0,
        memories=int(random.integers(4)),
        start_state=int(random.integers(-1, min(n, 2))),
        start_threshold=0.5,
        clock_weight=random.uniform(0.5, 1.5),
        state=int(random.integers(n)),
        weight=random.normal(),
        reference=random.normal(),
    )
    times = np.sort(random.uniform(-1, table.times[-1] + 2, 25))
    measured = random.normal(size=(25, n))
    measured[random.random(25) < 0.1, -1] = random.choice([np.nan, np.inf])
    measured[random.random(25) < 0.1, 0] = random.choice([-51, 51])
    return table, list(zip(times, measured, strict=True))


def test_the_law_is_as_specified():
    seen = Counter()
    for seed in range(60):
        table, calls = random_flight(seed)
        guidance = Guidance(table.for_flight())
        last = None
        for (t, y), (u, status) in zip(calls, read_flight(table, calls), strict=True):
            command = guidance.update(t, y)
            assert command.status == status, seed
            np.testing.assert_allclose(command.u, u, atol=1e-10, err_msg=str(seed))
            seen[status.name] += 1
            seen["back from the end"] += last == Status.FINISHED and status == Status.OK
            last = status
    assert len(+seen) == 8


@given(st.integers(0, 9999))
def test_the_runtime_reproduces_the_grounds_known_answers(seed):
    table, calls = random_flight(seed)
    finite = np.array([np.r_[t, y] for t, y in calls if np.isfinite(y).all()])
    assert b"call" in bytes(replace(table, test_calls=finite))  # loading flies them


@given(st.integers(0, 9999), st.integers(1, 10), st.integers(1, 3), st.integers(1, 8))
def test_the_papers_law_is_a_special_case_to_the_bit(seed, n, m, steps):
    table = progress_table(seed, n, m, steps, history=steps - 1, hinges=0, limit=3.0)
    table = replace(table, progress=replace(table.progress, ranges=None, plausible=None))
    general = Guidance(table.for_flight())
    paper = Guidance(replace(table, progress=None).for_flight())
    samples = np.random.default_rng(seed).normal(size=(steps + 1, n))
    for t, x in zip(table.times, samples, strict=True):
        assert general.update(t, x) == paper.update(t, x)


@given(st.integers(0, 9999), st.integers(0, 24))
def test_a_flight_goes_on_from_a_checkpoint_at_any_call(seed, cut):
    table, calls = random_flight(seed)
    loaded = table.for_flight()
    first = Guidance(loaded)
    second = Guidance(loaded)
    for call in calls[:cut]:
        first.update(*call)
    second.update(9, np.ones(len(table.states)))  # which the checkpoint must undo
    second.restore(first.save())
    for call in calls[cut:]:
        assert second.update(*call) == first.update(*call)


def test_a_reset_forgets_the_flight():
    table, calls = random_flight(3)
    guidance = Guidance(table.for_flight())
    commands = [guidance.update(*call) for call in calls]
    guidance.reset()
    assert [guidance.update(*call) for call in calls] == commands


def test_an_overflow_in_one_output_holds_them_all():
    table = progress_table(history=0, hinges=0)
    gains = table.gains * np.tile([[1e30], [0]], (4, 1))
    unbounded = replace(table.progress, ranges=None, plausible=None)
    calls = np.array([[0, 1, 1, 1], [0.1, 1e300, 1, 1]])
    guidance = Guidance(
        replace(table, gains=gains, progress=unbounded, test_calls=calls).for_flight()
    )
    held, overflowed = (guidance.update(t, y) for t, *y in calls)
    assert overflowed == (held.u, Status.OVERFLOW)
    assert guidance.update(0, [0, 0, 0]) == (held.u, Status.BAD_TIME)


@given(st.lists(st.tuples(st.floats(), st.lists(st.floats(), min_size=3, max_size=3)), max_size=9))
def test_any_input_gives_a_command_within_limits(calls):
    table = progress_table(start_state=0, state=1, weight=1.0)
    table = replace(table, progress=replace(table.progress, ranges=None, plausible=None))
    guidance = Guidance(table.for_flight())
    for k, (t, x) in enumerate(calls):
        for when in (k / 2, t):
            assert all(-9 <= u <= 9 for u in guidance.update(when, x).u)


def test_only_the_papers_law_takes_a_checkpoint_of_the_first_releases_size():
    def shortened(guidance):
        body = guidance.save()[: 20 + 8 * (4 * 2 + 4 * (3 + 2))]
        return body + struct.pack("<I", zlib.crc32(body))

    paper = Guidance(random_table(0).for_flight())
    paper.restore(shortened(paper))
    general = Guidance(progress_table().for_flight())
    with pytest.raises(ValueError, match="damaged"):
        general.restore(shortened(general))
