"""The claims about the synapses, and about pairs of pulses."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spiking.papers.buonomano.calibration import calibrate
from spiking.papers.buonomano.parameters import FEEDS
from verify.papers.buonomano import circuit_figures, recordings, task_figures
from verify.papers.buonomano.measures import (
    GOOD,
    OVER_SHUFFLED,
    accuracies,
    centres,
    discriminates,
    nearest_is_own,
    shuffled,
)
from verify.papers.buonomano.protocol import Protocol
from verify.papers.buonomano.studies import Intervals
from verify.records import Claim, Measure, Verdict

_SENSITIVE = 0.3  # a difference between two chances of firing

_claim = partial(Claim, paper="buonomano")


def interval_claims(protocol: Protocol, studies: Sequence[Intervals]) -> list[Claim]:
    """Judge the claims of Figs. 1, 2 and 3A."""
    judges = (
        synapses,
        sensitivity,
        discrimination,
        tuning,
        longest_interval,
        control,
        second_pulse,
    )
    return [judge(protocol, studies) for judge in judges]


def synapses(protocol: Protocol, studies: Sequence[Intervals]) -> Claim:
    """Measure single PSPs at the calibrated weights."""
    p, flat = protocol, replace(protocol, control=True)
    weights = [calibrate(p, study.seed) for study in studies]
    gain, stepped = (
        Measure.of(label, (recordings.facilitation(each, w["ex4"]).max() for w in weights))
        for label, each in (
            ("largest facilitation of an EPSP", p),
            ("the same in the control", flat),
        )
    )
    needed = [
        Measure.of(
            f"simultaneous inputs that fire a mean cell of {name.capitalize()}",
            (recordings.inputs_needed(p, w[name], p.threshold_of(name)) for w in weights),
        )
        for name in FEEDS
    ]
    return _claim(
        name="synapses",
        statement=(
            "Facilitation raises an EPSP by about 60% at most, and in general 6 to 12 inputs "
            "fire a cell (notes 5 and 9)."
        ),
        criterion="The facilitation is 50 to 70%, and at least three populations need 6 to 12.",
        verdict=Verdict.of(0.5 <= gain.mean <= 0.7, sum(6 <= n.mean <= 12 for n in needed) >= 3),
        measures=(gain, *needed),
        controls=(stepped,),
        pictures=(circuit_figures.synapses(p, weights[0]["ex4"]),),
    )


def sensitivity(protocol: Protocol, studies: Sequence[Intervals]) -> Claim:
    """Count the cells whose answer to the second pulse depends on the interval."""
    share = Measure.of("interval-sensitive Ex3", (s.firing.sensitive(_SENSITIVE) for s in studies))
    flat = Measure.of(
        "the same in the control", (s.control_firing.sensitive(_SENSITIVE) for s in studies)
    )
    first = Measure.of("Ex3 that fire to the first pulse", (s.firing.first.mean() for s in studies))
    return _claim(
        name="sensitivity",
        statement="From 25 to 50% of the Ex3 cells respond in a way that depends on the interval.",
        criterion=(
            f"For that share, the chance of firing to the second pulse differs by {_SENSITIVE} or "
            "more between two of the trained intervals."
        ),
        verdict=Verdict.of(0.25 <= share.mean <= 0.5, share.mean >= flat.mean + 0.1),
        measures=(share, first),
        controls=(flat,),
        details="A smaller share counts as partly if it exceeds the control's by 10 points.",
    )


def discrimination(protocol: Protocol, studies: Sequence[Intervals]) -> Claim:
    """Score both rules on held-out trials."""
    outcomes = [study.outcome for study in studies]
    found = accuracies(outcomes)
    return _claim(
        name="intervals",
        statement="Trained outputs tell five intervals apart by the pattern in Ex3 (Fig. 2).",
        criterion=f"Each rule reaches an accuracy of {GOOD:.0%}. {OVER_SHUFFLED}",
        verdict=Verdict.of(discriminates(found[0], outcomes), discriminates(found[2], outcomes)),
        measures=found,
        controls=(shuffled(outcomes),),
        details="Accuracy is that of choosing the output with most spikes; ties share the point.",
        pictures=(circuit_figures.activity(protocol, studies[0].activity),),
    )


def tuning(protocol: Protocol, studies: Sequence[Intervals]) -> Claim:
    """Find the centres of the tuning curves."""
    p = protocol
    found = np.array([centres(p.probe_intervals, study.tuning) for study in studies])
    peaks = [
        Measure.of(f"centre of the {interval:g} ms output (ms)", own)
        for interval, own in zip(p.intervals, found.T, strict=True)
    ]
    between = (np.array(p.probe_intervals) > min(p.intervals)) & (
        np.array(p.probe_intervals) < max(p.intervals)
    )
    covered = Measure.of(
        "least response of the best output between the trained intervals",
        (study.tuning[between].max(axis=1).min(initial=1.0) for study in studies),
    )
    depth = Measure.of(
        "depth of tuning over the trained intervals",
        (np.ptp(study.outcome.learned.response, axis=0).mean() for study in studies),
    )
    flat = Measure.of(
        "depth of tuning in the control",
        (np.ptp(study.control.response, axis=0).mean() for study in studies),
    )
    return _claim(
        name="interval_tuning",
        statement="Each output has a tuning curve centred on its trained interval (Fig. 3A).",
        criterion="Each curve's centre is nearer to its own interval than to any other.",
        verdict=Verdict.of(*nearest_is_own([peak.mean_of_all for peak in peaks], p.intervals)),
        measures=(*peaks, covered, depth),
        controls=(flat,),
        pictures=(task_figures.interval_tuning(p, studies),),
    )


def longest_interval(protocol: Protocol, studies: Sequence[Intervals]) -> Claim:
    """Compare the last output with the others, in accuracy and in the width of its curve."""
    last = int(np.argmax(protocol.intervals))
    scores = np.array([study.outcome.learned.by_stimulus for study in studies])
    widths = np.array([study.tuning.mean(axis=0) for study in studies])
    own, others = (
        [
            Measure.of(f"accuracy, {label}", pick(scores)),
            Measure.of(f"share of probes answered, {label}", pick(widths)),
        ]
        for label, pick in (
            ("longest interval", lambda values: values[:, last]),
            ("the others", lambda values: np.delete(values, last, axis=1).mean(axis=1)),
        )
    )
    return _claim(
        name="longest_interval",
        statement="The output for 280 ms is clearly worse, being near the limit of both decays.",
        criterion=(
            "Its accuracy is 5 points below the mean of the others, and its tuning curve has at "
            "least 1.25 times their mean area."
        ),
        verdict=Verdict.of(
            own[0].mean <= others[0].mean - 0.05, own[1].mean >= 1.25 * others[1].mean
        ),
        measures=tuple(own),
        controls=tuple(others),
    )


def control(protocol: Protocol, studies: Sequence[Intervals]) -> Claim:
    """Train and test with step functions in place of facilitation and the slow IPSP."""
    chance = 1 / len(protocol.intervals)
    flat = Measure.of("accuracy with step functions", (s.control.accuracy for s in studies))
    usual = Measure.of("accuracy without them", (s.outcome.learned.accuracy for s in studies))
    return _claim(
        name="step_control",
        statement="With step functions for facilitation and the slow IPSP, no interval is told.",
        criterion=(
            f"The accuracy is within 10 points of chance, {chance:.0%}, while that of the usual "
            "circuit is not."
        ),
        verdict=Verdict.of(abs(flat.mean - chance) <= 0.1 < usual.mean - chance),
        measures=(flat,),
        controls=(usual,),
    )


def second_pulse(protocol: Protocol, studies: Sequence[Intervals]) -> Claim:
    """Hold the pulse-to-pulse map against the circuit."""
    found = [study.firing for study in studies]
    right = Measure.of("Ex3 predicted by the map", (each.by_map.mean() for each in found))
    worst = Measure.of("the same at its worst interval", (each.by_map.min() for each in found))
    trivial = Measure.of("predicted as to the first pulse", (f.as_first.mean() for f in found))
    return _claim(
        name="second_pulse",
        statement="The first pulse leaves a state that decides which cells fire to the second.",
        criterion=(
            "The pulse-to-pulse map, whose state is that of facilitation and the slow IPSP, makes "
            "at most half the errors of predicting the same cells as to the first pulse."
        ),
        verdict=Verdict.of(1 - right.mean <= (1 - trivial.mean) / 2, right.mean > trivial.mean),
        measures=(right, worst),
        controls=(trivial,),
        details="The map is ours. A cell counts as firing if it does so in most trials.",
        pictures=(circuit_figures.second_pulse(protocol, found),),
    )
