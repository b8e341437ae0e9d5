"""The claims in the paper's text. Each function's docstring is its statement."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import sympy

import kntheory as kn
import sim
from derivations.inequalities import impossible
from derivations.paper import PRINTED
from derivations.printed import abstract, identity, slope_at_zero
from derivations.quantities import against, library
from derivations.rules import whole_trees
from derivations.signs import never_negative
from derivations.verdicts import Step, Verdict
from kntheory.model import RULES
from kntheory.symbols import G1, H1, R, S, V, W, mean_m, p_H, p_N, theta
from kntheory.theory.forms import Structure, forms
from kntheory.theory.tails import AtLeast

_PLANE = {"mean_degree": (0.5, 12), "mean_cardinality": (2, 10)}


def _kinds(model: kn.Model, axis: str, expected: list[str], case: str) -> Step:
    """That a model has exactly these transitions, each confirmed by interval arithmetic."""
    found = kn.transitions(model, axis, digits=10)
    listed = ", then ".join(f"{t.kind} at {float(t.value):.4f}" for t in found)
    holds = [t.kind for t in found] == expected and all(t.confirmed for t in found)
    return Step(f"{case}, the transitions along {axis} are: {listed}.", holds)


def _curvature(rule: str) -> sympy.Expr:
    return -forms(Structure(rule, 2, 2)).map.diff(V).diff(V)


def u_sum() -> Verdict:
    """U + Ũ = W."""
    return against(
        PRINTED[15].rhs + PRINTED[16].rhs, W, Structure("node"), PRINTED[1].rhs
    ).verdict()


def v_sum() -> Verdict:
    """V̂ + Ṽ = V."""
    return against(
        PRINTED[24].rhs + PRINTED[25].rhs, V, Structure("hyperedge"), PRINTED[21].rhs
    ).verdict()


def node_rule_keeps_nodes() -> Verdict:
    """The node rule has the first rule's V, W, S and phase diagram."""
    checks = [
        against(PRINTED[i].rhs, x, Structure("node")).verdict() for i, x in ((1, W), (2, V), (3, S))
    ]
    steps = [check.as_step(f"Eq. {i} is also the node rule's") for i, check in enumerate(checks, 1)]
    return Verdict.of("proved", "binomial normal form", [*steps, whole_trees(("node",))])


def hyperedge_rule_without_anchors() -> Verdict:
    """At θ = 0 the hyperedge rule has the first rule's V and R, with p_N W in place of W."""
    steps = [
        identity(p_N * PRINTED[20].rhs, PRINTED[1].rhs, "").as_step("p_N times Eq. 20 is Eq. 1")
    ]
    for number, name in ((5, V), (6, R)):
        check = against(
            PRINTED[number].rhs.subs(W, p_N * W), name, Structure("hyperedge"), given={theta: 0}
        )
        steps.append(
            check.verdict().as_step(f"Eq. {number} at p_N W is the hyperedge rule's {name}")
        )
    return Verdict.of("proved", "binomial normal form", steps)


def hyperedge_onset() -> Verdict:
    """Our counterpart of Eq. 11: under the hyperedge rule, the (2,2) onset is at p_N p_H G₁′(1) H₁′(π_N) = 1."""
    model, gain = abstract("hyperedge"), p_N * p_H * G1(1, 1) * H1(1 - theta * (1 - p_N), 1)
    steps = [
        Step(
            "Differentiate h. Then 1 − h′(0) is",
            sympy.expand(1 - slope_at_zero(model, 1) - gain) == 0,
            (gain,),
        ),
        Step(
            "The library's criterion is the same.",
            sympy.expand(kn.criteria(model).continuous.lhs - gain) == 0,
        ),
    ]
    return Verdict.of("proved", "from h′(0) = 0, for abstract distributions", steps)


def hyperedge_tricritical() -> Verdict:
    """Our counterpart of Eq. 12: under the hyperedge rule, h″(0) = 0 only where f and g are both linear."""
    model, pi = abstract("hyperedge"), 1 - theta * (1 - p_N)
    bend = p_H * p_N * (G1(1, 2) * H1(pi, 1) + p_N * G1(1, 1) ** 2 * H1(pi, 2))
    steps = [
        Step(
            "Differentiate h twice. Then h″(0) is",
            sympy.expand(slope_at_zero(model, 2) - bend) == 0,
            (bend,),
        ),
        Step(
            "Neither term is negative. At an onset G₁′(1) and H₁′(π_N) are positive, so the sum "
            "vanishes only without degrees and cardinalities above 2.",
            never_negative(bend),
        ),
    ]
    return Verdict.of("proved", "from h″(0) = 0, for abstract distributions", steps)


