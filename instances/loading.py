"""From a bundled name, a file or a dict to a checked instance."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from lotproof.models import Model, ScheduleModel
from lotproof.models.core.errors import InputError, unknown
from lotproof.models.core.registry import all_models, find_model

from .readers import tables
from .readers.documents import read_document
from .readers.schedule_tables import read_history, read_periods
from .readers.text import Reading

EXAMPLES = Path(__file__).parent / "examples"
Source = str | os.PathLike[str] | Mapping[str, Any] | Model


def bundled_names() -> list[str]:
    return sorted((path.stem for path in EXAMPLES.glob("*.toml")), key=_natural)


def _natural(name: str) -> list[str]:
    return [part.zfill(9) if part.isdigit() else part for part in name.split("-")]


def load(
    source: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Model:
    """A checked instance from a bundled name, the path of a TOML or JSON file, or a dict.

    `changes` replaces parameters; None restores a default. The other arguments settle what a file,
    or a table that it points to, leaves open. Raises InputError with a line for each fault.

    >>> load("putri", {"demand": 600}).demand
    600.0
    """
    if isinstance(source, Model):
        return source.replace(**changes) if changes else source
    reading = Reading(decimal, encoding, sheet)
    if isinstance(source, Mapping):
        return from_data(with_tables(_plain(source), Path(), reading), changes)
    data = read_source(source, reading)
    try:
        return from_data(data, changes)
    except InputError as error:
        raise error.at(source) from None


def read_source(source: str | os.PathLike[str], reading: Reading) -> dict[str, Any]:
    """The unchecked content of an instance file, with its name, and its tables read in."""
    path = locate(source)
    try:
        if path.suffix.lower() in tables.SUFFIXES:
            raise InputError("a table holds many instances; give it to `lotproof bench`")
        data = {"name": path.stem, **read_document(path, reading.encoding)}
        return with_tables(data, path.parent, reading)
    except InputError as error:
        raise error.at(source) from None


def locate(source: str | os.PathLike[str]) -> Path:
    """The file that a path or a bundled name stands for. A user's own file comes first."""
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"an instance is a name, a path or a dict, not {type(source).__name__}")
    path, name = Path(source), str(source)
    if os.path.isfile(path):
        return path
    if name in bundled_names():
        return EXAMPLES / f"{name}.toml"
    if os.path.isdir(path):
        raise InputError(f"{name}: is a folder; give it to `lotproof bench`, or name a file in it")
    if path.suffix or len(path.parts) > 1:
        return path
    if name in all_models():
        raise InputError(f"{name} is a model; `lotproof init {name}` prints an instance of it")
    raise InputError(f"no such file, and {unknown('bundled instance', name, bundled_names())}")


def from_data(data: Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Model:
    merged = {**data, **_plain(changes or {})}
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
    if not issubclass(model, ScheduleModel):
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


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's own."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, (list, tuple, range)):
        return [item if type(item) in (int, float) else _plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
