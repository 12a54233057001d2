"""The drift of a weight between two neurons that are locked to one period."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import sympy
from numpy.typing import ArrayLike

from dynmaps.derivation import Derivation, Equation, Step
from dynmaps.errors import MapError
from dynmaps.formulas.values import exact_number
from dynmaps.windows.constants import Constant
from dynmaps.windows.notation import as_text, equation, rounded
from dynmaps.windows.pairing import MEANINGS, check_pairing
from dynmaps.windows.periodic_sums import PERIOD, closed_sum, numerical_sum
from dynmaps.windows.traces import derive_traces
from dynmaps.windows.window import AGE, LAG, SIDES, Array, Window

Band = tuple[tuple[float, float], ...]

_ARRIVAL = sympy.Symbol("s", positive=True)
_W, _D = sympy.Function("W"), sympy.Function("D")


@dataclass(frozen=True, kw_only=True, eq=False)
class Drift:
    """The change of a weight per cycle; call it with arrival times of any shape, in ms.

    The arrival time is that of the pre spike minus that of the post spike, both at the synapse
    and modulo the period: −lag.

    Attributes
    ----------
    band
        The intervals (first, last) of arrival times at which the weight grows, each centred
        within half a period of 0.
    expression
        The closed form for 0 < s < T in the symbols ``s`` and ``T``, or None if there is none.
    """

    period: float
    band: Band
    expression: sympy.Expr | None = field(repr=False)
    derivation: Derivation = field(repr=False)
    _change: Callable[[Array], Array] = field(repr=False)

    def __call__(self, arrival: ArrayLike) -> Array:
        """The change per cycle."""
        return self._change(np.asarray(arrival, dtype=np.float64))


def cycle_drift(
    window: Window,
    period: Constant,
    *,
    pairing: str = "all",
    constant: Constant = 0,
    learning_rate: Constant = 1,
) -> Drift:
    """Derive the change per cycle of a synapse whose two neurons each fire once per period.

    With the pre spike arriving s after the post spike, the change is
    ``learning_rate * (constant + sum of W(n*period - s) over the pairs that count)``. Where the
    window has finite traces the sum is one of geometric series, and is derived in closed form;
    otherwise it is summed numerically. The band's ends are found by bracketing on a grid.

    Parameters
    ----------
    window
        With a value for every constant.
    constant
        The change at every pre spike, Gerstner's γ.
    """
    pairing = check_pairing(pairing)
    window.require_numbers()
    cycle = exact_number(period, "the period")
    offset, rate = (
        exact_number(constant, "the constant"),
        exact_number(learning_rate, "the learning rate"),
    )
    if not 1e-6 <= cycle <= 1e9:
        raise MapError(f"the period must be between 1e-6 and 1e9 ms, not {float(cycle):g}")
    length = float(cycle)
    pairs = _closed_form(window, pairing)
    pair_sum = _evaluator(window, pairing, pairs, length)

    def change(arrival: Array) -> Array:
        late = length - np.mod(-arrival, length)
        late = np.where(late == 0, length, late)
        return float(rate) * (float(offset) + pair_sum(late))

    band = _positive_band(change, length)
    expression = None if pairs is None else rate * (offset + pairs)
    steps = (
        _locked_state(window, pairing, cycle, rate, offset),
        _summation(pairing, expression),
        _survival(band, length),
    )
    derivation = Derivation("The change of a weight per cycle", steps)
    return Drift(
        period=length, band=band, expression=expression, derivation=derivation, _change=change
    )


def _closed_form(window: Window, pairing: str) -> sympy.Expr | None:
    """The pairs' share of one cycle, for 0 < s < T."""
    ages = {"pre": PERIOD - _ARRIVAL, "post": _ARRIVAL}
    if pairing != "all":
        return sympy.Add(*(window.side(side).xreplace({AGE: ages[side]}) for side in SIDES))
    traces = derive_traces(window)
    if traces is None:
        return None
    return sympy.Add(
        *(closed_sum([trace], ages[trace.side]) for trace in traces if trace.gain != 0)
    )


