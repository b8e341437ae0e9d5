"""Two arithmetics with the same special functions: floats, and many digits.

A binomial with a negative number of trials and a negative probability is the negative binomial;
both are served by the same two functions.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, ClassVar, Protocol

import mpmath
import numpy as np
import sympy
from scipy import special

from kntheory.common import bounded
from kntheory.common.types import Array, Compiled, Number, Numbers
from kntheory.model import size_formulas
from kntheory.numeric import float_binomials, precise_binomials
from kntheory.typesetting.python import Mpmath

FUNCTIONS = (
    "number", "exp", "log", "power", "share", "poisson_tail", "poisson_mass", "binomial_tail",
    "binomial_mass", "positive",
)  # fmt: skip


_LOG_OF_ZERO = -1e300  # finite, so that 0 to the power 0 is 1
_SAME_IN_MPMATH: dict[type, str] = {
    getattr(sympy, name): name.lower()
    for name in (
        "sec", "csc", "cot", "sinc", "asin", "acos", "asec", "acsc", "acot", "atan2", "sech",
        "csch", "coth", "asinh", "acosh", "atanh", "asech", "acsch", "acoth", "LambertW", "erfi",
        "loggamma", "beta", "rf", "ff", "zeta", "besselj", "bessely", "besseli", "besselk",
    )
}  # fmt: skip


class Arithmetic(Protocol):
    """What compiled formulas compute with. Its functions take numbers and arrays alike."""

    digits: int
    epsilon: Number
    dtype: type

    exp: Compiled
    expm1: Compiled
    log: Compiled
    zeta: Compiled
    normal_cdf: Compiled
    split_tail: Compiled  # these three are described in `float_binomials`
    split_mass: Compiled
    binomial_mean: Compiled

    def number(self, value: Numbers) -> mpmath.mpf:
        """An exact number, rounded."""

    def arange(self, start: int, stop: int) -> Array:
        """Whole numbers, in this arithmetic."""

    def lambdify(self, variables: Sequence[sympy.Symbol], expr: sympy.Expr) -> Compiled:
        """A user's formula as a function."""

    def positive(self, value: Numbers) -> Numbers:
        """A probability that rounding may have taken below 0."""

    def power(self, base: Numbers, deficit: Numbers, exponent: Numbers) -> Numbers:
        """base^exponent, where deficit = 1 − base is also known to full relative accuracy."""

    def share(self, part: Numbers, rest: Numbers) -> Numbers:
        """part / (part + rest), and 0 if the part is 0."""

    def poisson_tail(self, count: int, mean: Numbers) -> Numbers:
        """The probability of ``count`` or more."""

    def poisson_mass(self, count: int, mean: Numbers) -> Numbers:
        """The probability of exactly ``count``."""

    def binomial_tail(self, count: int, trials: Numbers, x: Numbers) -> Numbers:
        """The probability of ``count`` or more successes; the trials may be fractional."""

    def binomial_mass(self, count: int, trials: Numbers, x: Numbers) -> Numbers:
        """The probability of exactly ``count`` successes."""


