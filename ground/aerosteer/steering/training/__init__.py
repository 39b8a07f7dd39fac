"""Training: fitting a progress law to the whole closed loop, by stochastic gradient descent."""

from ._layout import Layout, lay_out, without_gains
from ._options import Training
from ._task import TrainingTask

__all__ = ["Layout", "Training", "TrainingTask", "lay_out", "without_gains"]
