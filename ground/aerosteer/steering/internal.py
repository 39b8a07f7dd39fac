"""What the other packages use of `steering`. It is not public, and may change."""

from ._solve import finish
from .convex import solve_convex
from .refinement import cost_weights
from .training import Layout, TrainingTask, lay_out, without_gains

__all__ = ["Layout", "TrainingTask", "lay_out", "without_gains", "cost_weights", "finish", "solve_convex"]
