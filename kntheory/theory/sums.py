"""SymPy's `Sum`, mended for the sums of this theory."""

import inspect
import threading
from functools import lru_cache
from typing import Any

import mpmath
import sympy
from sympy.core.function import AppliedUndef

from kntheory.common.precision import TURN
from kntheory.common.types import Formula
from kntheory.errors import ConvergenceError
from kntheory.typesetting import long_sums
from kntheory.typesetting.code import ReciprocalGamma, is_rough
from kntheory.typesetting.python import Mpmath

_GUARD_DIGITS = 8
_THREAD = threading.local()


class Sum(sympy.Sum):
    """A sum that keeps its cases inside, and whose numerical value can be trusted.

    SymPy's own lifts a `Piecewise` out of an inner sum, which frees the index in its conditions.
    Its ``evalf`` extrapolates an endless sum, and may return nan or wrong digits.

    >>> j = sympy.Symbol("j")
    >>> Sum(sympy.Piecewise((0, j < 3), (j**-1.5, True)), (j, 1, sympy.oo)).evalf(12)
    1.25882195809
    """

    def __new__(cls, function: Formula, *limits: tuple[Formula, ...]) -> sympy.Expr:
        """Take the term and the limits as they are."""
        function = sympy.sympify(function, strict=True)
        if function == 0:
            return function
        self = sympy.Expr.__new__(cls, function, *(sympy.Tuple(*limit) for limit in limits))
        self.is_commutative = True
        return self

    def _eval_evalf(self, prec: int) -> sympy.Expr | None:
        # SymPy asks for two bits whenever it wonders about a sign, which is not worth the sum.
        if prec <= 2 or self.free_symbols or self.has(AppliedUndef):
            return None
        if self._is_out_of_reach:
            return None
        # SymPy asks again and again with a few more bits, so the digits go up in large steps.
        return _value(self, 20 * (mpmath.libmp.prec_to_dps(prec) // 20 + 1))

    @property
    def _is_out_of_reach(self) -> bool:
        """Whether it is endless, falls only as a power, and cannot be integrated either."""
        index, _, last = self.limits[-1]
        if last != sympy.oo or not is_rough(self.function, index):
            return False
        factors = sympy.Mul.make_args(self.function)
        return not self.function.has(sympy.factorial, sympy.gamma, sympy.Subs) and not any(
            x.as_base_exp()[1].has(index) and x.as_base_exp()[0] != -1 for x in factors
        )


class polylog(sympy.polylog):
    """The polylogarithm of a sum, or of a stand-in for one. Of anything else, it is SymPy's own.

    That simplifies its argument to see whether it is 1, which for a sum takes minutes or fails.
    """

    @classmethod
    def eval(cls, order: sympy.Expr, z: sympy.Expr) -> sympy.Expr | None:
        """Nothing while the argument may hold a sum."""
        return None if z.has(sympy.Sum, sympy.Dummy) else sympy.polylog(order, z)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        """The derivative, which is of this class too."""
        order, z = self.args
        return polylog(order - 1, z) / z if argindex == 2 else super().fdiff(argindex)


def mended(expr: sympy.Expr) -> sympy.Expr:
    """The expression with each of SymPy's sums replaced by ours."""
    if not expr.has(sympy.Sum):
        return expr
    return (Sum if isinstance(expr, sympy.Sum) else expr.func)(*map(mended, expr.args))


def evaluated(expr: sympy.Expr, digits: int, most_digits: int = 100) -> sympy.Expr:
    """SymPy's ``evalf``. That sets mpmath's global precision, so threads take turns at it."""
    with TURN:
        return expr.evalf(digits, maxn=most_digits)


@lru_cache(maxsize=4096)
def _value(total: Sum, digits: int) -> sympy.Expr:
    printer = Mpmath(digits=digits)
    term = _prepared(total.function, digits)
    steps, (result,) = printer.staged([Sum(term, *total.limits)])
    lines = [f"{printer.doprint(name)} = {printer.doprint(value)}" for name, value in steps]
    names = _helpers()
    context = names["mpmath"]
    with context.workdps(digits + _GUARD_DIGITS):
        try:
            exec("\n".join(lines), names)  # printed from a SymPy tree, as lambdify does it
            value = context.convert(eval(printer.doprint(result), names))
        except (ArithmeticError, ValueError) as error:
            raise ConvergenceError(
                f"A sum has no value: {str(error) or 'it has a pole'}."
            ) from None
        return sympy.Expr._from_mpmath(value, context.prec)


def _helpers() -> dict[str, Any]:
    """The names of `long_sums`, bound to a precision that no other thread can see or change."""
    if not hasattr(_THREAD, "helpers"):
        names: dict[str, Any] = {}
        exec(inspect.getsource(long_sums), names)
        context = mpmath.mp.clone()
        context.mp = context
        _THREAD.helpers = names
        names["mpmath"] = context
    return dict(_THREAD.helpers)


def _prepared(expr: sympy.Expr, digits: int) -> sympy.Expr:
    """With a value for each inner sum that has one, and 1/(−1)! made to be 0."""
    if isinstance(expr, Sum) and not expr.free_symbols:
        return _value(expr, digits)
    if isinstance(expr, sympy.Subs) or not expr.has(Sum, sympy.factorial, sympy.gamma):
        return expr
    base, power = expr.args if expr.is_Pow else (expr, sympy.S.One)
    if isinstance(base, sympy.factorial | sympy.gamma) and power.is_negative:
        return ReciprocalGamma(base.rewrite(sympy.gamma, deep=False).args[0]) ** -power
    return expr.func(*(_prepared(part, digits) for part in expr.args))
