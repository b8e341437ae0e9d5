"""What to try where an author writes θ(m), and nothing says whether θ is a profile."""

from collections.abc import Sequence

import sympy
from sympy.core.function import AppliedUndef

from derivations.judging.assumptions import Assumptions
from derivations.judging.claims import STATE
from derivations.judging.theory import plain_thresholds
from derivations.latex.dependence import Dependence
from derivations.verification.statements import Statement
from kntheory.model.profiles import ByCardinality, ByDegree, Profile
from kntheory.symbols import AbstractFunction, m, q

_FIELD_OF = {"theta": "theta", "p_N": "p_node", "p_H": "p_edge", "k": "k", "n": "n"}
_KIND = {q: ByDegree, m: ByCardinality}
# These stand for any profile: they jump about from one size to the next, each in its own way.
_SAMPLES = {
    "theta": lambda size: (1 + sympy.Mod(5 * size, 11)) / 17,
    "p_node": lambda size: (28 - sympy.Mod(3 * size, 11)) / 29,
    "p_edge": lambda size: (30 - sympy.Mod(7 * size, 11)) / 31,
    "k": lambda size: 2 + sympy.Mod(size + 1, 3),
    "n": lambda size: 2 + sympy.Mod(2 * size + 2, 3),
}


def constant_names(assumptions: Assumptions) -> frozenset[str]:
    """The parameters that are assumed to be the same for all sizes."""
    constant = {*assumptions.model.position, *map(str, plain_thresholds(assumptions.model))}
    return frozenset(
        name for name, x in _FIELD_OF.items() if x in constant and x in assumptions.fields
    )


def sample_profiles(guesses: Sequence[Dependence], assumptions: Assumptions) -> dict[str, Profile]:
    """A profile for each open parameter that is written with a size. B(m) stands for θ(m)."""
    sizes = {_FIELD_OF.get(x.name, "theta"): x.size for x in guesses if x.size}
    return {
        field: _KIND[size](_SAMPLES[field](size))
        for field, size in sizes.items()
        if field not in assumptions.fields
    }


def stated_profiles(statement: Statement) -> str:
    """The names of the profiles, if a display only gives their formulas, as in θ(m) = 1/m."""
    names = []
    for assertion in statement.assertions:
        left, right = assertion.variants[0].both
        is_explicit = not (right.free_symbols & STATE or right.has(AbstractFunction))
        if not (isinstance(left, AppliedUndef) and left.name in _FIELD_OF and is_explicit):
            return ""
        names.append(left.name)
    return " and ".join(dict.fromkeys(names))


def why_in_doubt(guesses: Sequence[Dependence]) -> str:
    """Why an equation that fails is not refuted, and what would settle it."""
    guess = max(guesses, key=lambda x: x.size is not None)
    if guess.size is None:
        return (
            f"it fails if {guess} is a product, but that may be a function. Write {guess.name} "
            "without its argument, or the product without its brackets"
        )
    field = _FIELD_OF.get(guess.name, "theta")
    return (
        f"it does not hold for every {guess}, but may for the one that is meant. Name that in a "
        f"hint, such as {field}=by-{_KIND[guess.size].noun}:FORMULA"
    )
