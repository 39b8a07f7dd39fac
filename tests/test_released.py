"""What has been released must go on working: the tables, and files of format version 1."""

import hashlib
import json
import math

import pytest

from aerosteer.scenario import load_scenario
from aerosteer.table import GuidanceTable
from aerosteer_flight import Table
from support import ROOT

VERSION_1 = ROOT / "tests" / "version1"
TARGETS = {
    "mars-aerocapture": 283,
    "mars-aerocapture-dispersed": 290,
    "mars-aerocapture-realistic": 299,
    "mars-entry": 1.0,
    "mars-entry-realistic": 2.19,
}
SLOW = "mars-aerocapture-realistic", "mars-entry-realistic", "mars-sample-return"


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(path.stem, marks=pytest.mark.long if path.stem in SLOW else ())
        for path in sorted(ROOT.glob("tables/*.agt"))
    ],
)
def test_a_released_table_flies_its_recorded_figures(name):
    path, scenario = ROOT / "tables" / f"{name}.agt", load_scenario(name)
    record, table = json.loads(path.with_suffix(".json").read_text()), GuidanceTable.load(path)
    assert hashlib.sha256(path.read_bytes()).hexdigest() == record["table_sha256"]
    known = table.test_calls if table.progress else table.test_samples
    assert len(known) >= 3  # which loading has flown
    assert (table.front_end is not None) == (scenario.settings.get("model") == "3dof")
    assert bytes(table) == path.read_bytes()
    results = scenario.simulate(table, record["trials"], seed=record["seed"])
    assert results.passed
    assert results.notes == []  # so it was designed with the bundled settings
    assert (record["verdict"], record["evidence"]) == ("pass", results.evidence)
    for metric, flown in results.metrics.items():
        assert flown.p99 == pytest.approx(record["metrics"][metric]["p99"], rel=1e-3)
    assert next(iter(results.metrics.values())).p99 <= TARGETS.get(name, math.inf)


@pytest.mark.parametrize(
    ("name", "p99"),
    [
        ("double-integrator", 3.66e-5),
        ("mars-aerocapture", 280.8),
        ("mars-aerocapture-dispersed", 281.9),
        ("mars-aerocapture-3dof", 284.4),
        ("mars-entry", 0.859),
    ],
)
def test_a_version_1_table_still_flies_as_it_was_published(name, p99):
    path = VERSION_1 / "tables" / f"{name}.agt"
    table = GuidanceTable.load(path)
    assert bytes(table) == path.read_bytes()
    results = load_scenario(VERSION_1 / f"{name}.toml").simulate(table, 2048)
    lower, upper = next(iter(results.metrics.values())).p99_interval
    assert results.failed == 0
    assert lower <= p99 <= upper


def test_a_version_1_table_with_every_section_opens_whole():
    """Never regenerate the files in tests/version1."""
    data = (VERSION_1 / "every-section.agt").read_bytes()
    table = GuidanceTable.from_flight(Table(data))
    absent = {name for name, value in vars(table).items() if value is None}
    assert absent == {"progress", "plan", "front_end", "test_calls"}  # which came later
    assert bytes(table) == data


@pytest.mark.parametrize("path", sorted(VERSION_1.glob("*.toml")), ids=lambda path: path.stem)
def test_a_version_1_scenario_keeps_its_meaning(path):
    def assert_within(old, new):
        for key, value in old.items():
            if isinstance(value, dict):
                assert_within(value, new[key])
            else:
                assert new[key] == value, key

    assert_within(
        json.loads((VERSION_1 / "settings.json").read_text())[path.stem],
        load_scenario(path).settings,
    )
