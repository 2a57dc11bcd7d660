"""Indrianti, Prajoko and Ristyowati: a (Q, R) system whose lead time grows with the lot."""

import math
from typing import Any, Self

from pydantic import model_validator

from ..core.decisions import WIDE, Decision, Pieces, pick
from ..core.fields import NonNegative, Positive, parameter
from ..core.ranges import (
    DEMAND_CV,
    SHORTAGE_RATIO,
    Choice,
    Range,
    Recipe,
    Values,
    demand_sd,
    rounded,
)
from ..core.registry import register_model
from ..formulas.functions import Term, sqrt
from .base.prices import TIER_RANGES, PriceBreaks, check_breaks, drawn_breaks
from .base.stochastic import StochasticModel


def _from_draws(v: Values) -> Values:
    eoq = math.sqrt(2 * v["demand"] * v["order_cost"] / v["holding_cost"])
    return demand_sd(v, v["periods_per_year"]) | {
        "shortage_cost": rounded(v["shortage_ratio"] * v["holding_cost"]),
        "unit_time": rounded(v["utilisation"] * v["periods_per_year"] / v["demand"]),
        "price_breaks": drawn_breaks(v, eoq, v["holding_cost"] / v["holding_rate"]),
    }


_RECIPE = Recipe(
    {
        "demand": Range(1e3, 1e6),
        "periods_per_year": Choice((12, 52)),
        "demand_cv": DEMAND_CV,
        "order_cost": Range(100, 3e5),
        "holding_cost": Range(5, 1000),
        "holding_rate": Range(0.1, 0.4, meaning="holding_cost / first price"),
        "shortage_ratio": Range(0.02, 20, meaning=SHORTAGE_RATIO.meaning),
        "setup_time": Range(0.002, 0.5, zero=0.05),
        "utilisation": Range(0.01, 0.9, meaning="unit_time × a period's demand"),
        "queue_factor": Range(1, 10),
        **TIER_RANGES,
    },
    _from_draws,
)


@register_model
class QrDiscount(StochasticModel):
    model = "qr-discount"
    title = "(Q, R) with price breaks and a lead time that grows with the lot"
    random_instances = _RECIPE

    demand: Positive = parameter("D", "units per year", 600_000)
    demand_sd: NonNegative = parameter("σ", "standard deviation of a period's demand", 23_000)
    periods_per_year: Positive = parameter("", "12 if a period is a month", 12)
    order_cost: Positive = parameter("s", "cost per order", 205_000)
    holding_cost: Positive = parameter("h", "cost per unit per year", 500)
    shortage_cost: NonNegative = parameter("b", "cost per unit short", 125)
    setup_time: NonNegative = parameter("θ", "periods per lot", 0.005)
    unit_time: NonNegative = parameter("p", "periods per unit", 5e-7)
    queue_factor: Positive = parameter("δ", "lead time over processing time", 1, default=1.0)
    price_breaks: PriceBreaks = parameter(
        "",
        "all-units prices: min_quantity rising from 0, price not rising",
        [{"min_quantity": 0, "price": 2480}, {"min_quantity": 40_000, "price": 2475}],
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_breaks(self.price_breaks)
        return self

    @property
    def eoq(self) -> float:
        return sqrt(2 * self.demand * self.order_cost / self.holding_cost)

    def lead_time(self, Q: Term) -> Term:
        """In periods (eq. 7)."""
        return (self.setup_time + self.unit_time * Q) * self.queue_factor

    def decisions(self) -> dict[str, Decision]:
        largest = max(self.eoq, self.price_breaks[-1].min_quantity)
        return {
            "order_quantity": Decision(0, float("inf"), search=(self.eoq / WIDE, largest * WIDE)),
            "safety_factor": Decision.safety_factor(),
        }

    def pieces(self) -> dict[str, Pieces]:
        return {"price_tier": Pieces("order_quantity", [b.min_quantity for b in self.price_breaks])}

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost per year, by part (eq. 21)."""
        Q, k = x.order_quantity, x.safety_factor
        spread = self.demand_sd * sqrt(self.lead_time(Q))
        cycles = self.demand / Q
        return {
            "purchases": self.demand * self._unit_price(x),
            "ordering": cycles * self.order_cost,
            "holding": self.holding_cost * (Q / 2 + k * spread),
            "shortage": cycles * self.shortage_cost * spread * self.law.loss(k),
        }

    def derived(self, x: Any) -> dict[str, Term]:
        L = self.lead_time(x.order_quantity)
        safety_stock = x.safety_factor * self.demand_sd * sqrt(L)
        return {
            "unit_price": self._unit_price(x),
            "lead_time": L,
            "safety_stock": safety_stock,
            "reorder_point": L * self.demand / self.periods_per_year + safety_stock,
        }

    def unavoidable_cost(self) -> float:
        return self.demand * self.price_breaks[-1].price

    def _unit_price(self, x: Any) -> Term:
        return pick(x.price_tier, [b.price for b in self.price_breaks])
