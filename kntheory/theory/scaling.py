"""How g(f(V)) starts out from V = 0 when a distribution is an unbounded power law.

With a tail size^(−γ), the sum for f holds a term V^(γ−2) beside its regular start V^(k−1), and
likewise for g. The smaller power leads, and where the two coincide a logarithm appears.
"""

from dataclasses import dataclass
from typing import Any

import sympy

from kntheory.distributions import Distribution, PowerLaw, Table
from kntheory.model import Model
from kntheory.parameters import exact
from kntheory.profiles import ByCardinality, HubsFirst, Profile
from kntheory.symbols import m, q


@dataclass(frozen=True)
class Scaling:
    """f ~ V^node_power and g ~ W^edge_power, with a relative ``correction`` of V to that power.

    ``smoothness`` is the distance from the regular power to the singular one, if there is one.
    """

    node_power: sympy.Expr
    edge_power: sympy.Expr
    logarithm: bool
    correction: sympy.Expr
    smoothness: sympy.Expr

    @property
    def power(self) -> sympy.Expr:
        """g(f(V)) ~ V^power."""
        return self.node_power * self.edge_power

    @property
    def always_percolates(self) -> bool:
        """Whether g(f(V)) / V diverges at 0, so that no damage short of all destroys the core."""
        return bool(0 < self.power < 1 or (self.power == 1 and self.logarithm))

    @property
    def singular(self) -> bool:
        """Whether h″ has no finite value at 0."""
        return bool(self.smoothness <= 1)


def is_unbounded(distribution: Distribution) -> bool:
    """Whether a distribution is a power law without a cut-off."""
    return isinstance(distribution, PowerLaw) and distribution.high is None


def scaling(model: Model) -> Scaling:
    """The powers for a model whose tail exponents are numbers. A symbol counts as generic."""
    theta = _far(model.theta)
    survives = _far(model.p_node)
    if model.p_anchor is not None:
        plain = 1 if theta == 0 else (1 - theta) ** q if theta.has(q) else 0
        survives = survives * plain + exact(model.p_anchor) * (1 - plain)
    # At V = 0 every anchor fails, or under the hyperedge rule every damaged one.
    undamaged = model.p_node if model.p_anchor is None else model.p_anchor
    harmless = model.theta == 0 or (model.rule == "hyperedge" and undamaged == 1)
    spared = 1 if harmless else (1 - theta) ** m if isinstance(model.theta, ByCardinality) else 0
    node = _side(model.k - 1, _tail_power(model.degree, survives, q))
    edge = _side(
        _fewest_others(model), _tail_power(model.cardinality, _far(model.p_edge) * spared, m)
    )
    return Scaling(
        node_power=node[0],
        edge_power=edge[0],
        logarithm=0 in (node[1], edge[1]),
        correction=min(1, node[1], node[0] * min(1, edge[1])),
        smoothness=min(node[1], edge[1]),
    )


def _side(regular: int, singular: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
    """The leading power, and its distance from the other."""
    return sympy.Min(regular, singular), abs(singular - regular)


def _far(value: Any) -> sympy.Expr:
    """A parameter at large sizes, with 1/2 for any symbol."""
    if isinstance(value, HubsFirst):
        return sympy.Integer(value.fraction == 1)
    far = (value.rest or sympy.S.Zero) if isinstance(value, Profile) else exact(value)
    own = {value.size} if isinstance(value, Profile) else set()
    return far.subs(dict.fromkeys(far.free_symbols - own, sympy.S.Half))


def _tail_power(distribution: Distribution, weight: sympy.Expr, size: sympy.Symbol) -> sympy.Expr:
    """γ − 2 for the distribution times a weight, or infinity if its tail is light."""
    if not is_unbounded(distribution) or distribution.free_symbols or weight == 0:
        return sympy.oo
    assert isinstance(distribution, PowerLaw)
    large = sympy.Dummy(positive=True)
    weight = sympy.S(weight).rewrite(sympy.Piecewise).subs(size, large)
    weight = weight.replace(
        lambda part: isinstance(part, sympy.Piecewise),
        lambda part: next(value for value, holds in part.args if holds.subs(large, 10**30)),
    )
    decay = (
        sympy.limit(-sympy.log(weight) / sympy.log(large), large, sympy.oo) if weight else sympy.oo
    )
    return exact(distribution.exponent) + decay - 2


def _fewest_others(model: Model) -> int:
    """The fewest other active nodes with which some hyperedge stays: all, if all are anchors."""
    if model.rule == "hyperedge":
        return model.n - 1
    first = max(model.n, model.cardinality.support[0])
    sizes = list(range(first, first + 100))
    if isinstance(model.cardinality, Table):
        sizes = [size for size in model.cardinality.masses if size >= first] or sizes[:1]
    if isinstance(model.theta, ByCardinality) and sizes[0] <= model.cardinality.support[1]:
        sizes = [size for size in sizes if size <= model.cardinality.support[1]]
        anchored = all(model.theta.at(size) == 1 for size in sizes)
    else:
        anchored = model.theta == 1
    return sizes[0] - 1 if anchored else model.n - 1
