"""The expression graph."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any, NoReturn

import numpy as np

from .._errors import InputError
from .._types import Array


def _operator(op: str, swap: bool = False) -> Callable[[Expr, Any], Any]:
    def apply(self: Expr, other: Any) -> Any:
        if isinstance(other, np.ndarray) and other.ndim:
            return NotImplemented  # numpy then applies it entry by entry
        return combine(op, other, self) if swap else combine(op, self, other)

    return apply


class Expr:
    """A real number that depends on a kernel's inputs. Comparisons give 0 or 1.

    Operators are defined here; `_numpy` adds the hooks through which numpy's functions work.
    """

    __slots__ = ("args", "data", "op")

    def __init__(self, op: str, args: tuple[Expr, ...] = (), data: Any = None) -> None:
        self.op = op
        self.args = args
        self.data = data

    __add__, __radd__ = _operator("add"), _operator("add", swap=True)
    __sub__, __rsub__ = _operator("sub"), _operator("sub", swap=True)
    __mul__, __rmul__ = _operator("mul"), _operator("mul", swap=True)
    __truediv__, __rtruediv__ = _operator("div"), _operator("div", swap=True)
    __pow__, __rpow__ = _operator("pow"), _operator("pow", swap=True)
    __lt__, __gt__ = _operator("lt"), _operator("lt", swap=True)
    __le__, __ge__ = _operator("le"), _operator("le", swap=True)
    __and__ = __rand__ = __mul__

    def __eq__(self, other: object) -> Any:
        return (self <= other) & (self >= other)

    def __ne__(self, other: object) -> Any:
        return ~(self == other)

    def __or__(self, other: Any) -> Any:
        return self + other > 0

    def __invert__(self) -> Any:
        return 1 - self

    def __mod__(self, other: Any) -> Any:
        return self - other * Expr("floor", (self / other,))

    def __neg__(self) -> Expr:
        return lift(-self.data) if self.op == "const" else Expr("neg", (self,))

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return Expr("abs", (self,))

    def __bool__(self) -> NoReturn:
        raise InputError(
            "it branches on a state, control or field value; "
            "use np.where, np.maximum or np.minimum in place of if, max and min"
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            "it turns a state, control or field value into a float; use numpy's functions, "
            "not math's or scipy's, and return a list instead of filling an array"
        )


def lift(value: Any) -> Expr:
    """`value` as an expression."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Expr):
        return value
    if not isinstance(value, Real | np.bool_):
        raise InputError(f"expected one real number, not {type(value).__name__}")
    return Expr("const", data=float(value))


def is_constant(node: Expr, value: float) -> bool:
    return node.op == "const" and node.data == value


_FOLDED = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "div": np.divide}


def combine(op: str, left: Any, right: Any) -> Expr:
    """A binary operation, without the zeros and ones that differentiation breeds."""
    a, b = lift(left), lift(right)
    if op in _FOLDED and a.op == b.op == "const":
        with np.errstate(all="ignore"):
            return lift(_FOLDED[op](a.data, b.data))
    if (op in ("add", "sub") and is_constant(b, 0)) or (op in ("mul", "div") and is_constant(b, 1)):
        return a
    if (op == "add" and is_constant(a, 0)) or (op == "mul" and is_constant(a, 1)):
        return b
    if (op in ("mul", "div") and is_constant(a, 0)) or (op == "mul" and is_constant(b, 0)):
        return lift(0)
    if op == "div" and b.op == "const" and b.data != 0:
        return combine("mul", a, 1 / b.data)
    if op == "pow" and b.op == "const" and abs(b.data) <= 16 and (2 * b.data).is_integer():
        return _small_power(a, b.data)
    return Expr(op, (a, b))


def _small_power(base: Expr, power: float) -> Expr:
    result = Expr("sqrt", (base,)) if power % 1 else lift(1)
    for _ in range(int(abs(power))):
        result = combine("mul", result, base)
    return result if power >= 0 else combine("div", 1, result)


def select(condition: Any, yes: Any, no: Any) -> Expr:
    condition = lift(condition)
    if condition.op == "const":
        return lift(yes if condition.data else no)
    return Expr("select", (condition, lift(yes), lift(no)))


def stored(source: Array | str, offset: int, index: Any = 0, count: int = 1) -> Expr:
    """Entry `offset + index` of a constant array, or of the trial's own draws.

    `index` is held within [0, count), so that a NaN or a runaway state cannot read elsewhere.
    """
    return stored_run(source, offset, index, count, 1)[0]


def stored_run(source: Array | str, offset: int, index: Any, count: int, run: int) -> list[Expr]:
    """As `stored`, that entry and those after it: `run` in all, a power of two."""
    where = Expr("index", (lift(index),), count)
    return [Expr("load", (where,), (source, offset, run, item)) for item in range(run)]


def series(count: int, term: Callable[[Sequence[Expr], Expr], Any], z: Sequence[Any]) -> Expr:
    """Σ term(z, j) over j < count, as a loop. `term` may use no expression but its arguments."""
    return Expr("series", tuple(map(lift, z)), (count, term))


def in_order(roots: Iterable[Expr]) -> list[Expr]:
    """Every node that `roots` need, each after its arguments."""
    order: list[Expr] = []
    seen: set[int] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if ready:
            order.append(node)
        elif id(node) not in seen:
            seen.add(id(node))
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return order


def depends_on(roots: Iterable[Expr], leaves: Iterable[Expr]) -> bool:
    return not {id(leaf) for leaf in leaves}.isdisjoint(map(id, in_order(roots)))
