"""The order history that a consignment instance may point to."""

import math
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lotproof.models.core.errors import InputError

from .dates import kind_of, ordinal
from .notices import quoted, refuse
from .numerals import number_or_none
from .tables import Table, read_table
from .text import Reading
from .totals import beside_total, warn_left_out

_LABELS, _NUMBERS = ("week", "day"), ("orders", "actual")


def read_history(path: Path, reading: Reading) -> dict[str, Any]:
    """`history_orders` and `history_actuals` from a table of week, day, order and actual."""
    table = read_table(path, _NUMBERS, (*_LABELS, "date"), reading)
    if missing := [c.rstrip("s") for c in (*_LABELS, *_NUMBERS) if c not in table.headings]:
        raise InputError(f"add the column {', '.join(missing)}")
    found: dict[tuple[str, str], list[float]] = {}
    faults: list[str] = []
    totals: list[str] = []
    for number, cells in table.rows():
        week, day = key = _label(cells.get("week", "")), _label(cells.get("day", ""))
        # "Min" is Indonesian for Sunday.
        if word := next((w for w in key if beside_total(w) is not None and w != "min"), None):
            totals.append(f"row {number} ({quoted(word)})")
        elif (
            not (week or day or faults)
            and len(totals) < 50
            and _is_sum(table, cells, found.values())
        ):
            totals.append(f"row {number}")
        else:
            if key in found and week and day:
                faults.append(f"row {number}: week {week}, day {day} is there twice; keep one")
            found[key] = _numbers(table, number, cells, faults)
    warn_left_out(totals)
    weeks, days = (_sorted(dict.fromkeys(key[i] for key in found)) for i in (0, 1))
    if not faults and len(found) < len(weeks) * len(days):
        gaps = ((w, d) for w in weeks for d in days if (w, d) not in found)
        faults = [
            f"week {week} has no row for day {day}; add one, with 0 if nothing was ordered"
            for _, (week, day) in zip(range(20), gaps, strict=False)
        ]
    refuse(faults)
    return {
        name: [[found[week, day][i] for day in days] for week in weeks]
        for i, name in enumerate(("history_orders", "history_actuals"))
    }


def _is_sum(table: Table, cells: dict[str, Any], rows: Iterable[list[float]]) -> bool:
    sums = [math.fsum(column) for column in zip(*rows, strict=False)]
    given = [number_or_none(cells.get(column), table.convention) or 0.0 for column in _NUMBERS]
    return len(sums) == len(given) and all(map(math.isclose, sums, given))


def _numbers(table: Table, number: int, cells: dict[str, Any], faults: list[str]) -> list[float]:
    """A row's order and actual. Its faults go on the list."""
    values = []
    faults += table.stray(number, cells)
    for column in (*_LABELS, *_NUMBERS):
        try:
            if column not in cells:
                raise InputError("the cell is empty; fill it in")
            if column in _NUMBERS:
                values.append(table.number(cells[column]))
                if values[-1] < 0:
                    raise InputError(f"{values[-1]:g} must be at least 0")
        except InputError as error:
            faults.append(f"row {number}, column {table.headings[column]}: {error}")
    return values


def _label(cell: Any) -> str:
    return re.sub(
        r"^0*(\d{1,18})([.,]0+)?$",
        r"\1",
        unicodedata.normalize("NFKC", str(cell)).lower().rstrip("."),
    )


def _sorted(labels: Iterable[str]) -> list[str]:
    """Numbers and weekdays in their own order; other labels as they first appear."""
    labels = list(labels)
    if all(map(str.isdecimal, labels)):
        return sorted(labels, key=int)
    if all(kind_of(label[:3]) == "weekday" for label in labels):
        return sorted(labels, key=lambda label: ordinal(label[:3]) or 0)
    return labels
