"""The fixed points of one smooth piece of a formula, and their stability, by algebra."""

import mpmath
import sympy

from dynmaps.derivation import Equation, Step
from dynmaps.formulas.notation import Symbols, equation, named, where
from dynmaps.formulas.pieces import Piece, borders_of

_LONGEST_USEFUL_FORM = 200  # operations in a fixed point


def fixed_point_steps(piece: Piece, variables: Symbols, place: str) -> list[Step] | None:
    """Return a step for each fixed point on a piece, or None if they have no useful closed form."""
    gaps = [image - variable for image, variable in zip(piece.expressions, variables, strict=True)]
    if not any(gaps):
        return [Step(f"Fixed points{place}", "Every point is fixed, and neutral.")]
    algebraic = all(gap.is_rational_function(*variables) for gap in gaps)
    points = _solutions(gaps, variables, algebraic)
    if any(sympy.count_ops(list(point.values())) > _LONGEST_USEFUL_FORM for point in points):
        return None
    steps = [_point_step(piece, variables, point, place) for point in points]
    if found := [step for step in steps if step]:
        caveat = "The equation is not rational, so there may be others that SymPy does not list."
        return found if algebraic else [*found, Step(f"Other fixed points{place}", caveat)]
    return [Step(f"Fixed points{place}", "There are none.")] if algebraic else None


def _solutions(gaps: list[sympy.Expr], variables: Symbols, algebraic: bool) -> list[dict]:
    first, variable = gaps[0], variables[0]
    if algebraic and len(variables) == 1 and first.free_symbols == {variable}:
        polynomial = sympy.Poly(sympy.numer(sympy.cancel(first)), variable)
        if polynomial.domain in (sympy.ZZ, sympy.QQ):
            return [{variable: root} for root in dict.fromkeys(polynomial.real_roots())]
    points = sympy.solve(gaps, variables, dict=True)
    if algebraic and not points and sympy.groebner(_numerators(gaps), *variables) != [1]:
        raise NotImplementedError  # SymPy also answers with an empty list when it gives up
    return points


def _numerators(gaps: list[sympy.Expr]) -> list[sympy.Expr]:
    return [sympy.numer(sympy.cancel(gap)) for gap in gaps]


def _point_step(piece: Piece, variables: Symbols, point: dict, place: str) -> Step | None:
    """Describe one solution, unless it is complex or off its piece."""
    if any(value.is_number and not value.evalf(chop=True).is_real for value in point.values()):
        return None
    conditions = [sympy.simplify(condition.subs(point)) for condition in piece.conditions]
    if sympy.And(*conditions) is sympy.false:
        return None
    conditions = [condition for condition in conditions if condition is not sympy.true]
    shown = [*(equation(x, _tidy(value)) for x, value in point.items()), *where(conditions)]
    jacobian = piece.jacobian(variables).subs(point)
    stability: list[Equation] = []
    if any(_tidy(border.subs(point)) == 0 for border in borders_of([piece], variables)):
        note = "On a border, where this piece alone does not decide its stability."
    elif len(variables) == 1:
        note, stability = _stability_of_multiplier(_tidy(jacobian[0]), conditions)
    else:
        note, stability = _stability_of_matrix(jacobian)
    return Step(f"Fixed point{place}", note, (*shown, *stability))


def _tidy(value: sympy.Expr) -> sympy.Expr:
    return value if value.has(sympy.CRootOf) else sympy.simplify(value)


def _stability_of_matrix(jacobian: sympy.Matrix) -> tuple[str, list[Equation]]:
    if not jacobian.free_symbols:
        with mpmath.workdps(100):  # a double multiplier comes with half the digits
            multipliers, _ = mpmath.eig(mpmath.matrix(jacobian.evalf(100).tolist()))
            sizes = sorted((sympy.Float(abs(value), 100) for value in multipliers), reverse=True)
        text = ", ".join(f"{float(size):.10g}" for size in sizes)
        return _verdict(sizes[0]), [Equation(f"|multipliers| ~ {text}", rf"|\mu| \approx {text}")]
    if jacobian.shape != (2, 2):
        return "Stable where all eigenvalues of J lie inside the unit circle.", []
    shown = [named("trace", _tidy(jacobian.trace())), named("determinant", _tidy(jacobian.det()))]
    return "Stable where |trace| < 1 + determinant < 2.", shown


def _stability_of_multiplier(
    multiplier: sympy.Expr, conditions: list[sympy.Basic]
) -> tuple[str, list[Equation]]:
    shown = [named("multiplier", multiplier)]
    if multiplier.is_number:
        return _verdict(abs(multiplier).evalf(40)), shown
    demands = [multiplier**2 < 1, *conditions]
    symbol, *others = sympy.Tuple(*demands).free_symbols
    rational = all(d.is_Relational and (d.lhs - d.rhs).is_rational_function() for d in demands)
    if others or symbol.is_integer or not rational:
        return "Stable where |multiplier| < 1.", shown
    stable = sympy.Intersection(*(demand.as_set() for demand in demands))
    if stable.is_empty:
        return "Never stable.", shown
    return "", [*shown, *where([stable.as_relational(symbol)], "stable where")]


def _verdict(size: sympy.Expr) -> str:
    if not size.is_comparable:
        return "The slope is not finite here."
    if abs(size - 1) < 1e-30:
        return "Neutral: the linear terms do not decide its stability."
    return "Unstable." if size > 1 else "Stable." if size > 0 else "Superstable."
