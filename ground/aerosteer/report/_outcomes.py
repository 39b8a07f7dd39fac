"""Plots of how the trials ended: the constraints that they broke, and where they deployed."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..numerics import Array
from ..sim import Results, Study
from ..sim.internal import objective_of, run_of
from ._style import CLOSED_LOOP, LIMIT, PREDICTED, label, legend, panels

_MOST_TICKS = 16

_DOWNRANGE_MISS = "past the target, km"
_CROSSRANGE_MISS = "left of the target, km"
_ALTITUDE = "altitude, km"
_FOOTPRINT_TRIALS = 2000
_TRIALS_AT_ONCE = 500  # their full histories are in memory together


def plot_constraints(study: Study) -> Figure | None:
    """Each chance constraint's measured rate against the allowed one. None if there are none."""
    names = dict.fromkeys(rate.name for rate in study.closed_loop.constraints)
    if not names:
        return None
    figure, places = panels(len(names), height=2.9)
    for name in names:
        _draw_constraint(next(places), study.closed_loop, name)
    return figure


def _draw_constraint(axes: Axes, results: Results, name: str) -> None:
    """Draw how often one constraint is broken, in percent, at each knot where it applies."""
    rates = [rate for rate in results.constraints if rate.name == name]
    for rate in rates:
        error_bars = 100 * np.abs(np.subtract(rate.interval, rate.measured))
        axes.errorbar(
            rate.knot,
            100 * rate.measured,
            error_bars[:, None],
            fmt="o",
            ms=4,
            color=CLOSED_LOOP if rate.holds else LIMIT,
            label="measured, 95 % interval" if rate.holds else "does not hold",
        )
    knots = np.array([rate.knot for rate in rates], dtype=float)
    allowed = np.array([rate.allowed for rate in rates])
    predicted = np.array([rate.predicted for rate in rates])
    axes.hlines(100 * allowed, knots - 0.5, knots + 0.5, color=LIMIT, label="allowed")
    if np.isfinite(predicted).any():
        axes.plot(knots, 100 * predicted, "x", color=PREDICTED, ms=4, label="linear prediction")

    axes.set(title=label(name), ylabel="trials that break it, %")
    if len(rates) > 1:
        stride = 1 + len(knots) // _MOST_TICKS
        axes.set_xlabel("knot")
        axes.set_xticks(knots[::stride])
    else:
        axes.set_xticks([])
    _, top = axes.get_ylim()
    axes.set_ylim(top=1.7 * top)  # room for the legend
    legend(axes)


def ends_at_deploy(results: Results) -> bool:
    """Whether the mission has a target on the ground, and ends when its parachute deploys."""
    return _DOWNRANGE_MISS in run_of(results).simulator.truth.display.quantities


def plot_footprint(study: Study) -> Figure | None:
    """Where the first 2,000 trials deploy. None unless the mission has a target on the ground."""
    results = study.closed_loop
    if not ends_at_deploy(results):
        return None
    figure, places = panels(2, height=4.6)
    plan_view, side_view = places
    deploy = _final_values(results, [_DOWNRANGE_MISS, _CROSSRANGE_MISS, _ALTITUDE])
    downrange = deploy[_DOWNRANGE_MISS]
    crossrange = deploy[_CROSSRANGE_MISS]

    plan_view.plot(downrange, crossrange, ".", color=CLOSED_LOOP, ms=3, alpha=0.5, label="deploy")
    plan_view.plot(0, 0, "+", color=LIMIT, ms=14, label="target")
    p99_miss = results.metrics[objective_of(results)].p99
    if np.isfinite(p99_miss):
        plan_view.add_patch(Circle((0, 0), p99_miss, fill=False, color=LIMIT, label="p99 miss"))
    plan_view.set(
        xlabel=_DOWNRANGE_MISS, ylabel=_CROSSRANGE_MISS, aspect="equal", adjustable="datalim"
    )
    legend(plan_view)

    side_view.plot(downrange, deploy[_ALTITUDE], ".", color=CLOSED_LOOP, ms=3, alpha=0.5)
    if "deploy" in study.settings:
        lowest_km = study.settings["deploy"]["min_altitude_km"]
        side_view.axhline(lowest_km, color=LIMIT, label="lowest allowed")
        legend(side_view)
    side_view.set(xlabel=_DOWNRANGE_MISS, ylabel="deploy altitude, km")
    return figure


def _final_values(results: Results, quantities: Sequence[str]) -> dict[str, Array]:
    """Each quantity at the end of each of the first trials, which are flown again for it."""
    trials = min(results.trials, _FOOTPRINT_TRIALS)
    values: dict[str, list[float]] = {name: [] for name in quantities}
    for first in range(0, trials, _TRIALS_AT_ONCE):
        flown = results.trajectories(range(first, min(first + _TRIALS_AT_ONCE, trials)))
        for name in quantities:
            values[name].extend(flown.quantities[name][:, -1])
    return {name: np.array(values[name]) for name in quantities}
