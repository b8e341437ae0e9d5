"""Hypergraphs from Python objects, those of other libraries included. None of them is imported."""

import os
from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, count
from typing import Any

import numpy as np
from scipy import sparse

from kntheory import limits
from kntheory.errors import ParameterError
from kntheory.hypergraph import Hypergraph, Source


def as_hypergraph(
    data: Any,
    *,
    nodes: Iterable[Hashable] = (),
    anchors: Any = None,
    bipartite: bool | None = None,
) -> Hypergraph:
    """Convert hyperedges held in almost any way. The data is left as it is.

    Args:
        data: a list of sets or lists of labels; a mapping from hyperedge labels to those; a SciPy
            sparse matrix of nodes × hyperedges; or an XGI, HyperNetX, hypergraphx or NetworkX
            object.
        nodes: further labels, for nodes that may be in no hyperedge.
        anchors: for each hyperedge, in order or by label, the labels of its anchor nodes.
        bipartite: whether a NetworkX graph is a factor graph, with the attribute "bipartite" 0
            on nodes and 1 on hyperedges. By default it is one if every vertex has the attribute.

    >>> as_hypergraph({"team": ["Ann", "Bo"]}, nodes=["Cy"], anchors={"team": ["Bo"]})
    <Hypergraph: 3 nodes, 1 hyperedges, 2 links, 1 anchors>
    """
    if isinstance(data, Hypergraph):
        h = data
    elif sparse.issparse(data):
        h = from_matrix(data)
    else:
        own_nodes, hyperedges, notes = _unpacked(data, bipartite)
        labels = tuple(hyperedges) if isinstance(hyperedges, Mapping) else None
        groups = hyperedges.values() if isinstance(hyperedges, Mapping) else hyperedges
        try:
            h = from_groups([_members(group) for group in groups], own_nodes, labels, notes)
        except TypeError as error:
            raise ParameterError(
                f"Each hyperedge must be a set or list of labels: {error}."
            ) from None
    if extra := tuple(nodes):
        h = replace(h, node_labels=tuple(dict.fromkeys(chain(h.node_labels, extra))))
    return h if anchors is None else _anchored(h, anchors)


def from_groups(
    groups: Sequence[Sequence[Hashable]],
    nodes: Iterable[Hashable] = (),
    labels: Sequence[Hashable] | None = None,
    notes: Iterable[str] = (),
) -> Hypergraph:
    """From the node labels of each hyperedge."""
    node_labels, members = numbered(list(chain.from_iterable(groups)), nodes)
    owners = np.repeat(np.arange(len(groups)), np.fromiter(map(len, groups), int, len(groups)))
    return from_links(members, owners, node_labels, labels or range(len(groups)), notes=notes)


def numbered(
    labels: Sequence[Hashable], known: Iterable[Hashable] = ()
) -> tuple[tuple[Hashable, ...], np.ndarray]:
    """The distinct labels in order of appearance, after those ``known``, and each one's number."""
    index: dict[Hashable, int] = defaultdict(count().__next__)
    deque(map(index.__getitem__, known), maxlen=0)
    numbers = np.fromiter(map(index.__getitem__, labels), np.int64, len(labels))
    return tuple(index), numbers


def from_links(
    members: np.ndarray,
    owners: np.ndarray,
    node_labels: Sequence[Hashable],
    hyperedge_labels: Sequence[Hashable],
    anchors: Any = None,
    notes: Iterable[str] = (),
) -> Hypergraph:
    """From the node and hyperedge number of each link. A repeated link counts once."""
    if max(len(node_labels), len(hyperedge_labels)) > limits.NODES or len(members) > limits.LINKS:
        raise ParameterError(
            f"The limits are {limits.NODES:,} nodes or hyperedges and {limits.LINKS:,} links."
        )
    keys = np.asarray(owners, np.int64) * len(node_labels) + members
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
    if anchors is not None:
        anchors = np.bincount(copies, np.asarray(anchors, bool))[copies] > 0
    if len(first) < len(keys):
        notes = [*notes, f"collapsed {len(keys) - len(first):,} repeated members"]
    first.sort()
    kept = first[np.argsort(owners[first], kind="stable")]
    sizes = np.bincount(owners[kept], minlength=len(hyperedge_labels))
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    anchors = None if anchors is None else anchors[kept]
    return Hypergraph(
        offsets, members[kept], node_labels, hyperedge_labels, anchors, Source(notes=tuple(notes))
    )


