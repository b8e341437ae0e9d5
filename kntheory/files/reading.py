"""`read_hypergraph`: choosing the format, and saying what was chosen."""

import os
import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from kntheory import parameters
from kntheory.errors import ParameterError
from kntheory.files import cells, hif, json_formats, lists, numbered
from kntheory.files.decoding import Text, read_text
from kntheory.hypergraph import Hypergraph, Source

FORMATS = (
    "hyperedges", "node-edge", "edge-node", "benson", "hif", "xgi", "json", "hmetis", "konect",
    "mtx", "matrix",
)  # fmt: skip

_JSON = {"hif": hif.read_hif, "xgi": json_formats.read_xgi, "json": json_formats.read_json}
_NUMBERED = {
    "hmetis": numbered.read_hmetis,
    "konect": numbered.read_konect,
    "mtx": numbered.read_matrix_market,
}
_BY_SUFFIX = {
    ".hgr": "hmetis",
    ".hmetis": "hmetis",
    ".mtx": "mtx",
    ".json": "any json",
    ".hif": "hif",
}
_BY_START = {
    r"%%matrixmarket": "mtx",
    r"%\s*(bip|a?sym)\b": "konect",
    r'\{\s*["}]|\[\s*[\[\]]': "any json",
}


def read_hypergraph(
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    merge_repeats: bool = False,
    encoding: str | None = None,
    delimiter: str | None = None,
    skip_lines: int | None = None,
) -> Hypergraph:
    """Read a hypergraph from a file, gzipped or not.

    The result's ``source`` holds the format, and notes on all that was collapsed, ignored or
    assumed. A file that can be read in several ways is refused, with the ways named.

    Args:
        path: the file; for Benson's format, either of the two.
        format: "hyperedges", "node-edge", "edge-node", "benson", "hif", "xgi", "json", "hmetis",
            "konect", "mtx" or "matrix". By default it is detected.
        merge_repeats: keep only one of any hyperedges with the same nodes and anchors.
        encoding: the text encoding, where the bytes do not show it.
        delimiter: "comma", "semicolon", "tab", "pipe" or "space", where the file mixes them.
        skip_lines: ignore exactly this many lines at the top, instead of looking for a title.
    """
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise ParameterError("read_hypergraph takes a path. For data in memory, use as_hypergraph.")
    if format is not None:
        parameters.choice(format, "input format", FORMATS)
    if skip_lines is not None:
        skip_lines = parameters.whole(skip_lines, "skip_lines", 0, 10**9)
    text = read_text(Path(path), encoding)
    format = format or _marked_format(text)
    paths: tuple[Path, ...] = (text.path,)
    if format == "any json" or format in _JSON:
        data = json_formats.parse_json(text)
        format = format if format in _JSON else json_formats.detect(data)
        h = _JSON[format](text, data)
    elif format == "benson":
        h, paths = numbered.read_benson(text, encoding), numbered.benson_paths(text.path)
    elif format in _NUMBERED:
        h = _NUMBERED[format](text)
    else:
        format, h = _read_cells(
            text, format, cells.split(text, cells.checked_delimiter(delimiter), skip_lines)
        )
    source = Source(
        format,
        tuple(p.absolute() for p in paths),
        (*text.notes, *h.source.notes, *_lookalikes(text, h)),
    )
    h = replace(h, source=source)
    return h.merged() if merge_repeats else h


def _lookalikes(text: Text, h: Hypergraph) -> list[str]:
    """Labels are never changed, so two spellings of one name are two nodes. Say so."""
    if isinstance(h.node_labels, range) or (
        text.content.isascii() and text.content == text.content.lower()
    ):
        return []
    seen: dict[str, str] = {}
    for label in (label for label in h.node_labels if isinstance(label, str)):
        if (
            twin := seen.setdefault(unicodedata.normalize("NFKC", label).casefold(), label)
        ) != label:
            return [f"kept apart labels that look alike, such as {twin!a} and {label!a}"]
    return []


def _marked_format(text: Text) -> str | None:
    """The format that a file's name or first characters declare."""
    for start, format in _BY_START.items():
        if re.match(rf"\s*(?:{start})", text.content, re.I):
            return format
    name = text.path.name.lower().removesuffix(".gz")
    return (
        "benson"
        if numbered.BENSON_NAME.fullmatch(name)
        and re.search(r"[-_.](nverts|simplices)\.txt$", name)
        else _BY_SUFFIX.get(Path(name).suffix)
    )


def _read_cells(text: Text, format: str | None, table: cells.Cells) -> tuple[str, Hypergraph]:
    if not table.rows and not table.header:
        raise text.error("the file holds no hyperedges. Check that it is the right file.")
    if format is None:
        format = lists.detect(text, table)
        if numbered.could_be_hmetis(text):
            raise text.error(
                "the first line may be an hMETIS header or a hyperedge. Set --input-format to "
                "hmetis or hyperedges.",
                text.lines[0][0],
            )
    if format == "hyperedges":
        return format, lists.read_hyperedges(text, table)
    return format, lists.read_matrix(text, table) if format == "matrix" else lists.read_pairs(
        text, table, format
    )
