"""Which rows of a demand table make one schedule, and its name."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lotproof.models.core.errors import InputError

from ..cells.dates import PARTS, kind_of, label_of
from ..cells.numerals import is_number
from ..notices import listed, quoted, refuse, setting, warn
from .body import Body, Key
from .columns import Columns
from .words import TIMES, is_about_the_sale, is_code, key_of, other_than_demand, role_of


class Item(NamedTuple):
    rows: list[int]
    column: int | None
    """Where its demand is, if each item has a column."""


def split(body: Body, columns: Columns, may_add_columns: bool) -> dict[str, Item]:
    """By the item's name, which is "" if the table gives none. Takes the columns that name it."""
    keys = key_columns(body, columns) if may_add_columns else columns.items
    if added := [quoted(body.name(i)) for i in keys if i not in columns.items]:
        warn(
            f"rows of one period differ in {listed(added)}, so each has its own schedule; "
            f"to add them up, give {_item_flag(body, columns.items)}"
        )
    is_unnamed = may_add_columns and columns.across and not keys
    if is_unnamed and len(set(body.keys(columns.slots))) < len(body.rows):
        raise InputError("nothing tells the rows apart; add a column that names each row's item")
    numbered = {*keys[1:], *columns.with_role("place")}
    columns.items = columns.take(*keys)
    groups: dict[Key, list[int]] = defaultdict(list)
    for number, key in zip(body.rows, body.keys(keys), strict=True):
        groups[key].append(number)
    items = {}
    demands: Sequence[int | None] = columns.item_columns or [None]
    for key, rows in groups.items():
        parts = [
            f"{body.name(i)} {text}" if i in numbered and is_number(text) else text
            for i, text in zip(keys, key, strict=True)
        ]
        for column in demands:
            name = PARTS.join(parts + ([] if column is None else [body.headings[column]]))
            if name in items:
                raise InputError(f"the item {quoted(name)} is there twice; rename one")
            items[name] = Item(rows, column)
    return items


def key_columns(body: Body, columns: Columns) -> list[int]:
    """The item's column, and those that tell apart its rows for one period: a store, say."""
    stamps = zip(body.rows, body.keys(columns.times.values()), strict=True)
    rows = [number for number, stamp in stamps if columns.across or not stamp or any(stamp)]

    def count(keys: Sequence[int]) -> int:
        return len(set(body.keys(keys, rows)))

    def recurs(keys: Sequence[int]) -> bool:
        """Whether these columns name series of some length, as an invoice number does not."""
        return bool(columns.across) or 2 * count(keys) <= len(rows)

    def extended(keys: list[int], candidates: list[int]) -> tuple[list[int], bool]:
        """With each candidate that tells more rows apart; and whether all rows then are."""
        apart = count([*columns.slots, *keys])
        for column in candidates:
            if apart < len(rows) and (more := count([*columns.slots, *keys, column])) > apart:
                keys, apart = [*keys, column], more
        return keys, apart == len(rows)

    keys, is_complete = extended(columns.items, columns.with_role("place", "item")[:50])
    if is_complete:
        return keys
    # Any other column counts only if it leaves each series with one row per period.
    others = [
        i
        for i in list(columns.free)[:50]
        if role_of(body.headings[i]) in (None, "index", "name")
        and (is_code(body.headings[i]) or not body.is_numeric(i))
        and recurs([i])
    ]
    panel, is_complete = extended(keys, others)
    return panel if is_complete and recurs(panel) else keys


def check_kinds(body: Body, columns: Columns, must_settle: bool) -> list[int]:
    """The unused columns whose labels differ within one item, as Receipt and Issue do.

    Each gets a warning; or, if the user `must_settle` them, a fault.
    """
    owners, found, faults = [*columns.items, *columns.measure_columns], [], []
    count, demand = len(set(body.keys(owners))), columns.wanted.demand
    for i in [i for i in columns.free if _may_tell_kinds(body, columns, i)][:50]:
        if len(set(body.keys([*owners, i]))) == count:
            continue
        found.append(i)
        heading, labels = body.headings[i], body.distinct(i)
        if role_of(heading) in TIMES or kind_of(label_of(body.sample(i)[0])) == "date":
            if "period" not in columns.chosen:
                cure = setting("columns.period", heading)
                warn(f"{quoted(heading)} has dates too; if {demand} is due on those, give {cure}")
            continue
        flags = " or ".join(setting(f"where.{key_of(heading)}", each) for each in labels[:4])
        told = (
            f"rows that differ in {quoted(heading)} ({listed(map(quoted, labels))}) "
            f"{'would be' if must_settle else 'are'} read as one item's {demand}; to read one "
            f"kind, give {flags}"
        )
        if all(labels):
            told += f"; for a schedule each, give {_item_flag(body, [*columns.items, i])}"
        if must_settle:
            faults.append(f"{told}; to add them up, give {_item_flag(body, columns.items)}")
        else:
            warn(told)
    refuse(faults)
    return found


def _may_tell_kinds(body: Body, columns: Columns, column: int) -> bool:
    """Text may, and so may codes that recur; a customer or a document's number does not."""
    heading, labels = body.headings[column], list(map(label_of, body.sample(column)))
    role = role_of(heading)
    if not labels or key_of(heading) in ("", "model") or is_about_the_sale(heading):
        return False
    if role in ("place", "item", "name", *TIMES):
        return role != "place" or "item" not in columns.chosen
    if len({*labels}) == len(labels) and (is_code(heading) or role == "index"):
        return False
    what = other_than_demand(heading)
    if is_code(heading) or what == "a code" or not body.is_numeric(column):
        return True
    are_codes = all(each.isdecimal() and len(each) == len(labels[0]) > 2 for each in labels)
    return are_codes and not what and 2 * len({*labels}) <= len(labels)


def _item_flag(body: Body, columns: list[int]) -> str:
    headings = [body.headings[i] for i in columns]
    return setting("columns.item", headings[0] if len(headings) == 1 else headings)
