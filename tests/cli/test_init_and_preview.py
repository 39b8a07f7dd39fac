import json
from pathlib import Path

import numpy as np
import pytest

from aerosteer.atmosphere import read_atmosphere
from aerosteer.scenario import bundled_names, load_scenario
from aerosteer.scenario.internal import scenario_text, starter_air
from aerosteer.steering import InfeasibleError

GROUNDS = ["venus", "earth", "mars", "titan"]
STARTERS = [(planet, "aerocapture") for planet in [*GROUNDS, "uranus", "neptune"]]
STARTERS += [(planet, "entry") for planet in GROUNDS]


def test_the_default_is_a_realistic_mars_aerocapture(cli):
    assert cli("init")[0] == 0
    assert [path.name for path in Path().iterdir()] == ["my-mars-aerocapture.toml"]
    keys = load_scenario("my-mars-aerocapture.toml").settings
    realistic = load_scenario("mars-aerocapture-realistic").settings
    for section in ("mission", "model", "density_path", "density_mean_error", "clock"):
        assert keys[section] == realistic[section]
    assert keys["navigation"]["attitude_deg"] > 0
    assert keys["guidance"]["knots_s"] is None


@pytest.mark.parametrize("name", bundled_names())
def test_a_copy_is_exact_and_a_flattering_one_has_a_caution(cli, name):
    status, out, err = cli("init", name, "--json")
    assert (status, json.loads(out)) == (0, {"file": f"{name}.toml"})
    assert Path(f"{name}.toml").read_text(encoding="utf-8") == scenario_text(name)
    is_flattering = name.startswith("mars") and not name.endswith("realistic")
    assert ("Caution" in err) == is_flattering


@pytest.mark.long
@pytest.mark.parametrize(("planet", "mission"), STARTERS)
def test_every_new_scenario_can_reach_its_target(cli, planet, mission):
    assert cli("init", "--planet", planet, "--mission", mission, "new/mine.toml")[0] == 0
    status, out, _ = cli("preview", "new/mine.toml", "-n", 256, "--json", "--check")
    assert status == 0
    found = json.loads(out)
    assert {share["count"] for share in found["under_any_law"].values()} == {0}
    assert found["advice"] == []
    assert load_scenario("new/mine.toml").problem  # a design can start


def test_no_file_is_replaced_without_force(cli):
    profile = Path("mine-rough-atmosphere.csv")
    profile.write_text("my own")
    status, _, err = cli("init", "--planet", "Venus", "mine.toml")
    assert (status, profile.read_text()) == (2, "my own")
    assert "--force" in err
    assert not Path("mine.toml").exists()
    assert cli("init", "--planet", "Venus", "mine.toml", "--force")[0] == 0
    assert "ROUGH" in profile.read_text()


def test_an_atmosphere_is_found_from_the_scenario_whatever_its_name(cli):
    name = 'air "$1" \N{GREEK SMALL LETTER RHO}.csv'
    Path(name).write_text(starter_air("titan"))
    assert cli("init", "--planet", "titan", "--atmosphere", name, "new/mine.toml")[0] == 0
    assert [path.name for path in Path("new").iterdir()] == ["mine.toml"]
    assert Path(load_scenario("new/mine.toml").settings["atmosphere"]["file"]).samefile(name)
    assert cli("init", "--planet", "titan", "--atmosphere", name, name, "--force")[0] == 2


def test_the_rough_earth_follows_the_standard_atmosphere(tmp_path):
    """The U.S. Standard Atmosphere, 1976."""
    standard = {0: 1.225, 10: 0.4135, 30: 1.841e-2, 50: 1.027e-3, 70: 8.283e-5, 100: 5.604e-7}
    (path := tmp_path / "earth.csv").write_text(starter_air("earth"))
    mean = read_atmosphere(path).mean
    assert mean(1e3 * np.array(list(standard))) == pytest.approx(list(standard.values()), rel=0.2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["init", "--planet", "neptune", "--mission", "entry"], "no ground"),
        (["init", "--planet", "vnus"], "the nearest is 'venus'"),
        (["init", "--mission", "double-integrator"], "must be one of aerocapture, entry"),
        (["init", "mars-entry", "--planet", "earth"], "cannot change a copy"),
        (["init", "a.toml", "b.toml", "--planet", "earth"], "cannot change a copy"),
        (["init", "mine.toml"], "--planet mars mine.toml"),
        (["init", "--planet", "earth", "--atmosphere", "absent.csv"], "absent.csv"),
        (["preview", "double-integrator"], "no entry corridor or reach"),
        (["preview", "mars-aerocapture", "-n", 0], "number of trials"),
    ],
)
def test_what_makes_no_sense_is_refused(cli, arguments, words):
    status, _, err = cli(*arguments)
    assert status == 2
    assert words in err
    assert not list(Path().iterdir())


def test_a_preview_out_of_reach_still_has_its_summary_and_plot(cli):
    steep = ["--set", "entry.flight_path_angle_deg=-11", "--set", "limits.max_load_g=2"]
    status, out, _ = cli("preview", "mars-aerocapture", *steep, "-n", 8, "-o", "p.svg", "--check")
    assert status == 1
    assert out.startswith("mars-aerocapture: in the mean atmosphere, the target is out of reach.")
    assert "Set entry.flight_path_angle_deg between -10.565 and -9.780" in out
    assert "broken" in out
    assert "Entry corridor" in Path("p.svg").read_text(encoding="utf-8")


@pytest.mark.long
@pytest.mark.parametrize("edge", ["steep_deg", "shallow_deg"])
def test_a_design_refuses_just_what_is_outside_the_corridor(cli, edge):
    """A new scenario's frame is inertial, so the corridor must be given in that."""
    cli("init", "--planet", "earth", "mine.toml")
    angle = json.loads(cli("preview", "mine.toml", "-n", 8, "--json")[1])["corridor"][edge]
    inward = 0.02 if edge == "steep_deg" else -0.02
    assert load_scenario("mine.toml", {"entry.flight_path_angle_deg": angle + inward}).problem
    with pytest.raises(InfeasibleError, match="outside the vehicle's corridor"):
        _ = load_scenario("mine.toml", {"entry.flight_path_angle_deg": angle - inward}).problem
