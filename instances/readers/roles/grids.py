"""The rows of cells in a .csv or .xlsx file, from its header down."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice, zip_longest
from pathlib import Path

from lotproof.models.core.errors import InputError

from ..cells.dates import is_year, label_of
from ..cells.delimited import SEPARATORS, read_lines, records
from ..cells.numerals import UNCALCULATED
from ..cells.rows import Row
from ..cells.workbooks import Area, Sheet, read_sheets
from ..layout import FLOWS, SUPPLY
from ..notices import listed, quoted, setting, warn
from ..text import Reading
from .header import Score, are_units, find_header
from .words import demand_rank, parameter_of, periods_in, role_of

_HEADER_WITHIN = 50
_SETTING = re.compile(
    r"([^\W\d][^\d:=;,|]*)([:=]?)[\s:=]*"
    r"(?:[$€£]|Rp\.? ?)?(-?\d{1,18}(?:[.,]\d+)*)([-/]\d+| ?[^\W\d]*)"
)
"""A label, a number and perhaps its unit, as in "On hand: 50" or "Lead time 2 weeks"."""


@dataclass(frozen=True)
class Grid:
    """A text file is parsed again on each pass, so that a long one takes little memory."""

    all_rows: Callable[[], Iterator[Row]]
    head: list[Row]
    top: int
    """The header's row number; 0 if there is none."""
    score: Score
    merged: Sequence[Area] = ()

    @property
    def header(self) -> Row:
        return self.head[self.top - 1] if self.top else []

    @property
    def titles(self) -> list[Row]:
        return self.head[: max(self.top - 1, 0)]

    @cached_property
    def _units(self) -> Row:
        """The row under the header, if it only gives units."""
        below = self.head[self.top] if 0 < self.top < len(self.head) - 1 else []
        return (
            below if below and are_units(below, self.header) and not periods_in(self.header) else []
        )

    @cached_property
    def headings(self) -> Row:
        pairs = zip_longest(self.header, self._units)
        return [
            f"{h} ({unit.strip('()[]')})" if h and unit and unit != "-" else h for h, unit in pairs
        ]

    def rows(self, with_headers: bool = False) -> Iterator[tuple[int, Row]]:
        """Each row under the header, with its number; but no empty row, nor the header again."""
        header = [] if with_headers else self.header
        start = self.top + bool(self._units)
        for number, row in enumerate(islice(self.all_rows(), start, None), start + 1):
            if row and row != header:
                yield number, row

    def no_header(self, examples: list[str]) -> InputError:
        needs = f"it needs headings such as {', '.join(examples)}"
        if not any(self.head):
            return InputError(f"the file is empty; {needs}")
        return InputError(f"no header row was found; {needs}")


def read_grid(
    path: Path, names: Collection[str], reading: Reading, rows: range | None = None
) -> Grid:
    """`names` are the headings to expect. They settle the separator, sheet and header row.

    If `rows` is given, the others count as empty.
    """
    if path.suffix.lower() == ".xlsx":
        grid = _chosen_sheet(read_sheets(path, reading.sheet), names, rows)
    else:
        data = read_lines(path, reading.encoding)
        grids = (_grid(partial(records, data, each), names, rows) for each in SEPARATORS)
        if not (grid := max(grids, key=lambda each: each.score)).top:
            next(grid.all_rows(), None)  # An open quote may be the reason.
    if UNCALCULATED in grid.headings:
        raise InputError(f"row {grid.top}: {UNCALCULATED}")
    for number, row in enumerate(grid.titles, start=1):
        _warn_of_settings(number, row, names)
    return grid


def _warn_of_settings(number: int, row: Row, names: Collection[str]) -> None:
    """A number after a parameter's name, or after a colon, may be meant to count."""
    cells = (
        label_of(cell)[:200].rstrip(":") for cell in dict.fromkeys(row[:50]) if cell is not None
    )
    for found in _SETTING.finditer(": ".join(cells)):
        label, mark, value, rest = found.groups()
        name = parameter_of(label, names)
        if is_year(value) and name in (None, *FLOWS):
            continue
        if name or (mark and not role_of(label) and not rest[:1].strip()):
            is_plain = value.isdecimal() and not rest.strip()
            cure = f"; to use it, give {setting(name, int(value))}" if name and is_plain else ""
            warn(f"row {number} ({quoted(found[0])}) is above the header, so it is ignored{cure}")


def _grid(source: Callable[[], Iterator[Row]], names: Collection[str], rows: range | None) -> Grid:
    def within(kept: range) -> Iterator[Row]:
        numbered = zip(range(1, kept.stop), source(), strict=False)
        return (row if number in kept else [] for number, row in numbered)

    all_rows = source if rows is None else partial(within, rows)
    head: list[Row] = []
    with suppress(InputError):  # With the right separator, the whole table meets the fault again.
        head.extend(islice(all_rows(), _HEADER_WITHIN + (rows.start if rows else 0)))
    return Grid(all_rows, head, *find_header(head, names))


def _chosen_sheet(sheets: dict[str, Sheet], names: Collection[str], rows: range | None) -> Grid:
    if not sheets:
        raise InputError("the file is empty")
    grids = {title: _grid(sheet.rows.__iter__, names, rows) for title, sheet in sheets.items()}
    scores = {title: _fitness(grid, names) for title, grid in grids.items()}
    best = [title for title in scores if scores[title] == max(scores.values())]
    title, *others = sorted(best, key=lambda each: not grids[each].score[0])
    if others and grids[others[0]].score[0]:
        raise InputError(
            f"the sheets {listed([title, *others], 12)} all hold tables; "
            f"name one, as in --sheet {quoted(title)}"
        )
    for other in (each for each in grids if each != title):
        if any(parameter_of(heading, names) for heading in grids[other].headings[:100]):
            warn(f"the sheet {quoted(other)} is ignored; add its columns to {quoted(title)}")
    sheet = sheets[title]
    for kind, hidden in ("rows", sheet.hidden_rows), ("columns", sheet.hidden_columns):
        if hidden:
            warn(f"hidden {kind} count too ({listed(hidden)}); delete them to leave them out")
    return replace(grids[title], merged=sheet.merged)


def _fitness(grid: Grid, names: Collection[str]) -> int:
    """2 for a table with parameters or periods, 1 for a single such column, and else 0.

    Stock or a lead time alone makes no instance.
    """
    has_numbers = periods_in(grid.headings) or any(
        parameter_of(heading, names) not in (None, *SUPPLY, "lot_multiple")
        or demand_rank(heading) is not None
        for heading in grid.headings[:100]
    )
    return min(grid.score[0], 2) if has_numbers else 0
