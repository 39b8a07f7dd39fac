"""The report's short comparison and its map, against the commands that do the same at length."""

import re

import numpy as np
import pytest

from aerosteer.report._envelope import envelope_text
from aerosteer.report._usual import comparison
from aerosteer.scenario import load_scenario
from aerosteer.scenario.internal import case_of
from aerosteer.studies import _beside_usual
from aerosteer.studies.internal import beside_usual, envelope
from support import ROOT, released

DENSITY = "offsets.density_percent"
ANGLE = "offsets.entry_flight_path_angle_deg"


@pytest.mark.parametrize(
    ("name", "own_percent"),
    [("mars-aerocapture", 0), pytest.param("mars-entry-realistic", 10, marks=pytest.mark.long)],
)
def test_a_point_of_the_map_is_what_the_offsets_fly(name, own_percent):
    scenario = load_scenario(name, {DENSITY: own_percent})
    table = released(name)
    grid = envelope(case_of(scenario), scenario.simulate(table, 8, seed=3))
    percent = (100 + own_percent) * (1 + grid.densities_percent[4] / 100) - 100
    moved = scenario.with_settings({DENSITY: percent, ANGLE: grid.angles_deg[2]})
    expected = moved.simulate(table, 8, seed=3)
    assert not expected.failed
    for metric, values in expected.values.items():
        assert grid.points[2][4].values[metric] == pytest.approx(values, rel=1e-4, abs=1e-4)
    assert grid.points[3][3].passed
    assert not any(grid.points[row][3].passed for row in (0, -1))  # it reaches past the edges


@pytest.mark.long
def test_with_no_requirement_the_map_says_so_and_still_finds_the_edge():
    name = "mars-entry-realistic"
    scenario = load_scenario(name, {"requirement": {}, "limits": {}, "deploy.min_altitude_km": -1})
    grid = envelope(case_of(scenario), scenario.simulate(released(name), 16))
    assert "No requirement is stated on miss" in envelope_text(grid)
    assert grid.points[0][3].passed
    assert grid.angles_deg[-1] < 3  # the widest grid


def test_the_comparison_is_compares_on_the_first_trials(mars, monkeypatch):
    monkeypatch.setattr(_beside_usual, "_MOST_TRIALS", 12)
    table = released("mars-aerocapture")
    flown = mars.simulate(table, 20, seed=5)
    both = beside_usual(case_of(mars), flown)
    expected = mars.compare(table, 12, seed=5)
    for results, name in ((both.table, "table"), (both.usual, both.name)):
        wanted = expected[name].results.values["delta_v_m_s"]
        assert np.array_equal(results.values["delta_v_m_s"], wanted)
    assert both.minus_table == expected[both.name].minus_table
    assert "less the table's" in str(expected[both.name])

    shown = comparison(case_of(mars), flown, None)
    assert "do not show which is better" in shown.finding
    assert "12 trials, the first of the 20" in shown.finding
    assert "settings under [baseline]" in shown.notes[0]


def test_a_law_at_its_defaults_is_said_to_be_untuned(tmp_path):
    text = (ROOT / "ground/aerosteer/scenario/bundled/mars-entry.toml").read_text(encoding="utf-8")
    (tmp_path / "s.toml").write_text(re.sub(r"\[baseline\]\n(.+\n)+", "", text), encoding="utf-8")
    scenario = load_scenario(tmp_path / "s.toml")
    shown = comparison(case_of(scenario), scenario.simulate(released("mars-entry"), 4), None)
    assert "at its default settings" in shown.notes[0]
    assert "--tune" in shown.notes[0]
