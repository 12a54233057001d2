import math

import pytest
import sympy
from flint import arb

from dynmaps import FormulaMap

POINTS = [sympy.Rational(each, 2) for each in range(-4, 5)]


def python_has_value(formula, **values):
    try:
        return not isinstance(eval(formula, {**vars(math), **values}), complex)
    except (ValueError, ZeroDivisionError):
        return False


@pytest.mark.parametrize("n", [-2, -0.5, 0, 0.5, 2])
@pytest.mark.parametrize(
    "formula",
    [
        "n + sqrt(x)**2",
        "n + exp(log(x))",
        "n + x/x + 0*(1 % (x - 1))",
        "n + (x > 0)*sqrt(x)",
        "x**n",
        "x + sqrt(n)**2/n**2",
        "n + (x**-0.5)**2",
        "n + 1/(1/(x + 1))",
        "log(x) if x > 0 else 1/(x + 1) if x < 0 else sqrt(n)",
        "(1/x if 1/(x + 1) > 0 else n) if x != -1 else 0",
        "n if x > 0 and log(x) < 1 or 1/(x + 2) > 1 else 0",
        "n if -1 < x < 1/(x + 1) else 0",
        "n + sqrt(x if x > -1 else 1) + sqrt(max(x, 0))",
    ],
)
def test_a_formula_has_a_value_where_python_gives_it_one(formula, n):
    pieces = FormulaMap(formula).ball_form({"n": sympy.Rational(n)}, None)
    for x in POINTS:
        found = pieces.has_value([arb(float(x), 1e-12)], (x,))
        assert found is python_has_value(formula, x=float(x), n=float(n)), x


def test_a_ball_alone_cannot_exclude_a_gap():
    pieces = FormulaMap("x**3/x + 0*tan(x)").ball_form({}, None)
    boxes = arb(0, 0.1), arb(1, 0.1), arb.pi() / 2
    assert [pieces.has_value([box]) for box in boxes] == [None, True, None]
    assert pieces.has_value([arb.pi() / 2], (sympy.pi / 2,)) is False
