"""Which smooth bifurcations lie within one step along a curve, and the cycles that branch off."""

from collections.abc import Iterator
from operator import attrgetter

import numpy as np
from flint import arb

from dynmaps.bifurcations.equations import CycleEquations, Solution, Tests
from dynmaps.bifurcations.results import Kind
from dynmaps.bifurcations.stepping import Bracket, locate
from dynmaps.cycles.enclosure import identity, monodromy, orbit

_NOISE = 1e-12
_JUMP = 0.05  # of a test across a bracket: the cycle has met a corner, as that of |u|^γ at γ = 1
_PROBE = 1e-6
_OFFSETS = (1e-3, 1e-5, 1e-7)


def smooth_events(
    equations: CycleEquations, here: Solution, there: Solution
) -> Iterator[tuple[Kind, Bracket]]:
    """Locate and name whatever happens to the multipliers between two solutions."""
    turns_back = _crosses(here.tangent[-1], there.tangent[-1], noise=0)
    for name, before, after in zip(Tests._fields, here.tests, there.tests, strict=True):
        if not _crosses(before, after):
            continue
        test = attrgetter(f"tests.{name}")
        found = locate(equations, here, there, test)
        if abs(test(found.before) - test(found.after)) > _JUMP:
            yield Kind.BORDER_COLLISION, found
        elif name == "one":
            yield Kind.FOLD if turns_back else _crossing_kind(equations, found), found
        elif name == "minus_one":
            yield Kind.FLIP, found
        # Two real multipliers with product 1 make a saddle at which nothing happens.
        elif any(abs(m.imag) > 1e-7 and abs(abs(m) - 1) < 1e-6 for m in found.before.multipliers):
            yield Kind.NEIMARK_SACKER, found
    if turns_back and not _crosses(here.tests.one, there.tests.one):
        # If the multiplier only touches 1, this is the curve that branches off at a pitchfork.
        found = locate(equations, here, there, lambda each: each.tangent[-1])
        if abs(found.before.tests.one) < 1e-6 and abs(here.tests.one) > _NOISE:
            yield Kind.PITCHFORK, found


def _crosses(before: float, after: float, noise: float = _NOISE) -> bool:
    return (before > 0) != (after > 0) and abs(before - after) > noise


def _crossing_kind(equations: CycleEquations, found: Bracket) -> Kind:
    """Where two curves cross: the normal form's quadratic term decides, if it has any term.

    That term is the slope of det(1 - M) along the critical direction.
    """
    system = equations.family.varied(arb(found.position[-1]))
    start = equations.points(found.position)[0]
    offset = _PROBE * (1 + np.abs(start).max()) * _critical_vectors(found.before, 1, laps=1)[0]
    matrices = []
    for side in (-1, 0, 1):
        points = orbit(system, equations.word[:-1], list(map(arb, start + side * offset)))
        matrices.append(identity(system.dimension) - monodromy(system, equations.word, points))
    if all(abs(each) < 1e-30 for each in (matrices[2] - matrices[1]).entries()):
        return Kind.DEGENERATE
    below, at, above = (matrix.det() for matrix in matrices)
    is_odd = abs(above - below) > abs(above + below - 2 * at)
    return Kind.TRANSCRITICAL if is_odd else Kind.PITCHFORK


def _critical_vectors(solution: Solution, multiplier: float, laps: int) -> np.ndarray:
    """The eigenvector of a multiplier at each point of some laps; the largest entry is ±1."""
    jacobians = solution.slopes[:, :, :-1]
    product = np.eye(jacobians.shape[1])
    for jacobian in jacobians:
        product = jacobian @ product
    values, columns = np.linalg.eig(product)
    vectors = [columns[:, np.abs(values - multiplier).argmin()].real]
    for jacobian in np.tile(jacobians, (laps, 1, 1))[:-1]:
        vectors.append(jacobian @ vectors[-1])
    return np.array(vectors) / np.abs(vectors).max()


def branching_off(
    equations: CycleEquations, kind: Kind, found: Bracket
) -> Iterator[tuple[CycleEquations, Solution]]:
    """A solution on the curve that leaves a flip or a pitchfork along the critical direction."""
    laps, multiplier = (2, -1) if kind is Kind.FLIP else (1, 1)
    other = equations.with_word(equations.word * laps)
    direction = np.append(_critical_vectors(found.before, multiplier, laps), 0)
    centre = np.append(np.tile(found.position[:-1], laps), found.position[-1])
    for offset in _OFFSETS:
        step = offset * (1 + np.abs(centre[:-1]).max())
        solution = other.solve(centre + step * direction, direction)
        if solution and abs(solution.tests.one) < 0.2 and (solution.margins >= 0).all():
            yield other, solution
            return
