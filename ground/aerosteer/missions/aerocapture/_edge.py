"""The search for an edge, such as the steepest entry whose pass still ends above the target."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...numerics import Array, Mask

_GUESSES = 7  # in each round, which then gains three bits
_ROUNDS = 13


def find_edge(holds: Callable[[Array], Mask], start: Any, end: Any) -> tuple[Any, Any]:
    """On the way from `start` to `end`: the last point found to hold, and the first found not to.

    A point is a number or a vector. `holds` judges several at once, as passes fly side by side. It
    is taken to be true at `start` and false at `end`.
    """
    for _ in range(_ROUNDS):
        points = np.linspace(start, end, _GUESSES + 2)
        first_beyond = 1 + int(np.argmin(np.r_[holds(points[1:-1]), False]))
        start, end = points[first_beyond - 1 : first_beyond + 1]
    return start, end
