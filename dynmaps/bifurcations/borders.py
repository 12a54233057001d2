"""Where a cycle meets a border between pieces, and what becomes of it on the other side."""

import numpy as np
from flint import arb

from dynmaps.bifurcations.equations import CycleEquations, Solution
from dynmaps.bifurcations.stepping import Bracket, locate

# A cycle may lie on a border for all values of the parameter, up to rounding.
ON_BORDER = 1e-12

_OVERSHOOT = 1e-9
_SAME_POINT = 1e-6
_NEAR_CUSP = 1e-12


def collision(equations: CycleEquations, here: Solution, there: Solution) -> Bracket | None:
    """The first border that is crossed between two solutions."""
    crossed = there.margins < -ON_BORDER
    if not crossed.any():
        return None
    if here.margins[crossed].min() <= 0:
        return Bracket(here, there, here.position)
    return locate(equations, here, there, lambda each: each.margins[crossed].min())


def across(
    equations: CycleEquations, position: np.ndarray, heading: np.ndarray
) -> tuple[CycleEquations, Solution] | None:
    """The same cycle on the neighbouring pieces, if the map is continuous at the border.

    A single point may jump and the next be where it was, as when it passes from 1 to 0 on a circle.
    """
    beyond = position + _OVERSHOOT * heading / np.abs(heading / (1 + np.abs(position))).max()
    if not np.isfinite(beyond).all():
        return None
    system = equations.family.varied(arb(beyond[-1]))
    points, word = equations.points(beyond), list(equations.word)
    jumped = np.zeros(len(word), dtype=bool)
    for lap in range(2):
        for index, old in enumerate(equations.word):
            point, following = list(map(arb, points[index])), (index + 1) % len(word)
            branch = system.branch_at(old.source, point)
            if branch is None or branch.target != old.target:
                return None
            word[index], image = branch, np.array(system.value(branch, point), dtype=float)
            if not np.allclose(image, points[following], rtol=_SAME_POINT, atol=_SAME_POINT):
                if lap or not np.isfinite(image).all() or (len(word) > 1 and jumped[index]):
                    return None
                points[following], jumped[following] = image, True
    if tuple(word) == equations.word and not jumped.any():
        return None
    other = equations.with_word(tuple(word))
    solution = other.solve_at_value(np.append(points, position[-1]))
    return None if solution is None else (other, solution)


def cusp_blur(equations: CycleEquations, position: np.ndarray) -> float:
    """At a cusp such as that of |u|^0.7, how far rounding a point moves the next; elsewhere 0."""
    system, blurs = equations.family.varied(arb(position[-1])), [0.0]
    for branch, point in zip(equations.word, equations.points(position), strict=True):
        box = [arb(each, _NEAR_CUSP * (1 + abs(each))) for each in point]
        if not all(slope.is_finite() for slope in system.jacobian(branch, box)):
            blurs += [float(each.rad()) for each in system.value(branch, box) if each.is_finite()]
    return max(blurs)


def is_seamless(before: Solution, after: Solution) -> bool:
    """Whether the derivatives agree on both sides, so that the border is one in name only."""
    return np.allclose(before.slopes, after.slopes, rtol=1e-6, atol=1e-6)
