"""periodic-review as a function of its review period."""

import math
from collections.abc import Iterator

import numpy as np

from lotproof.models import PeriodicReview

from ..form import Array, Branch, Least, least_risk, register_form, root_over, tangent
from .review import refusal, review_numbers


def _branches(p: PeriodicReview) -> Iterator[Branch]:
    low, high = p.review_period or 0.0, p.review_period or math.inf
    yield Branch(review_numbers(p), p.order_cost, p.holding_cost * p.demand / 2, 1, low, high)


@register_form(PeriodicReview, _branches, refusal)
def _least(numbers: Array, t: Array, touch: Array, few: Array, many: Array) -> Least:
    R, sigma, L, C, H, pi, unsold, free, least_k = numbers
    u = sigma * np.sqrt(t + L)
    risk, k = least_risk(
        H * u, pi * sigma * root_over(L, 1.0, t, touch) + unsold * u, free, least_k
    )
    cost = C / touch * tangent(t, touch) + H * R * t / 2 + risk
    return cost, {"review_period": t, "safety_factor": k}
