"""The leading behaviour of V, S and R next to a transition."""

from dataclasses import dataclass
from typing import Any

import sympy

from kntheory import symbols
from kntheory.model import Model
from kntheory.results import Result
from kntheory.symbols import R, S, V, V_hat, V_tilde, W
from kntheory.theory.equations import for_model
from kntheory.theory.forms import Structure, forms
from kntheory.theory.printing import aligned
from kntheory.theory.tails import AtLeast, Exactly, outermost

EPSILON = sympy.Symbol("epsilon")


@dataclass(frozen=True)
class Leading(Result):
    """A quantity is close to ``critical + amplitude * epsilon**exponent``."""

    critical: sympy.Expr
    amplitude: sympy.Expr
    exponent: sympy.Expr

    def columns(self) -> dict[str, Any]:
        """One row."""
        return {name: [value] for name, value in vars(self).items()}


@dataclass(frozen=True)
class Expansion:
    """V, S and R at a distance ε > 0 from a transition, on the side of the larger core.

    The amplitudes hold the symbol of the axis and, at a jump, V: put in their values at the
    transition.
    """

    kind: str
    axis: str
    V: Leading
    S: Leading
    R: Leading
    model: Model

    @property
    def relations(self) -> list[sympy.Eq]:
        """The change of each quantity, to leading order."""
        return [
            sympy.Eq(
                sympy.Symbol(f"delta_{name}"),
                term.amplitude * EPSILON**term.exponent,
                evaluate=False,
            )
            for name in "VSR"
            for term in [getattr(self, name)]
        ]

    def to_dict(self) -> dict[str, Any]:
        """The expansion as text."""
        terms = {name: getattr(self, name).to_dict() for name in "VSR"}
        return {"kind": self.kind, "axis": self.axis, **terms, "model": self.model.to_dict()}

    def _repr_latex_(self) -> str:
        return f"$${aligned(self.relations)}$$"


def derivative(model: Model, quantity: sympy.Symbol, order: int, at: sympy.Expr = V) -> sympy.Expr:
    """A derivative by V of S or R along the fixed points, or of g(f(V)) if ``quantity`` is V."""
    built = forms(Structure.of(model))
    # Away from a fixed point V̂ + Ṽ is not V, and that gap would show in the derivatives of S.
    definition = built.definitions[quantity].xreplace({V_tilde: V - V_hat})
    expr = built.inlined(definition)
    for _ in range(order):
        expr = expr.diff(V)
    return at_zero(expr, model) if at == 0 else for_model(expr, model)


def at_zero(expr: sympy.Expr, model: Model) -> sympy.Expr:
    """An expression of the forms for the empty core, with like derivatives gathered."""
    expr = expr.subs({V: 0, W: 0})
    # With no support at all, at least none is exactly none.
    expr = expr.replace(lambda t: isinstance(t, AtLeast) and t.a == 0, lambda t: Exactly(*t.args))
    names = {tail: sympy.Dummy() for tail in sympy.ordered(outermost([expr]))}
    if names:
        gathered = sympy.Poly(expr.xreplace(names), *names.values()).terms()
        terms = (sympy.factor(c) * sympy.prod(map(pow, names, powers)) for powers, c in gathered)
        expr = sympy.Add(*terms)
    return for_model(expr, model)


def expand(model: Model, kind: str, axis: str) -> Expansion:
    """Expand φ(V) = V about a transition, in V and in the axis at once."""
    own = sympy.S(model.position.get(axis, 0))
    along = model if own.is_Symbol else model.symbolic(axis)
    x = own if own.is_Symbol else symbols.OF_AXIS[axis]
    at = V if kind == "hybrid" else sympy.S.Zero
    # φ − V ≈ drive ε + φ″ δ²/2 at a fold. At an onset, the same holds for (φ − V)/V.
    drive = derivative(along, V, 0 if kind == "hybrid" else 1, at).diff(x)
    if not (axis.startswith("p_") or (axis == "mean_degree" and model.is_uniform)):
        drive = sympy.Abs(drive, evaluate=False)
    if kind == "continuous":
        amplitude, exponent = -2 * drive / derivative(along, V, 2, at), sympy.S.One
    else:
        order = 2 if kind == "hybrid" else 3
        squared = -sympy.factorial(order) * drive / derivative(along, V, order, at)
        amplitude, exponent = sympy.sqrt(squared), sympy.S.Half
    # At an onset a node or a hyperedge needs two links into the core, so S and R start as V².
    power = 1 if kind == "hybrid" else 2
    nodes, hyperedges = [
        Leading(
            derivative(along, name, 0, at),
            derivative(along, name, power, at) * amplitude**power / power,
            power * exponent,
        )
        for name in (S, R)
    ]
    return Expansion(kind, axis, Leading(at, amplitude, exponent), nodes, hyperedges, model)
