"""A table of items: one row per instance, one column per parameter."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from lotproof.models import Model
from lotproof.models.core.base import with_changes
from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import all_models

from .data import from_data, model_of, with_tables
from .readers.documents import parse_value
from .readers.tables import Table, read_table
from .readers.text import Reading
from .readers.workbooks import UNCALCULATED

_TEXT = ("name", "model", "periods", "history")
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


class Items:
    """The rows of a table. `base` supplies what a row leaves out; `changes` overrides both."""

    def __init__(
        self, path: Path, reading: Reading, base: Mapping[str, Any], changes: Mapping[str, Any]
    ) -> None:
        self._path, self._reading, self._base, self._changes = path, reading, base, changes
        fields = {
            name: None for model in all_models().values() for name in model.parameter_fields()
        }
        try:
            self._table = read_table(path, fields, _TEXT, reading)
            if "model" not in (*self._table.columns, *base, *changes):
                raise InputError("there is no model column; add one, or give --base INSTANCE")
        except InputError as error:
            raise error.at(path) from None

    def __len__(self) -> int:
        return len(self._table.rows)

    def __iter__(self) -> Iterator[tuple[str, Model | InputError]]:
        """Each row's name, with its instance or its faults."""
        for number, cells in self._table.rows:
            name = str(cells.get("name", f"{self._path.stem}-{number}"))
            try:
                yield name, self._instance(number, cells | {"name": name})
            except InputError as error:
                yield name, error.at(self._path)

    def _instance(self, number: int, cells: dict[str, Any]) -> Model:
        if stray := self._table.stray(number, cells):
            raise InputError(stray[0])
        if isinstance(cells.get("model"), str):
            cells["model"] = _word(cells["model"])
        try:
            model = model_of({**self._base, **cells, **self._changes})
        except InputError as error:
            raise error.at(f"row {number}, column model") from None
        row, faults = {"model": model.model}, []
        for column, cell in cells.items():
            try:
                if column.partition(".")[0] not in (*model.model_fields, *_TEXT):
                    raise InputError(f"{model.model} has no such parameter; leave the cell empty")
                row[column] = cell_value(self._table, model, column, cell)
            except InputError as error:
                faults.append(f"row {number}, column {column}: {error}")
        same_model = self._base.get("model") == model.model
        base = {k: v for k, v in self._base.items() if same_model or k in model.model_fields}
        try:
            row = with_tables(row, self._path.parent, self._reading)
            instance = from_data(with_changes(base, row), self._changes)
        except InputError as error:
            for line in str(error).splitlines():
                column = re.split(r"[ \[]", line)[0]
                if column not in cells.keys() - row.keys():
                    place = f", column {column}" if column in model.model_fields else ""
                    faults.append(f"row {number}{place}: {line}")
        if faults:
            raise InputError("\n".join(faults))
        return instance


def cell_value(table: Table, model: type[Model], column: str, cell: Any) -> Any:
    """A cell as the value of a parameter; or as a number or list, if the column is none."""
    if cell == UNCALCULATED:
        raise InputError(UNCALCULATED)
    kind = "text" if column in _TEXT else _kind(model, column)
    if kind == "text":
        return str(cell)
    if kind == "choice":
        return _word(str(cell)) if _word(str(cell)) in _choices(model, column) else cell
    if kind == "truth":
        return _TRUTH.get(str(cell).lower(), cell)
    if isinstance(cell, str) and cell.startswith("["):
        if table.convention == "comma" and re.search(r"\d[.,]\d", cell):
            raise InputError("a list is ambiguous beside decimal commas; point to a periods table")
        return parse_value(cell)
    return table.number(cell)


def _choices(model: type[Model], column: str) -> tuple[Any, ...]:
    return get_args(model.model_fields[column].annotation)


@cache
def _kind(model: type[Model], column: str) -> str:
    if column not in model.model_fields:
        return "text" if column.startswith(("constraints.", "added_costs.")) else "number"
    annotation = model.model_fields[column].annotation
    if get_origin(annotation) is Literal:
        return "choice"
    return "truth" if annotation is bool else "text" if annotation is str else "number"


def _word(text: str) -> str:
    return re.sub(r"[\s_]+", "-", text.lower())
