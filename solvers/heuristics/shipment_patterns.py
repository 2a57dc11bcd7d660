"""What the published shipment policies share: each takes its best count n and its best lot."""

import numpy as np

from lotproof.models import UnequalShipments
from lotproof.models.core.base import Policy
from lotproof.models.lots.unequal_shipments.hill import Pattern

from .steps import record


def counts(p: UnequalShipments) -> np.ndarray:
    return np.arange(1, p.max_shipments + 1)


def cheapest(p: UnequalShipments, patterns: Pattern) -> Policy:
    """`patterns` has arrays with one entry for each n, or numbers that serve every n."""
    lots, costs = p.best_lot(patterns)
    columns = np.broadcast_arrays(*patterns)
    best = int(costs.argmin())
    for i in range(min(best + 2, len(costs))):
        record(n=i + 1, Q=float(lots[i]), TC=float(costs[i]))
    return {"shipments": Pattern(*(each[best].item() for each in columns)).sizes(float(lots[best]))}
