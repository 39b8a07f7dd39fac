"""Chance-constrained covariance steering in Gaussian random fields, for any system.

State a `Problem`, `solve` it, and save or simulate the solution's table.
"""

from ..problem import (
    Chance,
    Event,
    Measurement,
    Navigation,
    Parameter,
    Percentile,
    Problem,
    Quadratic,
    TailMean,
    Variance,
    split_risk,
)
from ._solution import InfeasibleError, Iterate, Solution
from ._solve import solve
from .convex import TrustRegion
from .refinement import Refinement
from .training import ProgressLaw, Training

__all__ = [
    "Chance",
    "Event",
    "InfeasibleError",
    "Iterate",
    "Measurement",
    "Navigation",
    "Parameter",
    "Percentile",
    "Problem",
    "ProgressLaw",
    "Quadratic",
    "Refinement",
    "Solution",
    "TailMean",
    "Training",
    "TrustRegion",
    "Variance",
    "solve",
    "split_risk",
]
