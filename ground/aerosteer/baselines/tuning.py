"""Tuning a baseline, as its users would: a search over Monte Carlo runs."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from aerosteer_flight import Table

from .._parallel import in_threads
from .._types import Array, Progress
from ..sim._dispersions import BLOCK, Stream
from ..sim._engine import Draws
from ..sim._simulator import Simulator
from ..steering._sampled import tail
from .compiled import CompiledLaw


class Baseline(Protocol):
    name: str

    def law(self, settings: Mapping[str, float], table: Table, lanes: int) -> CompiledLaw: ...


def tune(
    baseline: Baseline,
    simulator: Simulator,
    start: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]],
    trials: int,
    evaluations: int,
    progress: Progress | None = None,
) -> dict[str, float]:
    """Nelder-Mead from `start`, on the tail mean that refinement minimises for the table.

    Each failed trial, and each one too many past a constraint, adds to the score. The trials
    are a stream of their own.
    """
    goals, table = simulator.model.goals, simulator.table.for_flight()
    blocks = [simulator.dispersions.block(0, Stream.TUNING, b) for b in range(-(-trials // BLOCK))]
    lower, upper = np.array([bounds[name] for name in start]).T
    scores: list[float] = []

    def settings(unit: Array) -> dict[str, float]:
        values = lower + (upper - lower) * unit
        return {name: float(f"{value:.4g}") for name, value in zip(start, values, strict=True)}

    def score(unit: Array) -> float:
        def fly(draws: Draws) -> tuple[Array, Array]:
            runtime = baseline.law(settings(unit), table, BLOCK)
            flights = simulator.fly(runtime.law, draws)
            return flights.signals, flights.failed.astype(float)

        signals, failed = (
            np.concatenate(part, axis=-1) for part in zip(*in_threads(fly, blocks), strict=True)
        )
        (cost,) = goals.tails
        values = np.nan_to_num(signals[-1, cost.signals].max(axis=0), nan=1e9)
        worst, weights = tail(values, 5 * cost.risk * len(values))
        excess = failed.mean()
        for bound in goals.bounds:
            value = signals[bound.flown]
            excess += max(
                np.mean((value < bound.lower) | (value > bound.upper)) - 0.8 * bound.risk, 0
            )
        scores.append(float(weights @ values[worst]) * (1 + 20 * excess))
        if progress:
            progress(len(scores), max(len(scores), evaluations))
        return scores[-1]

    first = (np.array(list(start.values())) - lower) / (upper - lower)
    steps = np.diag(np.where(first > 0.5, -0.12, 0.12))
    options = {
        "maxfev": evaluations,
        "initial_simplex": np.vstack([first, first + steps]),
        "xatol": 0,
        "fatol": 0,
    }
    found = minimize(
        score, first, method="Nelder-Mead", bounds=[(0, 1)] * len(first), options=options
    )
    return settings(found.x)
