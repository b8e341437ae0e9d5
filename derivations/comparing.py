"""Deciding whether two expressions agree: by proof, by counterexample, or over a finite range."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from derivations.evaluation import NotRational, Quotient, World
from derivations.normal_form import Average, prove
from derivations.verdicts import Step, Verdict
from kntheory import symbols
from kntheory.symbols import G0, G1, H0, H1, P, Q, k, mean_m, mean_q, n

LARGEST_SIZE, LARGEST_THRESHOLD = 10, 5
RANGE = f"degrees and cardinalities to {LARGEST_SIZE}, k and n to {LARGEST_THRESHOLD}"

_SAMPLE = {
    "theta": "1/3", "p_N": "4/5", "p_H": "6/7", "p_A": "10/11", "V": "2/3", "W": "3/5", "U": "1/7",
    "Utilde": "3/13", "Vhat": "2/11", "Vtilde": "5/17",
}  # fmt: skip


@dataclass(frozen=True)
class Comparison:
    """A claimed expression and the true one.

    Attributes:
        claimed: in printed-style sums or generating functions.
        truth: the same.
        average: what the two average over, if a general proof is to be tried.
        given: values to put in, such as theta = 0 or k = 2.
    """

    claimed: sympy.Expr
    truth: sympy.Expr
    average: Average | None = None
    given: dict[Any, Any] = field(default_factory=dict)

    def verdict(self) -> Verdict:
        """Prove if possible. Otherwise look for a counterexample, and failing that, verify."""
        if self.average and (steps := prove(self.claimed, self.truth, self.average, self.given)):
            return Verdict.of("proved", "binomial normal form, for all sizes and thresholds", steps)
        try:
            if case := self.counterexample():
                return refutation(case)
            if all(map(self._is_identity, self._thresholds())):
                step = Step(f"With {self._range}, and all else symbolic, the difference is 0.")
                return Verdict.of("verified", f"exact identity for {self._range}", [step])
        except (NotRational, ZeroDivisionError):
            pass
        return Verdict(
            "undecided", "no counterexample was found, but the identity could not be expanded"
        )

    @property
    def _range(self) -> str:
        free = " and ".join(str(x) for x in (k, n) if x not in self.given)
        parts = [
            f"degrees and cardinalities to {LARGEST_SIZE}",
            free and f"{free} to {LARGEST_THRESHOLD}",
        ]
        return ", ".join(
            filter(None, [*parts, *(f"{x} = {value}" for x, value in self.given.items())])
        )

    @property
    def _both(self) -> sympy.Tuple:
        return sympy.Tuple(self.claimed, self.truth)

    @property
    def _uses(self) -> tuple[bool, bool]:
        """Whether the degree, and the cardinality, appear."""
        return self._both.has(P, G0, G1, mean_q), self._both.has(Q, H0, H1, mean_m)

    @property
    def _variables(self) -> list[sympy.Symbol]:
        return sorted(self._both.free_symbols - {k, n, mean_q, mean_m, *self.given}, key=str)

    def _thresholds(self) -> list[dict[sympy.Symbol, Any]]:
        free = [x for x in (k, n) if x in self._both.free_symbols and x not in self.given]
        fixed = {
            x: int(value) if value == int(value) else Fraction(str(value))
            for x, value in self.given.items()
        }
        choices = itertools.product(range(1, LARGEST_THRESHOLD + 1), repeat=len(free))
        return [fixed | dict(zip(free, chosen, strict=True)) for chosen in choices]

    def counterexample(self) -> dict[str, Any] | None:
        """The first case that fails, by the sum of its sizes and thresholds, single sizes first."""
        values = {x: sample_value(x) for x in self._variables}
        uses = self._uses
        choices = itertools.product(
            self._thresholds(), *(list(_distributions(used)) for used in uses)
        )

        def size(case: Any) -> tuple[int, int]:
            thresholds, *laws = case
            return max(map(len, laws)), sum(map(max, laws)) + thresholds.get(k, 0) + thresholds.get(
                n, 0
            )

        for thresholds, degree, cardinality in sorted(choices, key=size):
            world = World(values | thresholds, degree, cardinality, _sample_profile)
            truth = _or_undefined(world, self.truth)
            if truth != "undefined" and (claimed := _or_undefined(world, self.claimed)) != truth:
                laws = zip(("degree", "cardinality"), (degree, cardinality), uses, strict=True)
                case = {name: _spelled(law) for name, law, used in laws if used}
                case |= {str(x): value for x, value in (thresholds | values).items()}
                return {
                    name: x if isinstance(x, int) else str(x)
                    for name, x in (case | {"claimed": claimed, "true": truth}).items()
                }
        return None

    def _is_identity(self, thresholds: dict[sympy.Symbol, Any]) -> bool:
        sizes = range(LARGEST_SIZE + 1)
        calls = sorted(
            {f.func.__name__ for f in self._both.atoms(AppliedUndef)}
            | {"PQ"[i] for i in (0, 1) if self._uses[i]}
        )
        names = [
            *map(str, self._variables),
            *(f"{call}({size})" for call in calls for size in range(LARGEST_SIZE + 4)),
        ]
        _, *generators = sympy.ring([sympy.Symbol(name) for name in [*names, "spare"]], sympy.QQ)
        unknown = dict(zip(names, map(Quotient, generators), strict=False))
        laws: list[dict[int, Any]] = []
        for letter, used in zip("PQ", self._uses, strict=True):
            masses = {size: unknown[f"{letter}({size})"] for size in sizes[1:] if used}
            laws.append({0: 1 + sum(masses.values()) * -1} | masses)
        values = {x: unknown[str(x)] for x in self._variables} | thresholds
        return not World(values, laws[0], laws[1], lambda name, size: unknown[f"{name}({size})"])(
            self.claimed - self.truth
        )


def refutation(case: dict[str, Any]) -> Verdict:
    """The verdict on a formula that fails in the given case."""
    where = ", ".join(
        f"{name} = {value}" for name, value in case.items() if name not in ("claimed", "true")
    )
    step = Step(
        f"At {where}, the claim gives {case['claimed']}, and the true value is {case['true']}."
    )
    return Verdict.of("refuted", "counterexample", [step], case)


def sample_value(symbol: sympy.Symbol) -> Fraction:
    """A value for a symbol that stands in no simple relation to the others."""
    return Fraction(_SAMPLE.get(symbol.name, f"{sum(map(ord, symbol.name)) % 17 + 1}/19"))


def _sample_profile(name: str, size: int) -> Fraction:
    return sample_value(symbols.theta if name == "theta" else sympy.Symbol(name)) / (
        1 + Fraction(size, 23)
    )


def _or_undefined(world: World, expr: sympy.Expr) -> Any:
    try:
        return world(expr)
    except (ZeroDivisionError, ValueError):  # a pole, or the factorial of a negative number
        return "undefined"


def _distributions(used: bool) -> Iterator[dict[int, Any]]:
    """Single sizes; then mixtures, which show what is wrong only in the averaging or at size 0."""
    if not used:
        yield {1: 1}
        return
    yield from ({size: 1} for size in range(1, LARGEST_SIZE + 1))
    yield from (
        {low: Fraction(1, 3), high: Fraction(2, 3)}
        for low, high in ((0, 1), (1, 2), (2, 3), (0, 4), (3, 7))
    )


def _spelled(law: dict[int, Any]) -> str:
    return (
        f"fixed:{max(law)}"
        if len(law) == 1
        else "table:" + ",".join(f"{s}={p}" for s, p in law.items())
    )
