"""Find a convention under which the replay gives the observed weights.

There are too many combinations to replay a large run under each. So the search works on a sample
of synapses that differ, and whatever fits the sample is then held against all synapses; those
that refute it join the sample.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, islice, product
from typing import Any

import numpy as np

from verify.arrays import Flags, Floats, Integers
from verify.replay.activity import Activity
from verify.replay.candidates import last_arrivals, rounder
from verify.replay.conventions import EXACT, Convention
from verify.replay.weights import Replay

_SAMPLE_SYNAPSES = 48
_SAMPLE_WORK = 5e4
_REFUTATIONS = 8
_COARSE = ("delay", "pairing", "pending")
_MOST_RESTARTS = 6
_RESTART_WORK = 1e5
_MOST_COMBINATIONS = 6000
_COMBINATION_WORK = 1e8

Judge = Callable[[Convention], bool]


@dataclass
class Search:
    """The observed weights of an activity, and the `choices` that might explain them."""

    replay: Replay
    activity: Activity
    observed: Floats
    tolerance: Floats
    choices: dict[str, list[Any]]
    all_weights: Callable[[Convention], Floats]
    tried: set[Convention] = field(default_factory=set)
    sample: Integers = field(default_factory=lambda: np.empty(0, np.int64))

    def differing(self, convention: Convention) -> Flags:
        return ~(np.abs(self.all_weights(convention) - self.observed) <= self.tolerance)

    def fits(self, convention: Convention) -> bool:
        """Whether the convention gives every observed weight."""
        return self._misfit(convention) == 0 and not self.differing(convention).any()

    def descend(self) -> Convention:
        """Improve on the exact rule step by step until it fits, or no step helps."""
        convention = EXACT
        for _ in range(_REFUTATIONS):
            refuting = np.setdiff1d(np.flatnonzero(self.differing(convention)), self.sample)
            self.sample = np.union1d(self.sample, self._affordable(refuting))
            convention, misfit = self._best(self._descents(convention))
            if misfit > 0 or self.fits(convention):
                break
        return convention

    def combine(self) -> Convention | None:
        """Try combinations of few departures on one synapse, for when no single step helps."""
        work = self.replay.work(self.activity)[self.sample]
        probe = self.sample[[work.argmin()]]
        count = int(min(_MOST_COMBINATIONS, _COMBINATION_WORK / work.min()))
        candidates = islice(self._combinations(), count)
        promising = (each for each in candidates if self._misfit(each, probe) == 0)
        return next(filter(self.fits, promising), None)

    def alternatives(self, convention: Convention) -> Iterator[Convention]:
        """The conventions that swap one departure for another, and fit as well."""
        for dropped in convention.chosen:
            rest = _with(convention, dropped, None)
            for name, values in self.choices.items():
                if getattr(rest, name) is None and not name == dropped == "end":
                    others = (_with(rest, name, value) for value in values)
                    yield from (each for each in others if each != convention and self.fits(each))

    def _descents(self, start: Convention) -> Iterator[Convention]:
        """One large departure can pass for another, so the likeliest each get a descent too."""
        yield self._descend_on_sample(start, held=())
        coarse = product(*([None, *self.choices[name]] for name in _COARSE))
        starts = [Convention(**dict(zip(_COARSE, values, strict=True))) for values in coarse]
        starts.sort(key=lambda each: float(self._errors(each, self.sample).sum()))
        count = int(_RESTART_WORK / self.replay.work(self.activity)[self.sample].sum())
        for each in starts[: np.clip(count, 1, _MOST_RESTARTS)]:
            yield self._descend_on_sample(each, held=_COARSE)

    def _descend_on_sample(self, convention: Convention, held: Sequence[str]) -> Convention:
        misfit = self._misfit(convention)
        while misfit > 0:
            for moves in (self._single_moves(convention, held), self._joint_moves(convention)):
                best, lowest = self._best(moves)
                if lowest < 0.999 * misfit:
                    convention, misfit = best, lowest
                    break
            else:
                break
        return convention

    def _best(self, conventions: Iterable[Convention]) -> tuple[Convention, float]:
        best, lowest = EXACT, np.inf
        for convention in conventions:
            # Of two that differ only by floating point, the first and commoner is kept.
            if (misfit := self._misfit(convention)) < 0.99999 * lowest:
                best, lowest = convention, misfit
            if lowest == 0:
                break
        return best, lowest

    def _single_moves(self, convention: Convention, held: Sequence[str]) -> Iterator[Convention]:
        for name, values in self.choices.items():
            if name not in held:
                yield from (_with(convention, name, value) for value in (None, *values))
        differing = self.sample[self._excess(convention, self.sample) > 0]
        for end in last_arrivals(self.activity.select(differing), convention):
            yield replace(convention, end=end)

    def _joint_moves(self, convention: Convention) -> Iterator[Convention]:
        """A grid makes ties, so the right grid with the wrong tie can be worse than no grid."""
        for grid, tie in product(self.choices["grid"], self.choices["tie"]):
            yield replace(convention, grid=grid, tie=tie)

    def _combinations(self) -> Iterator[Convention]:
        for size in range(2, len(self.choices) + 1):
            for names in combinations(self.choices, size):
                for values in product(*(self.choices[name] for name in names)):
                    yield Convention(**dict(zip(names, values, strict=True)))

    def _misfit(self, convention: Convention, synapses: Integers | None = None) -> float:
        """0 if all agree. Logarithms let a few exact matches outweigh a rough likeness."""
        self.tried.add(convention)
        excess = self._excess(convention, self.sample if synapses is None else synapses)
        return float(excess.sum())

    def _excess(self, convention: Convention, synapses: Integers) -> Floats:
        errors, tolerance = self._errors(convention, synapses), self.tolerance[synapses]
        return np.nan_to_num(np.log(np.maximum(errors, tolerance)) - np.log(tolerance), nan=1e3)

    def _errors(self, convention: Convention, synapses: Integers) -> Floats:
        weights = self.replay.weights(self.activity.select(synapses), convention)
        return np.abs(weights - self.observed[synapses])

    def _affordable(self, synapses: Integers) -> Integers:
        """As many of the synapses as can be replayed in an instant, and at least one."""
        spread = synapses[:: len(synapses) // _SAMPLE_SYNAPSES + 1]
        work = self.replay.work(self.activity.select(spread), "all")
        order = np.argsort(work, kind="stable")
        return spread[order[: max(1, int((np.cumsum(work[order]) <= _SAMPLE_WORK).sum()))]]


def simplest(convention: Convention, fits: Judge) -> Convention:
    """Drop each departure that the fit does not need, and shorten the end of the run."""
    for name in reversed(convention.chosen):
        if fits(shorter := _with(convention, name, None)):
            return simplest(shorter, fits)
    if convention.end is None:
        return convention
    ends = (replace(convention, end=end) for end in rounder(convention.end))
    return next(filter(fits, ends), convention)


def _with(convention: Convention, name: str, value: Any) -> Convention:
    return replace(convention, **{name: value})
