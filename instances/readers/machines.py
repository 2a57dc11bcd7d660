"""A demand table whose items share one machine, and so make one instance."""

from collections.abc import Mapping
from typing import Any

from lotproof.models.core.errors import InputError
from lotproof.models.schedules.multi_item_capacitated.model import ITEM_PARAMETERS

from .notices import listed, setting

_CURES = {
    "capacity": f"the items share it, so make them agree, or give {setting('capacity', 'VALUE')}",
    "period_labels": "give each item the same periods, with 0 where it has no demand",
}


def on_one_machine(schedules: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The instance's parameters, from each item's."""
    names, items = list(schedules), []
    for name, parameters in schedules.items():
        own = {key: value for key, value in parameters.items() if key in ITEM_PARAMETERS}
        items.append({"name": name or None, **own})
    shared = {k: v for k, v in schedules[names[0]].items() if k not in ITEM_PARAMETERS}
    for name, parameters in schedules.items():
        for key in sorted({*parameters, *shared} - {*ITEM_PARAMETERS}, key=_periods_first):
            if parameters.get(key) != shared.get(key):
                what = "periods" if key == "period_labels" else key
                raise InputError(
                    f"the items {listed([names[0], name])} differ in their {what}; "
                    f"{_CURES.get(key, 'make them agree')}"
                )
    return shared | {"items": items}


def _periods_first(key: str) -> tuple[bool, str]:
    """Other periods make every value that is given by period differ too."""
    return key != "period_labels", key
