"""How a trial ends: on the earliest event, and never in silence after a NaN or a blow-up."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aerosteer.scenario import load_scenario
from aerosteer.sim import simulate
from aerosteer.steering import Event, Percentile, Variance
from support import released, scalar


def falling(x, u, psi):
    return [-1.0]


def at_level(name, level, fails):
    return Event(name, lambda x, u, psi: x - level, fails=fails)


@given(st.permutations([0.51, 0.54, 0.58]))
def test_the_earliest_event_in_a_step_wins(levels):
    events = [at_level(f"{level}", level, fails=level != 0.51) for level in levels]
    results = simulate(*scalar(falling, events=events, max_step=0.25), 2)
    assert results.failures == {"0.58": 2}
    assert results.trajectories([0]).times[0, -1] == pytest.approx(0.42, abs=1e-12)


def test_a_goal_before_a_crash_is_a_success_and_a_tie_is_not():
    for goal, failures in ((0.58, {}), (0.51, {"crash": 1})):
        events = [at_level("crash", 0.51, True), at_level("goal", goal, False)]
        assert simulate(*scalar(falling, events=events, max_step=0.25), 1).failures == failures


def test_an_event_counts_only_from_its_time():
    events = [Event("late", lambda x, u, psi: x - 0.9, after=0.6)]
    results = simulate(*scalar(falling, events=events, max_step=0.25), 1)
    assert results.values["x"][0] == pytest.approx(0.4)


def root(x, u, psi):
    return np.sqrt(x[0])


@pytest.mark.parametrize(
    "options",
    [
        {"dynamics": lambda x, u, psi: np.maximum(0.0, np.sqrt(x))},
        {"costs": [Percentile(root)], "metrics": {}},
        {"costs": [Percentile(root)]},
        {"costs": [Variance(root)]},
        {"failures": {"low": lambda x, u, psi: np.sqrt(x[0]) - 9}},
        {"events": [Event("never", lambda x, u, psi: np.sqrt(x[0]) + 1)]},
    ],
)
def test_a_nan_fails_exactly_the_trials_that_meet_it(options):
    still = {"dynamics": lambda x, u, psi: [0.0], "initial_covariance": 1}
    negative = simulate(*scalar(**still), 500).values["x"] < 0
    results = simulate(*scalar(**still | options), 500)
    assert results.failures == {"diverged": negative.sum()}
    np.testing.assert_array_equal(np.isinf(next(iter(results.values.values()))), negative)


def test_an_event_just_before_its_function_stops_being_defined_still_counts():
    events = [Event("goal", lambda x, u, psi: np.sqrt(x[0] - 0.6) - 0.1)]
    results = simulate(*scalar(falling, events=events, max_step=0.25), 1)
    assert results.values["x"][0] == pytest.approx(0.61)


@pytest.mark.parametrize(
    "events", [[], [at_level("impact", -5, True)], [at_level("in", -5, False)]]
)
def test_a_blow_up_is_reported_as_such(events):
    """The true solution decays to zero, and meets no event."""
    upward = [Event(e.name, lambda x, u, psi: 5 - x, fails=e.fails) for e in events]
    stiff = scalar(lambda x, u, psi: -100 * x, events=events + upward, max_step=0.04)
    results = simulate(*stiff, 3)
    assert results.failures == {"diverged": 3}
    assert "step of 0.04 is too long" in results.notes[0]


def test_a_chattering_state_is_no_blow_up():
    friction = scalar(lambda x, u, psi: -3 * np.sign(x), initial_covariance=0.1)
    assert simulate(*friction, 2000).failed == 0


@pytest.mark.parametrize(("step", "evidence"), [(0.5, "inconclusive"), (0.02, "shown")])
def test_the_step_is_checked_against_a_shorter_one(step, evidence):
    results = simulate(*scalar(lambda x, u, psi: -4 * x, max_step=step), 3)
    is_wrong = abs(results.values["x"][0] / np.exp(-4) - 1) > 1e-3
    assert results.evidence == evidence
    assert is_wrong == any("too long" in note for note in results.notes)


@pytest.mark.parametrize("name", ["mars-aerocapture", "mars-aerocapture-3dof", "mars-entry"])
def test_a_feather_that_breaks_the_integrator_neither_escapes_nor_lands(name):
    feather = {"vehicle.ballistic_coefficient_kg_m2": 0.1, "offsets.density_percent": 1e4}
    coarse = {"simulation.step_s": 10, "guidance.rate_hz": 0.1}
    results = load_scenario(name, feather | coarse).simulate(released(name), 64)
    assert results.failures.keys() <= {"diverged", "cannot exit"}
    assert results.failed == 64 or "too long" in results.notes[0]


def test_one_trial_is_too_few_to_blame_a_good_step():
    name = "mars-entry-realistic"
    assert load_scenario(name).simulate(released(name), 1).notes == []
