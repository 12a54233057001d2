"""Single processor instructions on floats that numba has no name for. For use inside kernels.

Each takes plain numbers or `dynmaps.packs`.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numba
from numba import types
from numba.extending import intrinsic

from dynmaps.packs import BOOLEANS, FLOATS, INTEGERS, Pack, call_on_floats


def branchless(function: Callable[..., Any]) -> Any:
    """Compile a scalar function that LLVM must copy into its callers, so that they vectorise.

    Unlike `dynmaps.jit.inline` it is typed only once, which keeps compilation short.
    """
    return numba.njit(function, forceinline=True, error_model="numpy", no_cfunc_wrapper=True)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """``a*b + c`` with one rounding, and so with the same bits on every processor."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return call_on_floats(builder, "fma", *arguments)

    real = _like(FLOATS, a, b, c)
    return real(real, real, real), build


@intrinsic
def select(_: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """One of two floats, without a branch."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    real = _like(FLOATS, condition)
    return real(_like(BOOLEANS, condition), real, real), build


@intrinsic
def bits_of(_: Any, value: Any) -> Any:
    """The 64 bits of a float, as an integer."""
    return _like(INTEGERS, value)(_like(FLOATS, value)), _reinterpret


@intrinsic
def from_bits(_: Any, bits: Any) -> Any:
    """The float with the given 64 bits."""
    return _like(FLOATS, bits)(_like(INTEGERS, bits)), _reinterpret


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """A polynomial from a tuple of coefficients, the constant first.

    Estrin's scheme pairs terms up, so the chain of dependent operations is short.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        power, terms = arguments[0], _terms(context, builder, signature, arguments[1])
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            unpaired = terms[-1:] if len(terms) % 2 else []
            terms = [call_on_floats(builder, "fma", high, power, low) for low, high in pairs]
            terms, power = terms + unpaired, builder.fmul(power, power)
        return terms[0]

    real = _like(FLOATS, x)
    return real(real, coefficients), build


@intrinsic
def horner(_: Any, x: Any, coefficients: Any) -> Any:
    """The same in the fewest operations, which is faster where other work hides the long chain."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        point, terms = arguments[0], _terms(context, builder, signature, arguments[1])
        return reduce(lambda a, b: call_on_floats(builder, "fma", a, point, b), reversed(terms))

    real = _like(FLOATS, x)
    return real(real, coefficients), build


def _like(pack: Pack, *operands: Any) -> types.Type:
    """Return the type of a pack if an operand is one, and otherwise that of one of its lanes."""
    return pack if any(isinstance(operand, Pack) for operand in operands) else pack.element


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


def _terms(context: Any, builder: Any, signature: Any, coefficients: Any) -> list[Any]:
    real, kinds = signature.args
    return [
        context.cast(builder, builder.extract_value(coefficients, index), kind, real)
        for index, kind in enumerate(kinds)
    ]
