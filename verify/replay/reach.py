"""The lag beyond which a window cannot matter, found with interval arithmetic.

Sampling the window could step over a narrow bump far from 0; an enclosure cannot.
"""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np
import sympy

from dynmaps.windows.window import LAG, PROBES, Window
from verify.arrays import Flags, Floats

NEGLIGIBLE = 1e-20  # of the window's peak
_RATIO = 1.02
_SHORTEST = 1e-3  # ms

# Row 0 has the lower and row 1 the upper ends. NaN stands for an end that is not known.
Intervals = Floats

_INCREASING: dict[type, Callable[..., Floats]] = {
    sympy.Add: lambda *terms: reduce(np.add, terms),
    sympy.Min: lambda *values: reduce(np.minimum, values),
    sympy.Max: lambda *values: reduce(np.maximum, values),
    sympy.sign: np.sign,
    sympy.floor: np.floor,
    sympy.exp: np.exp,
    sympy.log: np.log,
    sympy.tanh: np.tanh,
    sympy.atan: np.arctan,
}


def reach(window: Window, longest: float) -> float:
    """Return a lag past which the window is negligible on both sides, up to `longest`."""
    sizes = np.abs(window(np.concatenate([PROBES, -PROBES])))
    floor = NEGLIGIBLE * sizes.max(initial=0, where=np.isfinite(sizes))
    edges = np.geomspace(_SHORTEST, longest, 2 + int(math.log(longest / _SHORTEST, _RATIO)))
    ages = np.stack([edges[:-1], edges[1:]])
    with np.errstate(all="ignore"):
        after, before = (
            _size(_enclose(window.expression, lags))[1] for lags in (ages, -ages[::-1])
        )
    return float(ages[1].max(initial=_SHORTEST, where=~((after <= floor) & (before <= floor))))


def _enclose(expression: sympy.Expr, lags: Intervals) -> Intervals:
    if expression == LAG:
        return lags
    if expression.is_number and expression.is_real:
        return np.full_like(lags, float(expression))
    if isinstance(expression, sympy.Piecewise):
        return _enclose_pieces(expression, lags)
    if isinstance(expression, sympy.sin | sympy.cos):
        return np.ones_like(lags) * [[-1], [1]]
    parts = [_enclose(part, lags) for part in expression.args]
    if expression.func in _INCREASING:
        return _INCREASING[expression.func](*parts)
    if isinstance(expression, sympy.Abs):
        return _size(*parts)
    if expression.is_Mul:
        return reduce(_product, parts)
    if expression.is_Pow:
        return _power(parts[0], parts[1])
    return np.full_like(lags, np.nan)


def _hull(values: Floats) -> Intervals:
    return np.stack([values.min(axis=0), values.max(axis=0)])


def _size(values: Intervals) -> Intervals:
    return np.stack([np.maximum(np.maximum(values[0], -values[1]), 0), np.abs(values).max(axis=0)])


def _product(left: Intervals, right: Intervals) -> Intervals:
    corners = _hull((left[:, None] * right).reshape(4, -1))
    return np.where(~left.any(axis=0) | ~right.any(axis=0), 0.0, corners)


def _power(base: Intervals, exponent: Intervals) -> Intervals:
    """Away from a base of 0, a power is monotone in each argument."""
    corners = _hull((base[:, None] ** exponent).reshape(4, -1))
    one_sign = (base[0] >= 0) | ((base[1] < 0) & (exponent[0] == exponent[1]))
    through_zero = np.where(exponent[0] > 0, _hull(np.vstack([corners, 0 * base[0]])), np.nan)
    return np.where(one_sign, corners, np.where(exponent[0] == exponent[1], through_zero, np.nan))


def _enclose_pieces(expression: sympy.Piecewise, lags: Intervals) -> Intervals:
    hull = np.ones_like(lags) * [[np.inf], [-np.inf]]
    open_ = np.ones(lags.shape[1], bool)
    for value, condition in expression.args:
        always, sometimes = _decide(condition, lags)
        low, high = _enclose(value, lags)
        wider = np.stack([np.minimum(hull[0], low), np.maximum(hull[1], high)])
        hull = np.where(open_ & sometimes, wider, hull)
        open_ &= ~always
    return np.where(open_, np.nan, hull)


def _decide(condition: sympy.Basic, lags: Intervals) -> Flags:
    """Row 0: the condition holds all over an interval. Row 1: it may hold somewhere in it."""
    if condition in (sympy.true, sympy.false):
        return np.full(lags.shape, bool(condition))
    if isinstance(condition, sympy.And | sympy.Or):
        join = np.logical_and if isinstance(condition, sympy.And) else np.logical_or
        return reduce(join, (_decide(part, lags) for part in condition.args))
    undecided = np.full(lags.shape, [[False], [True]])
    if not condition.is_Relational:
        return undecided
    left, right = _enclose(condition.lhs, lags), _enclose(condition.rhs, lags)
    if_above, if_below = bool(condition.func(1, 0)), bool(condition.func(0, 1))
    return np.where(left[0] > right[1], if_above, np.where(left[1] < right[0], if_below, undecided))
