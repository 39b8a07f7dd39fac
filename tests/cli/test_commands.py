import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from support import write_ensemble


@pytest.fixture
def table(tmp_path, convex_table):
    convex_table.save(tmp_path / "mars.agt")
    return "mars.agt"


def test_init_design_and_inspect(cli, convex_table):
    assert cli("init", "mars-aerocapture", "mine.toml")[0] == 0
    status, out, _ = cli("design", "mine.toml", "-o", "new/t.agt", "--no-refine", "--json")
    assert status == 0
    data = Path("new/t.agt").read_bytes()
    assert data == bytes(convex_table)  # a second design, from a file, gives the same bytes
    assert json.loads(out).items() >= {"converged": True, "table_bytes": len(data)}.items()
    facts = json.loads(cli("inspect", "new/t.agt", "--json")[1])
    assert facts["times_s"] == convex_table.times.tolist()
    assert facts["largest_gains"][5][1] == abs(convex_table.gains[5, 1::3]).max()
    assert "flight_path_angle (rad)" in cli("inspect", "new/t.agt")[1]


def test_run_writes_its_files_and_a_summary(cli):
    status, out, err = cli("run", "mars-aerocapture", "-o", "d", "-n", 600, "--no-refine")
    assert status == 0
    assert "Designing" in err
    summary = json.loads(Path("d/summary.json").read_text())
    assert f"{summary['metrics']['delta_v_m_s']['p99']:.4g}" in out
    assert all(
        word in out
        for word in ("open loop", "predicted", "perfect knowledge", "allowed", "Verdict")
    )
    assert Path("d/plot.png").read_bytes().startswith(b"\x89PNG")
    assert "How the design settled" in Path("d/report.html").read_text()
    again = json.loads(cli("simulate", "mars-aerocapture", "d/table.agt", "-n", 600, "--json")[1])
    assert again["metrics"] == summary["metrics"]
    assert again["constraints"][0].keys() >= {"name", "knot", "allowed", "measured", "holds"}


def test_check_fails_when_a_constraint_does_not_hold(cli, table):
    arguments = "simulate", "mars-aerocapture", table, "-n", 600
    noisy = "--set", "navigation.white_speed_m_s=50"
    assert cli(*arguments, "--check")[0] == 0
    assert cli(*arguments, *noisy)[0] == 0
    status, out, _ = cli(*arguments, *noisy, "--check")
    assert status == 1
    assert "'saturation' does not hold at knot" in out


@pytest.mark.long
def test_an_ensemble_is_the_truth_and_run_holds_half_back(cli, table, tmp_path):
    air = "--atmosphere", write_ensemble(tmp_path / "air", 40), "--json"
    assert json.loads(cli("simulate", "mars-aerocapture", table, *air)[1])["trials"] == 40
    summary = json.loads(cli("run", "mars-aerocapture", "--no-refine", *air)[1])
    assert summary["trials"] == 20
    assert "no independent test" not in str(summary["notes"])
    assert "no independent test" in cli("simulate", "mars-aerocapture", "out/table.agt", *air)[1]


