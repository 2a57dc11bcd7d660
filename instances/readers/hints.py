"""The keys of a schedule instance that say how to read its table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from lotproof.models.core.errors import InputError
from lotproof.models.core.messages import shown

from .dates import ORDERS, label_of

POINTERS = ("periods", "history")
KEYS = (*POINTERS, "decimal", "gaps", "dates", "item", "columns")


@dataclass(frozen=True)
class Hints:
    gaps: str | None = None
    dates: str | None = None
    item: str | None = None
    columns: Mapping[str, list[str]] = field(default_factory=dict)
    """The headings that the user names for "item", "period" or a parameter."""

    @classmethod
    def of(cls, data: Mapping[str, Any]) -> "Hints":
        for key, choices in ("gaps", ("zero", "skip")), ("dates", ORDERS):
            if data.get(key) not in (None, *choices):
                allowed = " or ".join(map(shown, choices))
                raise InputError(f"{key} ({shown(data[key])}) must be {allowed}")
        if not isinstance(columns := data.get("columns") or {}, Mapping):
            raise InputError('columns must be a table, as in columns.demand = "Sales"')
        headings = {
            key: list(map(label_of, value if isinstance(value, list) else [value]))
            for key, value in columns.items()
        }
        return cls(
            data.get("gaps"), data.get("dates"), label_of(data.get("item")) or None, headings
        )
