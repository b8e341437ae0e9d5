"""A model's formulas in a shape that code can evaluate at V = 0 and V = 1 too.

On paper, 0/0 and 0 × ∞ are read as their limits. A program has to be told.
"""

import dataclasses

import sympy

from kntheory.common import limits
from kntheory.common.parameters import exact
from kntheory.errors import ParameterError
from kntheory.model import Model
from kntheory.model.distributions import Distribution, GeneratingFunction, PowerLaw
from kntheory.model.distributions.power_law import as_powers, is_unbounded
from kntheory.model.profiles import Profile
from kntheory.symbols import Y, Z, m, q
from kntheory.theory.equations import Equations, giant_names
from kntheory.theory.forms import GIANT_R, GIANT_S
from kntheory.theory.tails import Attached, Fewer, Tail
from kntheory.typesetting.code import ZeroUnless, is_rough

_MOST_TERMS = 100_000


class _PowerLaw(PowerLaw):
    """With Lerch's function in place of a polylogarithm over a power of x."""

    def _falling_sum(self, x: sympy.Expr, order: int) -> sympy.Expr:
        if x == 1:
            return super()._falling_sum(x, order)
        first, exponent = max(self.low, order), exact(self.exponent)
        sums = (ways * sympy.lerchphi(x, exponent - i, first) for i, ways in as_powers(order))
        return x ** (first - order) * sum(sums)


class _GeneratingFunction(GeneratingFunction):
    """With the limit written out where the expression is 0/0 at x = 1."""

    def derivative(self, x: sympy.Expr, order: int | sympy.Expr) -> sympy.Expr:
        value = super().derivative(x, order)
        if x.is_number or not self.expression.subs(self.variable, 1).has(sympy.nan, sympy.zoo):
            return value
        if not sympy.S(order).is_Integer:
            return value
        limit = super().derivative(sympy.S.One, order)
        return sympy.Piecewise((limit, sympy.Eq(x, 1, evaluate=False)), (value, True))


def regular(model: Model) -> Model:
    """The same model, whose generating functions have no removable singularity."""
    for threshold, law in zip(model.thresholds, (model.degree, model.cardinality), strict=True):
        is_long = isinstance(law, PowerLaw) and law.support[1] > limits.THRESHOLD
        if is_long and not (threshold.mixture or threshold.powers):
            raise ParameterError(
                f"Exported code would sum {threshold.given!r} term by term, and {law!r} has too "
                f"many. Export text or LaTeX, or keep the sizes to {limits.THRESHOLD:,} or less."
            )
    for profile in (x for x in vars(model).values() if isinstance(x, Profile)):
        law = getattr(model, profile.noun)
        is_long = isinstance(law, PowerLaw) and law.support[1] > _MOST_TERMS
        if is_long and is_rough(profile.expression, profile.size):
            raise ParameterError(
                f"{profile!r} jumps or oscillates without end, so exported code would sum it term "
                f"by term, and {law!r} has too many. Export text or LaTeX, or keep the sizes to "
                f"{_MOST_TERMS:,} or less."
            )
    return dataclasses.replace(
        model, degree=_regular(model.degree), cardinality=_regular(model.cardinality)
    )


def _regular(law: Distribution) -> Distribution:
    if isinstance(law, PowerLaw):
        return _PowerLaw(law.exponent, law.low, law.high)
    if isinstance(law, GeneratingFunction):
        return _GeneratingFunction(law.expression, law.variable)
    return law


class RegularEquations(Equations):
    """Equations in which V^s G^(s)(1 − V) is 0 at V = 0, even if that derivative is infinite."""

    def giant_functions(self) -> list[tuple[str, list[sympy.Expr], str]]:
        """The name, the values and a remark for each function of the giant component."""
        built = self._forms.giant
        unknowns = [x for x in (Y, Z) if x in built.definitions]
        apart = giant_names(self.model)
        names = " and ".join(str(apart.get(x, x)) for x in unknowns)

        def written(name: sympy.Symbol) -> sympy.Expr:
            return self._opened(built.inlined(built.definitions[name]).xreplace(apart))

        start = "Z = 1 - V" if self.model.pruning.attaches == "hyperedges" else "Z = V"
        start = "Y = V" if len(unknowns) == 1 else f"Y = V and {start}"
        return [
            ("reach", list(map(written, unknowns)), f"The next {names}. Iterate from {start}."),
            ("giant_S", [written(GIANT_S)], "The fraction of all nodes in the giant component."),
            ("giant_R", [written(GIANT_R)], "The fraction of all hyperedges in it."),
        ]

    def _opened(self, expr: sympy.Expr) -> sympy.Expr:
        laws = {q: self.model.degree, m: self.model.cardinality}

        def singular(part: sympy.Basic) -> bool:
            if not isinstance(part, Tail) or isinstance(part, Fewer):
                return False
            return is_unbounded(laws[part.size]) and bool(part.count.is_positive)

        def guarded(tail: Tail) -> sympy.Expr:
            return ZeroUnless(tail.sure if isinstance(tail, Attached) else tail.a, tail)

        return super()._opened(expr.replace(singular, guarded))
