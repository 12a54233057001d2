"""Compiled functions that only kernels call.

They allocate nothing, so they go without reference counts, which would cost more than the
arithmetic when tuples of arrays are handed from one to the next.
"""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numba
import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

KERNEL_OPTIONS: dict[str, Any] = {"_nrt": False, "fastmath": {"contract"}, "no_cfunc_wrapper": True}
_OPTIONS = {**KERNEL_OPTIONS, "error_model": "numpy", "no_cpython_wrapper": True}

# numba compiles a routine anew for each integer type and each constant that it is called with.
as_int: Callable[[Any], int] = np.int64  # type: ignore[assignment]
# An unsigned index spares numba's test for a negative one.
as_index: Callable[[Any], int] = np.uint64  # type: ignore[assignment]
as_unit: Callable[[Any], int] = np.uint32  # type: ignore[assignment]

Record = Any
"""One row of a structured array; kernels read and write its fields as attributes."""


def routine(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a function to be called from kernels. Python must not call it."""
    return numba.njit(function, **_OPTIONS)


def hot(function: Callable[P, R]) -> Callable[P, R]:
    """Compile a routine that runs for every event, and merge it into its callers."""
    return numba.njit(function, forceinline=True, **_OPTIONS)


def record_type(**fields: str) -> np.dtype:
    """Return an aligned structured type with these fields."""
    return np.dtype(list(fields.items()), align=True)
