"""One figure for a whole analysis: the graph, the survival curve, the mismatch and a group."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verify.figures import BLUE, GREY, ORANGE, style_axes, two_storeys
from verify.graphs.analysis import GraphAnalysis
from verify.graphs.cascades import Cascade
from verify.graphs.drawing import plot_graph, short_label
from verify.graphs.phases import PhaseMismatch

_MOST_LABELLED_SPIKES = 24


def plot_analysis(analysis: GraphAnalysis) -> Figure:
    """Draw the surviving graph above its survival curve, phase mismatch and largest group."""
    mismatch, groups = analysis.mismatch, analysis.groups.groups
    below: list = ["curve"] + ["mismatch"] * bool(mismatch) + ["group"] * bool(groups)
    figure, top, bottom = two_storeys(9.5, ratio=2.3)
    title = (
        f"{analysis.surviving.number_of_edges():,} of {analysis.graph.number_of_edges():,} "
        f"synapses survive at a threshold of {analysis.threshold:.3g}"
    )
    plot_graph(analysis.surviving, ax=top.subplots()).set_title(title)
    axes = bottom.subplot_mosaic([below])
    style_axes(*axes.values())
    _plot_curve(axes["curve"], analysis)
    if mismatch:
        _plot_mismatch(axes["mismatch"], mismatch)
    if groups:
        _plot_group(axes["group"], groups[0])
    return figure


def _plot_mismatch(ax: Axes, mismatch: PhaseMismatch) -> None:
    """Set the mean mismatch against its distribution under shuffled delays."""
    low, high = min(mismatch.null.min(), mismatch.mean), max(mismatch.null.max(), mismatch.mean)
    margin = 0.1 * (high - low) + 1e-3
    ax.hist(
        mismatch.null, bins=50, range=(low - margin, high + margin), color=GREY, label="shuffled"
    )
    ax.axvline(mismatch.mean, color=ORANGE, label="real delays")
    ax.set(xlabel="mean |mismatch| (ms)", ylabel="shuffles")
    ax.set_title(f"Delays against phases, p = {mismatch.p_value:.2g}", fontsize=10)
    ax.legend(edgecolor="none", framealpha=0.9, fontsize=8)


def _plot_group(ax: Axes, group: Cascade) -> None:
    """Draw a group's spikes, anchors in orange, with a line from each of their causes."""
    place = {spike.node: (spike.time, row) for row, spike in enumerate(group)}
    for spike in group:
        for cause in spike.causes:
            ax.plot(*np.transpose([place[cause], place[spike.node]]), color=GREY, linewidth=0.6)
    colours = [BLUE if spike.causes else ORANGE for spike in group]
    ax.scatter([spike.time for spike in group], range(len(group)), c=colours, s=18, zorder=3)
    if len(group) <= _MOST_LABELLED_SPIKES:
        ax.set_yticks(range(len(group)), map(short_label, place), fontsize=7, parse_math=False)
    else:
        ax.set_ylabel("nodes in order of firing")
    ax.set_xlabel("time (ms)")
    ax.set_title("The largest polychronous group", fontsize=10)


def _plot_curve(ax: Axes, analysis: GraphAnalysis) -> None:
    curve = analysis.curve
    for counts, label, colour in (
        (curve.synapses / curve.synapses[0], "synapses", BLUE),
        (
            curve.largest_component / len(analysis.graph),
            "nodes in the largest\nstrong component",
            ORANGE,
        ),
    ):
        ax.plot(curve.thresholds, 100 * counts, label=label, color=colour)
    ax.axvline(analysis.threshold, color=GREY, linestyle=":")
    ax.set(xlabel="threshold", ylabel="surviving (%)", ylim=(0, 105))
    ax.set_title("Dependence on the threshold", fontsize=10)
    ax.legend(edgecolor="none", framealpha=0.9, fontsize=8)
