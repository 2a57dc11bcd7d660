"""A table with one row per instance and one column per parameter."""

import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from lotproof.models import Model
from lotproof.models.core.errors import InputError
from lotproof.models.core.synonyms import meaning

from .data import anchored, from_data, model_of, overlaid, table_keys, with_tables
from .readers.cells import TEXT_COLUMNS, as_word, cell_value
from .readers.dates import label_of
from .readers.hints import POINTERS
from .readers.notices import quoted, warn, withheld
from .readers.numerals import is_percentage, number_or_none
from .readers.tables import Table
from .readers.text import Reading
from .readers.totals import Tally, beside_total, says_sum, warn_left_out
from .readers.units import mixed_units, percentage_doubt

_LAST_ROWS = 5


class ItemRows:
    def __init__(
        self,
        table: Table,
        path: Path,
        reading: Reading,
        base: Mapping[str, Any],
        changes: Mapping[str, Any],
    ) -> None:
        if "model" not in (*table.headings, *base, *changes):
            raise InputError("there is no model column; add one, or give --base INSTANCE")
        self._table, self._path, self._reading = table, path, reading
        self._base, self._changes = base, changes
        self._plans: dict[Any, _Plan] = {}
        count, self._totals = _totals(table)
        self._count = count - len(self._totals)
        warn_left_out(list(self._totals.values()))

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[tuple[str, Callable[[], Model]]]:
        """Each row's name, and a function that makes its instance."""
        stem = self._path.stem
        for number, cells in self._table.rows():
            if number not in self._totals:
                name = label_of(cells.setdefault("name", f"{stem}-{number}"))
                yield name, partial(self._instance, number, cells)

    def _plan(self, number: int, cell: Any) -> "_Plan":
        if cell not in self._plans:
            named = {} if cell is None else {"model": as_word(str(cell))}
            try:
                model = model_of({**self._base, **named, **self._changes})
            except InputError as error:
                raise error.at(f"row {number}, column model") from None
            self._plans[cell] = _Plan(model, self._table.headings, self._base)
        return self._plans[cell]

    def _instance(self, number: int, cells: dict[str, Any]) -> Model:
        if stray := self._table.stray(number, cells):
            raise InputError(stray[0])
        plan = self._plan(number, cells.pop("model", None))
        model, headings = plan.model, self._table.headings
        row, faults, failed = {"model": model.model}, [], set()
        for column, cell in cells.items():
            name = plan.parameters[column]
            try:
                if name is None:
                    raise InputError(f"{model.model} has no such parameter; leave the cell empty")
                if name in row:
                    raise InputError(f"{name} is given in another column too; keep one")
                row[name] = self._value(model, name, cell, number, headings.get(column, ""))
            except InputError as error:
                faults.append(f"row {number}, column {column}: {error}")
                failed.add(name)
        warn(*plan.unit_warnings(tuple(cells)))
        try:
            if any(key in row for key in POINTERS):
                hints = table_keys(model, self._base, {})
                row = hints | anchored(row, self._path.parent)
                row = with_tables(row, self._changes, self._reading)
            instance = from_data(overlaid(plan.base, row), self._changes)
        except InputError as error:
            for line in str(error).splitlines():
                if (name := re.split(r"[ \[]", line)[0]) not in failed:
                    place = f", column {name}" if name in model.model_fields else ""
                    faults.append(f"row {number}{place}: {line}")
            faults = faults or [f"row {number}: {error}"]
        if faults:
            raise InputError("\n".join(faults))
        return instance

    def _value(self, model: type[Model], name: str, cell: Any, number: int, heading: str) -> Any:
        convention = self._table.convention
        if type(cell) is str and cell[0] == "[":
            with withheld() as notes:
                value = cell_value(model, name, cell, convention)
            warn(*(f"row {number}, column {heading}: {note}" for note in notes))
            return value
        value = cell_value(model, name, cell, convention)
        is_share = isinstance(value, float) and ("%" in heading or is_percentage(cell))
        if is_share and (doubt := percentage_doubt(name, heading, cell, value)):
            warn(f"row {number}, column {heading}: {doubt}")
        return value


class _Plan:
    """What a table's columns and its base mean for one model."""

    def __init__(
        self, model: type[Model], headings: dict[str, str], base: Mapping[str, Any]
    ) -> None:
        fields = model.model_fields
        self.model, self._headings = model, headings
        self.parameters = {
            column: column
            if column.partition(".")[0] in (*fields, *TEXT_COLUMNS)
            else meaning(column, fields)
            for column in (*headings, "name")
        }
        same_model = base.get("model") == model.model
        self.base = {key: value for key, value in base.items() if same_model or key in fields}
        self._units: dict[tuple[str, ...], list[str]] = {}

    def unit_warnings(self, columns: tuple[str, ...]) -> list[str]:
        if columns not in self._units:
            used = {self.parameters[c] or c: self._headings.get(c, "") for c in columns}
            self._units[columns] = mixed_units(self.model, used, None)
        return self._units[columns]


def _totals(table: Table) -> tuple[int, dict[int, str]]:
    """The number of rows, and those of them that are totals or averages.

    "Average" may name a case between "low" and "high", and a row may lack a name, so these count
    only at the foot of the table, and only if their numbers bear it out.
    """
    label = next((c for c in ("name", "model") if c in table.headings), None)
    count, unnamed, totals = 0, 0, {}
    last: deque[tuple[int, dict[str, Any]]] = deque(maxlen=_LAST_ROWS)
    for number, cells in table.rows():
        count, unnamed = count + 1, unnamed + (label not in cells)
        last.append((number, cells))
        if says_sum(cells.get(label or "")):
            totals[number] = f"row {number} ({quoted(cells[label or ''])})"
    suspects = {}
    for number, cells in reversed(last):
        name = cells.get(label or "")
        if not label or (beside_total(name) is None and (name or unnamed > 2)):
            break
        suspects[number] = cells
    if suspects.keys() - totals.keys():
        tallies = {column: Tally() for column in table.headings if column not in TEXT_COLUMNS}
        for number, cells in table.rows():
            for column in tallies if number not in suspects and number not in totals else ():
                tallies[column].add(number_or_none(cells.get(column), table.convention))
        for number, cells in suspects.items():
            values = [
                (t, number_or_none(cells.get(c), table.convention)) for c, t in tallies.items()
            ]
            tests = [(t.has_sum(v), t.has_mean(v)) for t, v in values if v is not None]
            is_named = label in cells
            if tests and all(map(any, tests)) and (is_named or any(s and not m for s, m in tests)):
                totals[number] = f"row {number}" + f" ({quoted(cells.get(label or ''))})" * is_named
    return count, dict(sorted(totals.items())) if len(totals) < count else {}
