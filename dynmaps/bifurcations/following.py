"""Following cycles from seeds, and on to the cycles that they are connected with."""

from collections import deque

import numpy as np

from dynmaps.bifurcations import borders
from dynmaps.bifurcations.equations import CycleEquations, Solution
from dynmaps.bifurcations.events import EventList, is_collapsed
from dynmaps.bifurcations.known_curves import Chord, KnownCurves, lies_on
from dynmaps.bifurcations.naming import branching_off, smooth_events
from dynmaps.bifurcations.results import Kind
from dynmaps.bifurcations.stepping import Bracket, steps_along
from dynmaps.cycles.enclosure import repeats

_MOST_STEPS = 2_000
_STEPS_BEFORE_CLOSING = 8


class Follower:
    """Follows each curve once, both ways, until it leaves its pieces or the region of `events`."""

    def __init__(self, events: EventList, max_period: int) -> None:
        self._events, self._max_period = events, max_period
        self._known = KnownCurves()
        self._waiting: deque[tuple[CycleEquations, Solution]] = deque()
        self.lost: list[tuple[int, float]] = []

    def follow(self, equations: CycleEquations, guess: np.ndarray) -> None:
        """Follow the cycle near a position, unless it is known."""
        self._wait_for(equations, guess)
        while self._waiting:
            equations, start = self._waiting.popleft()
            if self._is_new(equations, start) and not self._walk(equations, start):
                self._walk(equations, start._replace(tangent=-start.tangent))

    def _wait_for(self, equations: CycleEquations, guess: np.ndarray) -> None:
        if solution := equations.solve_at_value(guess):
            self._waiting.append((equations, solution))

    def _is_new(self, equations: CycleEquations, start: Solution) -> bool:
        return (
            bool((start.margins > -100 * borders.ON_BORDER).all())
            and not is_collapsed(equations, start.position, 1e-11)
            and not self._known.holds(equations, start)
        )

    def _walk(self, equations: CycleEquations, start: Solution) -> bool:
        """Go one way to the end of the curve; return whether it came back to its start."""
        here = start
        for count, there in zip(range(_MOST_STEPS), steps_along(equations, start), strict=False):
            chord = Chord(equations, here.position, there.position)
            self._known.add(chord)
            if not self._step(equations, here, there):
                return False
            if count > _STEPS_BEFORE_CLOSING and lies_on(equations, start.position, [chord]):
                return True
            here = there
        # Steps get stuck where the slope is infinite: on a border, or at a cusp within a piece.
        if here.margins.min(initial=np.inf) < 1e-9 or borders.cusp_blur(equations, here.position):
            self._events.add(Kind.BORDER_COLLISION, equations, here.position, here.is_stable)
        elif not self._events.is_near_end(here.value):
            self.lost.append((len(equations.word), here.value))
        return False

    def _step(self, equations: CycleEquations, here: Solution, there: Solution) -> bool:
        """Record what happens within a step; return whether the curve goes on."""
        if self._merges_with_half(equations, here, there):
            return False
        collision = borders.collision(equations, here, there)
        end = there if collision is None else collision.before
        for kind, found in smooth_events(equations, here, end):
            self._record(equations, kind, found)
        if collision is not None:
            self._cross(equations, collision, here, there)
        return collision is None and self._events.admits(equations, there.position)

    def _merges_with_half(self, equations: CycleEquations, here: Solution, there: Solution) -> bool:
        """Whether a doubled cycle shrinks to its parent, which is left to report the flip."""
        half = len(equations.word) / 2
        if half not in repeats(equations.word):
            return False
        laps = [each.position[:-1].reshape(2, -1) for each in (here, there)]
        if np.diff(laps[0], axis=0).ravel() @ np.diff(laps[1], axis=0).ravel() > 0:
            return False
        parent = equations.with_word(equations.word[: int(half)])
        self._wait_for(parent, np.append(laps[0].mean(axis=0), here.value))
        return True

    def _record(self, equations: CycleEquations, kind: Kind, found: Bracket) -> None:
        is_stable = any(abs(each.multipliers[0]) < 1 for each in (found.before, found.after))
        is_new = self._events.add(kind, equations, found.position, is_stable)
        doubles = kind is Kind.FLIP and 2 * len(equations.word) <= self._max_period
        if is_new and (doubles or kind is Kind.PITCHFORK):
            self._waiting += branching_off(equations, kind, found)

    def _cross(
        self, equations: CycleEquations, found: Bracket, here: Solution, there: Solution
    ) -> None:
        beyond = borders.across(equations, found.position, there.position - here.position)
        if beyond is not None and self._events.admits(equations, found.position):
            self._waiting.append(beyond)
        if beyond is None or not borders.is_seamless(found.before, beyond[1]):
            self._events.add(Kind.BORDER_COLLISION, equations, found.position, here.is_stable)
