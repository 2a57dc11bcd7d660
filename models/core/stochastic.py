"""The base class of the models with uncertain demand and a safety factor."""

from typing import Literal

from .base import Policy
from .distributions import NORMAL, WORST_CASE, Distribution
from .fields import option
from .lot import LotModel


class StochasticModel(LotModel):
    """Subclasses have the decision `safety_factor`, and take ψ and its rules from `law`."""

    distribution: Literal["normal", "distribution-free"] = option(
        "",
        '"normal", or "distribution-free" for the worst demand with this mean and variance',
        "distribution-free",
        default="normal",
    )

    @property
    def is_distribution_free(self) -> bool:
        return self.distribution == "distribution-free"

    @property
    def law(self) -> Distribution:
        return WORST_CASE if self.is_distribution_free else NORMAL

    def remarks(self, optimum: Policy) -> list[str]:
        if optimum["safety_factor"] > 1e-7:
            return []
        at_zero = {name: optimum[name] for name in self.decisions()} | {"safety_factor": 0.0}
        below = at_zero | {"safety_factor": -1e-3}
        if not (self.cost_at(below) < self.cost_at(at_zero) and self.keeps_limits(below)):
            return []
        return ["The optimum sits on the bound safety_factor ≥ 0; a negative one would cost less."]
