"""Writing the figures, their numbers and their captions into a folder."""

from pathlib import Path
from typing import Any

import kntheory as kn
from derivations.figures.catalogue import NAMES, figure
from kntheory.common import limits, output, parameters, progress
from kntheory.plots import style


def fill(folder: Path, **effort: Any) -> dict[str, str]:
    """Write every figure once all are drawn, and return the captions."""
    parameters.whole(effort["nodes"], "--nodes", 1, limits.NODES)
    parameters.whole(effort["runs"], "--runs", 1, limits.RUNS)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise kn.FileError(
            f"Cannot make the folder {folder}: {error.strerror}. Choose another."
        ) from None
    output.check_target(folder / "captions.md")
    captions: dict[str, str] = {}
    files: dict[str, bytes] = {}
    for name in progress.counted(NAMES, "Drawing"):
        drawn = figure(name, **effort)
        captions[name] = drawn.caption
        files |= {f"{name}.{kind}": style.rendered(drawn.figure, kind) for kind in ("pdf", "png")}
        files[f"{name}.csv"] = output.as_csv(drawn.columns()).encode()
    files["captions.md"] = "".join(
        f"## {name}\n\n{text}\n\n" for name, text in captions.items()
    ).encode()
    for name, content in files.items():
        output.write(folder / name, content)
    return captions
