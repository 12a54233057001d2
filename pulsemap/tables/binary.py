"""Tables in binary files: NumPy arrays, SONATA spike files and pulsemap's runs."""

from dataclasses import replace
from io import BufferedReader
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pulsemap.errors import InputError
from pulsemap.tables.column import Column
from pulsemap.tables.populations import choose_population
from pulsemap.tables.units import unit_power

NPY_SIGNATURE = b"\x93NUMPY"
HDF5_SIGNATURE = b"\x89HDF"


def has_signature(stream: BufferedReader, signature: bytes) -> bool:
    """Whether a file begins so. Nothing is consumed, so a pipe can still be read."""
    return stream.peek(len(signature)).startswith(signature)


def load_array(source: str) -> NDArray[Any]:
    """Map a ``.npy`` file, which checks its length before any memory is taken."""
    try:
        array: NDArray[Any] = np.load(source, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # A damaged header fails in many ways, down to the tokenizer.
        if "object" in str(error).lower():
            raise InputError(f"{source}: holds Python objects; save an array of numbers") from None
        raise InputError(f"{source}: the .npy file is damaged or cut short") from None
    if array.ndim not in ((1,) if array.dtype.names else (1, 2)):
        raise InputError(f"{source}: an array of shape {array.shape} is not a table")
    return array


def array_columns(array: NDArray[Any], source: str) -> list[Column]:
    """The columns of a matrix, or the fields of a structured array."""
    if array.dtype.names:
        parts = [array[name] for name in array.dtype.names]
    else:
        parts = list(np.atleast_2d(array.T))
    return [_column(part, source, position) for position, part in enumerate(parts, 1)]


def _column(values: NDArray[Any], source: str, position: int) -> Column:
    if values.dtype.kind not in "iufUS" or values.ndim != 1:
        raise InputError(f"{source}, column {position}: holds {values.dtype}, not real numbers")
    if values.dtype.kind == "S":
        values = np.char.decode(values, errors="replace")
    cells = values.tolist() if values.dtype.kind == "U" else values
    return Column(source, position, range(1, len(values) + 1), cells)


def hdf5_columns(source: str, population: str | None) -> dict[str, Column]:
    """The neurons and times of one population of a SONATA spike file, or of a saved run."""
    import h5py

    try:
        with h5py.File(source, "r") as file:
            if str(file.attrs.get("format")) != "pulsemap run":
                return _sonata_columns(file, source, population)
    except InputError:
        raise
    except (KeyError, AttributeError, TypeError, ValueError):
        raise InputError(f"{source}: /spikes lacks SONATA's node_ids and timestamps") from None
    except (OSError, RuntimeError):
        raise InputError(f"{source}: the HDF5 file is damaged, cut short or still open") from None
    return _run_columns(source, population)


def _sonata_columns(file: Any, source: str, population: str | None) -> dict[str, Column]:
    if "spikes" not in file:
        raise InputError(f"{source}: has no group /spikes, so it is no SONATA spike file")
    spikes = file["spikes"]
    # Early SONATA files have no populations, and call the nodes gids.
    if "timestamps" not in spikes:
        spikes = spikes[choose_population(list(spikes.keys()), population, source)]
    place = f"{source}, {spikes.name}"
    nodes, times = spikes["gids" if "gids" in spikes else "node_ids"], spikes["timestamps"]
    if nodes.shape != times.shape or len(times.shape) != 1:
        raise InputError(f"{place}: node_ids has shape {nodes.shape}, timestamps {times.shape}")
    unit = times.attrs.get("units", spikes.attrs.get("units", "ms"))
    power = unit_power(unit.decode() if isinstance(unit, bytes) else str(unit), place)
    time = replace(_column(times[()], place, 2), power=power)
    return {"neuron": _column(nodes[()], place, 1), "time": time}


def _run_columns(source: str, population: str | None) -> dict[str, Column]:
    from spiking import load_run

    recorded = load_run(source).spikes
    spikes = recorded[choose_population(list(recorded), population, source)]
    time = replace(_column(spikes.time, source, 2), power=0)
    return {"neuron": _column(spikes.neuron, source, 1), "time": time}
