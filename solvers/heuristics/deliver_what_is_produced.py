"""Goyal's policy: ship all that has been made whenever the buyer runs out."""

from lotproof.models import UnequalShipments
from lotproof.models.core.base import Policy
from lotproof.models.lots.unequal_shipments.hill import Pattern

from .registry import register_heuristic
from .shipment_patterns import cheapest, counts


@register_heuristic("unequal-shipments", "deliver-what-is-produced", position=2)
def deliver_what_is_produced(p: UnequalShipments) -> Policy:
    """Each shipment is P/D times the one before (Goyal)."""
    return cheapest(p, Pattern(counts(p), 0, p.growth, step=1.0))
