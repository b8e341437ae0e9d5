from dataclasses import replace
from itertools import chain, combinations

import networkx as nx
import numpy as np
import pytest
from helpers import (
    RULES,
    Case,
    as_sets,
    attached,
    each_rule,
    edge_stays,
    naive_core,
    naive_giant,
    node_stays,
)
from hypothesis import find, given, settings
from hypothesis import strategies as st
from strategies import any_threshold, by_size, cases, orders

import kntheory as kn
import sim
from sim import peeling
from sim.damage import draw


def pruned(case, rule):
    return sim.prune(case.hypergraph, case.k, case.n, rule, seed=case.seed, **case.damage)


def subsets(count):
    return map(set, chain.from_iterable(combinations(range(count), r) for r in range(count + 1)))


@each_rule
@pytest.mark.long
def test_the_cases_often_keep_part_of_a_core(rule):
    kept = []

    @settings(max_examples=200)
    @given(cases())
    def collect(case):
        kept.append((len(naive_core(case, rule)[1]), len(case.edges)))

    collect()
    assert sum(0 < left < edges for left, edges in kept) > 50


@pytest.mark.long
def test_a_broken_pruning_is_caught_on_a_few_nodes(monkeypatch):
    """Here anchors are forgotten. The least it takes is one hyperedge with anchors."""
    sides = peeling.sides
    monkeypatch.setattr(peeling, "sides", lambda h, _, *rest, **more: sides(h, None, *rest, **more))
    smallest = find(
        cases(4, 3),
        lambda case: as_sets(pruned(case, "first")) != naive_core(case, "first"),
        settings=settings(max_examples=500),
    )
    assert smallest.size <= 3
    assert sum(map(len, smallest.edges)) <= 6
    assert sum(map(bool, smallest.anchors)) == 1


@each_rule
@given(cases(thresholds=any_threshold), orders)
def test_pruning_equals_the_rules_applied_in_any_order(rule, case, order):
    core, expected = pruned(case, rule), naive_core(case, rule, order)
    assert as_sets(core) == expected
    assert (core.giant_nodes.sum(), core.giant_hyperedges.sum()) == naive_giant(case, *expected)


@each_rule
@given(cases(5, 6, any_threshold))
def test_the_core_meets_its_conditions_and_holds_every_set_that_does(rule, case):
    valid = [
        attached(case, rule, nodes, edges)
        for nodes in subsets(case.size)
        for edges in subsets(len(case.edges))
        if all(node_stays(case, rule, i, nodes, edges) for i in nodes)
        and all(edge_stays(case, rule, e, nodes) for e in edges)
    ]
    core = as_sets(pruned(case, rule))
    assert core in valid
    assert all(nodes <= core[0] and edges <= core[1] for nodes, edges in valid)


@each_rule
@given(cases(), st.data())
def test_labelling_does_not_matter(rule, case, data):
    name, order = (data.draw(st.permutations(range(x))) for x in (case.size, len(case.edges)))
    edges, anchors = (
        [{name[i] for i in groups[e]} for e in order] for groups in (case.edges, case.anchors)
    )
    dead = frozenset(name[i] for i in case.dead_nodes), frozenset(map(order.index, case.dead_edges))
    nodes, kept = as_sets(pruned(case, rule))
    assert as_sets(pruned(Case(case.size, edges, anchors, *dead, case.k, case.n), rule)) == (
        {name[i] for i in nodes},
        set(map(order.index, kept)),
    )


@each_rule
@given(cases())
def test_pruning_twice_changes_nothing(rule, case):
    again = sim.prune(pruned(case, rule).subhypergraph(), case.k, case.n, rule)
    assert again.nodes.all()
    assert again.hyperedges.all()


@each_rule
@given(cases())
def test_cores_are_nested(rule, case):
    nodes, edges = as_sets(pruned(case, rule))
    for harsher in (
        replace(case, k=case.k + 1),
        replace(case, n=case.n + 1),
        replace(case, dead_nodes=case.dead_nodes | {0}),
        replace(case, dead_edges=case.dead_edges | {0}),
        replace(
            case, anchors=[a | (e & {0, 1}) for a, e in zip(case.anchors, case.edges, strict=True)]
        ),
    ):
        fewer_nodes, fewer_edges = as_sets(pruned(harsher, rule))
        assert fewer_nodes <= nodes
        assert fewer_edges <= edges


