"""What the linear-Gaussian model expects of a table."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr

from aerosteer_flight import Guidance

from .._linalg import pivoted_factor
from .._problem.goals import Bound
from .._problem.innovations import Innovations
from .._problem.integrator import propagate
from .._problem.linearisation import linearise
from .._problem.model import Model
from .._types import Array
from ..table import GuidanceTable


class Prediction:
    """Linear covariance analysis about the table's flight through the mean fields."""

    def __init__(self, model: Model, table: GuidanceTable) -> None:
        self._model = model
        self.linear = linearise(model, _mean_flight(model, table), table.entry_state)
        innovations = Innovations(self.linear, model.white, model.bias)
        self.mean: Array = self.linear.signals
        """Of each signal at each knot, (N + 1, S)."""
        self.covariance: Array = innovations.covariance(innovations.theta(table.gains))

    @cached_property
    def sigma(self) -> Array:
        return np.sqrt(np.maximum(np.einsum("kii->ki", self.covariance), 0))

    def violation(self, bound: Bound) -> float:
        """The probability that a chance constraint is broken."""
        mean, sigma = (values[bound.knot, bound.signal] for values in (self.mean, self.sigma))
        excess = np.array([bound.lower - mean, mean - bound.upper])
        return float(np.sum(ndtr(excess / sigma) if sigma > 0 else excess > 0))

    def sample(self, signals: slice, count: int = 200_000) -> Array:
        """Fixed draws of the largest of some signals at the last knot."""
        mean, covariance = self.mean[-1, signals], self.covariance[-1, signals, signals]
        if not np.isfinite(covariance).all():
            return np.full(1, np.nan)
        factor = pivoted_factor(covariance)[0]
        half = factor @ np.random.default_rng(0).standard_normal((factor.shape[1], count // 2))
        largest: Array = np.max(mean[:, None] + np.hstack([half, -half]), axis=0)
        return largest

    def cloud(self, count: int = 1500) -> Array:
        """States that cover the flights with room to spare, (n, count)."""
        linear, n, random = self.linear, self._model.n, np.random.default_rng(0)
        nodes = np.linspace(0, len(linear.times) - 1, count).round().astype(int)
        intervals = np.searchsorted(self._model.knots[1:-1], linear.times[nodes])
        points = linear.path[nodes].T.copy()
        for k in range(self._model.steps):
            factor = pivoted_factor(self.covariance[k : k + 2, :n, :n].mean(axis=0))[0]
            here = intervals == k
            points[:, here] += 2 * factor @ random.standard_normal((factor.shape[1], here.sum()))
        return points


def _mean_flight(model: Model, table: GuidanceTable) -> Array:
    """The commands with no randomness: the table's own v, unless the model is not its own."""
    guidance, x, commands = Guidance(table.for_flight()), table.entry_state, []
    for k, count in enumerate(model.substeps(model.max_step)):
        commands.append(guidance.update(model.knots[k], x).u)
        held = np.tile(commands[-1], (count, 1))[:, :, None]
        times = np.linspace(model.knots[k], model.knots[k + 1], count + 1)
        x = propagate(model.rates, x[:, None], times, held)[-1, :, 0]
    return np.array(commands)
