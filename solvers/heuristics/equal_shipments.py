"""Lu's policy of identical delivery quantities."""

from lotproof.models import UnequalShipments
from lotproof.models.core.base import Policy
from lotproof.models.lots.unequal_shipments.hill import Pattern

from .registry import register_heuristic
from .shipment_patterns import cheapest, counts


@register_heuristic("unequal-shipments", "equal-shipments", position=1)
def equal_shipments(p: UnequalShipments) -> Policy:
    """All shipments have one size (Lu)."""
    return cheapest(p, Pattern(1, counts(p) - 1, p.growth, step=1.0))
