"""Whether cells are a plain list of hyperedges, and if not, what else they may be.

In a plain list the columns are interchangeable: all draw on one pool of labels. So the evidence
against one is a column that is unlike the others. It is looked for in a sample of the rows.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, permutations

import numpy as np

from kntheory.files import contents
from kntheory.files.cells import Cells
from kntheory.files.decoding import Text
from kntheory.files.headers import is_column_name, likely_role
from kntheory.files.matrices import looks_like_a_matrix

_SAMPLE, _MOST_COLUMNS = 3_000, 60
_NUMBERED = re.compile(r"(\D+)(\d+):?|.*:")
_VALUES = ("decimals", "dates", "truth values", "nothing")
_FUNCTION_WORDS = {
    "the", "of", "and", "to", "is", "in", "for", "not", "that", "with", "was", "are", "be", "this",
    "on", "you", "it",
}  # fmt: skip


@dataclass(frozen=True)
class Column:
    """One column of the sample, without its empty cells."""

    place: int
    title: str
    cells: list[Hashable]

    @cached_property
    def kind(self) -> str:
        """What its cells have in common."""
        return contents.kind_of(list(self.counts)[:300])

    @cached_property
    def counts(self) -> Counter[Hashable]:
        """How often each label comes."""
        return Counter(self.cells)

    @cached_property
    def is_index(self) -> bool:
        """Whether it counts 0, 1, 2, … or 1, 2, 3, …."""
        texts = [str(cell).rstrip(":.") for cell in self.cells]
        return len(texts) > 1 and any(
            texts == [str(first + i) for i in range(len(texts))] for first in (0, 1)
        )

    @property
    def repeats(self) -> bool:
        """Whether a good share of its cells are repeats."""
        return 4 * len(self.counts) <= 3 * len(self.cells)

    @property
    def holds_labels(self) -> bool:
        """Whether its cells could be nodes or hyperedges."""
        is_value = self.kind in _VALUES or likely_role(self.title) in ("ignored", "anchor")
        return not (is_value or len(self.counts) == 1)

    @property
    def name(self) -> str:
        """What the user can call it."""
        plain = re.fullmatch(r"[^,=\n]*[^\d,=+\n][^,=\n]*", self.title)
        return self.title if plain else str(self.place + 1)

    def could_not_hold(self, word: str) -> bool:
        """Whether a word is unlike every cell here, so that it is more likely their title."""
        if contents.kind_of([word]) != "words":
            return False
        if self.kind == "lists":
            groups, _ = contents.members_of(self.cells[:300])
            is_one = not re.search(r"[,;|]", word)
            return is_one and len(groups) > 2 and not any(word in group for group in groups)
        if self.kind in ("words", "mixed"):
            numbered = all(re.search(r"\d", str(cell)) for cell in self.counts)
            return numbered and len(self.cells) > 3 and not re.search(r"\d", word)
        return True

    def share_in(self, others: list["Column"]) -> float:
        """The share of its cells whose label is in another of some columns too."""
        pools = [other.counts for other in others if other is not self]
        shared = (n for label, n in self.counts.items() if any(label in pool for pool in pools))
        return sum(shared) / max(len(self.cells), 1)


@dataclass(frozen=True)
class Doubt:
    """Why the cells may be no plain list. Unless it is ``strong``, they still may be."""

    reason: str
    strong: bool = True
    readings: tuple[dict[str, str], ...] = ()


def with_header(text: Text, cells: Cells) -> Cells:
    """Take the first row for a header if it is unlike the rows below, or made of usual titles."""
    if cells.header or cells.is_whole or len(cells.rows) < 2:
        return cells
    first, rest = list(map(str, cells.rows[0])), _Sample(cells.below_first())
    if len(first) < rest.width - 1 or any(
        cell in rest.labels for cell in first if not cell.isdigit()
    ):
        return cells
    pairs = [(first[x.place], x) for x in rest.columns if x.place < len(first) and x.cells]
    unlike = (column.could_not_hold(title) for title, column in pairs)
    stems = Counter(found[1] for cell in first if (found := _NUMBERED.fullmatch(cell)) and found[1])
    is_series = (
        any(
            times > 1 and not any(str(label).startswith(stem) for label in rest.labels)
            for stem, times in stems.items()
        )
        and len(first) >= rest.width
        and rest.is_joined
    )
    is_frame = first[0] == "" and all(first[1:]) and len(first) > 1
    if not (
        is_frame
        or is_series
        or (rest.is_rectangle and any(unlike))
        or 2 * sum(map(is_column_name, first)) >= max(len(first), 2)
    ):
        return cells
    text.notes[:] = [note for note in text.notes if "shares no label" not in note]
    text.notes.append(f"took line {cells.numbers[0]} for a header")
    return replace(cells.below_first(), header=first)


def doubt_about(cells: Cells) -> Doubt | None:
    """The first reason to think that the cells are no plain list."""
    if looks_like_a_matrix(cells):
        return Doubt("this looks like a matrix", readings=({"format": "matrix"},))
    sample = _Sample(cells)
    doubts = sample.of_a_table() if sample.is_rectangle else sample.of_ragged_rows()
    doubt = next(doubts, None) or next(sample.of_any_rows(), None)
    return doubt and replace(doubt, readings=doubt.readings or sample.readings())


def readings_of(cells: Cells) -> tuple[dict[str, str], ...]:
    """Likely choices of columns for a table."""
    return _Sample(cells).readings()


class _Sample:
    """The first rows, and a few from all over the file."""

    def __init__(self, cells: Cells) -> None:
        count = len(cells.rows)
        spread = np.linspace(0, count - 1, min(count, _SAMPLE // 3)).astype(int).tolist()
        self.cells, self.header = cells, cells.header
        self.rows = [cells.rows[i] for i in sorted({*range(min(count, _SAMPLE)), *spread})]
        self.filled = [[cell for cell in row if cell != ""] for row in self.rows]
        self.width = max(map(len, self.rows), default=0)
        # Under a header an empty cell is a missing value; without one, it is padding.
        even = np.ptp(cells.rows.widths) == 0 if count else False
        equally_filled = len({len(row) for row in self.filled}) == 1
        self.is_rectangle = (even and bool(self.header)) or (
            equally_filled and (even or count <= _SAMPLE)
        )

    @cached_property
    def labels(self) -> Counter[Hashable]:
        return Counter(cell for row in self.filled for cell in row)

    @cached_property
    def is_joined(self) -> bool:
        """Whether there are several rows, and each shares a label with another."""
        return len(self.rows) > 2 and all(
            any(self.labels[x] > 1 for x in row) for row in self.filled
        )

    @cached_property
    def columns(self) -> list[Column]:
        titles = [""] * (len(self.header) == self.width - 1) + self.header
        titles = titles if len(titles) >= self.width else []
        found = (
            Column(
                i, titles[i] if titles else "", [x[i] for x in self.rows if x[i:] and x[i] != ""]
            )
            for i in range(min(self.width, _MOST_COLUMNS))
        )
        return [column for column in found if column.cells]

    def of_a_table(self) -> Iterator[Doubt]:
        columns, rows = self.columns, len(self.rows)
        if not columns:
            return
        titled = any(column.title for column in columns)
        numeric = all(column.kind == "whole numbers" for column in columns)
        if lists := [column for column in columns if column.kind == "lists"]:
            yield Doubt(f"column {lists[0].name} holds several labels in a cell")
        if len(columns) == 1:
            if rows > 2:
                yield Doubt("every line holds a single label", False, ({"delimiter": "SIGN"},))
            return
        if rows < 2 and not titled:
            return
        yield from self._index(columns[0])
        if len(columns) == 2 and titled:
            first, second = (column.name for column in columns)
            ways = [
                {"source": first, "target": second},
                *({"node": a, "edge": b} for a, b in permutations((first, second))),
            ]
            ways.sort(key=lambda way: way not in self.readings()[:1])
            yield Doubt("two columns can be read in three ways", readings=tuple(ways))
        if len(columns) == 2:
            yield Doubt(
                "two bare columns can be read in three ways",
                readings=tuple({"format": x} for x in ("hyperedges", "node-edge", "edge-node")),
            )
        for column in columns:
            if likely_role(column.title) in ("ignored", "anchor"):
                yield Doubt(f"the column {column.title} holds no nodes")
            if column.kind in _VALUES and (column.kind != "decimals" or rows > 1):
                yield Doubt(
                    f"{_called(column)} holds {column.kind}, as of weights, times or anchors"
                )
        if {"words", "whole numbers"} <= {column.kind for column in columns} and (
            rows > 2 or titled
        ):
            yield Doubt("some columns hold numbers and others words")
        if {"node", "edge"} <= {likely_role(column.title) for column in columns}:
            yield Doubt("the header names a kind of node and a kind of hyperedge")
        for column in sorted(columns, key=lambda column: len(column.counts)) if rows > 3 else ():
            if reason := self._unlike_the_rest(column):
                is_binary = {*map(str, column.counts)} <= contents.TRUTH.keys()
                yield Doubt(f"{_called(column)} {reason}", titled or is_binary or not numeric)

    def _unlike_the_rest(self, column: Column) -> str:
        others = [other for other in self.columns if other is not column]
        if self._is_sorted and len(self.columns) > 4:
            return ""
        if len(column.counts) == 1:
            return "holds one value throughout"
        if {*map(str, column.counts)} <= {"0", "1"} and len(self.rows) > 4 and not self._is_sorted:
            return "holds only 0 and 1, as of anchors"
        shared = max(other.share_in(others) for other in others)
        if column.share_in(others) <= 0.02 and (
            column.repeats or (shared > 0.4 and self._stands_off(column))
        ):
            return "shares no label with the others, as with times, weights or names of groups"
        if len(self.columns) > 5 or self._is_sorted:
            return ""
        doubled = [row for row in self.rows if len(set(row)) < len(row) and "" not in row]
        without = (row[: column.place] + row[column.place + 1 :] for row in doubled)
        is_edge = column.place in (0, self.width - 1)
        if (
            is_edge
            and (len(doubled) > 2 or 10 * len(doubled) > len(self.rows))
            and all(len(set(x)) == len(x) for x in without)
        ):
            return "often repeats a label of its own row, as a weight or a time would"
        if len(self.rows) >= 20 and 4 * len(column.counts) < min(len(x.counts) for x in others):
            return "has far fewer values than the others, as weights or times do"
        return ""

    def _stands_off(self, column: Column) -> bool:
        """Whether a column of distinct labels is more than a few hyperedges' own last members."""
        values = [contents.number(label) for label in self.labels]
        if len(self.rows) > 7 or None in values:
            return True
        own = {contents.number(label) or 0 for label in column.counts}
        return (
            min(own) > 2 * max(x or 0 for x in values if x not in own)
            if len(own) < len(values)
            else False
        )

    @cached_property
    def _is_sorted(self) -> bool:
        """Sorting the members of each hyperedge makes the columns differ by itself."""
        keys = (str, lambda cell: (len(str(cell)), str(cell)))
        return any(
            all(
                len(set(row)) == len(row) and row == sorted(row, key=key, reverse=down)
                for row in self.filled
            )
            for key in keys
            for down in (False, True)
        )

    def _index(self, first: Column) -> Iterator[Doubt]:
        """A first column that numbers or names the rows."""
        rest = ({"members": "2+", "edge": "1"},) if self._rest_is_a_list else ()
        head = Column(0, "", first.cells[:_SAMPLE])
        if head.is_index and len(first.cells) == len(self.rows):
            numeric = contents.kind_of(list(self.labels)[:300]) == "whole numbers"
            # A chain such as 1 2 3, 2 3 4, 3 4 5 counts up too, but in every column.
            follows = sum(
                str(row[1]) == str(int(str(row[0]).rstrip(":.")) + 1)
                for row in self.filled[:_SAMPLE]
                if row[1:]
            )
            if (self.header and not first.title) or (not numeric and len(self.rows) > 2):
                yield Doubt("column 1 is a running index", True, rest)
            if len(self.rows) > 7 and 5 * follows < 4 * len(head.cells):
                yield Doubt("column 1 is a running index", False, rest)

    @property
    def _rest_is_a_list(self) -> bool:
        rest = self.columns[1:]
        if not self.is_rectangle or len({len(row) for row in self.filled}) > 1:
            return True
        return len(rest) > 2 and all(column.share_in(rest) > 0 for column in rest)

    def of_ragged_rows(self) -> Iterator[Doubt]:
        rows = [row for row in self.filled if row]
        if len(rows) < 3 or not self.columns:
            return
        first = Column(0, "", [row[0] for row in rows])
        last = Column(-1, "", [row[-1] for row in rows])
        inner = Column(1, "", [cell for row in rows for cell in row[1:-1]])
        onward = Column(1, "", [cell for row in rows for cell in row[1:]])
        named = ({"members": "2+", "edge": "1"},)
        yield from self._index(self.columns[0])
        if first.kind != onward.kind and first.kind in ("decimals", "dates"):
            yield Doubt(f"column 1 holds {first.kind}", True, ({"members": "2+"},))
        if last.kind != inner.kind != "nothing" and last.kind in ("decimals", "dates"):
            yield Doubt(f"every line ends in one of some {last.kind}, which should be cut off")
        if len(rows) > 3 and {*map(str, last.counts)} in ({"0"}, {"-1"}) and not self._is_sorted:
            yield Doubt(f"every line ends in {last.cells[0]}, which may only mark its end", False)
        if len(self.columns) > 2 and len(rows) > 3 and min(map(len, rows)) > 2:
            second, later = self.columns[1], self.columns[2:]
            is_text = all(
                re.fullmatch(r"na|n/a|https?:.*|.* .*", str(x), re.I) for x in second.counts
            )
            if is_text and not first.repeats and not second.share_in(later):
                yield Doubt(
                    "columns 1 and 2 name and describe the rest",
                    True,
                    ({"members": "3+", "edge": "1"},),
                )
        if len(rows) < 4 or min(map(len, rows)) < 2:
            return
        before = Column(0, "", [cell for row in rows for cell in row[:-1]])
        is_named = len(first.counts) == len(rows)
        for end, rest, where, readings in (
            (first, onward, "starts", named if is_named else ({"members": "2+"},)),
            (last, before, "ends", ()),
        ):
            if end.share_in([rest]):
                continue
            reason = (
                f"every line {where} with a label that is never elsewhere, like a name or a weight"
            )
            if {end.kind, rest.kind} == {"words", "whole numbers"}:
                yield Doubt(reason, True, readings)
            elif (
                end is first
                and rest.repeats
                and ((len(rows) > 7 and is_named) or not self._is_sorted)
            ):
                yield Doubt(
                    reason, is_named and bool(_NUMBERED.fullmatch(str(end.cells[0]))), readings
                )
            elif (
                end.repeats
                and rest.repeats
                and len(rows) > 5
                and not (end is first and self._is_sorted)
            ):
                yield Doubt(reason, False, readings)

    def of_any_rows(self) -> Iterator[Doubt]:
        texts = [str(cell) for row in self.filled for cell in row]
        signs = sum(
            bool(re.search(r"^[\[{<]|[\]}>]$|=|^-+>?$|^\d+:[\d.]+$|^\*\w+$", x)) for x in texts
        )
        if 5 * signs > len(texts):
            yield Doubt("many labels hold brackets or signs, as markup or code does")
        words = [word.lower().strip(".,:;!?") for text in texts for word in text.split()]
        common = [word for word in words if word in _FUNCTION_WORDS]
        is_notice = len(self.rows) < 4 and re.search(
            r"\b(error|not found|denied|forbidden)\b", " ".join(words)
        )
        if is_notice or (len(set(common)) > 2 and 6 * len(common) > len(words)):
            yield Doubt("this reads like prose or an error message")
        if self._first_row_is_a_stranger():
            line = str(self.cells.numbers[0])
            yield Doubt(
                f"line {line} alone shares no label, like a header", False, ({"skip_lines": line},)
            )
        counts = [contents.number(cell) for cell in self.filled[0]] if self.filled else []
        if (
            2 <= len(counts) <= 4
            and len(self.cells.rows) > 8
            and len(self.cells.rows) - 1 in counts
        ):
            largest = max(contents.number(x) or 0 for row in self.filled[1:] for x in row or [0])
            if {largest, largest + 1} & set(counts):
                yield Doubt(
                    "line 1 may give the counts of nodes and hyperedges",
                    False,
                    ({"skip_lines": "1"},),
                )
        if (
            self.header
            and len(self.columns) > 2
            and self.is_rectangle
            and not any(a.share_in([b]) for a, b in combinations(self.columns, 2))
        ):
            yield Doubt("the columns under the header share no label")

    def _first_row_is_a_stranger(self) -> bool:
        """Whether it is words found nowhere else, as wide as a header, and of another make."""
        if (
            self.header
            or self.cells.is_whole
            or len(self.rows) < 5
            or np.ptp(self.cells.rows.widths)
        ):
            return False
        first, rest = self.filled[0], _Sample(self.cells.below_first())
        is_apart = len(first) == self.width and not rest.labels.keys() & first
        is_plain = not any(re.search(r"\d", str(cell)) for cell in first)
        return (
            is_apart and is_plain and rest.is_joined and 2 * len(rest.labels) < rest.labels.total()
        )

    def readings(self) -> tuple[dict[str, str], ...]:
        """Choices of columns that would work, the likeliest first."""
        found = [{"members": x.name} for x in self.columns if x.kind == "lists"]
        found.sort(key=lambda reading: likely_role(reading["members"]) != "node")
        if not (self.is_rectangle and self.columns):
            return tuple(found[:3])
        labelled = [x for x in self.columns[:20] if x.holds_labels and x.kind != "lists"]
        labelled = [x for x in labelled if x.title or not self.header]  # less a data frame's index
        first, *rest = self.columns
        is_named = len(first.counts) == len(first.cells) and not first.share_in(rest)
        if is_named and len(rest) > 2 and self._rest_is_a_list:
            found.append({"members": "2+", "edge": "1"})
        pairs = [(a, b) for a, b in combinations(labelled, 2) if a.share_in([b]) > 0.3]
        if pairs:
            a, b = max(
                pairs,
                key=lambda pair: min(len(x.counts) for x in pair) * pair[0].share_in([pair[1]]),
            )
            found.append({"source": a.name, "target": b.name})
        marks = [x.name for x in self.columns if likely_role(x.title) == "anchor"]
        anchor = {"anchor": marks[0]} if marks else {}
        labelled.sort(key=lambda x: (likely_role(x.title) not in ("node", "edge"), not x.repeats))
        nodes = [x for x in labelled if likely_role(x.title) == "node"]
        edges = [x for x in labelled if likely_role(x.title) == "edge"]
        links = [(a, b) for a in nodes for b in edges] or list(permutations(labelled[:2], 2))
        if not found or (nodes and edges):
            found += [{"node": a.name, "edge": b.name} | anchor for a, b in links[:3]]
        if (
            all(x.kind in ("whole numbers", "decimals") for x in self.columns[1:])
            and self.width > 3
        ):
            found.append({"format": "matrix"})
        return tuple(found[:4])


def _called(column: Column) -> str:
    return f"column {column.name}" if column.place != 2 or column.title else "the third column"
