"""How mpmath spells SymPy's functions."""

import sympy
from sympy.codegen import cfunctions, numpy_nodes, scipy_nodes

from kntheory.typesetting.code import ReciprocalGamma

# With the same arguments, under the same name in lower case.
_ALIKE = """
    exp log sin cos tan sec csc cot sinc asin acos atan asec acsc acot atan2 sinh cosh tanh sech
    csch coth asinh acosh atanh asech acsch acoth erf erfc erfi erfinv fresnels fresnelc gamma
    loggamma digamma factorial binomial beta betainc sign floor frac zeta polylog LambertW Ei Si Ci
    Shi Chi li expint besselj bessely besseli besselk hankel1 hankel2 airyai airybi re im arg
    bernoulli fibonacci primepi legendre hermite gegenbauer jacobi hyper meijerg appellf1 ff rf
    harmonic
"""
NAMES: dict[type, str] = {getattr(sympy, name): name.lower() for name in _ALIKE.split()} | {
    sympy.ceiling: "ceil", sympy.Abs: "fabs", sympy.Mod: "fmod", sympy.polygamma: "psi",
    sympy.uppergamma: "gammainc", sympy.conjugate: "conj", sympy.factorial2: "fac2",
    sympy.chebyshevt: "chebyt", sympy.chebyshevu: "chebyu", sympy.assoc_laguerre: "laguerre",
    sympy.elliptic_k: "ellipk", sympy.elliptic_e: "ellipe", ReciprocalGamma: "rgamma",
    cfunctions.expm1: "expm1", cfunctions.log1p: "log1p", cfunctions.log10: "log10",
    cfunctions.hypot: "hypot", scipy_nodes.powm1: "powm1",
}  # fmt: skip

# By the function and its number of arguments, each of which is put in with its own brackets.
TEMPLATES: dict[tuple[type, int], str] = {
    (sympy.harmonic, 2): "mpmath.zeta({1}) - mpmath.zeta({1}, {0} + 1)",
    (sympy.bernoulli, 2): "mpmath.bernpoly({0}, {1})",
    (sympy.erfcinv, 1): "mpmath.erfinv(1 - {0})",
    (sympy.lowergamma, 2): "mpmath.gammainc({0}, 0, {1})",
    (sympy.betainc_regularized, 4): "mpmath.betainc({0}, {1}, {2}, {3}, True)",
    (sympy.subfactorial, 1): "mpmath.gammainc({0} + 1, -1).real / mpmath.e",
    (sympy.catalan, 1): "mpmath.binomial(2 * {0}, {0}) / ({0} + 1)",
    (sympy.jn, 2): "mpmath.besselj({0} + 0.5, {1}) * mpmath.sqrt(mpmath.pi / (2 * {1}))",
    (sympy.yn, 2): "mpmath.bessely({0} + 0.5, {1}) * mpmath.sqrt(mpmath.pi / (2 * {1}))",
    (sympy.airyaiprime, 1): "mpmath.airyai({0}, 1)",
    (sympy.airybiprime, 1): "mpmath.airybi({0}, 1)",
    (sympy.laguerre, 2): "mpmath.laguerre({0}, 0, {1})",
    (cfunctions.log2, 1): "mpmath.log({0}, 2)",
    (cfunctions.exp2, 1): "mpmath.power(2, {0})",
    (scipy_nodes.cosm1, 1): "-2 * mpmath.sin({0} * mpmath.mpf(0.5))**2",
    (numpy_nodes.logaddexp, 2): "mpmath.log(mpmath.exp({0}) + mpmath.exp({1}))",
    (numpy_nodes.logaddexp2, 2): "mpmath.log(mpmath.power(2, {0}) + mpmath.power(2, {1}), 2)",
}
