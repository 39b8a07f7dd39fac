"""Array types, checks on numbers, linear algebra, threads and numba."""

from ._checks import numbers, positive, semidefinite
from ._jit import CACHE, compiled, inlined, without_counting
from ._linalg import (
    causal_factor,
    correlation,
    diagonals,
    pivoted_factor,
    stable_factor,
    standard_deviations,
)
from ._parallel import default_threads, in_threads, serial_blas
from ._types import Array, Integers, Mask

__all__ = [
    "CACHE",
    "Array",
    "Integers",
    "Mask",
    "causal_factor",
    "compiled",
    "correlation",
    "default_threads",
    "diagonals",
    "in_threads",
    "inlined",
    "numbers",
    "pivoted_factor",
    "positive",
    "semidefinite",
    "serial_blas",
    "stable_factor",
    "standard_deviations",
    "without_counting",
]
