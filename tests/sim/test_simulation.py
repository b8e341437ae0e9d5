import re

import numpy as np
import pytest
import sympy
from helpers import each_rule
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

import kntheory as kn
import sim
from kntheory.symbols import m, q

x = sympy.Symbol("x")
LAWS = [
    kn.Poisson(4),
    kn.ShiftedPoisson(3.8),
    kn.Fixed(4),
    kn.Binomial(9, 0.5),
    kn.Geometric(4),
    kn.NegativeBinomial(5, 2.5),
    kn.PowerLaw(2.5, 2, 50),
    kn.PowerLaw(0.5, 1, 9),
    kn.PowerLaw(1, 2, 12),
    kn.PowerLaw(3.5, 3),
    kn.Table({1: 1, 3: 2, 7: 1}),
    kn.GeneratingFunction(x * sympy.exp(2 * (x**2 - 1))),
]
UNEVEN = [
    ({}, "p_node"),
    ({"p_node": 0.85}, "theta"),
    ({"theta": kn.ByCardinality(1 / m)}, "p_node"),
    ({"theta": kn.ByDegree(1 / q), "p_edge": kn.ByCardinality({2: 0.3}, default=0.9)}, "p_node"),
    ({"p_node": kn.ByDegree(1 / (1 + q / 40))}, "p_edge"),
    ({"p_node": kn.HubsFirst()}, "p_node"),
    ({"p_node": 0.7}, "p_anchor"),
    ({"p_node": 0.6, "p_anchor": 0.9}, "theta"),
    ({"degree": kn.PowerLaw(3.3, 4)}, "p_edge"),
    ({"degree": kn.PowerLaw(2.8, 5), "p_node": kn.HubsFirst()}, "p_node"),
]


def assert_agree(result, theory):
    """Within five standard errors, plus 0.001 for what a finite size shifts."""
    assert theory.S.min() > 0.2
    for name in "SR":
        gap = abs(getattr(result, name) - getattr(theory, name))
        assert (gap < 5 * getattr(result, f"{name}_error") + 1e-3).all()
        assert (gap < 0.01).all()


@each_rule
@pytest.mark.parametrize(("changes", "axis"), UNEVEN, ids=str)
def test_theory_agrees_with_simulation(rule, changes, axis):
    model, values = kn.Model(n=3, theta=0.2, rule=rule).replace(**changes), [0.85, 0.95]
    assert_agree(
        sim.simulate(model, axis, values, nodes=100_000, runs=6, seed=1),
        kn.solve(model, **{axis: values}),
    )


@pytest.mark.parametrize("axis", ["mean_degree", "mean_cardinality"])
def test_theory_agrees_with_simulation_along_a_mean(axis):
    model = kn.Model(k=3, theta=0.3, p_node=0.9)
    assert_agree(
        sim.simulate(model, axis, [6, 8], nodes=30_000, runs=6, seed=1),
        kn.solve(model, **{axis: [6, 8]}),
    )


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_each_distribution_is_built_faithfully_on_either_side(law):
    h = sim.random_hypergraph(kn.Model(law, law, theta=0.3), 30_000, seed=2)
    assert h.incidence().max() == 1
    assert h.incidence().nnz == h.degrees.sum() == h.cardinalities.sum()
    assert len(np.unique(h.owners.astype(np.int64) * h.num_nodes + h.members)) == h.num_links
    assert stats.binomtest(int(h.anchors.sum()), h.num_links, 0.3).pvalue > 1e-4
    for sizes in (h.degrees, h.cardinalities):
        for size in range(law.support[0], min(law.support[1], 8) + 1):
            assert (
                stats.binomtest(
                    int((sizes == size).sum()), len(sizes), float(law.mass(size).evalf())
                ).pvalue
                > 1e-4
            )


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=8)), st.integers(0, 1000))
def test_any_sequences_that_can_be_wired_are_wired_exactly(matrix, seed):
    h = sim.configuration_model(matrix.sum(axis=1), matrix.sum(axis=0), seed)
    assert (h.degrees.tolist(), h.cardinalities.tolist()) == (
        matrix.sum(axis=1).tolist(),
        matrix.sum(axis=0).tolist(),
    )
    assert all(len(set(members)) == len(members) for members in h.hyperedges())


def test_a_rare_huge_hyperedge_loses_no_link():
    h = sim.random_hypergraph(
        kn.Model(kn.Fixed(3), kn.Table({2: 0.999, 1784: 0.001})), 20_000, seed=1
    )
    assert set(h.degrees.tolist()) == {3}
    assert set(h.cardinalities.tolist()) == {2, 1784}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sim.configuration_model([2, 0, 0], [2]), "twice"),
        (lambda: sim.configuration_model([2, 1], [2]), "add up to"),
        (
            lambda: sim.random_hypergraph(kn.Model(kn.Fixed(4), kn.Fixed(3)), 1000),
            "use 1,002 nodes",
        ),
        (lambda: sim.random_hypergraph(kn.Model(kn.Fixed(5), kn.Fixed(10)), 4), "more nodes"),
        (lambda: sim.random_hypergraph(kn.Model(), 10**12), "nodes must lie between"),
        (lambda: sim.random_hypergraph(kn.Model(kn.Poisson(10**6)), 10**6), "links"),
        (lambda: sim.random_hypergraph(kn.Model().symbolic("theta")), "theta"),
        (lambda: sim.sweep([[1, 2]], kn.Model(), "mean_degree", [1]), "simulate"),
        (lambda: sim.sweep([[1, 2]], kn.Model(), "p_node", [1.5]), "between 0 and 1"),
        (lambda: sim.prune([[1, 2]], damaged_nodes=[1]), "mask"),
        (lambda: sim.simulate(kn.Model(), "p_node", [1], seed=-1), "seed"),
    ],
)
def test_impossible_requests_are_refused(call, message):
    with pytest.raises(kn.ParameterError, match=message):
        call()


