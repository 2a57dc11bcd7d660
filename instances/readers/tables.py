"""Finds the table in a .csv or .xlsx file, as planners save it."""

import csv
import io
import re
import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path
from typing import Any

from lotproof.models.core.errors import InputError, unknown

from .numerals import convention_of, parse_number, readings
from .text import InputWarning, Reading, read_text
from .workbooks import MAX_ROWS, UNCALCULATED, read_sheets

SUFFIXES = (".csv", ".tsv", ".xlsx")
_NOTE = "note"
_HEADER_WITHIN = 50
_STRAY = "?"
_DOTTED = re.compile(
    r"(constants|constraints|added_costs|parameters)\s*\.\s*(\S+?)(\s*[(\[].*)?", re.IGNORECASE
)


@dataclass
class Table:
    columns: list[str]
    rows: list[tuple[int, dict[str, Any]]]
    """Each row's number in the file, and its filled cells by column."""
    convention: str = "point"

    def number(self, cell: Any) -> float:
        if cell == UNCALCULATED:
            raise InputError(UNCALCULATED)
        if isinstance(cell, str):
            return parse_number(cell, self.convention)
        if isinstance(cell, bool) or not isinstance(cell, (int, float)):
            raise InputError(f'"{cell}" is not a number; format the cell as one, and retype it')
        return cell

    def stray(self, number: int, cells: dict[str, Any]) -> list[str]:
        """The fault of a row that has a value under no heading, if it has."""
        if _STRAY not in cells:
            return []
        return [
            f'row {number}: "{cells[_STRAY]}" is under no heading; add one, or put '
            "quotes around any cell that contains the separator"
        ]


def read_table(
    path: Path, numeric: Collection[str], textual: Collection[str], reading: Reading
) -> Table:
    """The table whose headings are among the given columns, in any case or spacing."""
    names = {_plain(name): name for name in (*numeric, *textual)}
    if path.suffix.lower() == ".xlsx":
        grid = _chosen_sheet(read_sheets(path), names, reading.sheet)
    else:
        grid = _delimited(read_text(path, reading.encoding), names)
    top = _header(grid, names)[1]
    if top is None:
        found = "no header row was found" if any(map(any, grid)) else "the file is empty"
        examples = ["demand"] if "demand" in numeric else list(numeric)[:2]
        raise InputError(f"{found}; it needs headings such as {', '.join(examples)}")
    columns = _columns(grid, top, names, path)
    table = Table([c for c in columns if c not in ("", _NOTE)], [])
    for number, row in enumerate(grid[top + 1 :], start=top + 2):
        cells = {
            (columns[i] if i < len(columns) else "") or _STRAY: value
            for i, cell in enumerate(row)
            if (value := _trimmed(cell)) is not None
        }
        if cells := {column: value for column, value in cells.items() if column != _NOTE}:
            table.rows.append((number, cells))
    if not table.rows:
        raise InputError(f"there are no rows under the header in row {top + 1}")
    table.convention = reading.decimal or convention_of(_numerals(table, numeric))
    return table


def _numerals(table: Table, numeric: Collection[str]) -> Iterator[tuple[str, str]]:
    for number, cells in table.rows:
        for column, cell in cells.items():
            if (
                column in numeric or column.startswith(("constants.", "parameters."))
            ) and isinstance(cell, str):
                yield f"row {number}, column {column}", cell


def _trimmed(cell: Any) -> Any:
    return (cell.replace("\u200b", "").strip() or None) if isinstance(cell, str) else cell


def _plain(heading: Any) -> str:
    """A heading without its case, spacing, punctuation, or a unit in brackets."""
    return re.sub(r"\(.*?\)|\[.*?\]|[\W_]", "", str(heading or "")[:200].lower())


def _header(grid: list[list[Any]], names: dict[str, str]) -> tuple[int, int | None]:
    """How many headings the likeliest header row has, and which row that is."""
    scores = [
        sum(_plain(cell) in names or bool(_DOTTED.fullmatch(str(cell).strip())) for cell in row)
        for row in grid[:_HEADER_WITHIN]
    ]
    best = max(scores, default=0)
    return best, scores.index(best) if best else None


def _columns(grid: list[list[Any]], top: int, names: dict[str, str], path: Path) -> list[str]:
    """Each column's name. One of mere text is a note, unless it looks like a misspelt parameter."""
    columns: list[str] = []
    faults = []
    for i, heading in enumerate(map(_trimmed, grid[top])):
        column = _NOTE if _plain(heading).startswith(_NOTE) else names.get(_plain(heading), "")
        if dotted := _DOTTED.fullmatch(str(heading)):
            column = f"{dotted[1].lower()}.{dotted[2]}"
        if heading is not None and not column:
            cells = (row[i] for row in grid[top + 1 :] if i < len(row))
            if get_close_matches(_plain(heading), names, cutoff=0.75):
                faults.append(unknown("column", heading, names.values()))
            elif any(readings(str(cell).strip()) for cell in cells):
                faults.append(
                    f'unknown column "{heading}"; give it a name from `lotproof describe MODEL`, '
                    'or begin its heading with "note"'
                )
            else:
                warnings.warn(f'{path}: the column "{heading}" is ignored', InputWarning, 2)
                column = _NOTE
        elif column not in ("", _NOTE) and column in columns:
            faults.append(f"the column {column} is there twice; keep one")
        columns.append(column)
    if faults:
        raise InputError("\n".join(faults)).at(f"row {top + 1}")
    return columns


def _delimited(text: str, names: dict[str, str]) -> list[list[Any]]:
    def rows(delimiter: str, most: int) -> list[list[Any]]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            return list(islice(reader, most))
        except csv.Error as error:
            raise InputError(f"row {reader.line_num}: {error}; look for an open quote") from None

    if text.count("\n") > MAX_ROWS:
        raise InputError(f"has more than the limit of {MAX_ROWS:,} rows; split it")
    # With one column any separator finds the header; the comma comes last, so that 2132,34 holds.
    delimiter = max(";\t|,", key=lambda d: _score(rows(d, _HEADER_WITHIN), names))
    return rows(delimiter, MAX_ROWS + 1)


def _score(grid: list[list[Any]], names: dict[str, str]) -> tuple[int, int]:
    found, top = _header(grid, names)
    return found, 0 if top is None else len(grid[top])


def _chosen_sheet(
    sheets: dict[str, list[list[Any]]], names: dict[str, str], wanted: str | None
) -> list[list[Any]]:
    if wanted is not None:
        if wanted not in sheets:
            raise InputError(unknown("sheet", wanted, sheets))
        return sheets[wanted]
    scores = {title: _header(grid, names)[0] for title, grid in sheets.items()}
    enough = min(2, max(scores.values(), default=0))
    fitting = [title for title, score in scores.items() if score >= enough]
    if enough and len(fitting) > 1:
        raise InputError(f"the sheets {', '.join(fitting)} all hold tables; name one with --sheet")
    return sheets[fitting[0]] if fitting else []
