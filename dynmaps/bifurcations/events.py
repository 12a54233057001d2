"""The bifurcations found so far: each once, and only those within the range and the domain."""

from dataclasses import replace

import numpy as np
from flint import arb

from dynmaps.bifurcations.borders import cusp_blur
from dynmaps.bifurcations.equations import CycleEquations
from dynmaps.bifurcations.results import Bifurcation, Kind
from dynmaps.cycles.enclosure import repeats

_SAME_VALUE = 1e-10
_SAME_POINT = 1e-5
_BLURS_APART = 10  # two sightings of one event at a cusp may be this far apart
_EDGE = 1e-11
_COLLAPSED = 1e-9
_ROUNDING = 1e-15
_FAR = 1e8


class EventList:
    """Collects bifurcations.

    `box` has a row (low, high) per variable, or is None for no limit. `moduli` has the
    circumference for each entry of a state, or inf for one that lies on no circle.
    """

    def __init__(
        self, interval: tuple[float, float], box: np.ndarray | None, moduli: np.ndarray
    ) -> None:
        self._interval, self._moduli = interval, moduli
        self._box = np.array([[-_FAR, _FAR]]) if box is None else box
        self._events: dict[tuple[Kind, int], list[Bifurcation]] = {}

    def admits(self, equations: CycleEquations, position: np.ndarray) -> bool:
        """Whether a cycle is within the range and the domain."""
        return _is_between(position[-1], *self._interval) and _is_between(
            equations.points(position), *self._box.T
        )

    def is_near_end(self, value: float) -> bool:
        """Whether a value is practically at an end of the range, past which a map may not exist."""
        low, high = self._interval
        return min(value - low, high - value) < 1e-6 * (high - low)

    def add(
        self, kind: Kind, equations: CycleEquations, position: np.ndarray, is_stable: bool
    ) -> bool:
        """Enter an event; return whether it is new.

        A cycle that has shrunk to a shorter one has no event of its own: it is the shorter one's.
        """
        if not self.admits(equations, position) or is_collapsed(equations, position, _COLLAPSED):
            return False
        if _lacks_value(equations, position):
            return False
        value = float(np.clip(position[-1], *self._interval))
        points = _states(equations, position)
        event = Bifurcation(kind=kind.value, value=value, points=points, attractor=bool(is_stable))
        alike = self._events.setdefault((kind, event.period), [])
        blur = _BLURS_APART * cusp_blur(equations, position)
        for index, other in enumerate(alike):
            if _coincide(event, other, blur) and self._share_points(event, other, blur):
                alike[index] = replace(other, attractor=other.attractor or event.attractor)
                return False
        alike.append(event)
        return True

    def in_order(self) -> tuple[Bifurcation, ...]:
        """The events by value, then by period."""
        events = [each for alike in self._events.values() for each in alike]
        distinct = [each for each in events if not self._is_birth_at_flip(each)]
        return tuple(sorted(distinct, key=lambda each: (each.value, each.period, each.points)))

    def _share_points(self, one: Bifurcation, other: Bifurcation, blur: float) -> bool:
        """The end of a circle counts as its start, since cycles reach it from both sides."""
        points, tolerance = np.array([one.points, other.points]), _SAME_POINT + blur
        points -= np.where(np.abs(points - self._moduli) < tolerance, self._moduli, 0)
        first, second = np.sort(points, axis=1)
        return np.allclose(first, second, rtol=_SAME_POINT, atol=tolerance)

    def _is_birth_at_flip(self, event: Bifurcation) -> bool:
        """On a linear piece the doubled cycle is born full-grown, touching a border."""
        if event.kind != Kind.BORDER_COLLISION or event.period % 2:
            return False
        flips = self._events.get((Kind.FLIP, event.period // 2), [])
        return any(_coincide(event, flip) for flip in flips)


def is_collapsed(equations: CycleEquations, position: np.ndarray, tolerance: float) -> bool:
    """Whether the points are several laps of a shorter cycle."""
    points = equations.points(position)
    return any(
        np.allclose(points[lap:], points[:-lap], rtol=tolerance, atol=tolerance)
        for lap in repeats([branch.source for branch in equations.word])
    )


def _lacks_value(equations: CycleEquations, position: np.ndarray) -> bool:
    """Whether a point is clearly where the map has no value, and not just on the edge of that."""
    system = equations.family.varied(arb(position[-1]))
    boxes = ([arb(x, _EDGE * (1 + abs(x))) for x in point] for point in equations.points(position))
    return any(system.has_value(box) is False for box in boxes)


def _is_between(values: np.ndarray, low: np.ndarray | float, high: np.ndarray | float) -> bool:
    slack = _EDGE * (1 + np.abs(values))
    return bool(((low - slack <= values) & (values <= high + slack)).all())


def _states(equations: CycleEquations, position: np.ndarray) -> tuple[tuple[float, ...], ...]:
    points = equations.points(np.where(np.abs(position) < _ROUNDING, 0, position)).tolist()
    modes = [branch.source for branch in equations.word]
    first = min(range(len(points)), key=lambda index: (modes[index], points[index]))
    states = [(*point, *mode) for point, mode in zip(points, modes, strict=True)]
    return tuple(states[first:] + states[:first])


def _coincide(one: Bifurcation, other: Bifurcation, blur: float = 0.0) -> bool:
    return abs(one.value - other.value) < (_SAME_VALUE + blur) * (1 + abs(one.value))
