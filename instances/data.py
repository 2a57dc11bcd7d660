"""From plain data, which may point to tables, to a checked instance."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotproof.models import Model, PeriodModel
from lotproof.models.core.base import with_changes
from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import all_models, find_model

from .readers.schedule_tables import read_history, read_periods
from .readers.text import Reading


def from_data(data: Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Model:
    merged = with_changes(data, plain(changes)) if changes else dict(data)
    model = model_of(merged)
    del merged["model"]
    return model.checked(
        {k: v for k, v in merged.items() if v is not None or k not in model.model_fields}
    )


def model_of(data: Mapping[str, Any]) -> type[Model]:
    if data.get("model") is None:
        raise InputError(f"model is missing; add one of {', '.join(all_models())}")
    return find_model(data["model"])


def with_tables(data: dict[str, Any], folder: Path, reading: Reading) -> dict[str, Any]:
    """Replace the keys `periods` and `history` by the content of the tables that they name."""
    if not ({"periods", "history"} & data.keys()):
        return data
    model = model_of(data)
    if not issubclass(model, PeriodModel):
        return data
    data = dict(data)
    reading = replace(reading, decimal=data.pop("decimal", reading.decimal))
    for key in ("periods", "history") if "history_orders" in model.model_fields else ("periods",):
        if (pointer := data.pop(key, None)) is None:
            continue
        if not isinstance(pointer, (str, os.PathLike)):
            raise InputError(f'{key} must be the path of a table, like "{key}.csv"')
        name, _, sheet = os.fspath(pointer).replace("\\", "/").partition(".xlsx#")
        path = folder / (f"{name}.xlsx" if sheet else name)
        how = replace(reading, sheet=sheet or reading.sheet)
        try:
            found = read_periods(path, model, how) if key == "periods" else read_history(path, how)
        except InputError as error:
            raise error.at(path) from None
        for twice in sorted(found.keys() & data.keys()):
            raise InputError(f"{twice} is given both here and in {pointer}; keep one")
        data |= found
    return data


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's own."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, range)):
        return [item if type(item) in (int, float) else plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
