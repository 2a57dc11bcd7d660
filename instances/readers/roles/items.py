"""Which rows of a demand table make one schedule, and its name."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from lotproof.models.core.errors import InputError

from ..cells.dates import PARTS, kind_of, label_of
from ..cells.numerals import is_number
from ..notices import listed, quoted, refuse, setting, warn
from .body import Body, Key
from .columns import Columns
from .words import TIMES, is_code, is_note, key_of, other_than_demand, role_of, words_of

_OF_A_SALE = {"customer", "client", "pelanggan", "shift", "hour"}


class Item(NamedTuple):
    rows: list[int]
    column: int | None
    """Where its demand is, if each item has a column."""


def split(body: Body, columns: Columns) -> dict[str, Item]:
    """By the item's name, which is "" if the table gives none. Takes the columns that name it."""
    may_add_columns = "item" not in columns.chosen
    keys = key_columns(body, columns) if may_add_columns else columns.items
    if added := [i for i in keys if i not in columns.items]:
        warn(
            f"rows of one period differ in {listed(quoted(body.name(i)) for i in added)}, so each "
            f"has its own schedule{_one_kind(body, added[-1])}; to add them up, give "
            f"{_item_flag(body, columns.items)}"
        )
    is_unnamed = may_add_columns and columns.across and not keys
    slots = [*columns.slots, *columns.with_role("year")]
    if is_unnamed and len(set(body.keys(slots))) < len(body.rows):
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

    Each gets a warning; or a fault, if the user `must_settle` them and a label comes again.
    """
    owners, found, faults = [*columns.items, *columns.measure_columns], [], []
    count = len(set(body.keys(owners)))
    notes = [i for i, heading in enumerate(body.headings) if is_note(heading)]
    notes = [i for i in notes if all(kinds := body.distinct(i)) and len(kinds) < len(body.rows)]
    for i in [i for i in (*columns.free, *notes) if _may_tell_kinds(body, columns, i)][:50]:
        if len(set(body.keys([*owners, i]))) == count:
            continue
        found.append(i)
        heading, labels = body.headings[i], body.distinct(i)
        if role_of(heading) in TIMES or kind_of(label_of(body.sample(i)[0])) == "date":
            if "period" not in columns.chosen:
                cure = setting("columns.period", heading)
                warn(f"{quoted(heading)} has dates too; if they are the periods, give {cure}")
            continue
        told = f"rows that differ in {quoted(heading)} ({listed(map(quoted, labels))})"
        cures = _one_kind(body, i)
        if all(labels):
            cures += f"; for a schedule each, give {_item_flag(body, [*columns.items, i])}"
        if must_settle and len(labels) < len(body.rows):
            cures += f"; to add them up, give {_item_flag(body, columns.items)}"
            faults.append(f"{told} would be added up{cures}")
        else:
            warn(f"{told} are all read as one item's {columns.wanted.demand}{cures}")
    refuse(faults)
    return found


def _may_tell_kinds(body: Body, columns: Columns, column: int) -> bool:
    """Text may, and so may codes that recur. Customers and one series of documents do not."""
    heading, labels = body.headings[column], list(map(label_of, body.sample(column)))
    role, words, what = role_of(heading), {*words_of(heading)}, other_than_demand(heading)
    if not labels or key_of(heading) in ("", "model") or (role == "remark" and words & _OF_A_SALE):
        return False
    if role in ("place", "item", "name", *TIMES):
        return role != "place" or "item" not in columns.chosen
    is_coded = is_code(heading) or role == "index" or what == "a code"
    if (role == "remark" and "invoice" in words) or (is_coded and len({*labels}) == len(labels)):
        return len({re.sub(r"\d", "", label) for label in labels}) > 1
    if is_coded or not body.is_numeric(column):
        return True
    are_codes = all(each.isdecimal() and len(each) == len(labels[0]) > 2 for each in labels)
    return are_codes and not what and 3 * len({*labels}) <= 2 * len(labels)


def _one_kind(body: Body, column: int) -> str:
    key, labels = key_of(body.headings[column]), body.distinct(column)
    flags = " or ".join(setting(f"where.{key}", label) for label in labels[:4])
    return f"; to read only one kind, give {flags}" if key else ""


def _item_flag(body: Body, columns: list[int]) -> str:
    headings = [body.headings[i] for i in columns]
    return setting("columns.item", headings[0] if len(headings) == 1 else headings)
