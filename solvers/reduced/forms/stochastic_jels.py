"""stochastic-jels as a function of its lot size."""

from collections.abc import Iterator

import numpy as np

from lotproof.models import StochasticJels

from ..form import Array, Branch, Least, least_risk, register_form, tangent


def _branches(p: StochasticJels) -> Iterator[Branch]:
    hb, hv = p.buyer_holding_cost, p.vendor_holding_cost
    costs = p.order_cost / p.shipments_per_order + p.delivery_cost, p.setup_cost, hb, hv
    risk = p.demand_sd, p.shortage_cost, p.is_distribution_free
    numbers = p.demand, p.demand / p.production_rate, *risk, *costs
    slope = (hb + hv * p.vendor_stock(1)) / 2
    yield Branch(numbers, p.demand * p.fixed_cost(p.max_shipments), slope, p.max_shipments)


@register_form(StochasticJels, _branches)
def _least(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, load, sigma, pi, free, each, K, hb, hv = numbers
    shortage = pi * sigma * np.sqrt(D / touch) * tangent(Q, touch, -0.5)
    risk, k = least_risk(hb * sigma * np.sqrt(Q / D), shortage, free)
    holding = Q / 2 * (hb + hv * ((few - 1) * (1 - load) + load))
    cost = D / touch * tangent(Q, touch) * (each + K / many) + holding + risk
    return cost, {"shipment_size": Q, "safety_factor": k, "shipments_per_batch": few}
