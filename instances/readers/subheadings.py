"""A row under a demand table's header that says more about the columns, and holds no data."""

from itertools import pairwise

from lotproof.models.core.errors import InputError

from .body import Numbered
from .dates import label_of
from .grids import cell_at
from .headings import Row, periods_in, role_of
from .notices import listed, quoted, warn
from .numerals import NO_VALUE, UNCALCULATED, is_dash, is_number
from .totals import beside_total


def without_subheadings(headings: Row, rows: list[Numbered]) -> list[Numbered]:
    periods = periods_in(headings)
    for i, ((number, row), (_, below)) in enumerate(pairwise(rows)):
        if _numbers_columns(row, below, len(headings)):
            warn(f"row {number} only numbers the columns, so it is ignored")
        elif periods and _describes(periods, row, headings):
            _refuse_several(periods, number, row, headings)
            words = listed(quoted(row[column]) for column in periods)
            warn(f"row {number} ({words}) only describes the columns, so it is ignored")
        else:
            return rows[i:]
    return rows[-1:]


def _is_word(cell: object) -> bool:
    is_value = cell in NO_VALUE or cell == UNCALCULATED or is_number(cell) or is_dash(cell)
    return isinstance(cell, str) and not is_value


def _numbers_columns(row: Row, below: Row, width: int) -> bool:
    """(1), (2), (3); or 1, 2, 3 above a row that begins with a name."""
    counts = [label_of(cell).strip("()") for cell in row] == [str(i + 1) for i in range(width)]
    has_name = any(_is_word(cell) and beside_total(cell) is None for cell in below[:2])
    return counts and (row[0] == "(1)" or (width > 2 and has_name))


def _describes(periods: dict[int, str], row: Row, headings: Row) -> bool:
    """Whether a row names no item, and has a word under each period."""
    return all(_is_word(cell_at(row, i)) for i in periods) and all(
        cell in (None, "-", heading) or (heading is None and role_of(cell))
        for cell, heading in zip(row[: min(periods)], headings, strict=False)
    )


def _refuse_several(periods: dict[int, str], number: int, row: Row, headings: Row) -> None:
    """A period's heading may span several columns, such as Plan and Actual."""
    for i, label in periods.items():
        other = cell_at(row, i + 1)
        if cell_at(headings, i + 1) in (None, headings[i]) and other not in (None, row[i]):
            raise InputError(
                f"row {number}: {quoted(label)} has several columns, such as {quoted(row[i])} and "
                f"{quoted(other)}; keep only the column of demand for each period"
            )