def test_a_target_outside_the_corridor_writes_no_table(cli):
    steep = "--set", "entry.flight_path_angle_deg=-12"
    status, _, err = cli("design", "mars-aerocapture", "-o", "t.agt", *steep)
    assert status == 1
    assert "too steep" in err
    assert "corridor is -10.5" in err
    assert not Path("t.agt").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("design mars-aerocaptur", "nearest bundled one is mars-aerocapture"),
        ("design mars-aerocapture --set oops", "KEY=VALUE"),
        ("design mars-aerocapture --set design.solver=nope", "not installed"),
        ("design mars-aerocapture --set guidance.knots_s=[0,50,100]", "extend the knots"),
        ("design mars-aerocapture --atmosphere nowhere", "cannot read nowhere"),
        ("design mars-aerocapture -o .", "not a regular file"),
        ("design double-integrator --atmosphere mars.agt", "has no atmosphere"),
        ("design mars.agt", "not a text file"),
        ("simulate mars-aerocapture mars.agt --trials mars.agt", "another use"),
        ("simulate mars-aerocapture mars.agt --trials 100", "for 100 trials, use -n"),
        ("simulate mars-aerocapture mars.agt --trials 1e4", "use -n"),
        ("trial mars-aerocapture mars.agt -- -1", "indices from 0"),
        ("run mars-aerocapture -o mars.agt", "is not a folder"),
        ("run mars-aerocapture -n 0", "number of trials"),
        ("simulate mars-aerocapture mars.agt --seed -1", "seed"),
        ("simulate double-integrator mars.agt", "the table's states"),
        ("simulate mars-aerocapture none.agt", "cannot read none.agt"),
        ("sweep mars-aerocapture mars.agt entry.speed_m_s --from 1 --to 2", "shapes a design"),
        ("sweep mars-aerocapture mars.agt density-bias --from 0 --to -100", "above -100"),
        ("design mars-aerocapture --set planet.name=venus", "only Mars has a built-in"),
        ("inspect bad.agt", "BAD_CRC"),
        ("init mars-aerocapture mars.agt", "--force"),
    ],
)
def test_bad_input_exits_2_and_changes_nothing(cli, table, command, message):
    data = Path(table).read_bytes()
    Path("bad.agt").write_bytes(data[:99] + b"?" + data[100:])
    status, out, err = cli(*command.split())
    assert (status, out) == (2, "")
    assert message in err
    assert sorted(path.name for path in Path().iterdir()) == ["bad.agt", "mars.agt"]
    assert Path(table).read_bytes() == data


def test_text_in_a_table_cannot_drive_the_terminal(cli, convex_table):
    replace(convex_table, provenance={"scenario": "[/bold]\x1b[2J"}).save("t.agt")
    assert "[/bold]?[2J" in cli("inspect", "t.agt")[1]


def test_inspect_loads_no_numerical_library(table, tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "aerosteer", "inspect", tmp_path / table]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "aerosteer_flight" in imports
    assert "numpy" not in imports


def test_atmosphere_prints_and_plots_what_it_read(cli, tmp_path):
    folder = write_ensemble(tmp_path / "air", 200)
    status, out, _ = cli("atmosphere", folder)
    assert status == 0
    assert "200 profiles" in out
    assert "'DensP', in kg/m3" in out
    assert Path("air-fit.png").read_bytes().startswith(b"\x89PNG")
    data = json.loads(cli("atmosphere", folder, "--json")[1])
    assert data["sigma"] == pytest.approx([0.05] * len(data["altitude_m"]), rel=0.2)
    assert data["correlation_length_m"] == pytest.approx(8e3, rel=0.15)
    Path("mean.txt").write_text("z rho\n0 0.02\n50 1e-4\n")
    units = "--set", "atmosphere.altitude_unit=KM", "--set", "atmosphere.density_unit=kg/m3"
    data = json.loads(cli("atmosphere", "mean.txt", "--json", *units)[1])
    assert (data["profiles"], data["altitude_m"], data["sigma"]) == (1, [0, 50e3], None)


@pytest.mark.parametrize(
    ("setting", "start", "stop"),
    [("density-bias", 0, -30), ("entry-angle", 0, 0.3), ("navigation-error", 1, 100)],
)
def test_a_sweep_shows_where_a_table_stops_holding(cli, table, setting, start, stop):
    command = "sweep", "mars-aerocapture", table, setting, "--from", start, "--to", stop, "-n", 1000
    data = json.loads(cli(*command, "--points", 3, "--json")[1])
    assert data["holds"] == [[start, start]]
    p99 = [point["metrics"]["delta_v_m_s"]["p99"] or 1e9 for point in data["points"]]
    assert p99[0] < 300 < p99[2]
    status, out, _ = cli(*command, "--points", 2, "--check")
    assert status == 1
    assert f"The table holds at {start}." in out
