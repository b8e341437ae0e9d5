"""Working a sum out term by term in exact arithmetic: at rational values, or as a polynomial."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from kntheory import symbols
from kntheory.symbols import G0, G1, AbstractFunction, m, q

_MOST_TERMS = 50_000
_WHOLE_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sympy.binomial: lambda top, j: Fraction(_falling(top, j), math.factorial(j)) if j >= 0 else 0,
    sympy.factorial: math.factorial,
    sympy.FallingFactorial: lambda top, j: _falling(top, j),
    sympy.Max: max,
    sympy.Min: min,
    sympy.KroneckerDelta: lambda i, j: int(i == j),
}


class NotRational(Exception):
    """The expression cannot be worked out exactly, or it grows too large."""


class Quotient:
    """A polynomial over a product of polynomials. Nothing is cancelled, so that sums stay quick."""

    def __init__(self, top: Any, bottom: Counter[Any] | None = None) -> None:
        if len(top) > _MOST_TERMS:
            raise NotRational
        self.top, self.bottom = top, bottom or Counter()

    def _like(self, other: Any) -> "Quotient":
        if isinstance(other, Quotient):
            return other
        ring = self.top.ring
        return Quotient(ring(ring.domain(other.numerator, other.denominator)))

    def __add__(self, other: Any) -> "Quotient":
        other = self._like(other)
        bottom = self.bottom | other.bottom
        first, second = (x.top * math.prod((bottom - x.bottom).elements()) for x in (self, other))
        return Quotient(first + second, bottom)

    def __mul__(self, other: Any) -> "Quotient":
        other = self._like(other)
        if len(self.top) * len(other.top) > 20 * _MOST_TERMS:
            raise NotRational
        return Quotient(self.top * other.top, self.bottom + other.bottom)

    def __pow__(self, exponent: int) -> Any:
        if exponent >= 0:
            return math.prod([self] * exponent)
        if not self.top:
            raise ZeroDivisionError
        return (
            Quotient(self.top.ring.one * math.prod(self.bottom.elements()), Counter([self.top]))
            ** -exponent
        )

    def __bool__(self) -> bool:
        return bool(self.top)

    __radd__, __rmul__ = __add__, __mul__


@dataclass(frozen=True)
class World:
    """A value for each symbol, two finite distributions, and a value for calls like theta(3)."""

    values: Mapping[sympy.Symbol, Any]
    degree: Mapping[int, Any]
    cardinality: Mapping[int, Any]
    profile: Callable[[str, int], Any]

    def __call__(self, expr: sympy.Expr) -> Any:
        """The exact value. A product is 0 as soon as a factor is, even if another has a pole."""
        means = {
            mean: sum(size * mass for size, mass in masses.items())
            for mean, masses in ((symbols.mean_q, self.degree), (symbols.mean_m, self.cardinality))
        }
        return self._value(expr, means | dict(self.values), {})

    def _value(self, expr: sympy.Expr, bound: dict[Any, Any], powers: dict[Any, Any]) -> Any:
        def value(part: sympy.Expr) -> Any:
            return self._value(part, bound, powers)

        if expr.is_Symbol:
            return bound[expr]
        if expr.is_Rational:
            return expr.p if expr.q == 1 else Fraction(expr.p, expr.q)
        if expr.is_Add:
            return sum(map(value, expr.args))
        if expr.is_Mul:
            product: Any = 1
            for factor in sorted(expr.args, key=lambda x: 2 * x.is_Pow + isinstance(x, sympy.Sum)):
                product = product * value(factor)
                if not product:
                    return 0
            return product
        if expr.is_Pow:
            base, exponent = value(expr.base), _whole(value(expr.exp))
            if not isinstance(base, Quotient):
                return Fraction(base) ** exponent
            key = base.top, frozenset(base.bottom.items()), exponent
            return powers[key] if key in powers else powers.setdefault(key, base**exponent)
        if isinstance(expr, sympy.Sum):
            return self._sum(expr.function, expr.limits, bound, powers)
        if isinstance(expr, AbstractFunction):
            return self._generated(expr, value(expr.args[0]), _whole(value(expr.order)), bound)
        if isinstance(expr, AppliedUndef):
            masses = {symbols.P: self.degree, symbols.Q: self.cardinality}.get(expr.func)
            size = _whole(value(expr.args[0]))
            return self.profile(expr.func.__name__, size) if masses is None else masses.get(size, 0)
        if isinstance(expr, sympy.Heaviside):
            x = _whole(value(expr.args[0]))
            return int(x > 0) if x else value(expr.args[1])
        if isinstance(expr, sympy.Piecewise):
            whole = {x: v for x, v in bound.items() if isinstance(v, int)}
            return value(next((part for part, holds in expr.args if holds.subs(whole)), sympy.nan))
        if expr.func in _WHOLE_FUNCTIONS:
            return _WHOLE_FUNCTIONS[expr.func](*(_whole(value(x)) for x in expr.args))
        raise NotRational

    def _sum(
        self, term: sympy.Expr, limits: Any, bound: dict[Any, Any], powers: dict[Any, Any]
    ) -> Any:
        """A sum whose upper limit is below its lower one is empty, as in the paper."""
        if not limits:
            return self._value(term, bound, powers)
        index, low, high = limits[-1]
        if high != sympy.oo:
            last = _whole(self._value(high, bound, powers))
        elif term.has(symbols.P, symbols.Q):
            last = max([*self.degree, *self.cardinality]) + 3  # room for a shifted argument
        else:
            raise NotRational
        first = _whole(self._value(low, bound, powers))
        return sum(
            self._sum(term, limits[:-1], bound | {index: i}, powers) for i in range(first, last + 1)
        )

    def _generated(self, call: AbstractFunction, x: Any, order: int, bound: dict[Any, Any]) -> Any:
        size = q if isinstance(call, G0 | G1) else m
        masses, mean = (
            (self.degree, symbols.mean_q) if size == q else (self.cardinality, symbols.mean_m)
        )
        taken, total, power = order + call.excess, 0, 1
        for j in range(taken, max(masses) + 1):
            total, power = total + masses.get(j, 0) * _falling(j, taken) * power, power * x
        return total * (bound[mean] + Fraction(0)) ** -call.excess


def _falling(top: int, count: int) -> int:
    return math.prod(range(top, top - count, -1))


def _whole(value: Any) -> int:
    if isinstance(value, Quotient) or value != int(value):
        raise NotRational
    return int(value)
