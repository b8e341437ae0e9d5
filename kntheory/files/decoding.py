"""From a path to text: decompression, encodings and line ends, for every format alike."""

import codecs
import gzip
import re
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from kntheory import limits
from kntheory.errors import FileError, ParameterError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_IDLE_LINE = re.compile(r'\n(?:[^\S\n]*+(?:[#%]|```)|(?:[^\S\n]|[,;"])*+$)', re.M)
_OTHER_PACKING = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")


@dataclass(frozen=True)
class Text:
    """A file's characters, with ``\\n`` for every line end, and the notes taken while reading."""

    path: Path
    content: str
    notes: list[str] = field(default_factory=list)

    def error(self, message: str, line: int | None = None) -> FileError:
        """An error that names the file and the line."""
        return FileError(f"{self.path}{'' if line is None else f', line {line}'}: {message}")

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The numbered lines that hold something and are not comments."""
        content = self.content.rstrip("\n")
        lines = list(enumerate(content.split("\n"), 1))
        if _IDLE_LINE.search("\n" + content):
            return [line for line in lines if not _IDLE_LINE.match("\n" + line[1])]
        return lines


def read_text(path: Path, encoding: str | None = None) -> Text:
    """Read a file, gzipped or not. Without ``encoding``, take the one that the bytes show."""
    data, notes = _read_bytes(path), []
    if data.startswith(_OTHER_PACKING):
        raise FileError(f"{path} is a spreadsheet or an archive. Save it as CSV, or unpack it.")
    chosen = encoding or _marked_encoding(data)
    try:
        content = data.decode(chosen or "utf-8")
    except LookupError:
        raise ParameterError(
            f"Unknown encoding {encoding!r}: try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        start = getattr(error, "start", 0)
        line = data.count(b"\n", 0, start) + 1
        # Good UTF-8 elsewhere means that the file is damaged or mixed, not a code page.
        if chosen or not data.decode("utf-8", "ignore").isascii():
            raise FileError(
                f"{path}, line {line}: this is not valid {chosen or 'utf-8'}. The file may be "
                "cut short or mix encodings; otherwise name its encoding with --encoding."
            ) from None
        content = "".join(map(_WINDOWS.__getitem__, data))
        notes.append("not UTF-8, so read as Windows-1252; if accents look wrong, set --encoding")
    content = content.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    text = Text(path, content.replace("\n\ufeff", "\n"), notes)
    if control := _CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + 1
        raise text.error(
            "this is binary data, not text. Save the hypergraph as text or JSON.", line
        )
    return text


# Windows passes its five unassigned bytes through, and Python's codec does not.
_WINDOWS = [bytes([i]).decode("cp1252", "ignore") or chr(i) for i in range(256)]


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as raw:
            stream = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            blocks, size = [], 0
            while block := stream.read(2**24):
                blocks.append(block)
                if (size := size + len(block)) > limits.FILE_BYTES:
                    raise FileError(
                        f"{path} holds more than {limits.FILE_BYTES >> 30} GiB, the limit."
                    )
            return b"".join(blocks)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise FileError(f"{path}: the gzip data is damaged or cut short. Fetch it again.") from None
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}. Check the name.") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), min(len(data), 2000) // 20):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