def hyperedge_order() -> Verdict:
    """Under the hyperedge rule at (2,2), the transition turns discontinuous as θ grows (Figs. 4, 5)."""
    steps = [
        _kinds(
            kn.Model(theta=1, rule="hyperedge", p_node=0.6),
            "p_edge",
            ["continuous"],
            "At θ = 1 and p_N = 0.6 on the paper's ensemble",
        ),
        Step(
            "Corrected: it is continuous for every θ and all distributions, except at degree 2 with "
            "cardinality 2, where h is linear. For h″ is a sum of terms that are never negative,",
            never_negative(_curvature("hyperedge")),
            (_curvature("hyperedge").doit(),),
        ),
        Step(
            "so h is convex; and with h(0) = 0, it has no tangency at V > 0.",
            slope_at_zero(abstract("hyperedge"), 0) == 0,
        ),
    ]
    return Verdict.of("refuted", "counterexample; convexity of h is proved", steps)


def first_order() -> Verdict:
    """Under the first rule at (2,2), few anchors give a continuous transition and many a jump."""
    steps = [
        Step(
            "It is continuous at θ = 0 for all distributions, where h″ is never negative.",
            never_negative(_curvature("first").subs(theta, 0)),
        ),
        _kinds(
            kn.Model(theta=0.2),
            "p_node",
            ["continuous"],
            "Condition: the paper's ensemble. At θ = 0.2",
        ),
        _kinds(kn.Model(theta=0.9), "p_node", ["discontinuous"], "At θ = 0.9"),
        _kinds(
            kn.Model(cardinality=kn.Fixed(2), theta=1),
            "p_node",
            ["continuous"],
            "Outside it: with pairs only, even at θ = 1",
        ),
        _kinds(
            kn.Model(kn.Poisson(4), kn.ShiftedPoisson(14), theta=0.25),
            "p_node",
            ["continuous", "discontinuous"],
            "With ⟨q⟩ = 4 and ⟨m⟩ = 14, already at θ = 0.25",
        ),
    ]
    return Verdict.of("conditional", "holds on the paper's ensemble; interval arithmetic", steps)


def _always_a_jump(threshold: str, heavy: kn.Model, case: str) -> Verdict:
    extra, other = (
        sympy.Dummy(positive=True, integer=True),
        sympy.Dummy(positive=True, integer=True),
    )
    thresholds = {"k": other + 1, "n": other + 1, threshold: extra + 2}
    maps = [forms(Structure(rule, **thresholds)).map for rule in RULES]
    (onset,) = kn.transitions(heavy, "p_edge")
    steps = [
        Step(
            f"Condition: finite second moments, and k, n ≥ 2. For any {threshold} > 2 and each rule, g(f(V)) "
            "and its slope are both 0 at V = 0. So h′(0) = 1, and no core grows out of nothing.",
            all(phi.subs(V, 0) == 0 and phi.diff(V).subs(V, 0) == 0 for phi in maps),
        ),
        Step(
            f"Outside it: {case}, the core survives down to p_H = 0, with V ~ p_H^{onset.exponent:.3g}.",
            (onset.kind, onset.value) == ("continuous", 0)
            and 0 < kn.solve(heavy, p_edge=1e-3).V < 1e-4,
        ),
    ]
    return Verdict.of("conditional", "proved for finite second moments", steps)


def k_above_two() -> Verdict:
    """For k > 2 every transition is discontinuous, whatever θ."""
    return _always_a_jump(
        "k",
        kn.Model(kn.PowerLaw(2.5, 3), kn.Fixed(2), k=3),
        "with P(q) ~ q^(−5/2), pairs, and k = 3",
    )


def n_above_two() -> Verdict:
    """For n > 2 every transition is discontinuous, whatever θ."""
    return _always_a_jump(
        "n",
        kn.Model(kn.PowerLaw(2.25, 3), kn.Fixed(3), n=3),
        "with P(q) ~ q^(−9/4), triples, and n = 3",
    )


def _loss_by_theta() -> Iterator[Step]:
    for rule, share in (("first", 1 - W), ("hyperedge", 1 - p_N)):
        built = forms(Structure(rule))
        (tail,) = built.inlined(built.definitions[V], keep=(W,)).atoms(AtLeast)
        loss = p_H * share * AtLeast(*tail.args[:2], 1, *tail.args[3:])
        slope = built.inlined(library(V, Structure(rule)), keep=(W,)).diff(theta)
        yield Step(
            f"Under the {rule} rule, for any n, −∂g/∂θ is a tail of H₁′, which is never negative:",
            sympy.simplify(sympy.factor_terms(sympy.expand(slope + loss.doit()))) == 0
            and never_negative(loss),
            (loss.doit(),),
        )


