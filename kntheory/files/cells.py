"""Delimited text as people save it: finding the delimiter, and splitting it into cells."""

import csv
import re
from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, repeat
from operator import itemgetter

import numpy as np

from kntheory import parameters
from kntheory.files.decoding import Text
from kntheory.files.headers import (
    NUMERIC,
    SEPARATORS,
    comment_above,
    header_cells,
    is_header,
    preamble,
    role_of,
)

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}


@dataclass(frozen=True)
class Rows:
    """Rows of cells in one flat list: a list for each row would keep the garbage collector busy."""

    flat: list[str]
    widths: np.ndarray

    @staticmethod
    def of(rows: Iterable[list[str]]) -> "Rows":
        """Flatten some rows."""
        flat, widths = [], []
        for row in rows:
            flat += row
            widths.append(len(row))
        return Rows(flat, np.array(widths, int))

    @property
    def first(self) -> list[str]:
        """The first row, if there is one."""
        return self.flat[: self.widths[:1].sum()]

    def __len__(self) -> int:
        return len(self.widths)

    def __iter__(self) -> Iterator[list[str]]:
        return (self.flat[a:b] for a, b in pairwise([0, *np.cumsum(self.widths).tolist()]))


@dataclass(frozen=True)
class Cells:
    """The rows of a file with their line numbers. Empty cells are kept.

    ``header`` holds the cells of a header row, and ``roles`` what each is understood to mean.
    """

    rows: Rows
    numbers: list[int]
    header: list[str]
    roles: list[str]


def split(text: Text, delimiter: str | None, skip_lines: int | None) -> Cells:
    """Split a file into cells. With ``skip_lines``, nothing else is taken for a title."""
    lines = text.lines[bisect(text.lines, skip_lines or 0, key=itemgetter(0)) :]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0][1])):  # Excel's own hint
        delimiter, lines = delimiter or declared[1], lines[1:]
    top = 0 if skip_lines is not None else preamble(text, lines)
    above, body = lines[:top], lines[top:]
    chosen = DELIMITERS.get(delimiter or "", delimiter) or _delimiter(text, body or above)
    header = header_cells(above[-1][1] if above else comment_above(text, body))
    if skip_lines is not None and body and is_header(body[0][1]):
        header, body = header_cells(body[0][1]), body[1:]
    rows, numbers = Rows.of(_rows(text, body, chosen)), list(map(itemgetter(0), body))
    if delimiter is None and chosen != " " and '"' not in text.content:
        rows = _unmixed(text, rows, numbers)
    if above:
        guess = "header" if is_header(above[-1][1]) else "title or header"
        text.notes.append(f"took {_span(above)} for a {guess}")
    elif skip_lines is None and _first_row_stands_apart(rows):
        text.notes.append(
            f"line {numbers[0]} shares no label with the rest; if it is a header, set --skip-lines"
        )
    if comments := len(re.findall(r"\n[ \t]*[#%]", "\n" + text.content)):
        text.notes.append(f"ignored the comments on {comments:,} of the lines")
    if chosen != " ":
        name = {sign: name for name, sign in DELIMITERS.items()}.get(chosen, repr(chosen))
        text.notes.append(f"split at each {name}")
    return Cells(rows, numbers, header, [role_of(cell) for cell in header])


def _first_row_stands_apart(rows: Rows) -> bool:
    if len(rows) < 4 or NUMERIC.fullmatch("".join(rows.first)):
        return False
    return set(rows.first).isdisjoint(filter(None, rows.flat[len(rows.first) :]))


def _span(lines: list[tuple[int, str]]) -> str:
    return f"line {lines[0][0]}" if len(lines) == 1 else f"lines {lines[0][0]} to {lines[-1][0]}"


def _delimiter(text: Text, lines: list[tuple[int, str]]) -> str:
    """The sign that splits the most lines; a space if there is no other."""
    present = [sign for sign in "\t;,|" if sign in text.content]
    if not present:
        return " "
    bare = [
        re.sub(r'"[^"]*"', "x", line).strip() if '"' in line else line.strip() for _, line in lines
    ]
    counts = {sign: sum(sign in line for line in bare) for sign in present}
    return next((sign for sign in present if 2 * counts[sign] > max(counts.values())), " ")


def _rows(text: Text, lines: list[tuple[int, str]], delimiter: str) -> Iterator[list[str]]:
    if '"' in text.content:
        return _quoted_rows(text, lines, delimiter)
    rows = map(
        str.split, map(itemgetter(1), lines), repeat(None if delimiter == " " else delimiter)
    )
    return rows if delimiter == " " else (list(map(str.strip, row)) for row in rows)


def _quoted_rows(text: Text, lines: list[tuple[int, str]], delimiter: str) -> Iterator[list[str]]:
    for number, line in lines:
        # The csv module takes no space between a closing quote and the delimiter.
        spaced = (
            line.replace("\t", " ").strip()
            if delimiter == " "
            else re.sub(r'" +(?=[\t;,|]|$)', '"', line)
        )
        try:
            (row,) = csv.reader([spaced], delimiter=delimiter, skipinitialspace=True, strict=True)
        except csv.Error as error:
            raise text.error(
                f"cannot read the quotes ({error}). Close each on its own line.", number
            ) from None
        yield [cell if f'"{cell}"' in line else cell.strip() for cell in row]


def _unmixed(text: Text, rows: Rows, numbers: list[int]) -> Rows:
    """Deal with cells that look like several labels joined by a second delimiter."""
    labels = set(rows.flat)
    joined = {cell: parts for cell in labels if len(parts := SEPARATORS.split(cell)) > 1}
    if not joined:
        return rows
    if all(re.fullmatch(r"[\d\s]*", cell) for cell in labels):
        return Rows.of([part for cell in row for part in cell.split()] for row in rows)
    lone = sum(len(row) == 1 and row[0] in joined for row in rows)
    for row, number in zip(rows, numbers, strict=True):
        for cell in joined.keys() & row[:2] if len(row) > 1 else joined.keys() & row:
            if labels.issuperset(joined[cell]) or (len(row) == 1 and 2 * lone > len(rows)):
                raise text.error(
                    f"{cell[:40]!r} may be one label or several, since the file mixes delimiters. "
                    f"Set --delimiter to one of {', '.join(DELIMITERS)}.",
                    number,
                )
    return rows


def checked_delimiter(delimiter: str | None) -> str | None:
    """A delimiter's name, or the one character itself."""
    if delimiter is None or (len(delimiter) == 1 and delimiter not in '"\n\r'):
        return delimiter
    return parameters.choice(delimiter, "delimiter", DELIMITERS)
