"""Adam's method, in coordinates in which each row's inputs are white.

Measurements differ in size by many powers of ten, and are close to being sums of each other. What
matters is often in a small difference, such as drag against altitude. Whitened, every direction is
learnt at the same rate.
"""

import numpy as np

from ...numerics import Array
from ._task import TrainingTask
from ._weights import Weights

_MOMENTUM = 0.9
_SQUARE_MEMORY = 0.99
_MOMENT_MEMORY = 0.6  # from one renewal of the whitening to the next
_LEAST_VARIANCE = 1e-5  # of a direction, with each input's own variance as 1
_BORROWED_CALLS = 3.0  # from the row before, so that a row that few trials reach has moments too
_HINGE_RATE = 2.0  # of a hinge's own slopes, over that of the outputs'
_HINGE_OFFSET = 0.7  # the spread of the new hinges' places, in standard deviations


class Descent:
    """Changes `weights` in place. The row at a measured start gets no feedback, so that the
    command does not jump there.
    """

    def __init__(self, weights: Weights, task: TrainingTask) -> None:
        self._weights = weights
        self._output_scales = output_scales = task.output_scales
        assert task.table.progress
        self._is_first_row_constant = task.table.progress.rule.start_state >= 0
        steps, units, size = weights.units.shape
        hinges = units - len(output_scales)
        self._unit_rates = np.r_[output_scales, np.full(hinges, _HINGE_RATE)][:, None]
        self.moments = np.zeros((steps, size, size))
        """A running Σ z zᵀ for each row."""
        self.whiteners = np.zeros_like(self.moments)
        """For each row, the matrix that takes z and its 1 to white numbers and a 1."""
        count = weights.units.size + weights.hinge_weights.size + 1
        self.mean_slope = np.zeros(count)
        self.mean_square = np.zeros(count)

    def renew(self, moments: Array, forget: bool = False) -> None:
        """Take in a batch's moments, centre the rows on them, and whiten anew."""
        weights = self._weights
        self.moments *= 0.0 if forget else _MOMENT_MEMORY
        self.moments += moments
        n = weights.centres.shape[1]
        calls = self.moments[:, -1, -1]
        shifts = self.moments[:, -1, -1 - n : -1] / np.maximum(calls, 1e-9)[:, None]
        for row in (np.flatnonzero(calls[1:] < 1e-9) + 1).tolist():
            shifts[row] = weights.centres[row - 1] + shifts[row - 1] - weights.centres[row]
        recentring = np.tile(np.eye(self.moments.shape[1]), (len(calls), 1, 1))
        recentring[:, :-1, -1] = -weights.recentre(shifts)
        self.moments[:] = recentring @ self.moments @ recentring.swapaxes(1, 2)

        borrowed = np.zeros_like(self.moments[0])
        borrowed[-1, -1] = 1e-9
        for row, own in enumerate(self.moments):
            mean_products = (own + borrowed) / (own + borrowed)[-1, -1]
            self.whiteners[row] = _whitener(mean_products)
            borrowed = _BORROWED_CALLS * mean_products
        if self._is_first_row_constant:
            self.whiteners[0, :-1] = 0

    def set_gains(self, gains: Array) -> None:
        """Give the outputs these gains on each row's deviations, (N, m, size of z)."""
        first = int(self._is_first_row_constant)
        weights = self._weights
        weights.units[first:, : weights.outputs, weights.memories : -1] = gains[first:]

    def scatter_hinges(self, random: np.random.Generator) -> None:
        """Point each hinge in a random white direction. Their weights must still be zero."""
        hinges = self._weights.units[:, self._weights.outputs :]
        white = random.standard_normal(hinges.shape) / np.sqrt(hinges.shape[2] - 1)
        white[:, :, -1] = _HINGE_OFFSET * random.standard_normal(hinges.shape[:2])
        hinges[:] = white @ self.whiteners

    def step(self, by_units: Array, by_hinge_weights: Array, by_start: float, rate: float) -> None:
        """Move against a gradient, by about `rate` of each output's scale."""
        weights = self._weights
        by_white = by_units @ self.whiteners.swapaxes(1, 2)
        slope = np.r_[by_white.ravel(), by_hinge_weights.ravel(), by_start]
        self.mean_slope += (1 - _MOMENTUM) * (slope - self.mean_slope)
        self.mean_square += (1 - _SQUARE_MEMORY) * (slope**2 - self.mean_square)
        sizes = np.sqrt(self.mean_square)
        move = -rate * self.mean_slope / (sizes + 1e-3 * sizes.mean() + 1e-300)

        in_white, in_hinge_weights, in_start = np.split(move, [by_white.size, len(move) - 1])
        weights.units += (in_white.reshape(by_white.shape) * self._unit_rates) @ self.whiteners
        weights.hinge_weights += (
            in_hinge_weights.reshape(by_hinge_weights.shape) * self._output_scales
        )
        weights.free_start += in_start


def _whitener(mean_products: Array) -> Array:
    """From the mean of z zᵀ. An input that does not vary is left out."""
    mean = mean_products[-1, :-1]
    covariance = mean_products[:-1, :-1] - np.outer(mean, mean)
    variances = np.diag(covariance)
    varies = variances > 1e-10 * np.diag(mean_products)[:-1] + 1e-200
    per_sigma = varies / np.sqrt(np.where(varies, variances, 1))
    spreads, directions = np.linalg.eigh(covariance * np.outer(per_sigma, per_sigma))
    # The symmetric root changes little from one renewal to the next, as Adam's memory needs.
    root = directions / np.sqrt(np.maximum(spreads, 0) + _LEAST_VARIANCE) @ directions.T
    whitener = np.eye(len(mean_products))
    whitener[:-1, :-1] = root * per_sigma * varies[:, None]
    whitener[:-1, -1] = -whitener[:-1, :-1] @ mean
    return whitener
