"""What a search aims for, and what it ends with."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

TIME_LIMIT = "the time limit was reached"
MOVE_THE_STEP = "move the step a little, as in ceil(x - 1e-9), floor(x + 1e-9) or x > 99.999"
MAX_BYTES = 100e6
"""For the open boxes. Sorting and copying them takes about as much again."""
ZERO = 1e-10


def target_for(cost: float, gap: float, zero: float) -> float:
    """A bound that reaches this shows that nothing worth finding is left."""
    if abs(cost) <= zero:
        return cost - zero / 2
    return cost - gap * abs(cost) / 2 if math.isfinite(cost) else math.inf


def trace_row(round_: int, examined: int, open_: int, bound: float, cost: float) -> dict[str, Any]:
    ends = {"lower_bound": float(bound), "cost": float(cost)}
    counts: dict[str, Any] = {"round": round_, "examined": examined, "open": open_}
    return counts | {key: value if math.isfinite(value) else None for key, value in ends.items()}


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
    advice: str = ""
    """What holds the bound down, and the cure."""
    duals: list[tuple[Any, float]] = field(default_factory=list)
    """Each Pyomo constraint, with the change in the objective per unit added to its limit."""
    cases_hold: bool = True
    """Whether Pyomo finds the loaded point in the cases and steps that the search chose."""
    on_open_edges: list[Any] = field(default_factory=list)
    """The continuous variables of the edges that the point is next to, and may not reach."""
    is_unmoved: bool = True
    """Whether the cases held at the point as it was found."""
    is_cornered: bool = False
    """Whether only rounding puts the point beyond such an edge, and its bounds hold it there."""
    is_wedged: bool = False
    """Whether it is next to such an edge, and also to the edge of a sum that holds one of its
    variables. A move too small for the sum to show could then seem to keep to both."""
    step_inside: Callable[[], object] = lambda: None
    """Moves the loaded point off the edges of its cases, so that no rounding can cross one."""
    doubt: str = ""
    """Why the bound may not cover every policy, if so."""

    @classmethod
    def infeasible(cls, reason: str = "") -> "Outcome":
        return cls(None, math.inf, reason)
