"""Nurcholis's search over deliveries and setup reductions, and its baseline with no reduction."""

import numpy as np

from lotproof.models.core.base import Policy
from lotproof.models.lots.setup_reduction import SetupReduction

from .registry import register_heuristic
from .steps import is_tracing, record

REDUCTIONS = np.arange(10) / 10


@register_heuristic("setup-reduction", "grid-search", position=1)
def grid_search(p: SetupReduction) -> Policy:
    """Every n and R = 0, 0.1 … 0.9, with Q by eq. 25; the cheapest."""
    costs = _table(p, p.max_deliveries, REDUCTIONS)
    return _cheapest(p, costs, costs.argmin(axis=1))


@register_heuristic("setup-reduction", "grid-search-delta", position=2)
def grid_search_delta(p: SetupReduction) -> Policy:
    """Step 4 as printed: where cost only rises with R, take the R with the smallest rise."""
    costs = _table(p, p.max_deliveries, REDUCTIONS)
    rises = np.diff(costs, axis=1)
    chosen = np.where((rises > 0).all(axis=1), rises.argmin(axis=1) + 1, costs.argmin(axis=1))
    return _cheapest(p, costs, chosen)


@register_heuristic("setup-reduction", "no-reduction", position=3)
def no_reduction(p: SetupReduction) -> Policy:
    """R = 0, with the best number of deliveries."""
    costs = _table(p, p.max_deliveries, REDUCTIONS[:1])
    return _cheapest(p, costs, costs.argmin(axis=1))


def with_best_lot(p: SetupReduction, n: int, R: float) -> Policy:
    return {"lot_size": p.best_lot(n, R), "deliveries": n, "setup_reduction": R}


def _table(p: SetupReduction, most: int, reductions: np.ndarray) -> np.ndarray:
    """Steps 1–3: the cost for each n (a row) and R (a column)."""
    n = np.arange(1, most + 1)[:, None]
    Q = p.best_lot(n, reductions)
    parts = p.all_costs(
        p.values_at({"lot_size": Q, "deliveries": n, "setup_reduction": reductions})
    )
    costs = sum(parts.values(), np.zeros(()))
    if is_tracing():
        for (i, j), cost in np.ndenumerate(costs):
            rise = float(cost - costs[i, j - 1]) if j else None
            record(n=i + 1, R=float(reductions[j]), Q=float(Q[i, j]), TC=float(cost), rise=rise)
    return costs


def _cheapest(p: SetupReduction, costs: np.ndarray, chosen: np.ndarray) -> Policy:
    row = int(costs[np.arange(len(costs)), chosen].argmin())
    return with_best_lot(p, row + 1, float(REDUCTIONS[chosen[row]]))
