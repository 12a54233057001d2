"""Buonomano and Merzenich: five experiments per seed, and a verdict on each claim."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial

from dynmaps.progress import Progress
from verify.batches import run_per_seed
from verify.papers.buonomano import pattern_claims, studies
from verify.papers.buonomano.interval_claims import interval_claims
from verify.papers.buonomano.protocol import Protocol
from verify.papers.overrides import apply_overrides, refuse_compared
from verify.records import Record

# Each experiment after that on intervals, with the claim that is judged by it.
_FURTHER: dict[Callable, Callable] = {
    studies.frequencies: pattern_claims.frequencies,
    studies.patterns: pattern_claims.patterns,
    studies.phonemes: pattern_claims.phonemes,
    studies.spontaneous: pattern_claims.spontaneous,
}


def reproduce(
    seeds: Sequence[int],
    *,
    overrides: Mapping[str, object] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Record]:
    """Calibrate a circuit for each seed, and give it every task of the paper."""
    refuse_compared(overrides or {}, "control")
    protocol = apply_overrides(Protocol(), overrides or {})
    work = [partial(study, protocol) for study in (studies.intervals, *_FURTHER)]
    intervals, *further = run_per_seed(work, seeds, executor=executor, progress=progress)
    judged = zip(_FURTHER.values(), further, strict=True)
    return [
        *interval_claims(protocol, intervals),
        *(judge(protocol, each) for judge, each in judged),
    ]
