"""Equations written once in numpy, then differentiated and compiled.

A function is called once with `Expr` objects in place of numbers, which records it as a graph.
`gradient` derives new graphs from it, and `Kernel` compiles graphs to machine code that evaluates
many trials at once.
"""

from ._derivative import gradient, jacobian
from ._expr import Expr, depends_on, lift, series, stored
from ._kernel import DRAWS, WIDTH, Kernel, inputs, padded
from ._numpy import Vector, expressions
from ._tables import Grid, interpolate, spline

__all__ = [
    "DRAWS",
    "WIDTH",
    "Expr",
    "Grid",
    "Kernel",
    "Vector",
    "depends_on",
    "expressions",
    "gradient",
    "inputs",
    "interpolate",
    "jacobian",
    "lift",
    "padded",
    "series",
    "spline",
    "stored",
]
