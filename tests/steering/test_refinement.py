from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from aerosteer.fields import Field, SquaredExponential
from aerosteer.problem._problem import model_of
from aerosteer.scenario import Scenario, load_scenario
from aerosteer.scenario.internal import case_of
from aerosteer.sim._adjoint import Adjoint
from aerosteer.sim._dispersions import Stream
from aerosteer.sim._simulator import Simulator
from aerosteer.sim._truth import Truth
from aerosteer.steering import (
    Chance,
    Event,
    Measurement,
    Navigation,
    Percentile,
    Problem,
    Quadratic,
    Refinement,
    solve,
)
from aerosteer.steering.refinement._losses import Cliff
from aerosteer.steering.refinement._refinement import refine_table
from aerosteer.steering.refinement._round import Round
from aerosteer.steering.refinement._scales import flown_scales
from aerosteer.steering.refinement._trials import Trials
from aerosteer.studies import halves_for_design
from support import reference, released

# Some trials stop on the event before the last knot and some after it, and the controls saturate.
GLIDER = Problem(
    states={"x": "", "y": "", "v": ""},
    controls={"a": "", "b": ""},
    dynamics=lambda x, u, psi: [1 + 0.3 * np.sin(x[1]) + u[1], x[2], u[0] - x[1] ** 3 + psi[0]],
    fields={"wind": Field(SquaredExponential(0.2, 1.0), over=lambda x: x[:2])},
    knots=[0, 0.5, 1.2, 1.9, 2],
    initial_mean=[0, 0.3, 0],
    initial_covariance=0.01,
    process_noise=1e-3,
    navigation=Navigation(0.02, 0.01),
    control_limits=(-0.15, 0.15),
    costs=[
        Quadratic(state=0.3, control=1, nominal_control=1),
        Percentile(lambda x, u, psi: x[1] + u[0]),
    ],
    constraints=[
        Chance("c", lambda x, u, psi: x[1] * psi[0] + u[0], lower=-0.6, upper=0.6, risk=0.02)
    ],
    terminal_mean={"v": 0},
    terminal_covariance=0.2,
    events=[Event("end", lambda x, u, psi: 2.1 - x[0] - 0.1 * u[1])],
    time_limit=6,
    max_step=0.05,
)


def training_truth(scenario):
    return case_of(scenario).design_task.truth


def difference(one, z, direction, step):
    ahead, behind = (one.evaluate(z + sign * step * direction)[0] for sign in (1, -1))
    return (ahead - behind) / (2 * step)


def assert_gradients_match(truth, table, multipliers, cliffs=None):
    simulator = Simulator(truth, table)
    scales = flown_scales(simulator)
    random = np.random.default_rng(0)
    with ThreadPoolExecutor(2) as pool:
        trials = Trials.drawn(simulator, pool, Stream.TRAINING, 0, range(2))
        one = Round(
            simulator.goals, scales, Adjoint(simulator), trials, table, multipliers, cliffs or {}
        )
        z = 0.05 * random.normal(size=one.coordinates.size)
        slope = one.evaluate(z)[1]
        for direction in random.normal(size=(4, len(z))):
            # A difference is spoilt if a trial saturates, or changes rank, within its step.
            differences = (difference(one, z, direction, step) for step in (1e-4, 1e-5, 1e-6))
            assert pytest.approx(slope @ direction, rel=1e-5) in differences


def test_gradients_agree_with_differences_on_the_aerocapture(mars, convex_table):
    assert_gradients_match(training_truth(mars), convex_table, 5.0)


def test_gradients_agree_with_differences_through_events_and_saturation():
    table = solve(GLIDER, refine=False, iterations=4).table
    flights = Simulator(Truth(GLIDER), table)
    assert flights.prediction.sigma[:-1, 3].max() > 0.1
    signal = model_of(GLIDER).goals.tails[0].signals.start
    edge = flights.prediction.mean[-1, signal] + flights.prediction.sigma[-1, signal]
    assert_gradients_match(Truth(GLIDER), table, 5.0)
    assert_gradients_match(Truth(GLIDER), table, 5.0, {signal: Cliff(edge, width=0.05)})


