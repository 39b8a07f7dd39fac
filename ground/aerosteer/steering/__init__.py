"""Chance-constrained covariance steering in Gaussian random fields, for any system.

State a `Problem`, `solve` it, and save or simulate the solution's table.
"""

from .._problem.problem import Problem
from .._problem.terms import (
    Chance,
    Event,
    Navigation,
    Parameter,
    Percentile,
    Quadratic,
    Variance,
    split_risk,
)
from ._refinement import Refinement
from ._solution import InfeasibleError, Iterate, Solution
from ._solve import solve
from ._trust import TrustRegion

__all__ = [
    "Chance",
    "Event",
    "InfeasibleError",
    "Iterate",
    "Navigation",
    "Parameter",
    "Percentile",
    "Problem",
    "Quadratic",
    "Refinement",
    "Solution",
    "TrustRegion",
    "Variance",
    "solve",
    "split_risk",
]
