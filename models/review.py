"""The Q and P methods of Regina, Heryanto and Arisandhy (eqs. 1–4)."""

from typing import Any, Literal, Self

from pydantic import model_validator

from .fields import NonNegative, Positive, parameter
from .functions import Term, normal_loss, safety_factor, sqrt
from .lot import Decision, LotModel


class Review(LotModel):
    """What the two methods share: an order every t periods, exposed to a spread u of demand."""

    demand: Positive = parameter("R", "units a period", 52_500)
    demand_sd: NonNegative = parameter("σ", "standard deviation of a period's demand", 2100)
    lead_time: NonNegative = parameter("L", "periods", 0.04)
    order_cost: NonNegative = parameter("C", "money an order", 3500)
    holding_cost: Positive = parameter("H", "money a unit a period", 68)
    shortage_cost: NonNegative = parameter("π", "money a unit short", 1600)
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

    def _cycle_costs(self, t: Term, k: Term, u: Term) -> dict[str, Term]:
        short = u * normal_loss(k)
        stock = self.demand * t / 2 + k * u
        return {
            "ordering": self.order_cost / t,
            "holding": self.holding_cost * stock + self.unsold_holding * short,
            "shortage": self.shortage_cost / t * short,
        }


class ContinuousReview(Review):
    model = "continuous-review"
    title = "Order Q when stock falls to a reorder point (the Q method)"

    @property
    def spread(self) -> float:
        return self.demand_sd * sqrt(self.lead_time)

    def decisions(self) -> dict[str, Decision]:
        return {
            "order_quantity": Decision.positive(self.eoq),
            "safety_factor": Decision.safety_factor(),
        }

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost a period, by part (eqs. 1 and 2)."""
        return self._cycle_costs(x.order_quantity / self.demand, x.safety_factor, self.spread)

    def derived(self, x: Any) -> dict[str, Term]:
        return {"reorder_point": self.demand * self.lead_time + x.safety_factor * self.spread}

    def quantities(self, x: Any) -> dict[str, Term]:
        return {"safety_stock": x.safety_factor * self.spread}


class PeriodicReview(Review):
    model = "periodic-review"
    title = "Order up to a level every t periods (the P method)"

    review_period: Positive | None = parameter(
        "t", "periods between orders; leave out to optimise it", 0.04, default=None
    )

    def spread(self, t: Term) -> Term:
        return self.demand_sd * sqrt(t + self.lead_time)

    def decisions(self) -> dict[str, Decision]:
        t = self.review_period
        return {
            "review_period": Decision(t, t) if t else Decision.positive(self.eoq / self.demand),
            "safety_factor": Decision.safety_factor(),
        }

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost a period, by part (eqs. 3 and 4)."""
        return self._cycle_costs(x.review_period, x.safety_factor, self.spread(x.review_period))

    def derived(self, x: Any) -> dict[str, Term]:
        t = x.review_period
        return {
            "order_up_to": self.demand * (t + self.lead_time) + x.safety_factor * self.spread(t)
        }

    def quantities(self, x: Any) -> dict[str, Term]:
        return {"safety_stock": x.safety_factor * self.spread(x.review_period)}
