"""A mission before any design: what the vehicle can reach, and the loads on its nominal flight."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..missions import Chart, LimitedQuantity, Sketch
from ..studies import Preview
from ._style import CLOSED_LOOP, LIMIT, OPEN_LOOP, PERFECT_KNOWLEDGE, label, legend, panels

_COLOURS = {
    "full lift up": PERFECT_KNOWLEDGE,
    "full lift down": OPEN_LOOP,
    "banked left": PERFECT_KNOWLEDGE,
    "banked right": OPEN_LOOP,
}
_LEGEND_ROOM = 0.3  # of the width
_BAND_COLOURS = ("0.92", "#c9dcf2")


def plot_preview(preview: Preview) -> Figure:
    """The reach, the extreme flights, and the nominal one's loads beside their limits."""
    survey = preview.survey
    nominal = survey.nominal
    followed = [q for q in preview.quantities if nominal and q.metric in nominal.series]
    charts = [survey.span, survey.paths] if nominal else [survey.span]
    figure, axes = panels(len(charts) + len(followed), columns=2, height=3.3 if nominal else 5)
    verdict = "within reach" if preview.is_within_reach else "out of reach"
    figure.suptitle(label(f"{preview.name}, in the mean atmosphere: the target is {verdict}"))
    # Out of reach, no flight is nominal.
    name = "nominal" if preview.is_within_reach else "nearest"
    for chart in charts:
        _plot_chart(next(axes), chart, name)
    for quantity in followed:
        assert nominal
        _plot_load(next(axes), nominal, quantity, name)
    return figure


def _plot_chart(axes: Axes, chart: Chart, nominal: str) -> None:
    for (name, (first, last)), colour in zip(chart.bands.items(), _BAND_COLOURS, strict=False):
        axes.axvspan(first, last, color=colour, linewidth=2, label=name)
    for name, (x, y) in chart.curves.items():
        colour = _COLOURS.get(name, CLOSED_LOOP)
        axes.plot(x, y, color=colour, label=nominal if name == "nominal" else name)
    if chart.target_x is not None and chart.target_y is not None:
        axes.plot(chart.target_x, chart.target_y, "x", color=LIMIT, mew=2, ms=8, label="target")
    elif chart.target_x is not None:
        axes.axvline(chart.target_x, color=LIMIT, linestyle="--", label="target")
    elif chart.target_y is not None:
        axes.axhline(chart.target_y, color=LIMIT, linestyle="--", label="target")
    axes.set(title=chart.title, xlabel=chart.x_label, ylabel=chart.y_label)
    if chart.is_logarithmic:
        axes.set_yscale("log")
    if not any(np.isfinite(y).any() for _, y in chart.curves.values()):
        axes.text(0.5, 0.7, "no flight ends near the target", ha="center", transform=axes.transAxes)
        axes.set_xticks([])
    if chart.bands:  # a corridor's curves rise to the right, so its legend has room on the left
        left, right = axes.get_xlim()
        axes.set_xlim(left=left - _LEGEND_ROOM * (right - left))
    axes.legend(fontsize="small", loc="upper left" if chart.bands else "best")


def _plot_load(axes: Axes, flight: Sketch, quantity: LimitedQuantity, name: str) -> None:
    axes.plot(flight.times, flight.series[quantity.metric], color=CLOSED_LOOP, label=name)
    if quantity.limit is not None:
        axes.axhline(quantity.limit, color=LIMIT, linestyle="--", label="limit")
    axes.set(xlabel="time, s", ylabel=label(quantity.name.removeprefix("peak "), quantity.unit))
    axes.set_ylim(bottom=0)
    legend(axes)
