"""Watanabe and Aihara, "A simple neural network model for temporal pulse coding"."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial

from dynmaps.progress import Progress
from verify.batches import run_batch
from verify.papers.overrides import apply_overrides
from verify.papers.watanabe.claims import map_claims
from verify.papers.watanabe.protocol import Protocol
from verify.papers.watanabe.studies import study
from verify.records import Record


def reproduce(
    seeds: Sequence[int],
    *,
    overrides: Mapping[str, object] | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Record]:
    """Scan one delay matrix per seed; the figures are of the first."""
    protocol = apply_overrides(Protocol(), overrides or {})
    work = partial(study, protocol, drawn=seeds[0])
    studies = run_batch(work, seeds, executor=executor, progress=progress)
    return [*map_claims(protocol, studies)]
