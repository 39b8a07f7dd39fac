"""The objective, which is a mission's first metric, and plots of its distribution."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..common import label_of
from ..numerics import Array, Integers
from ..sim import Results, Study
from ..sim.internal import objective_of, run_of
from ._style import CLOSED_LOOP, OPEN_LOOP, PERFECT_KNOWLEDGE, PREDICTED, label, legend, panels

_TAIL_POINTS = 400
_BINS = 60
_BINNED_FRACTION = 0.999  # the rest would stretch the histogram's axis


class Curve(NamedTuple):
    """A sample of the objective, and how to draw it."""

    name: str
    values: Array
    colour: str
    line: str = "-"


def objective_label(results: Results) -> str:
    """For an axis."""
    return label(label_of(objective_of(results)))


def objective_values(results: Results) -> Array:
    """The objective in each trial, in the metric's unit; +inf for a failed trial."""
    return results.values[objective_of(results)]


def worst_trials(results: Results, count: int) -> Integers:
    """The indices of the `count` trials with the highest objective, highest first."""
    return np.argsort(-objective_values(results), kind="stable")[:count]


def plot_objective(study: Study) -> Figure:
    """The objective's distribution and tail, beside open loop and the linear prediction."""
    figure, places = panels(3)
    histogram, tail, wide_tail = places
    _draw_histogram(histogram, study.closed_loop)
    draw_tail(tail, study, with_open_loop=False)
    draw_tail(wide_tail, study, with_open_loop=True)
    tail.set_title("Tail; the dotted line is p99")
    wide_tail.set_title("The same, with open loop")
    return figure


def draw_tail(axes: Axes, study: Study, *, with_open_loop: bool) -> None:
    """Draw the fraction of trials above each value of the objective, on a log scale."""
    results = study.closed_loop
    name = objective_of(results)
    curves = _flown_and_predicted(results)
    if name in study.perfect_knowledge:
        curves.append(Curve("perfect knowledge", study.perfect_knowledge[name], PERFECT_KNOWLEDGE))
    if with_open_loop and study.open_loop:
        curves.append(Curve("open loop", study.open_loop.values[name], OPEN_LOOP))
    draw_tails(axes, results, curves)


def draw_tails(axes: Axes, results: Results, curves: list[Curve]) -> None:
    """Draw the tail of each curve, down to one of the trials of `results`."""
    for curve in curves:
        count = len(curve.values)
        ranks = np.unique(np.geomspace(1, count, _TAIL_POINTS).round().astype(int))  # 1 is worst
        values = np.sort(curve.values)[-ranks]
        axes.plot(values, ranks / count, curve.line, color=curve.colour, label=curve.name)
    axes.axhline(0.01, color="0.6", lw=0.8, ls=":")  # p99
    axes.set(
        xlabel=objective_label(results),
        ylabel="fraction of trials above",
        yscale="log",
        ylim=(0.7 / results.trials, 1.3),
    )
    legend(axes)


def _flown_and_predicted(results: Results) -> list[Curve]:
    """The closed loop's curve, and the linear prediction's if there is one."""
    curves = [Curve("closed loop", objective_values(results), CLOSED_LOOP)]
    predicted = run_of(results).predicted_sample(objective_of(results))
    if predicted is not None:
        curves.append(Curve("linear prediction", predicted, PREDICTED, "--"))
    return curves


def _draw_histogram(axes: Axes, results: Results) -> None:
    flown = objective_values(results)
    completed = flown[np.isfinite(flown)]
    if len(completed):
        binned = completed[completed <= np.quantile(completed, _BINNED_FRACTION)]
        edges = np.histogram_bin_edges(binned, _BINS)
        for curve in _flown_and_predicted(results):
            counts, _ = np.histogram(curve.values, edges)
            axes.stairs(
                counts / len(curve.values),
                edges,
                color=curve.colour,
                ls=curve.line,
                fill=curve.line == "-",
                alpha=0.7,
                label=curve.name,
            )
        legend(axes)
    xlabel = objective_label(results)
    axes.set(title="Distribution", xlabel=xlabel, ylabel="fraction of trials")
