"""From a bundled name, a file or a dict to a checked instance."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lotproof.models import Model, MultiItem
from lotproof.models.core.errors import InputError, unknown
from lotproof.models.core.registry import all_models

from .data import from_data, plain, with_tables
from .items import Items
from .readers import tables
from .readers.documents import read_document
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
    reading = Reading(decimal, encoding, sheet)
    if changes and "items" in changes:
        changes = _with_items(dict(changes), Path(), reading)
    if isinstance(source, Model):
        return source.replace(**plain(changes)) if changes else source
    if isinstance(source, Mapping):
        return from_data(_resolved(plain(source), Path(), reading), changes)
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
        return _resolved(data, path.parent, reading)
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


def _resolved(data: dict[str, Any], folder: Path, reading: Reading) -> dict[str, Any]:
    """The data with the content of the files that it points to."""
    model = (
        all_models().get(data["model"])
        if "items" in data and isinstance(data.get("model"), str)
        else None
    )
    if model is not None and issubclass(model, MultiItem):
        return _with_items(data, folder, reading)
    return with_tables(data, folder, reading)


def _with_items(data: dict[str, Any], folder: Path, reading: Reading) -> dict[str, Any]:
    """Replace each name or path among the `items` by the instance, or the table's instances."""
    given = [data["items"]] if isinstance(data["items"], (str, os.PathLike)) else data["items"]
    if not isinstance(given, (list, tuple)):
        return data
    items: list[Any] = []
    for item in given:
        if not isinstance(item, (str, os.PathLike)):
            items.append(item)
            continue
        path = folder / os.fspath(item).replace("\\", "/")
        if path.suffix.lower() in tables.SUFFIXES:
            rows = [row for _, row in Items(path, reading, {}, {})]
            if faults := [str(row) for row in rows if isinstance(row, InputError)]:
                raise InputError("\n".join(faults))
            items += rows
            continue
        try:
            path = locate(path if path.suffix or path.exists() else item)
            items.append({"name": path.stem, **read_document(path, reading.encoding)})
        except InputError as error:
            raise error.at(f"items: {item}") from None
    return data | {"items": items}
