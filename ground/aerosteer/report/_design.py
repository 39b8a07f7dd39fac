"""Plots of the table, and of how it and its figures settled."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from ..common import in_words
from ..numerics import Array
from ..sim import Results, Study
from ..sim.internal import Distribution, run_of
from ..steering import Solution
from ._law import plot_effects
from ._objective import objective_label, objective_values
from ._style import CLOSED_LOOP, LIMIT, OPEN_LOOP, label, legend, panels

_FEWEST_TRIALS = 400  # in the first estimate of p99
_ESTIMATES = 16


def plot_gains(study: Study) -> Figure:
    """Each gain times its sample's flown σ: how far a typical deviation moves the command.

    For the progress law, these are its slopes in the flown trials, with the hinges' share of them.
    """
    table = run_of(study.closed_loop).simulator.table
    if table.progress:
        return plot_effects(study)
    steps = len(table.nominal_controls)
    gains = table.gains.reshape(steps, len(table.controls), steps, len(table.states))
    effects = gains * _sample_sigma(study.closed_loop)
    figure, places = panels(len(table.states) * len(table.controls), columns=3, height=3.2)
    for i, control in enumerate(table.controls):
        for j, state in enumerate(table.states):
            title = in_words(f"{state} → {control}")
            _draw_effect(figure, next(places), effects[:, i, :, j], title)
    return figure


def _sample_sigma(results: Results) -> Array:
    """1σ of each state as it is sampled, with its navigation error: (steps, states)."""
    run = run_of(results)
    model = run.simulator.model
    if not model.samples.are_states:  # the trials' measurements are not kept
        return run.simulator.prediction.sample_sigma
    flown = np.nan_to_num(run.sigma[:-1, : model.n])
    sigma: Array = np.sqrt(flown**2 + model.samples.white**2 + model.samples.bias**2)
    return sigma


def _draw_effect(figure: Figure, axes: Axes, effect: Array, title: str) -> None:
    """Draw `effect`, which has a row for each command's knot and a column for each sample's."""
    largest = np.abs(effect).max() or 1.0
    is_future_sample = np.triu(np.ones(effect.shape, dtype=bool), 1)
    shown = np.where(is_future_sample, np.nan, effect)
    image = axes.imshow(shown, cmap="RdBu_r", vmin=-largest, vmax=largest, aspect="auto")
    figure.colorbar(image)
    axes.set(title=label(title), xlabel="knot of the sample", ylabel="knot of the command")
    axes.set_facecolor("0.85")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True))


def plot_convergence(study: Study, solution: Solution | None = None) -> Figure:
    """The estimate of p99 as trials are added; with `solution`, each stage of the design too."""
    refined = solution.refinement if solution else None
    figure, places = panels(1 + bool(solution) + bool(refined), height=3.0)
    if solution and solution.training:
        _draw_training(next(places), solution)
    elif solution:
        _draw_convex_stage(next(places), solution)
    if refined:
        cost = np.array([score.cost for score in refined.history])
        violation = np.array([score.violation for score in refined.history])
        _draw_refinement(next(places), cost, violation)
    _draw_p99_estimates(next(places), study.closed_loop)
    return figure


def _draw_convex_stage(axes: Axes, solution: Solution) -> None:
    iterations = np.arange(1, len(solution.history) + 1)
    cost = np.array([step.cost for step in solution.history])
    accepted = np.array([step.accepted for step in solution.history], dtype=bool)
    refused = ~accepted
    if accepted.any():
        axes.plot(
            iterations[accepted], cost[accepted], "o-", color=CLOSED_LOOP, ms=4, label="accepted"
        )
    if refused.any():
        axes.plot(iterations[refused], cost[refused], "x", color=LIMIT, ms=4, label="refused")
    axes.set(title="Convex stage", xlabel="iteration", ylabel="predicted cost")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend(axes)


def _draw_training(axes: Axes, solution: Solution) -> None:
    """Draw the cost of training's ordinary trials, and mark where failures make it infinite."""
    trained = solution.training
    assert trained
    steps = np.array(trained.at_steps)
    costs = np.array([trained.bad_costs, trained.median_costs])
    axes.plot(steps, costs[0], ".-", color=OPEN_LOOP, label="95th percentile")
    axes.plot(steps, costs[1], ".-", color=CLOSED_LOOP, label="median")
    failing = steps[np.isinf(costs[0])]
    if len(failing):
        top = np.full(len(failing), 0.97)
        place = axes.get_xaxis_transform()
        axes.plot(failing, top, "x", color=LIMIT, transform=place, label="over 5 % failed")
    finite = costs[np.isfinite(costs)]
    if len(finite) and 0 < 10 * finite.min() < finite.max():
        axes.set_yscale("log")
    axes.set(title="Training", xlabel="step", ylabel="cost of each step's new trials")
    legend(axes)


def _draw_refinement(axes: Axes, cost: Array, violation: Array) -> None:
    """Draw the best cost after each round, and mark the rounds whose best breaks a constraint."""
    violating = np.flatnonzero(violation)
    axes.plot(cost, "o-", color=CLOSED_LOOP, ms=4, label="best so far")
    if len(violating):
        axes.plot(violating, cost[violating], "o", color=LIMIT, ms=5, label="over a constraint")
    axes.set(title="Refinement", xlabel="round", ylabel="cost on the validation trials")
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    legend(axes)


def _draw_p99_estimates(axes: Axes, results: Results) -> None:
    """Draw the objective's p99 and its interval, as estimated from ever more of the trials."""
    values = objective_values(results)
    fewest = min(_FEWEST_TRIALS, len(values))
    counts = np.unique(np.geomspace(fewest, len(values), _ESTIMATES).round().astype(int))
    estimates = [Distribution.of(values[:count]) for count in counts]
    p99 = [estimate.p99 for estimate in estimates]
    lower, upper = np.transpose([estimate.p99_interval for estimate in estimates])

    axes.fill_between(
        counts, lower, upper, color=CLOSED_LOOP, alpha=0.2, lw=0, label="95 % interval"
    )
    axes.plot(counts, p99, ".-", color=CLOSED_LOOP)
    ylabel = f"p99 of {objective_label(results)}"
    axes.set(title="Monte Carlo", xlabel="trials", ylabel=ylabel, xscale="log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    legend(axes)
