"""setup-reduction as a function of its lot size."""

import math
from collections.abc import Iterator

import numpy as np

from lotproof.models import SetupReduction
from lotproof.models.lots.setup_reduction import MOST_REDUCTION

from ..form import Array, Branch, Least, register_form, tangent


def _branches(p: SetupReduction) -> Iterator[Branch]:
    # H/n moves one way, from its value at n = 1 toward its limit for ever more deliveries.
    load, rate = p.demand / p.production_rate, p.holding_rate / 2
    first = rate * (p.purchase_price + p.production_cost * load)
    limit = rate * p.production_cost * (1 - load if p.shipping == "during-production" else 1 + load)
    setup = p.setup_cost_rate * p.setup_time
    investment = -p.amortization_rate * p.investment_step / math.log(1 - p.reduction_step)
    numbers = p.demand, setup, p.order_cost, p.delivery_cost, first, limit, investment
    fixed = p.demand * (p.order_cost + p.delivery_cost)
    yield Branch(numbers, fixed, min(first, limit), p.max_deliveries)


@register_form(SetupReduction, _branches)
def _least(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, setup, A, F, first, limit, investment = numbers
    cycles = D / touch * tangent(Q, touch)
    left = np.minimum(1, investment / (cycles * setup))
    holding = Q * np.minimum(*((first + (n - 1) * limit) / n for n in (few, many)))
    cost = cycles * (setup * left + A + few * F) + holding - investment * np.log(left)
    R = np.minimum(1 - left, MOST_REDUCTION)
    return cost, {"lot_size": Q, "deliveries": few, "setup_reduction": R}
