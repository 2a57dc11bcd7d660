"""Goyal, Lu and Hill: a vendor sends each batch in shipments that need not be equal."""

from typing import Any, ClassVar, Self

from pydantic import model_validator

from ...core.base import Policy
from ...core.fields import Count, NonNegative, Positive, check_capacity, parameter
from ...core.ranges import Range, Recipe, Values, production_rate, rounded
from ...core.registry import register_model
from ...formulas.functions import Term, sqrt
from .hill import Pattern
from .shipment_lists import ShipmentListModel


def _from_draws(v: Values) -> Values:
    return production_rate(v) | {
        "shipment_cost": rounded(v["shipment_share"] * v["setup_cost"]),
        "buyer_holding_cost": rounded(v["vendor_holding_cost"] * (1 + v["holding_markup"]), 6),
    }


_RECIPE = Recipe(
    {
        "demand": Range(200, 5e4),
        "spare_capacity": Range(0.05, 10, meaning="production_rate / demand − 1"),
        "setup_cost": Range(50, 5000),
        "shipment_share": Range(0.005, 1, meaning="shipment_cost / setup_cost"),
        "vendor_holding_cost": Range(0.5, 50),
        "holding_markup": Range(0.02, 5, zero=0.03, meaning="buyer's / vendor's holding cost − 1"),
    },
    _from_draws,
)


@register_model
class UnequalShipments(ShipmentListModel):
    model = "unequal-shipments"
    title = "A vendor's batch, sent to one buyer in shipments of any sizes"
    random_instances = _RECIPE
    parties: ClassVar = {
        "vendor": ("setup", "vendor_holding"),
        "buyer": ("delivery", "buyer_holding"),
    }

    demand: Positive = parameter("D", "units per year", 1000)
    production_rate: Positive = parameter("P", "units per year, above demand", 3200)
    setup_cost: NonNegative = parameter("A₁", "cost per batch", 400)
    shipment_cost: NonNegative = parameter("A₂", "cost per shipment", 25)
    vendor_holding_cost: NonNegative = parameter("hv", "cost per unit per year", 4)
    buyer_holding_cost: Positive = parameter("hb", "cost per unit per year, at least hv", 5)
    max_shipments: Count = parameter("", "most shipments per batch", 100, default=100)

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_capacity(self.production_rate, self.demand)
        if self.buyer_holding_cost < self.vendor_holding_cost:
            raise ValueError(
                f"buyer_holding_cost ({self.buyer_holding_cost:.12g}) must be at least "
                f"vendor_holding_cost ({self.vendor_holding_cost:.12g}); "
                "otherwise it pays to ship before the buyer runs out, which this model does not do"
            )
        if self.setup_cost + self.shipment_cost == 0:
            raise ValueError(
                "one of setup_cost and shipment_cost must be greater than 0, "
                "or the best batch is empty"
            )
        return self

    @property
    def growth(self) -> float:
        return self.production_rate / self.demand

    @property
    def most_shipments(self) -> int:
        return self.max_shipments

    @property
    def typical_lot(self) -> float:
        return self.best_lot(Pattern(1, 0, self.growth, 1.0))[0]

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost per year, by part. The buyer's mean stock is Σqᵢ²/2Q."""
        cycles, load = self.demand / x.lot_size, self.demand / self.production_rate
        all_stock = load * x.first_shipment + (1 - load) * x.lot_size / 2
        return {
            "setup": cycles * self.setup_cost,
            "vendor_holding": self.vendor_holding_cost * (all_stock - x.buyer_stock),
            "delivery": cycles * x.shipment_count * self.shipment_cost,
            "buyer_holding": self.buyer_holding_cost * x.buyer_stock,
        }

    def best_lot(self, pattern: Pattern) -> tuple[Term, Term]:
        """For a pattern, TC = fixed/Q + holding·Q. Returns the best Q and its cost."""
        parts = UnequalShipments.costs(self, self.values_at({"lot_size": 1.0, **pattern._asdict()}))
        fixed = parts["setup"] + parts["delivery"]
        holding = parts["vendor_holding"] + parts["buyer_holding"]
        return sqrt(fixed / holding), 2 * sqrt(fixed * holding)

    def remarks(self, optimum: Policy) -> list[str]:
        if len(optimum["shipments"]) < self.max_shipments:
            return []
        return [f"The optimum sits on max_shipments ({self.max_shipments}); more may cost less."]
