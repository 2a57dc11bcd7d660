"""What the rules for capacitated-lot-size share: making early what later capacity cannot."""

from collections.abc import Callable

import numpy as np

from lotproof.models import CapacitatedLotSize
from lotproof.models.core.base import Policy

from .steps import record

Rule = Callable[[int, float], float]
"""From a period that must produce, and the stock that it opens with: the lot that it wants."""


def plan_forward(p: CapacitatedLotSize, rule: Rule) -> Policy:
    """Produce only when that cannot wait. Stock here leaves out what no plan can avoid."""
    need, capacity, min_lot = p.netted.need, p.usable_capacity, p.periods["min_lot"]
    early = np.zeros(p.horizon)  # The stock that each period must leave for overloaded later ones.
    for t in range(p.horizon - 1, 0, -1):
        early[t - 1] = max(0.0, early[t] + need[t] - capacity[t])
    quantities, stock, noise = [], 0.0, p.tolerance(np.abs(need).cumsum())
    for t in range(p.horizon):
        lot, due = 0.0, float(need[t] + early[t] - stock)
        if due > noise[t]:
            lot = p.whole_lot(float(max(due, wanted := rule(t, stock), min_lot[t])))
            lot = min(lot, float(capacity[t]))
            record(period=t + 1, must_make=due, rule_wants=wanted, quantity=lot)
        quantities.append(lot)
        stock += lot - float(need[t])
    return {"quantities": quantities}
