"""A table with one row per instance and one column per parameter."""

import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from lotproof.models import Model
from lotproof.models.core.errors import InputError
from lotproof.models.core.synonyms import meaning

from .data import anchored, from_data, model_of, overlaid, table_keys, with_tables
from .readers.cells.dates import label_of
from .readers.cells.numerals import is_percentage, number_or_none
from .readers.cells.workbooks import column_letter
from .readers.hints import POINTERS, Hints
from .readers.notices import counted, listed, quoted, setting, warn, withheld
from .readers.roles.grids import Grid
from .readers.roles.totals import TOTAL, beside_total, says_sum, totals_among, warn_left_out
from .readers.tables import Table
from .readers.text import Reading
from .readers.units import mixed_units, percentage_doubt
from .readers.values import TEXT_COLUMNS, as_word, cell_value

_LAST_ROWS = 5


class ItemRows:
    def __init__(
        self,
        grid: Grid,
        fields: Collection[str],
        hints: Hints,
        path: Path,
        reading: Reading,
        base: Mapping[str, Any],
        changes: Mapping[str, Any],
    ) -> None:
        """`fields` are the parameters that a column may give."""
        self._table = table = Table(grid, fields, TEXT_COLUMNS, reading.decimal, hints.columns)
        if "model" not in (*table.headings, *base, *changes):
            raise InputError(
                "there are no periods, so each row is an item, but there is no model column; add "
                f"one, or give --base INSTANCE, or a model as in {setting('model', 'economic-lot')}"
            )
        self._grid, self._path, self._reading, self._item = grid, path, reading, hints.item
        self._base, self._changes = base, changes
        self._plans: dict[Any, _Plan] = {}
        self._totals = _totals(table)
        warn_left_out(list(self._totals.values()))
        self._names = [name for name, _ in self]
        if not self._names:
            raise InputError(f"the table has no item {quoted(hints.item)}")

    def __len__(self) -> int:
        return len(self._names)

    def __iter__(self) -> Iterator[tuple[str, Callable[[], Model]]]:
        """Each row's name, and a function that makes its instance."""
        stem = self._path.stem
        for number, cells in self._table.rows():
            name = label_of(cells.setdefault("name", f"{stem}-{number}"))
            if number not in self._totals and self._item in (None, name):
                yield name, partial(self._instance, number, cells)

    def too_many(self) -> InputError:
        return InputError(
            f"holds {len(self):,} instances; give it to `lotproof bench`, "
            f"or pick one with {setting('item', self._names[0])}"
        )

    def statement(self) -> str:
        items = f"{counted(len(self), 'item')} ({listed(self._names, 3)}), one in each row"
        demand = self._table.headings.get("demand")
        return items + (f"; demand is the column {quoted(demand)}" if demand else "")

    def facts(self) -> dict[str, Any]:
        columns = enumerate(zip(self._grid.headings, self._table.roles, strict=True))
        return {
            "kind": "items",
            "header_row": self._grid.top,
            "decimal": self._table.convention,
            "columns": [
                {"column": column_letter(i), "heading": label_of(heading), "role": role}
                for i, (heading, role) in columns
            ],
            "left_out": [{"row": number, "role": TOTAL} for number in self._totals],
            "demand": self._table.headings.get("demand"),
            "items": [{"name": name} for name in self._names],
        }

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
                    faults.append(f"row {number}{place}: {with_cure(line)}")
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


def with_cure(fault: str) -> str:
    """A missing parameter, with the cures that suit a table."""
    name = fault.partition(" ")[0]
    return fault.replace(" is missing; add it", f" is missing; add a column, or --set {name}=VALUE")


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


def _totals(table: Table) -> dict[int, str]:
    """The rows that are totals or averages.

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
        columns = [column for column in table.headings if column not in TEXT_COLUMNS]
        numbers, lines = [], []
        for number, cells in table.rows():
            if number not in totals:
                numbers.append(number)
                lines.append([number_or_none(cells.get(c), table.convention) for c in columns])
        places = [i for i, number in enumerate(numbers) if number in suspects]
        for i, kind in totals_among(lines, places).items():
            name = suspects[numbers[i]].get(label or "")
            if name or (kind == TOTAL and any(lines[i])):
                totals[numbers[i]] = f"row {numbers[i]}" + f" ({quoted(name)})" * bool(name)
    return dict(sorted(totals.items())) if len(totals) < count else {}
