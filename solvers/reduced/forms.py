"""Each model's cost as a function of the lot size alone, the other decisions in closed form.

With the other decisions fixed, each cost is a sum of terms that are convex in Q (1/Q, 1/√Q,
√(c + Q)/Q) and terms that are concave. A form replaces the convex ones by their tangents at
`touch`. What is left is concave in Q and nowhere above the cost, and so is its minimum over the
other decisions: over an interval of Q it is least at an end. With `touch` = Q it is the cost.

For a range of whole numbers from `few` to `many`, each term takes the end that makes it least.
The tangents are positive as long as Q < 2·touch, so the closed forms hold as they do for the cost.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lotproof import models
from lotproof.models.functions import normal_loss, safety_factor
from lotproof.models.review import Review
from lotproof.models.setup_reduction import MOST_REDUCTION

Array = np.ndarray
Least = tuple[Array, dict[str, Array]]


class Branch(NamedTuple):
    """One price tier or lead time of one instance, where cost ≥ offset + fixed/Q + slope·Q."""

    numbers: tuple[float, ...]
    fixed: float
    slope: float
    most: int = 1
    low: float = 0.0
    high: float = math.inf
    offset: float = 0.0


class Form(NamedTuple):
    branches: Callable[[Any], Iterator[Branch]]
    least: Callable[[Array, Array, Array, Array, Array], Least]
    """(numbers, Q, touch, few, many) → the least cost less the offset, and its decisions."""


def _tangent(Q: Array, touch: Array, elasticity: Array | float = -1.0) -> Array:
    """The tangent to a function at `touch`, as a multiple of its value there."""
    return 1 + elasticity * (Q - touch) / touch


def _risk(holding: Array, shortage: Array) -> tuple[Array, Array]:
    """The least of holding·k + shortage·ψ(k), and its k."""
    k = safety_factor(holding, shortage)
    return holding * k + shortage * normal_loss(k), k


def _root_over(c: Array, slope: Array | float, Q: Array, touch: Array) -> Array:
    """The tangent to √(c + slope·Q)/Q, which is convex because its logarithm is."""
    inner = c + slope * touch
    share = np.divide(slope * touch, 2 * inner, out=np.zeros_like(inner), where=inner > 0)
    return np.sqrt(inner) / touch * _tangent(Q, touch, share - 1)


def _review_numbers(p: Review) -> tuple[float, ...]:
    costs = p.order_cost, p.holding_cost, p.shortage_cost, p.unsold_holding
    return p.demand, p.demand_sd, p.lead_time, *costs


def _continuous_branches(p: models.ContinuousReview) -> Iterator[Branch]:
    yield Branch(_review_numbers(p), p.demand * p.order_cost, p.holding_cost / 2)


def _continuous(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    R, sigma, L, C, H, pi, unsold = numbers
    cycles, u = R / touch * _tangent(Q, touch), sigma * np.sqrt(L)
    risk, k = _risk(H * u, (pi * cycles + unsold) * u)
    return C * cycles + H * Q / 2 + risk, {"order_quantity": Q, "safety_factor": k}


def _periodic_branches(p: models.PeriodicReview) -> Iterator[Branch]:
    low, high = p.review_period or 0.0, p.review_period or math.inf
    yield Branch(_review_numbers(p), p.order_cost, p.holding_cost * p.demand / 2, 1, low, high)


def _periodic(numbers: Array, t: Array, touch: Array, few: Array, many: Array) -> Least:
    R, sigma, L, C, H, pi, unsold = numbers
    u = sigma * np.sqrt(t + L)
    risk, k = _risk(H * u, pi * sigma * _root_over(L, 1.0, t, touch) + unsold * u)
    cost = C / touch * _tangent(t, touch) + H * R * t / 2 + risk
    return cost, {"review_period": t, "safety_factor": k}


def _discount_branches(p: models.QrDiscount) -> Iterator[Branch]:
    times = p.setup_time * p.queue_factor, p.unit_time * p.queue_factor
    numbers = p.demand, p.demand_sd, p.order_cost, p.holding_cost, p.shortage_cost, *times
    ends = [*(tier.min_quantity for tier in p.price_breaks[1:]), math.inf]
    for tier, end in zip(p.price_breaks, ends, strict=True):
        fixed, slope = p.demand * p.order_cost, p.holding_cost / 2
        yield Branch(numbers, fixed, slope, 1, tier.min_quantity, end, p.demand * tier.price)


def _discount(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, sigma, s, h, b, setup, unit = numbers
    shortage = D * b * sigma * _root_over(setup, unit, Q, touch)
    risk, k = _risk(h * sigma * np.sqrt(setup + unit * Q), shortage)
    cost = s * D / touch * _tangent(Q, touch) + h * Q / 2 + risk
    return cost, {"order_quantity": Q, "safety_factor": k}


def _reduction_branches(p: models.SetupReduction) -> Iterator[Branch]:
    # H/n moves one way, from its value at n = 1 toward its limit for ever more deliveries.
    load, rate = p.demand / p.production_rate, p.holding_rate / 2
    first = rate * (p.purchase_price + p.production_cost * load)
    limit = rate * p.production_cost * (1 - load if p.shipping == "during-production" else 1 + load)
    setup = p.setup_cost_rate * p.setup_time
    investment = -p.amortization_rate * p.investment_step / math.log(1 - p.reduction_step)
    numbers = p.demand, setup, p.order_cost, p.delivery_cost, first, limit, investment
    fixed = p.demand * (p.order_cost + p.delivery_cost)
    yield Branch(numbers, fixed, min(first, limit), p.max_deliveries)


def _reduction(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, setup, A, F, first, limit, investment = numbers
    cycles = D / touch * _tangent(Q, touch)
    left = np.minimum(1, investment / (cycles * setup))
    holding = Q * np.minimum(*((first + (n - 1) * limit) / n for n in (few, many)))
    cost = cycles * (setup * left + A + few * F) + holding - investment * np.log(left)
    R = np.minimum(1 - left, MOST_REDUCTION)
    return cost, {"lot_size": Q, "deliveries": few, "setup_reduction": R}


def _jels_branches(p: models.StochasticJels) -> Iterator[Branch]:
    hb, hv = p.buyer_holding_cost, p.vendor_holding_cost
    costs = p.order_cost / p.shipments_per_order + p.delivery_cost, p.setup_cost, hb, hv
    numbers = p.demand, p.demand / p.production_rate, p.demand_sd, p.shortage_cost, *costs
    slope = (hb + hv * p.vendor_stock(1)) / 2
    yield Branch(numbers, p.demand * p.fixed_cost(p.max_shipments), slope, p.max_shipments)


def _jels(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, load, sigma, pi, each, K, hb, hv = numbers
    shortage = pi * sigma * np.sqrt(D / touch) * _tangent(Q, touch, -0.5)
    risk, k = _risk(hb * sigma * np.sqrt(Q / D), shortage)
    holding = Q / 2 * (hb + hv * ((few - 1) * (1 - load) + load))
    cost = D / touch * _tangent(Q, touch) * (each + K / many) + holding + risk
    return cost, {"shipment_size": Q, "safety_factor": k, "shipments_per_batch": few}


def _crashing_branches(p: models.LeadTimeCrashing) -> Iterator[Branch]:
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
        numbers = *shared, L.weeks, p.demand_sd * math.sqrt(L.weeks), ordering
        slope = (h + p.vendor_holding_cost(1)) / 2
        yield Branch(numbers, D * (ordering + least_setup), slope, p.max_shipments)


def _crashing(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    D, load, h, hv, s, B0, af, theta0, ab, profit, beta0, optimize, L, u, ordering = numbers
    cycles = D / touch * _tangent(Q, touch)
    setups, defects = cycles / many, s * few * Q * D / 2
    B = np.where(af > 0, np.minimum(B0, af / setups), B0)
    theta = np.where(ab > 0, np.minimum(theta0, ab / defects), theta0)
    invested = af * np.log(B0 / B) + np.where(ab > 0, ab * np.log(theta0 / theta), 0)
    discount = np.where(optimize > 0, np.minimum(profit, profit / 2 + h / (2 * cycles)), profit)
    beta = beta0 * discount / profit
    G = beta * discount + (1 - beta) * profit
    risk, k = _risk(h * u, (cycles * G + h * np.maximum(1 - beta, 0)) * u)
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


FORMS: dict[type, Form] = {
    models.ContinuousReview: Form(_continuous_branches, _continuous),
    models.PeriodicReview: Form(_periodic_branches, _periodic),
    models.QrDiscount: Form(_discount_branches, _discount),
    models.SetupReduction: Form(_reduction_branches, _reduction),
    models.StochasticJels: Form(_jels_branches, _jels),
    models.LeadTimeCrashing: Form(_crashing_branches, _crashing),
}
