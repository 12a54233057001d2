"""The lines in which the derivation of a formula is written."""

from collections.abc import Sequence

import sympy

from dynmaps.derivation import Equation
from dynmaps.errors import MapError
from dynmaps.formulas.text import formula_text

Symbols = Sequence[sympy.Symbol]


def mapping(variables: Symbols, expressions: Sequence[sympy.Expr]) -> tuple[Equation, ...]:
    """A line ``x -> image`` for each variable."""
    return tuple(
        Equation(f"{x} -> {formula_text(image)}", rf"{sympy.latex(x)} \mapsto {sympy.latex(image)}")
        for x, image in zip(variables, expressions, strict=True)
    )


def equation(left: sympy.Expr, right: sympy.Expr) -> Equation:
    """``left = right``, followed by its decimal if that tells more."""
    return _with_value(sympy.sstr(left), sympy.latex(left), right)


def named(name: str, value: sympy.Expr) -> Equation:
    """As `equation`, with a word on the left."""
    return _with_value(name, rf"\text{{{name}}}", value)


def as_text(node: sympy.Basic) -> str:
    """Write in the grammar of formulas what it can hold, which SymPy's answers may go beyond."""
    try:
        return formula_text(node)
    except MapError:
        return sympy.sstr(node)


def where(conditions: Sequence[sympy.Basic], word: str = "where") -> list[Equation]:
    """One line with all the conditions, or none."""
    if not conditions:
        return []
    text = " and ".join(map(as_text, conditions))
    latex = r" \wedge ".join(rf"\left({sympy.latex(c)}\right)" for c in conditions)
    return [Equation(f"{word} {text}", rf"\text{{{word} }} {latex}")]


def _with_value(text: str, latex: str, value: sympy.Expr) -> Equation:
    if not value.has(sympy.CRootOf):
        text, latex = f"{text} = {sympy.sstr(value)}", f"{latex} = {sympy.latex(value)}"
    if value.is_number and not (value.is_Rational and value.q <= 10):
        decimal = value.evalf(12, chop=True)
        text, latex = f"{text} ~ {decimal}", rf"{latex} \approx {sympy.latex(decimal)}"
    return Equation(text, latex)
