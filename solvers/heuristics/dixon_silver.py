"""Dixon and Silver's rule, for one item."""

import math

from lotproof.models import CapacitatedLotSize
from lotproof.models.core.base import Policy
from lotproof.models.schedules.base.runs import TIE

from .look_ahead import plan_forward
from .registry import register_heuristic


@register_heuristic("capacitated-lot-size", "dixon-silver", position=1)
def dixon_silver(p: CapacitatedLotSize) -> Policy:
    """Silver–Meal within the capacity, making early what later capacity cannot."""
    need, holding = p.netted.need.tolist(), p.periods["holding_cost"].tolist()
    capacity = p.usable_capacity

    def silver_meal(start: int, stock: float) -> float:
        lot, cost, rate, ratio = 0.0, float(p.periods["setup_cost"][start]), 0.0, math.inf
        for t in range(start, p.horizon):
            more, stock = max(0.0, need[t] - stock), max(0.0, stock - need[t])
            cost += rate * more
            fits = lot + more <= capacity[start] * TIE
            if t > start and not (fits and cost / (t - start + 1) <= ratio * TIE):
                break
            lot, ratio, rate = lot + more, cost / (t - start + 1), rate + holding[t]
        return lot

    return plan_forward(p, silver_meal)
