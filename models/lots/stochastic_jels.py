"""Regina, Heryanto and Arisandhy, after Jauhari: a joint lot size under normal demand."""

from typing import Any, ClassVar, Self

from pydantic import model_validator

from ..core.base import Policy
from ..core.decisions import Decision
from ..core.fields import Count, NonNegative, Positive, check_capacity, parameter
from ..core.ranges import (
    DEMAND_CV,
    SHORTAGE_RATIO,
    SPARE_CAPACITY,
    Range,
    Recipe,
    Values,
    demand_sd,
    production_rate,
    rounded,
)
from ..core.registry import register_model
from ..formulas.functions import Term, sqrt
from .base.stochastic import StochasticModel


def _from_draws(v: Values) -> Values:
    hb = v["buyer_holding_cost"]
    costs = {
        "vendor_holding_cost": v["vendor_share"] * hb,
        "shortage_cost": v["shortage_ratio"] * hb,
    }
    return production_rate(v) | demand_sd(v) | {name: rounded(cost) for name, cost in costs.items()}


_RECIPE = Recipe(
    {
        "demand": Range(500, 1e5),
        "spare_capacity": SPARE_CAPACITY,
        "demand_cv": DEMAND_CV,
        "order_cost": Range(20, 1e4),
        "shipments_per_order": Range(1, 300, integer=True),
        "delivery_cost": Range(10, 1e5, zero=0.05),
        "setup_cost": Range(100, 1e5),
        "buyer_holding_cost": Range(2, 300),
        "vendor_share": Range(0.2, 1.5, meaning="vendor's / buyer's holding cost"),
        "shortage_ratio": SHORTAGE_RATIO,
    },
    _from_draws,
)


@register_model
class StochasticJels(StochasticModel):
    model = "stochastic-jels"
    title = "Joint economic lot size of a vendor and a buyer, with normal demand"
    random_instances = _RECIPE
    parties: ClassVar = {
        "vendor": ("setup", "vendor_holding"),
        "buyer": ("ordering", "delivery", "buyer_holding", "shortage"),
    }

    demand: Positive = parameter("D", "units per period", 52_500)
    production_rate: Positive = parameter("P", "units per period, above demand", 75_000)
    demand_sd: NonNegative = parameter("σ", "standard deviation of a period's demand", 2100)
    order_cost: NonNegative = parameter("A", "cost per order", 3500)
    shipments_per_order: Count = parameter("n", "shipments that one order covers", 300)
    delivery_cost: NonNegative = parameter("F", "cost per shipment", 7500)
    setup_cost: NonNegative = parameter("K", "cost per batch", 90_000)
    buyer_holding_cost: Positive = parameter("hb", "cost per unit per period", 144)
    vendor_holding_cost: NonNegative = parameter("hv", "cost per unit per period", 68)
    shortage_cost: NonNegative = parameter("π", "cost per unit short", 13_000)
    max_shipments: Count = parameter("", "most shipments per batch", 1000, default=1000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_capacity(self.production_rate, self.demand)
        if self.fixed_cost(1) == 0:
            raise ValueError(
                "one of order_cost, delivery_cost and setup_cost must be greater than 0, "
                "or the best shipment is empty"
            )
        return self

    def fixed_cost(self, m: float) -> float:
        """A/n + F + K/m, for one shipment."""
        return self.order_cost / self.shipments_per_order + self.delivery_cost + self.setup_cost / m

    def vendor_stock(self, m: Term) -> Term:
        """The vendor's mean stock in half shipments: (m − 1) − (m − 2)D/P."""
        load = self.demand / self.production_rate
        return (m - 1) * (1 - load) + load

    def eoq(self, m: float) -> float:
        """The best shipment if demand were certain (eq. 5)."""
        holding = self.buyer_holding_cost + self.vendor_holding_cost * self.vendor_stock(m)
        return sqrt(2 * self.demand * self.fixed_cost(m) / holding)

    def spread(self, Q: Term) -> Term:
        """The standard deviation of demand between two shipments."""
        return self.demand_sd * sqrt(Q / self.demand)

    def decisions(self) -> dict[str, Decision]:
        return {
            "shipment_size": Decision.positive(self.eoq(1)),
            "safety_factor": Decision.safety_factor(),
            "shipments_per_batch": Decision(1, self.max_shipments, integer=True),
        }

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost per period, by part (eq. 8)."""
        Q, k, m = x.shipment_size, x.safety_factor, x.shipments_per_batch
        cycles, u = self.demand / Q, self.spread(Q)
        return {
            "setup": cycles * self.setup_cost / m,
            "vendor_holding": self.vendor_holding_cost * Q / 2 * self.vendor_stock(m),
            "ordering": cycles * self.order_cost / self.shipments_per_order,
            "delivery": cycles * self.delivery_cost,
            "buyer_holding": self.buyer_holding_cost * (Q / 2 + k * u),
            "shortage": cycles * self.shortage_cost * u * self.law.loss(k),
        }

    def quantities(self, x: Any) -> dict[str, Term]:
        return {"safety_stock": x.safety_factor * self.spread(x.shipment_size)}

    def remarks(self, optimum: Policy) -> list[str]:
        return super().remarks(optimum) + self.held_by(
            "max_shipments", "shipments_per_batch", optimum
        )
