"""The preview and the diagnosis, against flights that scipy integrates and against real tables."""

from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.stats import binomtest, norm

from aerosteer.atmosphere import mars_mean
from aerosteer.scenario import load_scenario
from aerosteer.scenario.internal import case_of
from aerosteer.studies import preview
from aerosteer.table import GuidanceTable
from aerosteer.table.internal import planned

TABLES = Path(__file__).parents[2] / "tables"
RADIUS = 3397e3
MU = 42828e9
TOP = RADIUS + 125e3
STILL = {"planet.rotation_rad_s": 0, "planet.j2": 0, "planet.j3": 0}
NO_DENSITY_ERROR = {"density_field.max_sigma_percent": 0}
MEAN = mars_mean()
HEIGHTS = np.linspace(-5e3, 200e3, 4000)
LOG_DENSITY = np.log(MEAN(HEIGHTS))


def density(radius):
    return np.exp(np.interp(radius - RADIUS, HEIGHTS, LOG_DENSITY))


def fly(keys, angle_deg, cos_bank, least_speed):
    """In Cartesian coordinates, until it leaves, lands or has slowed to `least_speed`."""
    vehicle = keys["vehicle"]

    def rates(t, s):
        x, y, vx, vy = s
        r = np.hypot(x, y)
        drag = density(r) * np.hypot(vx, vy) / (2 * vehicle["ballistic_coefficient_kg_m2"])
        lift = drag * vehicle["lift_to_drag"] * cos_bank
        pull = MU / r**3
        return [vx, vy, -pull * x - drag * vx + lift * vy, -pull * y - drag * vy - lift * vx]

    def ends(t, s):
        r = np.hypot(s[0], s[1])
        return min(TOP + 1 - r, r - RADIUS, np.hypot(s[2], s[3]) - least_speed)

    ends.terminal = True
    angle = np.radians(angle_deg)
    start = [TOP, 0, *(keys["entry"]["speed_m_s"] * np.array([np.sin(angle), np.cos(angle)]))]
    return solve_ivp(rates, (0, 3000), start, events=ends, rtol=1e-8, dense_output=True)


def inverse_apoapsis(keys, angle_deg, cos_bank):
    x, y, vx, vy = fly(keys, angle_deg, cos_bank, 2000).y[:, -1]
    energy = (vx**2 + vy**2) / 2 - MU / np.hypot(x, y)
    eccentricity = np.sqrt(1 + 2 * energy * (x * vy - y * vx) ** 2 / MU**2)
    return -2 * energy / (MU * (1 + eccentricity))


def angle_for(keys, cos_bank, inverse):
    return brentq(lambda a: inverse_apoapsis(keys, a, cos_bank) - inverse, -11, -9.5, xtol=1e-4)


def seen(name, settings=None, trials=8):
    return preview(case_of(load_scenario(name, settings)), trials).to_json()


@pytest.fixture(scope="module")
def edges(mars):
    """The angles that reach the target with lift up and lift down, and that only just capture."""
    keys = mars.settings
    target = 1 / (RADIUS + 1e3 * keys["target"]["apoapsis_altitude_km"])
    return angle_for(keys, 1, target), angle_for(keys, -1, target), angle_for(keys, -1, 0)


def test_the_corridor_and_the_nominal_loads_match_scipy(mars, edges):
    keys = mars.settings
    found = seen("mars-aerocapture")
    corridor = found["corridor"]
    assert [corridor["steep_deg"], corridor["shallow_deg"]] == pytest.approx(edges[:2], abs=1e-3)

    nominal = found["nominal"]
    flown = (keys, corridor["entry_angle_deg"], nominal["cos_bank"])
    apoapsis_km = (1 / inverse_apoapsis(*flown) - RADIUS) / 1e3
    assert apoapsis_km == pytest.approx(keys["target"]["apoapsis_altitude_km"], rel=2e-3)
    flight = fly(*flown, 2000)
    times = np.linspace(0, flight.t[-1], 4000)
    x, y, vx, vy = flight.sol(times)
    air, speed, vehicle = density(np.hypot(x, y)), np.hypot(vx, vy), keys["vehicle"]
    pressure = (air * speed**2 / 2).max()
    heat_rate = 1.898e-4 * np.sqrt(air / vehicle["nose_radius_m"]) * speed**3 / 1e4
    force = pressure * np.hypot(1, vehicle["lift_to_drag"])
    expected = {
        "peak_load_g": force / vehicle["ballistic_coefficient_kg_m2"] / 9.80665,
        "peak_dynamic_pressure_kpa": pressure / 1e3,
        "peak_heat_rate_w_cm2": heat_rate.max(),
        "heat_load_j_cm2": np.trapezoid(heat_rate, times),
    }
    assert {key: nominal[key] for key in expected} == pytest.approx(expected, rel=2e-3)


def test_the_shares_are_the_tails_of_the_entry_angle(edges):
    """With no other error, a trial's fate follows from its angle alone."""
    steep, shallow, escaping = edges
    mean, sigma, trials = -10.1, 0.25, 1024
    settings = {
        **NO_DENSITY_ERROR,
        "entry.flight_path_angle_deg": mean,
        "dispersions.entry_flight_path_angle_deg": sigma,
    }
    shares = seen("mars-aerocapture", settings, trials)["under_any_law"]
    below = norm(mean, sigma).cdf
    expected = {
        "lost": 1 - below(escaping),
        "off_target": below(steep) + below(escaping) - below(shallow),
    }
    for name, rate in expected.items():
        test = binomtest(shares[name]["count"], trials, rate)
        assert test.pvalue > 0.01, name
        assert shares[name]["interval"] == pytest.approx(tuple(test.proportion_ci()))


