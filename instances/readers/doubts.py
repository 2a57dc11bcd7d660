"""Warnings about cells of a demand table that are valid, but may not be what their author meant."""

import re
from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise
from typing import Any

from .body import Body
from .dates import DAY_FIRST, MONTH_FIRST, label_of, readings
from .grids import Grid, cell_at
from .headings import is_note, role_of
from .notices import listed, quoted, warn
from .numerals import number_or_none
from .units import unconverted


def warn_of_doubts(grid: Grid, body: Body, convention: str) -> None:
    _merged_demand(grid, body, convention)
    for title in grid.head[: grid.top - 1]:
        warn(*(note for cell in title[:1] for note in unconverted([label_of(cell)])))
    _split_numbers(body)
    _similar_items(body)
    _all_places(body)
    lines = {f"row {grid.top}": grid.headings}
    for i in body.columns.times.values():
        lines[f"column {body.columns.name(i)}"] = [cell_at(row, i) for _, row in body.rows]
    for place, cells in lines.items():
        _half_converted(place, cells)
        _years_as_days(place, cells)


def _merged_demand(grid: Grid, body: Body, convention: str) -> None:
    if not grid.merged:
        return
    columns = body.columns
    demands = {*columns.across, *columns.item_columns, columns.parameters.get(body.demand)}
    rows = {number: row for number, row in body.rows if body.measure(row) == body.demand}
    places = []
    for area in grid.merged:
        inside = [i for i in area.columns if i in demands]
        cells = [cell_at(rows[n], i) for n in area.rows if n in rows for i in inside]
        if sum(bool(number_or_none(cell, convention)) for cell in cells) > 1:
            places.append(area.name)
    if places:
        warn(
            f"merged demand counts in full in each cell of its range: {listed(places)}; "
            "if it is the total of the range, unmerge it and give each cell its own share"
        )


def _split_numbers(body: Body) -> None:
    """A comma in 1,200 without quotes moves 200 to the next column, where a remark may hide it."""
    columns = body.columns
    for i in body.value_columns:
        heading = cell_at(columns.headings, i + 1)
        if not heading or not (is_note(heading) or role_of(heading) == "remark"):
            continue
        for number, row in body.rows:
            pair = f"{cell_at(row, i)},{cell_at(row, i + 1)}"
            is_text = isinstance(cell_at(row, i), str)
            if is_text and re.fullmatch(r"\d{1,3},\d{3}", pair):
                warn(
                    f"row {number}, column {columns.name(i)}: read as {row[i]}, with {row[i + 1]} "
                    f"under {quoted(heading)}; if {pair} is one number, put quotes around it"
                )
                break


def _similar_items(body: Body) -> None:
    for i in body.columns.items:
        firsts: dict[str, str] = {}
        pairs = []
        for name in dict.fromkeys(label_of(cell_at(row, i)) for _, row in body.rows):
            first = firsts.setdefault("".join(name.casefold().split()).lstrip("0"), name)
            if first != name:
                pairs.append(f"{quoted(first)} and {quoted(name)}")
        if pairs:
            warn(
                f"column {body.columns.name(i)}: {listed(pairs)} are read as different items; "
                "if they are the same, write them in the same way"
            )


def _all_places(body: Body) -> None:
    for i in body.place_columns:
        names = {label_of(cell_at(row, i)) for _, row in body.rows}
        for name in sorted(names) if len(names) > 1 else ():
            if name.lower() in ("all", "semua"):
                warn(
                    f"column {body.columns.name(i)}: {quoted(name)} is read like any other name; "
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
