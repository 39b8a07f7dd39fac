"""Sizes that bring every variable, constraint and cost near 1 before a solver sees it."""

import numpy as np

from .._problem.innovations import Innovations
from .._problem.model import Model
from .._types import Array
from ._assessment import Row


class Scales:
    feedback: Array
    """A typical deviation of each control, (m,)."""
    step: Array
    """A typical change in each nominal control, (m,)."""
    signals: Array
    """A typical deviation of each signal at each knot, (N + 1, S)."""
    shortfalls: Array
    """For each entry of `Assessment.shortfalls`."""
    cost: float

    @np.errstate(invalid="ignore", divide="ignore")
    def __init__(self, model: Model, rows: list[Row], innovations: Innovations) -> None:
        linear, goals, n = innovations.linear, model.goals, model.n
        open_loop = innovations.covariance(np.zeros(innovations.free.shape))
        variance = np.abs(np.einsum("kii->ki", open_loop))
        by_control = linear.sensitivity.reshape(*variance.shape, model.steps, model.m)
        effect = np.sum(by_control**2, axis=2)  # squared, of a unit of each control on each signal

        # Feedback is of the size that would move some state by its own open-loop spread.
        half_range = np.diff(model.limits, axis=0)[0] / 2
        ratios = variance[:, :n].max(axis=0)[:, None] / effect[:, :n].max(axis=0)
        natural = np.sqrt(np.min(ratios, axis=0, where=ratios > 0, initial=np.inf))
        self.feedback = np.nan_to_num(np.minimum(natural, half_range), posinf=1.0)
        reach = np.sqrt(effect @ self.feedback**2)
        self.signals = np.sqrt(variance + reach**2)
        self.signals[~(self.signals > 0)] = 1.0

        # The nominal must be able to close the widest gap to a target.
        gaps = np.zeros_like(variance)
        for row in rows:
            at = row.knot, row.signal
            gap = row.sign * (linear.signals[at] - row.limit)
            gaps[at] = max(gaps[at], abs(gap) if row.equality else gap)
        for square in goals.squares:
            gap = np.abs(linear.signals[:-1, square.signals] - square.target)
            gaps[:-1, square.signals] += gap * (np.einsum("kii->ki", square.mean) > 0)
        needed = gaps.max(axis=0) / reach.max(axis=0)
        multiple = np.max(needed, where=np.isfinite(needed), initial=1.0)
        self.step = np.minimum(multiple * self.feedback, half_range)

        sizes = [self.signals[row.knot, row.signal] for row in rows]
        self.shortfalls = np.array(sizes + [1.0] * (goals.terminal_covariance is not None))
        cost = sum(tail.weight * self.signals[-1, tail.signals].max() for tail in goals.tails)
        for square in goals.squares:
            spread, gap = ((a**2)[:-1, square.signals] for a in (reach, gaps))
            spread = spread + variance[:-1, square.signals]
            cost += np.einsum("kii,ki->", square.spread + square.mean, spread) / model.steps
            cost += np.einsum("kii,ki->", square.mean, gap)
        self.cost = float(cost) or 1.0
