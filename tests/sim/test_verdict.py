"""A pass is earned, and says how strong its evidence is."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from aerosteer.scenario import load_scenario
from aerosteer.sim import simulate
from aerosteer.steering import Chance, Navigation
from support import ROOT, released, scalar, write_ensemble


def below(limit, risk):
    """x is normal about 1, with σ = 1."""
    chance = Chance.on_state("low", [1], limit, risk=risk)
    return scalar(lambda x, u, psi: [0.0], initial_covariance=1.0, constraints=[chance])


def test_with_no_violation_the_trials_needed_have_a_closed_form():
    needed = math.ceil(math.log(0.025) / math.log(1 - 0.01))
    few, enough = (simulate(*below(100, 0.01), trials) for trials in (needed - 1, needed))
    assert (few.passed, few.evidence) == (True, "inconclusive")
    assert few.constraints[0].trials_needed == needed
    assert enough.to_json()["evidence"] == "shown"


def test_the_trials_needed_grow_as_the_rate_nears_its_limit():
    (result,) = simulate(*below(1 + stats.norm.isf(0.09), 0.1), 1000).constraints
    rate = result.measured
    assert (result.holds, result.shown) == (True, False)
    normal = 1.96**2 * rate * (1 - rate) / (0.1 - rate) ** 2
    assert result.trials_needed == pytest.approx(normal, rel=0.2)
    (result,) = simulate(*below(1 + stats.norm.isf(0.2), 0.1), 1000).constraints
    assert (result.holds, result.trials_needed) == (False, None)


def test_failed_trials_are_counted_apart_from_saturation():
    problem, table = scalar(
        lambda x, u, psi: [0.0],
        initial_covariance=1.0,
        navigation=Navigation(0.0),
        failures={"negative": lambda x, u, psi: x < 0},
        constraints=[Chance("saturation", lambda x, u, psi: u, lower=-1, upper=1, risk=0.01)],
    )
    calm = simulate(problem, table, 5000)
    assert calm.constraints[0].measured == 0
    assert calm.reasons == [f"{calm.failed} of the trials failed ({calm.failed} negative)."]
    assert calm.evidence == "inconclusive"
    (busy,) = simulate(problem, replace(table, gains=np.full((1, 1), 0.5)), 5000).constraints
    assert busy.measured == pytest.approx(2 * stats.norm.sf(2), abs=0.008)
    assert busy.in_failed_trials == pytest.approx(stats.norm.sf(2), abs=0.006)


def test_a_wide_miss_fails_the_requirement(cli):
    command = "simulate", "mars-entry", ROOT / "tables/mars-entry.agt", "-n", 64, "--check"
    status, out, _ = cli(*command, "--set", "target.downrange_km=550")
    assert status == 1
    assert "The requirement, miss at most 3 km, is not met." in out
    assert "target.downrange_km (600 in the design, 550 here)" in out
    status, out, _ = cli(*command)
    assert status == 0
    assert "Evidence: inconclusive. At the measured rates it would take 368 trials." in out


def test_the_verdict_says_when_there_is_no_requirement(cli):
    command = "simulate", "double-integrator", ROOT / "tables/double-integrator.agt", "-n", 300
    assert "No requirement is stated on cost." in cli(*command)[1]
    summary = json.loads(cli(*command, "--json", "--set", "requirement.max_cost=1e-5")[1])
    costs = load_scenario("double-integrator").simulate(released("double-integrator"), 300).values
    assert summary["requirement"]["measured"] == np.mean(costs["cost"] > 1e-5)
    assert (summary["verdict"], summary["evidence"]) == ("fail", "inconclusive")


def test_repeating_a_few_profiles_shows_nothing(tmp_path):
    loose = {"guidance.saturation_risk": 0.05, "requirement.risk": 0.05}
    table = released("mars-aerocapture")
    for profiles, evidence in ((12, "inconclusive"), (200, "shown")):
        air = write_ensemble(tmp_path / str(profiles), profiles)
        results = load_scenario("mars-aerocapture", loose, atmosphere=air).simulate(table, 1000)
        assert (results.passed, results.evidence) == (True, evidence)
