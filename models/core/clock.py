"""Ends the work that prepares a search, once there is no time left for that search.

A search watches its own deadline, as it has a point and a bound to hand back.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_until = ContextVar("until", default=math.inf)
_GRACE, _LEAST = 0.2, 1.0
"""Seconds. Any time limit allows for a small model."""


class OutOfTime(Exception):
    pass


@contextmanager
def clock(deadline: float) -> Iterator[None]:
    token = _until.set(max(deadline + _GRACE, time.monotonic() + _LEAST))
    try:
        yield
    finally:
        _until.reset(token)


def is_late() -> bool:
    return time.monotonic() > _until.get()


def watch_clock() -> None:
    if is_late():
        raise OutOfTime
