"""The order history that a consignment instance may point to."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lotproof.models.core.errors import InputError

from .cells.dates import kind_of, ordinal
from .cells.numerals import number_or_none
from .notices import quoted, refuse
from .roles.totals import TOTAL, beside_total, totals_among, warn_left_out
from .tables import Table, read_table
from .text import Reading

_LABELS, _NUMBERS = ("week", "day"), ("orders", "actual")


def read_history(path: Path, reading: Reading) -> dict[str, Any]:
    """`history_orders` and `history_actuals` from a table of week, day, order and actual."""
    table = read_table(path, _NUMBERS, (*_LABELS, "date"), reading)
    if missing := [c.rstrip("s") for c in (*_LABELS, *_NUMBERS) if c not in table.headings]:
        raise InputError(f"add the column {', '.join(missing)}")
    found: dict[tuple[str, str], list[float]] = {}
    faults: list[str] = []
    for number, cells in _without_totals(table):
        week, day = key = _label(cells.get("week", "")), _label(cells.get("day", ""))
        if key in found and week and day:
            faults.append(f"row {number}: week {week}, day {day} is there twice; keep one")
        found[key] = _numbers(table, number, cells, faults)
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


def _without_totals(table: Table) -> list[tuple[int, dict[str, Any]]]:
    rows, totals = [], []
    for number, cells in table.rows():
        labels = (_label(cells.get(column, "")) for column in _LABELS)
        # "Min" is Indonesian for Sunday.
        if word := next((w for w in labels if beside_total(w) is not None and w != "min"), None):
            totals.append(f"row {number} ({quoted(word)})")
        else:
            rows.append((number, cells))
    lines = [[number_or_none(row.get(c), table.convention) for c in _NUMBERS] for _, row in rows]
    unlabelled = [i for i, (_, cells) in enumerate(rows) if not cells.keys() & _LABELS]
    sums = {i for i, kind in totals_among(lines, unlabelled).items() if kind == TOTAL}
    warn_left_out(totals + [f"row {rows[i][0]}" for i in sorted(sums)])
    return [row for i, row in enumerate(rows) if i not in sums]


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
