"""Hypergraphs from Python objects, those of other libraries included. None of them is imported."""

import os
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from kntheory.errors import ParameterError
from kntheory.files import records, remarks
from kntheory.files.cells import Cells
from kntheory.files.headers import anchor_among, is_column_name
from kntheory.files.lists import read_cells
from kntheory.files.matrices import looks_like_a_matrix, read_matrix, without_totals
from kntheory.files.records import InMemory, cells_of, is_missing
from kntheory.files.tables import Columns, checked_columns
from kntheory.hypergraph import Hypergraph
from kntheory.links import from_groups, from_matrix, is_adjacency, undirected


def as_hypergraph(
    data: Any,
    *,
    nodes: Iterable[Hashable] = (),
    anchors: Any = None,
    bipartite: bool | str | None = None,
    columns: Columns | None = None,
) -> Hypergraph:
    """Convert hyperedges held in almost any way. The data is left as it is.

    Args:
        data: a list of sets or lists of labels; a mapping from hyperedge labels to those; a matrix
            of nodes × hyperedges, sparse or of 0 and 1; a table, as a pandas DataFrame, a NumPy
            array or a list of dicts; or an XGI, HyperNetX, hypergraphx or NetworkX object.
        nodes: further labels, for nodes that may be in no hyperedge.
        anchors: for each hyperedge, in order or by label, the labels of its anchor nodes.
        bipartite: whether a NetworkX graph is a factor graph, with the attribute "bipartite" 0
            on nodes and 1 on hyperedges. By default it is one if every vertex has the attribute.
            "swapped" has 0 on the hyperedges, as HyperNetX's ``bipartite()`` does.
        columns: for a table, the column of each role, as for `read_hypergraph`. A DataFrame's own
            label goes before a number.

    >>> as_hypergraph({"team": ["Ann", "Bo"]}, nodes=["Cy"], anchors={"team": ["Bo"]})
    <Hypergraph: 3 nodes, 1 hyperedges, 2 links, 1 anchors>
    """
    if isinstance(data, Hypergraph) and columns is None:
        h = data
    else:
        source = InMemory()
        h = _converted(
            source, data, bipartite, None if columns is None else checked_columns(columns)
        )
        h = remarks.with_remarks(source, h)
    if extra := tuple(nodes):
        h = replace(h, node_labels=tuple(dict.fromkeys(chain(h.node_labels, extra))))
    return h if anchors is None else _anchored(h, anchors)


def _converted(
    source: InMemory, data: Any, bipartite: bool | str | None, columns: Columns | None
) -> Hypergraph:
    libraries = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    if isinstance(data, str | bytes | os.PathLike):
        raise ParameterError("To read a hypergraph from a file, use read_hypergraph.")
    if "pandas" in libraries and hasattr(data, "columns"):
        return _frame(source, data, columns)
    if isinstance(data, np.ndarray) and (data.ndim != 1 or data.dtype != object):
        return _array(source, np.asarray(data), columns)
    if not (sparse.issparse(data) or libraries & {"xgi", "hypernetx", "hypergraphx", "networkx"}):
        return _plain(
            source,
            data.to_dict() if "pandas" in libraries and hasattr(data, "to_dict") else data,
            columns,
        )
    if columns is not None:
        raise ParameterError(f"columns is for tables, and a {type(data).__name__} is none.")
    if sparse.issparse(data):
        return _matrix(source, data)
    return (
        _networkx(source, data, bipartite)
        if "networkx" in libraries
        else _library(source, data, libraries)
    )


def _plain(source: InMemory, data: Any, columns: Columns | None) -> Hypergraph:
    if not isinstance(data, Iterable) or isinstance(data, Hypergraph):
        raise ParameterError(
            f"Cannot tell how to read a {type(data).__name__} as a hypergraph. Give a list of "
            "hyperedges, a table or an incidence matrix."
        )
    data = data if isinstance(data, Mapping) else list(data)
    table = records.as_table(data)
    if table is None and columns is not None:
        table = (
            records.from_columns(data)
            if isinstance(data, Mapping)
            else cells_of(map(_members, data))
        )
        if table is None:
            raise ParameterError("With columns, a mapping must hold lists of one length.")
    if table is not None:
        return _table(source, table, columns)
    h = _groups(source, data)
    if any(isinstance(x, float) and not x.is_integer() for x in h.node_labels):
        source.warnings.append(
            "Some nodes are decimal numbers, which may be weights. For weighted pairs, call "
            "as_hypergraph(data, columns={'source': 1, 'target': 2})."
        )
    remarks.check_directions(source, h, "call .merged() on the result")
    return h


