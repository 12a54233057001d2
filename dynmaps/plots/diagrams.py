"""Plots along one parameter: the orbit diagram, the exponents and the shares of the starts."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from dynmaps.errors import MapError
from dynmaps.plots.colouring import COLOURS, colours_of, explain_statuses
from dynmaps.plots.style import (
    DIVERGED,
    FAINT,
    INK,
    axes_or_new,
    dimensions_of,
    label,
    span,
    thinned,
)
from dynmaps.scans.summaries import attractor_table, varied

_MOST_COLUMNS = 4000
_MOST_NUMBERS = 3 * 10**7
_LEVELS = 2000  # points closer than one of these are drawn once


def plot_orbit_diagram(
    scan: xr.Dataset,
    variable: str | Callable[[np.ndarray], np.ndarray] | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the samples of every start against the parameter.

    Where attractors coexist each has a colour; if there are more than 16, each status has.
    Undecided orbits are grey, and parameter values at which all diverge are shaded.

    Parameters
    ----------
    variable
        A name, by default the first; or a function from states (..., S) to values (...).
    """
    scan, ax = _prepared(scan, ax, "an orbit diagram")
    if callable(variable):
        values = variable(scan["samples"].values)
    else:
        variable = variable or str(scan["variable"].values[0])
        if variable not in (names := scan["variable"].values.tolist()):
            raise MapError(f'unknown variable "{variable}"; the scan has {", ".join(names)}')
        values = scan["samples"].sel(variable=variable).values
        ax.set_ylabel(label(variable))
    settled = scan["attractor"].values >= 0
    limits = span(values[settled] if settled.any() else values)
    periodic, colours = scan["period"].values > 0, colours_of(scan)
    size = _marker_size(scan)
    # Many points on an attractor shade its density; a few have to be seen singly.
    alpha = float(np.clip(300 / values[0].size, 0.3, 1.0))
    _dots(ax, scan, values, np.where(periodic, -1, colours), limits, size=size, alpha=alpha)
    _dots(ax, scan, values, np.where(periodic, colours, -1), limits, size=1.2 * size, alpha=1.0)
    explain_statuses(ax, scan)
    ax.set_ylim(limits)
    return ax


def plot_exponents(scan: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw the largest exponent of every start. Triangles mark those below the axes, as −inf is."""
    scan, ax = _prepared(scan, ax, "a plot of exponents")
    exponents, colours = scan["lyapunov"].values, colours_of(scan)
    finite = exponents[np.isfinite(exponents)]
    # An exponent dives without bound at each superstable cycle; the deepest would flatten the rest.
    floor = 1.5 * np.quantile(finite, 0.03) if finite.size > 100 else -np.inf
    limits = span(np.append(finite[finite >= min(floor, -1.0)], 0.0), margin=0.06)
    ax.axhline(0.0, color=FAINT, linewidth=0.8)
    _dots(ax, scan, exponents[..., None], colours, limits, size=1.5 * _marker_size(scan), alpha=1.0)
    below = _parameter(scan)[(exponents < limits[0]).any(axis=1)]
    place = ax.get_xaxis_transform()
    ax.plot(below, np.full(len(below), 0.02), "v", color=INK, markersize=2.5, transform=place)
    ax.set(ylim=limits, ylabel="Lyapunov exponent")
    return ax


def plot_shares(scan: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw each attractor's share of the starts, with a band of one standard error."""
    scan, ax = _prepared(scan, ax, "a plot of shares")
    [dimension], colours = varied(scan), colours_of(scan)
    table = attractor_table(scan.assign_coords({dimension: np.arange(len(colours))}))
    columns, numbers = table[dimension].values, table["attractor"].values
    starts = scan.get_index("start").get_indexer(table["start"].values)
    shares, errors, x = table["share"].values, table["share_error"].values, _parameter(scan)
    # All branches of one colour go into one line, broken where an attractor ends.
    order = np.lexsort((columns, numbers))
    for colour in np.unique(colours[columns, starts]):
        rows = order[colours[columns, starts][order] == colour]
        breaks = 1 + np.flatnonzero((np.diff(numbers[rows]) != 0) | (np.diff(columns[rows]) != 1))
        at, share, error = (
            np.insert(v[rows], breaks, np.nan) for v in (x[columns], shares, errors)
        )
        ax.plot(at, share, ".-", color=COLOURS[colour], linewidth=0.8, markersize=1.5)
        ax.fill_between(at, share - error, share + error, color=COLOURS[colour], alpha=0.2, lw=0)
    ax.set(ylim=(0, 1.05), ylabel="share of starts")
    return ax


def _prepared(scan: xr.Dataset, ax: Axes | None, plot: str) -> tuple[xr.Dataset, Axes]:
    """Thin a scan that is too large to draw, and set up the axis of its parameter."""
    [dimension] = dimensions_of(scan, 1, plot)
    ax, name = axes_or_new(ax), varied(scan)[dimension]
    scan = thinned(scan, {dimension: _MOST_COLUMNS})
    scan = thinned(scan, {"start": _MOST_NUMBERS * scan.sizes["start"] // scan["samples"].size})
    values = _parameter(scan)
    ax.set(xlabel=label(name), xlim=span(values, margin=0.0 if len(values) > 50 else 0.03))
    if (gone := (scan["status"].values == "diverged").all(axis=1)).any():
        place = ax.get_xaxis_transform()
        ax.fill_between(values, 0, 1, where=gone.tolist(), color=DIVERGED, transform=place)
    return scan, ax


def _parameter(scan: xr.Dataset) -> np.ndarray:
    return scan[scan["status"].dims[0]].values


def _marker_size(scan: xr.Dataset) -> float:
    return float(np.clip(450 / len(_parameter(scan)), 0.75, 3.0))


def _dots(
    ax: Axes,
    scan: xr.Dataset,
    values: np.ndarray,
    colours: np.ndarray,
    limits: tuple[float, float],
    *,
    size: float,
    alpha: float,
) -> None:
    """Draw values (points, starts, k) in the colours of their orbits, leaving out colour −1."""
    low, high = limits
    for colour in np.unique(colours[colours >= 0]):
        columns, starts = np.nonzero(colours == colour)
        heights = values[columns, starts]
        orbits, _ = inside = np.nonzero((heights >= low) & (heights <= high))
        heights = heights[inside]
        grid = np.full((len(values), _LEVELS + 1), np.nan)
        grid[columns[orbits], ((heights - low) * (_LEVELS / (high - low))).astype(int)] = heights
        drawn = np.nonzero(~np.isnan(grid))
        x, y = _parameter(scan)[drawn[0]], grid[drawn]
        ax.plot(x, y, "o", color=COLOURS[colour], alpha=alpha, ms=size, mew=0, rasterized=True)
