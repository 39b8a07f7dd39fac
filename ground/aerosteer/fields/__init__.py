"""Gaussian random fields: covariance kernels, sampling, conditioning and fitting."""

from ._field import Field
from ._fit import FittedKernel, empirical_kernel, fit_kernel
from ._kernels import (
    AtmosphereKernel,
    Constant,
    Custom,
    Kernel,
    LocallyPeriodic,
    Matern,
    Periodic,
    SquaredExponential,
)

__all__ = [
    "AtmosphereKernel",
    "Constant",
    "Custom",
    "Field",
    "FittedKernel",
    "Kernel",
    "LocallyPeriodic",
    "Matern",
    "Periodic",
    "SquaredExponential",
    "empirical_kernel",
    "fit_kernel",
]
