"""Printing functions in Python and in Mathematica."""

import keyword
import re
import textwrap
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.mathematica import MCodePrinter
from sympy.printing.pycode import MpmathPrinter

from kntheory import prose, symbols
from kntheory.symbols import V, W
from kntheory.theory.printing import room

_LONGEST = 3_000
_SERIES = '''
def series(term, first):
    """Sum from first without end, until a thousand terms in a row have changed nothing."""
    total, idle = mpmath.mpf(0), 0
    for index in range(int(first), int(first) + 10**6):
        before, total = total, total + term(mpmath.mpf(index))
        idle = idle + 1 if total == before else 0
        if idle == 1000:
            return total
    raise ArithmeticError("the series converges too slowly to be summed term by term")
'''


class _Code:
    """What the two languages share. Arguments are V or W first, then the rest by name."""

    def _print(self, expr: Any) -> str:
        raise NotImplementedError

    def arguments(self, exprs: Any) -> str:
        free = set().union(*(expr.free_symbols for expr in exprs))
        ordered = sorted(free, key=lambda symbol: (symbol not in (V, W), symbol.name))
        return ", ".join(map(self._print, ordered))

    def body(self, exprs: Any, brackets: str) -> tuple[list[str], str]:
        """Assignments, and the result. Only a very long one has its repeated parts named."""
        steps = []
        if sum(map(room, exprs)) > _LONGEST and not any(e.has(sympy.Sum) for e in exprs):
            steps, exprs = sympy.cse(list(exprs), sympy.numbered_symbols("part"), order="none")
        assignments = [f"{name} = {self._print(value)}" for name, value in steps]
        return assignments, self.listed(exprs, brackets)

    def listed(self, exprs: Any, brackets: str) -> str:
        # Derivatives of a user's function can be taken once their orders are known.
        exprs = [expr.doit() if expr.has(sympy.Subs) else expr for expr in exprs]
        printed = ", ".join(map(self._print, exprs))
        return printed if len(exprs) == 1 else brackets[0] + printed + brackets[1]


class _Python(MpmathPrinter, _Code):
    def preamble(self, heading: str) -> str:
        remark = "These forms cancel near V = 0 and for large k or n: raise mpmath.mp.dps there."
        return f"{self.comment(heading)}\n{self.comment(remark)}\n\nimport mpmath"

    def comment(self, remark: str) -> str:
        return textwrap.indent(textwrap.fill(prose.as_ascii(remark), 98), "# ")

    def function(self, name: str, exprs: Any, remark: str) -> str:
        calls = {
            f.func.__name__ for e in exprs for f in e.atoms(symbols.AbstractFunction, AppliedUndef)
        }
        arguments = ", ".join(filter(None, [self.arguments(exprs), *sorted(calls)]))
        if calls - {"P", "Q"}:
            remark += " Pass each generating function as G(x, order_of_derivative)."
        steps, result = self.body(exprs, "()")
        body = "\n    ".join([*steps, f"return {result}"])
        return f"{self.comment(remark)}\ndef {name}({arguments}):\n    {body}"

    def conditions(self, name: str, relations: Any, remark: str) -> str:
        sense = "An equation gives 0 where it holds, an inequality a positive number."
        return self.function(name, [r.lhs - r.rhs for r in relations], f"{remark} {sense}")

    def finished(self, blocks: list[str]) -> str:
        if any("series(lambda" in block for block in blocks):
            blocks.insert(1, _SERIES.strip())
        return "\n\n\n".join(blocks) + "\n"

    def _print_Symbol(self, expr: sympy.Symbol) -> str:
        name = re.sub(r"\W|^(?=\d)", "_", expr.name)
        taken = keyword.iskeyword(name) or name in (
            "mpmath",
            "series",
            "max",
            "min",
            "abs",
            "P",
            "Q",
        )
        return name + "_" * (taken or (bool(expr.is_integer) and name in ("i", "j", "s")))

    def _print_Function(self, expr: sympy.Function) -> str:
        if isinstance(expr, symbols.AbstractFunction):
            return f"{type(expr).__name__}({self._print(expr.args[0])}, {self._print(expr.order)})"
        if isinstance(expr, AppliedUndef):
            return f"{expr.func.__name__}({self._print(expr.args[0])})"
        name = {"FallingFactorial": "ff", "RisingFactorial": "rf", "LambertW": "lambertw"}
        call = name.get(type(expr).__name__, type(expr).__name__)
        return f"mpmath.{call}({', '.join(map(self._print, expr.args))})"

    _print_FallingFactorial = _print_RisingFactorial = _print_LambertW = _print_Function
    _print_zeta = _print_binomial = _print_factorial = _print_Function

    def _print_polylog(self, expr: sympy.polylog) -> str:
        return f"mpmath.re({self._print_Function(expr)})"

    def _print_Sum(self, expr: sympy.Sum) -> str:
        *inner, (index, low, high) = expr.limits
        summand = sympy.Sum(expr.function, *inner) if inner else expr.function
        term, name, first = self._print(summand), self._print(index), self._print(low)
        if high == sympy.oo:
            return f"series(lambda {name}: {term}, {first})"
        return f"mpmath.fsum({term} for {name} in mpmath.arange({first}, {self._print(high)} + 1))"

    def _print_ComplexRootOf(self, expr: sympy.CRootOf) -> str:
        coefficients = expr.poly.all_coeffs()
        return f"mpmath.findroot(lambda x: mpmath.polyval({coefficients}, x), '{expr.evalf(30)}')"


