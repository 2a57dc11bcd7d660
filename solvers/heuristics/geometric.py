"""Hill's policy of 1997, which has Lu's and Goyal's as its two extremes."""

import numpy as np

from lotproof.models import UnequalShipments
from lotproof.models.core.base import Policy
from lotproof.models.lots.unequal_shipments.hill import Pattern

from .registry import register_heuristic
from .shipment_patterns import cheapest, counts

_GRID = np.linspace(0, 1, 33)
_ROUNDS = 7
_NEARLY_ONE = 1 + 1e-14


@register_heuristic("unequal-shipments", "geometric", position=3)
def geometric(p: UnequalShipments) -> Policy:
    """Each shipment is one factor times the one before: the best from 1 to P/D (Hill)."""
    n = counts(p)
    low, high = np.full(len(n), min(_NEARLY_ONE, p.growth)), np.full(len(n), p.growth)
    for _ in range(_ROUNDS):  # For each n, a grid of factors that closes in on its best point.
        factors = np.minimum(low[:, None] * (high / low)[:, None] ** _GRID, p.growth)
        best = p.best_lot(Pattern(n[:, None], 0, factors, 1.0))[1].argmin(axis=1)
        low, factor, high = (factors[n - 1, (best + i).clip(0, len(_GRID) - 1)] for i in (-1, 0, 1))
    return cheapest(p, Pattern(n, 0, factor, 1.0))
