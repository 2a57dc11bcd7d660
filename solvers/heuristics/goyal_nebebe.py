"""Goyal and Nebebe's policy."""

from lotproof.models import UnequalShipments
from lotproof.models.core.base import Policy
from lotproof.models.lots.unequal_shipments.hill import Pattern

from .registry import register_heuristic
from .shipment_patterns import cheapest, counts


@register_heuristic("unequal-shipments", "goyal-nebebe", position=4)
def goyal_nebebe(p: UnequalShipments) -> Policy:
    """One small shipment, then equal ones that are P/D times its size."""
    return cheapest(p, Pattern(1, counts(p) - 1, p.growth, step=p.growth))
