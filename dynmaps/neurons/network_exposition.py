"""The derivation of the firing delay and of the network's map, as a reader sees it."""

from collections.abc import Mapping
from typing import Any

import sympy
from flint import arb, ctx
from sympy import Function, Symbol, exp

from dynmaps.derivation import Derivation, Equation, Step
from dynmaps.maps import Map, parameter_values
from dynmaps.neurons.network_balls import BallNeuron
from dynmaps.neurons.network_equations import (
    ALPHA,
    ALPHA_ONSET,
    TWO_EXPONENTIALS,
    both_pulses,
    h,
    level,
    r,
    y,
)

_POTENTIAL, _D = Function("epsilon", real=True), Function("D")
_THETA, _TAU, _U, _P, _C, _A, _Y0 = sympy.symbols("theta tau u P c a y_0", real=True)
_DT = Symbol("dt", real=True)
_DIGITS = 6


def derivation(system: Map, given: Mapping[str, Any]) -> Derivation:
    """Derive the map for all parameters, and end with numbers for the given ones."""
    steps = (_neuron(), _alpha(), _closed_form(), _general(), _short_intervals(), _race())
    return Derivation(
        "From an integrate-and-fire neuron to a return map",
        (*steps, _numbers(parameter_values(system, given))),
    )


def _neuron() -> Step:
    return Step(
        "Two pulses at a neuron at rest",
        "Pulses arrive u apart. Measure time y from their mean arrival time, in units of the "
        "membrane's time constant τ, so that they arrive at −h and h. Each adds a potential ε of "
        "peak 1. The threshold θ lies between 1 and 2, so the neuron fires after the second pulse "
        "or not at all.",
        (Equation.of(h, _U / (2 * _TAU)), Equation.of(both_pulses(_POTENTIAL(y)), _THETA)),
    )


def _alpha() -> Step:
    return Step(
        "Two alpha-shaped potentials add up to one",
        "If the synapse has the membrane's time constant, the sum is a straight line times "
        "exp(1 − y). So it is one potential of height P, shifted by c. P falls from 2 to 1 as the "
        "pulses part, and the neuron fires if P ≥ θ.",
        (
            Equation.of(_POTENTIAL(y), ALPHA.potential),
            Equation.of(both_pulses(_POTENTIAL(y)), _P * _POTENTIAL(y - _C)),
            Equation.of(_C, ALPHA.shift),
            Equation.of(_P, ALPHA.height),
        ),
    )


def _closed_form() -> Step:
    delay = ALPHA.shift + ALPHA_ONSET.subs(level, _THETA / ALPHA.height)
    return Step(
        "The firing delay in closed form",
        "Solve P ε(y − c) = θ. The principal branch of Lambert's W gives the rising side. The "
        "delay D takes the place of a |u|^γ in Watanabe and Aihara's Eq. 7.",
        (Equation.of(_D(_U), _TAU * sympy.powsimp(delay)),),
    )


def _general() -> Step:
    peak = Symbol("y_max")
    difference = exp(-y) - exp(-y / r)
    return Step(
        "Any other synaptic time constant",
        "With r times the membrane's time constant, ε is a difference of exponentials. Matching "
        "the factor of each gives c and P again. ε has no closed inverse, but it rises and is "
        "concave up to its peak, so Newton's method from the left finds the one root.",
        (
            Equation.of(_POTENTIAL(y), difference / difference.subs(y, peak)),
            Equation.of(peak, TWO_EXPONENTIALS.peak_time),
            Equation.of(_C, TWO_EXPONENTIALS.shift),
            Equation.of(_P, TWO_EXPONENTIALS.height.subs(TWO_EXPONENTIALS.shift, _C)),
            Equation.of(_POTENTIAL(_D(_U) / _TAU - _C), _THETA / _P),
        ),
    )


def _short_intervals() -> Step:
    voltage = ALPHA.pair()
    curvature = -(voltage.diff(h, 2) / voltage.diff(y)).subs(h, 0).subs(y, _Y0)
    return Step(
        "Short intervals: γ = 2",
        "The voltage is smooth and even in h, and so is the delay. It starts as a parabola, whose "
        "coefficient follows by implicit differentiation; here it is for the alpha shape. Where P "
        "nears θ, the delay's slope grows without bound, which no power law does.",
        (
            Equation.of(_D(_U), _TAU * _Y0 + _A * _U**2, "~"),
            Equation.of(_Y0, ALPHA_ONSET.subs(level, _THETA / 2)),
            Equation.of(_A, sympy.factor(_TAU * curvature / (2 * (2 * _TAU) ** 2))),
        ),
    )


def _race() -> Step:
    def time(cell: str) -> sympy.Expr:
        one, other = sympy.symbols(f"d_i{cell} d_j{cell}", real=True)
        return sympy.Add(_D(_DT + one - other), one / 2, other / 2)

    t_m, t_p, t_q = sympy.symbols("t_m t_p t_q", real=True)
    early, late = (Function("epsilon'")(y + sign * h) for sign in (1, -1))
    slope = Equation.of(Function("D'")(_U), (late - early) / (late + early) / 2)
    typeset = slope.latex.replace(r"\operatorname{epsilon'}", r"\epsilon'")
    return Step(
        "The first two to fire win",
        "Neurons i < j fired dt = t_i − t_j apart, and d_im is the delay from i to m. Neuron m "
        "fires t_m after the mean of those two times. Inhibition stops all but the earliest two, "
        "p < q, and the next state is (dt', p, q). If fewer than two fire, firing dies out. The "
        "map's slope is D' at p's interval less D' at q's.",
        (
            Equation.of(t_m, time("m")),
            Equation.of(Symbol("dt'"), t_p - t_q),
            Equation(slope.text, typeset.replace(r"\operatorname{D'}", "D'")),
        ),
    )


def _numbers(values: Mapping[str, float]) -> Step:
    with ctx.workprec(256):
        neuron = BallNeuron(**{name: sympy.Rational(value) for name, value in values.items()})
        reach, small = neuron.reach(bits=40), arb(values["tau"]) * arb(2) ** -60
        found = {
            _D(0): neuron.shortest_delay,
            _A: neuron.slope(small) / (2 * small),
            Symbol("u_max"): reach,
            _D(Symbol("u_max")): neuron.respond(reach)[0],
        }
    return Step(
        f"At τ = {values['tau']:g} ms, r = {values['ratio']:g} and θ = {values['threshold']:g}",
        "Times are in ms. The neuron fires for intervals up to u_max.",
        tuple(Equation.of(name, sympy.Float(float(x), _DIGITS)) for name, x in found.items()),
    )
