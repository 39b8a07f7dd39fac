"""Reverse-mode differentiation of expression graphs."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._expr import Expr, in_order, is_constant, lift, select, series

# For y = op(a, b, c), with g the derivative of the result with respect to y: g's share for each
# argument. Steps, comparisons and table entries are absent: their derivative is zero.
_RULES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "add": lambda g, y, a, b: (g, g),
    "sub": lambda g, y, a, b: (g, -g),
    "mul": lambda g, y, a, b: (g * b, g * a),
    "div": lambda g, y, a, b: (g / b, -(g / b) * y),
    "neg": lambda g, y, a: (-g,),
    "abs": lambda g, y, a: (select(a < 0, -g, g),),
    # Zero at the origin, so that |v| v and kernels of a distance are differentiable there.
    "sqrt": lambda g, y, a: (select(y > 0, 0.5 * g / y, 0),),
    "exp": lambda g, y, a: (g * y,),
    "expm1": lambda g, y, a: (g * (y + 1),),
    "log": lambda g, y, a: (g / a,),
    "log1p": lambda g, y, a: (g / (1 + a),),
    "sin": lambda g, y, a: (g * np.cos(a),),
    "cos": lambda g, y, a: (-g * np.sin(a),),
    "tanh": lambda g, y, a: (g * (1 - y * y),),
    "atan2": lambda g, y, a, b: (g * b / (a * a + b * b), -g * a / (a * a + b * b)),
    "pow": lambda g, y, a, b: (g * b * a ** (b - 1), g * y * np.log(a)),
    "select": lambda g, y, c, a, b: (0, select(c, g, 0), select(c, 0, g)),
}


def _series_rule(g: Expr, node: Expr) -> tuple[Any, ...]:
    count, term = node.data

    def slope(i: int) -> Callable[[Sequence[Expr], Expr], Expr]:
        return lambda z, j: gradient([lift(term(z, j))], z)[i]

    return tuple(g * series(count, slope(i), node.args) for i in range(len(node.args)))


def gradient(
    outputs: Sequence[Expr], wrt: Sequence[Expr], weights: Sequence[Any] = (1,)
) -> list[Expr]:
    """The derivative of Σ weight × output with respect to each node in `wrt`."""
    totals: dict[int, Expr] = {}

    def accumulate(nodes: Sequence[Expr], shares: Sequence[Any]) -> None:
        for node, share in zip(nodes, map(lift, shares), strict=True):
            if not is_constant(share, 0):
                totals[id(node)] = totals[id(node)] + share if id(node) in totals else share

    accumulate(outputs, weights)
    for node in reversed(in_order(outputs)):
        if (g := totals.get(id(node))) is None:
            continue
        if node.op == "series":
            accumulate(node.args, _series_rule(g, node))
        elif node.op in _RULES:
            accumulate(node.args, _RULES[node.op](g, node, *node.args))
    return [totals.get(id(node), lift(0)) for node in wrt]


def jacobian(outputs: Sequence[Expr], wrt: Sequence[Expr]) -> list[Expr]:
    """The gradients of the outputs, one after another."""
    return [entry for output in outputs for entry in gradient([output], wrt)]
