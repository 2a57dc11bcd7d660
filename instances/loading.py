"""From a bundled name, a file or a dict to a checked instance."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lotproof.models import Model, MultiItem, PeriodModel
from lotproof.models.core.errors import InputError, unknown
from lotproof.models.core.registry import all_models

from .data import anchored, from_data, plain, with_first_break, with_tables
from .items import Items
from .readers import tables
from .readers.documents import read_document
from .readers.notices import gathered
from .readers.text import Reading
from .readers.trigeiro import is_trigeiro_file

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
    """An instance from a bundled name, a dict, or the path of a TOML, JSON, .csv or .xlsx file.

    `changes` replaces parameters; None restores a default. The other arguments settle what a file,
    or a table that it points to, leaves open. Raises InputError with a line for each fault.

    >>> load("putri", {"demand": 600}).demand
    600.0
    """
    reading, changes = Reading(decimal, encoding, sheet), plain(changes or {})
    if isinstance(source, Model) and not changes:
        return source
    with gathered() as notes:
        if "items" in changes:
            changes = _with_items(changes, Path(), reading)
        instance = _instance(source, changes, reading)
    try:
        instance.check_changes(changes)
    except InputError as error:
        raise (error.at(source) if isinstance(source, (str, os.PathLike)) else error) from None
    return instance.with_input_warnings(notes)


def _instance(source: Source, changes: dict[str, Any], reading: Reading) -> Model:
    if isinstance(source, Model):
        if not isinstance(source, PeriodModel):
            return source.replace(**with_first_break(changes))
        data = with_tables(source.to_dict(), changes, reading)
        return from_data(data, changes, type(source)).with_input_warnings(source.input_warnings)
    if isinstance(source, Mapping):
        data = _resolved(plain(source), Path(), reading)
    elif is_table(path := locate(source)):
        return Items(path, reading, {}, changes).only()
    else:
        data = read_source(source, reading)
    try:
        return from_data(with_tables(data, changes, reading), changes)
    except InputError as error:
        raise (error if isinstance(source, Mapping) else error.at(source)) from None


class Content(dict[str, Any]):
    """The keys and values of an instance file, and the warnings that reading it gave."""

    warnings: tuple[str, ...] = ()


def read_source(source: str | os.PathLike[str], reading: Reading) -> Content:
    """The unchecked content of an instance file, with its name. Its tables are not yet read."""
    path = locate(source)
    try:
        if is_table(path):
            raise InputError("is a table; a TOML or JSON file is expected here")
        if path.suffix.lower() == ".py":
            raise InputError(
                "is a Python file, not an instance; give it to --plugin if it registers a model, "
                "or call lotproof.solve(model) in it for a Pyomo model"
            )
        with gathered() as notes:
            data = {"name": path.stem, **read_document(path, reading.encoding)}
            content = Content(_resolved(data, path.parent, reading))
    except InputError as error:
        raise error.at(source) from None
    content.warnings = tuple(notes)
    return content


def is_table(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() in tables.SUFFIXES and not is_trigeiro_file(Path(path))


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
    """The data with its items read in, or its tables' paths made to start from its folder."""
    model = all_models().get(data["model"]) if isinstance(data.get("model"), str) else None
    if model and issubclass(model, MultiItem) and "items" in data:
        return _with_items(data, folder, reading)
    return anchored(data, folder) if not model or issubclass(model, PeriodModel) else data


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
        if is_table(path):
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
