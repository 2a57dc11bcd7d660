"""The economic order quantity, as a baseline."""

from lotproof.models import ContinuousReview, EconomicLot, PeriodicReview, QrDiscount
from lotproof.models.core.base import Policy

from .kim_benton import with_safety_factor
from .registry import register_heuristic


@register_heuristic("economic-lot", "eoq", position=9)
def first_price_eoq(p: EconomicLot) -> Policy:
    """The square-root formula at the first price, with S = S₀."""
    return {"order_quantity": p.eoq(p.tiers[0]), "setup_cost": p.setup_cost}


@register_heuristic("qr-discount", "eoq", position=9)
def discount_eoq(p: QrDiscount) -> Policy:
    """The plain economic order quantity, with the best safety factor for it."""
    return with_safety_factor(p, p.eoq)


@register_heuristic("continuous-review", "eoq", position=9)
def continuous_eoq(p: ContinuousReview) -> Policy:
    """The plain economic order quantity, with the best safety factor for it."""
    return {"order_quantity": p.eoq, "safety_factor": p.best_safety_factor(p.eoq / p.demand)}


@register_heuristic("periodic-review", "eoq", position=9)
def periodic_eoq(p: PeriodicReview) -> Policy:
    """The review period of the EOQ unless it is fixed, with the best safety factor for it."""
    t = p.review_period or p.eoq / p.demand
    return {"review_period": t, "safety_factor": p.best_safety_factor(t)}
