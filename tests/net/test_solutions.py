"""`solve`, in floats and in many digits, against the plain sums."""

from harness import on_any_model
from sums import Sums, ball, holds, precisely

import kntheory as kn


def assert_is_the_largest_fixed_point(sweep, found, tolerance):
    with precisely():
        sums = Sums(sweep)
        for name, function in {"V": sums.phi, "W": sums.W, "S": sums.S, "R": sums.R}.items():
            assert holds(function(found.V), getattr(found, name), tolerance, 1e-26), name
        for share in (1e-4, 0.03, 0.2, 0.5, 0.8, 1):
            above = ball(found.V) + (1 - ball(found.V)) * share
            assert not sums.phi(above) > above + 1e-15


@on_any_model(quick=12, long=60)
def test_a_solution_is_the_largest_fixed_point_of_the_sums(sweep):
    assert_is_the_largest_fixed_point(sweep, kn.solve(sweep.numeric), 1e-9)
