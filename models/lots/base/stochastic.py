"""The base class of the models with uncertain demand and a safety factor."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from ...core.base import Policy
from ...core.decisions import Decision
from ...core.errors import InfeasiblePolicy
from ...core.fields import option
from ...core.tolerances import SLACK
from .distributions import NORMAL, WORST_CASE, Distribution
from .lot import LotModel

_LEVELS = ("reorder_point", "order_up_to", "safety_stock")
"""Policy keys that rise in proportion to the safety factor."""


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

    def completed(self, policy: Mapping[str, Any]) -> Mapping[str, Any]:
        """Papers print (Q, r) more often than (Q, k)."""
        if "safety_factor" in policy or not isinstance(
            k := self.decisions().get("safety_factor"), Decision
        ):
            return policy
        level = next((key for key in _LEVELS if key in policy and key in self.policy_keys()), None)
        if level is None or k.low == k.high:
            return policy
        wanted = Decision(-math.inf, math.inf).admit(level, policy[level])
        least = self.admitted({**policy, "safety_factor": k.bounds[0]})
        start, end = (
            getattr(self.values_at(least | {"safety_factor": k.bounds[0] + step}), level)
            for step in (0, 1)
        )
        if wanted < start - SLACK * abs(start):
            raise InfeasiblePolicy(
                f"{level} ({wanted:.10g}) must be at least {start:.10g}, "
                f"where safety_factor is {k.bounds[0]:g}"
            )
        above = max(wanted - start, 0) / (end - start) if end > start else 0
        return {**policy, "safety_factor": k.bounds[0] + above}

    def remarks(self, optimum: Policy) -> list[str]:
        if optimum["safety_factor"] > 1e-7:
            return []
        at_zero = {name: optimum[name] for name in self.decisions()} | {"safety_factor": 0.0}
        below = at_zero | {"safety_factor": -1e-3}
        pays = self.sign * (self.cost_at(at_zero) - self.cost_at(below)) > 0
        if not (pays and self.keeps_limits(below)):
            return []
        return ["The optimum sits on the bound safety_factor ≥ 0; a negative one would cost less."]
