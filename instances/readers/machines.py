"""A demand table whose items share one machine, and so make one instance."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from lotproof.models.core.errors import InputError
from lotproof.models.schedules.multi_item_capacitated.model import ITEM_PARAMETERS

from .notices import listed, quoted, setting
from .roles.words import parameter_of


def capacity_among(names: Sequence[str]) -> str | None:
    """The row or column, among those of the items, that gives each period's capacity."""
    found = [name for name in names if parameter_of(name, ["capacity"])]
    if len(found) > 1:
        raise InputError(f"{listed(map(quoted, found))} each give the capacity; keep one")
    return found[0] if found and len(names) > 1 else None


def on_one_machine(
    schedules: Mapping[str, Mapping[str, Any]], capacity: str | None
) -> dict[str, Any]:
    """The instance's parameters, from each item's. The one named `capacity` is no item."""
    (first, of_first), *_ = schedules.items()
    for name, own in schedules.items():
        if own.get("period_labels") != of_first.get("period_labels"):
            raise InputError(_other_periods({first: of_first, name: own}))
    items, shared = [], dict[str, Any]()
    for name, own in schedules.items():
        if name == capacity:
            own = {"capacity": own.get("demand")}
        else:
            items.append({"name": name or None} | {k: own[k] for k in ITEM_PARAMETERS if k in own})
        for key in (key for key in own if key not in ITEM_PARAMETERS):
            if shared.setdefault(key, own[key]) != own[key]:
                raise InputError(
                    f"the items differ in their {key}, first at {name}; they share it, so make "
                    f"them agree, or give {setting(key, 'VALUE')}"
                )
    return shared | {"items": items}


def _other_periods(pair: Mapping[str, Mapping[str, Any]]) -> str:
    labels = {name: Counter(own.get("period_labels", ())) for name, own in pair.items()}
    a, b = labels.values()
    for name, own, other in zip(labels, (a, b), (b, a), strict=True):
        for label in (label for label in own if own[label] > other[label] > 0):
            return f"item {name} has {label} {own[label]} times; add up its rows, or give the years"
    return (
        f"the items {listed(pair)} differ in their periods; give each item the same periods, "
        f"or give {setting('gaps', 'zero')}"
    )