class Floats:
    """NumPy and SciPy, on arrays."""

    digits = 16
    epsilon: Number = float(np.finfo(float).eps)
    dtype: type = float

    def __init__(self) -> None:
        self.exp: Compiled = np.exp
        self.expm1: Compiled = np.expm1
        self.log: Compiled = np.log
        self.zeta, self.normal_cdf = special.zeta, special.ndtr
        self.split_tail: Compiled = float_binomials.split_tail
        self.split_mass: Compiled = float_binomials.split_mass
        self.binomial_mean: Compiled = float_binomials.binomial_mean

    def number(self, value: Numbers) -> float:
        """An exact number, rounded."""
        return float(value)

    def arange(self, start: int, stop: int) -> np.ndarray:
        """Whole numbers, in this arithmetic."""
        return np.arange(start, stop, dtype=float)

    def lambdify(self, variables: Sequence[sympy.Symbol], expr: sympy.Expr) -> Compiled:
        """A user's formula as a function."""
        return lambda *at: size_formulas.evaluated(expr, dict(zip(variables, at, strict=True)))[()]

    def positive(self, value: Numbers) -> Numbers:
        """A probability that rounding may have taken below 0."""
        return np.maximum(value, 0)

    def power(self, base: Numbers, deficit: Numbers, exponent: Numbers) -> Numbers:
        """base^exponent, where deficit = 1 − base is also known to full relative accuracy."""
        far = np.where(base > 0, np.log(base), _LOG_OF_ZERO)
        return np.exp(exponent * np.where(deficit < 0.5, np.log1p(-deficit), far))

    def share(self, part: Numbers, rest: Numbers) -> Numbers:
        """part / (part + rest), and 0 if the part is 0."""
        return part / np.maximum(part + np.maximum(rest, 0), 5e-324)

    def poisson_tail(self, count: int, mean: Numbers) -> Numbers:
        """The probability of ``count`` or more."""
        if count <= 1:
            return -np.expm1(-mean) if count == 1 else 1.0
        return special.gammainc(count, mean)

    def poisson_mass(self, count: int, mean: Numbers) -> Numbers:
        """The probability of exactly ``count``."""
        if count <= 1:
            return 0.0 if count < 0 else np.exp(-mean) * (mean if count else 1)
        return np.exp(special.xlogy(count, mean) - mean - math.lgamma(count + 1))

    def binomial_tail(self, count: int, trials: Numbers, x: Numbers) -> Numbers:
        """The probability of ``count`` or more successes; the trials may be fractional."""
        if count <= 1:
            return -np.expm1(trials * np.maximum(np.log1p(-x), _LOG_OF_ZERO)) if count == 1 else 1.0
        if np.all(trials < 0):
            return float_binomials.incomplete_beta(count, -trials, x / (x - 1))
        # Far beyond 2^53 trials the binomial is a Poisson law, and betainc is unreliable.
        moderate = np.minimum(trials, 1e20)
        tail = float_binomials.incomplete_beta(count, moderate - count + 1, x)
        if np.any(trials > 1e20):
            return np.where(trials > 1e20, special.gammainc(count, trials * x), tail)
        return tail

    def binomial_mass(self, count: int, trials: Numbers, x: Numbers) -> Numbers:
        """The probability of exactly ``count`` successes."""
        steps = np.arange(count)
        ways = np.log(np.abs(np.subtract.outer(trials, steps)) / (steps + 1)).sum(axis=-1)
        failures = (trials - count) * np.maximum(np.log1p(-x), _LOG_OF_ZERO)
        return np.exp(ways + special.xlogy(count, abs(x)) + failures)


class _InContext(Mpmath):
    """Whole numbers join the context too: Python would divide the value of a case in floats."""

    functions: ClassVar = Mpmath.functions | _SAME_IN_MPMATH

    def _print(self, expr: sympy.Basic, **settings: object) -> str:
        text = super()._print(expr, **settings)
        return f"mpmath.mpf({text})" if isinstance(expr, sympy.Integer) else text


