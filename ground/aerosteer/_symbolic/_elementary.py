"""exp, sin and cos in plain arithmetic, within a few units in the last place.

The C library's versions take one number at a time and differ between machines. These vectorise,
and give the same bits everywhere.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._expr import Expr, select

# Constants split so that the leading parts have trailing zeros and multiply exactly.
_LN2 = (0.693145751953125, 1.4286068203094173e-06)
_HALF_PI = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)


def _reduce(x: Expr, period: Sequence[float]) -> tuple[Any, Any]:
    """The whole number k nearest to x / period, and x − k period."""
    k = np.floor(x / sum(period) + 0.5)
    for part in period:
        x = x - k * part
    return k, x


def _polynomial(x: Any, coefficients: Sequence[float]) -> Any:
    """Lowest power first. Terms are added in pairs, which halves the chain of dependent steps."""
    terms: list[Any] = list(coefficients)
    while len(terms) > 1:
        pairs = [low + high * x for low, high in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
        x = x * x
    return terms[0]


def _exp(x: Any) -> Any:
    k, r = _reduce(np.clip(x, -709.0, 709.0), _LN2)
    power = _polynomial(r, [1 / math.factorial(i) for i in range(13)])
    return select(x > 709.0, np.inf, power * Expr("power_of_two", (k,)))


def _sine(x: Expr, quarter_turns: int) -> Any:
    k, r = _reduce(x, _HALF_PI)
    square = r * r
    sine = r * _polynomial(square, [(-1) ** i / math.factorial(2 * i + 1) for i in range(8)])
    cosine = _polynomial(square, [(-1) ** i / math.factorial(2 * i) for i in range(9)])
    value = select((k + quarter_turns) % 2 > 0, cosine, sine)
    return select((k + quarter_turns) % 4 > 1, -value, value)


EXPANSIONS: dict[str, Callable[[Expr], Any]] = {
    "exp": _exp,
    "sin": lambda x: _sine(x, 0),
    "cos": lambda x: _sine(x, 1),
}
