from concurrent.futures import ThreadPoolExecutor
from functools import partial

from verify.batches import run_per_seed


def test_results_come_by_study_and_then_by_seed():
    studies, reports = [partial(pow, 2), partial(pow, 10)], []
    with ThreadPoolExecutor(2) as pool:
        found = run_per_seed(
            studies, [3, 0, 1], executor=pool, progress=lambda *report: reports.append(report)
        )
    assert found == [[8, 1, 2], [1000, 1, 10]]
    assert reports == [(done, 6) for done in range(7)]
