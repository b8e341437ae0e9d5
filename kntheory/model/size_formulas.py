"""A user's formula: the functions it may hold, its values, and where it is not smooth."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import ArrayLike
from sympy.core.function import Application, AppliedUndef
from sympy.logic.boolalg import And, Not, Or

from kntheory import symbols
from kntheory.common import bounded, limits
from kntheory.common.parameters import exact
from kntheory.common.types import Reals
from kntheory.errors import ParameterError

WITH_JUMPS = (
    sympy.sign, sympy.floor, sympy.ceiling, sympy.Mod, sympy.Heaviside, sympy.KroneckerDelta,
    sympy.Piecewise,
)  # fmt: skip
IN_PROFILES = (
    sympy.exp, sympy.log, sympy.tanh, sympy.cosh, sympy.sinh, sympy.sin, sympy.cos, sympy.tan,
    sympy.atan, sympy.erf, sympy.erfc, sympy.gamma, sympy.factorial, sympy.binomial, sympy.Abs,
    sympy.Min, sympy.Max, *WITH_JUMPS,
)  # fmt: skip
"""Each of these works in every arithmetic, in every export and in a stored model."""

_DIFFERENCES, _LOG_STEP, _ROUGH = 16, 0.05, 1e-9
_COUNTS = (symbols.q, symbols.m, symbols.s)


def check_functions(formula: sympy.Expr, owner: str) -> None:
    """Refuse, by name, whatever part of a profile some part of kntheory could not compute."""
    for part in sympy.preorder_traversal(formula):
        operation = isinstance(
            part, Application | sympy.concrete.expr_with_limits.ExprWithLimits | sympy.Derivative
        )
        known = isinstance(part, (*IN_PROFILES, And, Or, Not, AppliedUndef))
        if operation and not known and not (part.is_Function and part.is_number):
            names = ", ".join(function.__name__ for function in IN_PROFILES)
            raise ParameterError(
                f"{owner} cannot use {type(part).__name__}. Write it with powers and {names}, "
                "or list its values in a mapping."
            )


def with_cases(formula: sympy.Expr) -> sympy.Expr:
    """Write step functions as cases, which every library evaluates alike."""
    return formula.replace(
        lambda part: isinstance(part, sympy.Heaviside | sympy.KroneckerDelta),
        lambda part: part.rewrite(sympy.Piecewise, deep=False),
    )


def snapped(formula: sympy.Expr, digits: int) -> sympy.Expr:
    """The formula made safe for rounded arithmetic, in which 0.1 × 30 may lie a hair above 3.

    Whatever is within rounding of a jump counts as being on it.
    """

    def slack(x: sympy.Expr) -> sympy.Expr:
        size = sympy.Add(*(sympy.Abs(term, evaluate=False) for term in sympy.Add.make_args(x)))
        return size / 10 ** (digits - 2)

    def safe(part: sympy.Basic) -> sympy.Basic:
        if isinstance(part, sympy.floor | sympy.ceiling):
            (x,), side = part.args, 1 if isinstance(part, sympy.floor) else -1
            return part.func(x + side * slack(x), evaluate=False)
        if isinstance(part, sympy.Mod):
            x, y = part.args
            rest = x - y * safe(sympy.floor(x / y, evaluate=False))
            return sympy.Piecewise((0, abs(rest) <= slack(x)), (rest, True))
        if isinstance(part, sympy.sign):
            (x,) = part.args
            return sympy.Piecewise((1, x > slack(x)), (-1, x < -slack(x)), (0, True))
        gap = part.lhs - part.rhs
        if isinstance(part, sympy.Eq | sympy.Ne):
            near = sympy.Le if isinstance(part, sympy.Eq) else sympy.Gt
            return near(sympy.Abs(gap, evaluate=False), slack(gap), evaluate=False)
        side = 1 if isinstance(part, sympy.Gt | sympy.Le) else -1
        return part.func(gap, side * slack(gap), evaluate=False)

    def is_rounded(part: sympy.Basic) -> bool:
        jumps = isinstance(part, sympy.floor | sympy.ceiling | sympy.Mod | sympy.sign | sympy.Rel)
        return jumps and not all(map(_is_whole, part.args))

    return with_cases(formula).replace(is_rounded, safe)


def _is_whole(expr: sympy.Basic) -> bool:
    """Whether a formula takes whole numbers to whole numbers without rounding."""
    if expr.is_Add or expr.is_Mul or isinstance(expr, sympy.Min | sympy.Max | sympy.Mod):
        return all(map(_is_whole, expr.args))
    return bool(expr.is_Integer or expr in _COUNTS or isinstance(expr, sympy.floor | sympy.ceiling))


def anonymous(
    variables: Sequence[sympy.Symbol], formula: sympy.Expr
) -> tuple[list[sympy.Symbol], sympy.Expr]:
    """The variables and the formula under new names: in code, a symbol e would hide the number."""
    names = {x: sympy.Symbol(f"_{i}", **x.assumptions0) for i, x in enumerate(variables)}
    return list(names.values()), formula.xreplace(names)


@lru_cache(maxsize=1024)
def on_arrays(formula: sympy.Expr, *variables: sympy.Symbol) -> Callable[..., Reals]:
    """A formula as a function of floats. Where it overflows or has no value, it is nan."""
    calls = formula.atoms(sympy.Function, sympy.Sum)
    constants = {call: call.evalf(20) for call in calls if call.is_number}
    constants |= {x: x.evalf(20) for x in formula.atoms(sympy.Rational) if abs(x) > 2**62}
    prepared = anonymous(variables, snapped(formula, 16).xreplace(constants))
    function = sympy.lambdify(*prepared, ["scipy", "numpy"], docstring_limit=0)

    def values(*arrays: ArrayLike) -> Reals:
        with np.errstate(all="ignore"):
            found = function(*(np.asarray(x, float) for x in arrays))
        return np.array(np.broadcast_to(found, np.broadcast(0, *arrays).shape), dtype=float)

    return values


def evaluated(formula: sympy.Expr, at: Mapping[sympy.Symbol, ArrayLike]) -> Reals:
    """A formula's values, taken exactly where floats overflow. It is nan where it has none."""
    values = on_arrays(formula, *at)(*at.values())
    for place in map(tuple, np.argwhere(~np.isfinite(values))):
        point = (np.broadcast_to(x, values.shape)[place].item() for x in at.values())
        exactly = (exact(x) if np.isfinite(x) else sympy.S(x) for x in point)
        given = tuple(zip(at, exactly, strict=True))
        values[place] = float(exact_value(formula, given, 20))
    return values


