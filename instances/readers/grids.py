"""The rows of cells in a .csv or .xlsx file, from its header down."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

from lotproof.models.core.errors import InputError, unknown

from .headings import Header, Row, are_units, demand_rank, find_header, parameter_of, periods_in
from .notices import listed, quoted, warn
from .numerals import UNCALCULATED, is_number
from .text import Reading, read_text
from .workbooks import MAX_ROWS, TOO_MANY_ROWS, Area, Sheet, read_sheets

_HEADER_WITHIN = 50
_END = "\0"


@dataclass(frozen=True)
class Grid:
    """A text file is parsed again on each pass, so that a long one takes little memory."""

    all_rows: Callable[[], Iterator[Row]]
    head: list[Row]
    header: Header | None
    merged: Sequence[Area] = ()

    @property
    def top(self) -> int:
        """The header's row number."""
        return self.header.top + 1 if self.header else 0

    @cached_property
    def _units(self) -> Row:
        """The row under the header, if it only gives units."""
        below = self.head[self.top] if 0 < self.top < len(self.head) - 1 else []
        header = self.head[self.top - 1] if below else []
        return below if below and are_units(below, header) and not periods_in(header) else []

    @cached_property
    def headings(self) -> Row:
        pairs = zip_longest(self.head[self.top - 1] if self.header else [], self._units)
        return [
            f"{h} ({unit.strip('()[]')})" if h and unit and unit != "-" else h for h, unit in pairs
        ]

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Each row under the header, with its number; but no empty row, nor the header again."""
        header, start = self.head[self.top - 1] if self.header else [], self.top + bool(self._units)
        for number, row in enumerate(islice(self.all_rows(), start, None), start + 1):
            if row and row != header:
                yield number, row

    def no_header(self, examples: Iterable[str]) -> InputError:
        needs = f"it needs headings such as {', '.join(examples)}"
        if not any(self.head):
            return InputError(f"the file is empty; {needs}")
        cure = 'a demand table with others needs columns.demand = "HEADING"'
        return InputError(f"no header row was found; {needs}, and {cure}")


def read_grid(path: Path, names: Collection[str], reading: Reading) -> Grid:
    """`names` are the headings to expect. They settle the separator, sheet and header row."""
    if path.suffix.lower() == ".xlsx":
        grid = _chosen_sheet(read_sheets(path), names, reading.sheet)
    else:
        grid = _delimited(read_text(path, reading.encoding), names)
    if UNCALCULATED in grid.headings:
        raise InputError(f"row {grid.top}: {UNCALCULATED}")
    for number, row in enumerate(grid.head[: max(grid.top - 1, 0)], start=1):
        cells = [cell for cell in row if cell is not None]
        if len(cells) == 2 and parameter_of(cells[0], names) and is_number(cells[1]):
            warn(f"row {number} ({quoted(cells[0])}) is above the header, so it is ignored")
    return grid


def cell_at(row: Row, column: int | None) -> Any:
    return row[column] if column is not None and column < len(row) else None


def _grid(all_rows: Callable[[], Iterator[Row]], head: list[Row], names: Collection[str]) -> Grid:
    return Grid(all_rows, head, find_header(head, names))


def _score(grid: Grid) -> tuple[int, bool, int]:
    return grid.header.score if grid.header else (0, False, 0)


def _composed(text: str) -> str:
    """One spelling for text that looks the same, so that one item does not become two."""
    return unicodedata.normalize("NFC", text.replace("\u200b", "").replace("\ufeff", ""))


def _trimmed(cells: Iterable[Any]) -> Row:
    row = [
        cell
        if type(cell) is not str
        else (cell if cell.isascii() else _composed(cell)).strip() or None
        for cell in cells
    ]
    while row and row[-1] is None:
        row.pop()
    return row


def _delimited(text: str, names: Collection[str]) -> Grid:
    if text.count("\n") > MAX_ROWS:
        raise InputError(TOO_MANY_ROWS)
    data, grids = re.sub(r"(?m)^```\w*$", "", text).encode(), []  # A fence from a pasted table.
    # With one column any separator finds the header; the comma comes last, so that 2132,34 holds.
    for separator in ";\t|,":
        rows = partial(_records, data, separator)
        head: list[Row] = []
        try:
            for row in islice(rows(), _HEADER_WITHIN):
                head.append(row)
        except InputError:
            pass  # If this is the separator, reading the whole table will meet the fault again.
        grids.append(_grid(rows, head, names))
    best = max(grids, key=_score)
    if not best.header:
        next(best.all_rows(), None)
    return best


def _records(data: bytes, separator: str) -> Iterator[Row]:
    lines = chain(io.TextIOWrapper(io.BytesIO(data), "utf-8"), [_END])
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if reader.line_num > line and _swallows_rows(cells, separator):
                break
            line = reader.line_num + 1
            yield _trimmed(cells)
    except csv.Error:
        pass  # A cell grew beyond any sensible length.
    raise InputError(f'line {line}: a quote (") opens here and is not closed; close or delete it')


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines runs to the end of the file, or holds a whole row."""
    return cells[-1].endswith(_END) or any(
        "\n" in cell
        and cell.count(separator) >= max(len(cells) - 1, 1)
        and any(is_number(part.strip()) for part in cell.replace("\n", separator).split(separator))
        for cell in cells
    )


def _chosen_sheet(sheets: dict[str, Sheet], names: Collection[str], wanted: str | None) -> Grid:
    if wanted is not None and wanted not in sheets:
        raise InputError(unknown("sheet", wanted, sheets))
    grids = {}
    for title in [wanted] if wanted else sheets:
        rows = list(map(_trimmed, sheets[title].rows))
        grids[title] = _grid(rows.__iter__, rows[:_HEADER_WITHIN], names)
    if not grids:
        raise InputError("the file is empty")
    scores = {title: _fitness(grid, names) for title, grid in grids.items()}
    best = [title for title in scores if scores[title] == max(scores.values())]
    title, *others = sorted(best, key=lambda each: not _score(grids[each])[0])
    if others and _score(grids[others[0]])[0]:
        raise InputError(
            f"the sheets {listed([title, *others], 12)} all hold tables; name one with --sheet"
        )
    for kind, hidden in (
        ("rows", sheets[title].hidden_rows),
        ("columns", sheets[title].hidden_columns),
    ):
        if hidden:
            warn(f"hidden {kind} count too ({listed(hidden)}); delete them to leave them out")
    return replace(grids[title], merged=sheets[title].merged)


def _fitness(grid: Grid, names: Collection[str]) -> int:
    """2 for a table with parameters or periods, 1 for a single such column, and else 0."""
    has_numbers = periods_in(grid.headings) or any(
        parameter_of(heading, names) or demand_rank(heading) is not None
        for heading in grid.headings[:100]
    )
    return min(_score(grid)[0], 2) if has_numbers else 0
