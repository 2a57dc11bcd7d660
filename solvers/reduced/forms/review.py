"""What the forms of the two review models share."""

from lotproof.models.lots.base.review import Review


def review_numbers(p: Review) -> tuple[float, ...]:
    costs = p.order_cost, p.holding_cost, p.shortage_cost, p.unsold_holding
    return p.demand, p.demand_sd, p.lead_time, *costs, p.is_distribution_free, p.least_safety_factor


def refusal(p: Review) -> str | None:
    """A fill rate ties k to the cycle, so the least cost over k is no longer concave in it."""
    return "its closed forms do not hold under a fill_rate" if p.fill_rate else None
