"""What is chosen for a scenario that leaves it open."""

import numpy as np
import pytest

from aerosteer import DesignError
from aerosteer.scenario import load_scenario
from aerosteer.scenario.internal import case_of
from aerosteer.sim.internal import Simulator, Stream
from support import ROOT, released

MISSIONS = ROOT / "ground" / "examples" / "missions"
LANDER = MISSIONS / "mars-heavy-lander.toml"
ORBITER = MISSIONS / "uranus-orbiter.toml"


@pytest.mark.parametrize("path", sorted(MISSIONS.glob("*.toml")), ids=lambda path: path.stem)
def test_the_time_limit_leaves_room_for_a_slow_flight(path):
    scenario = load_scenario(path)
    assert 3 * scenario.problem.knots[-1] < scenario.settings["simulation"]["time_limit_s"]


def test_a_given_key_wins_and_a_scenario_with_knots_keeps_the_first_defaults():
    given = {"simulation.time_limit_s": 2000, "baseline.objective": "apoapsis"}
    assert load_scenario(ORBITER).settings["simulation"]["time_limit_s"] > 2000
    for settings in (given, {"guidance.knots_s": [0, 300, 700]}):
        chosen = load_scenario(ORBITER, settings).settings
        assert chosen["simulation"]["time_limit_s"] == 2000
        assert chosen["baseline"]["objective"] == "apoapsis"


def test_a_steep_entry_gets_a_shorter_step():
    def step(angle):
        scenario = load_scenario(LANDER, {"entry.flight_path_angle_deg": angle})
        return scenario.settings["simulation"]["step_s"]

    assert step(-80) < step(-14) == 1.25


@pytest.mark.parametrize("downrange", [600, 800, 1100])
def test_from_the_chosen_entry_angle_a_moderate_bank_reaches_the_target(downrange):
    case = case_of(load_scenario(LANDER, {"target.downrange_km": downrange, "limits": {}}))
    survey = case.reach().survey()
    assert not survey.obstacles
    assert 0.35 < survey.nominal.cos_bank < 0.85


def test_a_limit_on_the_load_makes_the_chosen_entry_gentler():
    def peak_load(limits):
        case = case_of(load_scenario(LANDER, {"limits": limits}))
        return case.reach().survey().nominal.totals["peak_load_g"]

    free = peak_load({})
    assert peak_load({"max_load_g": float(free)}) < 0.97 * free


def test_a_time_limit_that_is_too_short_is_named():
    with pytest.raises(DesignError, match=r"simulation\.time_limit_s: the pass .* takes 6\d\d s"):
        _ = load_scenario(ORBITER, {"simulation.time_limit_s": 300}).problem


def test_the_listed_choices_give_the_same_law_when_they_are_stated():
    name = "mars-entry-realistic"
    table = released(name)
    chosen = case_of(load_scenario(name)).explain(table).chosen
    assert {"guidance.start_drag_m_s2", "guidance.target_scale"} <= chosen.keys()
    stated = case_of(load_scenario(name, chosen))
    assert stated.explain(table).chosen == {}
    first = stated.design_task.training(None).table
    assert first.times == pytest.approx(table.times)
    np.testing.assert_allclose(first.front_end.measurements, table.front_end.measurements)


def test_a_downrange_error_stays_along_the_entrys_track_as_the_vehicle_turns():
    table = released("mars-entry-realistic")
    settings = {"navigation": {"white_downrange_m": 1000}, "clock": {}}
    truth = case_of(load_scenario("mars-entry-realistic", settings)).truth(table)
    simulator = Simulator(truth, table)
    draws = simulator.dispersions.block(0, Stream.REPORT, 0).take(np.arange(8))
    record = simulator.fly(simulator.table_law(table.for_flight(), 8), draws, history=True).record
    noisy = simulator.given(record, draws)[:170, :3]
    quiet = simulator.given(record, draws._replace(errors=0 * draws.errors))[:170, :3]
    normal = np.cross(table.front_end.entry_position, table.front_end.entry_velocity)
    errors = np.moveaxis(noisy - quiet, 1, 2)
    assert np.std(np.linalg.norm(errors, axis=2)) > 500
    assert np.abs(errors @ normal).max() < 1e-3 * np.linalg.norm(normal)
