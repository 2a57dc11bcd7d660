"""Which of one item's entries are periods, and where each lies in time."""

from collections import Counter, deque
from collections.abc import Hashable
from itertools import groupby, pairwise

from lotproof.models.core.errors import InputError

from .body import Entry
from .dates import kind_of, ordinal
from .layouts import Layout
from .notices import listed, quoted, refuse, warn, withheld
from .numerals import UNCALCULATED, number_or_none
from .timelines import Cyclic, Fixed, Timeline
from .totals import Tally, warn_left_out

GAPS = 'give gaps = "zero" if they had no demand, or gaps = "skip" if they are not periods'
NO_PERIODS = "there is no period with a number; fill one in"
_LAP_ENDS = (12, 13, 28, 29, 30, 31, 52, 53)
"""The last month, four-week period, day or week, after which numbers begin again."""


def where(layout: Layout, entry: Entry) -> str:
    if layout.columns.across:
        return f"the column {entry.first.column}"
    return f"row {entry.first.row}" + (f" ({quoted(entry.label)})" if entry.label else "")


def periods_among(layout: Layout, entries: list[Entry]) -> tuple[list[Entry], Timeline]:
    """The entries that are periods, and the timeline that orders them."""
    timeline = layout.timeline
    if not layout.units:
        return _without_last_total(layout, entries), timeline
    if any(entry.label not in timeline.labels for entry in entries):
        entries = _without_totals(layout, _without_remarks(layout, entries))
    if not entries:
        raise InputError(NO_PERIODS)
    if odd := [entry for entry in entries if entry.label not in timeline.labels]:
        if not _may_be_periods(layout, entries, odd):
            refuse([_no_period(layout, entry) for entry in odd])
        warn(f"{where(layout, odd[0])} has an odd label, so the rows keep their order")
        return entries, Timeline(timeline.labels)
    if type(timeline) is Timeline:
        warn(f"{quoted(entries[0].label)} is no date or number, so the periods keep their order")
        return _without_last_total(layout, entries), timeline
    return entries, _with_wrap(entries, timeline)


def positions_of(
    layout: Layout, entries: list[Entry], timeline: Timeline, gaps: str | None
) -> list[int]:
    if layout.units:
        positions = _side_by_side(entries, timeline)
        if isinstance(timeline, Cyclic) and layout.ignored and not layout.columns.across:
            _warn_of_second_lap(layout, entries, positions, timeline)
        is_numbered = layout.units == ("period",) and kind_of(entries[0].label) == "number"
        if (
            is_numbered
            and isinstance(timeline, Fixed)
            and not (timeline.is_dated or layout.is_wide)
        ):
            _check_numbering(layout, entries, positions, gaps)
        return positions
    # With no labels, an empty row is a gap; but a file may be double-spaced throughout.
    rows = [entry.first.row for entry in entries]
    if len(layout.series) > 1 or len({b - a for a, b in pairwise([layout.top, *rows])}) == 1:
        return list(range(len(rows)))
    positions = rows[:1]
    for before, after in pairwise(rows):
        empty = sum(row not in layout.filled_rows for row in range(before + 1, after))
        positions.append(positions[-1] + 1 + empty)
    return positions


def _side_by_side(entries: list[Entry], timeline: Timeline) -> list[int]:
    """Where labels have no year, each run's first Jan is the same month."""
    if isinstance(timeline, Fixed) or len({entry.run for entry in entries}) == 1:
        return timeline.positions([entry.label for entry in entries])
    laps: Counter[tuple[Hashable, str]] = Counter()
    latest: dict[Hashable, str] = {}
    keys = []
    for label, _, run in entries:
        laps[run, label] += latest.get(run) != label
        latest[run] = label
        keys.append((label, laps[run, label]))
    distinct = list(dict.fromkeys(keys))
    places = dict(zip(distinct, timeline.positions([key[0] for key in distinct]), strict=True))
    return [places[key] for key in keys]


def _warn_of_second_lap(
    layout: Layout, entries: list[Entry], positions: list[int], timeline: Cyclic
) -> None:
    """An ignored column, such as a customer, may be the reason why a label comes again."""
    for entry, position in zip(entries, positions, strict=True):
        if position - positions[0] >= timeline.lap:
            warn(
                f"{where(layout, entry)} is read as a later period, not added to an earlier one; "
                "if that is wrong, add a column of years or dates"
            )
            return


def _with_wrap(entries: list[Entry], timeline: Timeline) -> Timeline:
    """Plain numbers that rise, fall once and rise again may have passed the end of a year."""
    if not isinstance(timeline, Fixed) or timeline.is_dated:
        return timeline
    numbers = {entry.label: ordinal(entry.label) or 0 for entry in entries}
    order = list(numbers.values())
    falls = [(before, after) for before, after in pairwise(order) if after < before]
    if len(order) < 3 or len(falls) != 1 or order[-1] > order[0]:
        return timeline
    [(last, first)] = falls
    steps = [(after - before) % (last or 1) for before, after in pairwise(order)]
    passes = [key for key, _ in groupby((entry.run, entry.label) for entry in entries)]
    if last in _LAP_ENDS and first == 1 and 2 * max(steps) < last and len({*passes}) == len(passes):
        warn(
            f"period {first} follows {last}, so it is read as a new year or month and the periods "
            "keep their order; if it is not, sort them"
        )
        return Cyclic(timeline.labels, numbers=numbers, lap=last, namer=timeline.namer)
    warn(
        f"period {first} follows {last}, and the periods are sorted by number; "
        "if a new year or month begins there, number the periods on, or write dates"
    )
    return timeline


