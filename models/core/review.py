"""The base class of continuous and periodic review."""

from typing import Literal, Self

from pydantic import model_validator

from .fields import NonNegative, Positive, parameter
from .functions import Term, normal_loss, safety_factor, sqrt
from .lot import LotModel
from .ranges import DEMAND_CV, SHORTAGE_RATIO, Choice, Range, Values, demand_sd, rounded

RANGES: dict[str, Range | Choice] = {
    "demand": Range(100, 1e5),
    "demand_cv": DEMAND_CV,
    "lead_time": Range(0.01, 2, zero=0.03),
    "order_cost": Range(10, 1e4),
    "holding_cost": Range(0.5, 200),
    "shortage_ratio": SHORTAGE_RATIO,
    "shortages": Choice(("backorder", "lost-sales")),
}


def from_draws(v: Values) -> Values:
    fixed = {"review_period": v["review_period"] or None} if "review_period" in v else {}
    return (
        demand_sd(v) | fixed | {"shortage_cost": rounded(v["shortage_ratio"] * v["holding_cost"])}
    )


class Review(LotModel):
    """What the two methods share: an order every t periods, exposed to a spread u of demand."""

    demand: Positive = parameter("R", "units per period", 52_500)
    demand_sd: NonNegative = parameter("σ", "standard deviation of a period's demand", 2100)
    lead_time: NonNegative = parameter("L", "periods", 0.04)
    order_cost: NonNegative = parameter("C", "cost per order", 3500)
    holding_cost: Positive = parameter("H", "cost per unit per period", 68)
    shortage_cost: NonNegative = parameter("π", "cost per unit short", 1600)
    shortages: Literal["backorder", "lost-sales"] = parameter(
        "", '"backorder" or "lost-sales"', "backorder", default="backorder"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.order_cost == 0 and getattr(self, "review_period", None) is None:
            raise ValueError("order_cost (0) must be greater than 0 when the cycle is a decision")
        return self

    @property
    def eoq(self) -> float:
        return sqrt(2 * self.demand * self.order_cost / self.holding_cost)

    @property
    def unsold_holding(self) -> float:
        """The holding cost of a unit short: a lost sale leaves stock that a backorder takes."""
        return self.holding_cost if self.shortages == "lost-sales" else 0.0

    def best_safety_factor(self, t: float) -> float:
        return safety_factor(self.holding_cost, self.shortage_cost / t + self.unsold_holding)

    def cycle_costs(self, t: Term, k: Term, u: Term) -> dict[str, Term]:
        short = u * normal_loss(k)
        stock = self.demand * t / 2 + k * u
        return {
            "ordering": self.order_cost / t,
            "holding": self.holding_cost * stock + self.unsold_holding * short,
            "shortage": self.shortage_cost / t * short,
        }
