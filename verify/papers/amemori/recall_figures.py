"""Figs. 5 and 7 to 10: the responses of the trained network and of its controls."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from verify.arrays import Floats
from verify.figures import BLUE, GREY, ORANGE, new_figure
from verify.papers.amemori.responses import CORRELATIONS, JITTERS, by_level
from verify.papers.amemori.studies import NOISY_JITTER, Recall, Study
from verify.records import Picture

Curve = tuple[NDArray, Floats]  # the levels, and the results of the tests at them

_RESPONSE = "spikes per neuron and period"
_BANDS = "Bands are one standard deviation over tests and seeds."


def correlation(studies: Sequence[Study]) -> Picture:
    """Draw Fig. 5."""
    figure, ax = new_figure()
    _compare(ax, studies, lambda recall: (CORRELATIONS, recall.correlation.rate))
    ax.set(xlabel="correlation with the learned sequence", ylabel=_RESPONSE)
    caption = f"Fig. 5: the response to sequences in which some units have moved. {_BANDS}"
    return Picture(name="amemori-correlation", caption=caption, figure=figure)


def shift(studies: Sequence[Study]) -> Picture:
    """Draw Fig. 7."""
    figure, ax = new_figure()
    _compare(ax, studies, lambda recall: (recall.shifts, recall.shift.rate))
    ax.set(xlabel="shift index", ylabel=_RESPONSE)
    caption = f"Fig. 7: the response as the input units move, one by one, ten slots later. {_BANDS}"
    return Picture(name="amemori-shift", caption=caption, figure=figure)


def jitter(studies: Sequence[Study]) -> Picture:
    """Draw Fig. 8."""
    figure, ax = new_figure()
    _compare(ax, studies, lambda recall: (JITTERS, recall.jitter.rate))
    ax.set(xlabel="input jitter σ (ms)", ylabel=_RESPONSE)
    caption = f"Fig. 8: the response to the learned sequence under jitter. {_BANDS}"
    return Picture(name="amemori-jitter", caption=caption, figure=figure)


def quiescence(studies: Sequence[Study]) -> Picture:
    """Draw Figs. 9 and 10."""
    figure, (raster, ax) = new_figure(2)
    spikes, neurons = studies[0].noisy, studies[0].parameters.neurons
    raster.plot(spikes.time, spikes.neuron, "o", markersize=3)
    raster.set(xlabel="time (ms)", ylabel="neuron", ylim=(-1, neurons))
    raster.locator_params(axis="y", integer=True)
    _compare(ax, studies, lambda recall: (recall.shifts, recall.shift.silence))
    ax.set(xlabel="shift index", ylabel="longest silence (ms)")
    caption = (
        f"Fig. 9: the first seed's spikes at σ = {NOISY_JITTER} ms. Fig. 10: the longest silence "
        f"of the whole network in a test of 20 periods. {_BANDS}"
    )
    return Picture(name="amemori-quiescence", caption=caption, figure=figure)


def _compare(ax: Axes, studies: Sequence[Study], curve: Callable[[Recall], Curve]) -> None:
    for label, colour, recalls in (
        ("trained", BLUE, [study.trained for study in studies]),
        ("recurrent synapses cut", ORANGE, [study.cut for study in studies]),
        ("untrained", GREY, [study.untrained for study in studies]),
    ):
        levels, _ = curve(recalls[0])
        results = np.hstack([by_level(curve(recall)[1], levels) for recall in recalls])
        mean, deviation = results.mean(axis=1), results.std(axis=1)
        ax.fill_between(levels, mean - deviation, mean + deviation, color=colour, alpha=0.15, lw=0)
        ax.plot(levels, mean, color=colour, label=label)
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1.0))
