"""Indrianti, Prajoko and Ristyowati: a (Q, R) system whose lead time grows with the lot."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from .base import Record
from .fields import MAX_PIECES, NonNegative, Positive, parameter
from .functions import Term, normal_loss, sqrt
from .lot import WIDE, Decision, LotModel, Pieces, pick


class PriceBreak(Record):
    min_quantity: NonNegative
    price: NonNegative


class QrDiscount(LotModel):
    model = "qr-discount"
    title = "(Q, R) with price breaks and a lead time that grows with the lot"

    demand: Positive = parameter("D", "units a year", 600_000)
    demand_sd: NonNegative = parameter("σ", "standard deviation of a period's demand", 23_000)
    periods_per_year: Positive = parameter("", "12 if a period is a month", 12)
    order_cost: Positive = parameter("s", "money an order", 205_000)
    holding_cost: Positive = parameter("h", "money a unit a year", 500)
    shortage_cost: NonNegative = parameter("b", "money a unit short", 125)
    setup_time: NonNegative = parameter("θ", "periods a lot", 0.005)
    unit_time: NonNegative = parameter("p", "periods a unit", 5e-7)
    queue_factor: Positive = parameter("δ", "lead time over processing time", 1, default=1.0)
    price_breaks: Annotated[tuple[PriceBreak, ...], Field(min_length=1, max_length=MAX_PIECES)] = (
        parameter(
            "",
            "all-units prices: min_quantity rising from 0, price not rising",
            [{"min_quantity": 0, "price": 2480}, {"min_quantity": 40_000, "price": 2475}],
        )
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (first := self.price_breaks[0].min_quantity) != 0:
            raise ValueError(f"price_breaks[1].min_quantity ({first:.12g}) must be 0")
        for i, (before, after) in enumerate(pairwise(self.price_breaks), start=2):
            if after.min_quantity <= before.min_quantity:
                raise ValueError(
                    f"price_breaks[{i}].min_quantity ({after.min_quantity:.12g}) must be greater "
                    f"than the one before ({before.min_quantity:.12g}); sort the breaks by quantity"
                )
            if after.price > before.price:
                raise ValueError(
                    f"price_breaks[{i}].price ({after.price:.12g}) must not be above "
                    f"the one before ({before.price:.12g})"
                )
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
        """Cost a year, by part (eq. 21)."""
        Q, k = x.order_quantity, x.safety_factor
        spread = self.demand_sd * sqrt(self.lead_time(Q))
        cycles = self.demand / Q
        return {
            "purchases": self.demand * self._unit_price(x),
            "ordering": cycles * self.order_cost,
            "holding": self.holding_cost * (Q / 2 + k * spread),
            "shortage": cycles * self.shortage_cost * spread * normal_loss(k),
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
