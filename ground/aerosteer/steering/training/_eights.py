"""Arithmetic on eight single-precision numbers at once, for loops that numba compiles.

A row of the law is too short for numba to vectorise by itself. Arrays here are flat, and `at` is
the index of the first of the eight. Nothing checks bounds.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

_EIGHT = ir.VectorType(ir.FloatType(), 8)


class _EightType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Eight")


@register_model(_EightType)
class _EightModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _EIGHT)


_eight = _EightType()


def _pointer(context: Any, builder: Any, array_type: Any, array: Any, at: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _EIGHT.as_pointer())


@intrinsic
def zeros(_: Any) -> Any:
    """Eight zeros."""
    return _eight(), lambda context, builder, signature, values: ir.Constant(_EIGHT, None)


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """array[at : at + 8]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, *values), align=4)

    return _eight(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    """array[at : at + 8] = value."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.int64, _eight), generate


@intrinsic
def add_scaled(_: Any, total: Any, factor: Any, value: Any) -> Any:
    """total + factor × value, for one number `factor`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total, factor, value = values
        first = builder.insert_element(ir.Constant(_EIGHT, None), factor, ir.IntType(32)(0))
        everywhere = ir.Constant(ir.VectorType(ir.IntType(32), 8), None)
        factors = builder.shuffle_vector(first, first, everywhere)
        kind = ir.FunctionType(_EIGHT, [_EIGHT] * 3)
        fused = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v8f32")
        return builder.call(fused, [factors, value, total])

    return _eight(_eight, types.float32, _eight), generate


@intrinsic
def where_above(_: Any, value: Any, floor: Any, kept: Any) -> Any:
    """`kept` where `value` is above `floor`, and zero elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value, floor, kept = values
        is_above = builder.fcmp_ordered(">", value, floor)
        return builder.select(is_above, kept, ir.Constant(_EIGHT, None))

    return _eight(_eight, _eight, _eight), generate


@intrinsic
def dot(_: Any, first: Any, second: Any) -> Any:
    """The sum of the eight products, added in pairs."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms = builder.fmul(*values)
        for half in (4, 2, 1):
            picks = ir.Constant(ir.VectorType(ir.IntType(32), 8), [i ^ half for i in range(8)])
            terms = builder.fadd(terms, builder.shuffle_vector(terms, terms, picks))
        return builder.extract_element(terms, ir.IntType(32)(0))

    return types.float32(_eight, _eight), generate
