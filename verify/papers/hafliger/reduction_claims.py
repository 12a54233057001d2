"""The claims about the weights and the responding cells, which the reduced model speaks to."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from verify.averages import median
from verify.papers.hafliger import figures
from verify.papers.hafliger.measures import measure, median_cell
from verify.papers.hafliger.reduction import Settled
from verify.papers.hafliger.studies import RELAYS, Dissection, Experiment, Study
from verify.records import Claim, Measure, Verdict

_claim = partial(Claim, paper="hafliger")


def reduction_claims(studies: Sequence[Study]) -> list[Claim]:
    """Judge the normalisation and both reduced models."""
    return [unit_norm(studies), stationary_weights(studies), converging_delays(studies)]


def _settled(label: str, studies: Sequence[Study], value: Callable[[Settled], float]) -> Measure:
    return Measure.of(label, (median_cell(study.settled, value) for study in studies))


def _responding_norm(experiment: Dissection) -> float:
    return median(experiment.norms[experiment.trained.any(axis=1)])


def unit_norm(studies: Sequence[Study]) -> Claim:
    """Measure the length of the weight vectors, after the paper's training and a longer one."""
    usual = [study.usual for study in studies]
    p = usual[0].protocol
    stated = math.sqrt(p.alpha / p.beta)
    early = measure(f"norm after {p.duration / 1000:g} s", usual, _responding_norm)
    late = _settled(f"stationary norm, in {p.long_duration / 1000:g} s", studies, lambda c: c.norm)
    first = Measure.of("norm before training", [p.weight * math.sqrt(p.side**2 + p.cells - 1)])
    mismatched = Measure.of(
        "stationary norm with tau_c = 2 tau_m",
        (median_cell(study.mismatched, lambda cell: cell.norm) for study in studies),
    )
    return _claim(
        name="unit_norm",
        statement="The rule normalises a cell's weight vector to the root of α/β, which is 1.",
        criterion="The norm is within 5% of that after training, and also once it is stationary.",
        verdict=Verdict.of(
            *(abs(norm.mean_of_all - stated) <= 0.05 * stated for norm in (early, late))
        ),
        measures=(early, late),
        controls=(first, mismatched),
        details=(
            "Medians over the cells that fire; a silent cell never learns. The norm does settle, "
            "but higher, because the voltage overshoots the threshold."
        ),
        pictures=(figures.norms(studies[0]),) if studies[0].settled else (),
    )


def stationary_weights(studies: Sequence[Study]) -> Claim:
    """Hold the fixed point and the norm with its overshoot against the long runs."""
    p = studies[0].usual.protocol
    stated = math.sqrt(p.alpha / p.beta * p.threshold)
    weights = _settled("relative distance from the fixed point", studies, lambda c: c.weight_error)
    full, leading, plain = (
        _settled(f"relative error of the norm, {label}", studies, error)
        for label, error in (
            ("in full", lambda c: abs(c.full_norm / c.norm - 1)),
            ("for slow learning", lambda c: abs(c.leading_norm / c.norm - 1)),
            ("without the overshoot", lambda c: abs(stated / c.norm - 1)),
        )
    )
    return _claim(
        name="stationary_weights",
        statement="The weights settle at α/β times the mean trace, which fixes their norm.",
        criterion="In the median cell the weights are within 2% of that, and the norm within 0.5%.",
        verdict=Verdict.of(weights.mean_of_all <= 0.02, full.mean_of_all <= 0.005),
        measures=(weights, full, leading),
        controls=(plain,),
        details="The reduced model is ours; the paper cites the result without the overshoot.",
    )


def converging_delays(studies: Sequence[Study]) -> Claim:
    """Predict from the delay graph which cell answers which bar."""
    conditions: list[Sequence[Experiment]] = [
        [study.sweep[-1] for study in studies],
        [study.usual for study in studies],
        [study.short for study in studies],
    ]
    right = [measure("responses predicted", each, Experiment.agreement) for each in conditions]
    before = [
        measure("the same, untrained", each, lambda e: e.agreement(trained=False))
        for each in conditions
    ]
    trivial = [
        measure("by the commoner response", each, Experiment.majority) for each in conditions
    ]
    return _claim(
        name="converging_delays",
        statement="Which stimulus a cell chooses depends on the random offsets of its delays.",
        criterion=(
            "In each condition the delay graph alone predicts the trained responses with at most "
            "two thirds of the errors of the trivial prediction."
        ),
        verdict=Verdict.of(
            *(1 - a.mean < 2 / 3 * (1 - b.mean) for a, b in zip(right, trivial, strict=True))
        ),
        measures=(*right, *before),
        controls=tuple(trivial),
        details=(
            f"The prediction follows paths through at most {RELAYS} cells, with the initial "
            "weights and no inhibition. It cannot know what learning removes."
        ),
    )
