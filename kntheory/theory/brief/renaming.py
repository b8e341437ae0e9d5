"""Other names for those of a model's symbols that a document would take for its own."""

from collections.abc import Callable, Iterable
from itertools import count
from typing import NamedTuple, TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from kntheory import symbols
from kntheory.model import Model
from kntheory.typesetting.characters import literal
from kntheory.typesetting.documents import Passage
from kntheory.typesetting.names import as_latex

# Indices of sums, and the quantities and functions whose names a model does not reserve.
_OURS = {
    as_latex(x)
    for x in (
        *"ijstuqmknaPQVWABUSR", "Utilde", "Vhat", "Vtilde", "S_giant", "R_giant", "G0", "G1", "H0",
        "H1", "F_k", "F_n", "delta_V", "delta_S", "delta_R",
    )
}  # fmt: skip

Renamed: TypeAlias = dict[str, str]
Builder: TypeAlias = Callable[[Model, Renamed], list[Passage]]


class Document(NamedTuple):
    """Some ``passages``, and the ``model`` in the names that they use."""

    model: Model
    passages: list[Passage]


def with_names_apart(model: Model, build: Builder) -> Document:
    """The passages that ``build`` makes, after a sentence on each symbol that had to give way.

    ``build`` is given the model with those symbols renamed, and the new name of each. Which names
    a document uses shows only once it is built, so a doubtful one gives way at first.
    """
    own = sorted(model.free_symbols, key=lambda x: (x not in symbols.OF_AXIS.values(), x.name))
    looks = [as_latex(x.name) for x in own]
    alike = [x for i, x in enumerate(own) if looks[i] in looks[:i]]
    doubtful = [x for x, look in zip(own, looks, strict=True) if look in _OURS and x not in alike]
    document = _built(model, [*alike, *doubtful], build)
    used = _looks(document.passages)
    clashing = [x for x in doubtful if as_latex(x.name) in used]
    return document if clashing == doubtful else _built(model, [*alike, *clashing], build)


def _built(model: Model, giving_way: list[sympy.Symbol], build: Builder) -> Document:
    taken, renamed = {as_latex(x.name) for x in model.free_symbols} | _OURS, {}
    for symbol in giving_way:
        options = (f"{symbol.name}_{i}" for i in count())
        renamed[symbol.name] = next(x for x in options if as_latex(x) not in taken)
        taken.add(as_latex(renamed[symbol.name]))
    if not renamed:
        return Document(model, build(model, {}))
    model = model.at(**{old: sympy.Symbol(new) for old, new in renamed.items()})
    pairs = " and ".join(f"{old} is written {new}" for old, new in renamed.items())
    remark = f"The parameter {pairs} here, to keep it apart from another of that name."
    return Document(model, [Passage(remark=literal(remark)), *build(model, renamed)])


def _looks(passages: Iterable[Passage]) -> set[str]:
    """Each name in some passages, as it is typeset."""
    found = set()
    for line in (x for passage in passages for x in (*passage.lines, *passage.where)):
        parts = sympy.Tuple(*([] if line.relation is None else [line.relation]), *line.more)
        found |= {x.name for x in parts.atoms(sympy.Symbol)}
        found |= {x.func.__name__ for x in parts.atoms(AppliedUndef, symbols.AbstractFunction)}
    return set(map(as_latex, found))
