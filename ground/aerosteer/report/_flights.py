"""Plots of the states and the controls along the flight."""

from collections.abc import Sequence
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..common import in_words
from ..numerics import Array
from ..sim import Results, Study, Trajectories
from ..sim.internal import Axis, run_of
from ._bank import BANK, Steering, draw_roll
from ._objective import draw_tail
from ._style import (
    CLOSED_LOOP,
    OPEN_LOOP,
    PREDICTED,
    TRIALS_DRAWN,
    WIDTH_INCHES,
    label,
    legend,
    panels,
)

_LABEL_WIDTH = 24  # letters that fit beside a state's panel


def first_trials(results: Results) -> Trajectories:
    """The histories of the trials that are drawn as thin lines."""
    return results.trajectories(range(min(TRIALS_DRAWN, results.trials)))


def draw_trials(
    axes: Axes, flown: Trajectories, values: Array, colour: str = CLOSED_LOOP, name: str = "trials"
) -> None:
    """Draw a thin line against time for each trial. `values` is (trials, samples)."""
    axes.plot(flown.times.T, values.T, color=colour, lw=0.5, alpha=0.35, label=name)
    axes.set_xlabel("time, s")


def plot_trajectories(study: Study) -> Figure:
    """The states, and their spread about the nominal with flown and predicted 3σ."""
    results = study.closed_loop
    states = run_of(results).simulator.model.n
    figure = Figure(figsize=(WIDTH_INCHES, 2.3 * states), layout="constrained")
    left_column, right_column = figure.subplots(states, 2, squeeze=False).T
    _draw_states(list(left_column), study)
    flown = first_trials(results)
    for state, axes in enumerate(right_column):
        _draw_deviation(axes, results, flown, state)
    legend(right_column[0])
    return figure


def plot_controls(study: Study) -> Figure:
    """The commands, with 3σ of the demand before saturation; and the bank flown, if it lags.

    For the progress law, the band is of the commands, and the roll is shown too.
    """
    results = study.closed_loop
    if run_of(results).simulator.table.progress:
        return _plot_steering(results)
    flown = first_trials(results)
    controls = len(run_of(results).simulator.table.controls)
    bank = flown.quantities.get(BANK)
    figure, places = panels(controls + (bank is not None), columns=2, height=3.8)
    for control in range(controls):
        _draw_control(next(places), results, flown, control)
    if bank is not None:
        axes = next(places)
        is_after_start = flown.times > flown.times[:, :1]
        draw_trials(axes, flown, np.where(is_after_start, bank, np.nan))
        axes.set_ylabel("bank flown, deg")
    return figure


def _plot_steering(results: Results) -> Figure:
    steering = Steering(results)
    controls = len(run_of(results).simulator.plan.controls)
    if not steering.has_bank:
        figure, places = panels(controls, columns=2, height=3.8)
        for control in range(controls):
            steering.draw_control(next(places), control)
        return figure
    figure = Figure(figsize=(WIDTH_INCHES, 7.4), layout="constrained")
    grid = figure.add_gridspec(2, 4, height_ratios=[4, 3])
    steering.draw_bank(figure.add_subplot(grid[0, :]))
    steering.draw_control(figure.add_subplot(grid[1, :2]), 0)
    draw_roll(figure.add_subplot(grid[1, 2]), figure.add_subplot(grid[1, 3]), results)
    return figure


def plot_overview(study: Study) -> Figure:
    """The trajectories, the controls and the objective's tail, in one figure."""
    results = study.closed_loop
    simulator = run_of(results).simulator
    controls = len(simulator.plan.controls)
    flown = first_trials(results)
    steering = Steering(results) if simulator.table.progress else None
    figure, places = panels(simulator.model.n + controls + 2, height=3.1)
    _draw_states([next(places) for _ in range(simulator.model.n)], study)
    for control in range(controls):
        if steering is None:
            _draw_control(next(places), results, flown, control)
        elif steering.has_bank:
            steering.draw_bank(next(places))
        else:
            steering.draw_control(next(places), control)
    draw_tail(next(places), study, with_open_loop=True)
    draw_tail(next(places), study, with_open_loop=False)
    name = simulator.truth.problem.name
    drawn = len(flown.indices)
    figure.suptitle(label(f"{name}: {results.trials:,} trials, {drawn} of them drawn"))
    return figure


