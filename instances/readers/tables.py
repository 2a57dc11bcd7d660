"""A table whose every column has a known heading: of items, of policies, or an order history."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

from lotproof.models.core.errors import InputError, misspelt, unknown

from .cells.dates import label_of
from .cells.numerals import convention_of, is_number, parse_number
from .cells.rows import cell_at
from .notices import quoted, setting, warn_ignored
from .roles.columns import chosen_columns, misspelling
from .roles.damage import stray_fault
from .roles.grids import Grid, read_grid
from .roles.totals import beside_total
from .roles.words import is_note, parameter_of, role_of, words_of
from .text import Reading

SUFFIXES = (".csv", ".tsv", ".xlsx")
_NOTE = "note"
_STRAY = "?"
_IGNORED = "not used"


class Table:
    def __init__(
        self,
        grid: Grid,
        numeric: Collection[str],
        textual: Collection[str],
        decimal: str | None,
        chosen: Mapping[str, list[str]] | None = None,
    ) -> None:
        """`chosen` has the user's own choice of columns. With it, unknown ones are only ignored."""
        self._grid = grid
        self._columns = _columns(grid, numeric, textual, chosen)
        self.roles = [_IGNORED if each in (_STRAY, _NOTE) else each for each in self._columns]
        self.headings = {
            column: label_of(heading)
            for column, heading in zip(self._columns, grid.headings, strict=True)
            if column not in (_STRAY, _NOTE)
        }
        """Each column's heading as it is written, by the name that it stands for."""
        self.convention = decimal or convention_of(self._numerals(numeric))
        if not any(True for _ in self.rows()):
            raise InputError(f"there are no rows under the header in row {grid.top}")

    def rows(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each row's number in the file, and its filled cells by column."""
        columns = self._columns
        for number, row in self._grid.rows():
            cells = {c: cell for c, cell in zip(columns, row, strict=False) if cell is not None}
            if len(row) > len(columns):
                cells[_STRAY] = row[-1]
            cells.pop(_NOTE, None)
            if cells:
                yield number, cells

    def number(self, cell: Any) -> float:
        return parse_number(cell, self.convention)

    def stray(self, number: int, cells: dict[str, Any]) -> list[str]:
        """The fault of a row that has a value under no heading, if it has."""
        return [stray_fault(number, cells[_STRAY])] if _STRAY in cells else []

    def _numerals(self, numeric: Collection[str]) -> Iterator[tuple[str, str]]:
        columns = [
            (i, column)
            for i, column in enumerate(self._columns)
            if column in numeric or column.startswith(("constants.", "parameters."))
        ]
        for number, row in self._grid.rows():
            for i, column in columns:
                if i < len(row) and isinstance(cell := row[i], str) and not cell.isdecimal():
                    yield f"row {number}, column {column}", cell


def read_table(
    path: Path, numeric: Collection[str], textual: Collection[str], reading: Reading
) -> Table:
    grid = read_grid(path, [*numeric, *textual], reading)
    return Table(grid, numeric, textual, reading.decimal)


def _columns(
    grid: Grid,
    numeric: Collection[str],
    textual: Collection[str],
    chosen: Mapping[str, list[str]] | None,
) -> list[str]:
    """Each column's name. An unknown one is a note, unless it looks like a misspelt parameter."""
    names = [*numeric, *textual]
    columns = [
        _STRAY if heading is None else _NOTE if is_note(heading) else parameter_of(heading, names)
        for heading in grid.headings
    ]
    for key, typed in (chosen or {}).items():
        if (own := "name" if key == "item" else key) not in names:
            raise InputError(f"columns: {unknown('key', key, ['item', *names])}")
        columns = [None if each == own else each for each in columns]
        columns[chosen_columns(grid.headings, key, typed, False)[0]] = own
    roles = [role_of(heading) for heading in grid.headings]
    for role in ("item", "name", *textual):
        column = "name" if role == "item" else role
        free = [i for i, each in enumerate(roles) if each == role and columns[i] is None]
        if free and column in textual and column not in columns:
            columns[free[0]] = column
    if not {*columns} - {None, _STRAY, _NOTE}:
        raise grid.no_header(["demand"] if "demand" in numeric else list(numeric)[:2])
    faults = []
    for i, (name, heading) in enumerate(zip(columns, grid.headings, strict=True)):
        if name is None and not roles[i] and beside_total(heading) != "":
            if near := misspelt(" ".join(words_of(heading)), names):
                faults.append(misspelling("column", label_of(heading), near, chosen is not None))
            elif chosen is None and any(is_number(cell_at(row, i)) for _, row in grid.rows()):
                faults.append(
                    f"unknown column {quoted(heading)}; give it a name from "
                    '`lotproof describe MODEL`, or begin its heading with "note"'
                )
        elif name not in (None, _STRAY, _NOTE) and name in columns[:i]:
            cure = "" if chosen is None else f", or give {setting(f'columns.{name}', heading)}"
            faults.append(f"the column {name} is there twice ({quoted(heading)}); keep one{cure}")
        if len(faults) == 20:
            break
    if faults:
        raise InputError("\n".join(faults)).at(f"row {grid.top}")
    warn_ignored([h for name, h in zip(columns, grid.headings, strict=True) if name is None])
    return [column or _NOTE for column in columns]
