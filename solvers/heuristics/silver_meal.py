"""Silver and Meal's rule (Wangsa and Iskandar, Algorithm 1)."""

from lotproof.models import ScheduleModel
from lotproof.models.core.base import Policy

from .registry import register_heuristic
from .run_lengths import lengthen, while_not_rising


@register_heuristic("consignment", "silver-meal", position=1)
@register_heuristic("dynamic-lot-size", "silver-meal", position=1)
def silver_meal(p: ScheduleModel) -> Policy:
    """Lengthen a run while its cost per period does not rise."""
    return lengthen(p, lambda runs, cost: while_not_rising(cost / runs.length))
