"""Reading a list of hyperedges: ``python benchmarks/files.py FILE``, with spaces between nodes."""

import sys
import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import xgi
from timing import best_of, report, seconds

import kntheory as kn


def peak(path: Path) -> int:
    """The most bytes held while reading."""
    tracemalloc.start()
    kn.read_hypergraph(path)
    held = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return held


def main(path: Path) -> None:
    """Measure and print."""
    ours, theirs = best_of(partial(kn.read_hypergraph, path), partial(xgi.read_edgelist, str(path)))
    report("reading, speed-up on xgi.read_edgelist", theirs / ours, seconds(ours, theirs), 5)
    with tempfile.TemporaryDirectory() as folder:
        # Ten copies with labels of their own, so that the nodes grow tenfold too.
        lines, large = path.read_text().splitlines(), Path(folder, "large.txt")
        large.write_text(
            "".join(
                " ".join(f"{word}{i}" for word in line.split()) + "\n"
                for i in range(10)
                for line in lines
            )
        )
        ten, one = best_of(
            partial(kn.read_hypergraph, large), partial(kn.read_hypergraph, path), repeats=3
        )
        report("ten times the size, time", ten / one, seconds(ten, one))
        report(
            "ten times the size, memory",
            peak(large) / peak(path),
            f"{peak(path) / 2**20:.0f} MiB for one",
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
