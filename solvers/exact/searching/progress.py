"""The limits that a search keeps to, and the record of its rounds."""

import math
from typing import Any

MAX_BYTES = 100e6
"""For the open boxes. Sorting and copying them takes about as much again."""
GRACE = 0.1
"""Seconds that a local solve may run past the deadline, so that a stop still gives a policy."""


def trace_row(round_: int, examined: int, open_: int, bound: float, cost: float) -> dict[str, Any]:
    ends = {"lower_bound": float(bound), "cost": float(cost)}
    counts: dict[str, Any] = {"round": round_, "examined": examined, "open": open_}
    return counts | {key: value if math.isfinite(value) else None for key, value in ends.items()}
