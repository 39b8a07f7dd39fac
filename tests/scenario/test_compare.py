import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aerosteer import DesignError, InputError
from aerosteer.scenario import load_scenario
from aerosteer.sim._simulator import Simulator
from aerosteer_flight import Guidance
from support import ROOT, released


class TheTableAgain:
    def __init__(self, table):
        self.table, self.guidance = table.for_flight(), None

    def __call__(self, t, x, sensed):
        self.guidance = self.guidance or Guidance(self.table)
        return self.guidance.update(t, x).u


def test_a_users_law_gets_the_same_trials_and_lateral_logic():
    table = replace(released("mars-entry"), front_end=None, test_calls=None)  # on the same inputs
    runs = load_scenario("mars-entry").compare(table, 12, laws={"mine": TheTableAgain(table)})
    assert list(runs) == ["table", "open-loop", "apollo", "mine"]
    np.testing.assert_equal(runs["mine"].results.values, runs["table"].results.values)
    assert (
        runs["apollo"].results.metrics["miss_km"].p99
        < 2
        < runs["open-loop"].results.metrics["miss_km"].p50
    )


@pytest.mark.parametrize(
    ("name", "law", "metric", "best", "tolerance"),
    [
        ("mars-aerocapture", "predictor-corrector", "delta_v_m_s", 278.1, 2),
        ("mars-aerocapture-3dof", "predictor-corrector", "delta_v_m_s", 280, 4),
        ("mars-entry", "apollo", "miss_km", 0, 1),
    ],
)
def test_a_baseline_learns_an_atmosphere_that_it_was_not_told_of(
    name, law, metric, best, tolerance
):
    calm = {"navigation": {}, "dispersions": {}, "density_field.max_sigma_percent": 0}
    if law == "predictor-corrector":
        calm["baseline.apoapsis_bias_percent"] = 0  # a margin against what is now absent
    scenario = load_scenario(name, calm | {"offsets.density_percent": -12})
    run = scenario.compare(released(name), 1)[law]
    assert run.results.metrics[metric].mean == pytest.approx(best, abs=tolerance)
    assert run.seconds_per_call > 0


def test_tuning_mends_a_poor_baseline():
    table, poor = released("mars-entry"), load_scenario("mars-entry", {"baseline.range_bias_km": 3})
    tuned = poor.tuned(table, trials=256, evaluations=30)
    before, after = (
        s.compare(table, 256)["apollo"].results.metrics["miss_km"].p50 for s in (poor, tuned)
    )
    assert after < before / 2


def test_tuning_flies_none_of_the_trials_that_are_reported(monkeypatch):
    scenario, table = load_scenario("mars-entry"), released("mars-entry")
    reported = scenario.trajectories(table, range(256)).states[:, 0, 1]
    entry_speeds = []
    fly = Simulator.fly

    def fly_and_record(simulator, law, draws, **options):
        entry_speeds.extend(draws.start[1])
        return fly(simulator, law, draws, **options)

    monkeypatch.setattr(Simulator, "fly", fly_and_record)
    scenario.tuned(table, trials=256, evaluations=1)
    assert len(set(entry_speeds)) >= 256
    assert np.abs(np.subtract.outer(reported, entry_speeds)).min() > 1e-8


def test_a_users_law_that_fails_is_reported(mars, convex_table):
    with pytest.raises(InputError, match="must return 1 numbers"):
        mars.compare(convex_table, 1, laws={"bad": lambda t, x, sensed: "up"})
    with pytest.raises(ZeroDivisionError):
        mars.compare(convex_table, 1, laws={"bad": lambda t, x, sensed: 1 / 0})


def test_the_command(cli):
    Path("law.py").write_text("def steady(t, x, sensed):\n    return 0.0\n")
    command = "compare", "mars-aerocapture", ROOT / "tables/mars-aerocapture.agt", "-n", 20
    laws = json.loads(cli(*command, "--law", "law.py:steady", "--json")[1])["laws"]
    assert list(laws) == ["table", "open-loop", "predictor-corrector", "steady"]
    assert all(
        law.keys() >= {"trials", "failed", "verdict", "metrics", "constraints"}
        for law in laws.values()
    )
    assert "µs a call" in cli(*command)[1]
    Path("law.py").write_text("def steady(t, x, sensed):\n    return 1 / t\n")
    assert "law.py: line 2: ZeroDivisionError" in cli(*command, "--law", "law.py:steady")[2]


@pytest.mark.long
def test_an_entry_design_improves_with_refinement():
    few = {"guidance.knots_s": [0, 55, 70, 85, 100, 115, 130, 150, 170, 200]}
    scenario = load_scenario("mars-entry", few | {"refinement": {"trials": 1024, "rounds": 2}})
    solution = scenario.design()
    assert solution.refinement.after < solution.refinement.before
    assert scenario.simulate(solution.table, 1000).metrics["miss_km"].p50 < 3


def test_an_entry_target_out_of_reach():
    with pytest.raises(DesignError, match=r"can deploy from \d+ to \d+ km"):
        load_scenario("mars-entry", {"target.downrange_km": 1500}).design()
