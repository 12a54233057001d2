"""Figures of what the outputs do."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from verify.figures import GREY, new_figure, plot_over_seeds
from verify.papers.buonomano.protocol import Protocol
from verify.papers.buonomano.studies import Patterns, Spontaneous, Tuned
from verify.records import Picture

_SPREAD = "Lines are means, and bands the range over seeds."


def _curves(ax: Axes, places: Sequence[float], values: np.ndarray, labels: Sequence[str]) -> None:
    """Draw values given as (seeds, places, curves)."""
    order = np.argsort(places)
    for own, label in zip(np.moveaxis(values[:, order], -1, 0), labels, strict=True):
        plot_over_seeds(ax, np.sort(places), own, label=label)
    ax.set_ylim(-0.02, 1.02)


def _tuning(
    probes: Sequence[float],
    studies: Sequence[Tuned],
    labels: Sequence[str],
    trained: Sequence[float],
) -> tuple[Figure, Axes]:
    figure, ax = new_figure()
    _curves(ax, probes, np.array([study.tuning for study in studies]), labels)
    ax.vlines(trained, 0, 1, color=GREY, lw=0.5, ls=":")
    ax.set_ylabel("chance of firing")
    figure.legend(frameon=False, loc="outside right center", title="output")
    return figure, ax


def interval_tuning(protocol: Protocol, studies: Sequence[Tuned]) -> Picture:
    """Draw the tuning curves of Fig. 3A."""
    p, labels = protocol, [f"{interval:g} ms" for interval in protocol.intervals]
    figure, ax = _tuning(p.probe_intervals, studies, labels, p.intervals)
    ax.set_xlabel("interval (ms)")
    caption = f"Tuning to the interval (Fig. 3A). {_SPREAD}"
    return Picture(name="buonomano-intervals", caption=caption, figure=figure)


def frequency_tuning(protocol: Protocol, studies: Sequence[Tuned]) -> Picture:
    """Draw the tuning curves of Fig. 3B."""
    p, labels = protocol, [f"{frequency:g} Hz" for frequency in protocol.frequencies]
    figure, ax = _tuning(p.probe_frequencies, studies, labels, p.frequencies)
    ax.set(xlabel="frequency (Hz)", xscale="log")
    ax.set_xticks(p.frequencies, [f"{frequency:g}" for frequency in p.frequencies])
    ax.minorticks_off()
    caption = f"Tuning to the frequency (Fig. 3B). {_SPREAD}"
    return Picture(name="buonomano-frequencies", caption=caption, figure=figure)


def phoneme_tuning(protocol: Protocol, studies: Sequence[Tuned]) -> Picture:
    """Draw the response curves of Fig. 4B."""
    p = protocol
    figure, ax = _tuning(p.probe_onsets, studies, ["/ba/", "/pa/"], p.ba_onsets + p.pa_onsets)
    ax.set_xlabel("voice-onset time (ms)")
    caption = f"The two outputs, trained at the dotted times (Fig. 4B). {_SPREAD}"
    return Picture(name="buonomano-phonemes", caption=caption, figure=figure)


def patterns(study: Patterns) -> Picture:
    """Draw the patterns and the outputs that answer them, as in Fig. 4A."""
    figure, (left, right) = new_figure(1, 2, sharey=True, width_ratios=(3, 2))
    places = range(len(study.sounds))
    left.eventplot([sound.onsets for sound in study.sounds], linelengths=0.6, color="black")
    left.set(xlabel="pulses (ms)", ylabel="pattern", yticks=places)
    image = right.imshow(
        study.outcome.learned.response, cmap="Blues", vmin=0, vmax=1, aspect="auto"
    )
    right.set(xlabel="output", xticks=places)
    figure.colorbar(image, ax=right, label="chance of firing")
    caption = "The random patterns of the first seed, and the answers to them (Fig. 4A)."
    return Picture(name="buonomano-patterns", caption=caption, figure=figure)


def spontaneous(protocol: Protocol, studies: Sequence[Spontaneous]) -> Picture:
    """Draw the accuracy for each interval and each spontaneous rate."""
    p, labels = protocol, [f"{rate:g} Hz" for rate in protocol.spontaneous_rates]
    figure, axes = new_figure(1, 2, sharey=True)
    panels = {
        "Trained at each rate": [study.retrained for study in studies],
        f"Trained at {p.spontaneous:g} Hz": [study.carried for study in studies],
    }
    for ax, (title, rows) in zip(axes, panels.items(), strict=True):
        values = np.array([[score.by_stimulus for score in row] for row in rows])
        _curves(ax, p.intervals, values.swapaxes(1, 2), labels)
        ax.axhline(1 / len(p.intervals), color=GREY, lw=0.5, ls=":")
        ax.set(title=title, xlabel="interval (ms)", xticks=p.intervals)
    axes[0].set_ylabel("accuracy")
    figure.legend(*axes[0].get_legend_handles_labels(), frameon=False, loc="outside right center")
    caption = f"The interval task under spontaneous activity of the inputs. {_SPREAD}"
    return Picture(name="buonomano-spontaneous", caption=caption, figure=figure)