def _size(layout: Layout, entry: Entry) -> float | None:
    """The number by which an entry may be a total: its demand, or else its first."""
    return number_or_none(
        entry.cells.get(layout.wanted.demand, entry.first).value, layout.convention
    )


def _without_remarks(layout: Layout, entries: list[Entry]) -> list[Entry]:
    """A remark, or a row of units, has neither a period nor a number."""
    kept, remarks = [], []
    for entry in entries:
        cells = [cell.value for cell in entry.cells.values() if cell.value is not None]
        if entry.label in layout.timeline.labels or not all(_is_prose(c, entry) for c in cells):
            kept.append(entry)
        elif cells or (entry.label and not layout.columns.across):
            remarks.append(where(layout, entry))
    if remarks:
        warn(f"ignored, as it has no period and no numbers: {listed(remarks)}")
    return kept


def _is_prose(cell: object, entry: Entry) -> bool:
    if not isinstance(cell, str) or cell == UNCALCULATED:
        return False
    return cell == entry.label or not any(map(str.isdecimal, cell))


def _without_totals(layout: Layout, entries: list[Entry]) -> list[Entry]:
    """An entry that is no period may hold a sum of those before it, or the sum or mean of all."""
    sizes = [_size(layout, entry) for entry in entries]
    periods = {i for i, entry in enumerate(entries) if entry.label in layout.timeline.labels}
    everything, recent, totals = Tally(), deque([Tally()], maxlen=5), set()
    for i in periods:
        everything.add(sizes[i])
    first, last = min(periods, default=0), max(periods, default=0)
    holes = _holes(layout, entries, sorted(periods))
    for i, size in enumerate(sizes):
        if i in periods:
            for tally in recent:
                tally.add(size)
        elif (
            size is not None
            and i not in holes
            and (
                any(tally.has_sum(size) for tally in recent)
                or (not first < i < last and everything.has_sum(size))
                or (i > last and everything.has_mean(size))
            )
        ):
            totals.add(i)
            recent.append(Tally())
    warn_left_out([where(layout, entries[i]) for i in sorted(totals)])
    return [entry for i, entry in enumerate(entries) if i not in totals]


def _holes(layout: Layout, entries: list[Entry], periods: list[int]) -> set[int]:
    """The entries that stand just where one period is missing; but a day may be a day off."""
    if not periods or layout.timeline.unit == "day":
        return set()
    with withheld():
        places = layout.timeline.positions([entries[i].label for i in periods])
    pairs = pairwise(zip(periods, places, strict=True))
    return {i + 1 for (i, here), (j, there) in pairs if j - i == 2 == abs(there - here)}


def _without_last_total(layout: Layout, entries: list[Entry]) -> list[Entry]:
    """With no labels to go by, a last row is a total if it sums three or more others."""
    *sizes, last = (_size(layout, entry) for entry in entries)
    above, rest = Tally(), Tally()
    for size in filter(None, sizes):
        above.add(size)
    for other in sizes[:-1]:
        rest.add(other)
    if rest.count > 2 and last and sizes[-1] and last != sizes[-1]:
        mean, total = sorted((last, sizes[-1]))
        if rest.has_sum(total) and rest.has_mean(mean):
            places = listed(where(layout, entry) for entry in entries[-2:])
            warn(
                f"left out as a total and an average: {places}; "
                "if they are periods, add a column that numbers them"
            )
            return entries[:-2]
    if not last or not above.has_sum(last):
        return entries
    place = where(layout, entries[-1])
    if above.count < 3:
        warn(f"{place} equals the sum of those before it; if it is a total, delete it")
        return entries
    warn(f"left out as a total: {place}; if it is a period, add a column that numbers them")
    return entries[:-1]


def _may_be_periods(layout: Layout, entries: list[Entry], odd: list[Entry]) -> bool:
    """Between months or weeks, an odd label may be a holiday, and an empty one "as above"."""
    timeline, ends = layout.timeline, (entries[0], entries[-1])
    if layout.columns.across or (isinstance(timeline, Fixed) and timeline.is_dated):
        return False
    if layout.units == ("period",) and not all(entry.label for entry in odd):
        return False
    is_inside = any(entry not in ends for entry in odd)
    return is_inside and all(not end.label or end.label in timeline.labels for end in ends)


def _no_period(layout: Layout, entry: Entry) -> str:
    if entry.first.value == UNCALCULATED:
        return f"{entry.first.place}: {UNCALCULATED}"
    what = "is not a period like the others" if entry.label else "names no period"
    cure = "correct it or delete it"
    if not entry.label and not layout.columns.across:
        cure += " (each row needs its period, even if it is the same as above)"
    return f"{where(layout, entry)}: this {what}, and is not their total; {cure}"


def _check_numbering(
    layout: Layout, entries: list[Entry], positions: list[int], gaps: str | None
) -> None:
    """Period numbers that begin again are two series; a number that is left out may be a slip."""
    rows: dict[int, int] = {}
    for position, group in groupby(zip(positions, entries, strict=True), key=lambda pair: pair[0]):
        row = next(group)[1].first.row
        if position in rows and not layout.ignored:
            raise InputError(
                f"row {row}, column period: {position} comes again; "
                "number the periods on, or add an item column"
            )
        rows[position] = row
    if gaps or len(layout.series) > 1:
        return
    for before, after in pairwise(sorted(rows)):
        if after > before + 1:
            raise InputError(
                f"row {rows[after]}, column period: found {after} where {before + 1} is expected; "
                f"add the missing periods, or {GAPS}"
            )