def test_a_limit_on_load_cuts_the_corridor_where_lift_up_meets_it(mars):
    found = seen("mars-aerocapture", {"limits.max_load_g": 1.9})
    flight = fly(mars.settings, found["corridor"]["steep_within_limits_deg"], 1, 2000)
    x, y, vx, vy = flight.sol(np.linspace(0, flight.t[-1], 2000))
    load = density(np.hypot(x, y)) * (vx**2 + vy**2) / 2 / 150 * np.hypot(1, 0.2) / 9.80665
    assert load.max() == pytest.approx(1.9, rel=2e-3)


def test_the_reach_of_an_entry_matches_scipy():
    settings = {**STILL, "target.downrange_km": 900}
    keys = load_scenario("mars-entry", settings).settings
    found = seen("mars-entry", settings)

    def at_deploy(cos_bank):
        x, y, _, _ = fly(keys, -15.5, cos_bank, 450).y[:, -1]
        return RADIUS * np.arctan2(y, x) / 1e3, (np.hypot(x, y) - RADIUS) / 1e3

    lowest = brentq(lambda cos_bank: at_deploy(cos_bank)[1] - 0.01, -0.5, 0.5, xtol=1e-3)
    farthest, height = at_deploy(1)
    assert found["reach"]["downrange_km"] == pytest.approx([at_deploy(lowest)[0], farthest], abs=1)
    assert found["nominal"]["deploy_altitude_km"] == pytest.approx(height, abs=0.1)
    (obstacle,) = found["obstacles"]
    assert float(obstacle.split()[3]) == pytest.approx(900 - farthest, abs=0.5)
    assert "target.downrange_km" in obstacle
    assert found["under_any_law"]["off_target"]["count"] > 4
    assert found["under_any_law"]["lost"]["count"] == 0


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("mars-aerocapture", {"entry.flight_path_angle_deg": -12}, "1.43"),
        ("mars-aerocapture", {"entry.flight_path_angle_deg": -9}, "too shallow"),
        ("mars-aerocapture", {"entry.speed_m_s": 4000}, "raise entry.speed_m_s"),
        ("mars-aerocapture", {"vehicle.ballistic_coefficient_kg_m2": 1e5}, "Lower vehicle."),
        *(
            pytest.param("mars-entry", settings, words, marks=pytest.mark.long)
            for settings, words in [
                ({"target.crossrange_km": 80}, "target.crossrange_km"),
                ({"target.downrange_km": 500}, "too near"),
                ({"entry.flight_path_angle_deg": -5}, "skips out"),
                ({"vehicle.ballistic_coefficient_kg_m2": 2000}, "hits the ground"),
            ]
        ),
    ],
)
def test_a_target_out_of_reach_is_explained(name, settings, words):
    found = seen(name, settings)
    assert not found["within_reach"]
    assert words in found["obstacles"][0]


def test_a_short_time_limit_is_named_and_does_not_narrow_the_corridor(edges):
    short = {"guidance.knots_s": [0, 100, 200], "simulation.time_limit_s": 200}
    found = seen("mars-aerocapture", short)
    assert found["corridor"]["shallow_deg"] == pytest.approx(edges[1], abs=1e-3)
    assert "simulation.time_limit_s" in found["advice"][0]


@pytest.mark.parametrize(
    "name", ["mars-aerocapture", pytest.param("mars-aerocapture-realistic", marks=pytest.mark.long)]
)
def test_no_table_does_what_no_law_could(name):
    scenario = load_scenario(name, {"dispersions.entry_flight_path_angle_deg": 0.3})
    table = GuidanceTable.load(TABLES / f"{name}.agt")
    study = scenario.study(table, 256, threads=1)
    flown = study.closed_loop.values["delta_v_m_s"]
    prospects = case_of(scenario).reach().prospects(planned(table).entry_state, 0, range(256))
    assert prospects.lost.sum() > 5
    assert prospects.off_target.sum() > 5
    assert (flown >= 0.99 * prospects.least_objective).all()
    assert f"no law could have saved {prospects.lost.sum()}:" in study.advice[0]
    assert "entry.flight_path_angle_deg" in study.advice[0]


@pytest.mark.parametrize(
    ("settings", "words", "blames_the_law"),
    [
        ({"simulation.time_limit_s": 400}, "Raise simulation.time_limit_s", False),
        ({"requirement.max_delta_v_m_s": 240}, "more than a law can hope for", False),
        ({"requirement.max_delta_v_m_s": 280}, "none is out of the vehicle's reach", True),
        ({"limits.max_load_g": 1.2}, "Ease the limit, or try a shallower", False),
        ({"limits.max_load_g": 1.7}, "The limit binds", True),
        ({"offsets.entry_flight_path_angle_deg": 1}, "angle_deg = 1, which no design", False),
    ],
)
def test_a_failed_verdict_says_why(mars, settings, words, blames_the_law):
    table = GuidanceTable.load(TABLES / "mars-aerocapture.agt")
    advice = " ".join(mars.with_settings(settings).study(table, 256, threads=1).advice)
    assert words in advice
    assert ("refinement.rounds" in advice) == blames_the_law


def test_a_pass_has_no_advice(mars):
    study = mars.study(GuidanceTable.load(TABLES / "mars-aerocapture.agt"), 256, threads=1)
    assert study.closed_loop.passed
    assert study.advice == []


def test_a_mission_with_no_reach_blames_the_law():
    table = GuidanceTable.load(TABLES / "double-integrator.agt").without_feedback()
    (advice,) = load_scenario("double-integrator").study(table, 512, threads=1).advice
    assert "refinement.rounds" in advice
