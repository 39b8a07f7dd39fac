import pytest

from aerosteer import InputError
from aerosteer.scenario import bundled_names, load_scenario
from aerosteer.scenario._load import scenario_text

TEXT = scenario_text("mars-aerocapture")


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_load(name):
    assert load_scenario(name).name == name


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("vehicle.lift_to_darg", 0.2, "unknown key; the nearest valid one is vehicle.lift_to_drag"),
        ("entry.altitude_m", 1e5, "nearest valid one is entry.altitude_km"),
        ("vehicle.speed_m_s", 5, "nearest valid one is entry.speed_m_s"),
        ("vehical", {}, "nearest valid one is vehicle"),
        ("vehicle.lift_to_drag", "high", "must be a number, not 'high'"),
        ("vehicle.lift_to_drag", True, "must be a number"),
        ("vehicle.lift_to_drag", float("nan"), "must be a finite number"),
        ("vehicle.lift_to_drag", -1, "must be above 0, not -1"),
        ("entry.flight_path_angle_deg", 10, "must be below 0"),
        ("entry.flight_path_angle_deg", "auto", 'must be a number or "solve"'),
        ("simulation.trials", 1.5, "must be a whole number"),
        ("design.kink", "bothh", "the nearest is 'both'"),
        ("mission", "aerocapure", "the nearest is 'aerocapture'"),
        ("guidance.knots_s", [0, 50, 40], "must increase, but 40 follows 50"),
        ("guidance.knots_s", [5, 400], "must start at 0"),
        ("guidance.knots_s", list(range(999)), "at most 201"),
        ("target.apoapsis_altitude_km", 200, "must be at least target.periapsis_altitude_km"),
        ("wind", {"east_m_s": 20}, "has no effect in a plane"),
        ("simulation.time_limit_s", 100, "must be between the last knot"),
    ],
)
def test_errors_name_the_key_and_what_is_valid(key, value, message):
    with pytest.raises(InputError) as caught:
        load_scenario("mars-aerocapture", {key: value})
    assert f"{key}: " in str(caught.value)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("speed_m_s = 6100.0", ""), "entry.speed_m_s: is missing"),
        (TEXT.replace("= 6100.0", "= 6,100"), r"not valid TOML.*line \d+"),
        (TEXT.replace("format_version = 1", "format_version = 2"), "newer Aerosteer"),
        (TEXT + "SEED = 1", "given twice"),
        (TEXT + "#" * 2**20, "limit of 1 MiB"),
    ],
    ids=["missing", "syntax", "version", "twice", "size"],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "s.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "s.toml")


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_encoding_case_and_comments_do_not_change_a_scenario(tmp_path, mars):
    text = TEXT.replace("lift_to_drag", "Lift_To_Drag").replace("[entry]", "[ENTRY] # é")
    text = text.replace('"solve"', '"Solve"').replace("150.0", "150").replace("\n", "\r\n")
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        (tmp_path / "s.toml").write_bytes(text.encode(encoding))
        assert load_scenario(tmp_path / "s.toml").sha256 == mars.sha256
    assert load_scenario("mars-aerocapture", {"vehicle.lift_to_drag": 0.21}).sha256 != mars.sha256


def test_an_atmosphere_path_is_relative_to_the_scenario(tmp_path):
    (tmp_path / "s.toml").write_text(TEXT.replace("# file =", "file ="))
    with pytest.raises(InputError, match=str(tmp_path / "my-atmosphere.csv")):
        load_scenario(tmp_path / "s.toml")
