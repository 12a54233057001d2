"""Packs: `WIDTH` numbers that a kernel computes on at once, with Python's operators.

They serve where the compiler cannot vectorise a loop by itself, as around a look-up in a table.
A plain number beside a pack stands for every lane. LLVM splits a pack into the vectors that the
processor has, so the bits are the same on all, and the same as those of scalar code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.extending import (
    intrinsic,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
)

WIDTH = 16  # two of the widest vectors, so that two chains of arithmetic run side by side

_CACHE_LINE = 64


class Pack(types.Type):
    """The numba type of `WIDTH` floats, integers or booleans."""

    def __init__(self, element: types.Type) -> None:
        self.element = element
        super().__init__(f"Pack({element})")

    def can_convert_from(self, context: Any, other: types.Type) -> Conversion | None:
        """Let a plain number stand for a pack."""
        return Conversion.safe if isinstance(other, types.Number) else None


FLOATS, INTEGERS, BOOLEANS = Pack(types.float64), Pack(types.int64), Pack(types.boolean)


@register_model(Pack)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, pack: Pack) -> None:
        element = manager.lookup(pack.element).get_value_type()
        super().__init__(manager, pack, ir.VectorType(element, WIDTH))


def aligned_zeros(count: int, dtype: np.dtype) -> np.ndarray:
    """Return an array that starts on a cache line, so that no pack in it straddles two."""
    room = np.zeros(count * dtype.itemsize + _CACHE_LINE, np.uint8)
    return np.frombuffer(room.data, dtype, count, offset=-room.ctypes.data % _CACHE_LINE)


@intrinsic
def read(_: Any, lanes: Any) -> Any:
    """The pack that an array of `WIDTH` numbers holds."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(lanes)(context, builder, arguments[0]).data
        return builder.load(_as_vector(builder, first, WIDTH), align=8)

    return Pack(lanes.dtype)(lanes), build


@intrinsic
def write(_: Any, lanes: Any, pack: Any) -> Any:
    """Put a pack into an array of `WIDTH` numbers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = context.make_array(lanes)(context, builder, arguments[0]).data
        builder.store(arguments[1], _as_vector(builder, first, WIDTH), align=8)

    return (types.void(lanes, pack), build) if pack == Pack(lanes.dtype) else None


@intrinsic
def read_rows(_: Any, table: Any, starts: Any) -> Any:
    """Four packs: ``table[starts]``, ``table[starts + 1]`` and so on, unchecked.

    Loading the rows whole and transposing them is several times faster than gather instructions.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats, first = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        offsets = [builder.load(cgutils.gep(builder, first, lane)) for lane in range(WIDTH)]
        rows = (_as_vector(builder, builder.gep(floats, [offset]), 4) for offset in offsets)
        parts = [builder.load(row, align=8) for row in rows]
        while len(parts) > 1:
            both = range(2 * parts[0].type.count)
            pairs = zip(parts[::2], parts[1::2], strict=True)
            parts = [_shuffle(builder, one, other, both) for one, other in pairs]
        columns = [_shuffle(builder, parts[0], parts[0], range(k, 4 * WIDTH, 4)) for k in range(4)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(Pack(table.dtype), 4)(table, starts), build


@intrinsic
def prefetch(_: Any, table: Any, start: Any) -> Any:
    """Have the processor bring a row for `read_rows` into its cache, without waiting for it."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats = context.make_array(table)(context, builder, arguments[0]).data
        row = builder.gep(floats, [arguments[1]])
        to_read, first_cache, as_data = map(cgutils.int32_t, (0, 3, 1))
        hint = [builder.bitcast(row, cgutils.voidptr_t), to_read, first_cache, as_data]
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in hint])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), hint)

    return types.void(table, types.int64), build


@intrinsic
def any_lane(_: Any, conditions: Any) -> Any:
    """Whether a condition holds in some lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.is_true(builder, builder.bitcast(arguments[0], ir.IntType(WIDTH)))

    return types.boolean(BOOLEANS), build


@intrinsic
def truncated(_: Any, floats: Any) -> Any:
    """The whole parts of floats from 0 up to 2^31."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        narrow = builder.fptosi(arguments[0], ir.VectorType(cgutils.int32_t, WIDTH))
        return builder.zext(narrow, context.get_value_type(INTEGERS))

    return INTEGERS(FLOATS), build


def call_on_floats(builder: Any, name: str, *values: Any) -> Any:
    """Emit one of LLVM's functions of floats, for single ones or for packs."""
    kind = values[0].type
    suffix = f"v{WIDTH}f64" if isinstance(kind, ir.VectorType) else "f64"
    signature = ir.FunctionType(kind, [kind] * len(values))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, values)


def _as_vector(builder: Any, pointer: Any, length: int) -> Any:
    return builder.bitcast(pointer, ir.VectorType(pointer.type.pointee, length).as_pointer())


def _shuffle(builder: Any, one: Any, other: Any, lanes: range | list[int]) -> Any:
    choice = ir.Constant(ir.VectorType(cgutils.int32_t, len(lanes)), list(lanes))
    return builder.shuffle_vector(one, other, choice)


@lower_cast(types.Number, Pack)
def _broadcast(context: Any, builder: Any, kind: Any, pack: Pack, number: Any) -> Any:
    empty = ir.Constant(context.get_value_type(pack), None)
    element = context.cast(builder, number, kind, pack.element)
    first = builder.insert_element(empty, element, cgutils.int32_t(0))
    return _shuffle(builder, first, empty, [0] * WIDTH)


def _define(
    function: Callable[..., Any], operand: Pack, result: Pack, emit: Callable[..., Any]
) -> None:
    """Teach numba a function of two packs, which `emit` builds."""

    def signature(left: Any, right: Any) -> Any:
        fit = all(kind == operand or isinstance(kind, types.Number) for kind in (left, right))
        return result(operand, operand) if fit and operand in (left, right) else None

    type_callable(function)(lambda _: signature)
    lower_builtin(function, operand, operand)(lambda _, builder, __, values: emit(builder, *values))


def _comparison(compare: Callable[..., Any], sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: compare(builder, sign, left, right)


def _define_operators() -> None:
    build = ir.IRBuilder
    for function, of_floats, of_integers in (
        (operator.add, build.fadd, build.add),
        (operator.sub, build.fsub, build.sub),
        (operator.mul, build.fmul, build.mul),
    ):
        _define(function, FLOATS, FLOATS, of_floats)
        _define(function, INTEGERS, INTEGERS, of_integers)
    _define(operator.truediv, FLOATS, FLOATS, build.fdiv)
    _define(math.copysign, FLOATS, FLOATS, lambda to, *both: call_on_floats(to, "copysign", *both))
    _define(operator.lshift, INTEGERS, INTEGERS, build.shl)
    _define(operator.rshift, INTEGERS, INTEGERS, build.ashr)
    _define(operator.and_, INTEGERS, INTEGERS, build.and_)
    _define(operator.and_, BOOLEANS, BOOLEANS, build.and_)
    _define(operator.eq, INTEGERS, BOOLEANS, _comparison(build.icmp_signed, "=="))
    orders = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
    for sign, function in orders.items():
        _define(function, FLOATS, BOOLEANS, _comparison(build.fcmp_ordered, sign))
    type_callable(abs)(lambda _: lambda value: FLOATS if value == FLOATS else None)
    lower_builtin(abs, FLOATS)(lambda _, builder, __, one: call_on_floats(builder, "fabs", *one))


_define_operators()
