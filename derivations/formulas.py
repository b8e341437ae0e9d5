"""`verify`: a verdict on the user's own formula."""

import itertools
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from derivations.comparing import LARGEST_THRESHOLD, Comparison, refutation, sample_value
from derivations.paper import PRINTED, pi_N
from derivations.quantities import against, library
from derivations.verdicts import Step, Verdict
from kntheory import parameters, symbols
from kntheory.distributions import Abstract, Distribution
from kntheory.errors import ParameterError
from kntheory.model import Model
from kntheory.symbols import A, B, R, S, U, U_tilde, V, V_hat, V_tilde, W, k, n
from kntheory.theory.equations import for_model
from kntheory.theory.forms import Structure, forms
from kntheory.theory.tails import opened

_QUANTITIES = {
    "W": W, "f": W, "V": V, "g": V, "U": U, "U_tilde": U_tilde, "V_hat": V_hat, "V_tilde": V_tilde,
    "A": A, "B": B, "S": S, "R": R,
}  # fmt: skip
_KNOWN = {
    x.name: x
    for x in (*_QUANTITIES.values(), *symbols.OF_AXIS.values(), k, n, pi_N)
    if x not in (S, R, symbols.p_A)
}
_ALIASES = {
    "U_tilde": U_tilde,
    "V_hat": V_hat,
    "V_tilde": V_tilde,
    "p_node": symbols.p_N,
    "p_edge": symbols.p_H,
}


def verify(
    expression: Any,
    quantity: str,
    rule: str = "first",
    *,
    degree: Distribution | None = None,
    cardinality: Distribution | None = None,
    **values: Any,
) -> Verdict:
    """Check a formula for one quantity of the theory.

    Write it in the symbols of `kntheory.symbols`, or in symbols with the same names: as sums over
    ``P(q)`` or ``Q(m)``, in ``G0`` … ``H1``, or in closed form for the distributions given. It is
    compared as a function of its arguments, so it should not rely on V = g(W).

    Args:
        expression: the claimed value, or an equation that has it on the right.
        quantity: one of W (or f), V (or g), U, U_tilde, V_hat, V_tilde, A, B, S and R.
        rule: the pruning rule.
        degree: a distribution, if the formula is a closed form for it.
        cardinality: the same.
        **values: whichever of k, n, theta, p_node and p_edge the formula assumes.

    >>> from kntheory.symbols import H0, W, p_H
    >>> verify(p_H * H0(W), "R", theta=1).counterexample["cardinality"]
    'fixed:1'
    >>> verify(p_H * (H0(W) - H0(0)), "R", theta=1, n=1).verdict
    'verified'
    """
    name = _QUANTITIES[parameters.choice(str(_public(quantity)), "quantity", _QUANTITIES)]
    for key in values:
        parameters.choice(key, "parameter", ("k", "n", "theta", "p_node", "p_edge"))
    model = (
        Model(degree or Abstract(), cardinality or Abstract(), rule=rule)
        .symbolic("theta", "p_node", "p_edge")
        .replace(**values)
    )
    given = {symbols.OF_AXIS.get(key, sympy.Symbol(key)): getattr(model, key) for key in values}
    if not model.is_uniform or any(
        parameters.exact(value).free_symbols for value in given.values()
    ):
        raise ParameterError("The values that a formula assumes must be numbers.")
    given = {x: parameters.exact(value) for x, value in given.items()}
    claimed = _in_our_symbols(expression, model)
    if degree is None and cardinality is None:
        return _general(claimed, name, Structure(rule), given)
    return _closed_form(claimed, name, model, given)


def _public(quantity: Any) -> Any:
    return (
        {x: name for name, x in _ALIASES.items()}.get(quantity, quantity)
        if isinstance(quantity, sympy.Symbol)
        else quantity
    )


def _in_our_symbols(expression: Any, model: Model) -> sympy.Expr:
    expression = expression.rhs if isinstance(expression, sympy.Eq) else expression
    if not isinstance(expression, sympy.Expr | int):
        raise ParameterError("verify takes a SymPy expression; text is not evaluated.")
    expr = parameters.exact(expression)
    known = _KNOWN | _ALIASES | {x.name: x for x in model.free_symbols}
    if strange := sorted(x.name for x in expr.free_symbols if x.name not in known):
        raise ParameterError(
            f"The formula has the unknown symbol {strange[0]}. Use {', '.join(known)}."
        )
    renamed = {
        x: known.get(x.name, sympy.Symbol(x.name))
        for x in expr.atoms(sympy.Symbol)
        if not x.is_Dummy
    }
    expr = expr.xreplace(renamed)
    functions = {
        f.__name__: f
        for f in (symbols.P, symbols.Q, symbols.G0, symbols.G1, symbols.H0, symbols.H1)
    }
    for call in expr.atoms(AppliedUndef):
        expr = expr.replace(
            call.func, functions[parameters.choice(call.func.__name__, "function", functions)]
        )
    return expr.replace(
        lambda x: isinstance(x, sympy.Derivative | sympy.Subs), lambda x: x.doit(deep=False)
    )


