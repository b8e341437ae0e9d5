"""JSON: parsing it safely, plain lists of hyperedges, and XGI's own format."""

import json
import re
from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np

from kntheory import limits
from kntheory.conversion import from_groups
from kntheory.files.decoding import Text
from kntheory.hypergraph import Hypergraph

_ALL_BUT_BRACKETS = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[^\[\]{}"]++', re.S)


def parse_json(text: Text) -> Any:
    """Parse, refusing deep nesting and repeated keys, of which Python would keep only the last."""
    brackets = np.frombuffer(_ALL_BUT_BRACKETS.sub("", text.content).encode(), np.uint8)
    if (
        np.cumsum(np.where(np.isin(brackets, list(b"[{")), 1, -1)).max(initial=0)
        > limits.JSON_DEPTH
    ):
        raise text.error(f"the JSON is nested more than {limits.JSON_DEPTH} deep, the limit.")

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            twice = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise ValueError(f"the key {twice[:40]!r} comes twice in one object")
        return found

    try:
        return json.loads(text.content, object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        raise text.error(
            f"this is not valid JSON ({error.msg}). It may be cut short.", error.lineno
        ) from None
    except ValueError as error:
        raise text.error(f"cannot read the JSON: {error}.") from None


def detect(data: Any) -> str:
    """Which of the three JSON formats this is."""
    if isinstance(data, dict) and "edge-dict" in data:
        return "xgi"
    hif_keys = {"incidences", "network-type", "metadata", "nodes", "edges"}
    return "hif" if isinstance(data, dict) and (not data or hif_keys & data.keys()) else "json"


def label(text: Text, value: Any, place: str) -> Hashable:
    """Check a node's or a hyperedge's id."""
    if type(value) in (str, int) or (type(value) is float and value.is_integer()):
        return int(value) if type(value) is float else value
    raise text.error(f"{place} is {json.dumps(value)[:40]}, but an id is text or a whole number.")


def read_json(text: Text, data: Any, nodes: Any = ()) -> Hypergraph:
    """A list of hyperedges, or an object that maps each one's id to its members."""
    if not isinstance(data, list | dict):
        raise text.error("expected a list of hyperedges, such as [[1, 2, 3], [3, 4]].")
    groups = []
    for name, members in data.items() if isinstance(data, dict) else enumerate(data):
        if not isinstance(members, list):
            raise text.error(f"hyperedge {name!r} must be a list of nodes, such as [1, 2, 3].")
        groups.append([label(text, member, f"a node of hyperedge {name!r}") for member in members])
    if nodes:  # the keys of a JSON object are always text, even where the members are numbers
        groups = [[str(x) if str(x) in nodes else x for x in group] for group in groups]
    return from_groups(groups, nodes, tuple(data) if isinstance(data, dict) else None)


def read_xgi(text: Text, data: Any) -> Hypergraph:
    """XGI's format: ``edge-dict``, with any isolated nodes in ``node-data``."""
    keys = ("node-data", "edge-data", "edge-dict")
    parts = [data.get(key, {}) for key in keys] if detect(data) == "xgi" else []
    if not parts or not all(isinstance(part, dict) for part in parts):
        raise text.error(
            'an XGI file has an object "edge-dict", and perhaps "node-data" and "edge-data".'
        )
    empty: dict[str, Any] = {edge: [] for edge in parts[1] if edge not in data["edge-dict"]}
    return read_json(text, data["edge-dict"] | empty, parts[0])
