"""Closed-loop Monte Carlo, with the C flight runtime in the loop of every trial."""

from ._monte_carlo import simulate
from ._results import Results

__all__ = ["Results", "simulate"]
