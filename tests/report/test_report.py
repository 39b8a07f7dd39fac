import hashlib
import re
from html.parser import HTMLParser
from pathlib import Path

import pytest

from aerosteer.report import plot_drivers, plot_loads, write_report
from aerosteer.scenario import load_scenario
from aerosteer.sim import Study
from support import ROOT, released


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(Path(path).read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_and_repeats_the_run(cli):
    name, table = "<script>alert(1)</script> $\\bad{$ */", ROOT / "tables/mars-entry.agt"
    options = "-n", 500, "--report", "r.html", "--set", f"name={name}"
    assert cli("simulate", "mars-entry", table, *options)[0] == 0
    page = Page("r.html")
    assert name in page.texts
    assert not {tag for tag, _ in page.tags} & {"script", "link", "iframe", "a"}
    sources = [attributes["src"] for tag, attributes in page.tags if "src" in attributes]
    assert len(sources) == 12
    assert all(source.startswith("data:image/png;base64,iVBOR") for source in sources)
    assert hashlib.sha256(table.read_bytes()).hexdigest() in page.texts
    assert {"Beside the usual law", "Where the table holds", "miss, km"} <= set(page.texts)
    assert not re.search(r"\bmiss_km", "".join(page.texts))
    assert "They are not a landing ellipse" in "".join(page.texts)

    Path("again.toml").write_text(next(text for text in page.texts if "[vehicle]" in text))
    assert load_scenario("again.toml").sha256 == load_scenario("mars-entry", {"name": name}).sha256


@pytest.mark.long
def test_a_report_when_every_trial_fails(tmp_path, mars, convex_table):
    lost = mars.with_settings({"offsets.entry_flight_path_angle_deg": 2})
    study = lost.study(convex_table, 30)
    write_report(study, tmp_path / "r.html", scenario=lost)
    text = "".join(Page(tmp_path / "r.html").texts)
    assert "30 of the trials failed (30 escape)" in text
    assert "none, as both failed too often" in text


def test_a_report_for_a_system_without_an_atmosphere(tmp_path):
    scenario = load_scenario("double-integrator")
    study = Study(scenario.simulate(released("double-integrator"), 1), advice=["Try <b>this</b>."])
    assert plot_loads(study) is None
    write_report(study, tmp_path / "r.html", scenario=scenario)
    texts = set(Page(tmp_path / "r.html").texts)
    assert "Try <b>this</b>." in texts
    assert not texts & {"Density met", "Beside the usual law", "Where the table holds"}


@pytest.mark.parametrize(
    ("key", "value", "driver"),
    [
        ("density_bias_percent", 15, "density bias"),
        ("entry_flight_path_angle_deg", 0.2, "initial flight-path angle"),
    ],
)
def test_the_strongest_driver_is_the_dispersion_that_was_added(
    mars, convex_table, key, value, driver
):
    results = mars.with_settings({f"dispersions.{key}": value}).simulate(convex_table, 3000)
    assert plot_drivers(Study(results)).axes[0].get_yticklabels()[-1].get_text().startswith(driver)
