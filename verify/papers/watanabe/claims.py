"""What the paper says of its map, and the verdict on each statement."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from verify.averages import mean
from verify.papers.watanabe.protocol import Protocol
from verify.papers.watanabe.studies import Study
from verify.records import Claim, Measure, Verdict

ONSET = 2.5  # of chaos, by the paper's text

_claim = partial(Claim, paper="watanabe")


def map_claims(protocol: Protocol, studies: Sequence[Study]) -> list[Claim]:
    """Judge the claims. Each holds if it does for every delay matrix, and partly if for some."""
    return [
        _piecewise_linear(protocol, studies),
        _periodic(protocol, studies),
        _chaotic(protocol, studies),
        _rising_exponent(studies),
        _several_attractors(studies),
        _coexistence(studies),
        _separate_groups(protocol, studies),
    ]


def _piecewise_linear(protocol: Protocol, studies: Sequence[Study]) -> Claim:
    bend = _measure(studies, "change of slope within a piece, γ = 2", lambda each: each.bend[0])
    return _claim(
        name="piecewise_linear",
        statement="For γ = 2 the map is piecewise linear.",
        criterion="The slope changes by under 1e-12 between neighbouring states on one piece.",
        verdict=_for_each_matrix(bend, lambda value: value < 1e-12),
        measures=(bend,),
        controls=(_measure(studies, f"γ = {protocol.gamma:g}", lambda each: each.bend[1]),),
        pictures=(studies[0].pictures["return plots"],),
    )


def _periodic(protocol: Protocol, studies: Sequence[Study]) -> Claim:
    periodic = _measure(
        studies,
        f"share of periodic starts, a = {protocol.periodic_a:g}",
        lambda each: each.periodic[0],
    )
    return _claim(
        name="periodic",
        statement="For small a the firing is periodic.",
        criterion="Every start ends on a stable cycle.",
        verdict=_for_each_matrix(periodic, lambda value: value == 1),
        measures=(
            periodic,
            _measure(studies, "the same, a up to 0.5", partial(_mean, "periodic", 0, 0.5)),
        ),
        controls=(
            _measure(studies, f"a above {ONSET}", partial(_mean, "periodic", ONSET, np.inf)),
        ),
        details="The text has a = 0.5 for Fig. 2, and its caption 0.05.",
        pictures=(studies[0].pictures["orbits"],),
    )


def _chaotic(protocol: Protocol, studies: Sequence[Study]) -> Claim:
    high = f"a = {protocol.chaotic_a:g}"
    chaotic = _measure(studies, f"share of chaotic starts, {high}", lambda each: each.chaotic[-1])
    tops = [each.a > 0.8 * protocol.chaotic_a for each in studies]
    nearby = Measure.of(
        "share of the last fifth of the scan with chaos",
        ((each.chaotic[top] > 0).mean() for each, top in zip(studies, tops, strict=True)),
    )
    return _claim(
        name="chaotic",
        statement=f"At {high} the firing is chaotic.",
        criterion="Some start is chaotic at that value; partly if only at values just below it.",
        verdict=Verdict.of(*(value > 0 for value in chaotic.values + nearby.values)),
        measures=(
            chaotic,
            nearby,
            _measure(studies, f"exponent, {high}", lambda each: each.exponent[-1]),
        ),
        controls=(_measure(studies, f"a = {protocol.periodic_a:g}", lambda each: each.chaotic[0]),),
        details="Where a short stable cycle exists, chaos is often a transient that ends on it.",
    )


def _rising_exponent(studies: Sequence[Study]) -> Claim:
    onset = _measure(
        studies, "least a with chaos", lambda each: min(each.a[each.chaotic > 0], default=np.nan)
    )
    rise = _measure(studies, "correlation of the largest exponent with ln a", _rise)
    return _claim(
        name="rising_exponent",
        statement="The Lyapunov exponent rises with a until the dynamics turn chaotic.",
        criterion="The correlation exceeds 0.5, and chaos sets in within the scan.",
        verdict=Verdict.of(*(value > 0.5 for value in rise.values), *np.isfinite(onset.values)),
        measures=(
            onset,
            rise,
            _measure(studies, "largest exponent", lambda each: _most(each.exponent)),
        ),
        controls=(
            _measure(studies, "largest by Eq. 17", lambda each: _most(each.printed_exponent)),
        ),
        pictures=(studies[0].pictures["diagram"],),
    )


def _several_attractors(studies: Sequence[Study]) -> Claim:
    several = _measure(
        studies, "share of a with several cycles", lambda each: (each.cycles > 1).mean()
    )
    return _claim(
        name="several_attractors",
        statement="Several stable attractors exist at one value of a.",
        criterion="At least a quarter of the values of a have two stable cycles or more.",
        verdict=_for_each_matrix(several, lambda value: value >= 0.25),
        measures=(
            several,
            _measure(studies, "most cycles at one a", lambda each: each.cycles.max()),
        ),
        details="Random starts miss small basins; `pulsemap cycles watanabe --stable` does not.",
    )


def _coexistence(studies: Sequence[Study]) -> Claim:
    both = _measure(
        studies, f"share of a above {ONSET} with both", partial(_coexisting, ONSET, np.inf)
    )
    return _claim(
        name="coexistence",
        statement=f"Above a = {ONSET}, periodic and chaotic attractors coexist.",
        criterion="At some such a, one start ends periodic and another chaotic.",
        verdict=_for_each_matrix(both, lambda value: value > 0),
        measures=(both,),
        controls=(_measure(studies, "a below 2", partial(_coexisting, 0, 2)),),
        details="A chaotic transient that outlasts the scan cannot be told from an attractor.",
    )


def _separate_groups(protocol: Protocol, studies: Sequence[Study]) -> Claim:
    overlap = _measure(
        studies,
        f"share of orbits with overlap, a above {ONSET}",
        partial(_mean, "overlapping", ONSET, np.inf),
    )
    return _claim(
        name="separate_groups",
        statement=f"With γ = {protocol.gamma:g} the pulse groups stay apart, as the map assumes.",
        criterion=f"No orbit overlaps, neither below a = {ONSET} nor above.",
        verdict=Verdict.of(
            *(_mean("overlapping", 0, ONSET, each) == 0 for each in studies),
            *(value == 0 for value in overlap.values),
        ),
        measures=(overlap,),
        controls=(_measure(studies, "a up to 0.5", partial(_mean, "overlapping", 0, 0.5)),),
        details="At large a, Δt exceeds the delays: one winner's pulses land before both fire.",
    )


def _measure(studies: Sequence[Study], label: str, value: Callable[[Study], float]) -> Measure:
    return Measure.of(label, map(value, studies))


def _for_each_matrix(measure: Measure, holds: Callable[[float], bool]) -> Verdict:
    return Verdict.of(*map(holds, measure.values))


def _mean_where(values: np.ndarray, a: np.ndarray, low: float, high: float) -> float:
    return mean(values[(a > low) & (a <= high)])


def _mean(share: str, low: float, high: float, study: Study) -> float:
    return _mean_where(getattr(study, share), study.a, low, high)


def _coexisting(low: float, high: float, study: Study) -> float:
    return _mean_where((study.periodic > 0) & (study.chaotic > 0), study.a, low, high)


def _rise(study: Study) -> float:
    known = np.isfinite(study.exponent)
    if known.sum() < 2:
        return np.nan
    return float(np.corrcoef(np.log(study.a[known]), study.exponent[known])[0, 1])


def _most(values: np.ndarray) -> float:
    return float(max(values[~np.isnan(values)], default=np.nan))
