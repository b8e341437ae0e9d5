"""Formulas as a Mathematica file."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import ClassVar

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.mathematica import MCodePrinter, known_functions

from kntheory import symbols
from kntheory.model.size_formulas import WITH_JUMPS
from kntheory.typesetting import characters, names
from kntheory.typesetting.code import FunctionWriter, Listed, ZeroUnless, outer_sum, summation

_MOST_EXACT_TERMS = 20  # a longer sum of radicals is slow, and nobody reads it


# The same methods as in `long_sums`, to 20 digits. A sum waits until its term is a number.
_MATHEMATICA_HELPERS = {
    "power": "power[x_, y_] := If[TrueQ[y == 0], 1, x^y]",
    # Mathics counts every term of a sum against a limit that is meant for endless rewriting.
    "unlimited": """
        unlimited[] := If[StringContainsQ[$Version, "Mathics"], $IterationLimit = 10^9]""",
    "lerch": """
        lerch[x_, s_, a_] := If[NumericQ[x] && NumericQ[s],
        If[x >= 1 && s <= 1, Infinity, LerchPhi[N[x, 30], N[s, 30], a]], LerchPhi[x, s, a]]""",
    "series": """
        series[term_, first_, last_, settled_] := Module[{total = 0, idle = 0, size = first, piece},
        While[size <= last && idle < 100,
        If[size > first + 200000, total = $Failed; Break[]];
        piece = N[term[size], 40]; total += piece;
        idle = If[size > settled && Abs[piece] <= Abs[total]/10^30, idle + 1, 0]; size++];
        total] /; NumericQ[term[first]] && NumericQ[settled]""",
    "slow_series": """
        slowSeries[term_, first_, last_, settled_] := Module[{total = Infinity,
        before, start, head, done = False},
        Do[start = Ceiling[Max[first, settled + 1]] + 20*4^attempt; before = total;
        head = Function[size, N[term[If[size > settled, N[size, 40], size]], 40]];
        If[last < start + 1000, total = Total[Map[head, Range[first, last]]]; done = True,
        total = Total[Map[head, Range[first, start - 1]]]
        + smoothSum[term, N[start, 40], last, 13^attempt/10^attempt];
        done = total === Infinity || (attempt > 0 && Abs[total - before] <= Abs[total]/10^15)];
        If[done, Break[]], {attempt, 0, 6}];
        If[done, total, $Failed]] /; NumericQ[term[first]] && NumericQ[settled]""",
    "smooth_sum": """
        smoothSum[term_, first_, last_, fineness_] := Module[{span = last - first, total, handed,
        step = 1/(10*fineness), growth, share, above, piece = 0, before, estimate = 0, earlier,
        steady = 0, i = 0},
        handed = Function[d, If[d == 0, 0, If[d > 200, 1, Erfc[21*Log[28/N[d, 30]]/5]/2]]];
        total = Total[Table[(1 - handed[d])*(term[first + d]
        + If[last =!= Infinity, term[N[last - d, 40]], 0]), {d, 0, 160}]];
        While[steady < 20, If[i > 20000, estimate = $Failed; Break[]];
        growth = 5*Exp[N[step*i, 40 + Ceiling[step*i]]]; i++;
        share = 1/(1 + growth/span); above = growth*share;
        If[span*share < 5, estimate = total; Break[]];
        before = piece;
        piece = step*above*share*handed[above]*handed[span*share]*term[first + above];
        total += piece; earlier = estimate;
        estimate = total + If[Abs[piece] < Abs[before], piece^2/(before - piece), 0];
        If[last === Infinity && above > 200,
        If[above > 10^50 && Abs[piece] > Abs[before]*(1 - 1/10^9), estimate = Infinity; Break[]];
        steady = If[Abs[estimate - earlier] <= Abs[estimate]/10^18, steady + 1, 0]]];
        estimate]""",
}


class MathematicaFile(FunctionWriter, MCodePrinter):
    """A file that also runs in Mathics3."""

    language = "Mathematica"
    functions: ClassVar = {
        getattr(sympy, name): cases[0][1]
        for name, cases in known_functions.items()
        if name not in ("sqrt", "Heaviside")
    } | {
        sympy.binomial: "Binomial", sympy.sign: "Sign", sympy.floor: "Floor", sympy.Abs: "Abs",
        sympy.ceiling: "Ceiling", sympy.Mod: "Mod", sympy.LambertW: "ProductLog", sympy.re: "Re",
        sympy.im: "Im", sympy.arg: "Arg", sympy.atan2: "ArcTan", sympy.digamma: "PolyGamma",
        sympy.elliptic_f: "EllipticF", sympy.fibonacci: "Fibonacci", sympy.primepi: "PrimePi",
    }  # fmt: skip
    reserved = frozenset(("power", "lerch", "unlimited", "series", "slowSeries", "smoothSum"))
    _least: Mapping[sympy.Symbol, sympy.Expr] = {}  # the index being printed, and where it starts

    def identifier(self, name: str) -> str:
        """An underscore would make a pattern, and capitals such as N and E are built in."""
        word = _camel(names.spelled_out(name))
        return word if word[0].islower() or name in ("V", "W") else f"par{word}"

    def comment(self, remark: str) -> str:
        """A comment that no bracket in the remark can end."""
        safe = characters.as_ascii(remark).replace("*)", "* )").replace("(*", "( *")
        return f"(* {textwrap.fill(safe, 94, subsequent_indent='   ')} *)"

    def function(self, name: str, exprs: Sequence[sympy.Basic], remark: str) -> str:
        """A delayed definition, with its steps as local variables."""
        patterns = ", ".join(f"{argument}_" for argument in self.arguments(exprs))
        name = _camel({"S": "size_s", "R": "size_r"}.get(name, name))
        steps, result = self.body(exprs, "{}")
        if steps:
            local = ", ".join(step.partition(" ")[0] for step in steps)
            result = f"Module[{{{local}}}, {'; '.join([*steps, result])}]"
        if any(expr.has(sympy.Sum) for expr in exprs):
            self.helpers.add("unlimited")
            result = f"(unlimited[]; {result})"
        return f"{self.comment(remark)}\n{name}[{patterns}] := {result}"

    def finished(self, blocks: list[str]) -> str:
        """With each helper on one line."""
        blocks[1:1] = [" ".join(_MATHEMATICA_HELPERS[name].split()) for name in self.needed_helpers]
        return "\n\n".join(blocks) + "\n"

    def _print(self, expr: sympy.Basic, **settings: object) -> str:
        if isinstance(expr, sympy.Piecewise):
            return f"Piecewise[{{{', '.join(self.listed(case, '{}') for case in expr.args)}}}]"
        if not isinstance(expr, sympy.Function | sympy.Min | sympy.Max):
            return str(super()._print(expr, **settings))
        parts = list(map(self._print, expr.args))
        if isinstance(expr, symbols.AbstractFunction):
            order = f"Derivative[{self._print(expr.order)}][{{}}]" if expr.order != 0 else "{}"
            return f"{order.format(type(expr).__name__)}[{parts[0]}]"
        if isinstance(expr, AppliedUndef):
            return f"{self.undefined(expr)}[{', '.join(parts)}]"
        if isinstance(expr, ZeroUnless):
            return f"If[TrueQ[{parts[0]} == 0], 0, {parts[1]}]"
        if isinstance(expr, Listed):
            return f"Part[{{{', '.join(parts[1:])}}}, {parts[0]} + 1]"
        if isinstance(expr, sympy.ff):
            top, count = expr.args
            return f"Pochhammer[{self._print(top - count + 1)}, {parts[1]}]"
        if isinstance(expr, sympy.lerchphi):
            self.helpers.add("lerch")
            return f"lerch[{', '.join(parts)}]"
        if isinstance(expr, sympy.zeta) and expr.args[1:] and expr.args[1].is_Integer:
            # Mathics has only Riemann's function.
            j, (exponent, first) = sympy.Dummy("j"), expr.args
            head = sympy.Sum(j**-exponent, (j, 1, first - 1))
            return f"(Zeta[{parts[0]}] - {self._print(head)})"
        if isinstance(expr, sympy.LambertW | sympy.atan2):  # the branch, or x, comes first
            parts.reverse()
        return f"{self.name_of(expr)}[{', '.join(parts)}]"

    def _print_Pow(self, expr: sympy.Pow) -> str:
        later = {x: least + sympy.Dummy(nonnegative=True) for x, least in self._least.items()}
        if expr.exp.is_number or expr.base.is_positive or expr.exp.xreplace(later).is_positive:
            return str(super()._print_Pow(expr))
        self.helpers.add("power")  # here 0^0 is 1, and Mathematica leaves it indeterminate
        return f"power[{self._print(expr.base)}, {self._print(expr.exp)}]"

    def _print_Sum(self, expr: sympy.Sum) -> str:
        summand, index, low, high = outer_sum(expr)
        method, settled = summation(expr)
        if method == "plain" and (high - low - _MOST_EXACT_TERMS).is_positive:
            return self._table(summand, index, low, high)
        term, name, first, last = map(self._print, (summand, index, low, high))
        if method == "plain" or expr.has(AppliedUndef):
            return f"Sum[{term}, {{{name}, {first}, {last}}}]"
        self.helpers.add(method)
        return (
            f"{_camel(method)}[Function[{name}, {term}], {first}, {last}, {self._print(settled)}]"
        )

    def _table(
        self, summand: sympy.Expr, index: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
    ) -> str:
        """A long sum in 30 digits. Its first term stands apart, so that no other meets 0^0."""
        sizes = f"Range[{self._print(low + 1)}, {self._print(high)}]"
        self._least = {index: low + 1}
        term, name = self._print(summand), self._print(index)
        self._least = {}
        if summand.has(*WITH_JUMPS, Listed, sympy.Sum):  # these need their sizes exact
            rest = f"Table[N[{term}, 30], {{{name}, {sizes}}}]"
        else:
            rest = f"Table[{term}, {{{name}, N[{sizes}, 30]}}]"
        return f"({self._print(summand.subs(index, low))} + Total[{rest}])"

    def _print_Integral(self, expr: sympy.Integral) -> str:
        return str(super()._print_Integral(expr)).removeprefix("Hold[").removesuffix("]")

    def _print_ComplexRootOf(self, expr: sympy.CRootOf) -> str:
        x = sympy.Dummy("x")
        polynomial = self._print(expr.poly.as_expr(x))
        return f"Root[Function[{self._print(x)}, {polynomial}], {expr.index + 1}]"


def _camel(name: str) -> str:
    first, *rest = re.findall(r"[^\W_]+", name) or ["x"]
    return str(first + "".join(word[0].upper() + word[1:] for word in rest))
