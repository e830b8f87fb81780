"""SIMD vectors that a kernel handles as one value: 16 singles or 8 doubles, which is one cache line.

A group of patches or a row of a factor is too small for BLAS to pay, and Numba's own loops keep their sums in memory.
These stay in registers. LLVM maps them to whatever vector instructions the processor has.

Nothing here checks bounds: an array must hold a whole vector from every index that is loaded or stored.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from mcdemo.cores import JIT_DISABLED, require_compiler

LANES = 16  # singles
WIDTH = 8  # doubles
_CACHE_LINE = 64  # bytes


def _intrinsic(in_python: Callable[..., Any] = lambda *_: require_compiler()) -> Any:
    """`in_python` stands in under NUMBA_DISABLE_JIT. Pictures have none, since they would take hours."""
    return (lambda _: in_python) if JIT_DISABLED else extending.intrinsic


def blank(rows: int, columns: int, dtype: type = np.float64) -> np.ndarray:
    """Zeros, with each row rounded up to whole cache lines. A vector that straddles two takes twice as long to load."""
    size = np.dtype(dtype).itemsize
    lanes = _CACHE_LINE // size
    width = max(1, -(-columns // lanes)) * lanes
    buffer: np.ndarray = np.zeros(rows * width + lanes, dtype)
    first = -buffer.__array_interface__["data"][0] % _CACHE_LINE // size
    return buffer[first : first + rows * width].reshape(rows, width)


def padded(factor: np.ndarray) -> np.ndarray:
    """A copy that `load_row` can read."""
    out = blank(*factor.shape)
    out[:, : factor.shape[1]] = factor
    return out


class Vector(types.Type):
    def __init__(self, element: Any, count: int) -> None:
        self.llvm = ir.VectorType(element, count)
        super().__init__(f"Vector{count}")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.llvm)


_SINGLES, _DOUBLES = Vector(ir.FloatType(), LANES), Vector(ir.DoubleType(), WIDTH)


def _shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(order))(list(order)))


def _broadcast(builder: Any, number: Any, kind: Vector) -> Any:
    alone = builder.insert_element(kind.llvm(ir.Undefined), number, ir.IntType(32)(0))
    return _shuffle(builder, alone, alone, [0] * kind.llvm.count)


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def _type(_: Any) -> Any:
        return lambda a, b: a if a == b and isinstance(a, Vector) else None

    @lower_builtin(operation, Vector, Vector)
    def _emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*args, flags=["contract"])


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


# Singles, for pictures


def _flat(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _SINGLES.llvm.as_pointer())


def _is_plain(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@_intrinsic()
def load(_: Any, array: Any, index: Any) -> Any:
    """array.ravel()[index : index + LANES], of a contiguous float32 array."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.load(_flat(context, builder, array, *args), align=4)

    return (_SINGLES(array, types.intp), emit) if _is_plain(array) else None


@_intrinsic()
def store(_: Any, array: Any, index: Any, values: Any) -> Any:
    """array.ravel()[index : index + LANES] = values"""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        builder.store(args[2], _flat(context, builder, array, *args[:2]), align=4)

    return (types.none(array, types.intp, _SINGLES), emit) if _is_plain(array) else None


@_intrinsic()
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return _SINGLES(types.float32), lambda _, builder, __, args: _broadcast(builder, args[0], _SINGLES)


@_intrinsic()
def fold(_: Any, first: Any, second: Any) -> Any:
    """The sums of neighbouring lanes: eight from `first`, then eight from `second`."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.fadd(*(_shuffle(builder, args[0], args[1], range(k, 2 * LANES, 2)) for k in (0, 1)))

    return _SINGLES(_SINGLES, _SINGLES), emit


@_intrinsic()
def positive(_: Any, values: Any) -> Any:
    """Zero in place of each negative value."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        nothing = _SINGLES.llvm([0.0] * LANES)
        return builder.select(builder.fcmp_ordered(">", args[0], nothing), args[0], nothing)

    return _SINGLES(_SINGLES), emit


# Doubles, for the factors of a matrix


def _in_row(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    fields = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, fields, [row, column])
    return builder.bitcast(pointer, ir.VectorType(context.get_data_type(kind.dtype), WIDTH).as_pointer())


@_intrinsic(lambda: np.zeros(WIDTH))
def zeros(_: Any) -> Any:
    return _DOUBLES(), lambda *_: _DOUBLES.llvm([0.0] * WIDTH)


@_intrinsic(lambda array, row, column: array[row, column:][:WIDTH].astype(float))
def load_row(_: Any, array: Any, row: Any, column: Any) -> Any:
    """array[row, column : column + WIDTH], from single or double precision."""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.fpext(builder.load(_in_row(context, builder, array, *args), align=4), _DOUBLES.llvm)

    return _DOUBLES(array, types.intp, types.intp), emit


@_intrinsic(lambda array, row, column, values: np.copyto(array[row, column:][:WIDTH], values))
def store_row(_: Any, array: Any, row: Any, column: Any, values: Any) -> Any:
    """array[row, column : column + WIDTH] = values"""

    def emit(context: Any, builder: Any, _: Any, args: Any) -> None:
        place = _in_row(context, builder, array, *args[:3])
        held = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        builder.store(builder.fptrunc(args[3], held), place, align=4)

    return types.none(array, types.intp, types.intp, _DOUBLES), emit


@_intrinsic(lambda values, factor, other: values + factor * other)
def add_product(_: Any, values: Any, factor: Any, other: Any) -> Any:
    """values + factor * other, where `factor` may also be one float."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        first = _broadcast(builder, args[1], values) if factor == types.float64 else args[1]
        return builder.fadd(args[0], builder.fmul(first, args[2], flags=["contract"]), flags=["contract"])

    return values(values, factor, other), emit


@_intrinsic(np.sum)
def total(_: Any, values: Any) -> Any:
    """The sum of the eight."""

    def emit(_: Any, builder: Any, __: Any, args: Any) -> Any:
        vector = args[0]
        while half := vector.type.count // 2:
            vector = builder.fadd(*(_shuffle(builder, vector, vector, range(k, k + half)) for k in (0, half)))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(_DOUBLES), emit
