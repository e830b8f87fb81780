"""Sixteen float32 values that a kernel handles as one, with +, − and ×.

A group of patches is too small for BLAS to pay, and Numba's own loops keep their sums in memory. These stay in
registers. LLVM maps them to whatever vector instructions the processor has.

Nothing here checks bounds: an array must hold `LANES` values from every index that is loaded or stored.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

_intrinsic: Any = intrinsic  # callers leave out the first argument, which a type checker cannot know
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)


class _LanesType(types.Type):
    pass


_lanes = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


def _is_plain(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@_intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The values of a contiguous float32 array from a flat index on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return (_lanes(array, types.intp), build) if _is_plain(array) else None


@_intrinsic
def store(_typing: Any, array: Any, index: Any, values: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return (types.none(array, types.intp, _lanes), build) if _is_plain(array) else None


@_intrinsic
def spread(_typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INDICES([0] * LANES))

    return _lanes(types.float32), build


@_intrinsic
def fold(_typing: Any, first: Any, second: Any) -> Any:
    """The sums of neighbouring lanes: eight from `first`, then eight from `second`."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.fadd(*(builder.shuffle_vector(*args, _INDICES(list(range(k, 2 * LANES, 2)))) for k in (0, 1)))

    return _lanes(_lanes, _lanes), build


@_intrinsic
def positive(_typing: Any, values: Any) -> Any:
    """Zero in place of each negative value."""

    def build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        zeros = _VECTOR([0.0] * LANES)
        return builder.select(builder.fcmp_ordered(">", args[0], zeros), args[0], zeros)

    return _lanes(_lanes), build


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def _type(_context: Any) -> Any:
        return lambda a, b: _lanes if a == b == _lanes else None

    @lower_builtin(operation, _LanesType, _LanesType)
    def _build(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
