"""Spike tables: a neuron and a time in each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsemap.errors import InputError
from pulsemap.tables.binary import HDF5_SIGNATURE, has_signature, hdf5_columns
from pulsemap.tables.column import Column
from pulsemap.tables.fields import read_fields
from pulsemap.tables.labels import Field
from pulsemap.tables.notes import warn
from pulsemap.tables.populations import choose_population
from pulsemap.tables.text import FilePath, open_file

_NEURON = Field(
    "neuron", "index", "i j n id idx index gid node sender source cell unit cluster pre post"
)
_TIME = Field("time", "time", "t spiketime timestamp firingtime")
_POPULATION = Field("population", "text", "pop", required=False)

_SHORTEST_PLAUSIBLE_INTERVAL = 0.5  # ms
_SAMPLE = 10_000


@dataclass(frozen=True, eq=False)
class Spikes:
    """Spikes in the order of their file.

    Attributes
    ----------
    neuron : ndarray of int, shape (S,)
    time : ndarray of float, shape (S,)
        In ms.
    decimals : int or None
        How many decimals of a millisecond the file wrote; None where it does not show.
    """

    neuron: NDArray[np.int64]
    time: NDArray[np.float64]
    decimals: int | None = None

    def __len__(self) -> int:
        return len(self.time)

    def trains(self, neurons: int | None = None) -> list[NDArray[np.float64]]:
        """Return the sorted times of neurons 0, 1, …, as `spiking.SpikeSource` takes them."""
        needed = int(self.neuron.max(initial=-1)) + 1
        if neurons is not None and neurons < needed:
            raise InputError(f"neuron {needed - 1} fires, but there are only {neurons} neurons")
        order = np.lexsort((self.time, self.neuron))
        ends = np.cumsum(np.bincount(self.neuron, minlength=neurons or 0))
        return np.split(self.time[order], ends)[:-1]

    def __repr__(self) -> str:
        if not len(self):
            return "<Spikes: none>"
        return (
            f"<Spikes: {len(self):,} of {len(np.unique(self.neuron)):,} neurons, "
            f"from {self.time.min():g} to {self.time.max():g} ms>"
        )


def read_spikes(
    path: FilePath,
    *,
    population: str | None = None,
    neurons: int | Sequence[str] | None = None,
    time_unit: str | None = None,
) -> Spikes:
    """Read a table of (neuron, time): text, ``.npy``, NEST ``.dat`` or ``.gdf``, SONATA, or a run.

    Indices are kept as written, also NEST's, which count from 1.

    Parameters
    ----------
    population
        The one to read from a file that holds several.
    neurons
        How many there are, to refuse other indices; or their names, such as `Edges.names`, for a
        file that gives names.
    time_unit
        ``"s"``, ``"ms"``, ``"us"`` or ``"ns"``, for a file that states none. The default is ms.

    Raises
    ------
    InputError
        With the file, the row and the cause.
    """
    source = str(path)
    with open_file(path) as stream:
        if has_signature(stream, HDF5_SIGNATURE):
            columns = hdf5_columns(source, population)
        else:
            fields = (_NEURON, _TIME, _POPULATION)
            columns = read_fields(stream, source, fields, [fields[:2]], time_unit)
            columns = _of_population(columns, population, source)
    time = columns["time"]
    spikes = Spikes(_indices(columns["neuron"], neurons), time.times(), _decimals(time))
    if time.power is None and _fires_implausibly_fast(spikes):
        warn(
            f"{source}: read in ms, most intervals are under {_SHORTEST_PLAUSIBLE_INTERVAL} ms; "
            'if the times are seconds, as Brian2 stores them, label the column "time (s)"'
        )
    return spikes


def _indices(column: Column, neurons: int | Sequence[str] | None) -> NDArray[np.int64]:
    if not isinstance(neurons, Sequence):
        return column.indices(neurons)
    index_of = {name: index for index, name in enumerate(neurons)}
    indices = np.array([index_of.get(name, -1) for name in column.names()], np.int64)
    column.require(indices >= 0, "is not the name of a known neuron")
    return indices


def _of_population(
    columns: dict[str, Column], wanted: str | None, source: str
) -> dict[str, Column]:
    if "population" not in columns:
        if wanted is not None:
            raise InputError(f"{source}: names no populations, so none can be chosen")
        return columns
    names = columns.pop("population").names()
    present = list(dict.fromkeys(names))
    if not present:
        return columns
    chosen = choose_population(present, wanted, source)
    if len(present) == 1:
        return columns
    kept = [index for index, name in enumerate(names) if name == chosen]
    return {name: _subset(column, kept) for name, column in columns.items()}


def _subset(column: Column, kept: list[int]) -> Column:
    cells: Any = column.cells
    cells = [cells[k] for k in kept] if isinstance(cells, list) else cells[kept]
    return replace(column, rows=[column.rows[k] for k in kept], cells=cells)


def _decimals(time: Column) -> int | None:
    fractions = [re.fullmatch(r"[-+]?\d*(?:[.,](\d*))?", cell) for cell in time.sample]
    if not fractions or None in fractions:
        return None
    return max(len(match[1] or "") for match in fractions if match) - (time.power or 0)


def _fires_implausibly_fast(spikes: Spikes) -> bool:
    neuron, time = spikes.neuron[:_SAMPLE], spikes.time[:_SAMPLE]
    order = np.lexsort((time, neuron))
    intervals = np.diff(time[order])[np.diff(neuron[order]) == 0]
    return len(intervals) >= 5 and 0 < float(np.median(intervals)) < _SHORTEST_PLAUSIBLE_INTERVAL
