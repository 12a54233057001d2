"""Split a formula into its smooth pieces, and find the borders between them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import sympy

from dynmaps.errors import MapError

MAX_PIECES = 64

SWITCHES = (sympy.Piecewise, sympy.Abs, sympy.sign, sympy.Min, sympy.Max, sympy.floor, sympy.Mod)


@dataclass(frozen=True)
class Piece:
    """Smooth expressions, and where the map equals them.

    Attributes
    ----------
    conditions
        All of them hold on the piece. They are not always satisfiable.
    integers
        A symbol for the value of each ``floor`` and the quotient of each ``%``. The piece then
        stands for a family, with a member for each value.
    """

    conditions: tuple[sympy.Basic, ...]
    expressions: tuple[sympy.Expr, ...]
    integers: tuple[sympy.Symbol, ...] = ()

    def jacobian(self, variables: Sequence[sympy.Symbol]) -> sympy.Matrix:
        """Return the derivatives of the expressions (rows) by the variables (columns)."""
        return sympy.Matrix(self.expressions).jacobian(variables)


def split_into_pieces(expressions: Sequence[sympy.Expr]) -> list[Piece]:
    """Resolve every conditional, absolute value, sign, minimum, maximum, floor and remainder."""
    pieces = list(islice(_split(Piece((), tuple(expressions))), MAX_PIECES + 1))
    if len(pieces) > MAX_PIECES:
        raise MapError(f"the formula has more than {MAX_PIECES} pieces")
    return pieces


def borders_of(pieces: Sequence[Piece], variables: Sequence[sympy.Symbol]) -> list[sympy.Expr]:
    """Return expressions that are zero where one piece meets another."""
    borders: list[sympy.Expr] = []
    for piece in pieces:
        for relation in sympy.ordered(sympy.Tuple(*piece.conditions).atoms(sympy.Rel)):
            border = relation.lhs - relation.rhs
            # The upper end of one member of a family is the lower end of the next.
            same = [border, *(border.subs(n, n + k) for n in piece.integers for k in (-1, 1))]
            if border.has(*variables) and not any(b in same or -b in same for b in borders):
                borders.append(border)
    return borders


def _split(piece: Piece) -> Iterator[Piece]:
    whole = sympy.Tuple(*piece.expressions)
    switch = _first_switch(whole)
    if switch is None:
        yield piece
        return
    taken = {symbol.name for symbol in sympy.Tuple(whole, *piece.conditions).free_symbols}
    name = next(name for k in count() if (name := f"n{k or ''}") not in taken)
    integer = sympy.Symbol(name, integer=True)
    integers = (integer,) if isinstance(switch, sympy.floor | sympy.Mod) else ()
    for value, condition in _branches(switch, integer):
        conditions = _joined(piece.conditions, condition)
        if conditions is not None:
            expressions = tuple(whole.xreplace({switch: value}))
            yield from _split(Piece(conditions, expressions, piece.integers + integers))


def _first_switch(node: sympy.Basic) -> sympy.Basic | None:
    """Find a switch that is decided by smooth expressions, the outermost conditional first."""
    is_choice = isinstance(node, sympy.Piecewise)
    for operand in [test for _, test in node.args] if is_choice else node.args:
        if (inner := _first_switch(operand)) is not None:
            return inner
    return node if isinstance(node, SWITCHES) else None


def _branches(switch: sympy.Basic, integer: sympy.Symbol) -> list[tuple[sympy.Expr, sympy.Basic]]:
    first, *others = switch.args
    if isinstance(switch, sympy.Piecewise):
        tests = [test for _, test in switch.args]
        return [
            (value, sympy.And(test, *(sympy.to_nnf(~earlier) for earlier in tests[:index])))
            for index, (value, test) in enumerate(switch.args)
        ]
    if isinstance(switch, sympy.Abs):
        return [(-first, first < 0), (first, first >= 0)]
    if isinstance(switch, sympy.sign):
        one = sympy.S.One
        return [(-one, first < 0), (sympy.S.Zero, sympy.Eq(first, 0)), (one, first > 0)]
    if isinstance(switch, sympy.Min | sympy.Max):
        wins = first <= others[0] if isinstance(switch, sympy.Min) else first >= others[0]
        without_second = switch.func(first, *others[1:], evaluate=False)
        return [(without_second, wins), (switch.func(*others, evaluate=False), ~wins)]
    ratio = first / others[0] if others else first
    value = first - integer * others[0] if others else integer
    return [(value, sympy.And(ratio >= integer, ratio < integer + 1))]


def _joined(
    conditions: tuple[sympy.Basic, ...], new: sympy.Basic
) -> tuple[sympy.Basic, ...] | None:
    """Add a condition, or return None if it plainly cannot hold with the others."""
    parts = [part for part in sympy.ordered(sympy.And.make_args(new)) if part is not sympy.true]
    joined = tuple(dict.fromkeys([*conditions, *parts]))
    if sympy.And(*joined) is sympy.false:
        return None
    for symbol in new.free_symbols:
        bounds = [part for part in joined if _bounds(part, symbol)]
        if len(bounds) > 1 and sympy.Intersection(*(b.as_set() for b in bounds)).is_empty:
            return None
    return joined


def _bounds(condition: sympy.Basic, symbol: sympy.Symbol) -> bool:
    """Whether a condition is linear in one symbol and has no other."""
    if not condition.is_Relational or condition.free_symbols != {symbol}:
        return False
    return bool((condition.lhs - condition.rhs).diff(symbol).is_Rational)
