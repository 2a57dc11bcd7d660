"""continuous-review as a function of its lot size."""

from collections.abc import Iterator

import numpy as np

from lotproof.models import ContinuousReview

from ..form import Array, Branch, Least, least_risk, register_form, tangent
from .review import refusal, review_numbers


def _branches(p: ContinuousReview) -> Iterator[Branch]:
    yield Branch(review_numbers(p), p.demand * p.order_cost, p.holding_cost / 2)


@register_form(ContinuousReview, _branches, refusal)
def _least(numbers: Array, Q: Array, touch: Array, few: Array, many: Array) -> Least:
    R, sigma, L, C, H, pi, unsold, free, least_k = numbers
    cycles, u = R / touch * tangent(Q, touch), sigma * np.sqrt(L)
    risk, k = least_risk(H * u, (pi * cycles + unsold) * u, free, least_k)
    return C * cycles + H * Q / 2 + risk, {"order_quantity": Q, "safety_factor": k}
