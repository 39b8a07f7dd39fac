"""What the other packages use of `steering`. It is not public, and may change."""

from ._solve import finish
from .convex import solve_convex
from .refinement import cost_weights
from .training import (
    Fit,
    Layout,
    Lesson,
    Start,
    TrainingTask,
    fit,
    known_calls,
    lay_out,
    lesson_from,
    train,
    without_gains,
)

__all__ = [
    "Fit",
    "Layout",
    "Lesson",
    "Start",
    "TrainingTask",
    "cost_weights",
    "finish",
    "fit",
    "known_calls",
    "lay_out",
    "lesson_from",
    "solve_convex",
    "train",
    "without_gains",
]
