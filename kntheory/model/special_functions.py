"""The special functions of SymPy that SciPy computes on arrays.

SymPy's own translation is not used: it misplaces a bracket in ``betainc``, and leaves some names to
chance. Outside its domain a function here gives nan, and the formula is then worked out in SymPy.
"""

from collections.abc import Callable

import numpy as np
import sympy
from scipy import special
from sympy.codegen import cfunctions, numpy_nodes, scipy_nodes

from kntheory.common.types import Array, Compiled


def real(values: Array) -> Array:
    """The values where they are real, and nan elsewhere."""
    return np.where(values.imag == 0, values.real, np.nan) if np.iscomplexobj(values) else values


def _of_reciprocal(function: Compiled) -> Compiled:
    return lambda x: function(np.divide(1, x))


def _reciprocal(function: Compiled) -> Compiled:
    return lambda x: 1 / function(x)


def _part(index: int, function: Callable[[Array], tuple[Array, ...]]) -> Compiled:
    return lambda x: function(x)[index]


def _of_whole_order(function: Compiled) -> Compiled:
    """SciPy would round the first argument without a word."""

    def values(order: Array, *others: Array) -> Array:
        is_whole = (np.mod(order, 1) == 0) & (order >= 0) & (order < 2**31)
        found = function(np.where(is_whole, order, 0).astype(int), *others)
        return np.where(is_whole, found, np.nan)

    return values


def _where_positive(function: Compiled) -> Compiled:
    return lambda x, *others: np.where(x > 0, function(x, *others), np.nan)


def _regularized_beta(a: Array, b: Array, low: Array, high: Array) -> Array:
    return special.betainc(a, b, high) - special.betainc(a, b, low)


def _harmonic(x: Array, power: Array = 1) -> Array:  # type: ignore[assignment]
    higher = special.zeta(power, 1) - special.zeta(power, x + 1)
    return np.where(power == 1, special.digamma(x + 1) + np.euler_gamma, higher)


def _bernoulli(order: Array, x: Array = 1) -> Array:  # type: ignore[assignment]
    return -order * np.where(x == 1, special.zeta(1 - order), special.zeta(1 - order, x))


def _double_factorial(x: Array) -> Array:
    odd = np.mod(x, 2)
    return 2 ** (x / 2) * special.gamma(x / 2 + 1) * (2 / np.pi) ** (odd / 2)


POLYNOMIALS: dict[type, Compiled] = {
    function: _of_whole_order(computed)
    for function, computed in {
        sympy.legendre: special.eval_legendre,
        sympy.hermite: special.eval_hermite,
        sympy.chebyshevt: special.eval_chebyt,
        sympy.chebyshevu: special.eval_chebyu,
        sympy.laguerre: special.eval_laguerre,
        sympy.assoc_laguerre: special.eval_genlaguerre,
        sympy.gegenbauer: special.eval_gegenbauer,
        sympy.jacobi: special.eval_jacobi,
    }.items()
}
"""SymPy writes these out unless their order is a formula. The work grows with the order."""

ON_ARRAYS: dict[type, Compiled] = {
    sympy.sec: _reciprocal(np.cos),
    sympy.csc: _reciprocal(np.sin),
    sympy.cot: _reciprocal(np.tan),
    sympy.sinc: lambda x: np.sin(x) / x,
    sympy.asin: np.arcsin,
    sympy.acos: np.arccos,
    sympy.asec: _of_reciprocal(np.arccos),
    sympy.acsc: _of_reciprocal(np.arcsin),
    sympy.acot: _of_reciprocal(np.arctan),
    sympy.atan2: np.arctan2,
    sympy.sech: _reciprocal(np.cosh),
    sympy.csch: _reciprocal(np.sinh),
    sympy.coth: _reciprocal(np.tanh),
    sympy.asinh: np.arcsinh,
    sympy.acosh: np.arccosh,
    sympy.atanh: np.arctanh,
    sympy.asech: _of_reciprocal(np.arccosh),
    sympy.acsch: _of_reciprocal(np.arcsinh),
    sympy.acoth: _of_reciprocal(np.arctanh),
    sympy.LambertW: lambda x, branch=0: real(special.lambertw(x, np.int64(branch), tol=1e-12)),
    sympy.re: np.real,
    sympy.im: np.imag,
    sympy.conjugate: np.conjugate,
    sympy.arg: np.angle,
    sympy.erfi: special.erfi,
    sympy.erfinv: special.erfinv,
    sympy.erfcinv: special.erfcinv,
    sympy.Ei: special.expi,
    sympy.expint: _of_whole_order(special.expn),
    sympy.Si: _part(0, special.sici),
    sympy.Ci: _where_positive(_part(1, special.sici)),
    sympy.fresnels: _part(0, special.fresnel),
    sympy.fresnelc: _part(1, special.fresnel),
    sympy.loggamma: special.loggamma,
    sympy.polygamma: _of_whole_order(special.polygamma),
    sympy.lowergamma: _where_positive(lambda a, x: special.gamma(a) * special.gammainc(a, x)),
    sympy.uppergamma: _where_positive(lambda a, x: special.gamma(a) * special.gammaincc(a, x)),
    sympy.beta: special.beta,
    sympy.betainc: lambda a, b, *ends: special.beta(a, b) * _regularized_beta(a, b, *ends),
    sympy.betainc_regularized: _regularized_beta,
    sympy.RisingFactorial: special.poch,
    sympy.FallingFactorial: lambda x, count: special.poch(x - count + 1, count),
    sympy.factorial2: _of_whole_order(_double_factorial),
    sympy.subfactorial: _of_whole_order(
        lambda x: special.gamma(x + 1) * np.where(x > 20, 1 / np.e, np.nan)
    ),
    sympy.catalan: lambda x: special.binom(2 * x, x) / (x + 1),
    sympy.harmonic: _harmonic,
    sympy.bernoulli: _bernoulli,
    sympy.zeta: special.zeta,
    sympy.besselj: special.jv,
    sympy.bessely: special.yv,
    sympy.besseli: special.iv,
    sympy.besselk: special.kv,
    sympy.jn: _of_whole_order(special.spherical_jn),
    sympy.yn: _of_whole_order(special.spherical_yn),
    sympy.hankel1: special.hankel1,
    sympy.hankel2: special.hankel2,
    sympy.airyai: _part(0, special.airy),
    sympy.airyaiprime: _part(1, special.airy),
    sympy.airybi: _part(2, special.airy),
    sympy.airybiprime: _part(3, special.airy),
    cfunctions.expm1: np.expm1,
    cfunctions.log1p: np.log1p,
    scipy_nodes.cosm1: special.cosm1,
    scipy_nodes.powm1: special.powm1,
    numpy_nodes.logaddexp: np.logaddexp,
    numpy_nodes.logaddexp2: np.logaddexp2,
    **POLYNOMIALS,
}
