"""What the report says of a progress law, against what the C runtime does."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from aerosteer.report import plot_controls, plot_gains
from aerosteer.report._knots import (
    Calls,
    deviations_at_knots,
    effects_of,
    flown_calls,
    inputs_of_row,
    response_of_row,
)
from aerosteer.report._law_in_words import law_sentences, measurement_rows, roll_sentence
from aerosteer.scenario import load_scenario
from aerosteer.sim import Study
from aerosteer.table.internal import Definition, Quantity, TargetKind
from aerosteer_flight import Guidance
from progress_tables import front_end, progress_table
from support import ROOT, released


def last_outputs(table, times, measured):
    guidance = Guidance(table.for_flight())
    commands = [guidance.update(t, y) for t, y in zip(times, measured, strict=True)]
    return np.array(commands[-1].u)


@pytest.mark.parametrize("seed", range(5))
def test_a_row_at_its_knot_gives_what_the_runtime_gives(seed):
    rule = {"start_state": 0, "start_threshold": 0.4, "state": 1, "weight": 0.5, "reference": 0.13}
    table = progress_table(seed, memories=2, limit=1e3, clock_weight=0.9, **rule)

    def measured(times):  # the law starts at 1.3 s, and its progress then grows at 0.95
        return np.outer(times, [0.2, 0.1, -0.3]) + np.array([0.14, 0, 1])

    times = np.arange(0, 12, 0.17)
    deviations = deviations_at_knots(table, [Calls(times, measured(times))])
    for row in range(1, 4):
        arrival = 1.3 + table.times[row] / 0.95
        until = np.r_[times[times < arrival], arrival]
        (outputs,) = response_of_row(table, row, inputs_of_row(table, row, deviations)).outputs
        assert outputs == pytest.approx(last_outputs(table, until, measured(until)), abs=1e-6)


def test_the_effects_on_the_bank_are_the_runtimes_slopes_times_the_spread():
    law = progress_table(1, memories=1, history=0, hinges=3, limit=1e3)
    deviations = np.random.default_rng(0).normal(size=(15, 4, 3)) * [0.1, 0.5, 1]
    with_bank = replace(law, front_end=front_end([]))
    effects = effects_of(with_bank, deviations)

    def bank(deviation):
        up, left = last_outputs(law, law.times[:3], (law.nominal_states[:4] + deviation)[:3])
        return np.degrees(np.arctan2(left, up))

    for place, (knot, state) in enumerate([(0, 2), (2, 0), (2, 1), (2, 2)]):
        nudge = np.zeros((4, 3))
        nudge[knot, state] = 1e-6
        slopes = [(bank(each + nudge) - bank(each)) / 1e-6 for each in deviations]
        expected = np.median(np.abs(slopes)) * deviations[:, knot, state].std()
        assert effects.sizes[0, place, 2] == pytest.approx(expected, rel=1e-4)
    assert np.isnan(effects.sizes[0, 0, 0])  # the first row has nothing to remember


def test_an_input_that_others_tell_has_little_effect_of_its_own():
    deviations = np.random.default_rng(0).normal(size=(4000, 4, 3))
    deviations[:, :, 1] = 0.96 * deviations[:, :, 0] + 0.28 * deviations[:, :, 1]
    effects = effects_of(progress_table(history=0), deviations)
    shares = (effects.own_sizes / effects.sizes)[0, :, 2]
    assert shares == pytest.approx([0.28, 0.28, 1], abs=0.02)


def test_the_hinges_share_is_all_with_no_gains_and_nothing_with_no_hinges():
    deviations = np.random.default_rng(0).normal(size=(50, 4, 3))
    table = progress_table(history=0)
    assert (effects_of(replace(table, gains=0 * table.gains), deviations).hinge_shares == 1).all()
    assert (effects_of(progress_table(history=0, hinges=0), deviations).hinge_shares == 0).all()


@pytest.mark.parametrize("kind", TargetKind)
def test_every_quantity_has_its_own_words(kind):
    definitions = [Definition(quantity) for quantity in Quantity]
    table = replace(progress_table(n=len(Quantity)), front_end=front_end(definitions, kind))
    assert len({meaning for _, _, meaning in measurement_rows(table)[1:]}) == len(Quantity)


@pytest.fixture(scope="module")
def entry():
    table = released("mars-entry-realistic")
    return table, Study(load_scenario("mars-entry-realistic").simulate(table, 32))


def test_the_flown_measurements_are_those_that_the_table_was_verified_for(entry):
    table, study = entry
    deviations = deviations_at_knots(table, flown_calls(study.closed_loop))[:, :-1]
    least, most = np.moveaxis(table.progress.ranges[:-1], 2, 0)
    assert np.mean((least <= deviations) & (deviations <= most)) > 0.99
    rows = [tick.get_text() for tick in plot_gains(study).axes[0].get_yticklabels()]
    assert rows[-len(table.states) :] == [name.replace("_", " ") for name in table.states]


def test_the_words_and_the_nominal_bank_are_the_tables(entry):
    table, study = entry
    text = " ".join(law_sentences(study))
    assert f"drag reaches {table.progress.rule.start_threshold:.4g} m/s2" in text
    assert "log_speed has fallen below" in text
    assert "entry at -15.500° and 5,850.0 m/s" in text
    roll = study.closed_loop.metrics["total_roll_deg"].mean
    assert f"{roll:.4g}" in roll_sentence(study.closed_loop)

    by_label = {axes.get_ylabel(): axes for axes in plot_controls(study).axes}
    lines = by_label["commanded cos bank"].lines
    (nominal,) = [line for line in lines if line.get_label() == "nominal"]
    drawn = np.interp(table.plan.times[:-1], *nominal.get_data())
    assert drawn == pytest.approx(table.plan.nominal_controls[:, 0], abs=0.1)


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        "-n 64",
        "-n 1",
        "-n 8 --set offsets.entry_flight_path_angle_deg=7",  # too shallow for the law to start
    ],
)
def test_the_report_explains_the_law_and_predicts_nothing(cli, options):
    name = "mars-aerocapture-realistic"
    table = ROOT / f"tables/{name}.agt"
    status, out, err = cli("simulate", name, table, "--report", "r.html", *options.split())
    assert status == 0, err
    page = Path("r.html").read_text(encoding="utf-8")
    for heading in ("The law", "What moves the command", "Bank and roll"):
        assert f"<h2>{heading}</h2>" in page
    assert "<h2>Gains</h2>" not in page
    assert "leaves that angle for the design to choose" in page
    assert "predicted" not in (page + out).lower()
