"""Which colour each orbit of a scan along one parameter gets: by attractor, or else by status."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dynmaps.plots.style import FAINT, INK, PALETTE

MOST_COLOURED = 2 * len(PALETTE)
COLOURS = (FAINT, INK, *PALETTE)

_UNDECIDED, _ALONE, _FIRST_OF_PALETTE = 0, 1, 2
_BY_STATUS = ("periodic", "chaotic", "quasiperiodic")


def rivals(numbers: np.ndarray) -> np.ndarray:
    """Return the attractors that coexist with another somewhere, the most often reached first."""
    found, counts = np.unique(numbers[numbers >= 0], return_counts=True)
    by_size = found[np.argsort(-counts, kind="stable")]
    return by_size[np.isin(by_size, numbers[_coexist(numbers)])]


def _coexist(numbers: np.ndarray) -> np.ndarray:
    return ((numbers >= 0) & (numbers != numbers.max(axis=1, keepdims=True))).any(axis=1)


def colours_of(scan: xr.Dataset) -> np.ndarray:
    """Return an index into `COLOURS` for each orbit: by attractor, or by status if too many."""
    numbers = scan["attractor"].values
    coloured = rivals(numbers)
    if len(coloured) > MOST_COLOURED:
        kinds = [scan["status"].values == status for status in _BY_STATUS]
        return np.select(kinds, _FIRST_OF_PALETTE + np.arange(len(kinds)), _UNDECIDED)
    colours = np.full(numbers.max() + 2, _ALONE)
    colours[-1] = _UNDECIDED
    colours[coloured] = _FIRST_OF_PALETTE + np.arange(len(coloured)) % len(PALETTE)
    return np.where(_coexist(numbers)[:, None] | (numbers < 0), colours[numbers], _ALONE)


def explain_statuses(ax: Axes, scan: xr.Dataset) -> None:
    """Add a legend if the colours stand for statuses."""
    if len(rivals(scan["attractor"].values)) <= MOST_COLOURED:
        return
    colours = {**dict(zip(_BY_STATUS, PALETTE, strict=False)), "undecided": FAINT}
    present = [status for status in colours if (scan["status"].values == status).any()]
    keys = [Line2D([], [], marker="o", ms=3, ls="", color=colours[k], label=k) for k in present]
    ax.legend(handles=keys, loc="upper left", ncols=len(keys), frameon=False, handletextpad=0)
