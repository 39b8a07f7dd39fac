"""How the ground side compiles its loops with numba."""

from collections.abc import Callable
from typing import Any

import numba


def can_cache(function: Callable[..., Any]) -> bool:
    """Whether numba has a folder in which to keep this function's code for the next run.

    It tries `NUMBA_CACHE_DIR`, the function's own folder, and the user's cache folder. A read-only
    install with no writable home has none of them, and so compiles again in each run.
    """
    try:
        numba.njit(cache=True)(function)  # nothing is compiled before the first call
    except (RuntimeError, OSError):
        return False
    return True


CACHE = can_cache(can_cache)
"""Whether this package's compiled code can be kept, to give to numba's other decorators."""


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that threads can run side by side, and in which 1 / 0 is infinite."""
    return numba.njit(cache=can_cache(function), nogil=True, error_model="numpy")(function)


def without_counting(function: Callable[..., Any]) -> Any:
    """As `compiled`, for a function that makes no array.

    numba then counts no references to the arrays that it is given, which in a tight loop can take
    longer than the arithmetic.
    """
    options = {"nogil": True, "error_model": "numpy", "_nrt": False}
    return numba.njit(cache=can_cache(function), **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """As `without_counting`, for a helper whose code is to go into that of its callers."""
    return numba.njit(error_model="numpy", _nrt=False, forceinline=True)(function)
