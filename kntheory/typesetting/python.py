"""Formulas as Python on mpmath: single expressions, and whole files."""

import inspect
import keyword
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import ClassVar

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.pycode import MpmathPrinter

from kntheory import symbols
from kntheory.typesetting import characters, long_sums, mpmath_names
from kntheory.typesetting.code import (
    Code,
    FunctionWriter,
    Listed,
    ZeroUnless,
    outer_sum,
    summation,
)

_TAKEN = ("mpmath", "series", "max", "min", "abs", "P", "Q", "__debug__")


class Mpmath(Code, MpmathPrinter):
    """Python on mpmath, with the helpers of `kntheory.typesetting.long_sums`."""

    language = "Python"
    functions: ClassVar = mpmath_names.NAMES
    reserved = frozenset(
        ("series", "slow_series", "smooth_sum", "lerch", "int", "G0", "G1", "H0", "H1")
    )

    def identifier(self, name: str) -> str:
        """Underscores stand for what a name cannot hold, and follow a word that is taken."""
        name = "".join(c if f"x{c}".isidentifier() else "_" for c in name)
        name = re.sub(r"^(?=\d|$)", "_", unicodedata.normalize("NFKC", name))
        taken = keyword.iskeyword(name) or name in _TAKEN
        return name + "_" * taken

    def _print(self, expr: sympy.Basic, **settings: object) -> str:
        if isinstance(expr, sympy.Piecewise | sympy.Min | sympy.Max):
            # Two of Python's whole numbers would be divided in floats.
            return f"mpmath.mpmathify({super()._print(expr, **settings)})"
        if not isinstance(expr, sympy.Function):
            return str(super()._print(expr, **settings))
        first, *others = map(self._print, expr.args)
        if isinstance(expr, symbols.AbstractFunction):
            return f"{type(expr).__name__}({first}, {self._print(expr.order)})"
        if isinstance(expr, AppliedUndef):
            return f"{self.undefined(expr)}({first})"
        if isinstance(expr, ZeroUnless):
            return f"({others[0]} if {first} != 0 else mpmath.mpf(0))"
        if isinstance(expr, Listed):
            return f"mpmath.mpf({list(map(str, expr.args[1:]))}[int({first})])"
        if template := mpmath_names.TEMPLATES.get((type(expr), len(expr.args))):
            return "({})".format(template.format(*(f"({x})" for x in (first, *others))))
        if isinstance(expr, sympy.Mod) and not expr.args[1].is_Integer:  # a third is rounded
            turns = self._quotient(expr.args[0] / expr.args[1])
            return f"(({others[0]}) * mpmath.fmod({turns}, 1))"
        if isinstance(expr, sympy.floor | sympy.ceiling | sympy.Mod):
            first = self._quotient(expr.args[0])
        arguments = ", ".join([first, *others])
        if isinstance(expr, sympy.lerchphi):
            self.helpers.add("lerch")
            return f"lerch({arguments})"
        call = f"mpmath.{self.name_of(expr)}({arguments})"
        return f"mpmath.re({call})" if isinstance(expr, sympy.polylog) else call

    def _quotient(self, expr: sympy.Expr) -> str:
        """One division, so that 49/49 is not a hair below 1 where a jump depends on it."""
        top, bottom = map(self._print, sympy.together(expr).as_numer_denom())
        return top if bottom == "1" else f"mpmath.fdiv({top}, {bottom})"

    def _print_Relational(self, expr: sympy.Rel) -> str:
        return f"({self._quotient(expr.lhs)} {expr.rel_op} {self._quotient(expr.rhs)})"

    def _print_Infinity(self, expr: sympy.Expr) -> str:
        return "mpmath.inf"

    def _print_Sum(self, expr: sympy.Sum) -> str:
        term, index, first, last = map(self._print, outer_sum(expr))
        method, settled = summation(expr)
        if method == "plain":
            return f"mpmath.fsum({term} for {index} in mpmath.arange({first}, {last} + 1))"
        self.helpers.add(method)
        return f"{method}(lambda {index}: {term}, {first}, {last}, {self._print(settled)})"

    def _print_ComplexRootOf(self, expr: sympy.CRootOf) -> str:
        coefficients = expr.poly.all_coeffs()
        return f"mpmath.findroot(lambda x: mpmath.polyval({coefficients}, x), '{expr.evalf(30)}')"


class PythonFile(FunctionWriter, Mpmath):
    """A file that needs only mpmath."""

    _indices: frozenset[sympy.Symbol] = frozenset()  # of the sums around what is being printed
    _remembered: tuple[str, ...] = ()

    def _print_Sum(self, expr: sympy.Sum) -> str:
        """An inner sum that some outer index does not enter is computed once for all its values."""
        outer, self._indices = self._indices, self._indices | {expr.limits[-1][0]}
        code, self._indices = super()._print_Sum(expr), outer
        if not outer or outer <= expr.free_symbols:
            return code
        name = self.doprint(sympy.Dummy("inner"))
        indices = ", ".join(sorted(map(self.doprint, outer & expr.free_symbols)))
        self._remembered += (f"{name} = mpmath.memoize(lambda {indices}: {code})",)
        return f"{name}({indices})"

    def preamble(self, heading: str) -> str:
        """The heading, a caution, and the import."""
        remark = "These forms cancel near V = 0 and for large k or n: raise mpmath.mp.dps there."
        return f"{self.comment(heading)}\n{self.comment(remark)}\n\nimport mpmath"

    def comment(self, remark: str) -> str:
        """Lines that start with #."""
        return textwrap.indent(textwrap.fill(characters.as_ascii(remark), 98), "# ")

    def function(self, name: str, exprs: Sequence[sympy.Expr], remark: str) -> str:
        """A function that computes with ten digits to spare."""
        generating = {f.func.__name__ for e in exprs for f in e.atoms(symbols.AbstractFunction)}
        calls = generating | {self.undefined(f) for e in exprs for f in e.atoms(AppliedUndef)}
        if generating:
            remark += " Pass each generating function as G(x, order_of_derivative)."
        numbers, self._remembered = self.arguments(exprs), ()
        steps, result = self.body(exprs, "()")
        # A float would keep its own arithmetic, and with it only 16 digits.
        widened = [f"{number} = mpmath.mpf(1) * {number}" for number in numbers]
        body = "\n        ".join([*widened, *self._remembered, *steps, f"return {result}"])
        head = f"def {name}({', '.join([*numbers, *sorted(calls)])}):"
        return f"{self.comment(remark)}\n{head}\n    with mpmath.extradps(10):\n        {body}"

    def conditions(self, name: str, relations: Sequence[sympy.Rel], remark: str) -> str:
        """Left minus right of each relation."""
        sense = "An equation gives 0 where it holds, an inequality a positive number."
        return self.function(name, [r.lhs - r.rhs for r in relations], f"{remark} {sense}")

    def finished(self, blocks: list[str]) -> str:
        """With the source of the helpers themselves."""
        sources = (inspect.getsource(getattr(long_sums, name)) for name in self.needed_helpers)
        blocks[1:1] = [source.strip().replace("term: Term", "term") for source in sources]
        return "\n\n\n".join(blocks) + "\n"