class Digits:
    """mpmath at a given precision, in a context of its own, on scalars and object arrays."""

    dtype: type = object

    def __init__(self, digits: int) -> None:
        self.ctx = mpmath.MPContext()
        self.ctx.dps = self.digits = digits
        self.epsilon = self.ctx.mpf(10) ** -digits
        self.exp, self.log = _elementwise(self.ctx.exp, 1), _elementwise(self.ctx.log, 1)
        self.normal_cdf = _elementwise(lambda x: self.ctx.ncdf(x), 1)
        self.expm1 = _elementwise(lambda x: self.ctx.expm1(x), 1)
        self.zeta = _elementwise(lambda s, a: self.ctx.zeta(s, a), 2)
        self.power, self.share = _elementwise(self._power, 3), _elementwise(self._share, 2)
        self.binomial_tail = _elementwise(self._binomial_tail, 3)
        self.binomial_mass = _elementwise(self._binomial_mass, 3)
        self.split_tail = _elementwise(partial(precise_binomials.split_tail, self.ctx), 4)
        self.split_mass = _elementwise(partial(precise_binomials.split_mass, self.ctx), 4)
        self.binomial_mean: Compiled = partial(precise_binomials.binomial_mean, self.ctx)

    def number(self, value: Numbers) -> Numbers:
        """An exact number, or a float taken at its binary value, rounded."""
        if isinstance(value, sympy.Rational):
            return self.ctx.mpf(value.p) / value.q
        if isinstance(value, sympy.Expr):
            return self.ctx.mpf(
                value if value.is_Number else bounded.real_value(value, self.digits + 10)
            )
        return self.ctx.mpf(value.item() if isinstance(value, np.generic) else value)

    def arange(self, start: int, stop: int) -> np.ndarray:
        """Whole numbers, in this arithmetic."""
        return np.array([self.ctx.mpf(i) for i in range(start, stop)], dtype=object)

    def lambdify(self, variables: Sequence[sympy.Symbol], expr: sympy.Expr) -> Compiled:
        """A user's formula as a function in this context."""
        printer, safe = _InContext(), size_formulas.snapped(expr, self.digits)

        def step_by_step(*at: Numbers) -> sympy.Expr:
            exactly = (sympy.Rational(*mpmath.libmp.to_rational(self.ctx.mpf(x)._mpf_)) for x in at)
            point = tuple(zip(variables, exactly, strict=True))
            return size_formulas.exact_value(safe, point, self.digits + 10)

        def slowly(*at: Numbers) -> Numbers:
            return self.number(step_by_step(*at))

        unknown = {type(x) for x in size_formulas.special_parts(expr)} - _SAME_IN_MPMATH.keys()
        # mpmath would try exp(exp(exp(100))), and never return.
        if unknown or expr.has(sympy.I) or bounded.is_tower(expr):
            return _elementwise(slowly, len(variables))
        rounded = size_formulas.with_constants(safe, self.digits + 10)
        function = sympy.lambdify(
            *size_formulas.anonymous(variables, rounded),
            [{"mpmath": self.ctx}],
            lambda part: printer.doprint(part),
        )

        def value(*at: Numbers) -> Numbers:
            try:
                return self.ctx.mpf(function(*at))
            except (ArithmeticError, TypeError, ValueError):  # a pole or a complex value on the way
                return slowly(*at)

        return _elementwise(value, len(variables))

    def positive(self, value: Numbers) -> Numbers:
        """A probability that rounding may have taken below 0."""
        return np.maximum(value, self.ctx.zero)

    def _power(self, base: Numbers, deficit: Numbers, exponent: Numbers) -> Numbers:
        if deficit < 0.5 and not (self.ctx.isint(exponent) and abs(exponent) < 2**12):
            return self.ctx.exp(exponent * self.ctx.log1p(-deficit))
        return self.ctx.mpf(max(base, 0)) ** exponent

    def _share(self, part: Numbers, rest: Numbers) -> Numbers:
        return self.ctx.mpf(part) / (part + max(rest, 0)) if part else self.ctx.zero

    @contextmanager
    def _guarded(self, count: int, mean: Numbers) -> Iterator[None]:
        """Carry the bits that cancel when a small tail is taken as 1 minus the rest."""
        extra = 30 + count * max(0, count.bit_length() + 3 - int(self.ctx.mag(mean)))
        self.ctx.prec += extra
        try:
            yield
        finally:
            self.ctx.prec -= extra

    def poisson_tail(self, count: int, mean: Numbers) -> Numbers:
        """The probability of ``count`` or more."""
        if count <= 0 or mean == 0:
            return self.ctx.mpf(int(count <= 0))
        with self._guarded(count, mean):
            fewer, term = 0, self.ctx.exp(-mean)
            for s in range(1, count + 1):
                fewer, term = fewer + term, term * mean / s
            return 1 - fewer

    def poisson_mass(self, count: int, mean: Numbers) -> Numbers:
        """The probability of exactly ``count``."""
        return 0 if count < 0 else self.ctx.exp(-mean) * mean**count / math.factorial(count)

    def _binomial_tail(self, count: int, trials: mpmath.mpf, x: mpmath.mpf) -> mpmath.mpf:
        if count <= 0 or x == 0:
            return self.ctx.mpf(int(count <= 0))
        with self._guarded(count, trials * x):
            fewer, term, y = 0, 1, 1 - x
            for s in range(count):
                fewer, term = fewer * y + term, term * x * (trials - s) / (s + 1)
            return 1 - fewer * self._power(y, x, trials - count + 1)

    def _binomial_mass(self, count: int, trials: Numbers, x: Numbers) -> Numbers:
        term = self._power(1 - x, x, trials - count)
        for s in range(count):
            term = term * x * (trials - s) / (s + 1)
        return term


FLOATS: Arithmetic = Floats()


def _elementwise(function: Callable[..., Any], arguments: int) -> Compiled:
    return np.frompyfunc(function, arguments, 1)
