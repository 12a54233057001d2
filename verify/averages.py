"""Averages of selections that may be empty, which are then undefined without a warning."""

import math

import numpy as np
from numpy.typing import ArrayLike

from verify.arrays import Flags


def mean(values: ArrayLike) -> float:
    """The mean, or NaN."""
    return float(np.mean(np.asarray(values))) if np.size(values) else math.nan


def median(values: ArrayLike) -> float:
    """The median, or NaN."""
    return float(np.median(np.asarray(values))) if np.size(values) else math.nan


def percent(flags: Flags) -> float:
    """The percentage that is true, or NaN."""
    return 100 * mean(flags)


def majority(flags: Flags) -> float:
    """The share of the commoner value: how often the trivial prediction is right."""
    return max(mean(flags), mean(~flags))


def ratio(part: float, whole: float) -> float:
    """The quotient, or NaN if there is no whole."""
    return float(part / whole) if whole else math.nan
