"""Printing, for any terminal. Labels and file names are only ever text."""

import json
import os
import re
import sys
import textwrap
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TextIO

from kntheory.common import progress
from kntheory.common.types import JsonObject
from kntheory.typesetting import characters

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str, stream: TextIO | None = None) -> None:
    """Print a line, spelling out what the terminal cannot show and defusing control codes."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "ascii"
    text = _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)
    text = text if encoding.lower().startswith("utf") else characters.as_ascii(text)
    progress.make_way()
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream)


def say_indented(paragraphs: Iterable[str]) -> None:
    """Print paragraphs that belong to the line before."""
    for paragraph in paragraphs:
        say(textwrap.fill(paragraph, 100, initial_indent="    ", subsequent_indent="        "))


def say_notes(notes: Iterable[str]) -> None:
    """Print remarks on standard error, where they do not mix with the results."""
    for note in notes:
        say(note, sys.stderr)


def say_warning(message: str) -> None:
    """Print a warning on standard error, in colour if that is a terminal."""
    from rich.console import Console

    progress.make_way()
    is_coloured = Console(stderr=True).color_system is not None and "NO_COLOR" not in os.environ
    sys.stderr.write("\x1b[1;33mWarning:\x1b[0m " if is_coloured else "Warning: ")
    say(message, sys.stderr)


def say_json(data: JsonObject) -> None:
    """Print one JSON object."""
    text = json.dumps(data, allow_nan=False)
    progress.make_way()
    print(text)


def say_table(columns: Mapping[str, Iterable[Any]], figures: int = 12) -> None:
    """Print aligned columns. Nothing is wrapped or cut, whatever the terminal's width."""
    cells = [
        [name, *(_cell(value, figures) for value in values)] for name, values in columns.items()
    ]
    widths = [max(map(len, column)) for column in cells]
    for row in zip(*cells, strict=True):
        say("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def counted(count: int, noun: str) -> str:
    """As in "1 run" and "2,000 runs"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


checking = partial(progress.counted, description="Checking")


def _cell(value: object, figures: int) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:.{figures}g}" if isinstance(value, float) else str(value)