def anchors_never_help() -> Verdict:
    """Raising θ, k or n never enlarges the core."""
    steps = [
        *_loss_by_theta(),
        u_sum().as_step("Raising k by one takes Ũ ≥ 0 from W"),
        v_sum().as_step("Raising n by one takes Ṽ ≥ 0 from V"),
        Step(
            "g(f(V)) rises with V, so a lower map has a lower largest fixed point.",
            all(never_negative(forms(Structure(rule)).map.diff(V)) for rule in RULES),
        ),
    ]
    return Verdict.of("proved", "signs of derivatives, for abstract distributions", steps)


def anchors_always_hurt() -> Verdict:
    """Raising θ always delays the threshold."""
    unmoved = [kn.Model(None, None, rule="hyperedge"), kn.Model(None, kn.Fixed(3), n=3)]  # type: ignore[arg-type]
    flat = [
        sympy.expand(kn.equations(model.symbolic("theta")).g.diff(theta)) == 0 for model in unmoved
    ]
    steps = [
        *_loss_by_theta(),
        Step(
            "Condition: that tail is positive, which needs hyperedges larger than n. Outside it, at m = n = 3, g is free of θ.",
            flat[1],
        ),
        Step("The hyperedge rule also needs p_N < 1. At p_N = 1 its g is free of θ.", flat[0]),
    ]
    return Verdict.of(
        "conditional", "needs hyperedges larger than n, and anchors that can fail", steps
    )


def denser_is_safer() -> Verdict:
    """A larger mean cardinality favours the core (Figs. 3, 5)."""
    excess = sympy.Symbol("lambda")
    maps = [kn.equations(kn.Model(None, kn.ShiftedPoisson(excess + 2), n=n)).g for n in range(2, 6)]  # type: ignore[arg-type]
    steps = [
        Step(
            "Condition: θ = 0. Then ∂g/∂⟨m⟩ is never negative, for n from 2 to 5.",
            all(never_negative(g.diff(excess)) for g in maps),
        ),
        _kinds(
            kn.Model(kn.Poisson(4), n=3, theta=0.3),
            "mean_cardinality",
            ["discontinuous"] * 2,
            "Outside it the core comes and goes again: at ⟨q⟩ = 4, (2,3) and θ = 0.3",
        ),
    ]
    return Verdict.of("conditional", "holds without anchors; interval arithmetic", steps)


@cache
def _on_equation_12() -> tuple[Any, Any, Any]:
    """Eq. 12 and h‴(0) as polynomials in θ and ⟨m⟩ for the paper's families, and where both vanish."""
    found = kn.criteria(kn.Model(kn.Poisson(1)).symbolic("theta", "mean_cardinality"))
    sides = (
        found.tricritical.lhs - found.tricritical.rhs,
        found.third_order.lhs * sympy.exp(theta * (mean_m - 2)),
    )
    curve, third = (sympy.numer(sympy.cancel(sympy.simplify(side))) for side in sides)
    return curve, third, _roots_above_half(sympy.resultant(curve, third, mean_m))


def _roots_above_half(polynomial: sympy.Expr) -> list[Any]:
    return [
        root for root in set(sympy.Poly(polynomial, theta).real_roots()) if sympy.S.Half < root < 1
    ]


def _equation_12_point(value: str) -> kn.Model:
    model = kn.Model(theta=value)
    for axis, kind in (("mean_cardinality", "tricritical"), ("mean_degree", "continuous")):
        (solution,) = kn.criteria(model).solve_for(axis, kind).solutions
        model = model.replace(**{axis: str(solution.evalf(60))})
    return model


def tricritical_is_local() -> Verdict:
    """Eqs. 11 and 12 give the tricritical point, where the continuous and discontinuous lines meet."""
    roots = _on_equation_12()[2]
    inside, outside = _equation_12_point("0.8"), _equation_12_point("0.6")
    (point,) = kn.phase_diagram(inside, **_PLANE).points
    steps = [
        Step(
            "Condition: h‴(0) > 0, and no larger fixed point. For the paper's families without damage, "
            f"h‴(0) changes sign on Eq. 12 at θ = {roots[0].evalf(14)}, the one root of a resultant in (1/2, 1).",
            len(roots) == 1
            and bool(
                kn.criteria(inside).third_order.lhs > 0 > kn.criteria(outside).third_order.lhs
            ),
        ),
        Step(
            f"At θ = 0.8 the lines do meet there, at ⟨q⟩ = {point.x:.5f} and ⟨m⟩ = {point.y:.5f}.",
            point.kind == "tricritical" and abs(point.y - inside.cardinality.mean) < 1e-9,
        ),
        Step(
            f"Outside it: at θ = 0.6 the point lies inside the core phase, where V = {kn.solve(outside).V:.4f}.",
            kn.solve(outside).V > 0.1,
        ),
    ]
    return Verdict.of("conditional", "needs h‴(0) > 0; exact resultant", steps)