@lru_cache(maxsize=2**12)
def exact_value(
    formula: sympy.Expr, point: tuple[tuple[sympy.Symbol, sympy.Expr], ...], digits: int
) -> sympy.Expr:
    """A formula's value at a point, to some digits. It is nan where it has none."""
    try:
        value = bounded.substituted(formula, dict(point)).evalf(digits)
    except bounded.TooLarge as error:
        place = ", ".join(f"{x} = {float(at):g}" for x, at in point)
        raise bounded.TooLarge(f"In {bounded.shown(formula)} at {place}: {error}") from None
    except (TypeError, ValueError, ZeroDivisionError):  # as in Max(1/0, 1)
        return sympy.nan
    return value if value.is_real else sympy.nan


def under_a_jump(formula: sympy.Expr) -> set[sympy.Symbol]:
    """The symbols in which a formula moves by steps."""
    steps = (part for part in formula.atoms(*WITH_JUMPS, sympy.Rel) if not part.is_Piecewise)
    return {symbol for part in steps for symbol in part.free_symbols}


def case_boundaries(formula: sympy.Expr, size: sympy.Symbol) -> list[sympy.Expr]:
    """Sizes past which no condition in the formula changes, as far as they can be told."""
    found = []
    for condition in with_cases(formula).atoms(sympy.Rel):
        gap = condition.lhs - condition.rhs
        if size not in gap.free_symbols or gap.has(sympy.Sum):
            continue
        if gap.is_polynomial(size) and size not in (slope := gap.diff(size)).free_symbols:
            found.append(-bounded.substituted(gap, {size: 0}) / slope)
        elif gap.free_symbols == {size} and not gap.has(sympy.zeta):
            sizes = np.arange(1.0, limits.SUPPORT)
            changes = np.diff(np.sign(np.nan_to_num(on_arrays(gap, size)(sizes)))) != 0
            found.append(sympy.Integer(sizes[1:][changes].max(initial=0)))
    return found


def smooth_from(formula: sympy.Expr, size: sympy.Symbol) -> int:
    """A size beyond which a sum over the formula may be replaced by an integral.

    Jumps and kinks count, and so does a smooth step that is narrow beside its place, such as
    tanh(q − 500). All of them show in high differences: on the whole numbers, or in log size.
    """
    if any(power.base.is_negative and power.has(size) for power in formula.atoms(sympy.Pow)):
        return limits.SIZE  # it has no real value between the whole numbers
    function, last = on_arrays(formula, size), 0.0
    whole = np.arange(100.0, limits.SUPPORT + 100)
    spread = np.exp(np.arange(0, np.log(1e30), _LOG_STEP))
    for sizes, order in ((whole, _DIFFERENCES // 2), (spread, _DIFFERENCES)):
        with np.errstate(invalid="ignore"):
            rough = abs(np.diff(function(sizes), order)) > _ROUGH
        last = sizes[order:][rough].max(initial=last)
    return int(last) + 1
