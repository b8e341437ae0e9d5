"""Taking turns at python-flint's precision, which all the threads of a process share."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from flint import ctx

TURN = threading.RLock()
"""It also guards the precision of mpmath, which SymPy sets in ``evalf``."""


@contextmanager
def in_balls(bits: int) -> Iterator[None]:
    """Compute with Arb at a precision. Other threads that want to do so wait until this ends."""
    with TURN, ctx.workprec(bits):
        yield
