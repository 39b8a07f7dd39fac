"""The aerocapture baseline: its corrector, its estimate of the air, and its flights."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aerosteer.missions.aerocapture import _air_estimate as air
from aerosteer.missions.aerocapture._corrector import least_delta_v, outcome_at
from aerosteer.missions.aerocapture._predicted_pass import Outcome
from aerosteer.scenario import load_scenario
from aerosteer.scenario._scenario import case_of
from aerosteer.sim.internal import MonteCarlo
from aerosteer.studies._usual_flights import UsualFlights
from support import released

CONTROLS = np.array([-1, -0.5, -0.2, -0.1, 0.1, 0.3, 0.6, 1])
CALM = {"navigation": {}, "dispersions": {}}
SHARES = st.floats(-1.5, 1.5)
SLOPES = st.floats(1, 100)


def rows(**outcomes):
    values = dict.fromkeys(Outcome._fields, 0.0) | outcomes
    return np.array([np.broadcast_to(row, CONTROLS.shape) for row in values.values()], dtype=float)


def flown(name, table, trials, settings):
    """The baseline's results, without flying the table."""
    case = case_of(load_scenario(name, settings))
    rivals = case.rivals(table)
    keys = case.settings.model_dump()["baseline"]
    usual = UsualFlights(rivals.usual_law(), rivals, rivals.simulator(table), keys)
    return MonteCarlo(usual.simulator, 3, usual.runtime).results(trials, 1, None)


@pytest.fixture(scope="module")
def sample_return():
    return released("mars-sample-return")


@given(SHARES, SHARES, SLOPES, SLOPES, SLOPES)
def test_the_least_delta_v_is_that_of_a_fine_search(apsis, plane, first, second, third):
    def burns(control):
        return {
            "at_apoapsis": 200 + first * control,
            "at_periapsis": second * (control - apsis),
            "plane_change": third * (plane - control),
        }

    def total(control):
        return sum(abs(burn) for burn in burns(control).values())

    outcomes = rows(**burns(CONTROLS))
    found = least_delta_v(CONTROLS, outcomes)
    assert total(found) <= total(np.linspace(-1, 1, 2001)).min() + 1e-9
    assert outcome_at(CONTROLS, outcomes, found)[0] == pytest.approx(total(found))


def test_a_lost_pass_is_never_chosen_for_being_cheap():
    cheap = 100 + CONTROLS
    assert least_delta_v(CONTROLS, rows(at_apoapsis=cheap, is_lost=CONTROLS < 0)) == 0.1
    assert least_delta_v(CONTROLS, rows(at_apoapsis=cheap, is_lost=1)) == 1


def test_the_estimate_sees_through_the_accelerometers_bias_and_noise():
    estimate = np.zeros(1, air.ESTIMATE)[0]
    estimate["filter_time_s"] = 5
    estimate["noise_variance"] = 0.02**2
    estimate["stated_bias_variance"] = 0.1**2
    air.reset_estimate(estimate)
    random = np.random.default_rng(0)
    for modelled in 20 * np.exp(-(np.linspace(-3.5, 2, 300) ** 2)):  # it ends at 0.37 m/s²
        drag = 0.6 * modelled + 0.25 + random.normal(0, 0.02)
        lift = 0.66 * 0.3 * modelled + random.normal(0, 0.02)
        if air.is_sensible(estimate, drag, 0.02):
            air.update_ratios(estimate, (drag, lift), (modelled, 0.3 * modelled), 1.0)
        else:
            air.calibrate(estimate, drag, modelled)
    assert estimate["bias"] == pytest.approx(0.25, abs=0.015)
    assert estimate["drag_ratio"] == pytest.approx(0.6, rel=0.03)
    assert estimate["lift_ratio"] / estimate["drag_ratio"] == pytest.approx(1.1, rel=0.005)


def test_it_matches_the_published_fnpag_on_sample_return(sample_return):
    results = flown("mars-sample-return", sample_return, 64, {})
    delta_v = np.sort(results.values["delta_v_m_s"])
    assert delta_v.mean() < 124.3
    assert delta_v[-3:].mean() < 144.0
    assert np.median(results.values["plane_error_deg"]) < 0.06  # navigation knows it to about 0.04°


@pytest.mark.parametrize("density_percent", [-45, 45])
def test_it_hits_a_two_body_orbit_over_an_ellipsoid_with_tables(sample_return, density_percent):
    settings = {
        **CALM,
        "density_drift.sigma_percent": 1e-6,
        "offsets.density_percent": density_percent,
        "vehicle": {"mass_kg": 1089, "area_m2": 14.7},
        "aerodynamics": {
            "speeds_m_s": [3300, 5000],
            "drag_coefficient": [1.5, 1.22],
            "lift_to_drag": [0.25, 0.33],
        },
        "baseline": {"objective": "apoapsis", "reversals": "predicted", "reversal_gain_m_s": 0.1},
    }
    values = flown("mars-sample-return", sample_return, 1, settings).values
    assert values["apoapsis_error_km"] < 1
    assert values["plane_error_deg"] < 0.02


def test_the_least_delta_v_costs_less_than_the_apoapsis_does(sample_return):
    means = [
        flown("mars-sample-return", sample_return, 32, {"baseline.objective": objective})
        .values["delta_v_m_s"]
        .mean()
        for objective in ("delta-v", "apoapsis")
    ]
    assert means[0] < means[1]


def test_a_first_bank_that_would_fall_short_is_given_up(sample_return):
    settings = {
        "offsets.entry_flight_path_angle_deg": -0.3,
        "baseline.first_cos_bank": 0.3,
    }
    assert flown("mars-sample-return", sample_return, 8, settings).values["delta_v_m_s"].max() < 200


def test_it_keeps_to_the_tables_limit_with_time_stamps_out_of_order():
    table = released("mars-aerocapture-3dof")
    table = replace(table, limits=np.array([[-0.8], [0.8]]))
    case = case_of(load_scenario("mars-aerocapture-3dof", {"clock.jitter_s": 1}))
    rivals = case.rivals(table)
    simulator = rivals.simulator(table)
    keys = case.settings.model_dump()["baseline"] | {"smoothing_time_s": 0}
    runtime = UsualFlights(rivals.usual_law(), rivals, simulator, keys).runtime(8)
    flights = simulator.fly(runtime, simulator.dispersions.block(0, 0, 0).take(np.arange(8)))
    assert not flights.failed.any()
    assert abs(flights.record.issued[:, 0]).max() == pytest.approx(0.8)


@pytest.mark.parametrize("reversals", ["corridor", "predicted"])
def test_tuning_varies_only_the_lateral_logic_that_is_flown(reversals):
    case = case_of(load_scenario("mars-aerocapture-3dof", {"baseline.reversals": reversals}))
    dials = case.rivals(released("mars-aerocapture-3dof")).dials
    assert ("corridor_scales" in dials) == (reversals == "corridor")
    assert ("reversal_ratio" in dials) == (reversals == "predicted")
