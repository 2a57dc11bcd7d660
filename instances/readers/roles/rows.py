"""Which rows of a demand table are not data: subheadings, totals, averages and remarks."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise

from lotproof.models.core.errors import InputError, unknown

from ..cells.dates import kind_of, label_of
from ..cells.numerals import NO_VALUE, UNCALCULATED, is_dash, is_number, number_or_none
from ..cells.rows import Row, cell_at
from ..layout import SUPPLY
from ..notices import listed, quoted, refuse, warn
from .body import Body
from .columns import Columns
from .totals import TOTAL, beside_total, says_sum, totals_among, warn_left_out
from .words import TIMES, folded, is_note, key_of, periods_in, role_of


def drop_subheadings(body: Body) -> None:
    """Rows under the header may number the columns, or have a word such as "Actual" in each."""
    periods, found = periods_in(body.headings), {}
    for number, following in pairwise(body.rows):
        row = body.row(number)
        if _numbers_columns(row[: body.width], body.row(following)):
            warn(f"row {number} only numbers the columns, so it is ignored")
        elif periods and _describes(periods, row, body.headings):
            _refuse_several_columns(periods, number, row, body.headings)
            words = listed(quoted(row[column]) for column in periods)
            warn(f"row {number} ({words}) only describes the columns, so it is ignored")
        else:
            break
        found[number] = "a subheading"
    body.leave_out(found)


def _is_word(cell: object) -> bool:
    is_value = cell in NO_VALUE or cell == UNCALCULATED or is_number(cell) or is_dash(cell)
    return isinstance(cell, str) and not is_value


def _numbers_columns(row: Row, below: Row) -> bool:
    """(1), (2), (3); or 1, 2, 3 above a row that begins with a name."""
    counts = all(label_of(cell).strip("()") == str(i) for i, cell in enumerate(row, start=1))
    has_name = any(_is_word(cell) and beside_total(cell) is None for cell in below[:2])
    return counts and (row[0] == "(1)" or (len(row) > 2 and has_name))


def _describes(periods: dict[int, str], row: Row, headings: list[str]) -> bool:
    """Whether a row names no item, and has a word under each period."""
    return all(_is_word(row[i]) for i in periods) and all(
        cell in (None, "-", heading) or (not heading and role_of(cell))
        for cell, heading in zip(row[: min(periods)], headings, strict=False)
    )


def _refuse_several_columns(periods: dict[int, str], number: int, row: Row, headings: Row) -> None:
    """A period's heading may span several columns, such as Plan and Actual."""
    for i, label in periods.items():
        other = cell_at(row, i + 1)
        if cell_at(headings, i + 1) in ("", headings[i]) and other not in (None, row[i]):
            raise InputError(
                f"row {number}: {quoted(label)} has several columns, such as {quoted(row[i])} and "
                f"{quoted(other)}; keep only the column of demand for each period"
            )


def drop_labelled_totals(body: Body, columns: Columns) -> None:
    words: dict[int, str] = {}

    def mark(column: int, says: Callable[[str], bool], rows: Iterable[int] = body.rows) -> None:
        labels = body.labels(column)
        if found := set(filter(says, {labels[number] for number in rows})):
            words.update({n: labels[n] for n in rows if labels[n] in found and n not in words})

    stamps = {text for i in columns.times.values() for text in body.distinct(i)}
    totals = {text for text in stamps if beside_total(text) is not None}
    if any(kind_of(text) == "weekday" for text in stamps - totals):
        totals = {text for text in totals if not kind_of(text)}  # "Min" is Sunday.
    for i in columns.times.values():
        mark(i, totals.__contains__)
    keys = [*columns.items, *columns.with_role("place"), *columns.measure_columns]
    for i in keys:
        mark(i, _is_total_of({name.lower() for name in body.distinct(i)}, columns.measures))
    labelled = zip(body.rows, body.keys([*columns.times.values(), *columns.items]), strict=True)
    unlabelled = [number for number, key in labelled if not all(key)]
    for i in list(columns.free)[:50]:
        mark(i, lambda text: beside_total(text) == "", unlabelled)
        if i == 0 or not body.is_numeric(i):
            mark(i, says_sum)
    # A note may say anything, so it counts only where a period comes twice.
    for i in (i for i, heading in enumerate(body.headings) if is_note(heading)):
        slots = dict(zip(body.rows, body.keys([*columns.slots, *keys]), strict=True))
        counts = Counter(slots.values())
        mark(i, says_sum, [number for number in slots if counts[slots[number]] > 1])
    if len(words) < len(body.rows):
        warn_left_out([f"row {number} ({quoted(words[number])})" for number in sorted(words)])
        body.leave_out(dict.fromkeys(words, TOTAL))


def _is_total_of(names: set[str], parameters: Iterable[str]) -> Callable[[str], bool]:
    """ "Total" or "Soap total", but not "Total Care"."""

    def says(label: str) -> bool:
        if (rest := beside_total(label)) is None or label in parameters:
            return False
        return not rest or (rest.lower() in names and says_sum(label.replace(rest, "")))

    return says


