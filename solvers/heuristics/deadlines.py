"""The time limit, for the heuristics that can stop early with a plan."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_SECONDS = ContextVar("seconds", default=math.inf)


@contextmanager
def limited_to(seconds: float) -> Iterator[None]:
    """Give each heuristic that runs inside this long."""
    token = _SECONDS.set(seconds)
    try:
        yield
    finally:
        _SECONDS.reset(token)


def deadline_within(seconds: float = math.inf) -> float:
    """By `time.monotonic`, for a heuristic that starts now and has a limit of its own."""
    return time.monotonic() + min(seconds, _SECONDS.get())
