"""lead-time-crashing as a function of its lot size."""

import math
from collections.abc import Iterator

import numpy as np

from lotproof.models import LeadTimeCrashing

from ..form import Array, Branch, Least, least_risk, register_form, tangent


def _branches(p: LeadTimeCrashing) -> Iterator[Branch]:
    """The cost is concave in L between break points, so only those are tried."""
    D, h, alpha = p.demand, p.buyer_holding_cost, p.capital_cost_rate
    vendor = p.vendor_holding_rate * p.production_cost
    setup = p.setup_cost, alpha * (p.setup_investment_scale or 0)
    quality = p.out_of_control_probability, alpha * (p.quality_investment_scale or 0)
    discount = p.unit_profit, p.max_backorder_ratio, float(p.optimize_discount)
    shared = D, D / p.production_rate, h, vendor, p.rework_cost, *setup, *quality, *discount
    least_setup = 0.0 if p.setup_investment_scale else p.setup_cost / p.max_shipments
    for L in p.crashing:
        ordering = max(0.0, p.order_cost_at(L.weeks)) + L.cost
        numbers = (
            *shared,
            L.weeks,
            p.demand_sd * math.sqrt(L.weeks),
            ordering,
            p.is_distribution_free,
        )
        slope = (h + p.vendor_holding_cost(1)) / 2
        yield Branch(numbers, D * (ordering + least_setup), slope, p.max_shipments)


@register_form(LeadTimeCrashing, _branches)
def _least(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, load, h, hv, s, B0, af, theta0, ab, profit, beta0, optimize, L, u, ordering, free = numbers
    cycles = D / touch * tangent(Q, touch)
    setups, defects = cycles / many, s * few * Q * D / 2
    B = np.where(af > 0, np.minimum(B0, af / setups), B0)
    theta = np.where(ab > 0, np.minimum(theta0, ab / defects), theta0)
    invested = af * np.log(B0 / B) + np.where(ab > 0, ab * np.log(theta0 / theta), 0)
    discount = np.where(optimize > 0, np.minimum(profit, profit / 2 + h / (2 * cycles)), profit)
    beta = beta0 * discount / profit
    G = beta * discount + (1 - beta) * profit
    risk, k = least_risk(h * u, (cycles * G + h * np.maximum(1 - beta, 0)) * u, free)
    holding = Q / 2 * (h + hv * ((few - 1) * (1 - load) + load))
    cost = setups * B + defects * theta + invested + cycles * ordering + holding + risk
    return cost, {
        "order_quantity": Q,
        "safety_factor": k,
        "backorder_discount": discount,
        "setup_cost": B,
        "out_of_control_probability": theta,
        "shipments": few,
        "lead_time": L,
    }
