"""Jauhari's algorithm, as Regina, Heryanto and Arisandhy give it."""

from lotproof.models.core.base import Policy, Priced
from lotproof.models.formulas.functions import sqrt
from lotproof.models.lots.stochastic_jels import StochasticJels

from .registry import register_heuristic
from .steps import record, settle


@register_heuristic("stochastic-jels", "jauhari", position=1)
def jauhari(p: StochasticJels) -> Policy:
    """Settle Q and k for m = 1, 2, …, and stop at the first m that costs more."""
    best = for_shipments(p, 1)
    for m in range(2, p.max_shipments + 1):
        candidate = for_shipments(p, m)
        if candidate.cost > best.cost:
            break
        best = candidate
    return best.policy


def for_shipments(p: StochasticJels, m: int) -> Priced:
    """Steps 2–5."""

    def step(Q: float) -> float:
        k = factor(p, Q)
        next_Q = next_shipment(p, m, Q, k)
        record(m=m, Q=Q, k=k, next_Q=next_Q, TC=None)
        return next_Q

    Q = settle(step, p.eoq(m))
    result = p.price_ignoring_limits(
        {"shipment_size": Q, "safety_factor": factor(p, Q), "shipments_per_batch": m}
    )
    record(m=m, Q=Q, k=factor(p, Q), next_Q=Q, TC=result.cost)
    return result


def factor(p: StochasticJels, Q: float) -> float:
    """Eq. 6."""
    return p.law.safety_factor(p.buyer_holding_cost * Q, p.shortage_cost * p.demand)


def next_shipment(p: StochasticJels, m: int, Q: float, k: float) -> float:
    """Eq. 7."""
    D, hb = p.demand, p.buyer_holding_cost
    fixed = p.fixed_cost(m) + p.shortage_cost * p.spread(Q) * p.law.loss(k)
    safety = hb * p.demand_sd / (D * sqrt(Q / D)) * (k + p.law.loss(k) / p.law.tail(k))
    return sqrt(2 * D * fixed / (hb + p.vendor_holding_cost * p.vendor_stock(m) + safety))
