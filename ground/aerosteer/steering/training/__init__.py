"""Training: fitting a progress law to the whole closed loop, by stochastic gradient descent."""

from ._commission import known_calls
from ._course import train
from ._for_problem import check_law, task_for
from ._imitation import Fit, Lesson, fit, lesson_from
from ._layout import Layout, lay_out, without_gains
from ._options import ProgressLaw, Training
from ._task import Start, TrainingTask

__all__ = [
    "Fit",
    "Layout",
    "Lesson",
    "ProgressLaw",
    "Start",
    "Training",
    "TrainingTask",
    "check_law",
    "fit",
    "known_calls",
    "lay_out",
    "lesson_from",
    "task_for",
    "train",
    "without_gains",
]
