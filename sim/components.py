"""The largest component at every level, by putting the core back together in reverse.

A hyperedge is represented by its longest-lasting node, so the union-find holds only nodes.
"""

import numpy as np

from kntheory.jit import kernel, prefetch

_AHEAD = 16


@kernel
def largest_components(
    offsets: np.ndarray, members: np.ndarray, nodes: np.ndarray, edges: np.ndarray, levels: int
) -> tuple[np.ndarray, np.ndarray]:
    """Its nodes and hyperedges at each level, and which nodes are in it at level 0.

    ``nodes`` and ``edges`` hold the levels at which they leave the core.
    """
    starts, pairs = _pairs_by_level(offsets, members, nodes, edges, levels)
    parent = np.full(len(nodes), -1, np.int32)  # a root holds minus its number of nodes
    held = np.zeros(len(nodes), np.int32)
    sizes = np.zeros((levels, 2), np.int64)
    best, best_root = (0, 0), -1
    for level in range(levels - 1, -1, -1):
        for i in range(starts[level + 1], starts[level + 2]):
            prefetch(parent, pairs[i + _AHEAD, 0])
            prefetch(parent, pairs[i + _AHEAD, 1])
            root, other = _find(parent, pairs[i, 0]), _find(parent, pairs[i, 1])
            held[root] += pairs[i, 0] == pairs[i, 1]
            if root != other:
                root = _unite(parent, held, root, other)
            if (-parent[root], held[root]) > best:
                best, best_root = (-parent[root], held[root]), root
        sizes[level, 0], sizes[level, 1] = best
    inside = np.zeros(len(nodes), np.bool_)
    if levels == 1:
        for node in range(len(nodes)):
            inside[node] = _find(parent, node) == best_root
    return sizes, inside


@kernel
def _pairs_by_level(
    offsets: np.ndarray, members: np.ndarray, nodes: np.ndarray, edges: np.ndarray, levels: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each link as (its hyperedge's representative, its node), sorted by when it leaves."""
    starts = np.zeros(levels + 3, np.int64)
    leaves, representative = np.empty(len(members), nodes.dtype), np.empty(len(edges), np.int32)
    for edge in range(len(edges)):
        longest = np.int64(0)
        for link in range(np.uint32(offsets[edge]), np.uint32(offsets[edge + 1])):
            node = np.uint32(members[link])
            leaves[link] = min(nodes[node], edges[edge])
            longest = max(longest, np.int64(leaves[link]) << 32 | np.int64(node))
            starts[np.uint32(leaves[link] + 2)] += 1
        representative[edge] = longest & 0xFFFFFFFF
    starts = np.cumsum(starts)
    pairs = np.empty((len(members) + _AHEAD, 2), np.int32)
    for edge in range(len(edges)):
        for link in range(np.uint32(offsets[edge]), np.uint32(offsets[edge + 1])):
            slot = np.uint32(leaves[link] + 1)
            place = np.uint32(starts[slot])
            pairs[place, 0], pairs[place, 1] = representative[edge], members[link]
            starts[slot] += 1
    return starts, pairs


@kernel
def _find(parent: np.ndarray, node: int) -> int:
    root = node
    while parent[root] >= 0:
        root = parent[root]
    if root != node:
        parent[node] = root
    return root


@kernel
def _unite(parent: np.ndarray, held: np.ndarray, root: int, other: int) -> int:
    if parent[other] < parent[root]:
        root, other = other, root
    parent[root] += parent[other]
    held[root] += held[other]
    parent[other] = root
    return root
