"""Which networks can be run slab by slab, and for which it pays."""

import math
from dataclasses import dataclass

import numpy as np

from spiking.circuit import synapses_of
from spiking.network import Network, Projection
from spiking.plasticity import list_terms
from spiking.populations import LIF, PoissonSource, Population, Source, SpikeSource
from spiking.rules import TraceRule
from spiking.streams import FARTHEST_NORMAL
from spiking.validation import Floats

MOST_CURRENTS = 8
_MOST_GROUPS = 32
_WIDEST_SLAB = 1.0
_MOST_HALVINGS = 256  # of a trace, over a slab and a dendritic delay; more could overflow
_USUAL_RATE = 0.005  # per ms, assumed for neurons


@dataclass(frozen=True)
class Group:
    """The projections, by name, whose synapses have one rule and feed one current."""

    rule: TraceRule | None
    tau_s: float
    names: list[str]


def group_projections(network: Network) -> list[Group]:
    """Return the groups of a network, those that learn first."""
    names: dict[tuple[TraceRule | None, float], list[str]] = {}
    for name, projection in network.projections.items():
        rule = projection.plasticity if projection.learns else None
        names.setdefault((rule, projection.tau_s), []).append(name)
    groups = [Group(*key, members) for key, members in names.items()]
    return sorted(groups, key=lambda group: group.rule is None)


def widest_slab(network: Network) -> float:
    """Return a power of two that no delay from a neuron is below; 0 if slabs cannot be used."""
    groups, projections = group_projections(network), network.projections.values()
    if not 0 < len(groups) <= _MOST_GROUPS or len({g.tau_s for g in groups}) > MOST_CURRENTS:
        return 0.0
    if not all(isinstance(each, LIF | Source) for each in network.populations.values()):
        return 0.0
    shortest = min(_WIDEST_SLAB, *(_shortest_delay(network, each) for each in projections))
    width = 2.0 ** math.floor(math.log2(shortest)) if shortest > 0 else 0.0
    return width if all(_fits(network, each, width) for each in projections) else 0.0


def expected_arrivals(network: Network) -> float:
    """Guess how many spikes reach a synapse of a drawn network per ms."""
    return sum(
        float(_rates(network.populations[each.source])[synapses_of(each).pre].sum())
        for each in network.projections.values()
    )


def is_busy(network: Network, width: float) -> bool:
    """Tell whether a slab will have enough arrivals to repay its fixed cost and its sweep."""
    neurons = sum(each.size for each in network.populations.values() if isinstance(each, LIF))
    cost = 12 + 8 * len(group_projections(network)) + neurons / 16  # in arrivals
    return width > 0 and expected_arrivals(network) * width >= cost


def _shortest_delay(network: Network, projection: Projection) -> float:
    if isinstance(network.populations[projection.source], Source):
        return math.inf
    shortest = float(np.asarray(projection.delay).min(initial=math.inf))
    return shortest - FARTHEST_NORMAL * projection.jitter


def _fits(network: Network, projection: Projection, width: float) -> bool:
    if projection.facilitation or not isinstance(network.populations[projection.target], LIF):
        return False
    reach = width + float(np.asarray(projection.dendritic_delay).max(initial=0))
    terms = list_terms(projection.plasticity) if projection.plasticity and projection.learns else []
    return all(term.is_plain and term.rate * reach <= _MOST_HALVINGS for term in terms)


def _rates(population: Population) -> Floats:
    if isinstance(population, PoissonSource):
        return population.column("rate") / 1000
    if isinstance(population, SpikeSource):
        span = population.period or max(100.0, np.concatenate(population.times).max(initial=0))
        return np.array([len(train) for train in population.times]) / span
    return np.full(population.size, _USUAL_RATE)
