import gc
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aerosteer_flight import Guidance, Status, Table
from support import random_table

shapes = st.tuples(st.integers(0, 2**32), st.integers(1, 7), st.integers(1, 4), st.integers(1, 12))


@given(shapes)
def test_kernel_agrees_with_numpy(shape):
    seed, n, m, steps = shape
    table = random_table(seed, n, m, steps)
    deviations = np.random.default_rng(seed).normal(size=(steps, n))
    demands = table.nominal_controls + (table.gains @ deviations.ravel()).reshape(steps, m)
    guidance = Guidance(Table(bytes(table)))
    for k, demand in enumerate(demands):
        command = guidance.update(table.times[k], table.nominal_states[k] + deviations[k])
        np.testing.assert_allclose(command.u, np.clip(demand, -2, 2), atol=1e-12)
        assert command.status == (Status.SATURATED if max(abs(demand)) > 2 else Status.OK)


@given(shapes)
def test_bits_follow_the_documented_order_of_summation(shape):
    seed, n, m, steps = shape
    table = random_table(seed, n, m, steps, limit=np.inf)
    samples = np.random.default_rng(seed).normal(size=(steps, n))
    deviations = (samples - table.nominal_states[:-1]).ravel().tolist()
    guidance = Guidance(table.for_flight())
    for k in range(steps):
        for i, u in enumerate(guidance.update(table.times[k], samples[k]).u):
            total = float(table.nominal_controls[k, i])
            for j in range((k + 1) * n):
                total += float(table.gains[k * m + i, j]) * deviations[j]
            assert u == total


def test_calls_between_knots_hold_and_do_not_sample():
    table = random_table(1, limit=100)
    fast, slow = Guidance(table.for_flight()), Guidance(table.for_flight())
    assert fast.update(-1, [9, 9, 9]) == (tuple(table.nominal_controls[0]), Status.BEFORE_START)
    for t, x in zip(table.times[:-1], table.nominal_states + 0.3, strict=False):
        expected = slow.update(t, x)
        assert fast.update(t, x) == expected
        for later in (t, t + 0.1, t + 0.4):
            assert fast.update(later, [5, 5, 5]) == (expected.u, Status.HOLD)
    assert fast.update(table.times[-1], [0, 0, 0]) == (expected.u, Status.FINISHED)


def test_a_clock_of_summed_ticks_samples_on_the_knot():
    table = replace(random_table(1, steps=2), times=np.array([0.0, 1.0, 2.0]))
    guidance, t = Guidance(table.for_flight()), 0.0
    for _ in range(10):
        guidance.update(t, table.nominal_states[0])
        t += 0.1
    assert t < 1
    assert guidance.update(t, table.nominal_states[1]).status == Status.OK


def test_reset_and_sharing():
    table = random_table(2)
    loaded = table.for_flight()
    first, second = Guidance(loaded), Guidance(pickle.loads(pickle.dumps(loaded)))
    del loaded
    gc.collect()
    expected = second.update(table.times[0], [1, 2, 3])
    first.update(table.times[0], [7, 7, 7])
    first.update(table.times[1], [7, 7, 7])
    first.reset()
    assert first.update(table.times[0], [1, 2, 3]) == expected


@given(st.lists(st.tuples(st.floats(), st.lists(st.floats(), min_size=3, max_size=3)), max_size=9))
def test_any_input_gives_a_command_within_limits(calls):
    table = random_table(3)
    guidance = Guidance(table.for_flight())
    for k, (t, x) in enumerate(calls):
        for when in (table.times[min(k, 4)], t):
            assert all(-2 <= u <= 2 for u in guidance.update(when, x).u)


def test_faults_have_named_statuses():
    table = random_table(4)
    guidance, t, x = Guidance(table.for_flight()), table.times, table.nominal_states
    assert guidance.update(t[0], [math.nan, 0, 0]).status == Status.BAD_SAMPLE
    held = guidance.update(t[2], x[2])
    assert held.status == Status.MISSED_KNOT
    assert guidance.update(t[1], x[1]) == (held.u, Status.BAD_TIME)
    assert guidance.update(math.nan, x[1]) == (held.u, Status.BAD_TIME)
    huge = Guidance(replace(table, gains=table.gains * 1e307).for_flight())
    assert huge.update(t[0], x[0] + 1e3) == (tuple(table.nominal_controls[0]), Status.OVERFLOW)


def test_wrong_arguments_are_explained():
    with pytest.raises(ValueError, match="2 entries, but the table has 3 states"):
        Guidance(random_table(0).for_flight()).update(0, [1, 2])
    with pytest.raises(TypeError, match=r"Table\.load"):
        Guidance("mars.agt")
