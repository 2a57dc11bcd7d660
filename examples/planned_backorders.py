"""A model of your own: `lotproof init planned-backorders --plugin planned_backorders.py`."""

from typing import Any

import lotproof
from lotproof.models import Decision, LotModel, Positive, parameter, sqrt


@lotproof.register_model
class PlannedBackorders(LotModel):
    model = "planned-backorders"
    title = "The EOQ when customers will wait, at a price"

    demand: Positive = parameter("D", "units per year", 1200)
    order_cost: Positive = parameter("A", "cost per order", 80)
    holding_cost: Positive = parameter("h", "cost per unit per year", 3)
    waiting_cost: Positive = parameter("b", "cost per unit backordered per year", 9)

    @property
    def eoq(self) -> float:
        return sqrt(2 * self.demand * self.order_cost / self.holding_cost)

    def decisions(self) -> dict[str, Decision]:
        return {"order_quantity": Decision.positive(self.eoq), "waiting_share": Decision(0, 1)}

    def costs(self, x: Any) -> dict[str, Any]:
        Q, f = x.order_quantity, x.waiting_share
        return {
            "ordering": self.order_cost * self.demand / Q,
            "holding": self.holding_cost * Q * (1 - f) ** 2 / 2,
            "waiting": self.waiting_cost * Q * f**2 / 2,
        }


@lotproof.register_heuristic("planned-backorders", "eoq")
def never_short(instance: PlannedBackorders) -> dict[str, float]:
    """The plain EOQ, with no backorders."""
    return {"order_quantity": instance.eoq, "waiting_share": 0}
