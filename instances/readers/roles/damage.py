"""What stops a demand table from being read at all: stray cells, or several tables on a sheet."""

from itertools import pairwise

from lotproof.models.core.errors import InputError

from ..cells.dates import kind_of, label_of
from ..cells.numerals import UNCALCULATED, is_number
from ..cells.rows import Row
from ..notices import quoted, refuse, setting
from .body import Body
from .columns import Columns
from .totals import beside_total
from .words import periods_in


def stray_fault(number: int, cell: object) -> str:
    return (
        f"row {number}: {quoted(cell)} is under no heading; add one, or put "
        "quotes around any cell that contains the separator"
    )


def refuse_damage(body: Body, columns: Columns) -> None:
    """A column without a heading may number or label the rows, but only at the left."""
    first = min(columns.values, default=0)
    strays: dict[int, object] = {}
    spare = [i for i in range(body.width, len(body.cells)) if i not in columns.across]
    for i in (i for i in (*columns.free, *spare) if i > first and not body.headings[i]):
        strays |= {n: body.at((n, i)) for n in body.rows if body.at((n, i)) is not None}
    faults = [
        stray_fault(number, cell)
        for number, cell in sorted((strays | body.beyond).items())
        if beside_total(next((c for c in body.row(number) if c is not None), None)) is None
    ]
    for i in (*columns.items, *columns.times.values()):
        faults += [f"row {n}: {UNCALCULATED}" for n in body.rows if body.at((n, i)) == UNCALCULATED]
    refuse(faults)


def refuse_several_tables(body: Body, columns: Columns, titles: list[Row]) -> None:
    """`titles` are the rows above the header."""
    starts = [
        number
        for number, (row, below) in enumerate(pairwise(titles), start=1)
        if _names_periods(row) and sum(map(is_number, below)) > 1 and not _names_periods(below)
    ]
    later = _headers_across(body, columns) if columns.across else _headers_down(body, columns)
    if len(tops := [*starts, body.top, *later]) > 1:
        first, second, *rest = tops
        end = rest[0] - 1 if rest else body.rows[-1]
        raise InputError(
            f"row {second}: a second table begins here, so the sheet holds several tables; pick "
            f"one with {setting('rows', f'{first}-{second - 1}')} or "
            f"{setting('rows', f'{second}-{end}')}, or put them under one header, with a column "
            "that names the item"
        )


def _names_periods(row: Row) -> bool:
    return any(kind_of(label) != "number" for label in periods_in(row).values())


def _headers_across(body: Body, columns: Columns) -> list[int]:
    """Rows of periods that have the header's own word for the item, or follow an empty row."""
    periods = [i for i, label in columns.across.items() if label]
    found = []
    for before, number in pairwise([body.top, *body.rows]):
        words = [body.labels(i)[number] == body.headings[i] != "" for i in columns.items]
        is_apart = number > before + 1 and before != body.top
        if (any(words) or is_apart) and periods_in(row := body.row(number)):
            repeats = all(label_of(row[i]) == body.headings[i] for i in periods[:60])
            is_numbered = kind_of(columns.across[periods[0]]) == "number"
            is_header = (is_numbered and not columns.measure(number)) or _names_periods(row)
            if any(words) or is_header or (repeats and not columns.items):
                found.append(number)
    return found


def _headers_down(body: Body, columns: Columns) -> list[int]:
    """The titles of tables that repeat the header, and then a period that has come already."""
    if not body.left_out or not columns.times:
        return []
    keys = dict(zip(body.rows, body.keys([*columns.items, *columns.slots]), strict=True))
    firsts = {key: number for number, key in reversed(keys.items())}
    return [
        number - 1
        for number in body.left_out
        if number - 1 in keys and number + 1 in keys and firsts[keys[number + 1]] < number
        if sum(cell is not None for cell in body.row(number - 1)) == 1
    ]
