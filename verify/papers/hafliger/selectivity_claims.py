"""The claims about the classes of cell, and how they depend on delays and the speed of the bars."""

from collections.abc import Sequence
from functools import partial

from verify.averages import mean
from verify.papers.hafliger import figures
from verify.papers.hafliger.measures import measure
from verify.papers.hafliger.responses import Kind
from verify.papers.hafliger.studies import Dissection, Experiment, Study
from verify.records import Claim, Measure, Verdict

_claim = partial(Claim, paper="hafliger")


def selectivity_claims(studies: Sequence[Study]) -> list[Claim]:
    """Judge the claims of Figs. 1 and 2 and of section 4."""
    usual, short = [study.usual for study in studies], [study.short for study in studies]
    fastest, slowest = ([study.sweep[end] for study in studies] for end in (0, -1))
    return [
        selectivity(usual, short),
        short_delays(usual, short),
        sequence_binding(usual, short),
        bar_speed(fastest, slowest, studies),
        orientation_and_speed(fastest, slowest),
        like_preferences(usual),
        inhibition(usual, short),
    ]


def _count(experiments: Sequence[Experiment], kind: Kind, *, trained: bool = True) -> Measure:
    total = experiments[0].counts().sum()
    quantity = f"{kind.label} cells of {total}" + ("" if trained else ", untrained")
    return measure(quantity, experiments, lambda e: e.counts(trained=trained)[kind])


def selectivity(usual: Sequence[Experiment], short: Sequence[Experiment]) -> Claim:
    """Count the four classes after and before training."""
    after, before = ([_count(usual, k, trained=t) for k in reversed(Kind)] for t in (True, False))
    return _claim(
        name="selectivity",
        statement="Cells become selective to the orientation and the direction of bars (Fig. 2A).",
        criterion=(
            "Training adds at least 10% to the direction cells, and at least 10% to the "
            "orientation cells."
        ),
        verdict=Verdict.of(*(after[k].mean >= max(1.1 * before[k].mean, 1) for k in (0, 1))),
        measures=tuple(after),
        controls=tuple(before),
        details="The control shows how many cells the random delays alone make selective.",
        pictures=(figures.classes(usual, short),),
    )


def short_delays(usual: Sequence[Experiment], short: Sequence[Experiment]) -> Claim:
    """Compare the two experiments."""
    after, before = ([_count(short, kind, trained=t) for kind in Kind] for t in (True, False))
    longer = _count(usual, Kind.NON_SELECTIVE)
    selective = [sum(each.mean for each in found[Kind.ORIENTATION :]) for found in (after, before)]
    return _claim(
        name="short_delays",
        statement=(
            "With the shorter delay selective cells still emerge, but more cells remain "
            "non-selective (Fig. 2B)."
        ),
        criterion=(
            "Training at least doubles the selective cells, and at least twice as many cells are "
            "non-selective as with the longer delay."
        ),
        verdict=Verdict.of(
            selective[0] >= max(2 * selective[1], 1),
            after[Kind.NON_SELECTIVE].mean >= max(2 * longer.mean, 1),
        ),
        measures=tuple(after),
        controls=(*before, longer),
    )


def sequence_binding(usual: Sequence[Dissection], short: Sequence[Dissection]) -> Claim:
    """Cut the synapses within the second layer."""
    lost, spared = (
        measure(
            f"{kind.label} cells silenced by the cut",
            usual,
            partial(Dissection.after_cut, kind=kind, becomes=Kind.SILENT),
        )
        for kind in (Kind.DIRECTION, Kind.ORIENTATION)
    )
    alone = measure(
        "direction cells that stay so", short, lambda e: e.after_cut(Kind.DIRECTION, Kind.DIRECTION)
    )
    example = next((each for each in usual if each.example), None)
    return _claim(
        name="sequence_binding",
        statement=(
            "A direction cell binds the inputs to a cell that fired one delay earlier (Fig. 1B); "
            "with the shorter delay it can do without that cell."
        ),
        criterion=(
            "Cutting the lateral synapses silences at least 90% of the direction cells and under "
            "half of the orientation cells. With the shorter delay at least 10% of the direction "
            "cells stay so."
        ),
        verdict=Verdict.of(lost.mean >= 0.9 and spared.mean < 0.5, alone.mean >= 0.1),
        measures=(lost, alone),
        controls=(spared,),
        pictures=(figures.direction_cell(example),) if example else (),
    )


