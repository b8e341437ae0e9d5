"""Delimited text as people save it: finding the delimiter, the title and the header row."""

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

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "space": " "}

_ROLES = {
    "node": ("node", "vertex", "vertice", "member"),
    "edge": ("edge", "hyperedge", "group", "simplex", "set", "hyperlink"),
    "anchor": ("anchor", "isanchor"),
    "end": ("source", "target", "from", "to"),
    "ignored": ("weight", "direction", "time", "timestamp"),
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words}
_NUMERIC = re.compile(r'[\d\s,;|."+-]*')
_SEPARATORS = re.compile(r"[\s,;|]+")
_TOP = 10  # lines in which a title or a header may stand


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
    top = 0 if skip_lines is not None else _preamble(text, lines)
    above, body = lines[:top], lines[top:]
    chosen = DELIMITERS.get(delimiter or "", delimiter) or _delimiter(text, body or above)
    header = _header(above[-1][1] if above else _comment_above(text, body))
    if skip_lines is not None and body and _is_header(body[0][1]):
        header, body = _header(body[0][1]), body[1:]
    rows, numbers = Rows.of(_rows(text, body, chosen)), list(map(itemgetter(0), body))
    if delimiter is None and chosen != " " and '"' not in text.content:
        rows = _unmixed(text, rows, numbers)
    if above:
        guess = "header" if _is_header(above[-1][1]) else "title or header"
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
    return Cells(rows, numbers, header, [_role(cell) for cell in header])


def _first_row_stands_apart(rows: Rows) -> bool:
    if len(rows) < 4 or _NUMERIC.fullmatch("".join(rows.first)):
        return False
    return set(rows.first).isdisjoint(filter(None, rows.flat[len(rows.first) :]))


def _span(lines: list[tuple[int, str]]) -> str:
    return f"line {lines[0][0]}" if len(lines) == 1 else f"lines {lines[0][0]} to {lines[-1][0]}"


def _role(cell: str) -> str:
    word = re.sub(r"[\W_]+", "", cell.lower())
    if numbered := re.fullmatch(r"([a-z]+?)\d+", word):
        return "listed" if _ROLE_OF.get(numbered[1]) == "node" or numbered[1] == "column" else ""
    return _ROLE_OF.get(re.sub(r"(id|name|label|index)?s?$", "", word), "")


def _header(line: str) -> list[str]:
    """The cells of a header line. It may be spaced although the rows below are delimited."""
    sign = next((sign for sign in "\t;,|" if sign in line.strip()), None)
    return [cell.strip().strip('"') for cell in line.split(sign)]


def _is_header(line: str) -> bool:
    cells = [cell for cell in _header(line) if cell]
    roles = [_role(cell) for cell in cells]
    numbers = [
        re.sub(r"\D", "", cell) for cell, role in zip(cells, roles, strict=True) if role == "listed"
    ]
    in_order = numbers in ([str(i + first) for i in range(len(numbers))] for first in (0, 1))
    listed = len(numbers) > 1 and in_order and set(roles) <= {"listed", "edge", "ignored"}
    return (
        {"node", "edge"} <= set(roles)
        or roles.count("end") == 2
        or listed
        or (roles == ["node"] and cells[0].lower().endswith("s"))
    )


def _comment_above(text: Text, body: list[tuple[int, str]]) -> str:
    """A header written as a comment, as ``numpy.savetxt`` does."""
    before = text.content.split("\n", body[0][0] - 1)[:-1] if body else []
    line = before[-1].lstrip("#% \t") if before else ""
    return line if _is_header(line) and all(map(_role, filter(None, _header(line)))) else ""


def _words(line: str) -> set[str]:
    return {word.strip('"') for word in _SEPARATORS.split(line)} - {""}


def _preamble(text: Text, lines: list[tuple[int, str]]) -> int:
    """How many of the first lines are a title or a header."""
    top = [line for _, line in lines[:_TOP]]
    for i, line in enumerate(top):
        # "node1 node2" is data if such labels come again, and a header if they do not.
        if _is_header(line) and not any(
            _role(word) == "listed" for _, x in lines[i + 1 :][:1000] for word in _words(x)
        ):
            return i + 1
    worded = max([0, *(i + 1 for i, line in enumerate(top) if not _NUMERIC.fullmatch(line))])
    if not worded or len(lines) < 3:
        return 0
    rest = "\n".join(line for _, line in lines[worded:])
    if len(lines) > worded + 1 and _NUMERIC.fullmatch(rest):
        return worded if _is_title_over_numbers(text, lines[:worded], rest) else 0
    # Among words, a title is known by a blank line below it, or by being one cell among many.
    rest = "\n".join(line for _, line in lines[1:])
    gaps = [below[0] - above[0] > 1 for above, below in pairwise(lines[:_TOP])]
    lone = len(_header(top[0].replace(" ", "_").strip(",;\t"))) == 1 and " " in top[0].strip()
    lone = lone and all(len(_header(line.replace(" ", "_"))) > 1 for _, line in lines[1:])
    set_apart = gaps[0] and not any(gaps[1:]) and _words(top[0]).isdisjoint(_words(rest))
    return int(set_apart or (lone and top[0].strip(',;\t "') not in rest))


def _is_title_over_numbers(text: Text, top: list[tuple[int, str]], rest: str) -> bool:
    delimited = any(sign in rest for sign in "\t;,|")
    rows = [set(_header(line.replace(" ", "_") if delimited else line)) - {""} for _, line in top]
    cells = set().union(*rows)
    numeric = {cell for cell in cells if _NUMERIC.fullmatch(cell)}
    if (
        2 * len(numeric) > len(cells)
        or any(row <= numeric for row in rows)
        or sum(map(len, rows)) > len(cells)
    ):
        return False
    if shared := numeric & _words(rest):
        raise text.error(
            f"this may be a title or data, since {min(shared)} is also a label below. Start a "
            "title with #, or set --skip-lines 0 to keep the line.",
            top[0][0],
        )
    return True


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
    joined = {cell: parts for cell in labels if len(parts := _SEPARATORS.split(cell)) > 1}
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
