"""Section 4.2: how the trained network answers other sequences."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from verify.arrays import Floats
from verify.averages import mean, ratio
from verify.papers.amemori import recall_figures as figures
from verify.papers.amemori.responses import CORRELATIONS, JITTERS, by_level
from verify.papers.amemori.studies import NOISY_JITTER, Recall, Study, is_halfway
from verify.records import Claim, Measure, Verdict

_UNIT = "A response is in spikes per neuron and period, so 1 is the learned one."

_claim = partial(Claim, paper="amemori")


def recall_claims(studies: Sequence[Study]) -> list[Claim]:
    """Judge the claims about recall. A silent network would meet half of their criteria."""
    judges = (_association, _shift, _jitter, _quiescence, _order, _recurrent_help)
    claims = [judge(studies) for judge in judges]
    if response_to_correlation("", [s.trained for s in studies], 1, 1).mean >= 0.5:
        return claims
    reason = "The response to the learned sequence is itself under 0.5, so nothing is recalled."
    return [replace(claim, verdict=Verdict.NOT_REPRODUCED, details=reason) for claim in claims]


def response_to_correlation(
    label: str, recalls: Sequence[Recall], low: float, high: float
) -> Measure:
    """Measure the mean response to the sequences whose correlation lies in a range."""
    chosen = (low <= CORRELATIONS) & (high >= CORRELATIONS)
    rates = (by_level(recall.correlation.rate, CORRELATIONS)[chosen].mean() for recall in recalls)
    return Measure.of(f"response {label}", rates)


def _association(studies: Sequence[Study]) -> Claim:
    trained, untrained = [s.trained for s in studies], [s.untrained for s in studies]
    quiet = response_to_correlation("below correlation 0.5", trained, 0, 0.49)
    similar = response_to_correlation("at correlation 0.75", trained, 0.75, 0.75)
    faithful = Measure.of("of its spikes, at their learned phase (%)", map(_faithful, trained))
    return _claim(
        name="association",
        statement="The network answers a sequence like the learned one with the learned output, "
        "and is quiet below a correlation of 0.5.",
        criterion="The response is at most 0.1 below correlation 0.5, and at least 0.5 at 0.75, "
        "where at least 80% of the spikes lie within 0.25 ms of their learned phase.",
        verdict=Verdict.of(quiet.mean <= 0.1, similar.mean >= 0.5, faithful.mean_of_all >= 80),
        measures=(quiet, similar, faithful),
        controls=(
            response_to_correlation("below correlation 0.5, untrained", untrained, 0, 0.49),
            response_to_correlation("at correlation 0.75, untrained", untrained, 0.75, 0.75),
        ),
        details=f"Correlation is the fraction of input units that keep their slot. {_UNIT}",
        pictures=(figures.correlation(studies),),
    )


def _shift(studies: Sequence[Study]) -> Claim:
    middle = Measure.of(
        "response halfway", (_halfway(s.trained, s.trained.shift.rate) for s in studies)
    )
    ends = Measure.of(
        "response at both ends", (s.trained.shift.rate[[0, -1]].mean() for s in studies)
    )
    return _claim(
        name="shift",
        statement="As the input units are shifted one by one the response fades, and it returns "
        "in full once all have moved.",
        criterion="The response is at most 0.25 in the middle quarter of the shifts, and at least "
        "0.9 at both ends.",
        verdict=Verdict.of(middle.mean <= 0.25, ends.mean >= 0.9),
        measures=(middle, ends),
        controls=(
            Measure.of(
                "untrained: response halfway",
                (_halfway(s.untrained, s.untrained.shift.rate) for s in studies),
            ),
            Measure.of(
                "groups moved one at a time: response halfway",
                (s.shifted_by_group.rate.mean() for s in studies),
            ),
        ),
        details="The dip needs the units to take the timings in turn, so that the shift splits "
        f"every group at once. {_UNIT}",
        pictures=(figures.shift(studies),),
    )


def _jitter(studies: Sequence[Study]) -> Claim:
    trained = [s.trained for s in studies]
    little, more, much = (_on_time(trained, jitter) for jitter in (0.1, 0.2, NOISY_JITTER))
    return _claim(
        name="jitter",
        statement="The network recalls the sequence with precise timing from a slightly noisy "
        "input, and not from a very noisy one.",
        criterion="The on-time response is at least 0.5 at σ = 0.1 ms, and at most 0.25 at 0.45.",
        verdict=Verdict.of(little.mean >= 0.5, much.mean <= 0.25),
        measures=(little, more, much),
        controls=(_on_time([s.untrained for s in studies], 0.1, "untrained: "),),
        details=f"On time is within 0.25 ms of the learned phase. {_UNIT}",
        pictures=(figures.jitter(studies),),
    )


def _quiescence(studies: Sequence[Study]) -> Claim:
    period = studies[0].parameters.period
    trained = [s.trained for s in studies]
    middle = Measure.of(
        "longest silence halfway through the shift (ms)",
        (_halfway(recall, recall.shift.silence) for recall in trained),
    )
    ends = Measure.of("at both ends (ms)", (r.shift.silence[[0, -1]].mean() for r in trained))
    noisy = Measure.of(
        f"at σ = {NOISY_JITTER} ms (ms)",
        (_at_jitter(recall.jitter.silence, NOISY_JITTER) for recall in trained),
    )
    return _claim(
        name="quiescence",
        statement="Sequences far from the learned one, or very noisy, leave the whole network "
        "silent for long stretches; the learned one does not.",
        criterion="In a test of 20 periods the longest silence exceeds a period halfway through "
        f"the shift and at σ = {NOISY_JITTER} ms, and is under a period at both ends of the shift.",
        verdict=Verdict.of(middle.mean > period, noisy.mean > period, ends.mean < period),
        measures=(middle, noisy, ends),
        controls=(
            Measure.of(
                "untrained: halfway (ms)",
                (_halfway(s.untrained, s.untrained.shift.silence) for s in studies),
            ),
        ),
        pictures=(figures.quiescence(studies),),
    )


def _order(studies: Sequence[Study]) -> Claim:
    rates = [s.trained.reordered.rate for s in studies]
    backwards = Measure.of("response to the groups reversed", (mean(rate[:1]) for rate in rates))
    permuted = Measure.of("response to all other orders", (mean(rate[1:]) for rate in rates))
    learned = response_to_correlation("to the learned order", [s.trained for s in studies], 1, 1)
    return _claim(
        name="order",
        statement="The recurrent connections preserve the order of the sequence's components, so "
        "that the network tells the learned sequence from others.",
        criterion="With the groups intact but reversed, or otherwise reordered, the response falls "
        "below half the learned one.",
        verdict=Verdict.of(backwards.mean < learned.mean / 2, permuted.mean < learned.mean / 2),
        measures=(backwards, permuted),
        controls=(
            learned,
            Measure.of(
                "recurrent synapses cut: response to all orders",
                (mean(s.cut.reordered.rate) for s in studies),
            ),
        ),
        details=f"The paper states this but does not test it. {_UNIT}",
    )


def _recurrent_help(studies: Sequence[Study]) -> Claim:
    intact = _on_time([s.trained for s in studies], 0.2)
    cut = _on_time([s.cut for s in studies], 0.2, "recurrent synapses cut: ")
    return _claim(
        name="recurrent_help",
        statement="The surviving recurrent synapses help their neurons to fire at precise times.",
        criterion="At σ = 0.2 ms the on-time response is over 1.5 times that without them.",
        verdict=Verdict.of(intact.mean > 1.5 * cut.mean),
        measures=(intact,),
        controls=(cut,),
        details=_UNIT,
    )


def _halfway(recall: Recall, values: Floats) -> float:
    return mean(values[is_halfway(recall.shifts)])


def _at_jitter(values: Floats, jitter: float) -> float:
    return mean(by_level(values, JITTERS)[jitter == JITTERS])


def _on_time(recalls: Sequence[Recall], jitter: float, prefix: str = "") -> Measure:
    values = (_at_jitter(recall.jitter.on_time, jitter) for recall in recalls)
    return Measure.of(f"{prefix}on-time response at σ = {jitter} ms", values)


def _faithful(recall: Recall) -> float:
    on_time, rate = (
        by_level(values, CORRELATIONS)[CORRELATIONS == 0.75].sum()
        for values in (recall.correlation.on_time, recall.correlation.rate)
    )
    return ratio(100 * on_time, rate)
