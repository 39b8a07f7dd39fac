"""Lets numpy's functions take expressions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from .._errors import InputError, nearest
from ._expr import Expr, combine, lift, select
from ._tables import piecewise_linear


def _primitive(op: str) -> Callable[..., Expr]:
    return lambda *args: Expr(op, args)


_sqrt, _exp, _log, _sin, _cos, _floor, _atan2, _tanh = map(
    _primitive, ("sqrt", "exp", "log", "sin", "cos", "floor", "atan2", "tanh")
)

_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "remainder": operator.mod,
    "negative": operator.neg,
    "positive": operator.pos,
    "conjugate": operator.pos,
    "absolute": abs,
    "fabs": abs,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "equal": operator.eq,
    "not_equal": operator.ne,
    "logical_and": operator.and_,
    "bitwise_and": operator.and_,
    "logical_or": operator.or_,
    "bitwise_or": operator.or_,
    "logical_not": operator.invert,
    "invert": operator.invert,
    "sqrt": _sqrt,
    "exp": _exp,
    "log": _log,
    "sin": _sin,
    "cos": _cos,
    "tanh": _tanh,
    "floor": _floor,
    "arctan2": _atan2,
    "log1p": _primitive("log1p"),
    "expm1": _primitive("expm1"),
    "maximum": lambda a, b: select(a < b, b, a),
    "minimum": lambda a, b: select(a > b, b, a),
    "sign": lambda a: (a > 0) - (a < 0),
    "ceil": lambda a: -_floor(-a),
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "cbrt": lambda a: np.sign(a) * combine("pow", abs(a), 1 / 3),
    "hypot": lambda a, b: _sqrt(a * a + b * b),
    "log10": lambda a: _log(a) / np.log(10),
    "log2": lambda a: _log(a) / np.log(2),
    "tan": lambda a: _sin(a) / _cos(a),
    "arctan": lambda a: _atan2(a, lift(1)),
    "arcsin": lambda a: _atan2(a, _sqrt((1 - a) * (1 + a))),
    "arccos": lambda a: _atan2(_sqrt((1 - a) * (1 + a)), a),
    "sinh": lambda a: (np.expm1(a) - np.expm1(-a)) / 2,
    "cosh": lambda a: (_exp(a) + _exp(-a)) / 2,
    **dict.fromkeys(("radians", "deg2rad"), lambda a: a * (np.pi / 180)),
    **dict.fromkeys(("degrees", "rad2deg"), lambda a: a * (180 / np.pi)),
}


def _plain(value: Any) -> Any:
    return np.asarray(value, dtype=object)


def _wrap(result: Any) -> Any:
    return result.view(Vector) if isinstance(result, np.ndarray) else result


def _elementwise(function: Callable[..., Any], count: int) -> np.ufunc:
    return np.frompyfunc(lambda *items: function(*map(lift, items)), count, 1)


def _array_ufunc(_: Any, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Any:
    if options.get("out"):  # an in-place operator, such as +=
        (target,) = options.pop("out")
        target[...] = _array_ufunc(_, ufunc, method, *args, **options)
        return target
    if ufunc is np.matmul:
        return _wrap(np.matmul(*map(_plain, args)))
    if ufunc.__name__ not in _UFUNCS:
        raise InputError(f"it calls {ufunc.__name__}, which Aerosteer cannot differentiate")
    function = _elementwise(_UFUNCS[ufunc.__name__], ufunc.nin)
    return _wrap(getattr(function, method)(*map(_plain, args), **options))


def _array_function(_: Any, function: Any, types: Any, args: Any, options: Any) -> Any:
    if function is np.where:
        return _wrap(_elementwise(select, 3)(*map(_plain, args)))
    if function is np.clip:
        value, lower, upper = args
        value = value if lower is None else np.maximum(value, lower)
        return value if upper is None else np.minimum(value, upper)
    if function is np.interp:
        value, *table = args
        lookup = _elementwise(lambda z: piecewise_linear(z, *table, **options), 1)
        return _wrap(lookup(_plain(value)))
    return _wrap(function._implementation(*args, **options))


class Vector(np.ndarray[Any, np.dtype[np.object_]]):
    """An array of expressions, whose entries may also be picked by name."""

    names: Sequence[str] = ()
    __array_ufunc__ = _array_ufunc
    __array_function__: Any = _array_function

    @classmethod
    def named(cls, names: Iterable[str], items: Sequence[Any]) -> Vector:
        vector: Vector = _plain(list(items)).view(cls)
        vector.names = tuple(names)
        return vector

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in self.names:
                hint = f"; did you mean {nearest(key, self.names)!r}?" if self.names else ""
                raise InputError(f"it asks for {key!r}, which is not defined{hint}")
            key = self.names.index(key)
        return super().__getitem__(key)


def expressions(what: str, function: Callable[..., Any], *args: Any) -> list[Expr]:
    """Trace a user's function, flatten its result, and name it in any error."""
    try:
        result = function(*args)
        parts = result if isinstance(result, list | tuple) else [result]
        return [lift(item) for part in parts for item in _plain(part).ravel()]
    except (TypeError, ValueError, IndexError, AttributeError) as error:
        cause = error.__cause__ if isinstance(error.__cause__, InputError) else error
        raise InputError(f"cannot use {what}: {cause}") from error


# numpy calls these two hooks on an Expr itself. On a plain object array of them, such as
# np.array([a, b]), it calls a method named after the function on each entry.
for _name, _function in _UFUNCS.items():
    setattr(Expr, _name, lambda *args, _function=_function: _function(*map(lift, args)))
Expr.__array_ufunc__ = _array_ufunc  # type: ignore[attr-defined]
Expr.__array_function__ = _array_function  # type: ignore[attr-defined]