class _Mathematica(MCodePrinter, _Code):
    def preamble(self, heading: str) -> str:
        return self.comment(heading)

    def comment(self, remark: str) -> str:
        safe = prose.as_ascii(remark).replace("*)", "* )").replace("(*", "( *")
        return f"(* {textwrap.fill(safe, 94, subsequent_indent='   ')} *)"

    def function(self, name: str, exprs: Any, remark: str) -> str:
        patterns = re.sub(r"(?=,)|(?<=.)$", "_", self.arguments(exprs))
        name = _camel({"S": "size_s", "R": "size_r"}.get(name, name))
        steps, result = self.body(exprs, "{}")
        if steps:
            local = ", ".join(step.partition(" ")[0] for step in steps)
            result = f"Module[{{{local}}}, {'; '.join([*steps, result])}]"
        return f"{self.comment(remark)}\n{name}[{patterns}] := {result}"

    conditions = function

    def finished(self, blocks: list[str]) -> str:
        return "\n\n".join(blocks) + "\n"

    def _print_Symbol(self, expr: sympy.Symbol) -> str:
        # An underscore would make a pattern, and capitals such as N and E are built in.
        name = _camel(expr.name)
        if expr.is_integer and name in ("i", "j", "s"):
            return name * 2
        return f"par{name}" if name[0].isupper() and expr not in (V, W) else name

    def _print_Function(self, expr: sympy.Function) -> str:
        if isinstance(expr, symbols.AbstractFunction):
            order = f"Derivative[{self._print(expr.order)}][{{}}]" if expr.order != 0 else "{}"
            return f"{order.format(type(expr).__name__)}[{self._print(expr.args[0])}]"
        return str(super()._print_Function(expr))

    def _print_Sum(self, expr: sympy.Sum) -> str:
        ranges = (self.listed(limit, "{}") for limit in reversed(expr.limits))
        return f"Sum[{self._print(expr.function)}, {', '.join(ranges)}]"

    def _print_Piecewise(self, expr: sympy.Piecewise) -> str:
        return f"Piecewise[{{{', '.join(self.listed(case, '{}') for case in expr.args)}}}]"

    def _print_ComplexRootOf(self, expr: sympy.CRootOf) -> str:
        polynomial = self._print(expr.poly.as_expr(sympy.Symbol("x")))
        return f"Root[Function[x, {polynomial}], {expr.index + 1}]"


def _camel(name: str) -> str:
    first, *rest = re.findall(r"[^\W_]+", name) or ["x"]
    return str(first + "".join(word[0].upper() + word[1:] for word in rest))


LANGUAGES = {"python": _Python, "mathematica": _Mathematica}
