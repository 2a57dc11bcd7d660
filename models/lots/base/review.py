"""The base class of continuous and periodic review."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from ...core.fields import NonNegative, Positive, Probability, option, parameter
from ...core.ranges import DEMAND_CV, SHORTAGE_RATIO, Choice, Range, Values, demand_sd, rounded
from ...formulas.functions import Term, normal_cdf, sqrt
from .limits import Limit
from .stochastic import StochasticModel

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


class Review(StochasticModel):
    """What the two methods share: an order every t periods, exposed to a spread u of demand."""

    demand: Positive = parameter("R", "units per period", 52_500)
    demand_sd: NonNegative = parameter("σ", "standard deviation of a period's demand", 2100)
    lead_time: NonNegative = parameter("L", "periods", 0.04)
    order_cost: NonNegative = parameter("C", "cost per order", 3500)
    holding_cost: Positive = parameter("H", "cost per unit per period", 68)
    shortage_cost: NonNegative = parameter(
        "π", "cost per unit short; needed unless there is a service level", 1600, default=0.0
    )
    shortages: Literal["backorder", "lost-sales"] = parameter(
        "", '"backorder" or "lost-sales"', "backorder", default="backorder"
    )
    cycle_service_level: Probability | None = option(
        "α", "least probability that a cycle has no shortage", 0.95, default=None
    )
    fill_rate: Probability | None = option(
        "β", "least share of demand that is met from stock", 0.99, default=None
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.order_cost == 0 and getattr(self, "review_period", None) is None:
            raise ValueError("order_cost (0) must be greater than 0 when the cycle is a decision")
        has_service_level = self.cycle_service_level or self.fill_rate
        if "shortage_cost" not in self.model_fields_set and not has_service_level:
            raise ValueError(
                "shortage_cost is missing; add it (cost per unit short), "
                "or give cycle_service_level or fill_rate"
            )
        return self

    @abstractmethod
    def cycle(self, x: Any) -> Term:
        """t, the time between two orders."""

    @abstractmethod
    def spread_at(self, t: Term) -> Term:
        """u, the standard deviation of the demand that safety stock must cover."""

    @property
    def eoq(self) -> float:
        return sqrt(2 * self.demand * self.order_cost / self.holding_cost)

    @property
    def unsold_holding(self) -> float:
        """The holding cost of a unit short: a lost sale leaves stock that a backorder takes."""
        return self.holding_cost if self.shortages == "lost-sales" else 0.0

    @property
    def least_safety_factor(self) -> float:
        """The least k that the cycle service level allows."""
        alpha = self.cycle_service_level
        return max(0.0, self.law.quantile(alpha)) if alpha else 0.0

    def best_safety_factor(self, t: float) -> float:
        """The cheapest k for a cycle t, raised until the service levels are met."""
        k = self.law.safety_factor(self.holding_cost, self.shortage_cost / t + self.unsold_holding)
        k, u = max(k, self.least_safety_factor), self.spread_at(t)
        if self.fill_rate and u * self.law.loss(k) > self.allowed_shortage(t):
            return self.law.inverse_loss(self.allowed_shortage(t) / u)
        return k

    def allowed_shortage(self, t: Term) -> Term:
        """(1 − β)·R·t, the most that a cycle may be short on average."""
        return (1 - (self.fill_rate or 0.0)) * self.demand * t

    def limits(self, x: Any) -> dict[str, tuple[Term, Term]]:
        limits, k = {}, x.safety_factor
        if self.cycle_service_level:
            limits["cycle_service_level"] = self.least_safety_factor, k
        if self.fill_rate:
            t = self.cycle(x)
            limits["fill_rate"] = self.spread_at(t) * self.law.loss(k), self.allowed_shortage(t)
        return limits

    def all_limits(self, x: Any) -> dict[str, Limit]:
        """The least k is on the right, so that its shadow price is the cost of raising it."""
        limits = super().all_limits(x)
        if self.cycle_service_level:
            limits["cycle_service_level"] = Limit(x.safety_factor, ">=", self.least_safety_factor)
        return limits

    def limits_at(self, decisions: Mapping[str, Any]) -> dict[str, Limit]:
        """A broken service level is told as the level that the policy achieves."""
        limits = super().limits_at(decisions)
        for name in ("cycle_service_level", "fill_rate"):
            if (required := getattr(self, name)) and (limit := limits[name]).excess > 0:
                if name == "fill_rate":
                    level = max(0.0, 1 - (1 - required) * limit.left / limit.right)
                elif self.distribution == "normal":
                    level = normal_cdf(limit.left)
                else:
                    level = 1 - 1 / (1 + limit.left * limit.left)  # Cantelli's inequality.
                fault = f"the policy achieves {level:.10g}, but {required:.12g} is required"
                limits[name] = limit._replace(fault=fault)
        return limits

    def cycle_costs(self, t: Term, k: Term, u: Term) -> dict[str, Term]:
        short = u * self.law.loss(k)
        stock = self.demand * t / 2 + k * u
        return {
            "ordering": self.order_cost / t,
            "holding": self.holding_cost * stock + self.unsold_holding * short,
            "shortage": self.shortage_cost / t * short,
        }
