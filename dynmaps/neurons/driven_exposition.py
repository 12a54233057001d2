"""The derivation of the firing-phase map, as a reader sees it."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Function, exp

from dynmaps.derivation import Derivation, Equation, Step
from dynmaps.maps import Map, parameter_values
from dynmaps.neurons.driven_equations import INPUT, PEAK_CURRENT, J, T, drive, s, voltage

_G, _Q, _INPUT = Function("G"), Function("Q"), Function("I")
_S0, _S1, _N, _PULSES = sympy.symbols("s_0 s_1 n q", real=True)


def derivation(system: Map, given: Mapping[str, Any]) -> Derivation:
    """Derive the map; the given parameters only decide whether the time constants are equal."""
    values = parameter_values(system, given)
    steps = (_input(), _periodic(is_alpha=values["tau_s"] == values["tau_m"]), _map(), _locking())
    return Derivation("The firing-phase map of a periodically driven neuron", steps)


def _input() -> Step:
    v = Function("v")(s)
    return Step(
        "The input",
        "Measure time s from the latest pulse in units of tau_m, so that T = period/tau_m and "
        "r = tau_s/tau_m. The current is a geometric series over all earlier pulses. The neuron "
        "fires at v = 1 and is reset to 0; the current is not.",
        (
            Equation.of(v.diff(s), _INPUT(s) - v),
            Equation.of(_INPUT(s), INPUT),
            Equation.of(J, PEAK_CURRENT),
        ),
    )


def _periodic(*, is_alpha: bool) -> Step:
    charge = voltage(is_alpha=is_alpha).charge
    return Step(
        "The voltage without a threshold",
        "Integrate over one period, and choose the constant for which G(T) = G(0)."
        + " Here r = 1." * is_alpha,
        (
            Equation.of(_G(s), drive + J * exp(-s) * (_Q(s) + _Q(T) / (exp(T) - 1))),
            Equation.of(_Q(s), charge),
        ),
    )


def _map() -> Step:
    decay = exp(_S0 - _S1 - _N * T)
    gap = _G(_S1) - _G(_S0) * decay - 1
    rates = {_G(time).diff(time): _INPUT(time) - _G(time) for time in (_S0, _S1)}
    by_reset, by_firing = (gap.diff(time).subs(rates) for time in (_S0, _S1))
    slope = -by_reset / by_firing.subs(_G(_S1), 1 + _G(_S0) * decay)
    return Step(
        "From one spike to the next",
        "After a reset at s_0 the voltage's distance from G decays. The next spike comes n pulses "
        "later, at the first s_1 that solves the equation, and its phase is s_1/T. The voltage can "
        "only cross while the input exceeds 1. That is one stretch of each period, with at most "
        "one root in it. Where the input is 1 at the crossing, the map jumps.",
        (
            Equation.of(gap + 1, sympy.S.One),
            Equation.of(sympy.Derivative(_S1, _S0), sympy.simplify(slope)),
        ),
    )


def _locking() -> Step:
    return Step(
        "Locking",
        "One spike in every q pulses is a fixed point with n = q. As the drive only shifts G, this "
        "confines it to a range as wide as G's ripple: the locking region. The region ends sooner "
        "if the voltage reaches the threshold in an earlier period.",
        (Equation.of(_G(_S0), 1 / (1 - exp(-_PULSES * T))),),
    )
