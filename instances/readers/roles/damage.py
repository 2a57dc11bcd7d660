"""What stops a demand table from being read at all: stray cells, or several tables on a sheet."""

from itertools import pairwise

from lotproof.models.core.errors import InputError

from ..cells.dates import kind_of, label_of
from ..cells.numerals import UNCALCULATED, is_number
from ..cells.rows import Row
from ..notices import quoted, refuse, setting
from .body import Body, Key
from .columns import Columns
from .totals import beside_total
from .words import parameter_of, periods_in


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
    later = _titles(body, columns) or (_headers_across(body, columns) if columns.across else [])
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


def _titles(body: Body, columns: Columns) -> list[int]:
    """Rows of one cell that names a parameter, or that stands apart above a row seen before."""
    found, seen, slots = [], set[Key](), [*columns.items, *columns.slots]
    rows, last = zip(body.rows, body.keys(slots), strict=True), max(columns.values, default=0)
    for (number, key), (after, next_key) in pairwise(rows):
        is_data = is_number(body.at((number, last)))
        if not is_data and len(cells := {*body.row(number)} - {None}) == 1:
            name = parameter_of(cells.pop(), columns.wanted.names) and not columns.measures
            is_headed = any(each in body.left_out for each in range(number + 1, after))
            is_headed |= bool(columns.across) and not any(body.row(number - 1))
            if seen and (name or (slots and is_headed and next_key in seen)):
                found.append(number)
        seen.add(key)
    return found
