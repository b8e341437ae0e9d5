"""`solve`, in floats and in many digits, against the plain sums."""

import numpy as np
import pytest
import sympy
from harness import on_any_model
from sums import Sums, ball, holds, precisely

import kntheory as kn
from kntheory.numeric.cavity import CavityMap


def assert_is_the_largest_fixed_point(sweep, found, tolerance):
    with precisely():
        sums = Sums(sweep)
        for name, function in {"V": sums.phi, "W": sums.W, "S": sums.S, "R": sums.R}.items():
            assert holds(function(found.V), getattr(found, name), tolerance, 1e-26), name
        for share in (1e-4, 0.03, 0.2, 0.5, 0.8, 1):
            above = ball(found.V) + (1 - ball(found.V)) * share
            assert not sums.phi(above) > above + 1e-15


@on_any_model(quick=6, long=12)
def test_a_solution_is_the_largest_fixed_point_of_the_sums(sweep):
    assert_is_the_largest_fixed_point(sweep, kn.solve(sweep.numeric), 1e-9)


@on_any_model(quick=0, long=20)
def test_so_is_a_solution_in_many_digits(sweep):
    assert_is_the_largest_fixed_point(sweep, kn.solve(sweep.numeric, digits=25), 1e-22)


def respelled(model):
    """The same model in other words: whole thresholds as laws, and profiles value by value."""
    for whole in (kn.Fixed, lambda j: kn.Table({j: 3})):
        yield model.replace(
            **{x: whole(j) for x in "kn" if isinstance(j := getattr(model, x), int)}
        )
    listed = {}
    for name, value in vars(model).items():
        if isinstance(value, kn.ByDegree | kn.ByCardinality):
            values = {size: value.expression.subs(value.size, size) for size in range(1, 13)}
            listed[name] = type(value)({x: max(y, 0) for x, y in values.items()}, value.rest)
        elif name in ("k", "p_node") and isinstance(value, int | sympy.Rational):
            listed[name] = kn.ByDegree({3: value}, value)
        elif name in ("n", "p_edge") and isinstance(value, int | sympy.Rational):
            listed[name] = kn.ByCardinality({3: value}, value)
    yield model.replace(**listed)


@on_any_model(quick=0, long=20)
def test_two_spellings_have_one_solution(sweep):
    names, found = ("V", "W", "S", "R", "giant_S", "giant_R"), kn.solve(sweep.numeric)
    for other in map(kn.solve, respelled(sweep.numeric)):
        for name in names:
            assert getattr(other, name) == pytest.approx(getattr(found, name), rel=1e-9, abs=1e-25)


@on_any_model(quick=0, long=6)
def test_two_spellings_have_the_same_transitions(sweep):
    axis = next((x for x in ("p_node", "theta") if x in sweep.numeric.position), None)
    if axis:
        *_, other = respelled(sweep.numeric)
        other = other.replace(**{axis: getattr(sweep.numeric, axis)})
        first, second = (kn.transitions(model, axis) for model in (sweep.numeric, other))
        assert [x.kind for x in first] == [x.kind for x in second]
        assert [x.value for x in first] == pytest.approx([x.value for x in second], rel=1e-10)


@on_any_model(quick=6, long=12)
def test_the_slope_is_the_derivative_and_never_below_its_bound(sweep):
    """`solve` cannot pass the largest fixed point as long as this bound holds."""
    phi, V = CavityMap(sweep.numeric), np.linspace(0.03, 0.97, 12)
    below, above = (phi.derivatives(V + step, 0, {})[0] for step in (-1e-6, 1e-6))
    slope = phi.derivatives(V, 1, {})[1]
    assert slope == pytest.approx((above - below) / 2e-6, rel=1e-7, abs=1e-7)
    assert phi.bounds(V, V, {})[1] == pytest.approx(slope, abs=1e-12)
    least = phi.derivatives(np.linspace(V[:-1], V[1:], 9), 1, {})[1].min(axis=0)
    assert (phi.bounds(V[:-1], V[1:], {})[1] <= least + 1e-12).all()
