"""Eight numbers side by side, as one value inside a kernel.

A row of a factor is too short for the compiler to vectorise a loop over it. These five operations name LLVM's
vector type outright, and LLVM fits it to whatever registers there are.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, register_model
from numpy import ndarray

intrinsic: Any = extending.intrinsic  # its own type would have callers pass the first argument, which is Numba's

WIDTH = 8
_CACHE_LINE = 64  # bytes
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


def blank(rows: int, columns: int) -> ndarray:
    """Zeros, with the columns rounded up to whole lanes and each row starting on a cache line."""
    width = max(1, -(-columns // WIDTH)) * WIDTH
    buffer = np.zeros(rows * width + _CACHE_LINE // 8)
    first = -buffer.__array_interface__["data"][0] % _CACHE_LINE // 8
    return buffer[first : first + rows * width].reshape(rows, width)


def padded(factor: ndarray) -> ndarray:
    """A copy that `load` can read."""
    out = blank(*factor.shape)
    out[:, : factor.shape[1]] = factor
    return out


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _place(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    fields = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, fields, [row, column])
    return builder.bitcast(pointer, ir.VectorType(context.get_data_type(kind.dtype), WIDTH).as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(order)), order))


@intrinsic
def zeros(_: Any) -> Any:
    return Lanes()(), lambda *_: ir.Constant(_VECTOR, [0.0] * WIDTH)


@intrinsic
def load(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH], from single or double precision."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.fpext(builder.load(_place(context, builder, array, *args), align=4), _VECTOR)

    return Lanes()(array, types.intp, types.intp), emit


@intrinsic
def store(_: Any, array: Any, row: Any, column: Any, lanes: Any) -> Any:
    """array[row, column : column + WIDTH] = lanes"""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        place = _place(context, builder, array, *args[:3])
        held = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        builder.store(builder.fptrunc(args[3], held), place, align=4)

    return types.void(array, types.intp, types.intp, lanes), emit


@intrinsic
def add_product(_: Any, lanes: Any, factor: Any, other: Any) -> Any:
    """lanes + factor * other, where `factor` may also be one float."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        first = args[1]
        if factor == types.float64:
            alone = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), first, ir.IntType(32)(0))
            first = _shuffle(builder, alone, [0] * WIDTH)
        return builder.fadd(args[0], builder.fmul(first, args[2], flags=["contract"]), flags=["contract"])

    return lanes(lanes, factor, other), emit


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the eight."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        vector = args[0]
        while half := vector.type.count // 2:
            vector = builder.fadd(*(_shuffle(builder, vector, [*range(k, k + half)]) for k in (0, half)))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(lanes), emit
