"""Running one function over many seeds or conditions."""

import operator
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from queue import SimpleQueue
from typing import TypeVar

from dynmaps.progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")


def run_batch(
    function: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Result]:
    """Return ``function(item)`` for each item, in order, computed here or on an executor."""
    work = list(items)
    report = progress or (lambda done, total: None)
    report(0, len(work))
    if executor is None:
        results = []
        for item in work:
            results.append(function(item))
            report(len(results), len(work))
        return results
    futures = [executor.submit(function, item) for item in work]
    finished: SimpleQueue = SimpleQueue()
    for future in futures:
        future.add_done_callback(finished.put)
    try:
        for done in range(1, len(work) + 1):
            finished.get().result()
            report(done, len(work))
    finally:
        for future in futures:
            future.cancel()
    return [future.result() for future in futures]


def run_per_seed(
    studies: Sequence[Callable[[int], Result]],
    seeds: Sequence[int],
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[list[Result]]:
    """Return ``study(seed)`` by study and then by seed, all computed in one batch."""
    calls = [partial(study, seed) for study in studies for seed in seeds]
    results: list[Result] = run_batch(operator.call, calls, executor=executor, progress=progress)
    return [results[k * len(seeds) : (k + 1) * len(seeds)] for k in range(len(studies))]
