"""The Q method of Regina, Heryanto and Arisandhy (eqs. 1 and 2)."""

from functools import cached_property
from operator import mul
from typing import Any

from ..core.decisions import Decision
from ..core.ranges import Recipe
from ..core.registry import register_model
from ..formulas.functions import Term, sqrt
from ..formulas.precise import on_paper
from .base.review import RANGES, Review, from_draws


@register_model
class ContinuousReview(Review):
    model = "continuous-review"
    title = "Order Q when stock falls to a reorder point (the Q method)"
    random_instances = Recipe(RANGES, from_draws)

    @cached_property
    def spread(self) -> float:
        return on_paper(mul, self.demand_sd, sqrt(self.lead_time))

    def cycle(self, x: Any) -> Term:
        return x.order_quantity / self.demand

    def spread_at(self, t: Term) -> Term:
        return self.spread

    def decisions(self) -> dict[str, Decision]:
        return {
            "order_quantity": Decision.positive(self.eoq),
            "safety_factor": Decision.safety_factor(),
        }

    def costs(self, x: Any) -> dict[str, Term]:
        """Cost per period, by part (eqs. 1 and 2)."""
        return self.cycle_costs(self.cycle(x), x.safety_factor, self.spread)

    def derived(self, x: Any) -> dict[str, Term]:
        mean = on_paper(mul, self.demand, self.lead_time)
        return {"reorder_point": mean + x.safety_factor * self.spread}

    def quantities(self, x: Any) -> dict[str, Term]:
        return {"safety_stock": x.safety_factor * self.spread}
