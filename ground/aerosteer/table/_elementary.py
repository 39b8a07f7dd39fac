"""The flight code's elementary functions, to the bit, for a table's known answers.

Each uses only the four basic operations, which every IEEE 754 processor rounds alike.
tables/FORMAT.md gives the steps.
"""

import math
import struct

from ._quantities import Functions

_ROUNDER = 1.5 * 2**52
_LEAST_NORMAL = 2.0**-1022
_SQRT_2 = 1.4142135623730951
_LN_2 = 0.6931471805599453


def nearest_whole(x: float) -> float:
    """For |x| below 2⁵¹. A tie goes to the even number."""
    return (x + _ROUNDER) - _ROUNDER


def sqrt(x: float) -> float:
    """Four of Heron's steps, from a guess that halves the exponent. It is 0 for a tiny x."""
    if x < _LEAST_NORMAL:
        return 0.0
    (bits,) = struct.unpack("<Q", struct.pack("<d", x))
    (root,) = struct.unpack("<d", struct.pack("<Q", (bits >> 1) + (1023 << 51)))
    for _ in range(4):
        root = 0.5 * (root + x / root)
    return float(root)


def _odd_series(x: float, square: float) -> float:
    """x (1 + square / 3 + square² / 5 + …): atanh x if square is x², and atan x if it is −x²."""
    total = 0.0
    for divisor in range(21, 0, -2):
        total = total * square + 1 / divisor
    return x * total


def log(x: float) -> float:
    """For x ≥ 1."""
    fraction, exponent = math.frexp(x)
    fraction *= 2
    exponent -= 1
    if fraction > _SQRT_2:
        fraction *= 0.5
        exponent += 1
    ratio = (fraction - 1) / (fraction + 1)
    return exponent * _LN_2 + 2 * _odd_series(ratio, ratio * ratio)


def atan2(y: float, x: float) -> float:
    """From −π to π; 0 at the origin."""
    is_steep = abs(y) > abs(x)
    larger = abs(y) if is_steep else abs(x)
    if larger == 0:
        return 0.0
    tangent = (abs(x) if is_steep else abs(y)) / larger
    for _ in range(2):  # each pass halves the angle
        tangent = tangent / (1 + sqrt(1 + tangent * tangent))
    angle = 4 * _odd_series(tangent, -(tangent * tangent))
    if is_steep:
        angle = 0.5 * math.pi - angle
    if x < 0:
        angle = math.pi - angle
    return -angle if y < 0 else angle


def sin(x: float) -> float:
    """A Taylor series, after x has been brought within a quarter turn of zero."""
    x = x - 2 * math.pi * nearest_whole(x / (2 * math.pi))
    if abs(x) > 0.5 * math.pi:
        x = (math.pi if x > 0 else -math.pi) - x
    total = 1.0
    for power in range(20, 0, -2):
        total = 1 - total * (x * x) / (power * (power + 1))
    return x * total


def cos(x: float) -> float:
    return sin(x + 0.5 * math.pi)


AS_FLOWN = Functions(
    sqrt, log, sin, cos, atan2, lambda condition, yes, no: yes if condition else no
)
