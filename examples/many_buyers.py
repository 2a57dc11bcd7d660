"""One vendor makes a batch every cycle, and sends each buyer its part in n equal shipments.

The vendor's stock for a buyer is that of Kim and Ha's single buyer, with the plant's whole load.
The example numbers are made up, and the formula was not checked against the paper.
"""

from typing import Any, ClassVar, Self

from pydantic import model_validator

import lotproof
from lotproof.models import (
    Decision,
    LotModel,
    Positive,
    Range,
    Recipe,
    Series,
    Share,
    parameter,
    sqrt,
)


@lotproof.register_model
class ManyBuyers(LotModel):
    model = "many-buyers"
    title = "One vendor and many buyers on a common cycle"
    parties: ClassVar = {
        "vendor": ("setup", "vendor_holding"),
        "buyer": ("shipping", "buyer_holding"),
    }
    random_instances = Recipe(
        {
            "buyers": Range(2, 30, integer=True, meaning="number of buyers"),
            "setup_cost": Range(200, 10_000),
            "load": Range(0.2, 0.9),
            "vendor_holding_cost": Range(1, 3),
            "demands": Range(100, 5000, each="buyers"),
            "shipment_costs": Range(10, 150, each="buyers"),
            "holding_costs": Range(3, 10, each="buyers"),
        }
    )

    setup_cost: Positive = parameter("S", "cost per batch", 1200)
    load: Share = parameter("ρ", "total demand / production rate", 0.6)
    vendor_holding_cost: Positive = parameter("hv", "cost per unit per year", 2)
    demands: Series = parameter("Dⱼ", "units per year", [3000, 1200, 800, 150])
    shipment_costs: Series = parameter("Aⱼ", "cost per shipment", [25, 60, 40, 90])
    holding_costs: Series = parameter("hⱼ", "cost per unit per year", [5, 4, 7, 6])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.demands) == len(self.shipment_costs) == len(self.holding_costs):
            raise ValueError(
                "demands, shipment_costs and holding_costs need one value per buyer each"
            )
        if not all(self.demands):
            raise ValueError("demands must be greater than 0")
        return self

    def decisions(self) -> dict[str, Any]:
        typical = sqrt(2 * self.setup_cost / (self.vendor_holding_cost * sum(self.demands)))
        return {
            "cycle": Decision.positive(typical),
            "shipments": [Decision(1, 100, integer=True) for _ in self.demands],
        }

    def costs(self, x: Any) -> dict[str, Any]:
        T, load = x.cycle, self.load
        buyers = [
            *zip(self.demands, self.shipment_costs, self.holding_costs, x.shipments, strict=True)
        ]
        vendor_stock = sum(D * (1 - load + (2 * load - 1) / n) for D, _, _, n in buyers)
        return {
            "setup": self.setup_cost / T,
            "vendor_holding": self.vendor_holding_cost * vendor_stock * T / 2,
            "shipping": sum(A * n for _, A, _, n in buyers) / T,
            "buyer_holding": sum(h * D / n for D, _, h, n in buyers) * T / 2,
        }


@lotproof.register_heuristic("many-buyers", "equal-counts")
def equal_counts(p: ManyBuyers) -> dict[str, Any]:
    """Every buyer gets the same number of shipments, with the best cycle for that number."""

    def with_count(n: int) -> dict[str, Any]:
        policy = {"cycle": 1.0, "shipments": [n] * len(p.demands)}
        parts = p.costs(p.values_at(policy))
        fixed = parts["setup"] + parts["shipping"]
        return policy | {"cycle": sqrt(fixed / (sum(parts.values()) - fixed))}

    return min(map(with_count, range(1, 101)), key=p.cost_at)
