"""The instances in a table, whichever way it is laid out."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from lotproof.models import (
    CapacitatedLotSize,
    DynamicLotSize,
    Model,
    MultiItemCapacitated,
    PeriodModel,
)
from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import all_models

from .data import from_data, model_of, overlaid, plain, table_keys, with_tables
from .item_rows import ItemRows, with_cure
from .readers.cells.rows import cell_at
from .readers.hints import Hints
from .readers.notices import gathered, quoted, state, warn, withheld
from .readers.roles.grids import Grid, read_grid
from .readers.roles.words import TIMES, parameter_of, periods_in, role_of
from .readers.schedules import DemandTable, holds_periods
from .readers.text import Reading
from .readers.values import TEXT_COLUMNS, as_word

_OF_ITEM_ROWS = ("columns", "item", "rows")
"""The keys that a table of items takes too."""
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
            self._about = (
                self._source.table if isinstance(self._source, _Schedules) else self._source
            )
            state(f"{path}: {self._about.statement()}")

    def facts(self) -> dict[str, Any]:
        """All of the reading, as `lotproof inspect` gives it."""
        about = {"file": str(self._path), "reading": self._about.statement()}
        return about | self._about.facts() | {"warnings": list(dict.fromkeys(self._notes))}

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
        if len(self) > 1:
            raise self._about.too_many().at(self._path)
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
        return len(self.table.instances)

    def __iter__(self) -> Iterator[tuple[str, Callable[[], Model]]]:
        names = self.table.instances
        return ((name or self._stem, partial(self._instance, name)) for name in names)

    def _instance(self, name: str) -> Model:
        head = f"item {name}: " if len(self) > 1 else ""
        parameters, notes, fault = self.table.instances[name]
        warn(*(head + note for note in notes))
        try:
            if fault:
                raise InputError(fault)
            found = {"name": name or self._stem, **parameters}
            return from_data(overlaid(self._base, found), self._changes)
        except InputError as error:
            lines = map(with_cure, str(error).splitlines())
            raise InputError("\n".join(head + line for line in lines)) from None


def _source(
    path: Path, reading: Reading, base: Mapping[str, Any], changes: Mapping[str, Any]
) -> ItemRows | _Schedules:
    fields = _fields_of(all_models().values())
    with gathered(path):
        rows = Hints.of({"rows": changes.get("rows", base.get("rows"))}).rows
        grid = read_grid(path, [*fields, *TEXT_COLUMNS], reading, rows)
        model = _schedule_model(grid, base, changes)
        given = [*base, *changes, *(["demand", "orders"] if "periods" in base else [])]
        keys = table_keys(model or DynamicLotSize, base, changes)
        hints = Hints.of(keys) if model else Hints()
    if not model or not holds_periods(grid, model, hints, fields, given):
        return _item_rows(grid, keys, path, reading, base, changes)
    # This table takes the place of the base's periods.
    base = {key: value for key, value in base.items() if key not in ("periods", "period_labels")}
    is_default = "model" not in (*base, *changes) and not _column(grid, "model")
    base = with_tables(base | {"model": model.model}, changes, reading)
    with gathered(path) as notes:
        decimal = replace(reading, decimal=keys.get("decimal") or reading.decimal).decimal
        table = DemandTable(grid, model, hints, decimal, given, changes)
        if is_default and (fault := _of_another_model(table, changes)):
            notes.clear()  # They say that the column is ignored.
            raise InputError(fault)
    return _Schedules(table, path.stem, base, changes)


def _item_rows(
    grid: Grid,
    keys: Mapping[str, Any],
    path: Path,
    reading: Reading,
    base: Mapping[str, Any],
    changes: Mapping[str, Any],
) -> ItemRows:
    """The keys about tables are about this one, unless its rows point to tables of their own."""
    models = _models_named(grid, {**base, **changes}.get("model"))
    fields = _fields_of(models or all_models().values())
    points = "periods" in (*base, *changes) or _column(grid, "periods")
    own = [] if points else [key for key in _OF_ITEM_ROWS if key in keys and key not in fields]
    base, changes = (
        {key: value for key, value in each.items() if key.partition(".")[0] not in own}
        for each in (base, changes)
    )
    base = with_tables(base, changes, reading)
    with gathered(path):
        hints = Hints.of({key: keys[key] for key in own})
        return ItemRows(grid, fields, hints, path, reading, base, changes)


def _fields_of(models: Iterable[type[Model]]) -> dict[str, None]:
    return {name: None for model in models for name in model.parameter_fields()}


def _column(grid: Grid, name: str) -> list[int]:
    return [
        i for i, heading in enumerate(grid.headings[:100]) if parameter_of(heading, [name]) == name
    ]


def _models_named(grid: Grid, default: Any = None) -> list[type[Model]]:
    """Those in the table's column of models, and the default."""
    cells = {cell_at(row, i) for i in _column(grid, "model") for _, row in grid.rows()}
    names = {as_word(str(cell)) for cell in cells} | {str(default)}
    return [model for name, model in all_models().items() if name in names]


def _schedule_model(
    grid: Grid, base: Mapping[str, Any], changes: Mapping[str, Any]
) -> type[PeriodModel] | None:
    """The model that the table would give schedules of; None if it cannot be a demand table."""
    data = {"model": DynamicLotSize.model, **base}
    if _column(grid, "model"):
        is_timed = periods_in(grid.headings) or any(role_of(h) in TIMES for h in grid.headings)
        if not is_timed or len(named := _models_named(grid)) > 1:
            return None
        data["model"] = named[0].model if named else data["model"]
    model = model_of(data | {key: changes[key] for key in changes.keys() & {"model"}})
    return model if issubclass(model, PeriodModel) else None


def _of_another_model(table: DemandTable, changes: Collection[str]) -> str | None:
    """A table with a capacity, say, is not solved without it merely because no model is named."""
    for model in all_models().values():
        if not (issubclass(model, PeriodModel) and "demand" in model.model_fields):
            continue
        own = [name for name in model.parameter_fields() if name not in DynamicLotSize.model_fields]
        owner = f"is a parameter of {model.model}; give --set model={model.model}"
        if model is CapacitatedLotSize and len(table.schedules) > 1:
            owner += f" (or model={MultiItemCapacitated.model}, if the items share one machine)"
        for heading in (each for each in table.unused if parameter_of(each, own) in own):
            default = f"--set model={DynamicLotSize.model}"
            return f"the column {quoted(heading)} {owner}, or {default} to ignore it"
        for key in (key for key in changes if key in own):
            return f"{key} {owner}"
    return None
