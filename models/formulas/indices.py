"""The whole numbers that a sum runs over."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from ..core.errors import InputError

MAX_TERMS = 2000
_outer_terms = ContextVar("outer_terms", default=1)


@contextmanager
def indices(low: Any, high: Any) -> Iterator[range]:
    """Both ends are included. The terms of sums within sums multiply toward the limit."""
    first, last = _whole(low), _whole(high)
    if (count := max(last - first + 1, 1) * _outer_terms.get()) > MAX_TERMS:
        raise InputError(
            f"a sum can have {count:,} terms, beyond the limit of {MAX_TERMS:,}; narrow its "
            "limits, or the range of the decisions in them"
        )
    token = _outer_terms.set(count)
    try:
        yield range(first, last + 1)
    finally:
        _outer_terms.reset(token)


def _whole(limit: Any) -> int:
    if np.size(limit) != 1:
        raise InputError("a limit of a sum must be one number")
    value = float(np.ravel(limit)[0])
    if not abs(value - np.rint(value)) <= 1e-9:
        raise InputError(f"a limit of a sum is {value:.10g}; it must be a whole number")
    return round(value)
