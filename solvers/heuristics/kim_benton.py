"""Kim and Benton's iteration, with the price-break step of Indrianti, Prajoko and Ristyowati."""

from collections.abc import Callable
from itertools import count

from lotproof.models.core.base import Policy
from lotproof.models.formulas.functions import sqrt
from lotproof.models.lots.qr_discount import QrDiscount

from .registry import register_heuristic
from .steps import record, settle


@register_heuristic("qr-discount", "kim-benton", position=1)
def kim_benton(p: QrDiscount) -> Policy:
    """Iterate from the EOQ, then take the cheapest of that lot and each price break above it."""
    iterations = count(1)

    def step(Q: float) -> float:
        row = iteration(p, Q)
        record(iteration=next(iterations), **row)
        return row["next_Q"]

    settled = settle(step, p.eoq)
    lots = [settled, *(b.min_quantity for b in p.price_breaks if b.min_quantity > settled)]
    candidates = [p.price_ignoring_limits(with_safety_factor(p, Q)) for Q in lots]
    for candidate in candidates:
        policy = candidate.policy
        record(
            Q=policy["order_quantity"],
            price=policy["unit_price"],
            R=policy["reorder_point"],
            TC=candidate.cost,
        )
    return min(candidates, key=lambda candidate: candidate.cost).policy


def with_safety_factor(p: QrDiscount, Q: float) -> Policy:
    """Step 2: 1 − Φ(k) = Qh/(Db)."""
    k = p.law.safety_factor(Q * p.holding_cost, p.demand * p.shortage_cost)
    return {"order_quantity": Q, "safety_factor": k}


def iteration(
    p: QrDiscount, Q: float, k: float | None = None, loss: Callable[[float], float] | None = None
) -> dict[str, float]:
    """Steps 2–6, as one column of the paper's Table 2. `k` and `loss` stand in for a table."""
    D, h, b = p.demand, p.holding_cost, p.shortage_cost
    loss = loss or p.law.loss
    F = min(1.0, Q * h / (D * b)) if b else 1.0
    k = with_safety_factor(p, Q)["safety_factor"] if k is None else k
    L = p.lead_time(Q)
    B = k * p.demand_sd * sqrt(L)
    S = loss(k) * p.demand_sd * sqrt(L)
    delta = k * p.demand_sd * p.unit_time * p.queue_factor / sqrt(L) if L else 0.0
    next_Q = sqrt(2 * D * (p.order_cost + S * b) / (h * (1 + delta)))
    row = {"Q": Q, "F": F, "k": k, "L": L, "B": B, "loss": loss(k), "S": S, "delta": delta}
    return row | {"next_Q": next_Q}
