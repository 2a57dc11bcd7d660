"""Algorithm 4.1 of Putri, Kurdhi and Roswitha."""

from lotproof.models.core.base import Policy, Priced
from lotproof.models.formulas.functions import sqrt
from lotproof.models.lots.lead_time_crashing import Crashed, LeadTimeCrashing

from .registry import register_heuristic
from .steps import HeuristicFailure, record, settle

DISCOUNT, SETUP, QUALITY = "backorder_discount", "setup_cost", "out_of_control_probability"
_ALL = frozenset({DISCOUNT, SETUP, QUALITY})
_CASES = {
    frozenset(): "3a",
    frozenset({DISCOUNT, QUALITY}): "3b",
    frozenset({SETUP, QUALITY}): "3c",
    frozenset({DISCOUNT, SETUP}): "3d",
    frozenset({QUALITY}): "3e",
    frozenset({DISCOUNT}): "3f",
    frozenset({SETUP}): "3g",
    _ALL: "3h",
}
"""The cases of step 3, by the decisions that reach their limits."""


@register_heuristic("lead-time-crashing", "algorithm-4.1", position=1)
def algorithm_4_1(p: LeadTimeCrashing) -> Policy:
    """For n = 1, 2, … take the best break point of the lead time; stop when cost rises."""
    best = for_shipments(p, 1)
    for n in range(2, p.max_shipments + 1):
        candidate = for_shipments(p, n)
        if candidate.cost > best.cost:  # step 7
            break
        best = candidate
    return best.policy


def for_shipments(p: LeadTimeCrashing, n: int) -> Priced:
    """Step 6."""
    return min((_for_lead_time(p, n, L) for L in p.crashing), key=lambda priced: priced.cost)


def _for_lead_time(p: LeadTimeCrashing, n: int, L: Crashed) -> Priced:
    """Steps 2–5. A decision that the instance rules out is at its limit from the start."""
    ruled_out = {
        DISCOUNT: not p.optimize_discount,
        SETUP: not p.setup_investment_scale,
        QUALITY: not (p.quality_investment_scale and p.rework_cost),
    }
    x = _iterate(p, n, L, frozenset(name for name in _ALL if ruled_out[name]))
    reached = _at_limits(p, x)
    case = _CASES[reached]
    if reached and reached != _ALL:
        x = _iterate(p, n, L, reached)
    if reached == _ALL or _at_limits(p, x) != reached:
        x, case = _iterate(p, n, L, _ALL), f"{case}, 4"
    priced = p.price_ignoring_limits(x | {"shipments": n, "lead_time": L.weeks})
    record(
        n=n,
        L=L.weeks,
        case=case,
        Q=x["order_quantity"],
        k=x["safety_factor"],
        discount=x[DISCOUNT],
        B=x[SETUP],
        theta=x[QUALITY],
        JATC=priced.cost,
    )
    return priced


def _limits(p: LeadTimeCrashing) -> dict[str, float]:
    return {DISCOUNT: p.unit_profit, SETUP: p.setup_cost, QUALITY: p.out_of_control_probability}


def _at_limits(p: LeadTimeCrashing, x: Policy) -> frozenset[str]:
    return frozenset(name for name, limit in _limits(p).items() if x[name] >= limit)


def _iterate(p: LeadTimeCrashing, n: int, L: Crashed, held: frozenset[str]) -> Policy:
    """Step 2, which ignores the limits of the decisions that are not held."""
    D, h, s, alpha = p.demand, p.buyer_holding_cost, p.rework_cost, p.capital_cost_rate
    u, ordering = p.demand_sd * sqrt(L.weeks), p.order_cost_at(L.weeks) + L.cost
    x = _limits(p) | {"safety_factor": 0.0}  # (a)

    def lot() -> float:
        """Eq. 4.1."""
        G = p.backorders(x[DISCOUNT])[1]
        fixed = x[SETUP] / n + ordering + G * u * p.law.loss(x["safety_factor"])
        return sqrt(2 * D * fixed / (p.vendor_holding_cost(n) + s * n * D * x[QUALITY] + h))

    def step(Q: float) -> float:
        beta, G = p.backorders(x[DISCOUNT])
        shortage = Q * h * (1 - beta) + D * G
        if not shortage > 0:
            raise HeuristicFailure(
                f"at n = {n} and L = {L.weeks:.4g}, step 2 takes the discount to "
                f"{x[DISCOUNT]:.4g}, far past unit_profit, where eq. 4.2 gives no probability"
            )
        x["safety_factor"] = p.law.safety_factor(Q * h, shortage)  # (c), (d): eq. 4.2
        if DISCOUNT not in held:
            x[DISCOUNT] = Q * h / (2 * D) + p.unit_profit / 2  # (e): eq. 4.3
        if SETUP not in held and (f := p.setup_investment_scale):
            x[SETUP] = n * Q * alpha * f / D  # eq. 4.4
        if QUALITY not in held and (b := p.quality_investment_scale):
            x[QUALITY] = 2 * alpha * b / (s * n * Q * D)  # eq. 4.5
        return lot()  # (b)

    Q = settle(step, lot())
    return x | {"order_quantity": Q}
