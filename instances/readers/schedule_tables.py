"""The tables that a schedule instance may point to: its periods, and an order history."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from lotproof.models import PeriodModel
from lotproof.models.core.errors import InputError

from .tables import Table, read_table
from .text import Reading

_LABELS = ("period", "date", "week", "day", "month")
_SERIES = ("demand", "orders", "change_mean", "change_sd")
_TOTAL = re.compile(r"(grand |sub)?(total|sum|jumlah)s?\b", re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_WEEKDAYS = {
    name: number
    for week in ("mon tue wed thu fri sat sun", "sen sel rab kam jum sab min")
    for number, name in enumerate(week.split())
}


def read_periods(path: Path, model: type[PeriodModel], reading: Reading) -> dict[str, Any]:
    """A list for each column of a table that has one row per period."""
    parameters = [name for name in _SERIES if name in model.model_fields] + [*model.per_period]
    singular = ["order"] if "orders" in parameters else []
    table = read_table(path, parameters + singular, _LABELS, reading)
    columns = [column for column in table.columns if column not in _LABELS]
    if not columns or {"order", "orders"} <= {*columns}:
        raise InputError(f"give one column for each of some of {', '.join(parameters)}")
    rows, faults = _numbers(table, columns, ())
    for number, cells in table.rows:
        if any(_TOTAL.match(str(cells.get(label, ""))) for label in _LABELS):
            faults.append(f"row {number}: this is a total, not a period; delete the row")
    if faults:
        raise InputError("\n".join(faults))
    rows = [rows[i] for i in _in_order(table)]
    return {"orders" if c == "order" else c: [row[c] for row in rows] for c in columns}


def read_history(path: Path, reading: Reading) -> dict[str, Any]:
    """`history_orders` and `history_actuals` from a table of week, day, order and actual."""
    table = read_table(path, ("order", "actual"), ("week", "day", "date"), reading)
    if missing := [c for c in ("week", "day", "order", "actual") if c not in table.columns]:
        raise InputError(f"add the column {', '.join(missing)}")
    rows, faults = _numbers(table, ("order", "actual"), ("week", "day"))
    found: dict[tuple[str, str], dict[str, float]] = {}
    for (number, cells), row in zip(table.rows, rows, strict=True):
        week, day = key = _label(cells.get("week", "")), _label(cells.get("day", ""))
        if key in found and week and day:
            faults.append(f"row {number}: week {week}, day {day} is there twice; keep one")
        found[key] = row
    weeks, days = (_sorted(dict.fromkeys(key[i] for key in found)) for i in (0, 1))
    if not faults and len(found) < len(weeks) * len(days):
        gaps = ((w, d) for w in weeks for d in days if (w, d) not in found)
        faults = [
            f"week {week} has no row for day {day}; add one, with 0 if nothing was ordered"
            for _, (week, day) in zip(range(20), gaps, strict=False)
        ]
    if faults:
        raise InputError("\n".join(faults))
    return {
        f"history_{column}s": [[found[week, day][column] for day in days] for week in weeks]
        for column in ("order", "actual")
    }


def _numbers(
    table: Table, columns: Iterable[str], labels: Iterable[str]
) -> tuple[list[dict[str, float]], list[str]]:
    """The numbers in each row, and every fault."""
    rows, faults = [], []
    for number, cells in table.rows:
        row: dict[str, float] = {}
        faults += table.stray(number, cells)
        for column in (*labels, *columns):
            try:
                if column not in cells:
                    raise InputError("the cell is empty; fill it in")
                if column not in labels:
                    row[column] = table.number(cells[column])
                if row.get(column, 0) < 0 and column != "change_mean":
                    raise InputError(f"{row[column]:g} must be at least 0")
            except InputError as error:
                faults.append(f"row {number}, column {column}: {error}")
        rows.append(row)
    return rows, faults


def _in_order(table: Table) -> list[int]:
    """The rows' places, sorted by period number or ISO date if every row has one."""
    places = range(len(table.rows))
    column = "period" if "period" in table.columns else "date"
    labels = [_label(cells.get(column, "")) for _, cells in table.rows]
    if column == "period" and any(labels) and not all(labels):
        raise InputError(f"row {table.rows[labels.index('')][0]}, column period: the cell is empty")
    if all(map(_ISO_DATE.match, labels)):
        return sorted(places, key=labels.__getitem__)
    if column == "date" or not all(map(str.isdecimal, labels)):
        return list(places)
    order = sorted(places, key=lambda i: int(labels[i]))
    for expected, i in enumerate(order, start=int(labels[order[0]])):
        if int(labels[i]) != expected:
            raise InputError(
                f"row {table.rows[i][0]}, column period: found {labels[i]} "
                f"where {expected} is expected; "
                "give each period one row, with 0 where there is no demand"
            )
    return order


def _label(cell: Any) -> str:
    return re.sub(
        r"^0*(\d{1,18})([.,]0+)?$", r"\1", unicodedata.normalize("NFKC", str(cell)).lower()
    )


def _sorted(labels: Iterable[str]) -> list[str]:
    """Numbers and weekdays in their own order; other labels as they first appear."""
    labels = list(labels)
    if all(map(str.isdecimal, labels)):
        return sorted(labels, key=int)
    if all(label[:3] in _WEEKDAYS for label in labels):
        return sorted(labels, key=lambda label: _WEEKDAYS[label[:3]])
    return labels
