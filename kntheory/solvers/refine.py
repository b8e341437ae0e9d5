"""A transition known in floats, refined in mpmath."""

from collections.abc import Callable
from fractions import Fraction

import mpmath
import sympy

from kntheory.errors import ConvergenceError
from kntheory.numeric.cavity import CavityMap

_STEPS = 40


def refined_onset(
    precise: CavityMap, gain: Callable[[mpmath.mpf], mpmath.mpf], value: float, top: float
) -> tuple[mpmath.mpf, bool]:
    """Where ``gain`` is 1, by Newton's method, and whether it rises there."""
    x = precise.arithmetic.number(value)
    for _ in range(_STEPS):
        nudge, here = _nudge(precise, x, top), gain(x)
        if not (slope := (gain(x + nudge) - here) / nudge):
            break
        step = (here - 1) / slope
        x -= step
        if abs(step) <= abs(nudge):
            return _zero_or(precise, x), slope > 0
    raise ConvergenceError(
        f"The onset near {value:.6g} cannot be located: along this axis the model is too flat "
        "there, or it jumps."
    )


def refined_awakening(
    precise: CavityMap, axis: str, empty: mpmath.mpf, alive: mpmath.mpf
) -> mpmath.mpf:
    """The last value at which φ/V does not yet diverge at V = 0, by bisection."""

    def is_alive(value: mpmath.mpf) -> bool:
        if precise.powers_move:
            return precise.at({axis: value}).origin.always_percolates
        return bool(precise.repels({axis: value}))

    if precise.powers_move:  # each try is an expansion, and the place is nearly always a fraction
        fraction = sympy.Rational(Fraction(float(empty)).limit_denominator(1000))
        value, step = precise.arithmetic.number(fraction), (alive - empty) * precise.noise**0.5
        if is_alive(value + step) and not is_alive(value - step):
            return value
    return last_before(precise, is_alive, empty, alive)


def last_before(
    precise: CavityMap, holds: Callable[[mpmath.mpf], bool], first: mpmath.mpf, last: mpmath.mpf
) -> mpmath.mpf:
    """The last value on the way from ``first`` at which something does not hold, by bisection."""
    while abs(last - first) > precise.noise ** (0.7 if precise.powers_move else 0.95):
        middle = (first + last) / 2
        first, last = (first, middle) if holds(middle) else (middle, last)
    return _zero_or(precise, first)


def power_of(precise: CavityMap, change: Callable[[mpmath.mpf], mpmath.mpf]) -> mpmath.mpf | None:
    """The s with which something grows as a small distance^s, if it does so on two scales alike."""
    log, number = precise.arithmetic.log, precise.arithmetic.number
    for scale in (precise.noise**0.25, precise.noise**0.125):  # a high power needs the larger
        near, middle, far = (abs(change(scale * x)) for x in (0.01, 1, 100))
        if near > precise.noise**0.75 and middle and far:
            first, second = (log(x) / log(number(100)) for x in (middle / near, far / middle))
            fraction = sympy.Rational(Fraction(float(first)).limit_denominator(100))
            if abs(first - number(fraction)) <= abs(second - first) + 1e-9 < 1e-2:
                return number(fraction)
            if abs(second - first) < 1e-9:
                return first
    return None


def refined_fold(
    precise: CavityMap, axis: str, V: mpmath.mpf, value: mpmath.mpf, top: float
) -> tuple[mpmath.mpf, mpmath.mpf, bool]:
    """V and the value at a fold, and whether its two fixed points lie at higher values.

    Newton's method works on φ/V = 1 and (φ/V)′ = 0, which unlike h = h′ = 0 exclude V = 0.
    """
    V, x = precise.arithmetic.number(V), precise.arithmetic.number(value)

    def gain(at: mpmath.mpf) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        phi, slope, bend = precise.derivatives(V, 2, {axis: at})
        tilt = (slope - phi / V) / V
        return phi / V - 1, tilt, (bend - 2 * tilt) / V

    for _ in range(_STEPS):
        nudge, (excess, tilt, bend) = _nudge(precise, x, top), gain(x)
        moved = gain(x + nudge)
        excess_rate, tilt_rate = (moved[0] - excess) / nudge, (moved[1] - tilt) / nudge
        if not (determinant := tilt * tilt_rate - excess_rate * bend):
            break
        V_step = (excess * tilt_rate - excess_rate * tilt) / determinant
        x_step = (tilt * tilt - excess * bend) / determinant
        V, x = V - V_step, x - x_step
        if not 0 < V < 1.001:
            break
        if abs(x_step) <= abs(nudge) and V_step**2 <= precise.noise * V**2:
            return (
                min(V, precise.arithmetic.number(1)),
                _zero_or(precise, x),
                excess_rate * bend < 0,
            )
    raise ConvergenceError(f"The fold near {float(value):.6g} is too degenerate to locate.")


def _nudge(precise: CavityMap, x: mpmath.mpf, top: float) -> mpmath.mpf:
    """A step for a difference quotient that stays on the axis."""
    size = precise.noise**0.5 * (max(abs(x), precise.noise**0.2) if x else 1)
    return -size if x + size > top else size


def _zero_or(precise: CavityMap, x: mpmath.mpf) -> mpmath.mpf:
    """A transition at 0 has no digits besides those of the rounding."""
    return x if abs(x) > precise.noise**0.65 else 0 * x