def from_matrix(matrix: Any) -> Hypergraph:
    """From a sparse matrix whose rows are nodes. Any entry but 0 is a link."""
    if matrix.ndim != 2 or max(matrix.shape) > limits.NODES:
        raise ParameterError(f"An incidence matrix has two axes, of at most {limits.NODES:,} each.")
    entries = sparse.coo_array(matrix, copy=True)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    if not np.isfinite(entries.data).all():
        raise ParameterError("The incidence matrix holds nan or infinity.")
    notes = ["ignored weights"] if (entries.data != 1).any() else []
    nodes, hyperedges = map(range, matrix.shape)
    return from_links(entries.row, entries.col, nodes, hyperedges, notes=notes)


def _unpacked(data: Any, bipartite: bool | None) -> tuple[Iterable[Hashable], Any, list[str]]:
    """An object's nodes, its hyperedges, and notes on what is left behind."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(data).__mro__}
    directed = ["ignored direction"] if type(data).__name__.startswith(("Di", "MultiDi")) else []
    if "xgi" in libraries:
        return list(data.nodes), data.edges.members(dtype=dict), directed
    if "hypernetx" in libraries:
        members = data.incidence_dict
        return list(data.nodes), {e: members.get(e, ()) for e in data.edges}, []
    if "hypergraphx" in libraries and type(data).__name__ in ("Hypergraph", "DirectedHypergraph"):
        hyperedges = [[*e[0], *e[1]] if directed else e for e in data.get_edges()]
        return data.get_nodes(), hyperedges, directed + ["ignored weights"] * data.is_weighted()
    if "networkx" in libraries:
        return _graph(data, bipartite, directed)
    if isinstance(data, str | bytes | os.PathLike):
        raise ParameterError("To read a hypergraph from a file, use read_hypergraph.")
    if libraries & {"numpy", "pandas", "hypergraphx"} or not isinstance(data, Iterable):
        raise ParameterError(
            f"Cannot tell how to read a {type(data).__name__} as a hypergraph. Give a list of "
            "hyperedges, or wrap an incidence matrix in scipy.sparse.csr_array."
        )
    return (), data, []


def _graph(graph: Any, bipartite: bool | None, notes: list[str]) -> tuple[Any, Any, list[str]]:
    sides = dict(graph.nodes(data="bipartite"))
    marked = bool(sides) and all(side in (0, 1) for side in sides.values())
    if not (marked if bipartite is None else bipartite):
        return list(graph), list(graph.edges()), notes
    if not marked or any(sides[u] == sides[v] for u, v in graph.edges()):
        raise ParameterError(
            'A factor graph needs "bipartite" 0 or 1 on every vertex, and edges only between the '
            "two sides. Pass bipartite=False to read it as an ordinary graph."
        )
    hyperedges: dict[Hashable, list[Hashable]] = {v: [] for v, side in sides.items() if side}
    for u, v in graph.edges():
        hyperedges[u if sides[u] else v].append(v if sides[u] else u)
    nodes = [v for v, side in sides.items() if not side]
    return nodes, hyperedges, [*notes, "read as a factor graph: side 1 holds the hyperedges"]


def _members(group: Any) -> Sequence[Hashable]:
    if isinstance(group, str | bytes):
        raise TypeError(f"{group[:20]!r} is text")
    if isinstance(group, set | frozenset):  # a set's order may change from one process to the next
        return sorted(group, key=lambda x: (0, x, "") if isinstance(x, int) else (1, 0, repr(x)))
    return group.tolist() if isinstance(group, np.ndarray) else list(group)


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
