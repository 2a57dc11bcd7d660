"""Hadley and Whitin's iteration for continuous review."""

from lotproof.models import ContinuousReview
from lotproof.models.core.base import Policy
from lotproof.models.formulas.functions import sqrt

from .registry import register_heuristic
from .steps import record, settle


@register_heuristic("continuous-review", "hadley-whitin", position=1)
def hadley_whitin(p: ContinuousReview) -> Policy:
    """From the EOQ, alternate the first-order conditions for k and for Q."""

    def step(Q: float) -> float:
        k = p.best_safety_factor(Q / p.demand)
        short = p.spread * p.law.loss(k)
        next_Q = sqrt(2 * p.demand * (p.order_cost + p.shortage_cost * short) / p.holding_cost)
        record(Q=Q, k=k, short=short, next_Q=next_Q)
        return next_Q

    Q = settle(step, p.eoq)
    return {"order_quantity": Q, "safety_factor": p.best_safety_factor(Q / p.demand)}
