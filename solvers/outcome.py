"""What every search for an optimum ends with."""

import math
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any


class Stop(Enum):
    TIME = "the time limit was reached"
    MEMORY = "the memory limit was reached"


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """In terms of a minimisation. The bound covers every point of the problem that was searched."""

    point: Any = None
    cost: float = math.inf
    """The search's own figure for the point. A verdict uses the model's price instead."""
    bound: float = -math.inf
    """+∞ if no point is feasible."""
    checked: bool = True
    """False if the bound rests on HiGHS's word."""
    zero: float = 0.0
    """The absolute gap that stands in for the relative one when the optimum is this near 0."""
    stop: Stop | None = None
    reason: str = ""
    """Why else the gap is open, or why no point is feasible."""
    advice: str = ""
    """What holds the bound down, and the cure."""
    caveat: str = ""
    """What a reader must know of the bound, even if it closes the gap."""
    trace: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def infeasible(cls, reason: str = "") -> "Outcome":
        return cls(bound=math.inf, reason=reason)

    def is_settled(self, gap: float) -> bool:
        return self.bound >= target_for(self.cost, 1.5 * gap, self.zero)

    def joined(self, later: "Outcome") -> "Outcome":
        """The cheaper point and the higher bound of two searches of one problem."""
        cheaper = self if self.cost < later.cost else later
        higher = self if self.bound > later.bound else later
        found = {"point": cheaper.point, "cost": cheaper.cost, "zero": cheaper.zero}
        return replace(higher, **found, stop=later.stop, advice=higher.advice or self.advice)


def target_for(cost: float, gap: float, zero: float) -> float:
    """A bound that reaches this shows that nothing worth finding is left."""
    if abs(cost) <= zero:
        return cost - zero / 2
    return cost - gap * abs(cost) / 2 if math.isfinite(cost) else math.inf
