"""An instance as arrays, and the cost and faults of a plan."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ...formulas.precise import as_written
from ..base.rounding import NOISE, closing_stocks, least_of, tolerance


@dataclass(frozen=True, eq=False)
class Machine:
    """For n items and T periods. A plan, `made`, is the (n, T) quantities."""

    demand: np.ndarray
    setup_cost: np.ndarray
    holding_cost: np.ndarray
    unit_cost: np.ndarray
    """These four are (n, T)."""
    setup_time: np.ndarray
    unit_time: np.ndarray
    """These two are (n,)."""
    capacity: np.ndarray
    """(T,)"""

    def __post_init__(self) -> None:
        for each in fields(self):  # A heuristic must not change what prices it.
            getattr(self, each.name).flags.writeable = False

    def part(self, items: np.ndarray, made: np.ndarray) -> "Machine":
        """Some items, with the capacity that a plan's other items leave them."""
        own = {f.name: getattr(self, f.name)[items] for f in fields(self) if f.name != "capacity"}
        taken = np.delete(self.times(made), items, axis=0).sum(axis=0)
        return replace(self, **own, capacity=np.maximum(self.capacity - taken, 0))

    def room(self, i: int, t: int) -> float:
        """The time that a period has left after an item's setup."""
        return max(float(as_written(self.capacity[t]) - as_written(self.setup_time[i])), 0.0)

    def times(self, made: np.ndarray) -> np.ndarray:
        """(n, T): the time that each lot takes, with its setup."""
        return self.unit_time[:, None] * made + self.setup_time[:, None] * (made > 0)

    def stock(self, made: np.ndarray) -> np.ndarray:
        """(n, T): closing stock, which is negative for a shortage."""
        room = tolerance(np.abs(made).cumsum(axis=1), least_of(self.demand)[:, None])
        return closing_stocks(made, self.demand, room)

    def time_tolerance(self, size: np.ndarray) -> np.ndarray:
        times = np.append(self.unit_time * least_of(self.demand), self.setup_time)
        return tolerance(size, least_of(times))

    def is_overloaded(self, made: np.ndarray) -> np.ndarray:
        """(T,)"""
        return self.times(made).sum(axis=0) > self.capacity + self.time_tolerance(self.capacity)

    def cost_parts(self, made: np.ndarray, stock: np.ndarray) -> dict[str, float]:
        return {
            "setup": float(self.setup_cost[made > 0].sum()),
            "holding": float((self.holding_cost * stock).sum()),
            "production": float((self.unit_cost * made).sum()),
        }

    def cost(self, made: np.ndarray) -> float:
        """It is infinite if the plan is not feasible."""
        if self.is_overloaded(made).any() or (stock := self.stock(made)).min() < 0:
            return np.inf
        return sum(self.cost_parts(made, stock).values())

    def tidy(self, made: np.ndarray) -> np.ndarray:
        """The plan with 30 for 29.999999999999996, unless that makes it infeasible or dearer."""
        short, odd = made.copy(), made != made.round(3)
        short[odd] = [float(f"{lot:.13g}") for lot in made[odd].tolist()]
        is_worse = odd.any() and self.cost(short) > self.cost(made) * (1 + NOISE)
        return made if is_worse else short
