"""Plots of the progress law's commands and bank, about the flight that it makes with no errors."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, PowerNorm
from matplotlib.ticker import MaxNLocator

from ..common import in_words
from ..numerics import Array
from ..sim import Results, Trajectories
from ..sim.internal import run_of, trajectories_of
from ..symbolic import WIDTH
from ._knots import MOST_TRIALS, steers_by_direction
from ._style import CLOSED_LOOP, LIMIT, OPEN_LOOP, TRIALS_DRAWN, label, legend

BANK = "bank, deg"
TOTAL_ROLL = "total_roll_deg"
REVERSALS = "reversals"

_BAND_PERCENT = (5, 95)
_BINS = 50
_BANK_BINS = 90
_DARKEST_SHARE = 0.25  # of the trials, in one bin of bank
_SHADES = LinearSegmentedColormap.from_list("trials", ["white", CLOSED_LOOP])
_BANK_TICKS = {-180: "down, −180", -90: "right, −90", 0: "up, 0", 90: "left, 90", 180: "down, 180"}


class Steering:
    """The first trials and the nominal flight, each flown again with its history."""

    def __init__(self, results: Results) -> None:
        simulator = run_of(results).simulator
        self._table = simulator.table
        self._plan = simulator.plan
        self._flown = results.trajectories(range(min(results.trials, MOST_TRIALS)))
        draws = simulator.dispersions.quiet(WIDTH)
        law = simulator.table_law(simulator.table.for_flight(), 1)
        flights = simulator.fly(law, draws, history=True)
        self._nominal = trajectories_of(simulator, [0], draws, flights)
        self._times = self._flown.times.max(axis=0)
        self._is_flying = self._flown.times == self._times
        self.has_bank = BANK in self._flown.quantities

    def draw_control(self, axes: Axes, control: int) -> None:
        """Draw one control's commands, and its limits. The band ends with half of the trials."""
        commands = self._flown.controls[:, :, control]
        in_flight = np.where(self._is_flying, commands, np.nan)
        has_band = np.isfinite(in_flight).mean(axis=0) >= 0.5
        if has_band.any():
            edges = np.nanpercentile(in_flight[:, has_band], _BAND_PERCENT, axis=0)
            name = f"middle {np.ptp(_BAND_PERCENT)} %"
            axes.fill_between(
                self._times[has_band], *edges, color=CLOSED_LOOP, alpha=0.15, lw=0, label=name
            )
        drawn = self._flown.times[:TRIALS_DRAWN].T, commands[:TRIALS_DRAWN].T
        axes.plot(*drawn, color=CLOSED_LOOP, lw=0.5, alpha=0.3, label="trials")
        self._draw_nominal(axes, self._nominal.controls[0, :, control])
        if not steers_by_direction(self._table):  # a direction has no limits
            limits = self._table.limits[:, control]
            for limit in limits[np.isfinite(limits)]:
                axes.axhline(limit, color="0.5", lw=0.8, ls=":", label="limit")
        name, unit = list(self._plan.controls.items())[control]
        axes.set(xlabel="time, s", ylabel=label(f"commanded {in_words(name)}", unit))
        legend(axes)

    def draw_bank(self, axes: Axes) -> None:
        """Shade the bank flown, within ±180°, and mark where the first trials' lift changes side.

        A band would mislead: trials that roll opposite ways round end a whole turn apart.
        """
        bank = _bank_of(self._flown)
        edges = np.linspace(-180, 180, _BANK_BINS + 1)
        in_flight = np.where(self._is_flying, _wrapped(bank), np.nan)
        shares = np.transpose([np.histogram(each, edges)[0] for each in in_flight.T]) / len(bank)
        middles = (edges[:-1] + edges[1:]) / 2
        shades = PowerNorm(0.5, 0, _DARKEST_SHARE)
        axes.pcolormesh(self._times, middles, shares, cmap=_SHADES, norm=shades)

        nominal = _wrapped(_bank_of(self._nominal)[0])
        nominal[1:][np.abs(np.diff(nominal)) > 180] = np.nan  # it leaves at one edge for the other
        self._draw_nominal(axes, nominal)
        half_turns = np.floor(bank[:TRIALS_DRAWN] / 180)
        trials, samples = np.nonzero(np.abs(np.diff(half_turns)) > 0)
        passed = np.maximum(half_turns[trials, samples], half_turns[trials, samples + 1])
        times = self._flown.times[trials, samples + 1]
        name = f"reversals in {len(half_turns)} trials"
        axes.plot(times, 180 * (passed % 2), ".", color=LIMIT, ms=5, alpha=0.6, label=name)
        axes.set_yticks(list(_BANK_TICKS), list(_BANK_TICKS.values()))
        axes.set(xlabel="time, s", ylabel="bank flown, deg", ylim=(-186, 186))
        legend(axes)

    def _draw_nominal(self, axes: Axes, values: Array) -> None:
        axes.plot(self._nominal.times[0], values, color=OPEN_LOOP, lw=2, label="nominal")


def _wrapped(degrees: Array) -> Array:
    return (degrees + 180) % 360 - 180


def _bank_of(flown: Trajectories) -> Array:
    """(trials, samples). The first sample is from before any bank is set."""
    return np.where(flown.times > flown.times[:, :1], flown.quantities[BANK], np.nan)


def draw_roll(of_roll: Axes, of_reversals: Axes, results: Results) -> None:
    """Draw how far the completed trials rolled, and how often they reversed."""
    completed = np.isfinite(results.values[TOTAL_ROLL])
    counts, edges = np.histogram(results.values[TOTAL_ROLL][completed], _BINS)
    of_roll.stairs(counts / results.trials, edges, color=CLOSED_LOOP, fill=True, alpha=0.7)
    of_roll.set(xlabel="total roll, deg", ylabel="fraction of trials")

    reversals, counts = np.unique(results.values[REVERSALS][completed], return_counts=True)
    of_reversals.bar(reversals, counts / results.trials, color=CLOSED_LOOP, alpha=0.7)
    of_reversals.set(xlabel="reversals", ylabel="fraction of trials")
    of_reversals.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