def _groups(source: InMemory, hyperedges: Any, nodes: Iterable[Hashable] = ()) -> Hypergraph:
    labels = tuple(hyperedges) if isinstance(hyperedges, Mapping) else None
    try:
        groups = list(map(_members, hyperedges.values() if labels is not None else hyperedges))
        h = from_groups(groups, nodes, labels)
    except TypeError as error:
        raise ParameterError(f"Each hyperedge must be a set or list of labels: {error}.") from None
    if any(map(is_missing, h.node_labels)):
        source.notes.append("took None and NaN for padding")
        groups = [[x for x in group if not is_missing(x)] for group in groups]
        h = from_groups(groups, (x for x in nodes if not is_missing(x)), labels)
    return h


def _members(group: Any) -> Sequence[Hashable]:
    if isinstance(group, str | bytes):
        raise TypeError(f"{group[:20]!r} is text")
    if isinstance(group, Mapping) and any(
        isinstance(x, list | set | tuple) for x in group.values()
    ):
        raise TypeError(f"this is a record with the keys {', '.join(map(repr, group))}")
    return records.in_order(group)


def _table(source: InMemory, table: Cells, columns: Columns | None) -> Hypergraph:
    format, h = read_cells(source, table, None, columns)
    if format == "hyperedges":
        remarks.check_directions(source, h, "call .merged() on the result")
    return h


def _matrix(source: InMemory, entries: Any, *labels: Sequence[Hashable]) -> Hypergraph:
    h = from_matrix(entries, labels)
    if is_adjacency(entries):
        source.warnings.append(
            "The matrix is symmetric, so it is probably a graph's adjacency, but each column was "
            "read as a hyperedge. For the graph, pass networkx.Graph(matrix) instead."
        )
    return h


def _array(source: InMemory, array: np.ndarray, columns: Columns | None) -> Hypergraph:
    if array.dtype.names:
        return _table(source, cells_of(array.ravel().tolist(), array.dtype.names), columns)
    if array.ndim != 2:
        raise ParameterError(
            "An array must have two axes: nodes × hyperedges, or a row for each hyperedge."
        )
    if columns is None and array.dtype.kind in "biuf" and np.isin(array, (0, 1)).all():
        source.notes.append("an incidence matrix: rows are nodes")
        return _matrix(source, sparse.coo_array(array.astype(np.int8)))
    if (
        columns is None
        and array.shape[0] == 2
        and all(len({*row}) < len(row) for row in array.tolist())
    ):
        raise ParameterError(
            "The two rows of this array look like an index of links. Call "
            "as_hypergraph(data.T, columns={'node': 1, 'edge': 2}), or with source and target."
        )
    if columns is None and array.shape[1] == 2:  # as a list of pairs is
        source.notes.append("a graph: each row is an edge; for links, give columns")
        columns = {"source": 1, "target": 2}
    table = cells_of(array.tolist())
    if array.dtype.kind in "if" and -1 in table.rows.labels and array.min() >= -1:
        source.warnings.append("-1 was read as a node. If it is padding, replace it with NaN.")
    return _table(source, table, columns)


def _frame(source: InMemory, frame: Any, columns: Columns | None) -> Hypergraph:
    titles, rows = list(frame.columns), list(frame.itertuples(index=False, name=None))
    is_untitled = titles == list(range(len(titles)))
    if columns is None:
        labelled = cells_of(([label, *row] for label, row in zip(frame.index, rows, strict=True)))
        is_numeric = all(dtype.kind in "biuf" for dtype in frame.dtypes)
        values = frame.astype(float).fillna(0).to_numpy() if is_numeric else None
        if values is not None and (np.isin(values, (0, 1)).all() or looks_like_a_matrix(labelled)):
            source.notes.append("an incidence matrix: rows are nodes")
            if not (titles and is_column_name(str(titles[0]))):
                return _matrix(source, *without_totals(source, values, list(frame.index), titles))
        if looks_like_a_matrix(table := cells_of(rows, titles)):
            source.notes.append("an incidence matrix: rows are nodes")
            return _matrix(source, *read_matrix(source, table))
    named = [name for name in frame.index.names if name is not None and name not in titles]
    levels = zip(*(frame.index.get_level_values(name) for name in named), strict=True)
    rows = [(*row, *extra) for row, extra in zip(rows, levels, strict=True)] if named else rows
    titles += named
    if columns is not None:
        columns = {
            role: titles.index(x) + 1 if titles.count(x) == 1 else x for role, x in columns.items()
        }
    return _table(source, cells_of(rows, () if is_untitled and not named else titles), columns)


