"""Regina, Heryanto and Arisandhy: Tables 5–8."""

from typing import Any, cast

from lotproof.instances.loading import load
from lotproof.instances.papers import Paper
from lotproof.models import ContinuousReview, StochasticJels, normal_loss, sqrt
from lotproof.models.core.base import Priced
from lotproof.solvers.heuristics.jauhari import factor, next_shipment
from lotproof.solving.result import Result
from lotproof.solving.running import solve

from . import Tables

_PRODUCTS = ("cup", "bottle")
_SWAPPED = {"vendor_holding_cost": 144, "buyer_holding_cost": 68.4}
_ITERATIONS = 5


def _joint(product: str, m: int, slip: str | None) -> tuple[list[list[float]], Priced]:
    """Jauhari's iterations for one m, and the policy that they end on."""
    p = cast(StochasticJels, load(f"regina-{product}", _SWAPPED if slip else {}))
    Q, rows = p.eoq(m), []
    for _ in range(_ITERATIONS):
        inside = p.eoq(m) if slip in ("stale", "twelve") else Q
        rows.append([Q, factor(p, Q), next_shipment(p, m, inside, factor(p, Q))])
        Q = rows[-1][-1]
    if slip == "twelve":
        p = p.replace(shipments_per_order=12)
    return rows, p.price(
        {"shipment_size": Q, "safety_factor": factor(p, Q), "shipments_per_batch": m}
    )


def _supplier(product: str, slip: str | None) -> Priced:
    p = cast(ContinuousReview, load(f"regina-{product}-supplier"))
    if slip != "years":
        return p.price(solve(p, "hadley-whitin").policy)
    p = p.replace(lead_time=0.0033)
    k = round(p.best_safety_factor(p.eoq / p.demand), 2)
    short = p.spread * round(normal_loss(k), 4)
    Q = int(sqrt(2 * p.demand * (p.order_cost + p.shortage_cost * short) / p.holding_cost))
    return p.price({"order_quantity": Q, "safety_factor": k})


def tables(paper: Paper, slip: str | None) -> Tables:
    found: Tables = {f"Table {number}": {} for number in (5, 6, 7, 8)}
    for m in (1, 2, 3):
        rows, priced = _joint("cup", m, slip)
        found["Table 5"] |= {
            f"m = {m}, step {i}": [*row, priced.cost] for i, row in enumerate(rows, 1)
        }
    for product in _PRODUCTS:
        cheapest = min((_joint(product, m, slip)[1] for m in (1, 2, 3)), key=lambda x: x.cost)
        # With a slip, the paper's own m = 2 is priced, although it is not the cheapest.
        joint = _joint(product, 2, slip)[1] if slip else cheapest
        parts, policy = joint.components, joint.policy
        found["Table 6"][product] = [
            policy["shipment_size"],
            policy["safety_factor"],
            cheapest.policy["shipments_per_batch"],
            *(parts[name] for name in ("ordering", "vendor_holding", "buyer_holding")),
            joint.cost,
        ]
        supplier, distributor = (
            _supplier(product, slip),
            solve(f"regina-{product}-distributor", "eoq"),
        )
        for party, side in (("supplier", supplier), ("distributor", distributor)):
            found["Table 7"][f"{product}, {party}"] = [*side.components.values(), side.cost]
        found["Table 8"][product] = [supplier.cost + (distributor.cost or 0), joint.cost]
    lot = _supplier("cup", slip).policy
    return found | {"Section 3a": {"cup, supplier": [lot["order_quantity"], lot["reorder_point"]]}}


def studies() -> dict[str, list[dict[str, Any]]]:
    """Both sides at their proved optima, and the joint policy on the costs that both count."""
    rows = []
    for product in _PRODUCTS:
        joint, *current = (
            solve(f"regina-{product}{end}") for end in ("", "-supplier", "-distributor")
        )
        delivery, setup = joint.components["delivery"], joint.components["setup"]
        rows.append(
            {
                "product": product,
                "Q and P methods": _total(*current),
                "joint": _total(joint),
                "its deliveries": delivery,
                "its setups": setup,
                "joint, less both": _total(joint) - delivery - setup,
            }
        )
    return {"Table 8, recomputed (Rp a month)": rows}


def _total(*results: Result) -> float:
    return sum(result.cost or 0.0 for result in results)
