"""economic-lot as a function of its lot size."""

from collections.abc import Iterator

import numpy as np

from lotproof.models import EconomicLot

from ..form import Array, Branch, Least, register_form, tangent


def _branches(p: EconomicLot) -> Iterator[Branch]:
    """A tier's surcharge is paid once for each lot, and adds a constant to the holding cost."""
    least_setup = 0.0 if p.investment_cost else p.setup_cost
    for tier in p.tiers:
        H = p.holding(tier.price)
        numbers = p.demand, p.setup_cost, p.investment_cost, tier.surcharge, H
        offset = p.demand * tier.price + p.holding_rate * tier.surcharge * p.peak_share / 2
        fixed = p.demand * (least_setup + tier.surcharge)
        yield Branch(numbers, fixed, H / 2, 1, tier.start, tier.end, offset)


@register_form(EconomicLot, _branches)
def _least(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, S0, invested, surcharge, H = numbers
    cycles = D / touch * tangent(Q, touch)
    S = np.where(invested > 0, np.minimum(S0, invested / cycles), S0)
    cost = cycles * (S + surcharge) + H * Q / 2 + invested * np.log(S0 / S)
    return cost, {"order_quantity": Q, "setup_cost": S}
