"""Four or eight floats as one value, which single instructions work on.

LLVM vectorises long loops by itself, but not the short ones within an event or a slab. On a
processor without such instructions it splits the operations again.

Kernels may use + − * / and < <= == >= > on such values, with a number on either side. A comparison
gives a mask, and masks combine with & and |. Nothing checks an index.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

NARROW, WIDE = 4, 8

Lanes = Any
"""In annotations, a value of several floats, or a mask."""

_INDEX = ir.IntType(32)


class _Floats(types.Type):
    def __init__(self, width: int) -> None:
        self.width, self.vector = width, ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"Floats{width}")


class _Mask(types.Type):
    def __init__(self, width: int) -> None:
        self.width, self.vector = width, ir.VectorType(ir.IntType(1), width)
        super().__init__(f"Mask{width}")


@register_model(_Floats)
@register_model(_Mask)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def _common(*kinds: Any) -> _Floats | None:
    """Return the type that these operands are widened to, unless all are numbers."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return next((kind for kind in vectors if isinstance(kind, _Floats) and len(vectors) == 1), None)


def _widened(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if kind == wanted:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(wanted.vector(ir.Undefined), number, _INDEX(0))
    return _shuffled(builder, first, [0] * wanted.width)


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    pairs = zip(arguments, signature.args, strict=True)
    return [_widened(context, builder, *pair, _common(*signature.args)) for pair in pairs]


def _shuffled(builder: Any, values: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(values, values, ir.VectorType(_INDEX, len(order))(order))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, kind: Any) -> Any:
    """Point at entry `arguments[1]` of the flat array `arguments[0]`."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _define(operation: Callable[..., Any], result: type, emit: Callable[..., Any]) -> None:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *_operands(context, builder, signature, arguments))

    def infer(left: Any, right: Any) -> Any:
        kind = _common(left, right)
        return result(kind.width) if kind else None

    type_callable(operation)(lambda _: infer)
    for kinds in ((_Floats, _Floats), (_Floats, types.Number), (types.Number, _Floats)):
        lower_builtin(operation, *kinds)(generate)


def _arithmetic(operation: Callable[..., Any], name: str) -> None:
    _define(operation, _Floats, lambda code, *pair: getattr(code, name)(*pair, flags=["contract"]))


def _comparison(operation: Callable[..., Any], sign: str) -> None:
    _define(operation, _Mask, lambda code, *pair: code.fcmp_ordered(sign, *pair))


def _logic(operation: Callable[..., Any], name: str) -> None:
    type_callable(operation)(lambda _: lambda left, right: left if type(left) is _Mask else None)
    lower_builtin(operation, _Mask, _Mask)(lambda _, code, __, pair: getattr(code, name)(*pair))


_arithmetic(operator.add, "fadd")
_arithmetic(operator.sub, "fsub")
_arithmetic(operator.mul, "fmul")
_arithmetic(operator.truediv, "fdiv")
_comparison(operator.lt, "<")
_comparison(operator.le, "<=")
_comparison(operator.gt, ">")
_comparison(operator.ge, ">=")
_comparison(operator.eq, "==")
_logic(operator.and_, "and_")
_logic(operator.or_, "or_")


def _loader(kind: _Floats) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, kind.vector), align=8)

    def load(typing: Any, array: Any, index: Any) -> Any:
        """Return floats of an array, from `index` on."""
        return kind(array, index), generate

    return intrinsic(load)


def _spreader(kind: _Floats) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widened(context, builder, arguments[0], types.float64, kind)

    def spread(typing: Any, value: Any) -> Any:
        """Return a float in every lane."""
        return kind(types.float64), generate

    return intrinsic(spread)


load, load_narrow = _loader(_Floats(WIDE)), _loader(_Floats(NARROW))
spread, spread_narrow = _spreader(_Floats(WIDE)), _spreader(_Floats(NARROW))


@intrinsic
def store(typing: Any, array: Any, index: Any, values: Any) -> Any:
    """Write the lanes into an array, from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, values.vector)
        builder.store(arguments[2], address, 8)

    return types.void(array, index, values), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask for an entry to be brought into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, arguments, ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, index), generate


@intrinsic
def where(typing: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Return `chosen` in the lanes of the mask, and `other` in the rest."""
    kind = _Floats(mask.width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments[1:], (chosen, other), strict=True)
        return builder.select(arguments[0], *(_widened(context, builder, *p, kind) for p in pairs))

    return kind(mask, chosen, other), generate


def _chooser(sign: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = _operands(context, builder, signature, arguments)
        return builder.select(builder.fcmp_ordered(sign, *pair), *pair)

    def choose(typing: Any, left: Any, right: Any) -> Any:
        """Return the smaller, or the greater, in each lane."""
        return (kind(left, right), generate) if (kind := _common(left, right)) else None

    return intrinsic(choose)


least, greatest = _chooser("<"), _chooser(">")


@intrinsic
def as_bits(typing: Any, mask: Any) -> Any:
    """Return the integer whose bit k tells whether the mask has lane k."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set."""
    return types.uint64(types.int64), lambda _, code, __, one: code.cttz(*one, ir.IntType(1)(0))


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    """Return the number of bits that are set."""
    return types.int64(types.int64), lambda _, code, __, one: code.ctpop(*one)


@intrinsic
def total(typing: Any, values: Any) -> Any:
    """Return the sum of the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, half = arguments[0], values.width // 2
        while half:
            parts = (_shuffled(builder, sums, list(range(k, k + half))) for k in (0, half))
            sums, half = builder.fadd(*parts), half // 2
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(values), generate


@intrinsic
def power_of_two(typing: Any, exponents: Any) -> Any:
    """Return the floats whose biased exponents lie in the lowest bits of `exponents`."""
    kind = ir.VectorType(ir.IntType(64), exponents.width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shifted = builder.shl(builder.bitcast(arguments[0], kind), kind([52] * exponents.width))
        return builder.bitcast(shifted, exponents.vector)

    return exponents(exponents), generate
