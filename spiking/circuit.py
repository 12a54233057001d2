"""From a description and a seed to the flat arrays that the engines start from."""

from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from spiking.connections import Ends, Pairs
from spiking.distributions import ByDistance, Normal, Uniform, sample
from spiking.errors import NetworkError
from spiking.limits import MAX_SYNAPSES, require_memory
from spiking.network import PER_SYNAPSE, Network, Projection, probed_neurons
from spiking.populations import Population
from spiking.streams import generator
from spiking.validation import Floats, Integers, Range, within

# Peak use while a network is built and laid out for an engine.
_BYTES_PER_UNIT = 400
_BYTES_PER_SYNAPSE = 170
_BYTES_PER_TRACE = 16


@dataclass(frozen=True, kw_only=True, eq=False)
class Synapses:
    """A table with a row per synapse; `weight` is the weight at time 0."""

    pre: Integers
    post: Integers
    weight: Floats
    delay: Floats
    dendritic_delay: Floats

    def __len__(self) -> int:
        return len(self.pre)


@dataclass(frozen=True, kw_only=True, eq=False)
class Circuit:
    """A drawn network with its units and its synapses numbered through, in the order given.

    Attributes
    ----------
    network
        The description, with nothing left to draw.
    units, rows
        The numbers of each population's units and of each projection's synapses.
    synapses
        All synapses; `pre` and `post` are such numbers.
    probes
        The numbers of the neurons whose voltages are recorded.
    """

    network: Network
    units: dict[str, slice]
    rows: dict[str, slice]
    synapses: Synapses
    probes: Integers

    @property
    def size(self) -> int:
        """The number of units, sources included."""
        return sum(population.size for population in self.network.populations.values())

    def name_units(self, units: Integers) -> str:
        """Name the first few of these units for a message, as in "cells[0], cells[3]"."""
        names = [
            f"{name}[{unit - span.start}]"
            for unit in units[:8]
            for name, span in self.units.items()
            if span.start <= unit < span.stop
        ]
        return ", ".join(names) + (f" and {len(units) - 8:,} more" if len(units) > 8 else "")


def draw_network(network: Network, *, seed: int | None = None) -> Network:
    """Draw every random parameter and connection of a network.

    Parameters
    ----------
    network
        The description.
    seed
        By default the network's own.

    Returns
    -------
    Network
        The same network with numbers for its distributions and explicit `Pairs` for its rules.
        Running it with another seed changes only the Poisson trains and the jitter.
    """
    network = network if seed is None else replace(network, seed=seed)
    _require_room(network)
    populations, projections = {}, {}
    for name, population in network.populations.items():
        with within(f'population "{name}"'):
            populations[name] = _draw_population(population, network.seed, name)
    for name, projection in network.projections.items():
        with within(f'projection "{name}"'):
            projections[name] = _draw_projection(projection, network, name)
            _require_within_bounds(projections[name])
    return replace(network, populations=populations, projections=projections)


def build(network: Network) -> Circuit:
    """Draw a network with its seed, and number its units and synapses."""
    network = draw_network(network)
    units = _spans({name: population.size for name, population in network.populations.items()})
    tables = {name: synapses_of(projection) for name, projection in network.projections.items()}
    rows = _spans({name: len(table) for name, table in tables.items()})
    count = sum(map(len, tables.values()))
    synapses = Synapses(
        pre=np.empty(count, np.int64),
        post=np.empty(count, np.int64),
        **{column: np.empty(count) for column in PER_SYNAPSE},
    )
    for name, projection in network.projections.items():
        synapses.pre[rows[name]] = tables[name].pre + units[projection.source].start
        synapses.post[rows[name]] = tables[name].post + units[projection.target].start
        for column in PER_SYNAPSE:
            getattr(synapses, column)[rows[name]] = getattr(projection, column)
    watched = dict.fromkeys(network.record.voltages)
    probes = [probed_neurons(network, name) + units[name].start for name in watched]
    return Circuit(
        network=network,
        units=units,
        rows=rows,
        synapses=synapses,
        probes=np.concatenate([np.empty(0, np.int64), *probes]),
    )


def synapses_of(projection: Projection) -> Synapses:
    """Return the table of a drawn projection."""
    assert isinstance(projection.connect, Pairs)
    pre, post = np.asarray(projection.connect.pre), np.asarray(projection.connect.post)
    columns = {name: np.broadcast_to(getattr(projection, name), len(pre)) for name in PER_SYNAPSE}
    return Synapses(pre=pre, post=post, **columns)


def stable_order(units: Integers) -> Integers:
    """Return the order that sorts these numbers of units, and keeps equal ones as they are."""
    return units.astype(np.min_scalar_type(units.max(initial=0))).argsort(kind="stable")


def _spans(sizes: dict[str, int]) -> dict[str, slice]:
    stops = accumulate(sizes.values())
    return {name: slice(stop - sizes[name], stop) for name, stop in zip(sizes, stops, strict=True)}


def _ends(projection: Projection, network: Network) -> Ends:
    source, target = (network.populations[name] for name in (projection.source, projection.target))
    return Ends(int(source.size), int(target.size), projection.source == projection.target)


def _require_room(network: Network) -> None:
    units = sum(population.size for population in network.populations.values())
    synapses, size = 0.0, float(units * _BYTES_PER_UNIT)
    for projection in network.projections.values():
        count = projection.connect._expected(_ends(projection, network)) * projection.parallel
        traces = len(projection.plasticity.traces) + 3 if projection.plasticity else 0
        synapses += count
        size += count * (_BYTES_PER_SYNAPSE + traces * _BYTES_PER_TRACE)
    require_memory(size, f"{units:,} units and {synapses:,.0f} synapses")
    if synapses > MAX_SYNAPSES:
        raise NetworkError(f"{synapses:,.0f} synapses are more than the limit of {MAX_SYNAPSES:,}")


def _draw_population(population: Population, seed: int, name: str) -> Population:
    drawn: dict = {
        parameter: sample(values, population.size, generator(seed, "population", name, parameter))
        for parameter in population.per_unit
        if isinstance(values := getattr(population, parameter), Uniform | Normal)
    }
    return replace(population, **drawn) if drawn else population


def _draw_projection(projection: Projection, network: Network, name: str) -> Projection:
    ends = _ends(projection, network)
    pairs = projection.connect._pairs(ends, generator(network.seed, "projection", name))
    pre, post = (np.repeat(indices, projection.parallel) for indices in pairs)
    drawn: dict = {}
    if projection.parallel > 1 or not isinstance(projection.connect, Pairs):
        drawn = {"connect": Pairs(pre=pre, post=post), "parallel": 1}
    for column in PER_SYNAPSE:
        values = getattr(projection, column)
        if isinstance(values, np.ndarray) and len(values) != len(pre):
            raise NetworkError(f"{column} has {len(values)} values for {len(pre)} synapses")
        if isinstance(values, ByDistance | Uniform | Normal):
            random = generator(network.seed, "projection", name, column)
            drawn[column] = (
                values._at(ends.distance(pre, post), random)
                if isinstance(values, ByDistance)
                else sample(values, len(pre), random)
            )
    return replace(projection, **drawn) if drawn else projection


def _require_within_bounds(projection: Projection) -> None:
    if projection.plasticity and projection.learns:
        low, high = projection.plasticity.bounds
        Range(f"within the bounds {low} and {high}", low, high).require("weight", projection.weight)
