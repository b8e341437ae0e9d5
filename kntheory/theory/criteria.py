"""The local conditions for a transition, in closed form.

They are local: where a jump pre-empts an onset, the onset's condition still holds. `transitions`
decides which of them the largest fixed point really meets.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from kntheory import parameters, symbols
from kntheory.errors import ParameterError
from kntheory.model import AXES, Model, require_model
from kntheory.parameters import exact
from kntheory.results import plain
from kntheory.symbols import B, V, W
from kntheory.theory.closed_forms import ClosedForm, jump_curve, solved, solved_jump
from kntheory.theory.equations import for_model
from kntheory.theory.expansions import Expansion, at_zero, derivative, expand
from kntheory.theory.forms import Structure, forms
from kntheory.theory.printing import aligned, equal, text
from kntheory.theory.scaling import is_unbounded, scaling

KINDS = ("continuous", "tricritical", "hybrid")
_ZERO = sympy.S.Zero


@dataclass(frozen=True)
class Criteria:
    """A model's conditions for each kind of transition, as SymPy relations.

    A condition that cannot hold is ``sympy.false``, and `reasons` says why.
    """

    model: Model

    @cached_property
    def continuous(self) -> sympy.Basic:
        """h′(0) = 0: the empty core loses its stability (Eq. 11)."""
        if "continuous" in self.reasons:
            return sympy.false
        return equal(_neat(derivative(self.model, V, 1, _ZERO)), 1)

    @cached_property
    def tricritical(self) -> sympy.Basic:
        """h″(0) = 0, to hold together with `continuous` (Eq. 12)."""
        if "tricritical" in self.reasons:
            return sympy.false
        if not self.model.is_uniform or self.model.n == 1:
            return equal(derivative(self.model, V, 2, _ZERO), 0)
        built = forms(Structure.of(self.model))
        f, g = built.definitions[W], built.inlined(built.definitions[V], keep=(W,))
        f1, f2 = (at_zero(x, self.model) for x in (f.diff(V), f.diff(V).diff(V)))
        g1, g2 = (at_zero(x, self.model) for x in (g.diff(W), g.diff(W).diff(W)))
        return equal(_neat(-f2 / f1**2), _neat(g2 / g1))

    @cached_property
    def third_order(self) -> sympy.Basic:
        """h‴(0) > 0. Only where this holds too is the point locally tricritical."""
        if "tricritical" in self.reasons:
            return sympy.false
        return sympy.Gt(-derivative(self.model, V, 3, _ZERO), 0, evaluate=False)

    @cached_property
    def hybrid(self) -> sympy.Basic:
        """h(V) = 0 and h′(V) = 0 at some V > 0 (Eq. 10), as a pair of equations."""
        if "hybrid" in self.reasons:
            return sympy.false
        return sympy.Tuple(*(equal(derivative(self.model, V, i), (V, 1)[i]) for i in (0, 1)))

    @cached_property
    def tangency(self) -> sympy.Basic:
        """h′(V) = 0 in short, as f′(V) g′(W) = 1, to be read beside the equations."""
        if "hybrid" in self.reasons:
            return sympy.false
        built = forms(Structure.of(self.model))
        g = built.inlined(built.definitions[V], keep=(W,))
        slope = built.definitions[W].diff(V) * g.diff(W) + g.diff(V)
        named = {built.inlined(B, keep=(W,)): B} if self.model.is_uniform else {}
        return equal(for_model(slope.xreplace(named), self.model), 1)

    @cached_property
    def hybrid_curve(self) -> sympy.Basic:
        """The jumps in parametric form, or ``sympy.false`` if no symbolic parameter allows it.

        The first equation gives one parameter along the fixed points, in terms of V, W or
        t = ⟨q⟩V. The second makes it stationary, and is solved for another parameter if it can be.
        """
        return sympy.false if "hybrid" in self.reasons else jump_curve(self.model)

    @cached_property
    def reasons(self) -> dict[str, str]:
        """For each kind of transition that cannot occur, why not."""
        model, power = self.model, scaling(self.model)
        if forms(Structure.of(model)).map.diff(V) == 0:
            return dict.fromkeys(KINDS, "g(f(V)) does not depend on V, so nothing cascades.")
        found = {}
        if derivative(model, V, 0, _ZERO) != 0:
            found["continuous"] = f"With n = {model.n} the core is never empty, so it has no onset."
        elif power.always_percolates:
            found["continuous"] = (
                f"A moment diverges: g(f(V)) starts as {_power_of_V(power.power)}"
                f"{' log(1/V)' if power.logarithm else ''}, so h′(0) = −∞ and the threshold is 0."
            )
        elif power.power == 1 and power.node_power != 1:
            found["continuous"] = (
                "f′(0) g′(0) is ∞ × 0 here, so h′(0) has no closed form; `transitions` finds the "
                "onset."
            )
        elif power.power > 1 or derivative(model, V, 1, _ZERO) == 0:
            start = (
                f"starts as {_power_of_V(power.power)}" if power.power > 1 else "has no linear term"
            )
            found["continuous"] = (
                f"At (k, n) = ({model.k}, {model.n}), g(f(V)) {start}, so h′(0) = 1 whatever the "
                "parameters. Only a diverging moment could change that."
            )
        if "continuous" in found:
            found["tricritical"] = "There is no line of onsets on which h″(0) could vanish."
        elif power.singular:
            found["tricritical"] = "A third moment diverges, so h″(0) = +∞."
        if (model.k, model.n) == (2, 2) and (model.rule == "hyperedge" or model.theta == 0):
            found["hybrid"] = found["tricritical"] = (
                "f and g are both concave, so h″ ≥ 0 and the onset is continuous. The one "
                "exception is degree 2 with cardinality 2, where both are linear."
            )
        elif (
            "tricritical" not in found
            and model.is_uniform
            and model.n == 2
            and (1 - 2 * exact(model.theta)).is_nonnegative
        ):
            found["tricritical"] = (
                "For θ ≤ 1/2, g″(0) ≤ 0 cannot balance f″(0) < 0. Jumps can still occur."
            )
        return found

    def solve_for(self, parameter: str | sympy.Symbol, kind: str = "continuous") -> ClosedForm:
        """Solve one criterion for an axis, or for a symbol of the model.

        >>> import kntheory as kn
        >>> criteria(kn.Model(kn.Poisson(4), kn.Fixed(2))).solve_for("p_node").solutions
        (1/4,)
        """
        parameters.choice(kind, "kind of transition", KINDS)
        opened, x = self._opened(parameter)
        if kind in opened.reasons:
            return ClosedForm(x, (), (), opened.reasons[kind])
        if kind == "hybrid":
            return solved_jump(opened.model, x, list(opened.hybrid))
        conditions = (
            [opened.continuous] if kind == "continuous" else [opened.tricritical, opened.continuous]
        )
        chosen = next((c for c in conditions if x in c.free_symbols), None)
        if chosen is None:
            return ClosedForm(
                x, (), tuple(conditions), f"The criterion does not depend on {text(x)}."
            )
        others = [c for c in conditions if c is not chosen]
        others += [opened.third_order] if kind == "tricritical" else []
        return solved(opened.model, x, chosen, others)

    def near(self, kind: str, axis: str) -> Expansion:
        """The exponents and amplitudes of V, S and R next to a transition along an axis.

        >>> import kntheory as kn
        >>> criteria(kn.Model()).near("continuous", "p_node").S.exponent
        2
        """
        opened, _ = self._opened(parameters.choice(axis, "axis", AXES))
        if parameters.choice(kind, "kind of transition", KINDS) in opened.reasons:
            raise ParameterError(f"There is no {kind} transition. {opened.reasons[kind]}")
        power, needed = scaling(opened.model), {"continuous": 1, "tricritical": 2}.get(kind)
        if needed and power.smoothness <= needed:
            raise ParameterError(
                "A moment diverges, so h has no Taylor series at 0 to give an amplitude. V grows "
                f"with the exponent {text(1 / power.smoothness)}."
            )
        return expand(self.model, kind, axis)

    @property
    def caveats(self) -> list[str]:
        """What the conditions assume about a tail that is left symbolic."""
        tails = (self.model.degree, self.model.cardinality)
        if any(is_unbounded(tail) and tail.free_symbols for tail in tails):
            return ["The j-th derivative at 0 is finite only for an exponent above j + 2."]
        return []

    def to_dict(self) -> dict[str, Any]:
        """Each condition as text, None where it cannot hold, with the reasons."""
        found: dict[str, Any] = {"model": self.model.to_dict(), "reasons": self.reasons}
        for name in ("continuous", "tricritical", "third_order", "hybrid", "hybrid_curve"):
            value = getattr(self, name)
            found[name] = (
                None
                if value is sympy.false
                else plain(value.args if isinstance(value, sympy.Tuple) else value)
            )
        return found

    def _repr_markdown_(self) -> str:
        shown = {
            "continuous": [self.continuous],
            "tricritical": [self.tricritical],
            "hybrid": [self.tangency],
        }
        return "\n\n".join(
            f"**{kind.capitalize()}.** "
            + (self.reasons.get(kind) or f"\n\n$${aligned(shown[kind])}$$")
            for kind in KINDS
        )

    def _opened(self, parameter: str | sympy.Symbol) -> tuple["Criteria", sympy.Symbol]:
        """The criteria with the parameter as a symbol, and that symbol."""
        own = {symbol.name: symbol for symbol in self.model.free_symbols}
        if str(parameter) in own:
            return self, own[str(parameter)]
        by_symbol = {symbol.name: axis for axis, symbol in symbols.OF_AXIS.items()}
        axis = parameters.choice(
            by_symbol.get(str(parameter), str(parameter)), "parameter", [*AXES, *own]
        )
        if isinstance(value := self.model.position.get(axis), sympy.Symbol):
            return self, value
        return Criteria(self.model.symbolic(axis)), symbols.OF_AXIS[axis]


def criteria(model: Model) -> Criteria:
    """The conditions for a continuous, tricritical or hybrid transition.

    >>> import kntheory as kn
    >>> criteria(kn.Model(kn.Poisson(sympy.Symbol("c")), kn.Fixed(3)).symbolic("theta")).continuous
    Eq(2*c*(1 - theta), 1)
    """
    return Criteria(require_model(model))


def _power_of_V(power: sympy.Expr) -> str:
    return text(V**power).replace("**", "^")


def _neat(expr: sympy.Expr) -> sympy.Expr:
    """Pull common factors out of an expression, if it is short."""
    short = sympy.count_ops(expr) < 300 and not expr.has(sympy.Sum)
    return sympy.factor_terms(expr) if short else expr
