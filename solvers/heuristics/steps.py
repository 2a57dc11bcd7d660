"""What the heuristics share: the trace of their steps, and iteration until values settle."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

MAX_ITERATIONS = 2000
_SETTLED = 1e-11
_CREEPING, _MOST_WHILE_CREEPING = 1e-6, 20_000
"""A lot that changes by less than this share of itself gets more iterations."""
_TRACE: ContextVar[list[dict[str, Any]] | None] = ContextVar("trace", default=None)


class HeuristicFailure(Exception):
    """The rule gives no answer for this instance."""


def record(**row: Any) -> None:
    """Add a row to the trace of the heuristic that is running, if a trace is being kept."""
    if (rows := _TRACE.get()) is not None:
        rows.append(row)


def is_tracing() -> bool:
    return _TRACE.get() is not None


@contextmanager
def tracing(rows: list[dict[str, Any]] | None) -> Iterator[None]:
    """Send recorded rows to a list, or nowhere."""
    token = _TRACE.set(rows)
    try:
        yield
    finally:
        _TRACE.reset(token)


def settle(step: Callable[[float], float], lot: float) -> float:
    """Repeat Q ← step(Q) until it stops changing."""
    for count in range(1, _MOST_WHILE_CREEPING + 1):
        previous, lot = lot, step(lot)
        if not (math.isfinite(lot) and 0 < lot < 1e100):
            raise HeuristicFailure(f"the lot size diverges, to {lot:.3g} after {count} iterations")
        if abs(lot - previous) <= _SETTLED * lot:
            return lot
        if count >= MAX_ITERATIONS and abs(lot - previous) > _CREEPING * lot:
            break
    raise HeuristicFailure(
        f"the lot size does not settle in {count:,} iterations "
        f"(it last went from {previous:.13g} to {lot:.13g})"
    )
