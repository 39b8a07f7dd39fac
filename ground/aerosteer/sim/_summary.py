"""Results as tables of text, for the terminal and the report. Each starts with its header."""

import math

import numpy as np

from ..common import figure, label_of, percent, words_and_unit
from ._printed import Rows, metric_rows
from ._results import (
    Results,
    causes_of_failure,
    further_statistics,
    objective_of,
    rates_in_words,
    requirement_in_words,
    run_of,
    worst_of_each,
)
from ._statistics import Distribution, Estimate
from ._study import Study
from ._verdict import holds_in_words

_ESTIMATES = ["mean", "p50", "p99"]
STATISTICS = [*_ESTIMATES, "p99 interval", "failed trials"]


def _estimates(metric: Distribution) -> list[str]:
    """A cell for each of `_ESTIMATES`."""
    return [figure(metric.mean), figure(metric.p50), figure(metric.p99)]


def statistics(metric: Distribution, failed: str) -> list[str]:
    """A cell for each of `STATISTICS`. `failed` is the text of the last."""
    return [*_estimates(metric), interval_text(metric.p99_interval), failed]


def interval_text(interval: tuple[float, float]) -> str:
    """An end is infinite if it is among the failed trials, or if there are too few trials."""
    lower, upper = interval
    if math.isfinite(lower) and math.isfinite(upper):
        return f"{figure(lower)} to {figure(upper)}"
    if math.isfinite(lower):
        return f"{figure(lower)} or more"
    return f"{figure(upper)} or less" if math.isfinite(upper) else "none"


def difference_text(difference: Estimate) -> str:
    """Of another law's statistic less the table's, with its interval if it is a number."""
    if math.isnan(difference.value):
        return "none, as both failed too often"
    if math.isinf(difference.value):
        return f"none, as {'that law' if difference.value > 0 else 'the table'} failed too often"
    if not any(map(math.isfinite, difference.interval)):
        return f"{figure(difference.value)} (too few trials for an interval)"
    return f"{figure(difference.value)} ({interval_text(difference.interval)})"


def level_rows(results: Results) -> Rows:
    """A row for each further statistic of the objective."""
    name = objective_of(results)
    rows = [[label_of(name), "closed loop", "interval"]]
    for statistic in further_statistics(results):
        estimate = statistic.of(results.values[name])
        rows.append([statistic.name, figure(estimate.value), interval_text(estimate.interval)])
    return rows


def headline(results: Results, study: Study | None) -> Rows:
    """The objective's statistics, beside whatever there is to compare them with.

    The progress law is not designed to fly without feedback, so its open loop is left out.
    """
    name = objective_of(results)
    columns = {label_of(name): STATISTICS}
    if study and study.open_loop and not run_of(results).simulator.table.progress:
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
    """A row for each metric but the objective. There are none if over half of the trials failed."""
    if 2 * results.failed > results.trials:  # every cell would read "failed"
        return metric_rows("", {})
    others = {name: each for name, each in results.metrics.items() if name != objective_of(results)}
    return metric_rows("also, in closed loop", others)


def constraint_rows(results: Results, *, every_knot: bool = False) -> Rows:
    """The requirement, then each constraint at its worst knot, or else at `every_knot`.

    Failed trials get their own column.
    """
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
    rows = [["constraint", "knot" if every_knot else "worst knot", *titles, "interval", "holds"]]
    judged = rates_in_words(results)
    for i in range(len(judged)) if every_knot else worst_of_each(judged):
        result = judged[i]
        rates = [result.allowed, *[result.predicted] * is_linear, result.measured]
        if results.failed:
            rates.append(result.in_failed_trials)
        lower, upper = result.interval
        interval = f"{100 * lower:.3f} to {percent(upper)}"
        rows.append(
            [result.name, places[i], *map(percent, rates), interval, holds_in_words(result)]
        )
    return rows


def verdict_sentences(results: Results) -> list[str]:
    """What follows "pass" or "fail": the reasons, and how strong the evidence is."""
    if not results.passed:
        sentences = results.reasons
    elif results.requirement:
        sentences = [
            f"No trial failed, and the requirement, {requirement_in_words(results)}, and "
            "every constraint hold."
        ]
    else:
        sentences = ["No trial failed, and every constraint holds."]
    if not results.requirement:
        words, _ = words_and_unit(objective_of(results))
        sentences.append(f"No requirement is stated on {words}.")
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
    for result in rates_in_words(results):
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