def _general(
    claimed: sympy.Expr, name: sympy.Symbol, structure: Structure, given: dict[Any, Any]
) -> Verdict:
    if name not in (W, U, U_tilde, S):  # the paper's own sums for W, U and Ũ go by their names
        printed = [PRINTED[i] for i in ((20,) if structure.rule == "hyperedge" else (1, 15, 16))]
        claimed = claimed.subs([(eq.rhs, eq.lhs) for eq in printed])
    comparison = against(claimed, name, structure, given=given)
    free = comparison.truth.free_symbols | comparison.claimed.free_symbols
    state = {V, W, U, U_tilde, V_hat, V_tilde}
    if free & state <= comparison.truth.free_symbols:
        return comparison.verdict()
    # The formula mixes variables that depend on one another, so write all of them in V.
    sides = (
        _down_to_V(side, name, structure) for side in (claimed, forms(structure).definitions[name])
    )
    claimed, truth = (opened(side, Abstract(), Abstract()) for side in sides)
    return Comparison(claimed, truth, None, given).verdict()


def _down_to_V(expr: sympy.Expr, name: sympy.Symbol, structure: Structure) -> sympy.Expr:
    expr = expr.subs(pi_N, A + B)
    if (name, structure.rule) == (S, "hyperedge"):  # this form of S itself uses V = V̂ + Ṽ
        expr = expr.subs(V_hat, V - V_tilde)
    return forms(structure).inlined(expr)


def _closed_form(
    claimed: sympy.Expr, name: sympy.Symbol, model: Model, given: dict[Any, Any]
) -> Verdict:
    """Compare for concrete distributions: at each k and n, by simplifying or by evaluating."""
    if claimed.has(symbols.P, symbols.Q, symbols.AbstractFunction):
        raise ParameterError(
            "A formula in P, Q or generating functions is general: give no distribution."
        )
    general = library(name, Structure(model.rule))
    free = [
        x for x in (k, n) if x not in given and x in general.free_symbols | claimed.free_symbols
    ]
    means = {
        symbol: parameters.exact(law.mean)
        for symbol, law in ((symbols.mean_q, model.degree), (symbols.mean_m, model.cardinality))
        if law != Abstract() and symbol not in model.free_symbols
    }
    undecided = False
    for chosen in sorted(
        itertools.product(range(1, LARGEST_THRESHOLD + 1), repeat=len(free)), key=sum
    ):
        at = dict(zip(free, chosen, strict=True))
        case = model.replace(**{x.name: value for x, value in at.items()})
        sides = _concrete(claimed.subs(means).subs(given | at), name, case, given)
        if differing := _differing(*sides):
            return refutation({str(x): value for x, value in at.items()} | differing)
        difference = (sides[0] - sides[1]).doit()
        undecided |= (
            sympy.expand(difference) != 0 and sympy.simplify(sympy.expand_func(difference)) != 0
        )
    if undecided:
        return Verdict(
            "undecided",
            "the values agree to 40 digits, but SymPy could not simplify the difference",
        )
    scope = (
        f"for {' and '.join(map(str, free))} to {LARGEST_THRESHOLD}" if free else "for this model"
    )
    step = Step(f"The difference simplifies to 0 {scope}, with all else symbolic.")
    return Verdict.of("verified" if free else "proved", f"simplification, {scope}", [step])


def _concrete(
    claimed: sympy.Expr, name: sympy.Symbol, model: Model, given: dict[Any, Any]
) -> list[sympy.Expr]:
    """The claim and the truth in as few variables as the claim allows."""
    structure = Structure.of(model)
    truth = forms(structure).definitions[name]
    comparison = against(claimed, name, structure, truth)
    sides = [comparison.claimed, comparison.truth]
    if (sides[0].free_symbols - sides[1].free_symbols) & {V, W, U, U_tilde, V_hat, V_tilde}:
        sides = [_down_to_V(side, name, structure) for side in (claimed, truth)]
    sides = [for_model(side, model).subs(given) for side in sides]
    if sides[1].has(symbols.AbstractFunction):
        raise ParameterError("This formula needs both distributions: give degree and cardinality.")
    return sides


def _differing(claimed: sympy.Expr, truth: sympy.Expr) -> dict[str, Any]:
    """A point at which the two differ beyond doubt, or nothing."""
    variables = sorted(claimed.free_symbols | truth.free_symbols, key=str)
    probabilities = {*_KNOWN.values()} - {symbols.mean_q, symbols.mean_m}
    for shrink in (1, 3):
        point = {
            x: sympy.Rational(sample_value(x)) / shrink + 3 * (x not in probabilities)
            for x in variables
        }
        left, right = (side.subs(point).doit().evalf(50) for side in (claimed, truth))
        if right.is_real and not (left.is_finite and abs(left - right) <= 1e-40 * (1 + abs(right))):
            return {str(x): str(value) for x, value in point.items()} | {
                "claimed": str(left.n(15)),
                "true": str(right.n(15)),
            }
    return {}
