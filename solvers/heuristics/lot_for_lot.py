"""Lot-for-lot, the baseline with no batching."""

from lotproof.models import CapacitatedLotSize, MultiItemCapacitated, ScheduleModel, SetupReduction
from lotproof.models.core.base import Policy

from .grid_search import with_best_lot
from .look_ahead import plan_forward
from .registry import register_heuristic


@register_heuristic("consignment", "lot-for-lot", position=9)
@register_heuristic("dynamic-lot-size", "lot-for-lot", position=9)
def lot_for_lot(p: ScheduleModel) -> Policy:
    """One run for each period."""
    return {"runs": [(t, t) for t in range(1, p.horizon + 1)]}


@register_heuristic("capacitated-lot-size", "lot-for-lot", position=9)
def as_late_as_possible(p: CapacitatedLotSize) -> Policy:
    """Each period's net need, as late as the capacity allows."""
    return plan_forward(p, lambda t, stock: max(0.0, float(p.netted.need[t]) - stock))


@register_heuristic("multi-item-capacitated", "lot-for-lot", position=9)
def each_demand_in_its_period(p: MultiItemCapacitated) -> Policy:
    """Each item's demand, made in its own period. It fails if that does not fit."""
    return {"items": p.machine.demand}


@register_heuristic("setup-reduction", "lot-for-lot", position=9)
def one_delivery(p: SetupReduction) -> Policy:
    """R = 0 and one delivery (Banerjee)."""
    return with_best_lot(p, 1, 0.0)