@each_rule
@given(cases(thresholds=any_threshold), st.data())
def test_under_any_thresholds_more_damage_or_anchors_never_help(rule, case, data):
    nodes, edges = as_sets(pruned(case, rule))
    node = data.draw(st.integers(0, case.size - 1))
    for harsher in (
        replace(case, dead_nodes=case.dead_nodes | {node}),
        replace(
            case, anchors=[x | y & {node} for x, y in zip(case.anchors, case.edges, strict=True)]
        ),
    ):
        fewer_nodes, fewer_edges = as_sets(pruned(harsher, rule))
        assert fewer_nodes <= nodes
        assert fewer_edges <= edges


@each_rule
@given(cases(), st.lists(st.integers(0, 3), min_size=20, max_size=20), st.integers(0, 19))
def test_a_higher_threshold_for_one_size_never_helps(rule, case, needs, raised):
    def core(needs):
        k, n = (
            kn.ByDegree(dict(enumerate(needs[:10])), 1),
            kn.ByCardinality(dict(enumerate(needs[10:]))),
        )
        return as_sets(pruned(replace(case, k=k, n=n), rule))

    harsher = core([x + (i == raised) for i, x in enumerate(needs)])
    assert all(map(set.issubset, harsher, core(needs)))


@given(cases(thresholds=any_threshold))
def test_the_second_neighbor_rules_keep_one_side_of_the_first(case):
    assert as_sets(pruned(case, "node"))[0] == as_sets(pruned(case, "first"))[0]
    plain = replace(case, anchors=[set() for _ in case.edges])
    assert as_sets(pruned(plain, "hyperedge"))[1] == as_sets(pruned(plain, "first"))[1]


@each_rule
@pytest.mark.parametrize("axis", ["p_node", "p_edge", "theta", "p_anchor"])
@given(cases(thresholds=any_threshold), st.integers(0, 1000))
def test_a_sweep_equals_pruning_from_scratch(rule, axis, case, seed):
    h, values = case.hypergraph, np.array([1, 0.9, 0.75, 0.5, 0.3, 0])
    values = values[::-1].copy() if axis == "theta" else values
    model = kn.Model(k=case.k, n=case.n, rule=rule, p_node=0.9, p_edge=0.9).at(**{axis: values[0]})
    damage, shuffled = (
        draw(h, model, axis, values, np.random.default_rng(seed)),
        [3, 0, 5, 1, 1, 2, 4],
    )
    curve = sim.sweep(h, model, axis, values[shuffled], seed)
    links = list(
        zip(
            np.repeat(range(case.size), h.degrees),
            h.by_node.hyperedges,
            damage.anchors,
            strict=True,
        )
    )
    for place, level in enumerate(shuffled):
        anchors = [
            {i for i, edge, start in links if edge == e and start <= level}
            for e in range(len(case.edges))
        ]
        dead = (
            frozenset(np.flatnonzero(x <= level).tolist())
            for x in (damage.nodes, damage.hyperedges)
        )
        needs = (np.asarray(x).tolist() for x in damage.needs)
        nodes, edges = naive_core(Case(case.size, case.edges, anchors, *dead, *needs), rule)
        counts = np.array([[curve.S, curve.R], [curve.core_S, curve.core_R]])[..., place] * [
            case.size,
            len(case.edges),
        ]
        assert counts.round().tolist() == [
            list(naive_giant(case, nodes, edges)),
            [len(nodes), len(edges)],
        ]


