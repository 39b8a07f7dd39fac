"""The new keys work in each command, and in each other's company."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aerosteer import InputError
from aerosteer.scenario import load_scenario
from aerosteer.scenario.internal import case_of
from aerosteer.sim.internal import Simulator, Stream
from aerosteer_flight import Guidance, Status
from support import ROOT, released


@pytest.mark.long
def test_a_realistic_scenario_gives_its_report_and_its_trials(cli):
    table = ROOT / "tables" / "mars-entry.agt"
    outputs = "--trials", "t.csv", "--report", "r.html"
    status, printed, errors = cli("simulate", "mars-entry-realistic", table, "-n", 8, *outputs)
    assert status == 0, errors
    assert "navigated miss, km" in printed
    assert "attitude error about x" in Path("t.csv").read_text()
    assert "deploy mach" in Path("r.html").read_text().lower()


@pytest.mark.parametrize("name", ["mars-aerocapture", "mars-aerocapture-3dof"])
def test_the_predictor_corrector_flies_a_table_over_mach(name):
    settings = {
        "vehicle": {"ballistic_coefficient_kg_m2": 150},
        "aerodynamics": {"mach": [20, 35], "lift_to_drag": [0.24, 0.2]},
    }
    flown = load_scenario(name, settings).compare(released(name), 8)["predictor-corrector"].results
    assert flown.metrics["delta_v_m_s"].p99 < 300


@pytest.mark.parametrize("clock", [{"jitter_s": 0.001}, {"offset_s": 2}])
def test_a_sample_is_lost_by_the_vehicles_own_clock(clock):
    scenario, table = (
        load_scenario("mars-aerocapture", {"clock": clock}),
        released("mars-aerocapture"),
    )
    whole = scenario.simulate(table, 16).values["delta_v_m_s"]
    lost = scenario.with_settings({"navigation.lost_knot": 3}).simulate(table, 16)
    assert np.all(lost.values["delta_v_m_s"] != whole)


def test_the_sample_that_is_lost_is_the_one_that_a_close_knot_takes():
    knots = [0, 0.05, 0.1, 100]
    changes = {"guidance.knots_s": knots, "clock.jitter_s": 0.002, "navigation.lost_knot": 1}
    table = replace(
        released("mars-aerocapture"),
        times=np.array(knots),
        nominal_states=released("mars-aerocapture").nominal_states[:4],
        nominal_controls=np.zeros((3, 1)),
        gains=np.zeros((3, 9)),
        **dict.fromkeys(("predictor", "envelope", "test_samples")),
    )
    case = case_of(load_scenario("mars-aerocapture", changes | {"guidance.rate_hz": 50}))
    simulator = Simulator(case.truth(table), table)
    draws = simulator.dispersions.block(0, Stream.REPORT, 0)
    times = simulator.schedule.times[simulator.schedule.call_steps]
    for trial in range(32):
        guidance = Guidance(table.for_flight())
        stamps = times[:6] + draws.clock[:6, trial]
        samples = table.entry_state + draws.errors[:6, :, trial]
        statuses = [guidance.update(t, x).status for t, x in zip(stamps, samples, strict=True)]
        assert statuses.count(Status.BAD_SAMPLE) == 1


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"density_drift": {"sigma_percent": 1, "correlation_time_s": 1}}, "time_s: is too short"),
        ({"density_path.horizontal_length_km": 1}, "horizontal_length_km.* is too short"),
        ({"density_path": {}, "atmosphere.field": "empirical"}, "needs an atmosphere.field"),
        ({"atmosphere.temperature_unit": "K"}, "atmosphere.file: is missing"),
        (
            {
                "entry_covariance": {"variables": ["speed_m_s"], "matrix": [[1]]},
                "dispersions.uniform": ["entry_speed_m_s"],
            },
            "uniform: cannot name",
        ),
    ],
)
def test_what_cannot_be_flown_as_stated_is_refused(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        load_scenario("mars-aerocapture", settings).simulate(released("mars-aerocapture"), 1)
