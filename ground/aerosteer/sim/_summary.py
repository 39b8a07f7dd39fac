"""Results as tables of text, for the terminal and the report. Each starts with its header."""

import math

import numpy as np

from ..common import figure, percent
from ._results import (
    Results,
    causes_of_failure,
    further_statistics,
    judged_rates,
    objective_of,
    run_of,
)
from ._statistics import Distribution
from ._study import Study
from ._verdict import ConstraintResult

Rows = list[list[str]]
_ESTIMATES = ["mean", "p50", "p99"]
STATISTICS = [*_ESTIMATES, "p99 interval", "failed trials"]


def _estimates(metric: Distribution) -> list[str]:
    """A cell for each of `_ESTIMATES`."""
    return [figure(metric.mean), figure(metric.p50), figure(metric.p99)]


def statistics(metric: Distribution, failed: str) -> list[str]:
    """A cell for each of `STATISTICS`. `failed` is the text of the last."""
    interval = interval_text(metric.p99_interval, has_failures=metric.mean == math.inf)
    return [*_estimates(metric), interval, failed]


def interval_text(interval: tuple[float, float], has_failures: bool) -> str:
    """An end is infinite because of failed trials, or else because there are too few trials."""
    infinite = "failed" if has_failures else "unknown"
    ends = [figure(end) if math.isfinite(end) else infinite for end in interval]
    return infinite if ends == [infinite] * 2 else " to ".join(ends)


def level_rows(results: Results) -> Rows:
    """A row for each further statistic of the objective."""
    name = objective_of(results)
    rows = [[name, "closed loop", "interval"]]
    for statistic in further_statistics(results):
        estimate = statistic.of(results.values[name])
        interval = interval_text(estimate.interval, results.failed > 0)
        rows.append([statistic.name, figure(estimate.value), interval])
    return rows


def headline(results: Results, study: Study | None) -> Rows:
    """The objective's statistics, beside whatever there is to compare them with."""
    name = objective_of(results)
    columns = {name: STATISTICS}
    if study and study.open_loop:
        open_loop = study.open_loop
        columns["open loop"] = statistics(open_loop.metrics[name], causes_of_failure(open_loop))
    if name in results.predicted:
        columns["predicted"] = [*_estimates(results.predicted[name]), "", ""]
    columns["closed loop"] = statistics(results.metrics[name], causes_of_failure(results))
    if study and name in study.perfect_knowledge:
        values = study.perfect_knowledge[name]
        failed = np.isinf(values).sum()
        columns["perfect knowledge"] = statistics(Distribution.of(values), f"{failed:,}")
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return [list(columns), *rows]


def other_metrics(results: Results) -> Rows:
    """A row for each metric but the objective."""
    rows = [["also, in closed loop", "mean", "p1", "p50", "p99"]]
    for name, metric in results.metrics.items():
        if name != objective_of(results):
            rows.append([name, *map(figure, (metric.mean, metric.p1, metric.p50, metric.p99))])
    return rows


def _holds_cell(result: ConstraintResult) -> str:
    """Whether a constraint holds, and how firmly."""
    if not result.holds:
        return "NO"
    if result.shown:
        return "shown"
    return "within sampling error" if result.measured > result.allowed else "not yet shown"


def constraint_rows(results: Results) -> Rows:
    """The requirement, then each constraint at each knot. Failed trials get their own column."""
    places = [
        "end" if bound.at_end else str(bound.knot)
        for bound in run_of(results).simulator.goals.bounds
    ]
    if results.requirement:
        places.insert(0, "end")
    is_linear = run_of(results).simulator.table.progress is None  # no other law is predicted
    titles = ["allowed", *["predicted"] * is_linear, "measured"]
    if results.failed:
        titles.append("of that, failed trials")
    rows = [["constraint", "knot", *titles, "interval", "holds"]]
    for result, place in zip(judged_rates(results), places, strict=True):
        rates = [result.allowed, *[result.predicted] * is_linear, result.measured]
        if results.failed:
            rates.append(result.in_failed_trials)
        lower, upper = result.interval
        interval = f"{100 * lower:.3f} to {percent(upper)}"
        rows.append([result.name, place, *map(percent, rates), interval, _holds_cell(result)])
    return rows


def verdict_sentences(results: Results) -> list[str]:
    """What follows "pass" or "fail": the reasons, and how strong the evidence is."""
    if not results.passed:
        sentences = results.reasons
    elif results.requirement:
        sentences = [
            f"No trial failed, and the requirement, {results.requirement.name}, and every "
            "constraint hold."
        ]
    else:
        sentences = ["No trial failed, and every constraint holds."]
    if not results.requirement:
        sentences.append(f"No requirement is stated on {objective_of(results)}.")
    if results.passed:
        sentences.append(_evidence(results))
    return sentences


def _evidence(results: Results) -> str:
    """A sentence on whether a pass is shown, and if not, what it would take."""
    if results.evidence == "shown":
        return "Evidence: shown."
    if run_of(results).step_warning:
        return "Evidence: inconclusive, as the integration step is too long."
    needed = 0
    for result in judged_rates(results):
        if result.trials_needed is None:
            return (
                f"Evidence: inconclusive. At the rate measured for {result.name!r}, no number of "
                "trials would show it."
            )
        needed = max(needed, result.trials_needed)
    kind = "different profiles" if run_of(results).simulator.truth.distinct_trials else "trials"
    return f"Evidence: inconclusive. At the measured rates it would take {needed:,} {kind}."


def terminal_rows(results: Results) -> Rows:
    """A row for each terminal condition."""
    rows = [["at the last knot", "wanted", "measured", "sampling error", "holds"]]
    for condition in results.terminal:
        rows.append(
            [
                condition.name,
                f"{condition.wanted:.6g}",
                f"{condition.measured:.6g}",
                f"{condition.tolerance:.2g}",
                "yes" if condition.holds else "NO",
            ]
        )
    return rows
