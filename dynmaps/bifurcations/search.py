"""Finding the bifurcations of a map's cycles along one parameter."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import sympy
from flint import ctx

from dynmaps.bifurcations.equations import BITS, CycleEquations
from dynmaps.bifurcations.events import EventList
from dynmaps.bifurcations.following import Follower
from dynmaps.bifurcations.results import BifurcationSearch
from dynmaps.bifurcations.seeds import Seed, Seeder
from dynmaps.cycles.budget import Budget, OutOfWork
from dynmaps.cycles.forms import exact_domain, exact_parameters
from dynmaps.cycles.search import STEPS_PER_EFFORT, check_limits
from dynmaps.errors import MapError
from dynmaps.maps import Map
from dynmaps.progress import Progress

MAX_UNKNOWNS = 1024

_GRID = 1000
# Shares of an interval, chosen to miss round numbers.
_IN_GAPS = np.array([0.0173, 0.2871, 0.5213, 0.7639, 0.9811])
_FOR_ALL_CYCLES = tuple(sympy.Rational(share) for share in ("0", "0.3571", "0.6863", "1"))
_SHARE_OF_WORK = 1 / 20
_ENOUGH_CYCLES = 64
_LOSSES_SHOWN = 3


def find_bifurcations(
    system: Map,
    vary: Mapping[str, tuple[Any, Any]],
    parameters: Mapping[str, Any] | None = None,
    *,
    max_period: int = 16,
    domain: Any = None,
    effort: float = 1.0,
    seed: int = 0,
    progress: Progress | None = None,
) -> BifurcationSearch:
    """Follow a map's cycles along a parameter, and locate and name their bifurcations.

    Cycles are sought at sample values and followed by pseudo-arclength continuation, through
    folds, onto doubled cycles and across borders. Values are located to 1e-10, less well at a
    cusp, but not certified; and a cycle that exists only between the samples can be missed.

    Parameters
    ----------
    vary
        The one parameter and its range, as ``{"r": (2.8, 3.569)}``.
    domain
        ``(low, high)``, or one such pair for each variable. Cycles are followed while inside it.
    effort
        Scales the limit on work and the number of samples.

    Examples
    --------
    >>> from dynmaps import FormulaMap
    >>> find_bifurcations(FormulaMap("r*x*(1 - x)"), {"r": (2.8, 3.5)}).bifurcations
    (Bifurcation(flip of period 1 at 3), Bifurcation(flip of period 2 at 3.44948974278))
    """
    check_limits(max_period, effort)
    if max_period * len(system.variables) > MAX_UNKNOWNS:
        longest = MAX_UNKNOWNS // len(system.variables)
        raise MapError(f"cycles can be followed up to period {longest}, not {max_period}")
    name, low, high = _checked_range(system, vary, parameters or {})
    region = None if domain is None else exact_domain(system, domain)
    values = exact_parameters(system, {**(parameters or {}), name: low})
    seeder = Seeder(system, values, name, region, max_period, seed)
    interval = float(low), float(high)
    box = region and tuple((float(first), float(last)) for first, last in region)
    moduli = np.array([system.moduli.get(each, np.inf) for each in system.state_names])
    events = EventList(interval, None if box is None else np.array(box), moduli)
    budget = Budget(effort * STEPS_PER_EFFORT, progress)
    run = _Run(seeder, events, Follower(events, max_period), interval, budget)
    with ctx.workprec(BITS), np.errstate(all="ignore"):
        unstable_period, notes = run.search(low, high, effort)
    return BifurcationSearch(
        bifurcations=events.in_order(),
        parameter=name,
        interval=interval,
        parameters={key: float(value) for key, value in values.items() if key != name},
        domain=box,
        max_period=max_period,
        unstable_period=unstable_period,
        notes=tuple(notes),
    )


def _checked_range(
    system: Map, vary: Mapping[str, tuple[Any, Any]], fixed: Mapping[str, Any]
) -> tuple[str, sympy.Expr, sympy.Expr]:
    try:
        ((name, (first, last)),) = vary.items()
    except (AttributeError, TypeError, ValueError):
        raise MapError('vary one parameter over one range, as in {"r": (2.8, 3.5)}') from None
    if name in fixed:
        raise MapError(f'parameter "{name}" is both set and varied')
    low, high = sorted(
        exact_parameters(system, {**fixed, name: end})[name] for end in (first, last)
    )
    if float(high) - float(low) < 1e-11 * max(abs(float(low)), 1e-3):
        raise MapError(f'the range of "{name}" is too short: {float(low)!r} to {float(high)!r}')
    return name, low, high


class _Run:
    def __init__(
        self,
        seeder: Seeder,
        events: EventList,
        follower: Follower,
        interval: tuple[float, float],
        budget: Budget,
    ) -> None:
        self._seeder, self._events, self._follower = seeder, events, follower
        self._interval, self._budget = interval, budget
        self._sampled: set[tuple[float, float]] = set()

    def search(self, low: sympy.Expr, high: sympy.Expr, effort: float) -> tuple[int, list[str]]:
        """Attractors first, since they matter most. Return the unstable period and the notes."""
        unstable_period, notes = 0, []
        try:
            count = int(np.clip(_GRID * effort, 2, 1e6))
            grid = np.interp((np.arange(count) + _IN_GAPS[2]) / count, (0, 1), self._interval)
            self._follow(self._seeder.attractors_on_grid(grid.tolist()))
            self._sample_gaps()
            values = [low + share * (high - low) for share in _FOR_ALL_CYCLES]
            unstable_period = self._follow_all_cycles(values, effort)
            self._sample_gaps()
        except OutOfWork:
            notes.append("The limit on work was reached; more effort may find more.")
        return unstable_period, notes + self._losses()

    def _follow(self, seeds: Iterable[Seed]) -> None:
        span = self._interval[1] - self._interval[0]
        for word, guess in seeds:
            equations = CycleEquations(self._seeder.family, word, span, self._budget)
            self._follower.follow(equations, guess)

    def _sample_gaps(self) -> None:
        """Look for attractors between neighbouring events, however close, until none is new."""
        while True:
            values = [each.value for each in self._events.in_order() if each.attractor]
            gaps = sorted(set(pairwise(sorted({*values, *self._interval}))) - self._sampled)
            if not gaps:
                return
            self._sampled.update(gaps)
            samples = [each for low, high in gaps for each in low + _IN_GAPS * (high - low)]
            self._budget.spend(20 * len(samples))
            self._follow(self._seeder.attractors(samples))

    def _follow_all_cycles(self, values: list[sympy.Expr], effort: float) -> int:
        steps = _SHARE_OF_WORK * self._budget.total
        found = [self._seeder.all_cycles(each, steps, _ENOUGH_CYCLES * effort) for each in values]
        seeds = [seed for seeds, _ in found for seed in seeds]
        self._follow(sorted(seeds, key=lambda seed: len(seed[0])))
        return min(reached for _, reached in found)

    def _losses(self) -> list[str]:
        lost = sorted({(period, f"{value:.9g}") for period, value in self._follower.lost})
        notes = [f"A cycle of period {p} could not be followed past {value}." for p, value in lost]
        if len(notes) > _LOSSES_SHOWN:
            notes[_LOSSES_SHOWN:] = [f"Nor could {len(notes) - _LOSSES_SHOWN} more."]
        return notes
