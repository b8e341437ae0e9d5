"""The formats made of labelled cells: a hyperedge a line, pairs, and a dense matrix."""

import re
from collections.abc import Hashable, Sequence
from fractions import Fraction
from itertools import compress, islice

import numpy as np

from kntheory import parameters
from kntheory.conversion import from_links, numbered
from kntheory.files.cells import Cells, Rows
from kntheory.files.decoding import Text
from kntheory.hypergraph import Hypergraph

_TRUTH = dict.fromkeys(("1", "1.0", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "0.0", "false", "f", "no", "n", ""), False
)
_BINARY = {"0", "1", "0.0", "1.0", ""}
_MISSING = {"NA", "N/A", "#N/A", "NaN", "nan", "NULL", "None"}


def detect(text: Text, cells: Cells) -> str:
    """The format that the cells settle. If they leave it open, say so and name the readings."""
    if {"node", "edge"} <= set(cells.roles):
        return "node-edge" if cells.roles.index("node") < cells.roles.index("edge") else "edge-node"
    if cells.roles.count("end") == 2 or "listed" in cells.roles:
        return "hyperedges"
    rows = cells.rows
    if len(rows) > 1 and all(len(row) - row.count("") == 2 for row in rows):
        raise text.error(
            "two bare columns can be read in three ways. Set --input-format to hyperedges for a "
            "graph, node-edge if the node comes first, or edge-node if the hyperedge does."
        )
    if len(rows) > 1 and np.ptp(rows.widths) == 0 and len(rows.first) > 2:
        if (
            all(set(row[1:]) <= _BINARY - {""} for row in islice(rows, 1, None))
            and len(rows.first) + len(rows) > 5
        ):
            raise text.error(
                "this looks like a matrix of 0 and 1. Set --input-format to matrix if its rows "
                "are nodes and its columns hyperedges, or to hyperedges if each line is one."
            )
        if len(rows.first) == 3 and _looks_like_values(rows):
            raise text.error(
                "the third column looks like weights or anchors beside pairs. Add a header such "
                "as node,edge,anchor, or set --input-format to node-edge, edge-node or hyperedges."
            )
    return "hyperedges"


def _looks_like_values(rows: Rows) -> bool:
    last = {row[2].lower() for row in rows}
    fractional = all(re.fullmatch(r"[\d.,e+-]+", x) for x in last) and any(
        not x.isdigit() for x in last
    )
    truth = last <= _TRUTH.keys() and len(rows) > 3 and "" not in last
    return truth or (fractional and not any("." in row[0] for row in rows))


def read_hyperedges(text: Text, cells: Cells) -> Hypergraph:
    """A hyperedge a line. Under a header, only the columns that hold nodes count."""
    rows, roles, labels = cells.rows, cells.roles, None
    if "listed" in roles or roles.count("end") == 2:
        if "edge" in roles:
            labels = tuple(_cell(row, roles.index("edge")) for row in rows)
            labels = labels if len(set(labels)) == len(labels) else None
        others = {
            i for i, role in enumerate(roles) if role not in ("listed", "end") and cells.header[i]
        }
        others |= {0} if cells.header[0] == "" else set()  # a data frame's index
        _note_ignored(text, [cells.header[i] for i in sorted(others) if roles[i] != "edge"])
        rows = Rows.of([cell for i, cell in enumerate(row) if i not in others] for row in rows)
    if "" in rows.flat:
        rows = Rows.of(list(filter(None, row)) for row in rows)
    node_labels, members = numbered(rows.flat)
    _check_labels(text, node_labels)
    owners = np.repeat(np.arange(len(rows)), rows.widths)
    return from_links(members, owners, node_labels, labels or range(len(rows)))


