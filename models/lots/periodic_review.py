"""The P method of Regina, Heryanto and Arisandhy (eqs. 3 and 4)."""

from typing import Any

from ..core.decisions import Decision
from ..core.fields import Positive, parameter
from ..core.ranges import Range, Recipe
from ..core.registry import register_model
from ..formulas.functions import Term, sqrt
from .base.review import RANGES, Review, from_draws


@register_model
class PeriodicReview(Review):
    model = "periodic-review"
    title = "Order up to a level every t periods (the P method)"
    random_instances = Recipe(
        RANGES | {"review_period": Range(0.02, 1, zero=0.8, meaning="0 to optimise it")}, from_draws
    )

    review_period: Positive | None = parameter(
        "t", "periods between orders; leave out to optimise it", 0.04, default=None
    )

    def spread(self, t: Term) -> Term:
        return self.demand_sd * sqrt(t + self.lead_time)

    def cycle(self, x: Any) -> Term:
        return x.review_period

    def spread_at(self, t: Term) -> Term:
        return self.spread(t)

    def decisions(self) -> dict[str, Decision]:
        t = self.review_period
        return {
            "review_period": Decision(t, t) if t else Decision.positive(self.eoq / self.demand),
            "safety_factor": Decision.safety_factor(),
        }

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost per period, by part (eqs. 3 and 4)."""
        return self.cycle_costs(x.review_period, x.safety_factor, self.spread(x.review_period))

    def derived(self, x: Any) -> dict[str, Term]:
        t = x.review_period
        return {
            "order_up_to": self.demand * (t + self.lead_time) + x.safety_factor * self.spread(t)
        }

    def quantities(self, x: Any) -> dict[str, Term]:
        return {"safety_stock": x.safety_factor * self.spread(x.review_period)}
