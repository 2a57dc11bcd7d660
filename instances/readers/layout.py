"""All that is decided about a demand table, as plain data. Rows count from 1, columns from 0."""

from dataclasses import dataclass, field
from typing import NamedTuple

Spot = tuple[int, int]
"""A cell's row and column."""
FLOWS = ("demand", "orders", "receipts")
"""The parameters whose cells add up within a period, and that are 0 in a period with none."""
SUPPLY = ("opening_stock", "receipts", "lead_time")
"""The parameters that belong to one item, and that make it matter when its horizon begins."""


class Column(NamedTuple):
    heading: str
    role: str
    """A parameter, "item", a unit of time, "period", "parameter names", or why it is not used."""


@dataclass(frozen=True)
class Series:
    """The cells that make one item's schedule."""

    labels: list[str] = field(default_factory=list)
    """One for each period, in order of time."""
    varying: dict[str, list[list[Spot]]] = field(default_factory=dict)
    """For each parameter that is given by period: its cells in each period."""
    constant: dict[str, list[Spot]] = field(default_factory=dict)
    """For each other parameter: the cells that give its one value."""
    doubts: list[str] = field(default_factory=list)
    fault: str = ""
    """Why the item cannot be read, if it cannot."""


@dataclass(frozen=True)
class Layout:
    header_row: int
    columns: list[Column]
    left_out: dict[int, str]
    """The rows that are not data, each with what it is."""
    headings: dict[str, str]
    """The heading of each parameter's column or row."""
    decimal: str
    sign: int
    """−1 if demand is written as negative, as stock ledgers write issues."""
    blank_is_zero: bool
    """Whether an empty cell of demand is 0, and not a fault."""
    returns: str | None
    period: str
    """The length of a period, such as "week" or "2 weeks"; "" if the table does not tell."""
    series: dict[str, Series]
    """By the item's name, which is "" if the table gives none."""
