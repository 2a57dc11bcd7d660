"""Nurcholis: a joint lot size, split into deliveries, with investment in shorter setups."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..core.base import Policy
from ..core.decisions import Decision
from ..core.fields import Count, NonNegative, Positive, check_capacity, parameter
from ..core.ranges import (
    MARKUP,
    SPARE_CAPACITY,
    Choice,
    Range,
    Recipe,
    Values,
    production_rate,
    rounded,
)
from ..core.registry import register_model
from ..formulas.functions import Term, log, sqrt
from .base.lot import LotModel

MOST_REDUCTION = 1 - 2.0**-48
"""Nearer to 1 than this, a double no longer resolves 1 − R."""


def _from_draws(v: Values) -> Values:
    return production_rate(v) | {
        "purchase_price": rounded(v["production_cost"] * (1 + v["markup"]))
    }


_RECIPE = Recipe(
    {
        "demand": Range(200, 5e4),
        "spare_capacity": SPARE_CAPACITY,
        "order_cost": Range(10, 500),
        "setup_cost_rate": Range(20, 1000),
        "setup_time": Range(0.5, 16),
        "production_cost": Range(2, 200),
        "markup": MARKUP,
        "holding_rate": Range(0.05, 0.4),
        "investment_step": Range(50, 5e4),
        "reduction_step": Range(0.05, 0.5),
        "amortization_rate": Range(0.05, 0.4),
        "delivery_cost": Range(1, 200, zero=0.25),
        "max_deliveries": Choice((1, 6, 50, 1000)),
        "shipping": Choice(("during-production", "after-production")),
    },
    _from_draws,
)


@register_model
class SetupReduction(LotModel):
    model = "setup-reduction"
    title = "Joint lot size in n deliveries, with investment in shorter setups"
    random_instances = _RECIPE
    parties: ClassVar = {
        "vendor": ("setup", "vendor_holding", "investment"),
        "buyer": ("ordering", "delivery", "buyer_holding"),
    }

    demand: Positive = parameter("D", "units per year", 1000)
    production_rate: Positive = parameter("P", "units per year, above demand", 3200)
    order_cost: NonNegative = parameter("A", "cost per order", 100)
    setup_cost_rate: NonNegative = parameter("s", "cost per unit of setup time", 100)
    setup_time: NonNegative = parameter("ts", "time per setup, before any reduction", 4)
    production_cost: Positive = parameter("Cv", "cost per unit", 20)
    purchase_price: Positive = parameter("CQ", "cost per unit", 25)
    holding_rate: Positive = parameter("r", "share of a unit's value per year", 0.2)
    investment_step: Positive = parameter("M", "investment per reduction step", 1000)
    reduction_step: Annotated[float, Field(strict=True, ge=1e-9, lt=1)] = parameter(
        "θ", "share of the setup time that one step removes", 0.2
    )
    amortization_rate: Positive = parameter("k", "share of the investment charged per year", 0.2)
    delivery_cost: NonNegative = parameter("F", "cost per delivery", 25, default=0.0)
    max_deliveries: Count = parameter("", "most deliveries per lot", 1000, default=1000)
    shipping: Literal["during-production", "after-production"] = parameter(
        "",
        '"during-production" (Kim and Ha) or "after-production" (Goyal)',
        "during-production",
        default="during-production",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_capacity(self.production_rate, self.demand)
        if self.fixed_cost(1, 0) == 0:
            raise ValueError(
                "order_cost (0) must be greater than 0 when setups and deliveries are free, "
                "or the best lot is empty"
            )
        return self

    def fixed_cost(self, n: Term, R: Term) -> Term:
        """Setup, ordering and delivery costs of one lot."""
        setup = self.setup_cost_rate * self.setup_time * (1 - R)
        return setup + self.order_cost + n * self.delivery_cost

    def vendor_stock(self, n: Term) -> Term:
        """The vendor's mean stock, in half deliveries: H = CQ + Cv·vendor_stock."""
        load = self.demand / self.production_rate
        if self.shipping == "during-production":
            return (n - 1) * (1 - load) + load
        return (n - 1) + n * load

    def best_lot(self, n: Term, R: Term) -> Term:
        """Eq. 25."""
        H = self.purchase_price + self.production_cost * self.vendor_stock(n)
        return sqrt(2 * n * self.demand * self.fixed_cost(n, R) / (self.holding_rate * H))

    def decisions(self) -> dict[str, Decision]:
        return {
            "lot_size": Decision.positive(self.best_lot(1, 0)),
            "deliveries": Decision(1, self.max_deliveries, integer=True),
            "setup_reduction": Decision(0, 1, search=(0, MOST_REDUCTION)),
        }

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost per year, by part (eq. 21)."""
        Q, n, R = x.lot_size, x.deliveries, x.setup_reduction
        cycles = self.demand / Q
        carried = self.holding_rate * Q / (2 * n)
        steps = log(1 - R) / log(1 - self.reduction_step)
        return {
            "setup": cycles * self.setup_cost_rate * self.setup_time * (1 - R),
            "vendor_holding": carried * self.production_cost * self.vendor_stock(n),
            "investment": 0.0 + self.amortization_rate * self.investment_step * steps,
            "ordering": cycles * self.order_cost,
            "delivery": cycles * n * self.delivery_cost,
            "buyer_holding": carried * self.purchase_price,
        }

    def remarks(self, optimum: Policy) -> list[str]:
        held = self.held_by("max_deliveries", "deliveries", optimum)
        is_plain = type(self) is SetupReduction and not self.has_formulas
        if held and is_plain and self.delivery_cost == 0:
            return [f"{held[0]} With delivery_cost = 0 the cost falls for ever as deliveries grow."]
        return held
