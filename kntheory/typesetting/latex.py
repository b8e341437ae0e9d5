"""Formulas as LaTeX, with their factors in the order in which a physicist writes them."""

import re
from functools import lru_cache

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from kntheory.typesetting import names
from kntheory.typesetting.arranging import ByHand, room
from kntheory.typesetting.factors import as_decimal, is_weight, sorted_factors, sorted_terms
from kntheory.typesetting.notation import Mean

SIGNS = {"==": "=", "<=": r"\leq", ">=": r"\geq", "!=": r"\neq", "~": r"\simeq"}
_TALL = re.compile(r"\\frac|\\sum|\\binom|\\begin|\\sqrt")


def in_brackets(inner: str, opening: str = "(", closing: str = ")") -> str:
    """Brackets that grow only if they have to."""
    if _TALL.search(inner):
        return rf"\left{opening} {inner} \right{closing}"
    return f"{opening}{' ' * opening[1:].isalpha()}{inner}{closing}"


def needs_brackets(factor: sympy.Expr, is_last: bool) -> bool:
    """A sum sign would take in whatever follows it."""
    return bool(factor.is_Add or (isinstance(factor, sympy.Sum) and not is_last))


class _Latex(ByHand, LatexPrinter):
    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        return sorted_terms(expr)

    def _print_Rational(self, expr: sympy.Rational) -> str:
        return as_decimal(expr) or str(super()._print_Rational(expr))

    def _print_Symbol(self, expr: sympy.Symbol, style: str = "plain") -> str:
        return names.as_latex(expr.name)

    _print_Dummy = _print_Symbol

    def _print_Mul(self, expr: sympy.Mul) -> str:
        if expr.as_coeff_Mul()[0].is_negative:
            positive = -expr
            return f"- {self._row([positive], False) if positive.is_Add else self._print(positive)}"
        above, below = sorted_factors(expr)
        if not below:
            return self._row(above)
        is_heavy = [x.has(sympy.Sum, sympy.binomial) or room(x) > 12 for x in above]
        if any(is_heavy) and sum(map(room, below)) <= 3:  # as in m Q(m)/⟨m⟩, and then the rest
            cut = min(is_heavy.index(True), sum(map(is_weight, above)))
            head = self._fraction(above[:cut], below)
            return f"{head} {self._row(above[cut:], False)}"
        return self._fraction(above, below)

    def _fraction(self, above: list[sympy.Expr], below: list[sympy.Expr]) -> str:
        return rf"\frac{{{self._row(above)}}}{{{self._row(below)}}}"

    def _row(self, factors: list[sympy.Expr], may_be_alone: bool = True) -> str:
        if may_be_alone and len(factors) < 2:
            return str(self._print(factors[0])) if factors else "1"
        row = ""
        for factor in factors:
            printed = self._print(factor)
            if needs_brackets(factor, factor is factors[-1]):
                printed = in_brackets(printed, *("[]" if "(" in printed else "()"))
            row += (r" \cdot " if row and printed[0].isdigit() else " ") + printed
        return row.strip()

    def _print_Pow(self, expr: sympy.Pow) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0:
            return self._fraction(*sorted_factors(expr))
        if exponent == sympy.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        printed = self._print(base)
        is_call = base.is_Function and not isinstance(base, sympy.exp | sympy.factorial)
        if not (base.is_Symbol or (base.is_Integer and base > 0) or is_call):
            printed = in_brackets(printed, *("[]" if "(" in printed else "()"))
        power = f"{exponent}" if exponent.is_Rational else self._print(exponent)
        return f"{printed}^{{{power}}}"

    def _print_Function(self, expr: sympy.Function, exp: str | None = None) -> str:
        if not isinstance(expr, AppliedUndef | sympy.Mod):
            return str(super()._print_Function(expr, exp))
        name = re.sub(r"_\{(\w)\}$", r"_\1", names.as_latex(expr.func.__name__))
        name = r"\operatorname{mod}" if isinstance(expr, sympy.Mod) else name
        return name + in_brackets(", ".join(map(self._print, expr.args)))

    _print_Mod = _print_Function

    def _print_Mean(self, expr: Mean) -> str:
        term, _, least = expr.args
        below = "" if least == 0 else f"_{{{self._print(least)}}}"
        return in_brackets(self._print(term), r"\langle", r"\rangle") + below

    def _print_Sum(self, expr: sympy.Sum) -> str:
        return f"{sum_sign(expr)} {self._row([expr.function], not expr.function.is_Add)}"

    def _print_Relational(self, expr: sympy.Rel) -> str:
        sign = SIGNS.get(expr.rel_op, expr.rel_op)
        return f"{self._print(expr.lhs)} {sign} {self._print(expr.rhs)}"

    def _print_And(self, expr: sympy.And) -> str:
        return r",\ ".join(map(self._print, sympy.ordered(expr.args)))

    def _print_Heaviside(self, expr: sympy.Heaviside, exp: str | None = None) -> str:
        return "H" + in_brackets(self._print(expr.args[0]))  # SymPy's θ is taken

    def _print_KroneckerDelta(self, expr: sympy.KroneckerDelta, exp: str | None = None) -> str:
        first, second = sorted(expr.args, key=lambda x: x.is_Number)
        return rf"\delta_{{{self._print(first)}, {self._print(second)}}}"


def sum_sign(expr: sympy.Sum) -> str:
    """The sign with its limits."""
    signs = []
    for index, low, high in reversed(expr.limits):
        if high == sympy.oo:
            signs.append(rf"\sum_{{{latex(index)} \geq {latex(low)}}}")
        else:
            signs.append(rf"\sum_{{{latex(index)} = {latex(low)}}}^{{{latex(high)}}}")
    return " ".join(signs)


@lru_cache(maxsize=2**12)  # breaking a line asks for each part again
def latex(expr: sympy.Basic) -> str:
    r"""LaTeX, without the dollar signs.

    >>> from kntheory.symbols import Q, W, m, mean_m, s
    >>> print(latex(m * Q(m) * sympy.binomial(m - 1, s) * W**s / mean_m))
    \frac{m Q(m)}{\langle m \rangle} {\binom{m - 1}{s}} W^{s}
    """
    return str(_Latex().doprint(expr))