def drop_other_measures(body: Body, columns: Columns) -> None:
    for column in columns.measure_columns:
        if others := [number for number in body.rows if not columns.measure(number)]:
            words = listed(quoted(body.labels(column)[number]) for number in others)
            warn(f"these rows give no parameter, so they are ignored: {words}")
            body.leave_out(dict.fromkeys(others, "no parameter"))


def keep_chosen(body: Body, columns: Columns, where: Mapping[str, list[str]]) -> None:
    for key, typed in where.items():
        keys = list(map(key_of, body.headings))
        if key_of(key) not in filter(None, keys):
            raise InputError(f"where: {unknown('heading', key, list(filter(None, keys)))}")
        [column] = columns.take(keys.index(key_of(key)))
        columns.unused[column] = "it chooses the rows"
        labels, found = body.labels(column), body.distinct(column)
        for word in typed or [""]:
            if folded(word) not in map(folded, found):
                raise InputError(
                    f"where.{key} ({quoted(word)}) must be among {listed(map(quoted, found), 12)}"
                )
        kept = {label for label in found if folded(label) in map(folded, typed)}
        if others := [quoted(label) for label in found if label not in kept]:
            rows = [number for number in body.rows if labels[number] not in kept]
            lost = "".join(
                f", with their {quoted(body.headings[i])}"
                for name, i in columns.parameters.items()
                if name in SUPPLY and any(body.cells[i][number] for number in rows)
            )
            warn(f"where.{key} leaves out the rows of {listed(others, 12)}{lost}")
        body.leave_out({number: "not chosen" for number in body.rows if labels[number] not in kept})


def fill_outer_labels(body: Body, columns: Columns) -> None:
    """A pivot table writes a year, a store or an item only in the first of its rows."""
    nested = [columns.times[unit] for unit in TIMES[2:] if unit in columns.times]
    for outer in nested[:-1]:
        _fill_down(body, outer, nested[-1:])
    for item in columns.items[:1]:
        for place in (places := columns.with_role("place")):
            _fill_down(body, place, [item])
        _fill_down(body, item, [*columns.slots, *places])


def _fill_down(body: Body, column: int, inner: list[int]) -> None:
    """Only if no name is written twice, and no row would become the double of another."""
    labels = body.labels(column)
    names = [labels[number] for number in body.rows if labels[number]]
    if not len(set(names)) == len(names) < len(body.rows):
        return
    above, filled, seen = "", {}, set()
    for number, key in zip(body.rows, body.keys(inner), strict=True):
        above = labels[number] or above
        if above and not labels[number] and any(key):
            if (above, key) in seen:
                return
            filled[number] = above
        seen.add((above, key))
    for number, name in filled.items():
        labels[number] = name
    if filled:
        warn(f"an empty cell in the column {body.name(column)} repeats the one above")


def drop_unnamed_rows(body: Body, columns: Columns, decimal: str) -> None:
    """Where items have names, a row without one must be a total or a remark."""
    if not columns.items:
        return
    item, values = columns.items[0], columns.values
    names, others = body.labels(item), [*values, *columns.slots, *columns.with_role("place")]
    odd = {name for name in body.distinct(item) if not name or beside_total(name) is not None}
    suspects = {number for number in body.rows if names[number] in odd}
    if len(suspects) == len(body.rows):
        return
    last = next((n for n in body.rows[::-1] if any(body.at((n, i)) is not None for i in values)), 0)

    def is_remark(number: int) -> bool:
        """It has no numbers. An item without demand is none, but a merged group's name is."""
        name = names[number]
        if any(body.cells[i][number] not in (None, name or "-") for i in others):
            return False
        if name[:1].isdecimal() and any(body.row(number)[item + 1 :]):
            return False
        is_banner = any(body.cells[i][number] for i in values)
        return number > last or number in suspects or not columns.across or is_banner

    if remarks := list(filter(is_remark, body.rows)):
        warn(f"these rows have no numbers, so they are ignored: {listed(remarks)}")
        body.leave_out(dict.fromkeys(remarks, "a remark"))
    if places := {i for i, number in enumerate(body.rows) if number in suspects}:
        sizes = list(columns.across) or [columns.parameters.get(columns.wanted.demand, values[0])]
        lines = [[number_or_none(body.at((n, i)), decimal) for i in sizes] for n in body.rows]
        lines = [each if i in places else [n or 0 for n in each] for i, each in enumerate(lines)]
        found = totals_among(lines, places, list(body.keys(columns.slots)))
        totals = {body.rows[i]: kind for i, kind in found.items()}
        totals = {n: kind for n, kind in totals.items() if kind == TOTAL or not names[n]}
        warn_left_out([f"row {number}" for number in totals])
        body.leave_out(totals)
    fault = "the cell is empty, and the row is no total of others; name the item, or delete the row"
    refuse([f"{body.place((n, item))}: {fault}" for n in body.rows if not names[n]])
