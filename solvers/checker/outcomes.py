"""The ways in which a check ends without confirming, and the clock."""

import math
import time
from contextvars import ContextVar

deadline = ContextVar("deadline", default=math.inf)


class Damaged(ValueError):
    """The file is not a certificate."""


class Refuted(Exception):
    """The claim is false."""


class Undecided(Exception):
    """The claim is neither proved nor shown to be false."""


def watch_clock() -> None:
    if time.monotonic() > deadline.get():
        raise Undecided("the time limit was reached")
