"""Which rows of a demand table make one schedule, and its name."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lotproof.models.core.errors import InputError

from .body import Body, Numbered, texts
from .headings import is_code, role_of
from .notices import listed, quoted, warn
from .numerals import is_number
from .period_labels import Stamp
from .timelines import PARTS


class Series(NamedTuple):
    rows: list[Numbered]
    column: int | None
    """Where its demand is, if each item has a column."""


def split(body: Body, may_add_columns: bool) -> dict[str, Series]:
    """By the item's name, which is "" if the table gives none."""
    columns = body.columns
    keys = _keys(body) if may_add_columns else columns.items
    if added := [quoted(columns.name(i)) for i in keys if i not in columns.items]:
        warn(
            f"rows of one period differ in {listed(added)}, so each has its own schedule; "
            "columns.item names the columns to split by, and the rest are added up"
        )
    is_unnamed = may_add_columns and columns.across and not keys
    if is_unnamed and len({body.slot(row) for _, row in body.rows}) < len(body.rows):
        raise InputError("nothing tells the rows apart; add a column that names each row's item")
    places = body.place_columns
    columns.take(*keys)
    groups: dict[Stamp, list[Numbered]] = defaultdict(list)
    for number, row in body.rows:
        groups[texts(row, keys)].append((number, row))
    series = {}
    demands: Sequence[int | None] = columns.item_columns or [None]
    for cells, rows in groups.items():
        parts = [
            f"{columns.name(i)} {text}"
            if (i != keys[0] or i in places) and is_number(text)
            else text
            for i, text in zip(keys, cells, strict=True)
        ]
        for column in demands:
            name = PARTS.join(parts + ([] if column is None else [columns.headings[column]]))
            if name in series:
                raise InputError(f"the item {quoted(name)} is there twice; rename one")
            series[name] = Series(rows, column)
    return series


def run_columns(body: Body) -> list[int]:
    """Those that would tell schedules apart, if the user had not chosen the columns for that."""
    return [i for i in _keys(body) if i not in body.columns.items]


def _keys(body: Body) -> list[int]:
    """The item's column, and those that tell apart its rows for one period: a store, say."""
    columns = body.columns
    slotted = [
        (body.slot(row), row)
        for _, row in body.rows
        if columns.across or not columns.times or any(body.stamp(row))
    ]

    def repeats(keys: Sequence[int]) -> int:
        return len(slotted) - len({(slot, texts(row, keys)) for slot, row in slotted})

    def recurs(keys: Sequence[int]) -> bool:
        """Whether these columns name series of some length, as an invoice number does not."""
        return bool(columns.across) or 2 * len({texts(r, keys) for _, r in slotted}) <= len(slotted)

    def extended(keys: list[int], candidates: list[int]) -> tuple[list[int], int]:
        left = repeats(keys)
        for column in candidates:
            if left and (fewer := repeats([*keys, column])) < left:
                keys, left = [*keys, column], fewer
        return keys, left

    roles = {i: role_of(columns.headings[i]) for i in list(columns.free)[:50]}
    keys, left = extended(columns.items, [i for i in roles if roles[i] in ("place", "item")])
    if not left:
        return keys
    # Any other column counts only if it leaves each series with one row per period.
    others = [
        i
        for i in roles
        if roles[i] in (None, "index", "name")
        and (is_code(columns.headings[i]) or not columns.is_numeric(i))
        and recurs([i])
    ]
    panel, left = extended(keys, others)
    return panel if not left and recurs(panel) else keys