@given(
    st.sets(st.sampled_from(list(combinations(range(9), 2))), min_size=1),
    st.integers(1, 4),
    st.sampled_from([0, 0.5, 1]),
)
def test_pairs_give_the_k_core_of_networkx(pairs, k, theta):
    graph = nx.Graph(sorted(pairs))
    core = sim.prune(graph, k=k, theta=theta, seed=1).subhypergraph()
    assert set(core.node_labels) == set(nx.k_core(graph, k))
    assert core.num_hyperedges == nx.k_core(graph, k).number_of_edges()
    assert sim.core_numbers(graph).nodes.tolist() == list(nx.core_number(graph).values())


@each_rule
@given(cases())
def test_core_numbers_give_every_core(rule, case):
    intact = replace(case, dead_nodes=frozenset(), dead_edges=frozenset())
    numbers, table = (
        sim.core_numbers(case.hypergraph, case.n, rule),
        sim.decompose(case.hypergraph, rule),
    )
    listed = {(k, n): (a, b) for k, n, a, b in zip(*table.columns().values(), strict=True)}
    for k in range(1, 11):
        nodes, edges = naive_core(replace(intact, k=k), rule)
        assert (
            set(np.flatnonzero(numbers.nodes >= k)),
            set(np.flatnonzero(numbers.hyperedges >= k)),
        ) == (nodes, edges)
        assert case.n == 1 or listed.get((k, case.n), (0, 0)) == (len(nodes), len(edges))


def test_hypercoreness_keeps_shrunken_twins_apart():
    # At n = 2 the core numbers are 2, 2, 1, 1, and at n = 3 all are 1.
    assert sim.decompose([[1, 2, 3], [1, 2, 4]]).hypercoreness.tolist() == [2, 2, 1.5, 1.5]


@each_rule
@given(cases(thresholds=by_size))
def test_message_passing_equals_pruning_when_nothing_is_left_to_chance(rule, case):
    passed = kn.message_passing(
        case.hypergraph, kn.Model(k=case.k, n=case.n, rule=rule), **case.damage
    )
    core = pruned(case, rule)
    assert passed.nodes.tolist() == core.nodes.tolist()
    assert passed.hyperedges.tolist() == core.hyperedges.tolist()


def test_isolated_nodes_count_and_components_stay_apart():
    triangle = [[0, 1], [1, 2], [2, 0]]
    assert sim.prune(kn.as_hypergraph(triangle, nodes=[3])).S == 0.75
    twins = sim.prune(triangle + [[a + 3, b + 3] for a, b in triangle]).to_dict()
    assert (twins["core"]["nodes"], twins["giant"]["nodes"]) == (6, 3)


def test_a_long_path_is_eaten_from_both_ends():
    path = kn.as_hypergraph([[i, i + 1] for i in range(100_000)])
    assert not sim.prune(path).nodes.any()
    assert len(sim.rounds(path, kn.Model()).S) == 50_001


@pytest.mark.long
def test_a_hub_too_large_for_small_counters():
    star = [[0, i, i + 1] for i in range(1, 40_000)]
    assert sim.prune(star, k=2).nodes.sum() == 39_999
    assert sim.core_numbers(star, n=1).nodes.max() == 39_999


@pytest.mark.parametrize("empty", [[], [[]], kn.as_hypergraph([], nodes=[1, 2])])
def test_every_function_accepts_a_hypergraph_without_links(empty):
    for rule in RULES:
        model = kn.Model(rule=rule, theta=0.5)
        assert sim.prune(empty, rule=rule, theta=0.5).S == 0
        assert sim.sweep(empty, model, "p_node", [0, 1]).R.tolist() == [0, 0]
        assert sim.simulate(model, "theta", [0, 1], runs=2, hypergraph=empty).S.tolist() == [0, 0]
        assert sim.decompose(empty, rule).nodes.size == 0
        assert sim.rounds(empty, model).S.tolist() == [0]
        assert (
            kn.message_passing(empty, model).S
            == kn.solve(kn.as_hypergraph(empty).model(rule=rule)).S
            == 0
        )


def test_a_theta_that_belies_the_hypergraph_is_not_passed_over():
    h = sim.random_hypergraph(kn.Model(), 1000, seed=1)
    with pytest.warns(UserWarning, match="own anchors"):
        sim.sweep(h, kn.Model(theta=0.9), "p_node", [1])
