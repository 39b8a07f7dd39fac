"""The usual law's own entry angle and corridor, and the search for its settings."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from aerosteer import InputError
from aerosteer.problem import AT_END
from aerosteer.problem._goals import Bound
from aerosteer.scenario import load_scenario
from aerosteer.scenario.internal import case_of
from aerosteer.sim.internal import Decision, PythonLaw, Simulator, Stream
from aerosteer.studies._search import Search
from aerosteer.studies._tuning import _Scorer, score
from support import released

PREDICTOR = "predictor-corrector"


def test_own_settings_fly_as_a_table_that_holds_them_would():
    table = released("mars-aerocapture-3dof")
    angle = np.degrees(table.entry_state[2]) - 0.15
    scales = [0.5, 2.0, 0.7]
    # An error in heading that follows the one in angle must not follow the change of angle.
    covariance = {
        "variables": ["flight_path_angle_deg", "heading_deg"],
        "matrix": [[0.004, 0.003], [0.003, 0.004]],
    }
    scenario = load_scenario(
        "mars-aerocapture-3dof", {"dispersions": {}, "entry_covariance": covariance}
    )
    walls = table.corridor.walls * [[1, scale, scale] for scale in scales]
    edited = replace(
        table,
        entry_state=np.array([*table.entry_state[:2], np.radians(angle)]),
        corridor=table.corridor._replace(walls=walls),
    )
    expected = scenario.compare(edited, 8)[PREDICTOR].results

    own = {"baseline.entry_flight_path_angle_deg": angle, "baseline.corridor_scales": scales}
    flown = scenario.with_settings(own).compare(table, 8)[PREDICTOR].results
    for metric in ("delta_v_m_s", "plane_error_deg", "peak_load_g"):
        np.testing.assert_allclose(flown.values[metric], expected.values[metric], rtol=1e-5)
    assert f"own angle, {angle:g}°" in " ".join(flown.notes)
    assert "times 0.5, 2, 0.7" in " ".join(flown.notes)


@pytest.mark.parametrize(
    ("name", "has_angle", "has_corridor"),
    [
        ("mars-aerocapture", True, False),
        ("mars-aerocapture-3dof", True, True),
        ("mars-entry", False, True),
    ],
)
def test_only_what_acts_is_searched(name, has_angle, has_corridor):
    scenario = load_scenario(name, {"baseline.entry_flight_path_angle_deg": -9.0})
    rivals = case_of(scenario).rivals(released(name))
    assert ("entry_flight_path_angle_deg" in rivals.dials) == has_angle
    assert ("corridor_scales" in rivals.dials) == has_corridor
    conditions = rivals.conditions(scenario.settings["baseline"])
    assert (conditions.entry_shift is not None) == has_angle
    assert ("has no effect" in conditions.notes[0]) != has_angle


def test_a_corridor_needs_a_scale_for_each_speed():
    scenario = load_scenario("mars-entry", {"baseline.corridor_scales": [1, 2]})
    rivals = case_of(scenario).rivals(released("mars-entry"))
    with pytest.raises(InputError, match=r"lateral.speeds_m_s \(4\), not 2"):
        rivals.conditions(scenario.settings["baseline"])


def test_a_law_may_give_the_sign_and_the_corridor_goes_on_from_it():
    table = released("mars-entry")
    wide = table.corridor._replace(walls=table.corridor.walls * [1, 1e6, 1e6])
    simulator = Simulator(case_of(load_scenario("mars-entry")).rivals(table).truth, table)

    def update(lane, t, channels):
        return Decision([0.5, -1.0] if 20 <= t < 30 else [0.5], [0.5])

    law = PythonLaw(update, lambda lane: None, 1, len(simulator.truth.channels), 1)
    runtime = simulator.with_switching(law, replace(table, corridor=wide).for_flight())
    draws = simulator.dispersions.block(0, Stream.CHECK, 0).take(np.arange(8))
    signs = simulator.fly(runtime, draws).record.issued[:60, 1, 0]
    assert signs.tolist() == [1] * 20 + [-1] * 40


def test_the_search_finds_the_bottom_of_a_badly_scaled_valley_at_a_bound():
    def valley(x):
        return 400 * (x[0] - 0.3) ** 2 + 5 * (x[1] - x[2]) ** 2 + 0.2 * (x[2] - 1) ** 2 + x[3]

    search = Search(
        valley, np.array([2.0, -2, -1, 1]), np.full(4, -3.0), np.full(4, 3.0), np.full(4, 0.7)
    )
    search.finish()
    np.testing.assert_allclose(search.best, [0.3, 1, 1, -3], atol=0.05)


def test_the_score_counts_failures_and_broken_limits():
    limit = Bound("limit", 0, 1, -np.inf, 1, risk=0.05, at_end=True)
    goals = SimpleNamespace(
        tails=[SimpleNamespace(signals=slice(0, 1), risk=0.004, is_mean=False)], bounds=[limit]
    )
    signals = np.zeros((2, 2, 100))
    signals[AT_END, 0] = np.arange(100)
    failed = np.zeros(100, bool)
    plain = 0.75 * 99 + 0.25 * 98
    assert score(goals, signals, failed) == pytest.approx(plain)
    signals[AT_END, 1, :9] = 2  # 5 % more than the usable 4 %
    assert score(goals, signals, failed) == pytest.approx(2 * plain)
    failed[0] = True
    assert score(goals, signals, failed) == pytest.approx(2.2 * 99)


@pytest.mark.long
def test_tuning_picks_the_way_to_roll_unless_it_is_given():
    name = "mars-aerocapture-realistic"
    table = released(name)
    left_open = load_scenario(name, {"bank": {}})
    assert left_open.settings["bank"]["reverse_through"] == "shortest"
    assert case_of(load_scenario(name)).rivals(table).modes == {}

    def tail(way):
        rolled = left_open.with_settings({"bank.reverse_through": way})
        return rolled.compare(table, 128)[PREDICTOR].results.tail_mean("delta_v_m_s", 0.9).value

    tails = {way: tail(way) for way in ("lift-up", "lift-down", "shortest")}
    tuned = left_open.tuned(table, trials=256, evaluations=1)
    assert tails[tuned.settings["bank"]["reverse_through"]] < min(tails.values()) + 1
    assert max(tails.values()) > min(tails.values()) + 5
    assert tuned.simulate(table, 8).notes == []  # the table does not depend on it


@pytest.mark.long
def test_tuning_mends_a_poor_entry_angle_within_its_evaluations(monkeypatch):
    table = released("mars-aerocapture")
    steep = np.degrees(table.entry_state[2]) - 0.8
    poor = load_scenario("mars-aerocapture", {"baseline.entry_flight_path_angle_deg": steep})
    runs = []
    real = _Scorer.__call__
    monkeypatch.setattr(_Scorer, "__call__", lambda *given: runs.append(real(*given)) or runs[-1])
    tuned = poor.tuned(table, trials=256, evaluations=35)
    assert len(runs) == 35
    assert min(runs) < runs[0]
    assert tuned.settings["baseline"]["entry_flight_path_angle_deg"] > steep + 0.25
