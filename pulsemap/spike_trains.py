"""Spike trains to and from Neo, so that Elephant and its kin can work on them."""

from collections.abc import Iterable
from types import ModuleType
from typing import Any

import numpy as np

from pulsemap.errors import InputError
from pulsemap.tables.populations import choose_population
from pulsemap.tables.spikes import Spikes
from pulsemap.tables.units import to_milliseconds


def to_neo(
    source: Any,
    population: str | None = None,
    *,
    neurons: int | None = None,
    duration: float | None = None,
) -> list[Any]:
    """Return a `neo.SpikeTrain` for each neuron, silent ones included, in ms.

    Parameters
    ----------
    source
        A `spiking.Run`, or spikes with the arrays ``neuron`` and ``time``.
    population
        Which population of a run; needed if it recorded several.
    neurons, duration
        The number of trains and their ``t_stop``. A run knows both. For bare spikes the default
        is the highest index and the last spike.

    Examples
    --------
    >>> trains = to_neo(run, "cells")  # doctest: +SKIP
    >>> elephant.statistics.mean_firing_rate(trains[0])  # doctest: +SKIP
    """
    neo = _import_neo()
    if not hasattr(source, "neuron"):
        population = choose_population(list(source.spikes), population, "the run")
        neurons = source.network.populations[population].size if neurons is None else neurons
        duration = source.duration if duration is None else duration
        source = source.spikes[population]
    spikes = Spikes(np.asarray(source.neuron, np.int64), np.asarray(source.time, np.float64))
    first, last = spikes.time.min(initial=0), spikes.time.max(initial=0)
    if duration is not None and not duration >= last:
        raise InputError(f"the duration, {duration:g} ms, ends before the spike at {last:g} ms")
    span = {"t_start": first, "t_stop": last if duration is None else duration}
    labels = {} if population is None else {"population": population}
    return [
        neo.SpikeTrain(times, units="ms", **span, **labels, neuron=neuron)
        for neuron, times in enumerate(spikes.trains(neurons))
    ]


def from_neo(trains: Any) -> Spikes:
    """Return the spikes of `neo.SpikeTrain` objects, or of a `neo.Segment`, in ms.

    The k-th train becomes neuron k, whatever its annotations. The spikes are ordered by time.
    """
    neo = _import_neo()
    trains = [trains] if isinstance(trains, neo.SpikeTrain) else trains
    trains = getattr(trains, "spiketrains", trains)
    trains = list(trains) if isinstance(trains, Iterable) else [trains]
    for train in trains:
        if not isinstance(train, neo.SpikeTrain):
            raise InputError(f"expected Neo spike trains or a segment, not {type(train).__name__}")
    time = np.concatenate([np.empty(0), *map(_milliseconds, trains)])
    neuron = np.repeat(np.arange(len(trains), dtype=np.int64), [len(train) for train in trains])
    order = np.argsort(time, kind="stable")
    return Spikes(neuron[order], time[order])


def _milliseconds(train: Any) -> Any:
    times, scale = np.asarray(train.magnitude, np.float64), float(train.units.rescale("ms"))
    power = round(np.log10(scale))
    return to_milliseconds(times, power) if np.isclose(scale / 10.0**power, 1) else times * scale


def _import_neo() -> ModuleType:
    try:
        import neo
    except ImportError:
        raise InputError('Neo is not installed: install pulsemap\'s "neo" extra') from None
    return neo
