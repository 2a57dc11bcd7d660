"""Joint replenishment, with the rule of Silver, "A simple method of determining order quantities in
joint replenishments under deterministic demand".

An order is placed every cycle, and each item joins every n-th order.
The example numbers are made up, and the rule was not checked against the paper.
"""

from typing import Any, Self

from pydantic import model_validator

import lotproof
from lotproof.models import (
    Count,
    Decision,
    LotModel,
    Positive,
    Range,
    Recipe,
    Series,
    parameter,
    sqrt,
)


@lotproof.register_model
class JointReplenishment(LotModel):
    model = "joint-replenishment"
    title = "Items that share the cost of an order"
    random_instances = Recipe(
        {
            "items": Range(3, 30, integer=True, meaning="number of items"),
            "major_cost": Range(10, 500),
            "minor_costs": Range(5, 200, each="items"),
            "demands": Range(50, 10_000, each="items"),
            "holding_costs": Range(0.5, 10, each="items"),
        }
    )

    major_cost: Positive = parameter("K", "cost per order", 30)
    minor_costs: Series = parameter("kᵢ", "cost per order that has the item", [40, 45, 90, 60, 95])
    demands: Series = parameter("Dᵢ", "units per year", [5000, 4000, 900, 300, 80])
    holding_costs: Series = parameter("hᵢ", "cost per unit per year", [2, 1.5, 3, 1, 2])
    max_multiple: Count = parameter("", "most cycles between an item's orders", 100, default=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not len(self.minor_costs) == len(self.demands) == len(self.holding_costs):
            raise ValueError("minor_costs, demands and holding_costs need one value per item each")
        if not all(self.carrying):
            raise ValueError("demands and holding_costs must be greater than 0")
        return self

    @property
    def carrying(self) -> list[float]:
        """hᵢDᵢ."""
        return [h * D for h, D in zip(self.holding_costs, self.demands, strict=True)]

    def per_order(self, n: list[Any]) -> Any:
        return self.major_cost + sum(k / m for k, m in zip(self.minor_costs, n, strict=True))

    def per_year(self, n: list[Any]) -> Any:
        return sum(hD * m for hD, m in zip(self.carrying, n, strict=True)) / 2

    def best_cycle(self, n: list[int]) -> float:
        return sqrt(self.per_order(n) / self.per_year(n))

    def decisions(self) -> dict[str, Any]:
        return {
            "cycle": Decision.positive(self.best_cycle([1] * len(self.demands))),
            "multiples": [Decision(1, self.max_multiple, integer=True) for _ in self.demands],
        }

    def costs(self, x: Any) -> dict[str, Any]:
        return {
            "ordering": self.per_order(x.multiples) / x.cycle,
            "holding": self.per_year(x.multiples) * x.cycle,
        }


@lotproof.register_heuristic("joint-replenishment", "silver")
def silver(p: JointReplenishment) -> dict[str, Any]:
    """The item of least kᵢ/hᵢDᵢ is in every order, and the others' multiples follow from it."""
    ratios = [k / hD for k, hD in zip(p.minor_costs, p.carrying, strict=True)]
    first = ratios.index(min(ratios))
    base = (p.major_cost + p.minor_costs[first]) / p.carrying[first]
    multiples = [min(max(1, round(sqrt(ratio / base))), p.max_multiple) for ratio in ratios]
    return {"cycle": p.best_cycle(multiples), "multiples": multiples}
