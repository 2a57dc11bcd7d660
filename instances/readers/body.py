"""The rows of a demand table, together with what its columns mean."""

from collections.abc import Collection, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .columns import Columns
from .dates import label_of
from .grids import cell_at
from .headings import Row, role_of
from .period_labels import Stamp

Numbered = tuple[int, Row]


class Cell(NamedTuple):
    row: int
    column: str
    value: Any

    @property
    def place(self) -> str:
        return f"row {self.row}, column {self.column}"


class Entry(NamedTuple):
    """One row of a table whose periods run down, or one column of an item's rows."""

    label: str
    cells: dict[str, Cell]
    """By parameter."""
    run: Hashable = None
    """Entries of different runs, such as two stores, cover the same time and are added up."""

    @property
    def first(self) -> Cell:
        return next(iter(self.cells.values()))


@dataclass
class Body:
    rows: list[Numbered]
    columns: Columns
    demand: str
    """The model's name for demand."""

    @property
    def value_columns(self) -> list[int]:
        return [*self.columns.across, *self.columns.item_columns, *self.columns.parameters.values()]

    @property
    def place_columns(self) -> list[int]:
        """Those that name a store, a warehouse or the like."""
        return [i for i in self.columns.free if role_of(self.columns.headings[i]) == "place"]

    def stamp(self, row: Row) -> Stamp:
        return texts(row, self.columns.times.values())

    def measure(self, row: Row) -> str:
        """With periods across: the parameter that a row gives, or "" if it gives none."""
        if self.columns.measure_column is None:
            return self.demand
        return self.columns.measures.get(label_of(cell_at(row, self.columns.measure_column)), "")

    def slot(self, row: Row) -> Hashable:
        """Two rows of one item have the same slot only if they must be added up."""
        return self.stamp(row), self.measure(row)

    def drop(self, numbers: Collection[int]) -> None:
        self.rows = [each for each in self.rows if each[0] not in numbers]


def texts(row: Row, columns: Collection[int]) -> Stamp:
    return tuple([label_of(cell_at(row, i)) for i in columns])
