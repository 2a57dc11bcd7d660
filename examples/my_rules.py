"""A heuristic of your own: `lotproof compare regina-cup-supplier --method my_rules.py:my_rule`."""

import math

import lotproof
from lotproof.models import ContinuousReview


def my_rule(instance: ContinuousReview) -> dict[str, float]:
    """The EOQ, raised by a third of the standard deviation of demand in the lead time."""
    eoq = math.sqrt(2 * instance.demand * instance.order_cost / instance.holding_cost)
    lot = eoq + instance.demand_sd * math.sqrt(instance.lead_time) / 3
    lotproof.record(eoq=eoq, lot=lot)  # shown by `solve --trace`
    k = instance.best_safety_factor(lot / instance.demand)
    return {"order_quantity": lot, "safety_factor": k}
