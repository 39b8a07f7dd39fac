"""A finished Monte Carlo, with all that the summaries and the report draw on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..common import DesignError
from ..numerics import Array
from ..problem import Bound
from ._prediction import Prediction
from ._simulator import Simulator
from ._tally import Tallier, Tally


@dataclass(frozen=True, eq=False)
class Run:
    """`Results` is its public face."""

    simulator: Simulator
    tallier: Tallier
    tally: Tally
    seed: int
    flew_the_table: bool
    """False if another law flew the trials."""
    step_warning: str | None
    """A sentence, if the figures depend on the integration step."""

    @cached_property
    @np.errstate(invalid="ignore", divide="ignore", over="ignore")
    def _moments(self) -> Array:
        return self.tally.moments / self.tally.moments[:, :1, :1]

    @cached_property
    def mean(self) -> Array:
        """Of the states and then the demanded controls, at each knot, (N + 1, n + m)."""
        return self.tallier.nominal + self._moments[:, 0, 1:]

    @cached_property
    @np.errstate(invalid="ignore", over="ignore")
    def covariance(self) -> Array:
        """Of the same, (N + 1, n + m, n + m)."""
        shift = self._moments[:, 0, 1:]
        return self._moments[:, 1:, 1:] - shift[:, :, None] * shift[:, None, :]

    @property
    def sigma(self) -> Array:
        """The standard deviations of the same."""
        return np.sqrt(np.abs(np.einsum("kii->ki", self.covariance)))

    @cached_property
    def prediction(self) -> Prediction | None:
        """None for another law, where it would mislead, or where the mean flight diverges."""
        is_linear = self.flew_the_table and self.simulator.table.progress is None
        if not (is_linear and self.simulator.truth.shows_prediction):
            return None
        try:
            return self.simulator.prediction
        except DesignError:
            return None

    def predicted_sample(self, metric: str) -> Array | None:
        """Draws of a metric as the linear model expects it; None if it has no such metric."""
        signals = self.simulator.model.goals.metrics.get(metric)
        if self.prediction is None or signals is None:
            return None
        sample = self.prediction.sample(signals)
        return sample if np.isfinite(sample[0]) else None

    def predicted_rate(self, bound: Bound) -> float:
        """How often the linear model expects a constraint to be broken; NaN if it cannot say."""
        own = self.simulator.predicted_bound(bound)
        return self.prediction.violation(own) if self.prediction and own else np.nan
