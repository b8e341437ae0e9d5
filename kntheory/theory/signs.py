"""The sign of an expression, where that is certain."""

import sympy

from kntheory.common.types import Substitution
from kntheory.errors import ConvergenceError
from kntheory.theory.sums import evaluated
from kntheory.theory.tails import outermost
from kntheory.typesetting.arranging import room

_LONGEST = 400


def is_negative(expr: sympy.Expr, values: Substitution | None = None) -> bool:
    """True only if an expression of the forms is below 0, whatever has none of the ``values``."""
    expr = expr.xreplace({tail: sympy.Dummy(positive=True) for tail in outermost([expr])})
    expr = expr.xreplace({x: at for x, at in (values or {}).items() if at.is_Rational})
    if room(expr) > _LONGEST:
        return False
    odds = {x: 1 / (1 + sympy.Dummy(positive=True)) for x in expr.free_symbols if not x.is_Dummy}
    return bool(sympy.factor_terms(sympy.together(expr.xreplace(odds))).is_negative)


def sign_of(expr: sympy.Expr, x: sympy.Symbol, at: sympy.Expr) -> int | None:
    """The sign at one value of the only symbol; None if it could not be worked out."""
    try:
        value = evaluated(expr.xreplace({x: at}), 15, 30)
    except ConvergenceError:
        return None
    if not value.is_Number or value is sympy.nan:
        return None
    return int(sympy.sign(value)) if value.is_comparable else 0  # no digit is left of a 0
