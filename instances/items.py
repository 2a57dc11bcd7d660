"""The instances in a table, whichever way it is laid out."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from lotproof.models import DynamicLotSize, Model, PeriodModel
from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import all_models

from .data import from_data, model_of, overlaid, plain, table_keys, with_tables
from .item_rows import ItemRows
from .readers.cells import TEXT_COLUMNS, as_word
from .readers.grids import Grid, cell_at, read_grid
from .readers.headings import TIMES, parameter_of, periods_in, role_of
from .readers.hints import Hints
from .readers.notices import gathered, quoted, warn, withheld
from .readers.schedule_tables import DemandTable, holds_periods, too_many
from .readers.tables import Table
from .readers.text import Reading

_MOST_TOLD = 10


class Items:
    """`base` supplies what the table leaves out; `changes` overrides both."""

    def __init__(
        self, path: Path, reading: Reading, base: Mapping[str, Any], changes: Mapping[str, Any]
    ) -> None:
        self._path, self._told = path, set[str]()
        with gathered() as self._notes:
            warn(*getattr(base, "warnings", ()))
            self._source = _source(path, reading, base, plain(changes))

    def __len__(self) -> int:
        return len(self._source)

    def __iter__(self) -> Iterator[tuple[str, Model | InputError]]:
        """Each item's name, with its instance or its faults."""
        untold = 0
        for name, build in self._source:
            try:
                with withheld() as notes:
                    instance = build()
            except InputError as error:
                yield name, error.at(self._path)
                continue
            notes = [f"{self._path}: {note}" for note in notes]
            if new := [note for note in notes if note not in self._told]:
                if len(self._told) < _MOST_TOLD:
                    self._told.update(new)
                    warn(*new)
                else:
                    untold += 1
            yield name, instance.with_input_warnings([*self._notes, *notes])
        rest = f"{self._path}: {untold:,} more items have warnings; each is in the item's results"
        if untold and rest not in self._told:
            self._told.add(rest)
            warn(rest)

    def only(self) -> Model:
        """The table's one instance."""
        if isinstance(self._source, _Schedules) and len(self) > 1:
            raise too_many(self._source.table.names).at(self._path)
        if len(self) > 1:
            raise InputError(
                f"{self._path}: holds {len(self):,} instances; give it to `lotproof bench`"
            )
        [(_, instance)] = self
        if isinstance(instance, InputError):
            raise instance
        return instance


class _Schedules:
    """One schedule for each item of a demand table."""

    def __init__(
        self, table: DemandTable, stem: str, base: Mapping[str, Any], changes: Mapping[str, Any]
    ) -> None:
        self.table, self._stem, self._base, self._changes = table, stem, base, changes

    def __len__(self) -> int:
        return len(self.table.names)

    def __iter__(self) -> Iterator[tuple[str, Callable[[], Model]]]:
        return ((name or self._stem, partial(self._instance, name)) for name in self.table.names)

    def _instance(self, name: str) -> Model:
        head = f"item {name}: " if len(self) > 1 else ""
        try:
            with withheld() as notes:
                found = {"name": name or self._stem, **self.table.parameters(name)}
            warn(*(head + note for note in notes))
            return from_data(overlaid(self._base, found), self._changes)
        except InputError as error:
            lines = (_with_cure(line) for line in str(error).splitlines())
            raise InputError("\n".join(head + line for line in lines)) from None


def _with_cure(fault: str) -> str:
    name = fault.partition(" ")[0]
    return fault.replace(" is missing; add it", f" is missing; add a column, or --set {name}=VALUE")


def _source(
    path: Path, reading: Reading, base: Mapping[str, Any], changes: Mapping[str, Any]
) -> ItemRows | _Schedules:
    models = all_models()
    fields = {name: None for model in models.values() for name in model.parameter_fields()}
    with gathered(path):
        grid = read_grid(path, [*fields, *TEXT_COLUMNS], reading)
        model = _schedule_model(grid, base, changes)
        given = [*base, *changes, *(["demand", "orders"] if "periods" in base else [])]
        keys = table_keys(model, base, changes) if model else {}
        hints = Hints.of(keys)
    if not model or not (hints.columns or holds_periods(grid, model, fields, given)):
        base = with_tables(base, changes, reading)
        with gathered(path):
            return ItemRows(
                Table(grid, fields, TEXT_COLUMNS, reading.decimal), path, reading, base, changes
            )
    # This table takes the place of the base's periods.
    base = {key: value for key, value in base.items() if key not in ("periods", "period_labels")}
    is_default = "model" not in (*base, *changes) and not _column(grid, "model")
    base = with_tables(base | {"model": model.model}, changes, reading)
    with gathered(path) as notes:
        decimal = replace(reading, decimal=keys.get("decimal") or reading.decimal).decimal
        table = DemandTable(grid, model, hints, decimal, given, changes)
        if is_default and (fault := _of_another_model(table.ignored, changes)):
            notes.clear()  # They say that the column is ignored.
            raise InputError(fault)
    return _Schedules(table, path.stem, base, changes)


def _column(grid: Grid, name: str) -> list[int]:
    return [
        i for i, heading in enumerate(grid.headings[:100]) if parameter_of(heading, [name]) == name
    ]


def _schedule_model(
    grid: Grid, base: Mapping[str, Any], changes: Mapping[str, Any]
) -> type[PeriodModel] | None:
    """The model that the table would give schedules of; None if it cannot be a demand table."""
    data = {"model": DynamicLotSize.model, **base}
    for column in _column(grid, "model"):
        if not (periods_in(grid.headings) or any(role_of(h) in TIMES for h in grid.headings)):
            return None
        cells = {cell_at(row, column) for _, row in grid.rows()} - {None}
        named = {as_word(str(cell)) for cell in cells} & all_models().keys()
        if len(named) > 1:
            return None
        data["model"] = named.pop() if named else data["model"]
    model = model_of(data | {key: changes[key] for key in changes.keys() & {"model"}})
    return model if issubclass(model, PeriodModel) else None


def _of_another_model(ignored: list[str], changes: Collection[str]) -> str | None:
    """A table with a capacity, say, is not solved without it merely because no model is named."""
    for model in all_models().values():
        if not (issubclass(model, PeriodModel) and "demand" in model.model_fields):
            continue
        owner = f"is a parameter of {model.model}; give --set model={model.model}"
        for heading in (each for each in ignored if parameter_of(each, model.per_period)):
            default = f"--set model={DynamicLotSize.model}"
            return f"the column {quoted(heading)} {owner}, or {default} to ignore it"
        for key in changes:
            if key in model.model_fields and key not in DynamicLotSize.model_fields:
                return f"{key} {owner}"
    return None
