"""Which starts lead to which attractor, at one parameter point."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from dynmaps.plots.style import (
    DIVERGED,
    FAINT,
    INK,
    PALETTE,
    axes_or_new,
    dimensions_of,
    label,
    span,
)
from dynmaps.scans.summaries import attractor_table

_PIXELS = 600
_SMALLER = "#555555"


def plot_basins(scan: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Colour each place by the attractor of the start nearest to it, and list the shares.

    The axes are the first two variables. A map of one variable gets a strip for each value of its
    labels. Of a scan over parameters, choose a point first, with ``scan.sel``.
    """
    dimensions_of(scan, 0, "a plot of basins")
    ax, names = axes_or_new(ax), scan["variable"].values.tolist()
    starts, planar = scan["initial_state"].values, scan.sizes["exponent"] > 1
    table = attractor_table(scan)
    table = table.isel(found=np.argsort(-table["share"].values, kind="stable")[: len(PALETTE)])
    colours, legend = _colours(scan, table)
    across = span(starts[:, 0], margin=0.0)
    if planar:
        up = span(starts[:, 1], margin=0.0)
        places = (starts[:, :2] - [across[0], up[0]]) / np.ptp([across, up], axis=1)
        heights = np.linspace(0, 1, _PIXELS)
        points = scan["samples"].values[table["start"].values].reshape(-1, len(names))
        ax.plot(points[:, 0], points[:, 1], "o", color=INK, ms=2.5, mec="white", mew=0.3)
        ax.set_ylabel(label(names[1]))
    else:
        groups, rows = np.unique(starts[:, 1:], axis=0, return_inverse=True)
        up, heights = (-0.5, len(groups) - 0.5), np.linspace(0, 2 * len(groups) - 2, len(groups))
        places = np.column_stack([(starts[:, 0] - across[0]) / np.ptp(across), 2.0 * rows.ravel()])
        labels = ", ".join(map(label, names[1:]))
        ax.set(yticks=[], ylabel=f"({labels}), in order" if labels else "")
    pixels = np.stack(np.meshgrid(np.linspace(0, 1, _PIXELS), heights), axis=-1)
    image = colours[KDTree(places).query(pixels)[1]]
    ax.imshow(image, extent=(*across, *up), origin="lower", aspect="auto", interpolation="nearest")
    ax.set(xlabel=label(names[0]), xlim=across, ylim=up)
    ax.legend(handles=legend, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    return ax


def _colours(scan: xr.Dataset, largest: xr.Dataset) -> tuple[np.ndarray, list[Patch]]:
    numbers, diverged = scan["attractor"].values, scan["status"].values == "diverged"
    kinds = []
    for index, colour in zip(range(largest.sizes["found"]), PALETTE, strict=False):
        row = {name: column.values[index] for name, column in largest.items()}
        name = f"period {row['period']}" if row["period"] else row["status"]
        text = f"{name}: {100 * row['share']:.3g}% ± {100 * row['share_error']:.2g}%"
        kinds.append((numbers == row["attractor"], colour, text))
    smaller = (numbers >= 0) & ~np.isin(numbers, largest["attractor"].values)
    rest = {
        "other attractors": (smaller, _SMALLER),
        "undecided": ((numbers < 0) & ~diverged, FAINT),
        "diverged": (diverged, DIVERGED),
    }
    kinds += [
        (at, colour, f"{k}: {100 * at.mean():.3g}%") for k, (at, colour) in rest.items() if at.any()
    ]
    colours = np.zeros((len(numbers), 3))
    for chosen, colour, _ in kinds:
        colours[chosen] = to_rgb(colour)
    return colours, [Patch(color=colour, label=text) for _, colour, text in kinds]
