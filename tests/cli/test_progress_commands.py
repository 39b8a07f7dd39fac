"""The commands with the progress law."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from aerosteer.scenario import Scenario
from aerosteer.steering.training import _checkpoint
from aerosteer.table import GuidanceTable
from support import ROOT

ENTRY = "mars-entry-realistic", ROOT / "tables/mars-entry-realistic.agt"


@pytest.mark.long
def test_compare_gives_the_ratio_of_roll(cli):
    laws = json.loads(cli("compare", *ENTRY, "-n", 16, "--json")[1])["laws"]
    of_table, _, usual = laws.values()
    means = [law["metrics"]["total_roll_deg"]["mean"] for law in (of_table, usual)]
    assert usual["roll"]["mean_deg"] == pytest.approx(means[1])
    assert usual["roll"]["table_over_this"] == pytest.approx(means[0] / means[1])
    assert "predicted" not in of_table["metrics"]["miss_km"]
    lines = cli("compare", *ENTRY, "-n", 16)[1].splitlines()
    (ratio,) = [line.split()[-1] for line in lines if line.startswith("the table's roll over")]
    assert float(ratio) == pytest.approx(means[0] / means[1], rel=1e-3)


def test_a_trials_history_rolls_as_far_as_its_metric_says(cli):
    flown = json.loads(cli("trial", *ENTRY, 5, "-o", "h.csv", "--json")[1])
    with open("h.csv") as file:
        bank = [float(row["bank, deg"]) for row in csv.DictReader(file)][1:]
    assert np.abs(np.diff(bank)).sum() == pytest.approx(
        flown["metrics"]["total_roll_deg"], rel=0.05
    )


def test_an_interruption_names_only_this_designs_checkpoint(cli, monkeypatch):
    def interrupted(self, checkpoint, **options):
        Path(f"{checkpoint}.new.resume").touch()
        raise KeyboardInterrupt

    monkeypatch.setattr(Scenario, "design", interrupted)
    Path("[t].agt.other.resume").touch()
    status, _, err = cli("design", "mars-entry-realistic", "-o", "[t].agt")
    assert status == 130
    assert "will go on from [t].agt.new.resume" in err
    assert "other" not in err


@pytest.mark.long
def test_an_interrupted_run_goes_on_and_reports_its_training(cli, monkeypatch):
    settings = "guidance.law=progress", "training.steps=20", "training.trials=64"
    command = ["run", "mars-aerocapture", "-n", 64]
    for setting in (*settings, "entry.flight_path_angle_deg=solve"):
        command += ["--set", setting]
    save = _checkpoint.Checkpoint.save

    def save_and_stop(self, arrays):
        save(self, arrays)
        if arrays["step"] == 12:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_checkpoint, "_SAVE_PERIOD_S", 0)
        patch.setattr(_checkpoint.Checkpoint, "save", save_and_stop)
        status, _, err = cli(*command)
    (kept,) = Path("out").iterdir()
    assert status == 130
    assert f"will go on from {kept}" in err

    status, out, err = cli(*command)
    assert status == 0, err
    assert "Training went on from step 12" in out
    assert not kept.exists()
    angle = np.degrees(GuidanceTable.load("out/table.agt").plan.entry_state[2])
    assert f"chose an entry angle of {angle:.3f}°" in out
    summary = json.loads(Path("out/summary.json").read_text())
    assert summary["chosen_entry_angle_deg"] == pytest.approx(angle)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert f"entry at {angle:.3f}°" in page
    assert "Training starts with smaller errors" in page
