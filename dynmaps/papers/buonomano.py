"""Which cells of Buonomano and Merzenich's circuit fire to a pulse, given the pulses before it.

A cell answers a pulse once or not at all, so the circuit becomes a map from pulse to pulse. Its
state is each cell's slow inhibitory conductance and the age of each sender's last spike. It has no
noise, no timing within a pulse and no recurrent excitation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from dynmaps.derivation import Derivation, Equation, Step

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# A layer's inhibition arrives about halfway through the rise of its excitatory cells' voltage.
FRESH_SHARE = 0.5

_r, _s, _tau_e, _tau_f, _f = sympy.symbols("r s tau_E tau_F f", positive=True)
_leak, _slow, _fresh, _c = sympy.symbols("g_L g h C", positive=True)
_rest, _v_e, _v_i, _theta = sympy.symbols("V_rest V_E V_I theta", real=True)

_START = (_leak * _rest + _slow * _v_i) / (_leak + _slow)
_RATIO = _tau_e * (_leak + _slow + _fresh) / _c
_PEAK = _r ** (_r / (1 - _r))
_FACILITATION = 1 + _f * _s / _tau_f * sympy.exp(1 - _s / _tau_f)


def _needed(start: sympy.Expr, peak: sympy.Expr) -> sympy.Expr:
    return _c / (_tau_e * peak) * sympy.log((_v_e - start) / (_v_e - _theta))


@cache
def _needed_function() -> Callable[..., Floats]:
    # The peak has a removable singularity at r = 1.
    peak = sympy.Piecewise((sympy.exp(-1), abs(_r - 1) < 1e-9), (_PEAK, True)).subs(_r, _RATIO)
    membrane = (_leak, _theta, _slow, _fresh, _c, _rest, _v_e, _v_i, _tau_e)
    return sympy.lambdify(membrane, _needed(_START, peak))


@cache
def _facilitation_function() -> Callable[..., Floats]:
    return sympy.lambdify((_s, _f, _tau_f), _FACILITATION)


@dataclass(frozen=True, kw_only=True)
class Cells:
    """One population.

    Attributes
    ----------
    leak, threshold
        For each cell.
    excitation, inhibition
        Conductances (senders, cells): from the layer before, and from inhibitory cells of this one.
    fraction
        The share of the cells that fires to a first pulse.
    """

    leak: Floats
    threshold: Floats
    excitation: Floats
    inhibition: Floats
    fraction: float


class Layer(NamedTuple):
    """The inhibitory cells answer first; the excitatory ones feed the next layer."""

    inhibitory: Cells
    excitatory: Cells


class LayerState(NamedTuple):
    """The slow conductance of both populations, and the age of each sender's last spike."""

    slow: tuple[Floats, Floats]
    ages: Floats


