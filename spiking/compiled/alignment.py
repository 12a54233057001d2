"""Arrays that begin on a cache line, so that no record or vector in them straddles two."""

import math
from typing import Any

import numpy as np

from spiking.compiled.lanes import WIDE

_CACHE_LINE = 64


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Return an array of zeros."""
    size = (math.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -room.ctypes.data % _CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)


def aligned_copy(array: np.ndarray, dtype: Any = np.float64) -> np.ndarray:
    """Return a copy of this type."""
    copy = aligned_zeros(array.shape, dtype)
    copy[...] = array
    return copy


def padded(values: np.ndarray, fill: float = 0.0) -> np.ndarray:
    """Return a copy with longer rows, so that a whole vector can be read from any entry on."""
    count = values.shape[-1]
    copy = aligned_zeros((*values.shape[:-1], count + -count % WIDE + WIDE))
    copy[..., :count], copy[..., count:] = values, fill
    return copy