def bar_speed(
    fastest: Sequence[Experiment], slowest: Sequence[Experiment], studies: Sequence[Study]
) -> Claim:
    """Compare the ends of the sweep."""
    kinds = (Kind.DIRECTION, Kind.SILENT, Kind.NON_SELECTIVE)
    slow, fast = ([_count(end, kind) for kind in kinds] for end in (slowest, fastest))
    following = _count([study.sweep[1] for study in studies], Kind.DIRECTION)
    return _claim(
        name="bar_speed",
        statement=(
            "As bars slow down the direction cells gradually vanish, the silent ones grow in "
            "number, and no non-selective ones remain (Fig. 2C)."
        ),
        criterion=(
            "Of the direction cells at the fastest speed, at least a quarter are left at the next "
            "and under 5% at the slowest. There, more cells are silent and at most 2.5% "
            "non-selective."
        ),
        verdict=Verdict.of(
            following.mean >= fast[0].mean / 4 and slow[0].mean < 0.05 * fast[0].mean,
            slow[1].mean > fast[1].mean,
            slow[2].mean <= 0.025 * slowest[0].counts().sum(),
        ),
        measures=(*slow, following),
        controls=tuple(fast),
        details="A cell on which both long diagonals converge is non-selective at any speed.",
        pictures=(figures.sweep(studies),),
    )


def orientation_and_speed(fastest: Sequence[Experiment], slowest: Sequence[Experiment]) -> Claim:
    """Count the orientation cells at the ends of the sweep."""
    slow, fast = _count(slowest, Kind.ORIENTATION), _count(fastest, Kind.ORIENTATION)
    return _claim(
        name="orientation_and_speed",
        statement="The number of orientation cells does not depend on the speed (Fig. 2C).",
        criterion="At the slowest speed it is within 20% of that at the fastest.",
        verdict=Verdict.of(abs(slow.mean - fast.mean) < 0.2 * fast.mean),
        measures=(slow,),
        controls=(fast,),
        details=(
            "When the transit matches the delay, a cell can also be fired through its neighbours. "
            "Slow bars leave only those on which one line of inputs converges."
        ),
    )


def like_preferences(usual: Sequence[Experiment]) -> Claim:
    """Compare the preferred orientations within a simulation."""
    after = measure("pairs of cells that prefer one orientation", usual, Experiment.like_pairs)
    before = measure("the same, untrained", usual, lambda e: e.like_pairs(trained=False))
    mixed = measure(
        "simulations with both preferences", usual, lambda e: mean(e.preferences().min(axis=1) > 0)
    )
    return _claim(
        name="like_preferences",
        statement="Cells tend to choose similar stimuli, yet one run can hold both orientations.",
        criterion=(
            "At least 60% of the pairs agree, where independent cells would give 50%, and at "
            "least a tenth of the simulations hold both."
        ),
        verdict=Verdict.of(after.mean >= 0.6, mixed.mean >= 0.1),
        measures=(after, mixed),
        controls=(before,),
        details="Agreement that is there before training is due to the lateral wiring alone.",
    )


def inhibition(usual: Sequence[Dissection], short: Sequence[Dissection]) -> Claim:
    """Cut the inhibitory cell out of the untrained networks."""
    quantity = "untrained networks that keep firing"
    kept = [measure(quantity, each, lambda e: e.sustained) for each in (short, usual)]
    cut = [
        measure("the same without inhibition", each, lambda e: e.sustained_uninhibited)
        for each in (short, usual)
    ]
    return _claim(
        name="inhibition",
        statement="The inhibitory cell prevents self-sustained firing before learning.",
        criterion="At each delay, at most half as many networks keep firing with it as without it.",
        verdict=Verdict.of(
            *(b.mean > 0 and a.mean <= b.mean / 2 for a, b in zip(kept, cut, strict=True))
        ),
        measures=tuple(kept),
        controls=tuple(cut),
    )
