"""Warnings about cells of a demand table that are valid, but may not be what their author meant."""

import re
from collections.abc import Collection, Iterable
from datetime import datetime
from itertools import pairwise
from typing import Any

from .cells.dates import DAY_FIRST, MONTH_FIRST, label_of, readings
from .cells.numerals import number_or_none
from .cells.rows import cell_at
from .layout import SUPPLY
from .notices import listed, quoted, setting, warn, warn_ignored
from .roles.body import Body
from .roles.columns import Columns
from .roles.grids import Grid
from .roles.header import is_pivot_title
from .roles.totals import subtotals_among
from .roles.words import TIMES, folded, is_code, is_note, other_than_demand, parameter_of, role_of
from .units import unconverted

_MOST_SUMMED = 2000


def warn_of_doubts(grid: Grid, body: Body, columns: Columns, decimal: str) -> None:
    _merged_demand(grid, body, columns, decimal)
    for title in (label_of(row[0]) for row in grid.titles if row):
        warn(*unconverted([title]))
        what = other_than_demand(title) if is_pivot_title(title) else None
        if what := what or "a count of rows" * title.lower().startswith("count of "):
            warn(f"{quoted(title)} seems to be {what}, but is read as units of demand")
    warn(*(note for i in columns.item_columns for note in unconverted([body.headings[i]])))
    _split_numbers(body, columns)
    _similar_names(body, columns)
    _guessed_items(body, columns, decimal)
    lines = {f"row {grid.top}": grid.headings}
    for i in columns.times.values():
        lines[f"column {body.name(i)}"] = [body.cells[i][number] for number in body.rows]
    for place, cells in lines.items():
        _half_converted(place, cells)
        _years_as_days(place, cells)


def warn_of_unused_numbers(body: Body, columns: Columns, told: Collection[int]) -> None:
    """Any of them could change the answer, unless it is money, a code, or only zeros."""
    doubtful = []
    for i in sorted(i for i in columns.free if i not in told):
        heading = body.name(i) if i and columns.across else body.headings[i]
        what = columns.unused.get(i) or other_than_demand(heading) or role_of(heading)
        is_harmless = what not in (None, "stock", "receipts") or is_code(heading)
        may_be_item = columns.item_columns and i in columns.unused  # Its name may have "key" in it.
        if heading and (may_be_item or not is_harmless) and body.has_amounts(i):
            doubtful.append(heading)
    cure = '; supply is read under "opening stock", "scheduled receipts" and "lead time"'
    warn_ignored(doubtful, cure * ("receipts" in columns.wanted.names))


def _guessed_items(body: Body, columns: Columns, decimal: str) -> None:
    """Rows or columns that no heading calls items may be stock, money or subtotals."""
    key = f"columns.{columns.wanted.demand}"
    names = [
        body.headings[i]
        for i in columns.item_columns
        if columns.wanted.demand not in columns.chosen
    ]
    lines, cure = "columns", setting(key, names) if len(names) < 9 else ""
    if columns.across and columns.items and not columns.measures:
        labels, heading = body.labels(columns.items[0]), body.headings[columns.items[0]]
        rows, periods = body.rows[:_MOST_SUMMED], list(columns.across)[:60]
        sums = subtotals_among(
            [[number_or_none(body.at((n, i)), decimal) for i in periods] for n in rows]
        )
        if sums:
            warn(
                f"{listed(quoted(labels[rows[i]]) for i in sums)}: each equals the sum of the "
                "rows next to it, but is read as an item; if it is a subtotal, delete it"
            )
        if "item" not in columns.chosen and role_of(heading) in (None, *TIMES):
            names = body.distinct(columns.items[0])
            lines, cure = "rows", setting("columns.item", heading) if heading else ""
    if names[1:] and not all(re.search(r"\d", name) for name in names):
        flags = " or ".join(setting(key, name) for name in names[:4])
        warn(
            f"the {lines} {listed(map(quoted, names))} are each read as an item; if only one is "
            f"{columns.wanted.demand}, give {flags}" + f"; if all are, give {cure}" * bool(cure)
        )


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
    others = {*columns.wanted.names, *SUPPLY} - {columns.wanted.demand}
    others -= {"capacity"} if columns.wanted.is_one_machine else set()
    for i in columns.items:
        firsts: dict[str, str] = {}
        pairs = []
        for name in body.distinct(i):
            first = firsts.setdefault(folded(name), name)
            if first != name:
                pairs.append(f"{quoted(first)} and {quoted(name)}")
            if columns.across and len(firsts) < _MOST_SUMMED and not columns.measures:
                is_money = len(name.split()) < 3 and other_than_demand(name) == "money"
                if what := "money" if is_money else parameter_of(name, others):
                    warn(f"{quoted(name)} seems to be {what}, but is read as an item's demand")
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
