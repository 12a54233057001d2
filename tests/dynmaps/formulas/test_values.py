import math
from fractions import Fraction

import numpy as np
import pytest
import sympy

from dynmaps import MapError, parse_formula
from dynmaps.formulas.values import exact, exact_number, substitute

a, x = sympy.symbols("a x", real=True)


@pytest.mark.parametrize(
    "value", [3.2, np.array(3.2), "3.2", "16/5", Fraction(16, 5), sympy.Float(3.2)]
)
def test_a_float_means_its_decimal(value):
    assert exact_number(value, "r") == sympy.Rational(16, 5)


def test_floats_within_an_expression_become_exact_too():
    assert exact(0.1 * a + sympy.sqrt(2), "r") == a / 10 + sympy.sqrt(2)


@pytest.mark.parametrize("value", [math.nan, 10**400, True, None, [1], 1j, "a", sympy.oo, sympy.I])
def test_what_is_no_real_number_is_refused_by_name(value):
    with pytest.raises(MapError, match=r"^r must be a"):
        exact_number(value, "r")


def test_a_discarded_branch_needs_no_value():
    assert substitute(parse_formula("x/a if a != 0 else x"), {a: sympy.S.Zero}) == x


@pytest.mark.parametrize(
    ("formula", "value", "cause"),
    [("x/a", 0, "no finite value"), ("x % a", 0, "no real"), ("exp(a*log(9))", 9**9, "digits")],
)
def test_values_are_held_to_the_limits_of_formulas(formula, value, cause):
    with pytest.raises(MapError, match=cause):
        substitute(parse_formula(formula), {a: sympy.Integer(value)})
