"""An instance as arrays, and the cost and faults of a plan."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ...core.tolerances import SLACK
from ..base.stock import NOISE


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

    def times(self, made: np.ndarray) -> np.ndarray:
        """(n, T): the time that each lot takes, with its setup."""
        return self.unit_time[:, None] * made + self.setup_time[:, None] * (made > 0)

    def stock(self, made: np.ndarray) -> np.ndarray:
        """(n, T): closing stock, without the noise of its sum. It is negative for a shortage."""
        ahead = (made - self.demand).cumsum(axis=1)
        return np.where(np.abs(ahead) <= NOISE * made.cumsum(axis=1), 0.0, ahead)

    def cost_parts(self, made: np.ndarray) -> dict[str, float]:
        return {
            "setup": float(self.setup_cost[made > 0].sum()),
            "holding": float((self.holding_cost * np.maximum(self.stock(made), 0)).sum()),
            "production": float((self.unit_cost * made).sum()),
        }

    def cost(self, made: np.ndarray) -> float:
        return sum(self.cost_parts(made).values())

    def is_short(self, made: np.ndarray) -> np.ndarray:
        """(n, T): where demand is not met, beyond the tolerance of the lots."""
        return self.stock(made) < -SLACK * made.cumsum(axis=1)

    def is_overloaded(self, made: np.ndarray) -> np.ndarray:
        """(T,): the same for capacity."""
        room = self.capacity * (1 + NOISE) + SLACK * (self.unit_time @ made)
        return self.times(made).sum(axis=0) > room

    def allows(self, made: np.ndarray) -> bool:
        return not (self.is_short(made).any() or self.is_overloaded(made).any())
