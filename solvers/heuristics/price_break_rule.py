"""The textbook procedure for quantity discounts."""

from lotproof.models import EconomicLot
from lotproof.models.core.base import Policy

from .registry import register_heuristic
from .steps import record


@register_heuristic("economic-lot", "price-break-rule", position=1)
def price_break_rule(p: EconomicLot) -> Policy:
    """The cheapest of the breaks and of the EOQs that lie in their own tier, with S = S₀."""
    lots = [Q for tier in p.tiers if tier.start <= (Q := p.eoq(tier)) < tier.end]
    lots += [tier.start for tier in p.tiers[1:]]
    candidates = [
        p.price_ignoring_limits({"order_quantity": Q, "setup_cost": p.setup_cost})
        for Q in sorted(lots)
    ]
    for each in candidates:
        record(Q=each.policy["order_quantity"], price=each.policy["unit_price"], TC=each.cost)
    return min(candidates, key=lambda each: each.cost).policy
