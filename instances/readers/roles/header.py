"""Which row of a table holds the headings."""

from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import Any

from ..cells.dates import is_year, kind_of, label_of
from ..cells.numerals import is_dash, is_number
from ..cells.rows import Row
from .words import (
    IN_UNITS,
    SCALE,
    TIMES,
    demand_rank,
    parameter_of,
    periods_in,
    role_of,
    time_unit_in,
    words_of,
)

Score = tuple[int, bool, int]
"""How many headings are known, whether numbers follow, and how many headings there are."""


def find_header(head: Sequence[Row], names: Collection[str]) -> tuple[int, Score]:
    """The number of the row with the most known headings, or 0; titles may stand above it."""
    filled = [(i, row) for i, row in enumerate(head, start=1) if row]
    header, best, widest = 0, (0, False, 0), 0
    for (top, row), (_, below) in pairwise([*filled, (0, [])]):
        if (
            is_pivot_title(row[0])
            and not periods_in(row)
            and (periods_in(below) or not any(map(is_number, below)))
        ):
            continue
        cells = {label_of(cell) for cell in row if cell is not None}
        values = {cell for cell in cells if is_number(cell) or kind_of(cell) == "date"}
        periods = periods_in(row) if len(cells) > widest else {}
        is_bare = all(kind_of(label) == "number" for label in periods.values())
        if is_bare and best[2] > 1 and row[0] is not None and not role_of(row[0]):
            periods = {}  # Under other headings, 1, 2, 3 are data.
        if widest > 1 and any(map(_is_amount, values - {*periods.values()})):
            periods = {}
        known = len(set(periods.values())) + sum(
            bool(parameter_of(cell, names) or role_of(cell) or demand_rank(cell) is not None)
            for cell in list(cells - values)[:100]
        )
        is_setting = any(is_number(b) and parameter_of(a, names) for a, b in pairwise(row[:100]))
        may_hold_numbers = (known > 1 and not is_setting) or (
            role_of(row[0]) in TIMES and len(cells) > 2
        )
        if values and not periods and not (may_hold_numbers and len(cells) > widest):
            continue
        score = known, any(map(is_number, below[:100])), len(cells)
        if score > best:
            header, best = top, score
        if known:
            widest = max(widest, len(cells))
    return header, best


def is_pivot_title(cell: Any) -> bool:
    return words_of(cell)[:2] == ["sum", "of"]


def _is_amount(cell: Any) -> bool:
    return is_number(cell) and not is_year(label_of(cell))


def are_units(row: Row, header: Row) -> bool:
    """Whether a row has only cells such as "units/year", "(kg)" or "$", or a dash for no unit."""
    is_labelled = bool(role_of(header[0]))
    if not 0 < len(row) <= len(header) or (is_labelled and row[0] not in (None, "-")):
        return False
    return all(
        is_labelled
        if is_dash(text)
        else not any(map(str.isdecimal, text))
        and all(word in IN_UNITS or time_unit_in(word) for word in words_of(text))
        for text in (_unscaled(label_of(cell)) for cell in row)
    )


def _unscaled(text: str) -> str:
    return text if text.isdecimal() else SCALE.sub("", text[:200])