@dataclass(frozen=True, kw_only=True)
class PulseMap:
    """The reduced model, in the units of the circuit.

    Attributes
    ----------
    fibres, burst
        The inputs that carry a pulse, and the spikes of each; only its first is facilitated.
    facilitation, tau_facilitation
        The largest relative gain of a synapse, and the interval at which it is reached.
    """

    layers: Sequence[Layer]
    fibres: Flags
    burst: int
    capacitance: float
    rest: float
    v_e: float
    v_i: float
    tau_e: float
    tau_i: float
    facilitation: float
    tau_facilitation: float

    def responses(self, onsets: Sequence[float]) -> Flags:
        """Return which excitatory cells of the last layer fire: (pulses, cells)."""
        states = [self._at_rest(layer) for layer in self.layers]
        answers = []
        for interval in np.diff(onsets, prepend=onsets[0]):
            senders = self.fibres
            for depth in range(len(states)):
                senders, states[depth] = self._step(depth, states[depth], senders, interval)
            answers.append(senders)
        return np.array(answers)

    def needed(self, cells: Cells, slow: Floats | float, fresh: Floats | float = 0.0) -> Floats:
        """Return the excitatory conductance that just fires each cell under this inhibition."""
        constants = (self.capacitance, self.rest, self.v_e, self.v_i, self.tau_e)
        with np.errstate(all="ignore"):
            return _needed_function()(cells.leak, cells.threshold, slow, fresh, *constants)

    def _step(
        self, depth: int, state: LayerState, senders: Flags, interval: float
    ) -> tuple[Flags, LayerState]:
        layer, ages = self.layers[depth], state.ages + interval
        slow = [conductance * np.exp(-interval / self.tau_i) for conductance in state.slow]
        known = np.where(np.isfinite(ages), ages, 0.0)
        factor = _facilitation_function()(known, self.facilitation, self.tau_facilitation)
        spikes = senders * (1 + (factor - 1) / (1 if depth else self.burst))
        first, second = self._bars[depth]
        inhibitory = self._drive(layer.inhibitory, spikes, slow[0]) >= first
        fresh = [inhibitory @ cells.inhibition for cells in layer]
        excitatory = self._drive(layer.excitatory, spikes, slow[1], fresh[1]) >= second
        after = (slow[0] + fresh[0], slow[1] + fresh[1])
        return excitatory, LayerState(after, np.where(senders, 0.0, ages))

    def _drive(
        self, cells: Cells, spikes: np.ndarray, slow: Floats | float, fresh: Floats | float = 0.0
    ) -> Floats:
        """Return each cell's excitation as a multiple of what it needs."""
        return spikes @ cells.excitation / self.needed(cells, slow, FRESH_SHARE * fresh)

    @cached_property
    def _bars(self) -> list[tuple[float, float]]:
        """The drive that fires each population, set so that its stated share answers from rest."""
        bars, senders = [], self.fibres
        for inhibitory, excitatory in self.layers:
            drive = self._drive(inhibitory, senders, 0.0)
            first = np.quantile(drive, 1 - inhibitory.fraction)
            drive = self._drive(excitatory, senders, 0.0, (drive >= first) @ excitatory.inhibition)
            second = np.quantile(drive, 1 - excitatory.fraction)
            bars.append((float(first), float(second)))
            senders = drive >= second
        return bars

    @staticmethod
    def _at_rest(layer: Layer) -> LayerState:
        slow = np.zeros_like(layer.inhibitory.leak), np.zeros_like(layer.excitatory.leak)
        return LayerState(slow, np.full(len(layer.excitatory.excitation), np.inf))


def derivation() -> Derivation:
    """Return the steps from the membrane to the map."""
    start, peak, needed, interval, tau_i = sympy.symbols("V_0 P N T tau_I", positive=True)
    g, factor, weight, age = (sympy.Function(name) for name in ("g", "F", "w", "s"))
    n, j, added, bar = sympy.symbols("n j H kappa")
    drive = sympy.Sum(weight(j) * factor(age(j)), (j, 1, sympy.Symbol("m")))
    steps = (
        Step(
            "Between pulses",
            "The slow conductance g gains H from the inhibitory cells that fired, and decays over "
            "the interval T. The membrane is faster, so the next pulse finds it at V_0.",
            (
                Equation.of(g(n + 1), (g(n) + added) * sympy.exp(-interval / tau_i)),
                Equation.of(start, _START),
                Equation.of(factor(_s), _FACILITATION),
            ),
        ),
        Step(
            "One volley",
            "Without a leak, a conductance N that decays with τ_E takes the voltage a share "
            "1 − exp(−N τ_E / C) of the way to V_E. The leak is taken to scale N by P, the peak "
            "of the linear response. In an excitatory cell h is H/2; in an inhibitory one, 0.",
            (
                Equation.of(_r, _RATIO),
                Equation.of(peak, _PEAK),
                Equation.of(needed, _needed(start, peak)),
            ),
        ),
        Step(
            "Who fires",
            "Layer by layer, a cell fires if its m active senders give it enough. Each "
            "population's κ is set so that its stated share answers a first pulse.",
            (Equation.of(drive, bar * needed, ">="),),
        ),
    )
    return Derivation("The pulse-to-pulse map", steps)
