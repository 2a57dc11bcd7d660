"""The rule of least unit cost (Wangsa and Iskandar, Algorithm 2)."""

from lotproof.models import ScheduleModel
from lotproof.models.core.base import Policy

from .registry import register_heuristic
from .run_lengths import lengthen, while_not_rising


@register_heuristic("consignment", "least-unit-cost", position=2)
@register_heuristic("dynamic-lot-size", "least-unit-cost", position=2)
def least_unit_cost(p: ScheduleModel) -> Policy:
    """Lengthen a run while its cost per unit does not rise."""
    return lengthen(p, lambda runs, cost: while_not_rising(cost / runs.quantity[0]))