def _state_axes(results: Results) -> Sequence[Axis]:
    """How each state is shown: as its mission asks, or else in the table's own units."""
    simulator = run_of(results).simulator
    own_units = [
        Axis(label(in_words(name), unit)) for name, unit in simulator.truth.problem.states.items()
    ]
    return simulator.truth.display.axes or own_units


def _draw_states(places: Sequence[Axes], study: Study) -> None:
    """Draw each state in its own panel, with the closed loop over the open loop."""
    simulator = run_of(study.closed_loop).simulator
    start, end = simulator.plan.times[[0, -1]]
    if simulator.table.progress:  # it steers past the end of its plan
        end = max(end, first_trials(study.closed_loop).times.max())
    state_axes = _state_axes(study.closed_loop)

    def draw(results: Results, colour: str, name: str) -> None:
        flown = first_trials(results)
        for state, axis in enumerate(state_axes):
            values = axis.scale * flown.states[:, :, state] + axis.offset
            draw_trials(places[state], flown, values, colour, name)
            places[state].set(ylabel=fill(axis.label, _LABEL_WIDTH), xlim=(start, end))

    if study.open_loop:
        draw(study.open_loop, OPEN_LOOP, "open loop")
    draw(study.closed_loop, CLOSED_LOOP, "closed loop")
    legend(places[0])


def _draw_deviation(axes: Axes, results: Results, flown: Trajectories, state: int) -> None:
    """Draw one state less its nominal, at the knots."""
    knots = run_of(results).simulator.plan.times
    axis = _state_axes(results)[state]
    nominal = run_of(results).simulator.nominal_states[:, state]
    histories = zip(flown.times, flown.states[:, :, state], strict=True)
    at_knots = np.array([np.interp(knots, times, values) for times, values in histories])
    deviations = axis.scale * (at_knots - nominal)
    axes.plot(knots, deviations.T, color=CLOSED_LOOP, lw=0.5, alpha=0.3)
    _draw_three_sigma(axes, results, state, origin=nominal, scale=axis.scale)
    axes.set(xlabel="time, s", ylabel=f"{fill(axis.label, _LABEL_WIDTH)}\nless the nominal")


def _draw_control(axes: Axes, results: Results, flown: Trajectories, control: int) -> None:
    """Draw one control's commands, its nominal, its 3σ and its limits."""
    table = run_of(results).simulator.table
    commands = flown.controls[:, :, control]
    axes.step(flown.times.T, commands.T, where="post", color=CLOSED_LOOP, lw=0.5, alpha=0.25)
    axes.stairs(
        table.nominal_controls[:, control],
        table.times,
        baseline=None,
        color=OPEN_LOOP,
        lw=1.6,
        zorder=3,
        label="nominal",
    )
    _draw_three_sigma(axes, results, run_of(results).simulator.model.n + control, is_held=True)

    limits = table.limits[:, control]
    for limit in limits[np.isfinite(limits)]:
        axes.axhline(limit, color="0.5", lw=0.8, ls=":", label="limit")
    name, unit = list(table.controls.items())[control]
    axes.set(
        xlabel="time, s", ylabel=label(in_words(name), unit), xlim=(table.times[0], table.times[-1])
    )
    if np.isfinite(limits).all():
        lower, upper = limits
        margin = 0.25 * (upper - lower)
        axes.set_ylim(lower - margin, upper + margin)
    legend(axes)


def _draw_three_sigma(
    axes: Axes,
    results: Results,
    signal: int,
    *,
    origin: Array | float = 0.0,
    scale: float = 1.0,
    is_held: bool = False,
) -> None:
    """Draw a signal's mean ± 3σ at the knots, flown and predicted, as `scale` × (it − `origin`).

    `signal` counts the states and then the controls. One that `is_held` is drawn in steps.
    """
    run = run_of(results)

    def draw(mean: Array, sigma: Array, name: str, colour: str, line: str) -> None:
        lower = mean[:, signal] - 3 * sigma[:, signal] - origin
        upper = mean[:, signal] + 3 * sigma[:, signal] - origin
        edges = scale * np.column_stack([lower, upper])
        if is_held:
            edges[-1] = edges[-2]  # no command starts at the last knot
        axes.plot(
            run.simulator.plan.times,
            edges,
            line,
            color=colour,
            lw=1.4,
            label=name,
            drawstyle="steps-post" if is_held else "default",
        )

    draw(run.mean, run.sigma, "flown 3σ", CLOSED_LOOP, "-")
    if run.prediction:
        draw(run.prediction.mean, run.prediction.sigma, "predicted 3σ", PREDICTED, "--")
