"""A limit on the real time of a whole run."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._core import Internals


@contextmanager
def deadline(seconds: float) -> Iterator[Callable[[], bool]]:
    """Gives a test of whether the time has run out.

    From then on, this thread's policies cut their searches short, and loading a scene raises
    RuntimeError.
    """
    end = time.monotonic() + seconds
    Internals.set_deadline(seconds)
    try:
        yield lambda: time.monotonic() >= end
    finally:
        Internals.set_deadline(math.inf)
