"""The spikes of the sources in any span of time, the same however a run is cut up."""

import math
from typing import NamedTuple

import numpy as np

from spiking.circuit import Circuit
from spiking.compiled.jit import kernel
from spiking.compiled.routines import hot
from spiking.errors import NetworkError
from spiking.limits import MAX_SOURCE_RATE
from spiking.populations import PoissonSource, SpikeSource, is_independent
from spiking.streams import bits, exponential, stream_key, uniform
from spiking.validation import Floats, Integers

# A Poisson train starts afresh in each block of time that holds so many spikes on average.
_SPIKES_PER_BLOCK = 128
_DRAWS = 32  # at a time, in a loop that vectorises


class Train(NamedTuple):
    """Events in order of time, each with the number of its unit or synapse in the `Circuit`."""

    index: Integers  # type: ignore[assignment]
    time: Floats


class Inputs:
    """The sources of a circuit."""

    def __init__(self, circuit: Circuit) -> None:
        network = circuit.network
        self._units: dict[str, _Given | _Poisson] = {}
        self._synapses: list[_Poisson] = []
        for name, source in network.populations.items():
            first = circuit.units[name].start
            if isinstance(source, SpikeSource):
                self._units[name] = _Given(source, first)
            elif isinstance(source, PoissonSource) and not source.independent:
                key = stream_key(network.seed, "spikes", name)
                self._units[name] = _Poisson(source, source.column("rate"), first, key)
        for name, projection in network.projections.items():
            source, rows = network.populations[projection.source], circuit.rows[name]
            if isinstance(source, PoissonSource) and is_independent(source):
                pre = circuit.synapses.pre[rows] - circuit.units[projection.source].start
                key = stream_key(network.seed, "arrivals", name)
                self._synapses.append(_Poisson(source, source.column("rate")[pre], rows.start, key))
        if self.rate * 1000 > MAX_SOURCE_RATE:
            raise NetworkError(
                f"the sources send {self.rate * 1000:.3g} spikes per second in all; "
                f"the limit is {MAX_SOURCE_RATE:g}"
            )

    @property
    def rate(self) -> float:
        """The most events per ms that the periodic and the Poisson sources give on average."""
        return sum(source.rate for source in [*self._units.values(), *self._synapses])

    def expected_spikes(self, name: str, duration: float) -> float:
        """Return about how many spikes a periodic or Poisson population gives; 0 for others."""
        source = self._units.get(name)
        return source.rate * max(min(duration, source.stop) - source.start, 0) if source else 0.0

    def spikes(self, start: float, stop: float) -> Train:
        """Return the spikes of the source units from `start` up to, but not including, `stop`."""
        return _merged([source.between(start, stop) for source in self._units.values()])

    def spikes_of(self, name: str, start: float, stop: float) -> Train:
        """Return those of one population."""
        return self._units[name].between(start, stop)

    def arrivals(self, start: float, stop: float) -> Train:
        """Return the arrivals at the synapses of independent Poisson sources."""
        return _merged([source.between(start, stop) for source in self._synapses])


def _merged(trains: list[Train]) -> Train:
    if len(trains) < 2:
        return trains[0] if trains else Train(np.empty(0, np.int64), np.empty(0))
    return _in_order(*map(np.concatenate, zip(*trains, strict=True)))


def _in_order(index: Integers, time: Floats) -> Train:
    order = time.argsort(kind="stable")
    return Train(index[order], time[order])


class _Given:
    def __init__(self, source: SpikeSource, first: int) -> None:
        units = np.repeat(np.arange(first, first + source.size), list(map(len, source.times)))
        self._train = _in_order(units, np.concatenate(source.times))
        self._period, self.start, self.stop = source.period, 0.0, source.stop
        self.rate = len(units) / source.period if source.period else 0.0

    def between(self, start: float, stop: float) -> Train:
        stop = max(start, min(stop, self.stop))
        index, time = self._train
        if self._period:
            index, time = self._repeats(start, stop, self._period)
        span = slice(*time.searchsorted([start, stop]))
        return Train(index[span], time[span])

    def _repeats(self, start: float, stop: float, period: float) -> Train:
        """List the recurrences in a span, and a few beside it lest rounding lose one."""
        index, time = self._train
        first = np.floor((start - time) / period).clip(min=0)
        counts = (np.floor((stop - time) / period) + 2 - first).clip(min=0).astype(np.int64)
        cycle = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
        return _in_order(np.repeat(index, counts), np.repeat(time, counts) + cycle * period)


class _Process(NamedTuple):
    """Many Poisson trains as one, whose spikes are dealt out in proportion to their rates."""

    key: np.uint64
    gap: float  # the mean interval
    first: int
    trains: int
    shares: Floats  # cumulative, without the last; empty if the rates are equal


class _Poisson:
    def __init__(self, source: PoissonSource, rates: Floats, first: int, key: np.uint64) -> None:
        self.start, self.stop, self.rate = source.start, source.stop, float(rates.sum()) / 1000
        uneven = len(rates) and rates.min() < rates.max()
        shares = (np.cumsum(rates) / rates.sum())[:-1] if uneven else np.empty(0)
        self._process = _Process(key, 1 / max(self.rate, 1e-300), int(first), len(rates), shares)

    def between(self, start: float, stop: float) -> Train:
        start, stop = max(start, self.start), min(stop, self.stop)
        if start >= stop or not self.rate:
            return _merged([])
        expected = self.rate * (stop - start)
        room = int(expected + 6 * math.sqrt(expected)) + 16
        while True:
            train = Train(np.empty(room, np.int64), np.empty(room))
            count = _fill_poisson(self._process, float(start), float(stop), train)
            if count < room:
                return Train(train.index[:count], train.time[:count])
            room *= 2


@kernel(fastmath={"contract"})
def _fill_poisson(process: _Process, start: float, stop: float, train: Train) -> int:
    """Write the spikes of a span until `train` is full, and return how many there are."""
    length = _SPIKES_PER_BLOCK * process.gap
    gaps, picks = np.empty(_DRAWS), np.empty(_DRAWS)
    count = 0
    for block in range(max(int(start / length) - 1, 0), int(stop / length) + 2):
        own, begin, end = bits(process.key, block), block * length, min((block + 1) * length, stop)
        draw, elapsed = 0, 0.0
        while end > start and count < len(train.time):
            if draw % _DRAWS == 0:
                for k in range(_DRAWS):
                    gaps[k] = exponential(own, 2 * (draw + k))
                    picks[k] = uniform(own, 2 * (draw + k) + 1)
            elapsed += process.gap * gaps[draw % _DRAWS]
            if begin + elapsed >= end:
                break
            train.index[np.uint64(count)] = _deal(process, picks[draw % _DRAWS])
            train.time[np.uint64(count)] = begin + elapsed
            count += begin + elapsed >= start
            draw += 1
    return count


@hot
def _deal(process: _Process, pick: float) -> int:
    if len(process.shares):
        return process.first + int(np.searchsorted(process.shares, pick))
    return process.first + int(pick * process.trains)
