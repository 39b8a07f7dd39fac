"""One figure of the trajectories, the controls and the objective."""

from collections.abc import Callable, Mapping
from operator import itemgetter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._types import Array
from ..sim import Results

_CLOSED, _OPEN = "#1f5fa8", "#d9822b"


def plot_overview(
    results: Results,
    open_loop: Results | None = None,
    views: Mapping[str, Callable[[Array], Array]] | None = None,
) -> Figure:
    """`views` maps a label to a function of the states; by default each state is shown."""
    table = results._simulator.table
    own: dict[str, Callable[[Array], Array]] = {
        _label(*item): itemgetter(i) for i, item in enumerate(table.states.items())
    }
    views = views or own
    count = len(views) + len(table.controls) + len(results.values)
    columns = 3 if count > 4 else 2
    figure = Figure(figsize=(4.4 * columns, 3.3 * -(-count // columns)), layout="constrained")
    panels = (figure.add_subplot(-(-count // columns), columns, i + 1) for i in range(count))
    runs = [("open loop", open_loop, _OPEN)] if open_loop else []
    runs.append(("closed loop", results, _CLOSED))
    flown = [(run.trajectories(), colour) for _, run, colour in runs]

    for (label, view), axes in zip(views.items(), panels, strict=False):
        for trials, colour in flown:
            axes.plot(trials.times.T, view(trials.states.T), color=colour, lw=0.6, alpha=0.35)
        axes.set(xlabel="time, s", ylabel=label, xlim=table.times[[0, -1]])
    for (i, item), axes in zip(enumerate(table.controls.items()), panels, strict=False):
        for commands in flown[-1][0].controls[:, :, i]:
            axes.stairs(commands, table.times, baseline=None, color=_CLOSED, lw=0.6, alpha=0.35)
        axes.stairs(
            table.nominal_controls[:, i], table.times, baseline=None, color="k", label="nominal"
        )
        axes.set(xlabel="time, s", ylabel=_label(*item))
        axes.legend()
    for name, axes in zip(results.values, panels, strict=True):
        for label, run, colour in runs:
            _exceedance(axes, run, name, label, colour)
        axes.set(xlabel=name, ylabel="fraction of trials above", yscale="log")
        axes.axhline(0.01, color="0.6", lw=0.8, ls=":")
        axes.legend()
    name = results._model.problem.name
    figure.suptitle(f"{name}: {results.trials:,} trials, the first drawn", parse_math=False)
    return figure


def _label(name: str, unit: str) -> str:
    return (f"{name}, {unit}" if unit else name).replace("$", r"\$")


def _exceedance(axes: Axes, run: Results, name: str, label: str, colour: str) -> None:
    ordered = np.sort(run.values[name])
    above = np.unique(np.geomspace(1, len(ordered), 400).round().astype(int))
    failed = f", {run.failed} failed" if run.failed else ""
    text = f"{label}: p99 {run.metrics[name].p99:.4g}{failed}"
    axes.plot(ordered[-above], above / len(ordered), color=colour, label=text)
