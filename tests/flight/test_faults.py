"""Lost and doubtful samples, checkpoints and bank reversals."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aerosteer.scenario import load_scenario
from aerosteer_flight import Guidance, Status
from support import full_table, random_table, released

TABLE = replace(full_table(), limits=np.array([[-99.0] * 2, [99.0] * 2]))
T, X = TABLE.times, TABLE.nominal_states + 0.2


def after(knots, table=TABLE):
    guidance = Guidance(table.for_flight())
    return guidance, [guidance.update(T[k], X[k]).u for k in range(knots)]


@pytest.mark.parametrize(
    ("sample", "status"),
    [
        (None, Status.BAD_SAMPLE),
        ([0, np.inf, 0], Status.BAD_SAMPLE),
        (X[2] + [0, 0, 6], Status.IMPLAUSIBLE),
    ],
)
def test_a_lost_sample_is_predicted(sample, status):
    (lost, commands), (told, _) = after(2), after(2)
    recent = [
        np.r_[X[k] - TABLE.nominal_states[k], commands[k] - TABLE.nominal_controls[k]]
        for k in (1, 0)
    ]
    predicted = TABLE.nominal_states[2] + TABLE.predictor[2] @ np.r_[1, *recent]
    command = lost.update(T[2], sample)
    assert command.status == status
    assert command.u == pytest.approx(told.update(T[2], predicted).u)
    assert lost.update(T[3], X[3]).u == pytest.approx(told.update(T[3], X[3]).u)


def test_a_missed_knot_is_a_lost_sample():
    (missed, _), (lost, _) = after(1), after(1)
    lost.update(T[1], None)
    command = missed.update(T[2], X[2])
    assert command == (lost.update(T[2], X[2]).u, Status.MISSED_KNOT)


def test_a_sample_outside_the_envelope_is_flagged_but_used():
    command = after(1)[0].update(T[1], X[1] + 2)
    plain = after(1, replace(TABLE, envelope=None))[0].update(T[1], X[1] + 2)
    assert (command.u, command.status, plain.status) == (
        plain.u,
        Status.OUTSIDE_ENVELOPE,
        Status.OK,
    )


@given(st.integers(0, 999), st.integers(1, 5), st.integers(1, 3), st.integers(3, 9))
def test_the_runtime_reproduces_the_grounds_known_answers(seed, n, m, steps):
    assert len(full_table(seed, n, m, steps).for_flight().times) == steps + 1  # loading flies them


def test_a_flight_goes_on_from_a_checkpoint():
    first, second = after(2)[0], after(0)[0]
    assert first.bank_sign([0, 0, 0], -2) == 1
    second.restore(first.save())
    assert second.bank_sign(None, 0) == 1
    assert second.update(T[0], X[0]).status == Status.BAD_TIME
    assert second.update(T[2], None) == first.update(T[2], None)
    with pytest.raises(ValueError, match="another table"):
        Guidance(full_table(1).for_flight()).restore(first.save())


def test_the_bank_reverses_at_the_corridors_walls():
    guidance = after(0)[0]
    # At 5, halfway between the first two rows, the walls are −2 and 3.
    calls = [(5, 9), (5, -1.9), (5, -2.1), (5, 2.9), (5, 3.1), (-7, -1.1), (99, 4.9), (99, 5.1)]
    assert [guidance.bank_sign([0, at, 0], e) for at, e in calls] == [-1, -1, 1, 1, -1, 1, 1, -1]
    assert Guidance(random_table(0).for_flight()).bank_sign([0, 0, 0], 1) == 0


@pytest.mark.long
def test_predicting_a_lost_sample_beats_holding_the_last(mars, refined):
    def p99(table, knot):
        lossy = mars.with_settings({"navigation.lost_knot": knot})
        return lossy.simulate(table, 2000).metrics["delta_v_m_s"].p99

    for knot in (5, 8):
        assert p99(refined.table, knot) < p99(replace(refined.table, predictor=None), knot) - 3


@pytest.mark.long
def test_losing_any_one_sample_of_the_dispersed_aerocapture_costs_under_3_m_s():
    scenario, table = load_scenario(name := "mars-aerocapture-dispersed"), released(name)
    runs = [
        scenario.simulate(table, 3000),
        *scenario.sweep(table, "navigation.lost_knot", range(25), 3000),
    ]
    whole, *lossy = (run.metrics["delta_v_m_s"].p99 for run in runs)
    assert whole < max(lossy) <= whole + 3
