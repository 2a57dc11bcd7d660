"""Moon and Gallego, "Distribution free procedures for some inventory models".

Continuous review when only the mean and variance of demand are known, and a share of the customers
who meet a shortage will wait. The cost is that of the worst distribution.
The example numbers are made up, and the model was not checked against the paper.
"""

from typing import Any

import lotproof
from lotproof.models import Decision, LotModel, Positive, Share, parameter, sqrt, worst_case_loss


@lotproof.register_model
class PartialBackorders(LotModel):
    model = "partial-backorders"
    title = "Distribution-free (Q, R) with backorders and lost sales"

    demand: Positive = parameter("D", "units per year", 600)
    spread: Positive = parameter("σ", "standard deviation of demand in the lead time", 14)
    order_cost: Positive = parameter("A", "cost per order", 200)
    holding_cost: Positive = parameter("h", "cost per unit per year", 20)
    shortage_cost: Positive = parameter("π", "cost per unit short", 50)
    lost_profit: Positive = parameter("π₀", "further cost per lost sale", 150)
    backorder_share: Share = parameter("β", "share of shortages that wait", 0.5)

    @property
    def penalty(self) -> float:
        """The mean cost per unit short."""
        return self.shortage_cost + self.lost_profit * (1 - self.backorder_share)

    def lot_for(self, short: float) -> float:
        """The best lot, given the expected shortage per cycle."""
        return sqrt(2 * self.demand * (self.order_cost + self.penalty * short) / self.holding_cost)

    def decisions(self) -> dict[str, Decision]:
        return {
            "order_quantity": Decision.positive(self.lot_for(0)),
            "safety_factor": Decision.safety_factor(),
        }

    def derived(self, x: Any) -> dict[str, Any]:
        return {"safety_stock": x.safety_factor * self.spread}

    def costs(self, x: Any) -> dict[str, Any]:
        Q, short = x.order_quantity, self.spread * worst_case_loss(x.safety_factor)
        unsold = (1 - self.backorder_share) * short
        return {
            "ordering": self.order_cost * self.demand / Q,
            "holding": self.holding_cost * (Q / 2 + x.safety_stock + unsold),
            "shortage": self.penalty * short * self.demand / Q,
        }


@lotproof.register_heuristic("partial-backorders", "moon-gallego")
def moon_gallego(p: PartialBackorders) -> dict[str, float]:
    """From the EOQ, alternate the conditions for k and Q until the lot moves by under 0.01%."""
    Q, before, k = p.lot_for(0), 0.0, 0.0
    while abs(Q - before) > 1e-4 * Q:
        holding = p.holding_cost * Q
        t = min(0.5, holding / (p.penalty * p.demand + holding * (1 - p.backorder_share)))
        k = (0.5 - t) / sqrt(t * (1 - t))
        Q, before = p.lot_for(p.spread * worst_case_loss(k)), Q
        lotproof.record(k=k, Q=Q)
    return {"order_quantity": Q, "safety_factor": k}
