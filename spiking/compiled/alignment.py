"""Arrays that begin on a cache line, so that no record or vector in them straddles two."""

from typing import Any

import numpy as np

CACHE_LINE = 64


def aligned_zeros(shape: int | tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Return an array of zeros."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    room = np.zeros(size + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    return room[start : start + size].view(dtype).reshape(shape)


def aligned_copy(array: np.ndarray, dtype: Any = np.float64) -> np.ndarray:
    """Return a copy of this type."""
    copy = aligned_zeros(array.shape, dtype)
    copy[...] = array
    return copy
