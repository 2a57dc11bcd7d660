"""What a search ends with."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

TIME_LIMIT = "the time limit was reached"


@dataclass
class Outcome:
    """In terms of the minimisation. No point and a bound of +∞ is a proof of infeasibility."""

    point: np.ndarray | None
    bound: float
    reason: str = ""
    """Why the search stopped short, or why no point is feasible."""
    zero: float = 0.0
    """The absolute gap that stands in for the relative one when the optimum is this near 0."""
    checked: bool = True
    """False if the bound rests on HiGHS's word."""
    trace: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def infeasible(cls, reason: str = "") -> "Outcome":
        return cls(None, math.inf, reason)
