"""What is said about the model, by flags, by a hint, or by a `Model`. The rest is left open."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import sympy

from kntheory import symbols
from kntheory.common import limits, parameters
from kntheory.common.parameters import exact
from kntheory.errors import ParameterError
from kntheory.model import Model, require_model
from kntheory.model.distributions import Abstract
from kntheory.model.spelling import parse_field

FIELDS = tuple(vars(Model()))
_OPEN = Model(Abstract(), Abstract()).symbolic()
_WORD = re.compile(r"(?:^|[\s;]+|(?<=,)\s*)(?!default\b)([A-Za-z][\w-]*)\s*=")
_ALIASES = {"p_N": "p_node", "p_H": "p_edge", "p_A": "p_anchor"}
_LONGEST_HINT = 20_000


@dataclass(frozen=True)
class Assumptions:
    """Some ``fields`` of a model, and ``values`` for some of its symbols."""

    fields: Mapping[str, object] = field(default_factory=dict)
    values: Mapping[str, sympy.Expr] = field(default_factory=dict)

    @staticmethod
    def of(model: Model | None, hints: Mapping[str, object]) -> "Assumptions":
        """All that a model says, and then some fields or values, which may be spelled as text."""
        return Assumptions({} if model is None else vars(require_model(model))).but(hints)

    def but(self, hints: Mapping[str, object]) -> "Assumptions":
        """These assumptions with others, which win."""
        fields, values = dict(self.fields), dict(self.values)
        for key, value in hints.items():
            name = _ALIASES.get(key, key.replace("-", "_"))
            if name in FIELDS:
                is_text = isinstance(value, str)
                fields[name] = parse_field(name, str(value), symbols=True) if is_text else value
        own = Assumptions(fields).model.symbol_axes
        for key, value in hints.items():
            if _ALIASES.get(key, key.replace("-", "_")) not in FIELDS:
                parameters.choice(key, "parameter", [*FIELDS, *own])
                values[key] = exact(parameters.real(value, key, -limits.SIZE, limits.SIZE))
        changed = Assumptions(fields, {x: value for x, value in values.items() if x in own})
        changed.model.at(**changed.values)
        return changed

    def hinted(self, text: str) -> "Assumptions":
        """These assumptions with those of a comment, such as ``rule=node theta=1``."""
        before, *parts = _WORD.split(text[:_LONGEST_HINT])
        if len(text) > _LONGEST_HINT:
            raise ParameterError(
                f"It has over {_LONGEST_HINT:,} characters: use the flags instead."
            )
        if before.strip() or not parts:
            raise ParameterError(
                'Write "% kntheory:" and then NAME=VALUE, as in "% kntheory: rule=node theta=1".'
            )
        return self.but({x: y.strip(" ,") for x, y in zip(parts[::2], parts[1::2], strict=True)})

    @cached_property
    def model(self) -> Model:
        """With symbols and abstract distributions for what is open. An open k or n is 2 here."""
        model = _OPEN.replace(**self.fields)
        for symbol in model.free_symbols:
            axes = [x for x, own in symbols.OF_AXIS.items() if own == symbol]
            is_taken = any(model.position.get(axis, symbol) != symbol for axis in axes)
            if is_taken or symbol.name in ("k", "n", "q", "m", "s"):
                raise ParameterError(f"The theory itself uses {symbol}: rename your symbol.")
        return model
