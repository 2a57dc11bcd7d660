"""How a table is read, as `lotproof inspect` shows it."""

from itertools import groupby
from typing import Any

from rich.console import Group, RenderableType

from .display import stacked, table, text
from .words import number

_MOST_LISTED = 40
_FIRST_VALUES = 6


def reading_view(facts: dict[str, Any]) -> Group:
    lines = f"{facts['file']}: {facts['reading']}".splitlines()
    lines += [f"The header is row {facts['header_row']}; the decimal mark is a {facts['decimal']}."]
    items = facts["items"] if facts["kind"] == "demand" else []
    rows = [(str(each["row"]), each["role"]) for each in facts["left_out"]]
    notes = [
        f"{item['name'] or facts['file']}: {note}"
        for item in items
        for note in (*(item["fault"] or "").splitlines(), *item["warnings"])
    ]
    return stacked(
        Group(text(lines[0], "bold"), *map(text, lines[1:])),
        _cut(["column", "heading", "read as"], _column_rows(facts["columns"])),
        _cut(["row", "left out as"], rows),
        _cut(["item", "periods", "total", "demand"], [*map(_item_row, items)]),
        Group(*map(text, notes[:_MOST_LISTED]), *_more(notes)) if notes else None,
    )


def _more(rows: list) -> list[RenderableType]:
    more = len(rows) - _MOST_LISTED
    return [f"… and {more:,} more; --json lists them all"] * (more > 0)


def _cut(headings: list[str], rows: list) -> Group | None:
    return (
        Group(table(headings, rows[:_MOST_LISTED], len(headings)), *_more(rows)) if rows else None
    )


def _column_rows(columns: list[dict[str, str]]) -> list[list[str]]:
    """Three or more neighbours with one role in the schedule share a row."""
    rows = []
    for role, group in groupby(columns, key=lambda each: each["role"]):
        same = list(group)
        if len(same) > 2 and not role.startswith("not used"):
            rows += [[*(f"{same[0][k]} to {same[-1][k]}" for k in ("column", "heading")), role]]
        else:
            rows += [[each["column"], each["heading"], role] for each in same]
    return rows


def _item_row(item: dict[str, Any]) -> list[str]:
    if item["fault"]:
        return [item["name"], "cannot be read"]
    periods, found = item["periods"], item["parameters"]
    demand = found.get("demand") or found.get("orders") or []
    first = "; ".join(map(number, demand[:_FIRST_VALUES])) + "; …" * (len(demand) > _FIRST_VALUES)
    span = f"{len(periods):,}: {periods[0]} to {periods[-1]}"
    return [item["name"], span, number(item["total_demand"], 10), first]