def test_a_seed_repeats_and_global_state_is_left_alone():
    before = np.random.get_state()[1].copy()
    first, second = (
        sim.random_hypergraph(kn.Model(theta=0.5), 500, seed)
        for seed in (7, np.random.default_rng(7))
    )
    assert first.hyperedges() == second.hyperedges()
    assert (first.anchors == second.anchors).all()
    assert (np.random.get_state()[1] == before).all()


@each_rule
def test_rounds_follow_the_iterates(rule):
    model = kn.Model(k=3, theta=0.5, rule=rule, p_node=0.6, p_edge=0.8)
    measured = sim.rounds(sim.random_hypergraph(model, 200_000, seed=1), model, seed=2)
    theory = kn.iterates(model, 4)
    assert theory.S[0] - theory.S[-1] > 0.1
    assert measured.S[:4] == pytest.approx(theory.S, abs=0.008)
    assert measured.R[:4] == pytest.approx(theory.R, abs=0.008)


def test_statistics_equal_those_of_the_runs_themselves():
    runs, values = [], np.linspace(0.5, 0.8, 31)
    result = sim.simulate(
        kn.Model(theta=0.9), "p_node", values, 3000, 12, seed=3, on_run=runs.append
    )
    S, jumps = np.array([run.S for run in runs]), [run.jump_position for run in runs]
    assert result.S_error == pytest.approx(stats.sem(S))
    assert result.susceptibility == pytest.approx(
        3000 * S.var(axis=0) / np.maximum(S.mean(axis=0), 1e-300)
    )
    assert result.jump_size == pytest.approx(np.diff(S).max(axis=1).mean())
    assert (result.jump_position, result.jump_position_error) == pytest.approx(
        (np.mean(jumps), stats.sem(jumps))
    )
    assert result.jump_counts.tolist() == np.histogram(jumps, values)[0].tolist()


@pytest.mark.parametrize(
    ("theta", "estimator", "between"), [(0.9, "jump", (0.6, 0.7)), (0.2, "onset", (0.05, 0.25))]
)
@pytest.mark.long
def test_the_threshold_extrapolates_to_the_theory(theta, estimator, between):
    model = kn.Model(theta=theta)
    found = sim.finite_size_scaling(
        model,
        "p_node",
        np.linspace(*between, 1001),
        [4000, 16_000, 64_000],
        40,
        1,
        estimator=estimator,
    )
    assert found.limit_error < 0.005
    assert abs(found.limit - kn.transitions(model, "p_node")[0].value) < 4 * found.limit_error


def scaling_at(theta, window, estimator="jump", **options):
    values, sizes = np.linspace(*window, 101), [2_000, 8_000, 32_000]
    return sim.finite_size_scaling(
        kn.Model(theta=theta), "p_node", values, sizes, 20, 1, estimator=estimator, **options
    )


@pytest.mark.parametrize(
    ("theta", "window", "estimator"),
    [(0.9, (0.7, 1), "jump"), (0.2, (0, 1), "jump"), (0.2, (0.3, 1), "onset")],
)
@pytest.mark.filterwarnings("error")
@pytest.mark.long
def test_a_window_without_the_transition_is_refused_with_one_that_works(theta, window, estimator):
    with pytest.raises(kn.ParameterError, match=f"no {estimator} in") as refusal:
        scaling_at(theta, window, estimator)
    suited, *ends = re.search(r'"(\w+)" on \[(.*), (.*)\]', str(refusal.value)).groups()
    (record,) = kn.transitions(kn.Model(theta=theta), "p_node")
    assert suited == {"continuous": "onset", "discontinuous": "jump"}[record.kind]
    found = scaling_at(theta, map(float, ends), suited)
    assert abs(found.limit - record.value) < 4 * found.limit_error < 0.02


def test_a_narrow_window_is_extended_until_every_run_is_in():
    with pytest.warns(UserWarning, match=r"outside \[0.65, 0.66\].*extended to"):
        found = scaling_at(0.9, (0.65, 0.66))
    assert abs(found.limit - 0.654516) < 3 * found.limit_error < 0.006


def test_a_jump_is_no_onset_unless_its_exponent_is_given():
    with pytest.raises(kn.ParameterError, match='estimator="jump"'):
        scaling_at(0.9, (0.6, 0.7), "onset")
    assert scaling_at(0.9, (0.6, 0.7), "onset", exponent=2 / 3).limit == pytest.approx(
        0.6545, abs=0.005
    )


def test_an_exponent_that_does_not_fit_gives_a_warning():
    with pytest.warns(UserWarning, match="do not follow"):
        scaling_at(0.2, (0, 0.3), "onset", exponent=2)
