"""Takes out of a demand table the rows that belong to no item: totals, averages and remarks."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable

from .body import Body, texts
from .dates import kind_of, label_of
from .grids import cell_at
from .headings import TIMES, Row, is_note
from .notices import listed, quoted, refuse, warn
from .numerals import number_or_none
from .totals import Tally, beside_total, says_sum, warn_left_out


def drop_labelled_totals(body: Body) -> None:
    columns = body.columns
    keys = [*columns.items, *body.place_columns, *columns.measure_columns]
    names = {i: {label_of(cell_at(row, i)).lower() for _, row in body.rows} for i in keys}
    others = [i for i in list(columns.free)[:50] if not columns.is_numeric(i) or i == 0]
    stamps = {text for _, row in body.rows for text in body.stamp(row)}
    totals = {text for text in stamps if beside_total(text) is not None}
    if any(kind_of(text) == "weekday" for text in stamps - totals):
        totals = {text for text in totals if not kind_of(text)}  # "Min" is Sunday.

    notes = [i for i, heading in enumerate(columns.headings) if is_note(heading)]

    def key(row: Row) -> Hashable:
        return body.slot(row), texts(row, keys)

    counts = Counter(key(row) for _, row in body.rows) if notes else Counter()

    def word_in(row: Row) -> str | None:
        for i in notes:  # A note may say anything, so it counts only where a period comes twice.
            if says_sum(cell_at(row, i)) and counts[key(row)] > 1:
                return row[i]
        if word := next((text for text in body.stamp(row) if text in totals), None):
            return word
        for i in keys:
            cell = cell_at(row, i)
            if (rest := beside_total(cell)) is None or cell in columns.measures:
                continue
            # "Total" or "Soap total", but not "Total Care".
            if not rest or (rest.lower() in names[i] and says_sum(cell.replace(rest, ""))):
                return cell
        is_labelled = all(texts(row, [*columns.times.values(), *columns.items]))
        cells = (cell_at(row, i) for i in (others if is_labelled else columns.free))
        return next(
            (c for c in cells if (says_sum(c) if is_labelled else beside_total(c) == "")), None
        )

    words = {number: word for number, row in body.rows if (word := word_in(row))}
    if len(words) < len(body.rows):
        warn_left_out([f"row {number} ({quoted(word)})" for number, word in words.items()])
        body.drop(words)


def drop_other_measures(body: Body) -> None:
    column = body.columns.measure_column
    if others := {n: cell_at(row, column) for n, row in body.rows if not body.measure(row)}:
        words = listed(quoted(word or "") for word in others.values())
        warn(f"these rows give no parameter, so they are ignored: {words}")
        body.drop(others)


def fill_outer_labels(body: Body) -> None:
    """A pivot table writes a year, a store or an item only in the first of its rows."""
    columns = body.columns
    nested = [columns.times[unit] for unit in TIMES[2:] if unit in columns.times]
    for outer in nested[:-1]:
        _fill_down(body, outer, nested[-1:])
    for item in columns.items[:1]:
        for place in body.place_columns:
            _fill_down(body, place, [item])
        _fill_down(body, item, _inner_columns(body))


def drop_unnamed_rows(body: Body, convention: str) -> None:
    """Where items have names, a row without one must be a total or a remark."""
    if not body.columns.items:
        return
    item, values, inner = body.columns.items[0], body.value_columns, _inner_columns(body)
    suspects = {
        number
        for number, row in body.rows
        if cell_at(row, item) is None or beside_total(row[item]) is not None
    }
    if len(suspects) == len(body.rows):
        return
    last = next((n for n, row in reversed(body.rows) if any(texts(row, values))), 0)

    def is_banner(row: Row) -> bool:
        """A group's name that is merged across the periods."""
        name = label_of(cell_at(row, item))
        return not name[:1].isdecimal() and name in texts(row, values)

    remarks = {
        number
        for number, row in body.rows
        if (number > last or number in suspects or not body.columns.across or is_banner(row))
        and all(text in ("", cell_at(row, item)) for text in texts(row, [*values, *inner]))
        and (len(row) <= item + 1 or not label_of(cell_at(row, item))[:1].isdecimal())
    }
    totals = _matching_totals(body, suspects - remarks, convention) if suspects else set()
    warn_left_out([f"row {number}" for number in sorted(totals)])
    if remarks:
        warn(f"these rows have no numbers, so they are ignored: {listed(sorted(remarks))}")
    body.drop(totals | remarks)
    fault = "the cell is empty, and the row is no total of others; name the item, or delete the row"
    unnamed = [number for number, row in body.rows if cell_at(row, item) is None]
    refuse([f"row {number}, column {body.columns.name(item)}: {fault}" for number in unnamed])


def _inner_columns(body: Body) -> list[int]:
    """Those that tell one item's rows apart."""
    return [*body.columns.times.values(), *body.place_columns, *body.columns.measure_columns]


def _fill_down(body: Body, column: int, inner: list[int]) -> None:
    """Only if no name is written twice, and no row would become the double of another."""
    names = [cell for _, row in body.rows if (cell := cell_at(row, column)) is not None]
    if len(set(names)) < len(names):
        return
    above, empty, seen = None, [], set()
    for _, row in body.rows:
        own, labels = cell_at(row, column), texts(row, inner)
        above = above if own is None else own
        if above is not None and own is None and any(labels):
            if (above, labels) in seen:
                return
            empty.append((row, above))
        seen.add((above, labels))
    for row, name in empty:
        row += [None] * (column + 1 - len(row))
        row[column] = name
    if empty:
        warn(f"an empty cell in the column {body.columns.name(column)} repeats the one above")


def _matching_totals(body: Body, suspects: set[int], convention: str) -> set[int]:
    """Those that hold the sum or mean of all other rows, of one slot, or of the rows above."""
    columns = body.columns
    values = list(columns.across) or [columns.parameters.get(body.demand, body.value_columns[0])]
    tallies: dict[Hashable, list[Tally]] = defaultdict(lambda: [Tally() for _ in values])
    scopes, block = {}, 0

    def numbers(row: Row) -> list[float | None]:
        return [number_or_none(cell_at(row, i), convention) for i in values]

    for number, row in body.rows:
        scopes[number] = "all", block, body.slot(row)
        if number in suspects:
            block += 1
            continue
        for i, value in enumerate(numbers(row)):
            for scope in scopes[number]:
                tallies[scope][i].add(value or 0.0)

    def matches(row: Row, scope: Hashable, test: Callable[[Tally, float], bool]) -> bool:
        pairs = [(t, n) for t, n in zip(tallies[scope], numbers(row), strict=True) if n is not None]
        return bool(pairs) and all(test(*pair) for pair in pairs)

    return {
        number
        for number, row in body.rows
        if number in suspects
        for scope in scopes[number]
        if matches(row, scope, Tally.has_sum)
        or (cell_at(row, columns.items[0]) is None and matches(row, scope, Tally.has_mean))
    }
