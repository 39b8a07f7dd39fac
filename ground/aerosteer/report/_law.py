"""Plots of the progress law: when it steers, and what moves its commands."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from ..common import in_words
from ..numerics import Array
from ..sim import Study
from ..sim.internal import run_of
from ..table import GuidanceTable
from ._knots import Calls, deviations_at_knots, effects_of, flown_calls, from_the_start, progress_of
from ._style import CLOSED_LOOP, LIMIT, TRIALS_DRAWN, WIDTH_INCHES, label, legend, panels

_DECADES = 2.5  # of the colour scale
_MOST_NUMBERED_KNOTS = 32
_MOST_INPUTS = 24
_INCHES_PER_INPUT = 0.24


def plot_progress(study: Study) -> Figure | None:
    """The start and the progress of the first trials. None for the paper's law."""
    table = run_of(study.closed_loop).simulator.table
    if table.progress is None:
        return None
    trials = flown_calls(study.closed_loop)[:TRIALS_DRAWN]
    has_measured_start = table.progress.rule.start_state >= 0
    figure, places = panels(1 + has_measured_start, height=3.8)
    if has_measured_start:
        _draw_start(next(places), table, trials)
    _draw_progress(next(places), table, trials)
    return figure


def _draw_start(axes: Axes, table: GuidanceTable, trials: list[Calls]) -> None:
    assert table.progress
    rule = table.progress.rule
    for calls in trials:
        signal = calls.measured[:, rule.start_state]
        axes.plot(calls.times, signal, color=CLOSED_LOOP, lw=0.5, alpha=0.35, label="trials")
    starts = np.concatenate([from_the_start(rule, calls).times[:1] for calls in trials])
    axes.axhline(rule.start_threshold, color=LIMIT, lw=1, label="threshold")
    title = "No trial here starts the law"
    if len(starts):
        axes.axvspan(starts.min(), starts.max(), color=LIMIT, alpha=0.15, lw=0, label="starts")
        title = f"These start at {starts.min():.3g} to {starts.max():.3g} s"
    name, unit = list(table.states.items())[rule.start_state]
    axes.set(title=title, xlabel="time, s", ylabel=label(f"measured {in_words(name)}", unit))
    legend(axes)


def _draw_progress(axes: Axes, table: GuidanceTable, trials: list[Calls]) -> None:
    assert table.progress
    rule = table.progress.rule
    knots = table.times[:-1]
    for knot in knots:
        axes.axhline(knot, color="0.85", lw=0.6)
    for calls in trials:
        steering = from_the_start(rule, calls)
        progress = np.maximum(progress_of(rule, steering), knots[0])
        axes.plot(steering.times, progress, color=CLOSED_LOOP, lw=0.5, alpha=0.35)
    numbered = np.arange(0, len(knots), 1 + len(knots) // 12)
    by_knot = axes.secondary_yaxis("right")
    by_knot.set_yticks(knots[numbered], [str(number) for number in numbered])
    by_knot.set_ylabel("knot")
    axes.set(title="Progress through the knots", xlabel="time, s", ylabel="progress, s")


def plot_effects(study: Study) -> Figure:
    """How far a typical deviation in each input moves each command, and the hinges' share."""
    table = run_of(study.closed_loop).simulator.table
    assert table.progress
    effects = effects_of(table, deviations_at_knots(table, flown_calls(study.closed_loop)))
    shown = slice(-max(_MOST_INPUTS, len(table.states)), None)  # a long history is cut short
    inputs = effects.inputs[shown]
    has_hinges = table.progress.hinge_weights.any()
    maps = (2 + int(has_hinges)) * len(effects.commands)
    height = maps * (0.9 + _INCHES_PER_INPUT * len(inputs))
    figure = Figure(figsize=(WIDTH_INCHES, height), layout="constrained")
    places = iter(figure.subplots(maps))
    for i, command in enumerate(effects.commands):
        sizes = effects.sizes[i, shown]
        largest = float(np.nanmax(sizes, initial=0)) or 1.0
        scale = LogNorm(largest / 10**_DECADES, largest, clip=True)
        title = f"Change in {command}, for 1σ of"
        _draw_map(next(places), sizes, inputs, scale, f"{title} one input")
        own = effects.own_sizes[i, shown]
        _draw_map(next(places), own, inputs, scale, f"{title} what only that input tells")
        if has_hinges:
            shares = 100 * effects.hinge_shares[i, shown]
            _draw_map(next(places), shares, inputs, Normalize(0, 100), "The hinges' share, %")
    return figure


def _draw_map(axes: Axes, values: Array, inputs: list[str], scale: Normalize, title: str) -> None:
    """Draw `values`, which has a row for each input and a column for each knot."""
    colours = "Blues" if isinstance(scale, LogNorm) else "Oranges"
    image = axes.imshow(np.maximum(values, scale.vmin or 0), colours, scale, aspect="auto")
    axes.set_facecolor("0.85")
    axes.set(title=label(title), xlabel="knot")
    axes.set_yticks(range(len(inputs)), [label(in_words(name)) for name in inputs])
    knots = values.shape[1]
    axes.set_xticks(range(0, knots, 1 + knots // (_MOST_NUMBERED_KNOTS + 1)))
    if knots > _MOST_NUMBERED_KNOTS:
        axes.figure.colorbar(image)
        return
    for row, knot in np.argwhere(np.isfinite(values)):
        value = values[row, knot]
        colour = "white" if value > 0 and scale(value) > 0.6 else "black"
        text = f"{value:.0f}" if value >= 10 else f"{value:.{2 if value >= 1 else 1}g}"
        cell = axes.text(knot, row, text, color=colour, fontsize=8, ha="center", va="center")
        cell.set_in_layout(False)  # which saves measuring hundreds of them
