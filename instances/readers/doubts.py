"""Warnings about cells of a demand table that are valid, but may not be what their author meant."""

import re
from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from typing import Any

from .cells.dates import DAY_FIRST, MONTH_FIRST, label_of, readings
from .cells.numerals import number_or_none
from .cells.rows import cell_at
from .notices import listed, quoted, setting, warn, warn_ignored
from .roles.body import Body
from .roles.columns import Columns
from .roles.grids import Grid
from .roles.header import is_pivot_title
from .roles.words import is_note, may_be_money, other_than_demand, role_of
from .units import unconverted


def warn_of_doubts(grid: Grid, body: Body, columns: Columns, decimal: str) -> None:
    _merged_demand(grid, body, columns, decimal)
    for title in (label_of(row[0]) for row in grid.head[: grid.top - 1] if row):
        warn(*unconverted([title]))
        if is_pivot_title(title) and (what := other_than_demand(title)):
            warn(f"{quoted(title)} seems to be {what}, but is read as units of demand")
    warn(*(note for i in columns.item_columns for note in unconverted([body.headings[i]])))
    _split_numbers(body, columns)
    _similar_names(body, columns)
    lines = {f"row {grid.top}": grid.headings}
    for i in columns.times.values():
        lines[f"column {body.name(i)}"] = [body.cells[i][number] for number in body.rows]
    for place, cells in lines.items():
        _half_converted(place, cells)
        _years_as_days(place, cells)


def warn_of_unused_numbers(body: Body, columns: Columns) -> None:
    """Of a column that may be stock on hand, a period, an item, or the true demand."""
    demand = columns.parameters.get(columns.wanted.demand)
    is_sure = demand is not None and not may_be_money(body.headings[demand])
    doubtful, cure = [], ""
    for i in (i for i in columns.free if body.sample(i) and body.is_numeric(i)):
        heading = body.name(i) if i and columns.across else body.headings[i]
        what = columns.unused.get(i) or other_than_demand(heading) or role_of(heading)
        if what == "stock" and "opening_stock" in {*columns.wanted.names} - {*columns.parameters}:
            cure = f"; to count stock on hand, give {setting('columns.opening_stock', heading)}"
        elif columns.item_columns and i in columns.unused:
            pass  # An item's name may have a word such as "key".
        elif what or not heading or (is_sure and may_be_money(heading)):
            continue
        doubtful.append(heading)
    warn_ignored(doubtful, cure)


def _merged_demand(grid: Grid, body: Body, columns: Columns, decimal: str) -> None:
    if not grid.merged:
        return
    demand = columns.wanted.demand
    demands = {*columns.across, *columns.item_columns, columns.parameters.get(demand)}
    rows = {number for number in body.rows if columns.measure(number) == demand}
    places = []
    for area in grid.merged:
        cells = [
            body.at((n, i)) for n in area.rows if n in rows for i in area.columns if i in demands
        ]
        if sum(bool(number_or_none(cell, decimal)) for cell in cells) > 1:
            places.append(area.name)
    if places:
        warn(
            f"merged demand counts in full in each cell of its range: {listed(places)}; "
            "if it is the total of the range, unmerge it and give each cell its own share"
        )


def _split_numbers(body: Body, columns: Columns) -> None:
    """A comma in 1,200 without quotes moves 200 to the next column, where a remark may hide it."""
    for i in columns.values:
        heading = cell_at(body.headings, i + 1)
        if not heading or not (is_note(heading) or role_of(heading) == "remark"):
            continue
        for number in body.rows:
            own, next_one = body.at((number, i)), body.at((number, i + 1))
            if isinstance(own, str) and re.fullmatch(r"\d{1,3},\d{3}", f"{own},{next_one}"):
                warn(
                    f"{body.place((number, i))}: read as {own}, with {next_one} under "
                    f"{quoted(heading)}; if {own},{next_one} is one number, put quotes around it"
                )
                break


def _similar_names(body: Body, columns: Columns) -> None:
    for i in columns.items:
        firsts: dict[str, str] = {}
        pairs = []
        for name in body.distinct(i):
            first = firsts.setdefault("".join(name.casefold().split()).lstrip("0"), name)
            if first != name:
                pairs.append(f"{quoted(first)} and {quoted(name)}")
            if columns.across and len(name.split()) < 3 and other_than_demand(name) == "money":
                warn(f"{quoted(name)} seems to be money, but is read as an item's demand")
        if pairs:
            warn(
                f"column {body.name(i)}: {listed(pairs)} are read as different items; "
                "if they are the same, write them in the same way"
            )
    for i in columns.with_role("place"):
        for name in (names := body.distinct(i)):
            if len(names) > 1 and name.lower() in ("all", "semua"):
                warn(
                    f"column {body.name(i)}: {quoted(name)} is read like any other name; "
                    "if its rows are the total of the others, delete them"
                )


def _half_converted(place: str, cells: Iterable[Any]) -> None:
    """A spreadsheet that expects the other order swaps days 1 to 12, and keeps the rest as text."""
    distinct = list(dict.fromkeys(cells))
    real = [cell for cell in distinct if isinstance(cell, datetime)]
    swapped = next((when for when in real if when.day != when.month), None)
    if not swapped or any(when.day > 12 for when in real):
        return
    for cell in distinct:
        if isinstance(cell, str) and len({DAY_FIRST, MONTH_FIRST} & readings(cell).keys()) == 1:
            warn(
                f"{place}: {quoted(cell)} is text, but {label_of(swapped)} is a date, so the "
                "spreadsheet may have swapped day and month in days 1 to 12; the dates are read "
                "as saved, so check them, and import them again as text"
            )
            return


def _years_as_days(place: str, cells: Iterable[Any]) -> None:
    """A spreadsheet takes Dec-25 and Jan-26, as typed, for two days of the present year."""
    real = [cell for cell in dict.fromkeys(cells) if isinstance(cell, datetime)]
    steps = [(b.year - a.year, b.month - a.month, b.day - a.day) for a, b in pairwise(real)]
    if (new_year := (0, -11, 1)) in steps and {*steps} <= {new_year, (0, 1, 0)}:
        warn(
            f"{place}: the spreadsheet seems to have taken months such as {real[0]:%b-%d} for "
            f"days of {real[0].year}, so their order is wrong; write them like 2026-01"
        )