def _evaluator(
    window: Window, pairing: str, pairs: sympy.Expr | None, period: float
) -> Callable[[Array], Array]:
    """The pairs' share for arrivals in (0, period]; at `period` the two spikes tie."""
    if pairing != "all":
        return lambda late: window(period - late) + window(-late)
    if pairs is None:
        return numerical_sum(window, period)
    series = sympy.lambdify((_ARRIVAL, PERIOD), pairs, "numpy")
    correction = float(window.tie_gap("pre"))
    return lambda late: series(late, period) + np.where(late == period, correction, 0.0)


def _positive_band(change: Callable[[Array], Array], period: float) -> Band:
    from scipy.optimize import brentq  # slow to import, and a proof alone does not need it

    # A window may be far narrower than the period, so the grid is refined towards the tie.
    near = period * np.geomspace(1e-12, 0.25, 512)
    grid = np.unique(np.concatenate([near, np.linspace(0, period, 1025)[1:-1], period - near]))
    values = change(grid)
    if not np.isfinite(values).all():
        raise MapError("the window has no finite value at some lags, so the drift has none")
    grows = values > 0

    def sign(arrival: float) -> float:
        return float(change(np.asarray(arrival))) or -math.ulp(0.0)

    crossings = np.flatnonzero(grows[1:] != grows[:-1])
    ends = [brentq(sign, grid[i], grid[i + 1], xtol=1e-13, maxiter=500) for i in crossings]
    if grows[0] != grows[-1]:
        ends.insert(0, 0.0)
    if not ends:
        return ((-period / 2, period / 2),) if grows[0] else ()
    if grows[-1]:
        ends.insert(0, ends.pop() - period)
    intervals = np.reshape(ends, (-1, 2))
    intervals -= period * np.floor(intervals.mean(axis=1, keepdims=True) / period + 0.5)
    return tuple(sorted((float(first), float(last)) for first, last in intervals))


def _locked_state(
    window: Window, pairing: str, period: sympy.Expr, rate: sympy.Expr, constant: sympy.Expr
) -> Step:
    n = sympy.Symbol("n", integer=True)
    if pairing == "all":
        lags = "one pair of each lag nT − s"
        pairs = sympy.Sum(_W(n * PERIOD - _ARRIVAL), (n, -sympy.oo, sympy.oo))
    else:
        lags, pairs = "the lags T − s and −s", _W(PERIOD - _ARRIVAL) + _W(-_ARRIVAL)
    return Step(
        "The locked state",
        "Both neurons fire once per period T, and the pre spike reaches the synapse a time s after "
        f"the post spike, 0 < s < T. Here {MEANINGS[pairing]}, so each cycle adds {lags}.",
        (
            equation(_W(LAG), window.expression),
            equation(PERIOD, period),
            equation(_D(_ARRIVAL), rate * (constant + pairs)),
        ),
    )


def _summation(pairing: str, expression: sympy.Expr | None) -> Step:
    if expression is None:
        return Step(
            "The sum",
            "The window is not a sum of modes, so its terms are added numerically until they no "
            "longer count. The remainder of a slow tail is extrapolated.",
        )
    note = (
        "Over the earlier cycles each mode of the window gives a geometric series in "
        "exp(−T/τ), or a derivative of one; an oscillating mode gives the real part of a complex "
        "series. Each closed form is checked exactly to telescope."
    )
    return Step("The sum", note if pairing == "all" else "", (equation(_D(_ARRIVAL), expression),))


def _survival(band: Band, period: float) -> Step:
    if not band:
        return Step("The band that survives", "D is nowhere positive: no delay gains weight.")
    lines = []
    for first, last in band:
        low, high = (as_text(rounded(end)) for end in (first, last))
        lines.append(Equation(f"{low} < s < {high}", f"{low} < s < {high}"))
    share = sum(last - first for first, last in band) / period
    return Step(
        "The band that survives",
        "A weight grows where D > 0. If the receiver fires a time θ after the sender, then "
        f"s = delay − dendritic delay − θ modulo T. Found numerically, {share:.1%} of the period "
        "survives (in ms):",
        tuple(lines),
    )
