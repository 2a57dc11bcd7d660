"""The keys of an instance that say how to read its table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lotproof.models.core.errors import InputError
from lotproof.models.core.messages import shown

from .cells.dates import ORDERS, label_of
from .notices import setting

POINTERS = ("periods", "history")
_CHOICES = {
    "gaps": ("zero", "skip"),
    "dates": ORDERS,
    "period": ("day", "week", "month"),
    "returns": ("zero", "carry"),
}
KEYS = (*POINTERS, *_CHOICES, "decimal", "item", "columns", "where", "rows")


@dataclass(frozen=True)
class Hints:
    gaps: str | None = None
    dates: str | None = None
    period: str | None = None
    returns: str | None = None
    item: str | None = None
    columns: Mapping[str, list[str]] = field(default_factory=dict)
    """The headings that the user names for "item", "period" or a parameter."""
    where: Mapping[str, list[str]] = field(default_factory=dict)
    """For some headings: the labels of the rows that are to be read."""
    rows: range | None = None
    """The numbers of the rows that hold the table, if the others are not to be read."""

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "Hints":
        for key, choices in _CHOICES.items():
            if data.get(key) not in (None, *choices):
                allowed = " or ".join(map(shown, choices))
                raise InputError(f"{key} ({shown(data[key])}) must be {allowed}")
        span = re.fullmatch(r"(\d{1,9})-(\d{1,9})?", label_of(data.get("rows")))
        if data.get("rows") is not None and not span:
            raise InputError(f"rows ({shown(data['rows'])}) must be like {setting('rows', '5-9')}")
        return cls(
            **{key: data.get(key) for key in _CHOICES},
            item=label_of(data.get("item")) or None,
            columns=_lists(data, "columns"),
            where=_lists(data, "where"),
            rows=range(int(span[1]), int(span[2] or 10**9) + 1) if span else None,
        )


def _lists(data: Mapping[str, Any], key: str) -> dict[str, list[str]]:
    if not isinstance(table := data.get(key) or {}, Mapping):
        raise InputError(f"{key} must be a table, as in {key}.NAME")
    return {k: list(map(label_of, v if isinstance(v, list) else [v])) for k, v in table.items()}
