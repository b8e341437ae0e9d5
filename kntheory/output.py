"""Writing files whole or not at all, and never over an input."""

import csv
import gzip
import io
import os
import re
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from kntheory.errors import FileError

_FORMULA = re.compile(r"(?![+-]?[\d.]+([eE][+-]?\d+)?$)[=+\-@\t\r]")


def check_target(path: str | os.PathLike[str], inputs: Iterable[Path] = ()) -> Path:
    """Refuse a place that cannot be written, before any work is spent on its contents."""
    target = Path(path)
    try:
        if target.is_dir():
            raise FileError(f"Cannot write {target}: it is a folder. Name a file.")
        if not target.resolve().parent.is_dir():
            raise FileError(f"Cannot write {target}: its folder does not exist. Create it first.")
        if target.exists() and any(
            source.exists() and target.samefile(source) for source in inputs
        ):
            raise FileError(
                f"{target} is an input, and will not be overwritten. Choose another name."
            )
        if not os.access(target if target.exists() else target.resolve().parent, os.W_OK):
            raise FileError(f"Cannot write {target}: permission denied. Choose another place.")
    except OSError as error:
        raise FileError(f"Cannot write {target}: {error.strerror}.") from None
    return target


def write(path: str | os.PathLike[str], content: str | bytes, inputs: Iterable[Path] = ()) -> None:
    """Write beside the target, then move into place. A name that ends in .gz is compressed."""
    target = check_target(path, inputs)
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    if target.suffix == ".gz":
        data = gzip.compress(data, mtime=0)
    draft = target.resolve().with_name(f".kntheory-{secrets.token_hex(6)}.part")
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            target.write_bytes(data)
            return
        try:
            with draft.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target.resolve())
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise FileError(f"Cannot write {target}: {error.strerror}.") from None


def as_csv(columns: Mapping[str, Iterable[Any]]) -> str:
    """A table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow("'" + x if isinstance(x, str) and _FORMULA.match(x) else x for x in row)
    return stream.getvalue()