def continuous_regime_shrinks() -> Verdict:
    """As θ grows, the tricritical point moves to smaller ⟨m⟩, so the continuous line shrinks (Fig. 3)."""
    curve, _, (least,) = _on_equation_12()
    turns = [
        root
        for x in (theta, mean_m)
        for root in _roots_above_half(sympy.resultant(curve, curve.diff(x), mean_m))
        if root > least
    ]
    branches = [
        (root, m)
        for root in turns
        for m in sympy.Poly(curve.subs(theta, root.evalf(40)), mean_m).nroots(30, 500)
        if m.is_real and m > 2
    ]
    flat = [
        pair
        for pair in branches
        if any(
            abs(curve.diff(x).subs({theta: pair[0].evalf(40), mean_m: pair[1]})) < 1e-12
            for x in (theta, mean_m)
        )
    ]
    first, last = (_equation_12_point(value).cardinality.mean for value in ("0.7", "1"))
    kinds = sorted(point.kind for point in kn.phase_diagram(kn.Model(theta=0.4), **_PLANE).points)
    steps = [
        Step(
            f"Condition: θ above {least.evalf(5)}. There the curve of Eq. 12 never turns, by its resultants,",
            not flat,
        ),
        Step(
            f"and it falls from ⟨m⟩ = {float(first):.4f} at θ = 0.7 to {float(last):.4f} at θ = 1.",
            bool(first > last),
        ),
        Step(
            "Outside it there is no tricritical point: θ = 0.4 has a critical end point and a critical point.",
            kinds == ["critical_end_point", "critical_point"],
        ),
    ]
    return Verdict.of("conditional", "holds where the tricritical point exists", steps)


def tangency_is_local() -> Verdict:
    """The conditions of Eqs. 10 and 11 identify the transitions."""
    model = kn.Model(kn.Poisson(6), kn.ShiftedPoisson(8), theta=0.45)
    (onset,) = kn.criteria(model).solve_for("p_edge").solutions
    larger = kn.solve(model, p_edge=float(onset)).V
    steps = [
        Step(
            "Condition: no larger fixed point exists. Pruning starts from V = 1, and g(f(V)) rises with V, "
            "so it stops at the largest.",
            never_negative(forms(Structure("first")).map.diff(V)),
        ),
        Step(
            f"Outside it: at ⟨q⟩ = 6, ⟨m⟩ = 8 and θ = 0.45, Eq. 11 holds at p_H = {float(onset):.4f}, where V = {larger:.4f}.",
            larger > 0.1,
        ),
        _kinds(model, "p_edge", ["discontinuous"], "There"),
    ]
    return Verdict.of("conditional", "needs the root to be the largest", steps)


def giant_component() -> Verdict:
    """S and R are the size of the giant component of the core."""
    links, nodes, edges = sympy.symbols("links nodes edges")
    matching = kn.Model(kn.Fixed(1), kn.Fixed(2), k=1)
    core = sim.prune(sim.random_hypergraph(matching, 1000, seed=1), k=1)
    steps = [
        Step(
            "The equations count the whole core. Condition: k, n ≥ 2. Then a component has at least two links "
            "for each node and for each hyperedge, which no finite tree has; so on a tree-like hypergraph all but a vanishing part is infinite.",
            impossible(
                frozenset([links - 2 * nodes, links - 2 * edges, nodes + edges - 1 - links])
            ),
        ),
        Step(
            f"Outside it: at k = 1, disjoint pairs have S = 1 by the equations, and a largest component of {core.giant_nodes.sum()} nodes in 1,000.",
            kn.solve(matching).S == core.core_S == 1 and core.giant_nodes.sum() == 2,
        ),
    ]
    return Verdict.of("conditional", "needs k, n ≥ 2", steps)


def damaged_nodes_are_inactive() -> Verdict:
    """Rules (i) and (ii) of hyperedge pruning, as printed, lead to Eq. 22."""
    triangle = [[0, 1], [1, 2], [2, 0]]
    # As printed, damage to a node that is no anchor enters neither rule.
    printed = sim.prune(triangle, rule="hyperedge").core_R
    intended = sim.prune(triangle, rule="hyperedge", damaged_nodes=[True, False, False]).core_R
    ours = kn.equations(kn.Model(kn.Fixed(2), kn.Fixed(2), rule="hyperedge").symbolic("p_node")).g
    steps = [
        Step(
            "As printed, a node is inactive only for lack of hyperedges. At θ = 0 damage to nodes would then do "
            "nothing, and a triangle would survive the loss of a node. But by Eq. 22, g depends on p_N:",
            (printed, intended) == (1, 0) and ours.has(p_N),
            (sympy.Eq(V, sympy.expand(ours)),),
        ),
        Step("Corrected: in rule (i), a damaged node is inactive too."),
        whole_trees(("hyperedge",)),
    ]
    return Verdict.of("refuted", "counterexample; the corrected rule is enumerated", steps)
