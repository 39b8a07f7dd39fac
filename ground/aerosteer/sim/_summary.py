"""Results as tables of text, for the terminal and the report. Each starts with its header."""

import math

import numpy as np

from .._wording import figure, percent
from ._results import Results
from ._statistics import Distribution
from ._study import Study

Rows = list[list[str]]
STATISTICS = ["mean", "p50", "p99", "p99 interval", "failed trials"]


def statistics(metric: Distribution, failed: str) -> list[str]:
    lower, upper = metric.p99_interval
    too_few = upper == math.inf and metric.mean < math.inf
    interval = f"{figure(lower)} to {'unknown' if too_few else figure(upper)}"
    return [*map(figure, (metric.mean, metric.p50, metric.p99)), interval, failed]


def headline(results: Results, study: Study | None) -> Rows:
    """The first metric, beside whatever there is to compare it with."""
    name, flown = next(iter(results.metrics.items()))
    columns = {name: STATISTICS}
    if study and study.open_loop:
        columns["open loop"] = statistics(study.open_loop.metrics[name], study.open_loop._causes)
    if predicted := results.predicted.get(name):
        columns["predicted"] = [*statistics(predicted, "")[:3], "", ""]
    columns["closed loop"] = statistics(flown, results._causes)
    if study and (perfect := study.perfect_knowledge.get(name)) is not None:
        columns["perfect knowledge"] = statistics(
            Distribution.of(perfect), f"{np.isinf(perfect).sum():,}"
        )
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def other_metrics(results: Results) -> Rows:
    rows = [[name, *statistics(metric, "")[:3]] for name, metric in results.metrics.items()]
    return [["also, in closed loop", *STATISTICS[:3]], *rows[1:]]


def _yes(holds: bool) -> str:
    return "yes" if holds else "NO"


def constraint_rows(results: Results) -> Rows:
    rows = [["constraint", "knot", "allowed", "predicted", "measured", "interval", "holds"]]
    for c, bound in zip(results.constraints, results._model.goals.bounds, strict=True):
        interval = f"{100 * c.interval[0]:.3f} to {percent(c.interval[1])}"
        holds = "within sampling error" if c.holds and c.measured > c.allowed else _yes(c.holds)
        rates = map(percent, (c.allowed, c.predicted, c.measured))
        rows.append([c.name, "end" if bound.at_end else str(c.knot), *rates, interval, holds])
    return rows


def terminal_rows(results: Results) -> Rows:
    rows = [
        [t.name, f"{t.wanted:.6g}", f"{t.measured:.6g}", f"{t.tolerance:.2g}", _yes(t.holds)]
        for t in results.terminal
    ]
    return [["at the last knot", "wanted", "measured", "sampling error", "holds"], *rows]
