"""A model's equations and criteria as text, LaTeX, Python or Mathematica."""

import keyword
import re
import textwrap
from dataclasses import dataclass
from typing import Any

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.mathematica import MCodePrinter
from sympy.printing.pycode import MpmathPrinter

from kntheory import parameters, prose, symbols
from kntheory.model import Model
from kntheory.symbols import V, W
from kntheory.theory import printing
from kntheory.theory.criteria import KINDS, ClosedForm, criteria
from kntheory.theory.equations import equations

FORMATS = ("text", "latex", "python", "mathematica")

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


@dataclass(frozen=True)
class Section:
    """Some relations under a heading. ``name`` is what exported code calls them."""

    name: str
    title: str
    relations: tuple[Any, ...] = ()
    remark: str = ""
    explicit: int = 0  # how many of the relations, from the first, are "symbol = value"


def sections(
    model: Model, solve_for: Any = None, near: str | None = None, short: bool = True
) -> list[Section]:
    """The criteria; with ``solve_for`` also their solutions, and with ``near`` the expansions.

    If ``short``, they use the names that the equations define.
    """
    found = criteria(model)
    titles = {
        "continuous": "Continuous onset, h'(0) = 0",
        "tricritical": "Tricritical point, h''(0) = 0 at an onset",
        "hybrid": "Hybrid jump, h'(V) = 0 at a solution V > 0",
    }
    result = []
    for kind in KINDS:
        if kind in found.reasons:
            result.append(Section(kind, titles[kind], remark=found.reasons[kind]))
            continue
        relations = (getattr(found, kind),)
        if kind == "hybrid":
            relations = (found.tangency,) if short else tuple(found.hybrid)
        result.append(Section(kind, titles[kind], relations, " ".join(found.caveats)))
        if kind == "tricritical":
            result.append(
                Section(
                    "third_order", "It is locally tricritical if h'''(0) > 0", (found.third_order,)
                )
            )
        if kind == "hybrid" and found.hybrid_curve is not sympy.false:
            curve = tuple(found.hybrid_curve)
            remark = "Here t is the mean degree times V." if curve[0].has(sympy.Symbol("t")) else ""
            explicit = sum(relation.lhs.is_Symbol for relation in curve)
            result.append(
                Section("hybrid_curve", "The jumps in parametric form", curve, remark, explicit)
            )
        if solve_for is not None:
            result.append(_solved(kind, found.solve_for(solve_for, kind)))
        if near is not None:
            title = f"At a distance epsilon from the {kind} transition along {near}"
            result.append(
                Section(f"near_{kind}", title, tuple(found.near(kind, near).relations), explicit=3)
            )
    return result


def _solved(kind: str, form: ClosedForm) -> Section:
    title = f"The {kind} criterion solved for {form.parameter}"
    remark = form.reason
    if len(form.solutions) > 1:
        remark = "Take the solutions that are real and in range."
    if form.solutions and form.conditions:
        remark = f"{remark} The last {len(form.conditions)} must hold too.".replace(
            "last 1", "last line"
        ).strip()
    return Section(f"{kind}_solved", title, tuple(form.relations), remark, len(form.solutions))


def export(
    model: Model, format: str = "text", *, solve_for: Any = None, near: str | None = None
) -> str:
    """Write a model's equations and criteria.

    Args:
        model: the model; its symbols stay symbols.
        format: "text", "latex" (a whole document), "python" or "mathematica".
        solve_for: an axis or a symbol for which to solve each criterion.
        near: an axis along which to give the leading behaviour at each transition.

    >>> import kntheory as kn
    >>> namespace = {}
    >>> exec(export(kn.Model(kn.Poisson(2), kn.Fixed(2)), "python"), namespace)
    >>> float(namespace["f"](0.5))
    0.632120558...
    """
    parameters.choice(format, "format", FORMATS)
    spelled = ", ".join(
        f"{name} {value}" for name, value in equations(model).model.to_dict().items()
    )
    heading = textwrap.shorten(f"(k,n)-core percolation: {spelled}", 400, placeholder=" ...")
    parts = sections(model, solve_for, near, short=format in ("text", "latex"))
    if format in ("text", "latex"):
        parts.insert(
            0,
            Section(
                "equations", "Equations; the solution is the largest V", equations(model).system
            ),
        )
        return _as_text(heading, parts) if format == "text" else _as_latex(heading, parts)
    return _as_code(_Python() if format == "python" else _Mathematica(), heading, model, parts)


def _as_text(heading: str, parts: list[Section]) -> str:
    blocks = [heading]
    for part in parts:
        lines = [*filter(None, [part.remark]), *map(printing.text, part.relations)]
        blocks.append("\n    ".join([part.title, *lines]))
    return "\n\n".join(blocks) + "\n"


def _as_latex(heading: str, parts: list[Section]) -> str:
    body = [prose.as_latex(heading)]
    for part in parts:
        body += [rf"\subsection*{{{prose.as_latex(part.title)}}}", prose.as_latex(part.remark)]
        body += [printing.latex_display(part.relations)] if part.relations else []
    return printing.latex_document(body)


def _as_code(printer: Any, heading: str, model: Model, parts: list[Section]) -> str:
    written = equations(model)
    blocks = [printer.preamble(heading)]
    for name in ("f", "g", "h", "S", "R"):
        blocks.append(
            printer.function(name, [getattr(written, name)], getattr(type(written), name).__doc__)
        )
    for part in parts:
        if not part.relations:
            blocks.append(printer.comment(f"{part.title}: {part.remark}"))
            continue
        explicit, rest = part.relations[: part.explicit], part.relations[part.explicit :]
        remark = f"{part.title}. {part.remark}".strip()
        if explicit:
            names = ", ".join(dict.fromkeys(str(relation.lhs) for relation in explicit))
            blocks.append(
                printer.function(part.name, [r.rhs for r in explicit], f"{remark} Gives {names}.")
            )
        if rest:
            name = f"{part.name}_conditions" if explicit else part.name
            blocks.append(printer.conditions(name, rest, remark))
    return printer.finished(blocks)


class _Code:
    """What the two languages share. Arguments are V or W first, then the rest by name."""

    def _print(self, expr: Any) -> str:
        raise NotImplementedError

    def arguments(self, exprs: Any) -> str:
        free = set().union(*(expr.free_symbols for expr in exprs))
        ordered = sorted(free, key=lambda symbol: (symbol not in (V, W), symbol.name))
        return ", ".join(map(self._print, ordered))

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
        return f"{self.comment(remark)}\ndef {name}({arguments}):\n    return {self.listed(exprs, '()')}"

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
        return f"{self.comment(remark)}\n{name}[{patterns}] := {self.listed(exprs, '{}')}"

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
