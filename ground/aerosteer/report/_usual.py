"""The table beside the mission's usual law: a finding, a table and a plot."""

import math
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..common import AerosteerError, figure, label_of
from ..missions import Case
from ..sim import Results
from ..sim.internal import (
    causes_of_failure,
    difference_text,
    interval_text,
    minimised_statistic,
    objective_of,
)
from ..studies.internal import BesideUsual, beside_usual
from ._objective import Curve, draw_tails, objective_label, objective_values
from ._style import CLOSED_LOOP, USUAL_LAW, label, legend, panels

_AT_DEFAULTS = (
    "The usual law is at its default settings. It was not tuned for this scenario, so this "
    "comparison may flatter the table."
)
_AT_THE_SCENARIOS = (
    "The usual law has the settings under [baseline] in the scenario. It was not tuned in this "
    "run: those settings are only tuned if they were found for this very scenario."
)
_BEFORE_QUOTING = "Before you quote these figures, run aerosteer compare SCENARIO TABLE --tune."


@dataclass(frozen=True, eq=False)
class Comparison:
    """What the report shows. A law that cannot fly the scenario has only the finding."""

    finding: str
    rows: list[list[str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    plot: Figure | None = None


def comparison(case: Case, results: Results, threads: int | None) -> Comparison | None:
    """Fly the usual law on the first trials of `results`. None if the mission has no such law."""
    try:
        both = beside_usual(case, results, threads)
    except AerosteerError as error:  # which must not cost the table its report
        return Comparison(f"The usual law could not be flown: {error}")
    if both is None:
        return None
    tuning = _AT_THE_SCENARIOS if both.has_own_settings else _AT_DEFAULTS
    notes = [f"{tuning} {_BEFORE_QUOTING}"]
    if remarks := [*both.usual.notes, *both.usual.reasons]:
        notes.append(" ".join(["Of the usual law:", *remarks]))
    has_figures = min(both.table.failed, both.usual.failed) < both.table.trials
    plot = _plot(both) if has_figures else None
    return Comparison(_finding(both, results.trials), _rows(both), notes, plot)


def _finding(both: BesideUsual, all_trials: int) -> str:
    """Which law is better, as far as these trials can tell."""
    trials = f"{both.table.trials:,} trials"
    if both.table.trials < all_trials:
        trials += f", the first of the {all_trials:,}"
    statistic = minimised_statistic(both.table).name
    lower, upper = both.minus_table.interval
    if lower > 0:
        outcome = f"The table is better by {statistic}."
    elif upper < 0:
        outcome = f"The usual law is better by {statistic}."
    else:
        outcome = f"These trials do not show which is better by {statistic}."
    if both.table.failed or both.usual.failed:
        outcome += (
            f" Failed trials: {both.table.failed:,} under the table, and {both.usual.failed:,} "
            "under the usual law."
        )
    return (
        f"{outcome} The table and the usual law ({both.name}) flew the same {trials}. Intervals, "
        "in brackets, are 95 %."
    )


def _rows(both: BesideUsual) -> list[list[str]]:
    name = objective_of(both.table)
    laws = both.table, both.usual
    rows = [[label_of(name), "table", both.name]]
    for title, level in (("p50", 0.5), ("p99", 0.99)):
        cells = []
        for results in laws:
            estimate = results.percentile(name, level)
            text = figure(estimate.value)
            if math.isfinite(estimate.value):
                text += f" ({interval_text(estimate.interval)})"
            cells.append(text)
        rows.append([title, *cells])
    paired = f"{minimised_statistic(both.table).name}, less the table's, paired"
    return [
        *rows,
        [paired, "", difference_text(both.minus_table)],
        ["failed trials", *map(causes_of_failure, laws)],
        ["verdict on these trials", *("pass" if results.passed else "fail" for results in laws)],
    ]


def _plot(both: BesideUsual) -> Figure:
    picture, places = panels(2, height=3.8)
    tails, pairs = places
    curves = [
        Curve("table", objective_values(both.table), CLOSED_LOOP),
        Curve(label(both.name), objective_values(both.usual), USUAL_LAW),
    ]
    draw_tails(tails, both.table, curves)
    tails.set_title("Tail; the dotted line is p99")
    _draw_pairs(pairs, both)
    return picture


def _draw_pairs(axes: Axes, both: BesideUsual) -> None:
    """Draw each trial that both laws completed, by its objective under each."""
    values = np.array([objective_values(both.table), objective_values(both.usual)])
    ours, theirs = values[:, np.isfinite(values).all(axis=0)]
    objective = objective_label(both.table)
    axes.set(xlabel=f"table: {objective}", ylabel=f"usual law: {objective}")
    if not len(ours):
        axes.set_title("No trial was completed by both")
        return
    axes.plot(ours, theirs, ".", color=CLOSED_LOOP, ms=3, alpha=0.4, label="a trial")
    axes.axline((ours.min(), ours.min()), slope=1, color="0.4", lw=0.8, label="equal")
    axes.set_title(f"The table is better in {100 * np.mean(ours < theirs):.0f} % of these")
    legend(axes)
