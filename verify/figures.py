"""The size and look shared by the figures of checks and claims."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from numpy.typing import ArrayLike

from verify.arrays import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN = "#0072b2", "#d55e00", "#009e73"
PURPLE, SKY, GREY = "#cc79a7", "#56b4e9", "#777777"

_WIDTH = 9.0  # inches, which fill the report's column


def new_figure(
    rows: int = 1, columns: int = 1, *, height: float | None = None, **options: Any
) -> tuple[Figure, Any]:
    """Return a figure as wide as the report and its axes, as `Figure.subplots` gives them."""
    figure = Figure(figsize=(_WIDTH, height or 0.6 + 2.7 * rows), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    style_axes(*figure.axes)
    return figure, axes


def two_storeys(height: float, ratio: float = 1.0) -> tuple[Figure, SubFigure, SubFigure]:
    """Return a figure with no axes, and its upper and lower part, whose heights are in `ratio`."""
    figure = Figure(figsize=(_WIDTH, height), layout="constrained")
    top, bottom = figure.subfigures(2, squeeze=False, height_ratios=[ratio, 1]).flat
    return figure, top, bottom


def style_axes(*axes: Axes) -> None:
    """Open the frame at the top and the right, and set the order of the colours."""
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
        ax.set_prop_cycle(color=[BLUE, ORANGE, GREEN, PURPLE, SKY, GREY])


def plot_over_seeds(ax: Axes, places: ArrayLike, values: Floats, **style: Any) -> None:
    """Draw values, given as (seeds, places), as their mean within a band over their range."""
    [line] = ax.plot(places, values.mean(axis=0), marker=".", **style)
    low, high = values.min(axis=0), values.max(axis=0)
    ax.fill_between(places, low, high, color=line.get_color(), alpha=0.15, lw=0)
