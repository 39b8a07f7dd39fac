"""What each trial of a batch costs, and the slopes of that.

The unit is the *spread*: the lead of a bad ordinary trial's cost over a good one's, averaged over
the last steps. Past one spread, a cost counts by its logarithm, so that a lost vehicle pulls
without swamping the rest. A constraint adds a soft wall inside its limit, whose price rises until
few enough ordinary trials come near it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ...numerics import Array, Mask
from ...problem import AT_END, BEFORE_LAST_KNOT, Goals
from ._batch import Ending

_GOOD, _BAD = 0.1, 0.95  # quantiles of the ordinary trials
_NEWEST_SHARE = 0.05  # of a step in the running averages
_KNEE = 8.0  # spreads
_MARGIN = 0.15  # standard deviations inside a limit, within which a trial counts as near it
_SOFTNESS = 0.08  # of the wall, in standard deviations
_NEAR_SHARE = 0.5  # of the allowed risk, that may be near the limit or past it
_NEWEST_RATE_SHARE = 0.01
_PRICE_RATE = 0.002
_LEAST_PRICE, _MOST_PRICE = 0.3, 100.0
_PRICE_JUMP = 10.0
_CHANCE_COUNT = 2  # of trials past a limit, which tell nothing
_FAILURE = 1e3  # the badness of a failed trial


@dataclass(frozen=True, eq=False)
class Losses:
    """The last axis of each array is the trial."""

    by_signal: Array
    """The slope of each trial's loss by its signals."""
    badness: Array
    """For ranking: its loss without the prices."""
    cost: Array
    """Its own value of the costs, in their unit."""


class Loss:
    """Its public arrays are running figures, which each batch moves on."""

    def __init__(self, goals: Goals) -> None:
        self._goals = goals
        self._lower = np.array([bound.lower for bound in goals.bounds])[:, None]
        self._upper = np.array([bound.upper for bound in goals.bounds])[:, None]
        self._risks = np.array([bound.risk for bound in goals.bounds])
        self.levels = np.full(2, np.nan)
        """The cost of a good trial, and the spread."""
        self.sigmas = np.full(len(goals.bounds), np.nan)
        """Of what each constraint bounds."""
        self.prices = np.ones(len(goals.bounds))
        """Of each constraint, in spreads for each standard deviation past the wall."""
        self.near_rates = np.zeros(len(goals.bounds))
        """How often ordinary trials have lately been near each limit, or past it."""

    def __call__(
        self, ending: Ending, ordinary: slice, is_wide: Mask, adapts_prices: bool
    ) -> Losses:
        """Judge a batch. `ordinary` picks the trials that are as the scenario states them.

        The constraints do not bind a trial that `is_wide`, which may be unable to meet them.
        """
        self._ordinary = ordinary
        self._is_bound = ~is_wide
        signals = np.nan_to_num(ending.signals, posinf=0, neginf=0)
        by_signal = np.zeros_like(signals)
        usable = ~ending.failed[self._ordinary]
        if usable.sum() < 4:
            usable[:] = True

        total = self._tail_costs(signals, by_signal) + self._square_costs(signals, by_signal)
        good, bad = np.quantile(total[self._ordinary][usable], [_GOOD, _BAD])
        least_spread = 1e-6 * abs(good) + 1e-300
        _follow(self.levels, np.array([good, max(bad - good, least_spread)]))
        base, spread = self.levels
        lead = np.maximum(total - base, 0) / spread
        by_signal /= spread * (1 + lead / _KNEE)
        badness = _KNEE * np.log1p(lead / _KNEE)

        badness += self._walls(signals, by_signal, usable, adapts_prices)
        return Losses(by_signal, badness + _FAILURE * ending.failed, total)

    def raise_prices_if_broken(self, signals: Array) -> bool:
        """Make each constraint much dearer that these ordinary trials break too often.

        Returns whether there was one.
        """
        bounds = self._goals.bounds
        if not bounds:
            return False
        values = np.array([signals[bound.flown] for bound in bounds])
        counts = np.sum((values < self._lower) | (values > self._upper), axis=1)
        is_broken = counts > np.maximum(self._risks * values.shape[1], _CHANCE_COUNT)
        self.prices[is_broken] = np.minimum(_PRICE_JUMP * self.prices[is_broken], _MOST_PRICE)
        return bool(is_broken.any())

    def _tail_costs(self, signals: Array, by_signal: Array) -> Array:
        trials = np.arange(signals.shape[2])
        cost = np.zeros(len(trials))
        for tail in self._goals.tails:
            largest = tail.signals.start + signals[AT_END, tail.signals].argmax(axis=0)
            cost += tail.weight * signals[AT_END, largest, trials]
            by_signal[AT_END, largest, trials] += tail.weight
        return cost

    def _square_costs(self, signals: Array, by_signal: Array) -> Array:
        """Each trial's share of the quadratic costs, to first order in the mean's part."""
        cost = np.zeros(signals.shape[2])
        for square in self._goals.squares:
            where = BEFORE_LAST_KNOT, square.signals
            mean = signals[where][:, :, self._ordinary].mean(axis=2, keepdims=True)
            deviation = signals[where] - mean
            offset = mean - square.target[:, :, None]
            weighted_deviation = square.spread @ deviation
            weighted_offset = square.mean @ offset
            cost += np.sum(deviation * (weighted_deviation + 2 * weighted_offset), axis=(0, 1))
            cost += np.vdot(offset, weighted_offset)
            by_signal[where] += 2 * (weighted_deviation + weighted_offset)
        return cost

    def _walls(self, signals: Array, by_signal: Array, usable: Mask, adapts: bool) -> Array:
        bounds = self._goals.bounds
        if not bounds:
            return np.zeros(signals.shape[2])
        values = np.array([signals[bound.flown] for bound in bounds])
        ordinary = values[:, self._ordinary][:, usable]
        least_sigma = 1e-6 * np.abs(ordinary).mean(axis=1) + 1e-300
        _follow(self.sigmas, np.maximum(ordinary.std(axis=1), least_sigma))
        sigmas = self.sigmas[:, None]
        above = values - self._upper
        below = self._lower - values
        past_wall = np.maximum(above, below) / sigmas + _MARGIN

        if adapts:
            near = expit(past_wall[:, self._ordinary] / _SOFTNESS).mean(axis=1)
            self.near_rates += _NEWEST_RATE_SHARE * (near - self.near_rates)
            too_often = np.minimum(self.near_rates / (_NEAR_SHARE * self._risks) - 1, 2)
            self.prices *= np.exp(_PRICE_RATE * too_often)
            self.prices.clip(_LEAST_PRICE, _MOST_PRICE, out=self.prices)

        prices = self.prices[:, None] * self._is_bound
        depth = _SOFTNESS * np.logaddexp(0, past_wall / _SOFTNESS)
        slopes = prices * expit(past_wall / _SOFTNESS) / (1 + depth) / sigmas
        for bound, slope in zip(bounds, np.where(above > below, slopes, -slopes), strict=True):
            by_signal[bound.flown] += slope
        return np.sum(prices * np.log1p(depth), axis=0)


def _follow(average: Array, newest: Array) -> None:
    """Move a running average of positive or negative figures, in place. It starts as NaN."""
    average[:] = np.where(np.isnan(average), newest, average + _NEWEST_SHARE * (newest - average))
