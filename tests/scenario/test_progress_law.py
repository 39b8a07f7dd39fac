"""Scenarios and the progress law, and every 3-DOF table's way through the flight front end."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aerosteer import DesignError, InputError
from aerosteer.scenario import load_scenario
from aerosteer.scenario.internal import case_of
from aerosteer.sim.internal import Simulator, Stream
from aerosteer.studies import _design
from aerosteer.table import GuidanceTable
from aerosteer.table.internal import TRACEABLE, Navigated
from aerosteer_flight import BankGuidance, Flags
from support import released

PLANAR = """
mission = "aerocapture"
planet = { name = "mars" }
vehicle = { ballistic_coefficient_kg_m2 = 120, lift_to_drag = 0.25 }
entry = { altitude_km = 125, speed_m_s = 6000 }
target = { apoapsis_altitude_km = 10000, periapsis_altitude_km = 400 }
navigation = { white_radius_m = 100, white_speed_m_s = 0.5, white_flight_path_angle_mrad = 0.2 }
dispersions = { density_bias_percent = 10, entry_flight_path_angle_deg = 0.1 }
density_drift = { sigma_percent = 5, correlation_time_s = 100 }
training = { steps = 120, trials = 64 }
"""


@pytest.fixture
def planar(tmp_path):
    path = tmp_path / "planar.toml"
    path.write_text(PLANAR)
    return path


@pytest.mark.long
def test_a_scenario_without_knots_gets_a_progress_law_that_steers(planar, cli):
    status, printed, errors = cli("design", planar, "-o", "planar.agt", "--json")
    assert status == 0, errors
    assert json.loads(printed)["training"]["steps"] == 120
    assert sorted(path.name for path in Path().iterdir()) == ["planar.agt", "planar.toml"]
    table = GuidanceTable.load("planar.agt")
    assert table.progress.rule.start_state == list(table.states).index("drag")

    study = load_scenario(planar).study(table, 256)
    flown = study.closed_loop.metrics["delta_v_m_s"]
    assert study.closed_loop.failed == 0
    assert study.closed_loop.notes == []
    assert flown.p50 < 1.3 * np.median(study.perfect_knowledge["delta_v_m_s"])
    assert flown.p50 < 0.5 * study.open_loop.metrics["delta_v_m_s"].p50

    # The design chose its own entry angle, and the front end holds it.
    solved = load_scenario(planar).problem.initial_mean[2]
    position, velocity = table.front_end.entry_position, table.front_end.entry_velocity
    sine = position @ velocity / np.linalg.norm(position) / np.linalg.norm(velocity)
    assert np.arcsin(sine) == pytest.approx(table.plan.entry_state[2])
    assert table.plan.entry_state[2] != pytest.approx(solved, abs=1e-5)


@pytest.mark.long
def test_training_goes_on_without_the_convex_stage(planar, cli, monkeypatch):
    def fails(*arguments, **options):
        raise DesignError("no solver finished")

    monkeypatch.setattr(_design, "solve_convex", fails)
    status, printed, errors = cli("design", planar, "--set", "training.steps=10", "--json")
    assert status == 0, errors
    summary = json.loads(printed)
    assert summary["cost"] is None
    assert "as the convex stage failed: no solver finished." in summary["notes"][-1]


def test_which_law_a_scenario_gets():
    def is_trained(name, settings):
        return case_of(load_scenario(name, settings)).design_task.training is not None

    assert not is_trained("mars-aerocapture", {})
    assert is_trained("mars-aerocapture", {"guidance.law": "Progress"})
    assert is_trained("mars-entry-realistic", {})
    knots = load_scenario("mars-entry").settings["guidance"]["knots_s"]
    assert not is_trained("mars-entry-realistic", {"guidance.knots_s": knots})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"guidance.law": "paper"}, "knots_s is missing"),
        ({"guidance.rows": 4, "guidance.history": 4}, "history must be less than rows"),
        ({"guidance.rows": 4, "guidance.memories": 4}, "memories must be less than rows"),
        ({"guidance.measurements": ["altitude", "drug"]}, "the nearest is drag"),
        ({"guidance.measurements": ["altitude", "drag"]}, "must include 'energy'"),
        ({"guidance.start_drag_m_s2": 100}, "half of the nominal flight's peak drag"),
        ({"training.trials": 100}, "training.trials"),
    ],
)
def test_bad_keys_are_refused_before_any_long_work(planar, settings, message):
    with pytest.raises(InputError, match=message):
        _ = load_scenario(planar, settings).problem


def test_keys_of_the_other_law_are_remarked_on(convex_table):
    case = case_of(load_scenario("mars-aerocapture", {"guidance.hinges": 3, "training.steps": 50}))
    note = "These have no effect on the paper's law: guidance.hinges, training.steps."
    assert note in case.explain(convex_table).design_notes


def test_a_table_for_the_other_model_is_refused(planar):
    with pytest.raises(InputError, match="the table is for the 3dof model"):
        load_scenario(planar).simulate(released("mars-aerocapture-realistic"), 8)


@pytest.mark.parametrize("name", ["mars-aerocapture-3dof", "mars-entry"])
def test_the_front_end_flies_the_papers_law_as_the_states_and_the_corridor_do(name):
    table = released(name)
    scenario = load_scenario(name, {"navigation.scale": 0})
    through = scenario.simulate(table, 128).values
    around = scenario.simulate(replace(table, front_end=None, test_calls=None), 128).values
    for metric in (next(iter(through)), "total_roll_deg"):
        assert through[metric] == pytest.approx(around[metric], rel=1e-4)


def given_in_flight(scenario, table, for_other_laws=False):
    """What a law is given in the first trials, which all fly `table`, (calls, -, trials)."""
    case = case_of(scenario)
    simulator = Simulator(case.truth(table), table)
    draws = simulator.dispersions.block(0, Stream.REPORT, 0).take(np.arange(8))
    record = simulator.fly(simulator.table_law(table.for_flight(), 8), draws, history=True).record
    if for_other_laws:
        simulator = case.rivals(table).simulator(table)
        draws = simulator.dispersions.block(0, Stream.REPORT, 0).take(np.arange(8))
    return simulator, simulator.given(record, draws)


def test_the_table_and_the_usual_law_meet_the_same_navigation_errors():
    scenario = load_scenario("mars-sample-return")
    table = released("mars-sample-return")
    simulator, vectors = given_in_flight(scenario, table)
    rival, channels = given_in_flight(scenario, table, for_other_laws=True)
    times = simulator.schedule.times[simulator.schedule.call_steps][:300, None]
    navigated = Navigated(table.front_end, times, vectors[:300].swapaxes(0, 1), TRACEABLE)
    tolerances = {"radius": 0.1, "speed": 1e-3, "flight_path_angle": 1e-7, "drag": 1e-2}
    for name, tolerance in tolerances.items():
        theirs = channels[:300, rival.truth.channels.index(name)]
        assert getattr(navigated, name) == pytest.approx(theirs, abs=tolerance)
    assert np.std(navigated.radius[0]) > 300


def test_a_lost_sample_holds_the_bank_for_one_call():
    scenario = load_scenario("mars-entry-realistic", {"navigation.lost_knot": 5})
    table = released("mars-entry-realistic")
    simulator, vectors = given_in_flight(scenario, table)
    guidance = BankGuidance(table.for_flight())
    times = simulator.schedule.times[simulator.schedule.call_steps]
    commands = [
        guidance.update(t, *np.split(v, 3))
        for t, v in zip(times[:150], vectors[:, :, 0], strict=False)
    ]
    (lost,) = [i for i, command in enumerate(commands) if Flags.BAD_SAMPLE in command.flags]
    assert abs(times[lost] - table.plan.times[5]) <= 2
    assert commands[lost - 1].bank == commands[lost].bank != commands[lost + 1].bank
    assert scenario.simulate(table, 64).failed == 0
