"""What the claims and the checks measure alike."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from verify.averages import median
from verify.papers.hafliger.reduction import Settled
from verify.papers.hafliger.studies import Experiment
from verify.records import Measure

Tested = TypeVar("Tested", bound=Experiment)


def measure(
    quantity: str, experiments: Sequence[Tested], value: Callable[[Tested], float]
) -> Measure:
    """Return a quantity for each seed, labelled with its condition."""
    p = experiments[0].protocol
    transit = "" if p.transit is None else f", transit {p.transit:g} ms"
    return Measure.of(f"{quantity} (delay {p.delay:g} ms{transit})", map(value, experiments))


def median_cell(cells: Sequence[Settled], value: Callable[[Settled], float]) -> float:
    """Return the median over cells, or NaN if there are none."""
    return median([value(cell) for cell in cells])
