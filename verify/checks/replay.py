"""The replay against the simulator, and its audit against a simulator with known habits."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from dynmaps.windows import Window, trace_table
from dynmaps.windows.pairing import CLEARED_BY
from spiking import Network, Pairs, Projection, SpikeSource, TraceRule, simulate
from verify.arrays import Floats, Integers
from verify.records import NO_FAULTS, Bound, Check, Evidence, Record
from verify.replay import Audit, LearningRule, audit_weights, replay_weights

EXPONENTIAL = "0.01*exp(-lag/20) if lag > 0 else -0.0105*exp(lag/20)"
RINGING = "0.01*exp(-lag/15)*cos(lag/4) if lag > 0 else 0.002*lag*exp(lag/10)"
NEURONS, SPIKES, DURATION, STEP = 6, 60, 500.0, 0.1
HABITS = {
    ("delay", "dendritic"),
    ("tie", "ignored"),
    ("grid", "0.1 ms, up, delays"),
    ("pending", "until the next pre spike"),
}


class Wiring(NamedTuple):
    """All-to-all synapses."""

    pre: Integers
    post: Integers
    weight: Floats
    delay: Floats
    dendritic_delay: Floats


class Trial(NamedTuple):
    """Spike times with a row per neuron, and the synapses between the two groups."""

    pre: Floats
    post: Floats
    synapses: Wiring

    @classmethod
    def draw(cls, seed: int) -> "Trial":
        random = np.random.default_rng(seed)
        # One spike in each of some millisecond slots, so that no two of a neuron share a step.
        slots = [random.choice(int(DURATION), SPIKES, replace=False) for _ in range(2 * NEURONS)]
        times = np.sort(slots) + random.uniform(0, 0.8, (2 * NEURONS, SPIKES))
        pre, post = np.divmod(np.arange(NEURONS**2), NEURONS)
        weight, delay, dendritic = random.uniform([0.45, 1, 0], [0.55, 5, 2], (len(pre), 3)).T
        return cls(times[:NEURONS], times[NEURONS:], Wiring(pre, post, weight, delay, dendritic))

    @property
    def tables(self) -> tuple[tuple[Integers, Floats], tuple[Integers, Floats], Wiring]:
        neuron = np.repeat(np.arange(NEURONS), SPIKES)
        return (neuron, self.pre.ravel()), (neuron, self.post.ravel()), self.synapses


def run(seed: int) -> Iterator[Record]:
    """Yield the checks."""
    trial = Trial.draw(seed)
    yield check_simulator(trial)
    yield check_habits(trial)
    yield check_wrong_rule(trial)


def check_simulator(trial: Trial, replay: Callable[..., Floats] = replay_weights) -> Check:
    """Learn with a ringing window, a constant term and tight bounds, under every pairing."""
    window, errors = Window(RINGING), []
    for pairing in CLEARED_BY:
        rule = LearningRule(
            window, pairing=pairing, constant=0.004, learning_rate=0.8, bounds=(0.4, 0.6)
        )
        replayed = replay(rule, *trial.tables, duration=DURATION)
        errors.append(np.abs(replayed - _simulated(trial, rule)).max())
    return Check(
        name="replay.simulator",
        statement="Replayed weights equal the simulator's under every pairing scheme, with bounds.",
        evidence=Evidence.CROSS_CHECKED,
        quantity="largest difference in weight",
        measured=float(np.max(errors)),
        tolerance=Bound(at_most=1e-12),
        details=f"{NEURONS**2} synapses with axonal and dendritic delays, {len(errors)} schemes.",
    )


def check_habits(trial: Trial, audit: Callable[..., Audit] = audit_weights) -> Check:
    """Audit weights that were learned with NEST's four habits."""
    found = audit(LearningRule(EXPONENTIAL), *trial.tables, _learned_on_a_grid(trial, tau=20.0))
    # Rounding both sides down gives the same lags as rounding up, so either may come first.
    explanations = (found.departures, *found.alternatives) if found.verdict == "explained" else [()]
    named = [{(each.kind, each.choice) for each in departures} for departures in explanations]
    return Check(
        name="replay.audit",
        statement="The audit names the conventions of a simulator that has four at once.",
        evidence=Evidence.CROSS_CHECKED,
        quantity="conventions missed or wrongly named",
        measured=min(len(each ^ HABITS) for each in named),
        tolerance=NO_FAULTS,
        details="It named these: " + "; ".join(each.description for each in found.departures) + ".",
    )


def check_wrong_rule(trial: Trial, audit: Callable[..., Audit] = audit_weights) -> Check:
    """Audit the same simulator with a time constant that is 0.05% off."""
    observed = _learned_on_a_grid(trial, tau=20.01)
    found = audit(LearningRule(EXPONENTIAL), *trial.tables, observed, steps=[STEP])
    return Check(
        name="replay.wrong_rule",
        statement="No convention is blamed for weights that come from a slightly different window.",
        evidence=Evidence.CROSS_CHECKED,
        quantity="share of the weights left unexplained",
        measured=found.remaining / len(observed) if found.verdict == "unexplained" else 0.0,
        tolerance=Bound(at_least=0.9),
        details="The time constant was 20.01 ms in the simulator and 20 ms in the audit.",
    )


def _simulated(trial: Trial, rule: LearningRule) -> Floats:
    plasticity = TraceRule(
        **trace_table(rule.window, rule.pairing),
        constant=rule.constant,
        learning_rate=rule.learning_rate,
        bounds=rule.bounds,
    )
    pre, post, weight, delay, dendritic_delay = trial.synapses
    projection = Projection(
        source="pre",
        target="post",
        connect=Pairs(pre=pre, post=post),
        weight=weight,
        delay=delay,
        dendritic_delay=dendritic_delay,
        plasticity=plasticity,
    )
    groups = {"pre": SpikeSource(times=trial.pre), "post": SpikeSource(times=trial.post)}
    network = Network(populations=groups, projections={"learning": projection}, duration=DURATION)
    return simulate(network).weights["learning"]


def _learned_on_a_grid(trial: Trial, tau: float) -> Floats:
    """The double sum in whole steps, as NEST's stdp_synapse comes to it."""
    weights = []
    for pre, post, weight, delay, dendritic_delay in zip(*trial.synapses, strict=True):
        sent = np.ceil(trial.pre[pre] / STEP)
        returned = np.ceil(trial.post[post] / STEP) + round((delay + dendritic_delay) / STEP)
        lags = STEP * (returned[returned <= sent[-1], None] - sent)
        amplitudes = 0.01 * (lags > 0) - 0.0105 * (lags < 0)
        weights.append(weight + (amplitudes * np.exp(-np.abs(lags) / tau)).sum())
    return np.array(weights)
