"""Porteus's closed form for a lot size with investment in cheaper setups."""

from lotproof.models import EconomicLot
from lotproof.models.core.base import Policy

from .eoq import first_price_eoq
from .registry import register_heuristic
from .steps import record


@register_heuristic("economic-lot", "porteus", position=2)
def porteus(p: EconomicLot) -> Policy:
    """Q = 2αb/H and S = Qαb/D at the first price; or the EOQ, if investing does not pay."""
    if not p.investment_cost:
        return first_price_eoq(p)
    Q = 2 * p.investment_cost / p.holding(p.tiers[0].price)
    S = Q * p.investment_cost / p.demand
    record(Q=Q, S=S, pays=p.setup_cost >= S)
    return {"order_quantity": Q, "setup_cost": S} if p.setup_cost >= S else first_price_eoq(p)