def test_gradients_agree_with_differences_through_measurements():
    measurements = {
        "range": Measurement(lambda x, u, psi: np.hypot(x[0] + 1, x[1]), white=0.02),
        "sensed": Measurement(lambda x, u, psi: np.sin(u[0]) - x[1] ** 3 + psi[0], white=0.02),
    }
    problem = replace(
        GLIDER, navigation=Navigation(), measurements=measurements, terminal_covariance=None
    )
    assert_gradients_match(Truth(problem), solve(problem, refine=False, iterations=2).table, 5.0)


@pytest.mark.parametrize("name", ["mars-aerocapture-3dof", "mars-entry"])
def test_gradients_agree_with_differences_on_the_full_model(name):
    assert_gradients_match(training_truth(load_scenario(name)), released(name), 0.1)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("mars-aerocapture-realistic", "mars-aerocapture-3dof"),
        ("mars-entry-realistic", "mars-entry"),
    ],
)
@pytest.mark.long
def test_gradients_agree_with_differences_in_the_realistic_world(name, table):
    knots = released(table).times.tolist()
    scenario = load_scenario(name, {"limits.max_heat_load_j_cm2": 3000, "guidance.knots_s": knots})
    assert_gradients_match(training_truth(scenario), released(table), 0.1)


def test_the_refined_aerocapture_keeps_its_promises(mars, refined):
    results = mars.simulate(refined.table, 20_000)
    assert results.passed
    assert max(c.measured for c in results.constraints) <= 0.0027
    perfect = mars.study(refined.table, 1000).perfect_knowledge["delta_v_m_s"]
    assert np.quantile(perfect, 0.99) < results.metrics["delta_v_m_s"].p99 <= 283


def test_the_refined_nominal_is_its_own_flight(refined):
    quiet = load_scenario(
        "mars-aerocapture", {"density_field.max_sigma_percent": 0, "navigation": {}}
    )
    flown = quiet.simulate(refined.table, 1).state_mean
    np.testing.assert_allclose(flown, refined.table.nominal_states, rtol=1e-6)


@pytest.mark.long
def test_the_refined_double_integrator_holds_its_corridor():
    scenario = load_scenario("double-integrator")
    assert scenario.simulate(scenario.design().table, 200_000).passed


@pytest.mark.long
def test_designed_on_half_of_the_real_profiles_and_flown_on_the_rest():
    whole = load_scenario("mars-aerocapture", atmosphere=reference("atmospheres/cpeg-mars"))
    design, truth = map(
        Scenario, halves_for_design(case_of(whole).changed({"refinement.rounds": 2}))
    )
    results = truth.simulate(design.design().table)
    assert (results.trials, results.failed) == (500, 0)
    assert results.metrics["delta_v_m_s"].p99 <= 284


def test_a_worse_table_is_never_returned(mars, refined, monkeypatch):
    def spoil(self, evaluations):
        return replace(refined.table, gains=0.5 * refined.table.gains), np.zeros(14)

    monkeypatch.setattr(Round, "descend", spoil)
    table, outcome = refine_table(training_truth(mars), refined.table, Refinement(trials=512))
    assert table is refined.table
    assert outcome.after == outcome.before


def test_the_table_does_not_depend_on_the_threads(monkeypatch):
    tables = []
    for threads in ("1", "3"):
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        quick = {"refinement.trials": 2048, "refinement.rounds": 1}
        solution = load_scenario("mars-aerocapture", quick).design()
        assert solution.refinement.after < solution.refinement.before
        tables.append(bytes(solution.table))
    assert tables[0] == tables[1]


def test_training_validation_and_reported_trials_are_separate(mars, convex_table):
    dispersions = Simulator(Truth(mars.problem), convex_table).dispersions
    draws = np.concatenate([dispersions.block(0, stream, 0).errors.ravel() for stream in Stream])
    assert len(np.unique(draws)) == len(draws)
