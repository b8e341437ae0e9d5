"""The one formula that a profile or a threshold has at all large sizes, where that is proved."""

from typing import NamedTuple

import sympy

from kntheory.common.parameters import exact
from kntheory.model import Model, size_formulas
from kntheory.numeric.enclosures.ranges import ROUNDING, Stretch, stays_within
from kntheory.numeric.enclosures.remainders import MOST_SIZES
from kntheory.symbols import q


class Settled(NamedTuple):
    """A ``formula`` without cases, which holds from the size ``first`` on."""

    formula: sympy.Expr
    first: int


def settled(formula: sympy.Expr, size: sympy.Symbol) -> Settled | None:
    """The last case of a formula, if each condition compares polynomials in the size alone."""
    formula, first, cases = size_formulas.with_cases(formula), 0, {}
    for condition in formula.atoms(sympy.Rel):
        gap = (condition.lhs - condition.rhs).as_poly(size)
        if gap is None or gap.free_symbols - {size}:
            return None
        if gap.degree() > 1 and not (gap.domain.is_ZZ or gap.domain.is_QQ):
            return None
        roots = gap.real_roots() if gap.degree() > 1 else [-gap.TC() / gap.LC()] * gap.degree()
        if not all(root < MOST_SIZES for root in roots):
            return None
        first = max([first, *(int(root) + 1 for root in roots)])
        cases[condition] = condition.subs(size, MOST_SIZES)
    return Settled(formula.xreplace(cases), first)


def settled_attack(
    spared: sympy.Expr, model: Model, axis: sympy.Symbol, whole: Stretch
) -> Settled | None:
    """A degree from which an attack on hubs spares nobody, anywhere along an axis.

    If it spares none of one degree that has any nodes, it spares none of a higher one.
    """
    if not stays_within(exact(model.position["p_node"]), axis, whole, -1, 1 - 2 * ROUNDING):
        return None
    degree, size = model.degree, max(model.degree.support[0], 1)
    while size <= min(degree.support[1], MOST_SIZES):
        if degree.mass(size) == 0:
            size += 1
        elif stays_within(spared.xreplace({q: sympy.S(size)}), axis, whole, 0, 0, rounding=0):
            return Settled(sympy.S.Zero, size)
        else:
            size += 1 + size // 3
    return None
