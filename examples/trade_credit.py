"""Aggarwal and Jaggi, "Ordering policies of deteriorating items under permissible delay in
payments".

Stock decays at the rate θ, and the supplier is paid M years after each delivery. Sales earn
interest until M or the end of the cycle, whichever is later. Stock left after M pays interest.
The example numbers are made up, and the model was not checked against the paper.
"""

from typing import Any

import lotproof
from lotproof.models import Decision, LotModel, Positive, exprel, parameter, sqrt, where


@lotproof.register_model
class TradeCredit(LotModel):
    model = "trade-credit"
    title = "A deteriorating item with a permissible delay in payment"

    demand: Positive = parameter("D", "units per year", 1000)
    order_cost: Positive = parameter("A", "cost per order", 200)
    unit_cost: Positive = parameter("c", "cost per unit", 20)
    holding_rate: Positive = parameter(
        "i", "share of the unit cost per year, without interest", 0.12
    )
    decay: Positive = parameter("θ", "share of the stock lost per year", 0.2)
    credit_period: Positive = parameter("M", "years", 0.08)
    interest_paid: Positive = parameter("Ip", "rate per year", 0.15)
    interest_earned: Positive = parameter("Ie", "rate per year", 0.13)

    def stock_years(self, t: Any) -> Any:
        """The area under the stock over the last t years of a cycle: D(e^θt − 1 − θt)/θ²."""
        return self.demand * t * (exprel(self.decay * t) - 1) / self.decay

    def decisions(self) -> dict[str, Decision]:
        holding = self.unit_cost * (self.holding_rate + self.decay) * self.demand
        return {"cycle": Decision.positive(sqrt(2 * self.order_cost / holding))}

    def derived(self, x: Any) -> dict[str, Any]:
        return {"order_quantity": self.demand * x.cycle * exprel(self.decay * x.cycle)}

    def costs(self, x: Any) -> dict[str, Any]:
        T, M, c = x.cycle, self.credit_period, self.unit_cost
        return {
            "ordering": self.order_cost / T,
            "holding": c * self.holding_rate * self.stock_years(T) / T,
            "decay": c * self.decay * self.stock_years(T) / T,
            "interest_paid": c * self.interest_paid * where(T <= M, 0, self.stock_years(T - M) / T),
            "interest_earned": -c
            * self.interest_earned
            * self.demand
            * where(T <= M, M - T / 2, T / 2),
        }


@lotproof.register_heuristic("trade-credit", "taylor")
def taylor(p: TradeCredit) -> dict[str, float]:
    """Cut each exponential after its square term, solve both cases, and take the cheaper."""
    value, M = p.unit_cost * p.demand, p.credit_period
    carrying = p.holding_rate + p.decay
    cycles = [min(M, sqrt(2 * p.order_cost / (value * (carrying + p.interest_earned))))]
    if (rate := carrying + p.interest_paid - p.interest_earned) > 0:
        fixed = 2 * p.order_cost + value * p.interest_paid * M**2
        cycles.append(max(M, sqrt(fixed / (value * rate))))
    return min(({"cycle": T} for T in cycles), key=p.cost_at)