def _library(source: InMemory, data: Any, libraries: set[str]) -> Hypergraph:
    kind = type(data).__name__
    directed = kind.startswith("Di")
    source.notes.extend(["ignored direction"] * directed)
    if "xgi" in libraries and hasattr(data, "edges"):
        return _groups(source, data.edges.members(dtype=dict), list(data.nodes))
    if "hypernetx" in libraries and hasattr(data, "edges"):
        members = data.incidence_dict
        h = _groups(source, {e: members.get(e, ()) for e in data.edges}, list(data.nodes))
        marks = {
            link: anchor_among(dict(row) | dict(row.get("misc_properties") or {}))
            for link, row in data.incidences.properties.to_dict("index").items()
        }
        return _with_marks(h, marks)
    if "hypergraphx" in libraries and kind in ("Hypergraph", "DirectedHypergraph"):
        source.notes.extend(["ignored weights"] * data.is_weighted())
        hyperedges = [[*e[0], *e[1]] if directed else e for e in data.get_edges()]
        return _groups(source, hyperedges, data.get_nodes())
    raise ParameterError(
        f"Cannot tell how to read a {kind} as a hypergraph. Give a list of hyperedges."
    )


def _networkx(source: InMemory, graph: Any, bipartite: bool | str | None) -> Hypergraph:
    kind = type(graph).__name__
    if "Edge" in kind and kind.endswith("View"):
        pairs = [edge[:2] for edge in graph]
        return _groups(
            source, undirected(pairs, source.notes) if kind.startswith(("Out", "In")) else pairs
        )
    if not hasattr(graph, "is_directed"):
        raise ParameterError(f"A {kind} is only a part of a graph: pass the graph, or its edges().")
    if bipartite not in (None, True, False, "swapped"):
        raise ParameterError(f'bipartite is True, False or "swapped", not {bipartite!r}.')
    sides = dict(graph.nodes(data="bipartite"))
    marked = bool(sides) and all(side in (0, 1) for side in sides.values())
    if not (marked if bipartite is None else bipartite):
        pairs = list(graph.edges())
        return _groups(
            source, undirected(pairs, source.notes) if graph.is_directed() else pairs, list(graph)
        )
    if not marked or any(sides[u] == sides[v] for u, v in graph.edges()):
        raise ParameterError(
            'A factor graph needs "bipartite" 0 or 1 on every vertex, and edges only between the '
            "two sides. Pass bipartite=False to read it as an ordinary graph."
        )
    # HyperNetX leaves no mark on its graphs. NetworkX's own carry a name, and XGI's count from 0.
    unmarked = not graph.graph and list(graph) != list(range(len(graph)))
    if bipartite is None and unmarked and "hypernetx" in sys.modules:
        source.warnings.append(
            "Side 0 was read as the nodes. If this graph is from HyperNetX's bipartite(), those "
            'are the hyperedges: pass bipartite="swapped". Otherwise pass bipartite=True.'
        )
    edge_side = int(bipartite != "swapped")
    hyperedges: dict[Hashable, list[Hashable]] = {
        v: [] for v, side in sides.items() if side == edge_side
    }
    marks = {}
    for u, v, attributes in graph.edges(data=True):
        edge, node = (u, v) if sides[u] == edge_side else (v, u)
        hyperedges[edge].append(node)
        marks[edge, node] = anchor_among(attributes)
    source.notes.extend(["ignored direction"] * graph.is_directed())
    source.notes.append(f"read as a factor graph: side {edge_side} holds the hyperedges")
    return _with_marks(
        _groups(source, hyperedges, [v for v in sides if v not in hyperedges]), marks
    )


def _with_marks(h: Hypergraph, marks: Mapping[tuple[Hashable, Hashable], object]) -> Hypergraph:
    """With the anchors that an attribute of the links marks, if there is such an attribute."""
    anchors: dict[Hashable, list[Hashable]] = {}
    for (edge, node), mark in marks.items():
        if not is_missing(mark):
            if mark not in (True, False):
                raise ParameterError(
                    f"The anchor of {node!r} in {edge!r} is {mark!r}: use True or False."
                )
            anchors.setdefault(edge, []).extend([node] * bool(mark))
    return _anchored(h, anchors) if anchors else h


def _anchored(h: Hypergraph, anchors: Any) -> Hypergraph:
    if not isinstance(anchors, Mapping):
        anchors = list(anchors)
        if len(anchors) != h.num_hyperedges:
            raise ParameterError(
                f"anchors needs an entry for each of the {h.num_hyperedges:,} hyperedges."
            )
        anchors = dict(zip(h.hyperedge_labels, anchors, strict=True))
    try:
        wanted = {(e, node) for e, group in anchors.items() for node in _members(group)}
    except TypeError:
        raise ParameterError(
            "anchors lists, for each hyperedge, the labels of its anchors."
        ) from None
    groups = zip(h.hyperedge_labels, h.hyperedges(), strict=True)
    links = [(e, node) for e, group in groups for node in group]
    if strays := wanted.difference(links):
        raise ParameterError(
            "Hyperedge {!r} has no node {!r} to be its anchor.".format(*strays.pop())
        )
    return replace(h, anchors=np.array([link in wanted for link in links], bool))