def read_pairs(text: Text, cells: Cells, format: str) -> Hypergraph:
    """A link a line. A line with only one of the two gives an isolated node or empty hyperedge."""
    roles = cells.roles
    if {"node", "edge"} <= set(roles):
        if detect(text, cells) != format:
            raise text.error(
                f"the header says {detect(text, cells)}, not {format}. Leave --input-format out."
            )
        _note_ignored(
            text,
            [
                x
                for x, role in zip(cells.header, roles, strict=True)
                if role not in ("node", "edge", "anchor")
            ],
        )
    else:
        roles = [*format.split("-"), *("anchor" if role == "anchor" else "" for role in roles[2:])]
        if "anchor" not in roles and any(any(row[2:]) for row in cells.rows):
            text.notes.append(
                "ignored the columns after the second; anchors need a header that says anchor"
            )
    node, edge = roles.index("node"), roles.index("edge")
    width = len(cells.header) if cells.header and roles is cells.roles else len(cells.rows.first)
    for row, number in zip(cells.rows, cells.numbers, strict=True):
        if len(row) <= max(node, edge) or any(row[width:]):
            raise text.error(
                f"expected {max(width, 2)} columns, and found {len(row)}. The line may be cut "
                "short; a label with a delimiter in it needs quotes.",
                number,
            )
    columns = [[row[i] for row in cells.rows] for i in (node, edge)]
    linked = [all(pair) for pair in zip(*columns, strict=True)]
    (node_labels, members), (edge_labels, owners) = (
        numbered(list(compress(column, linked)), filter(None, column)) for column in columns
    )
    if halves := linked.count(False):
        text.notes.append(f"only a node or only a hyperedge on {halves:,} of the lines")
    _check_labels(text, node_labels)
    _check_labels(text, edge_labels)
    anchors = None
    if "anchor" in roles:
        marks = compress(zip(cells.rows, cells.numbers, strict=True), linked)
        anchors = [_truth(text, _cell(row, roles.index("anchor")), line) for row, line in marks]
    return from_links(members, owners, node_labels, edge_labels, anchors)


def read_matrix(text: Text, cells: Cells) -> Hypergraph:
    """A dense incidence matrix with a row for each node, and labels around it or none."""
    header, rows = cells.header, list(zip(cells.rows, cells.numbers, strict=True))
    first = cells.rows.first
    if first and (first[0] == "" or not all(map(parameters.is_number, filter(None, first[1:])))):
        header, rows = first, rows[1:]
    named = header[:1] == [""] or _has_row_labels([row for row, _ in rows])
    header = list(filter(None, header))
    width = max((i + 1 for row, _ in rows for i, cell in enumerate(row) if cell), default=0)
    width = max(width, min(len(header) + named, len(first)), named)
    members, owners, weighted = [], [], False
    for node, (row, line) in enumerate(rows):
        if len(row) < width:
            raise text.error(f"expected {width} columns, and found {len(row)}. Fill the row.", line)
        for edge, cell in enumerate(row[named:width]):
            if cell not in ("0", "1", "") and not parameters.is_number(cell):
                raise text.error(f"{cell[:40]!r} is not a number. A matrix holds 0 and 1.", line)
            if cell not in ("0", "") and (value := Fraction(cell)):
                members.append(node)
                owners.append(edge)
                weighted |= value != 1
    text.notes.extend(["ignored weights"] * weighted)
    nodes: Sequence[Hashable] = (
        tuple(row[0] for row, _ in rows) if named else range(1, len(rows) + 1)
    )
    edges: Sequence[Hashable] = range(1, width - named + 1)
    if edges and len(header) - len(edges) in (0, 1):
        edges = tuple(header[-len(edges) :])
    if len(set(nodes)) < len(nodes) or len(set(edges)) < len(edges):
        raise text.error("two rows or two columns have the same label. Make the labels distinct.")
    return from_links(np.array(members, int), np.array(owners, int), nodes, edges)


def _has_row_labels(rows: list[list[str]]) -> bool:
    """Words in the first column; or distinct numbers there, beside nothing but 0 and 1."""
    labels = {_cell(row, 0) for row in rows}
    binary = all(set(row[1:]) <= _BINARY for row in rows)
    numbered_rows = binary and len(labels) == len(rows) and not labels <= _BINARY
    return numbered_rows or not all(map(parameters.is_number, filter(None, labels)))


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _truth(text: Text, word: str, line: int) -> bool:
    if parameters.is_number(word) and "/" not in word and float(word) in (0, 1):
        return bool(float(word))
    if word.lower() not in _TRUTH:
        raise text.error(f"an anchor is 1 or 0, true or false, yes or no; not {word[:40]!r}.", line)
    return _TRUTH[word.lower()]


def _note_ignored(text: Text, names: list[str]) -> None:
    if names := [name for name in names if name]:
        text.notes.append("ignored the columns " + ", ".join(names))


def _check_labels(text: Text, labels: Sequence[Hashable]) -> None:
    """Catch what a data frame does to padded columns: 3 becomes 3.0, and a gap becomes NaN."""
    if "." in text.content or any(word in text.content for word in _MISSING):
        known = set(map(str, labels))
        if twins := sorted(
            x for x in known if x.endswith(".0") and x[:-2].isdigit() and x[:-2] in known
        ):
            raise text.error(
                f"both {twins[0][:-2]} and {twins[0]} are labels. Write each label in one way only."
            )
        text.notes.extend(
            f"{word} was read as a label; leave a missing cell empty"
            for word in sorted(known & _MISSING)
        )
