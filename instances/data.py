"""From plain data, which may point to tables, to a checked instance."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotproof.models import LotModel, Model, PeriodModel
from lotproof.models.core.base import with_changes
from lotproof.models.core.errors import InputError
from lotproof.models.core.messages import shown
from lotproof.models.core.registry import all_models, find_model

from .readers.hints import KEYS, POINTERS, Hints
from .readers.histories import read_history
from .readers.notices import gathered
from .readers.schedules import read_schedule
from .readers.text import Reading


def from_data(
    data: Mapping[str, Any],
    changes: Mapping[str, Any] | None = None,
    model: type[Model] | None = None,
) -> Model:
    """`model` is the class to use, if it is not the registered one that the data names."""
    merged = overlaid(data, plain(changes)) if changes else dict(data)
    model = model or model_of(merged)
    fields = model.model_fields
    del merged["model"]
    if issubclass(model, PeriodModel):
        merged = {k: v for k, v in merged.items() if k in fields or not is_table_key(model, k)}
    merged = with_first_break({k: v for k, v in merged.items() if v is not None or k not in fields})
    try:
        return model.checked(merged)
    except InputError:
        _refuse_decisions(model, merged)
        raise


def _refuse_decisions(model: type[Model], data: Mapping[str, Any]) -> None:
    """A policy key among the parameters is no misspelling, and has a cure of its own."""
    try:
        keys = model.checked({k: data[k] for k in data.keys() & model.model_fields}).policy_keys()
    except InputError:
        return
    for key in keys if issubclass(model, LotModel) else ():
        if key in data and key not in model.model_fields:
            raise InputError(
                f'{key} is part of the policy, not a parameter; fix it with --constraint "{key} == '
                f'{shown(data[key])}", or price a policy with `lotproof evaluate`'
            ) from None


def model_of(data: Mapping[str, Any]) -> type[Model]:
    if data.get("model") is None:
        raise InputError(f"model is missing; add one of {', '.join(all_models())}")
    return find_model(data["model"])


def is_table_key(model: type[Model], key: str) -> bool:
    """Whether a key of an instance is about its tables, and so is not a parameter."""
    has_history = "history_orders" in model.model_fields
    return key in KEYS and key not in model.model_fields and (key != "history" or has_history)


def overlaid(data: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The data with some changes. The periods' labels go if the demand gets another length."""
    merged = with_changes(data, changes)
    if isinstance(labels := data.get("period_labels"), list) and "period_labels" not in changes:
        lists = (changes.get(key) for key in ("demand", "orders"))
        if any(isinstance(each, list) and len(each) != len(labels) for each in lists):
            del merged["period_labels"]
    return merged


def with_first_break(data: dict[str, Any]) -> dict[str, Any]:
    """Price lists begin at 1, and mean any quantity below the second break; models begin at 0."""
    match data.get("price_breaks"):
        case [{"min_quantity": 1 as quantity, **rest}, *others] if quantity is not True:
            data = data | {"price_breaks": [{"min_quantity": 0, **rest}, *others]}
    if isinstance(items := data.get("items"), list):
        data = data | {"items": [with_first_break(i) if isinstance(i, dict) else i for i in items]}
    return data


def anchored(data: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The data with the paths of its tables made to start from a folder."""
    return dict(data) | {
        key: os.path.join(*folder.parts, os.fspath(data[key]).replace("\\", "/"))
        for key in POINTERS
        if isinstance(data.get(key), (str, os.PathLike))
    }


def table_keys(
    model: type[Model], data: Mapping[str, Any], changes: Mapping[str, Any]
) -> dict[str, Any]:
    """What the data and the changes say about tables."""
    own, changed = (
        {k: v for k, v in each.items() if is_table_key(model, str(k).partition(".")[0])}
        for each in (data, changes)
    )
    return with_changes(with_changes({}, own), plain(changed))


def with_tables(
    data: Mapping[str, Any], changes: Mapping[str, Any], reading: Reading
) -> dict[str, Any]:
    """Replace the keys `periods` and `history` by the content of the tables that they name."""
    name = changes.get("model") or data.get("model")
    model = all_models().get(name) if isinstance(name, str) else None
    if model is None or not issubclass(model, PeriodModel):
        return dict(data)
    keys = table_keys(model, data, changes)
    hints = Hints.of(keys)
    reading = replace(reading, decimal=keys.get("decimal") or reading.decimal)
    data = dict(data)
    for key in (key for key in POINTERS if keys.get(key) is not None):
        if not isinstance(pointer := keys[key], (str, os.PathLike)):
            raise InputError(f'{key} must be the path of a table, like "{key}.csv"')
        file, _, sheet = os.fspath(pointer).partition(".xlsx#")
        path = Path(f"{file}.xlsx" if sheet else file)
        how = replace(reading, sheet=sheet or reading.sheet)
        data.pop(key, None)
        with gathered(path):
            if key == "history":
                found = read_history(path, how)
            else:
                found = read_schedule(path, model, hints, how, data, changes)
        if key not in changes:
            if "period_labels" in data:
                found.pop("period_labels", None)
            for twice in sorted(found.keys() & data.keys()):
                raise InputError(f"{twice} is given both here and in {path.name}; keep one")
        data = overlaid(data, found)
    return data


def plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's own."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, range)):
        return [item if type(item) in (int, float) else plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
