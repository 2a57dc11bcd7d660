"""The textbook rules for continuous and periodic review."""

from lotproof.models.base import Policy
from lotproof.models.functions import normal_loss, sqrt
from lotproof.models.review import ContinuousReview, PeriodicReview

from .steps import record, settle


def hadley_whitin(p: ContinuousReview) -> Policy:
    """From the EOQ, alternate the first-order conditions for k and for Q."""

    def step(Q: float) -> float:
        k = p.best_safety_factor(Q / p.demand)
        short = p.spread * normal_loss(k)
        next_Q = sqrt(2 * p.demand * (p.order_cost + p.shortage_cost * short) / p.holding_cost)
        record(Q=Q, k=k, short=short, next_Q=next_Q)
        return next_Q

    return _with_safety_factor(p, settle(step, p.eoq))


def continuous_eoq(p: ContinuousReview) -> Policy:
    """The plain economic order quantity, with the best safety factor for it."""
    return _with_safety_factor(p, p.eoq)


def periodic_eoq(p: PeriodicReview) -> Policy:
    """The review period of the EOQ unless it is fixed, with the best safety factor for it."""
    t = p.review_period or p.eoq / p.demand
    return {"review_period": t, "safety_factor": p.best_safety_factor(t)}


def _with_safety_factor(p: ContinuousReview, Q: float) -> Policy:
    return {"order_quantity": Q, "safety_factor": p.best_safety_factor(Q / p.demand)}
