"""What results share: plain dicts, and tables in a notebook."""

import dataclasses
import html
from collections.abc import Collection, Iterable, Sequence
from typing import Any, Protocol

import mpmath
import numpy as np
import sympy

from kntheory.common.types import Json, JsonObject, NamedColumns

_MOST_ROWS = 12


def plain(value: object) -> Json:
    """A value as JSON holds it. Many digits become text; what is undefined becomes None."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, mpmath.mpf | sympy.Basic):
        return str(value)
    return None if isinstance(value, float) and not np.isfinite(value) else value


def html_table(header: Sequence[str], rows: Sequence[Iterable[Any]]) -> str:
    """A table for a notebook. The middle of a long one is left out."""
    if len(rows) > _MOST_ROWS:
        rows = [*rows[: _MOST_ROWS // 2], ["…"] * len(header), *rows[-_MOST_ROWS // 2 :]]

    def line(tag: str, cells: Iterable[Any]) -> str:
        texts = (f"{cell:.8g}" if isinstance(cell, float) else str(cell) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{html.escape(t)}</{tag}>" for t in texts) + "</tr>"

    return "<table>" + line("th", header) + "".join(line("td", row) for row in rows) + "</table>"


def heading(axis: str, others: Collection[str]) -> str:
    """The name of an axis's column. A symbol must not take the place of one of the ``others``."""
    return f"{axis} (axis)" if axis in others else axis


def along(axis: str, values: np.ndarray, columns: NamedColumns) -> NamedColumns:
    """A table that starts with an axis."""
    return {heading(axis, columns): values, **columns}


class Tabular(Protocol):
    """What can be saved as JSON and as a table."""

    def to_dict(self) -> JsonObject:
        """As dicts, lists, numbers and text."""

    def columns(self) -> NamedColumns:
        """As a table."""


class Result:
    """A frozen dataclass whose arrays are read-only, and which converts and shows itself."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            for array in value.values() if isinstance(value, dict) else [value]:
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False

    def to_dict(self) -> JsonObject:
        """The result as dicts, lists, numbers and text."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {f.name: plain(getattr(self, f.name)) for f in fields if not f.name.startswith("_")}

    def columns(self) -> NamedColumns:
        """The result as a table: columns of equal length by name."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        columns = self.columns()
        return html_table(list(columns), list(zip(*columns.values(), strict=True)))
