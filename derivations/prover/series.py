"""Many Taylor coefficients of a formula at once, in balls."""

import math

import sympy
from flint import arb, arb_series, ctx

from derivations.prover.evaluation import World
from derivations.prover.values import NotRational, ball


def coefficients(formula: sympy.Expr, x: sympy.Symbol, count: int, world: World) -> list[arb]:
    """The first so many at x = 0, or none if the formula is not one of sums, powers and exp."""

    def series(part: sympy.Expr) -> arb_series:
        if not part.has(x):
            return arb_series([ball(world(part))])
        if part == x:
            return arb_series([0, 1])
        if part.is_Add or part.is_Mul:
            first, *others = map(series, part.args)
            return sum(others, first) if part.is_Add else math.prod(others, start=first)
        if part.is_Pow and part.exp.is_Integer:
            return _power(
                series(part.base) if part.exp > 0 else 1 / series(part.base), abs(part.exp.p)
            )
        if part.is_Pow:
            return (series(part.base).log() * series(part.exp)).exp()
        if isinstance(part, sympy.exp | sympy.log):
            return getattr(series(part.args[0]), part.func.__name__)()
        raise NotRational

    before, ctx.cap = ctx.cap, count  # shared like the precision, whose turn this is
    try:
        found = series(formula).coeffs()
    except (NotRational, ValueError, ZeroDivisionError):
        return []
    finally:
        ctx.cap = before
    return found + [arb(0)] * (count - len(found)) if all(c.is_finite() for c in found) else []


def _power(base: arb_series, exponent: int) -> arb_series:
    """By squaring. Arb's own power takes a logarithm, which x itself has none of."""
    if exponent == 1:
        return base
    half = _power(base * base, exponent // 2)
    return half * base if exponent % 2 else half
