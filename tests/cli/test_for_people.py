"""What people read: labels, the order of a summary, and what `print` gives."""

import json
import math
import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aerosteer.common import figure, label_of, setting_text
from aerosteer.sim import Study
from aerosteer.sim.internal import interval_text
from support import ROOT, released

MARS = "mars-aerocapture", ROOT / "tables/mars-aerocapture.agt"


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("delta_v_m_s", "Δv, m/s"),
        ("miss_km", "miss, km"),
        ("peak_heat_rate_w_cm2", "peak heat rate, W/cm2"),
        ("deploy_mach", "deploy Mach"),
        ("my_drag_m_s2", "my drag, m/s2"),
        ("time_on_machine_s", "time on machine, s"),
        ("reversals", "reversals"),
        ("m", "m"),
        ("_", "_"),
    ],
)
def test_labels(name, label):
    assert label_of(name) == label


@given(st.lists(st.floats(-1e15, 1e15), max_size=3))
def test_a_chosen_value_can_be_pasted_into_a_scenario(values):
    assert tomllib.loads(f"x = {setting_text(values)}")["x"] == pytest.approx(values, rel=1e-4)


def test_a_large_figure_is_written_out():
    values = [9999.4, 9999.6, -31_084.0, 1.234e12]
    assert list(map(figure, values)) == ["9999", "10,000", "-31,080", "1.234e+12"]


def test_an_open_interval_is_said_in_words():
    ends = [(1, 2), (1, math.inf), (-math.inf, 2), (math.inf, math.inf), (-math.inf, math.inf)]
    expected = ["1.000 to 2.000", "1.000 or more", "2.000 or less", "none", "none"]
    assert list(map(interval_text, ends)) == expected


def test_the_summary_leads_with_the_verdict_and_gives_the_worst_knot(cli):
    arguments = "simulate", *MARS, "-n", 200, "--set", "offsets.density_percent=-20"
    _, out, _ = cli(*arguments)
    data = json.loads(cli(*arguments, "--json")[1])
    verdict, *lines = out.splitlines()
    assert verdict.startswith("Verdict: fail.")
    assert data["advice"]
    assert lines[: len(data["advice"])] == [f"- {line}" for line in data["advice"]]

    (saturation,) = [line for line in lines if line.startswith("saturation")]
    worst = max(data["constraints"], key=lambda rate: rate["measured"])
    assert saturation.split()[1] == str(worst["knot"]) != "0"
    assert f"entry at {math.degrees(released(MARS[0]).entry_state[2]):.3f}°" in out
    assert "open loop" in out
    assert "delta_v" not in out


@pytest.mark.long
def test_the_progress_law_has_its_open_loop_in_json_alone(cli):
    name = "mars-aerocapture-realistic"
    arguments = "simulate", name, ROOT / f"tables/{name}.agt", "-n", 4
    assert "open loop" not in cli(*arguments)[1]
    assert "open_loop" in json.loads(cli(*arguments, "--json")[1])


@pytest.mark.parametrize(
    "arguments",
    [
        ("trial", *MARS, 0),
        ("compare", *MARS, "-n", 2),
        ("sweep", *MARS, "density-bias", "--from", 0, "--to", 1, "--points", 2, "-n", 2),
    ],
    ids=lambda arguments: arguments[0],
)
def test_no_command_shows_a_metrics_key(cli, arguments):
    _, out, _ = cli(*arguments)
    assert "Δv, m/s" in out
    assert not re.search(r"\w_(m_s|km)\b", out)


@pytest.mark.long
def test_a_design_says_what_it_chose(cli):
    arguments = "design", MARS[0], "--no-refine"
    chosen = json.loads(cli(*arguments, "--json")[1])["chosen"]
    _, out, _ = cli(*arguments)
    assert f"entry.flight_path_angle_deg = {chosen['entry.flight_path_angle_deg']:.5g}" in out
    assert "To override one" in out


def test_print(mars):
    results = mars.simulate(released(MARS[0]), 50)
    p99 = f"{results.metrics['delta_v_m_s'].p99:.1f}"
    lines = str(Study(results, advice=["Try this."])).splitlines()
    assert lines[:2] == ["Verdict: pass. Evidence: inconclusive.", "- Try this."]
    assert [line.split()[-1] for line in lines if line.startswith("Δv, m/s")] == [p99]
    assert sum(line.startswith("saturation") for line in lines) == 1
    assert repr(results) == f"<Results of 50 trials: pass; the p99 of Δv is {p99} m/s>"
