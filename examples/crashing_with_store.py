"""A variant as a subclass: `lotproof init crashing-with-store --plugin crashing_with_store.py`."""

from typing import Any

import lotproof
from lotproof.models import LeadTimeCrashing, Positive, parameter


@lotproof.register_model
class Stored(LeadTimeCrashing):
    model = "crashing-with-store"
    space: Positive = parameter("W", "units", 90)

    def limits(self, x: Any) -> dict[str, Any]:
        return super().limits(x) | {"store": (x.order_quantity + x.safety_stock, self.space)}
