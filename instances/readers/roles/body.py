"""The cells under a demand table's header, held by column."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice, repeat
from typing import Any

from ..cells.dates import label_of
from ..cells.numerals import NO_VALUE, UNCALCULATED, is_dash, is_number
from ..cells.rows import Row, check_size
from ..cells.workbooks import column_letter
from ..layout import Spot
from .grids import Grid

Key = tuple[str, ...]
"""A row's labels in some columns."""
SAMPLE = 200
_AMOUNT = re.compile(r"\d+ [^\W\d]+\.?")
_SPARE = 2
"""Columns past the last heading that may hold a total and an average."""


class Body:
    """`cells[column][row]` is a cell, with rows numbered as in the file."""

    def __init__(self, grid: Grid) -> None:
        self.top, self.headings = grid.top, [label_of(cell) for cell in grid.headings]
        self.width = len(self.headings)
        """The number of columns that have a place in the header."""
        self.rows: list[int] = []
        """The numbers of the rows that are data, as far as is known."""
        self.left_out: dict[int, str] = {}
        self.beyond: dict[int, Any] = {}
        """The last cell of each row that is too long to hold."""
        self._labels: dict[int, list[str]] = {}
        self.cells = self._columns(grid)
        self.headings += [""] * (len(self.cells) - self.width)

    def _columns(self, grid: Grid) -> list[list[Any]]:
        step, header, longest = self.width + _SPARE, grid.header, self.width
        flat: list[Any] = []
        texts: dict[str, str] = {}  # One object for each text, so that memory is a pointer a cell.
        for number, row in grid.rows(with_headers=True):
            if row == header:
                self.left_out[number] = "the header again"
                continue
            check_size(cells=number * self.width)
            flat += repeat(None, number * step - len(flat))
            flat += [texts.setdefault(c, c) if type(c) is str else c for c in row[:step]]
            self.rows.append(number)
            longest = max(longest, len(row))
            if len(row) > step:
                self.beyond[number] = row[-1]
        flat += repeat(None, -len(flat) % step)
        return [flat[i::step] for i in range(min(longest, step))]

    def at(self, spot: Spot) -> Any:
        return self.cells[spot[1]][spot[0]]

    def row(self, number: int) -> Row:
        return [column[number] for column in self.cells]

    def name(self, column: int) -> str:
        """A column's heading, or else its letter."""
        return " ".join(self.headings[column][:60].split()) or column_letter(column)

    def place(self, spot: Spot) -> str:
        return f"row {spot[0]}, column {self.name(spot[1])}"

    def labels(self, column: int) -> list[str]:
        """A column as text, by row. What is decided about labels, such as "as above", goes here."""
        if column not in self._labels:
            texts = {cell: label_of(cell) for cell in set(self.cells[column])}
            self._labels[column] = [texts[cell] for cell in self.cells[column]]
        return self._labels[column]

    def distinct(self, column: int) -> list[str]:
        return list(dict.fromkeys(map(self.labels(column).__getitem__, self.rows)))

    def keys(self, columns: Iterable[int], rows: list[int] | None = None) -> Iterator[Key]:
        """The labels of each row in some columns."""
        rows = self.rows if rows is None else rows
        labels = [map(self.labels(i).__getitem__, rows) for i in columns]
        return zip(*labels, strict=True) if labels else repeat((), len(rows))

    def sample(self, column: int) -> list[Any]:
        """The first cells of a column that are not empty."""
        cells = map(self.cells[column].__getitem__, islice(self.rows, SAMPLE))
        return [cell for cell in cells if cell is not None]

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.sample(column) if cell not in NO_VALUE]
        numbers = sum(is_number(cell) or is_dash(cell) or cell == UNCALCULATED for cell in cells)
        return 2 * numbers > len(cells) or (not cells and bool(self.headings[column]))

    def has_amounts(self, column: int) -> bool:
        """Whether most of a column's cells are like 14 or "14 days", and not all are 0."""
        labels = [text for text in self.distinct(column) if text and text not in NO_VALUE]
        amounts = [text for text in labels[:SAMPLE] if is_number(text) or _AMOUNT.fullmatch(text)]
        return 2 * len(amounts) > len(labels[:SAMPLE]) and any(
            text.strip("0.,") for text in amounts
        )

    def leave_out(self, rows: Mapping[int, str]) -> None:
        if rows:
            self.left_out |= rows
            self.rows = [number for number in self.rows if number not in rows]
