"""qr-discount as a function of its lot size."""

import math
from collections.abc import Iterator

import numpy as np

from lotproof.models import QrDiscount

from ..form import Array, Branch, Least, least_risk, register_form, root_over, tangent


def _branches(p: QrDiscount) -> Iterator[Branch]:
    times = p.setup_time * p.queue_factor, p.unit_time * p.queue_factor
    costs = p.order_cost, p.holding_cost, p.shortage_cost
    numbers = p.demand, p.demand_sd, *costs, *times, p.is_distribution_free
    ends = [*(tier.min_quantity for tier in p.price_breaks[1:]), math.inf]
    for tier, end in zip(p.price_breaks, ends, strict=True):
        fixed, slope = p.demand * p.order_cost, p.holding_cost / 2
        yield Branch(numbers, fixed, slope, 1, tier.min_quantity, end, p.demand * tier.price)


@register_form(QrDiscount, _branches)
def _least(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, sigma, s, h, b, setup, unit, free = numbers
    shortage = D * b * sigma * root_over(setup, unit, Q, touch)
    risk, k = least_risk(h * sigma * np.sqrt(setup + unit * Q), shortage, free)
    cost = s * D / touch * tangent(Q, touch) + h * Q / 2 + risk
    return cost, {"order_quantity": Q, "safety_factor": k}
