"""Which of one item's rows or columns are periods, and where each lies in time."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

from lotproof.models.core.errors import InputError
from lotproof.models.core.fields import MAX_PERIODS

from ..cells.dates import kind_of, ordinal
from ..cells.numerals import NO_VALUE, UNCALCULATED, number_or_none
from ..hints import Hints
from ..layout import Spot
from ..notices import counted, listed, quoted, refuse, setting, warn, withheld
from ..roles.body import Body
from ..roles.columns import Columns
from ..roles.totals import AVERAGE, TOTAL, totals_among, warn_left_out
from .labels import Clock
from .timelines import Cyclic, Fixed, Timeline

NO_PERIODS = "there is no period with a number; fill one in"
_LAP_ENDS = (12, 13, 28, 29, 30, 31, 52, 53)
"""The last month, four-week period, day or week, after which numbers begin again."""


class Entry(NamedTuple):
    """One row of a table whose periods run down, or one column of an item's rows."""

    label: str
    spots: dict[str, Spot]
    """By parameter, with demand first."""
    run: Hashable = None
    """Entries of different runs, such as two stores, cover the same time and are added up."""

    @property
    def spot(self) -> Spot:
        return next(iter(self.spots.values()))


class Placed(NamedTuple):
    labels: list[str]
    groups: list[list[Entry]]
    """The entries of each period."""
    skipped: list[tuple[int, Entry]]
    """Those that `gaps` leaves out, each with the index of the period after it."""


def gaps_cure() -> str:
    zero, skip = setting("gaps", "zero"), setting("gaps", "skip")
    return f"give {zero} if they had no demand, or {skip} if they are not periods"


@dataclass
class Placer:
    """Notes in `left_out` the rows, or with periods across the columns, that are not periods."""

    body: Body
    columns: Columns
    clock: Clock
    hints: Hints
    decimal: str
    is_only_item: bool
    may_hide_items: bool
    """Whether an unused column may be the reason why a period comes twice."""
    left_out: dict[int, str]

    def place(self, entries: list[Entry]) -> Placed:
        entries, line = self._periods_among(entries)
        positions = self._positions(entries, line)
        skips = self.hints.gaps == "skip" and self.columns.wanted.demand in entries[0].spots
        found, skipped = defaultdict(list), []
        for at, entry in zip(positions, entries, strict=True):
            if skips and self.body.at(entry.spot) in NO_VALUE:
                skipped.append((at, entry))
            else:
                found[at].append(entry)
        if not found:
            raise InputError(NO_PERIODS)
        taken = self._with_gaps(found, line)
        labels = [
            (at in found and line.shown(found[at][0].label)) or line.label_at(at) for at in taken
        ]
        if not self.clock.units:
            labels = [str(i + 1) for i in range(len(taken))]
        groups = [found.get(at, []) for at in taken]
        added = [label for label, group in zip(labels, groups, strict=True) if group[1:]]
        if added and not self.hints.period:
            cure = "; if they are for different years, add a year column"
            cure *= isinstance(line, Cyclic) and bool(self.columns.across)
            warn(f"the rows of one period are added up: {listed(added)}{cure}")
        return Placed(labels, groups, [(bisect_left(taken, at), entry) for at, entry in skipped])

    def _where(self, entry: Entry) -> str:
        if self.columns.across:
            return f"the column {self.body.name(entry.spot[1])}"
        return f"row {entry.spot[0]}" + (f" ({quoted(entry.label)})" if entry.label else "")

    def _without(self, entries: list[Entry], roles: dict[int, str]) -> list[Entry]:
        self.left_out |= {entries[i].spot[bool(self.columns.across)]: roles[i] for i in roles}
        return [entry for i, entry in enumerate(entries) if i not in roles]

    def _periods_among(self, entries: list[Entry]) -> tuple[list[Entry], Timeline]:
        """The entries that are periods, and the timeline that orders them."""
        line = self.clock.timeline
        if not self.clock.units:
            return self._without_last_totals(entries), line
        if any(entry.label not in line.labels for entry in entries):
            entries = self._without_totals(self._without_remarks(entries))
        if not entries:
            raise InputError(NO_PERIODS)
        if odd := [entry for entry in entries if entry.label not in line.labels]:
            if not self._may_be_periods(entries, odd):
                refuse([self._no_period(entry) for entry in odd])
            warn(f"{self._where(odd[0])} has an odd label, so the rows keep their order")
            return entries, Timeline(line.labels)
        if type(line) is Timeline:
            warn(
                f"{quoted(entries[0].label)} is no date or number, so the periods keep their order"
            )
            return self._without_last_totals(entries), line
        return entries, _with_wrap(entries, line)

    def _without_remarks(self, entries: list[Entry]) -> list[Entry]:
        """A remark, or a row of units, has neither a period nor a number."""
        remarks, told = {}, []
        for i, entry in enumerate(entries):
            if entry.label in self.clock.timeline.labels:
                continue
            cells = [cell for cell in map(self.body.at, entry.spots.values()) if cell is not None]
            if all(_is_prose(cell, entry.label) for cell in cells):
                remarks[i] = "a remark" if cells or entry.label else "empty"
                told += [self._where(entry)] * bool(
                    cells or (entry.label and not self.columns.across)
                )
        if told:
            warn(f"ignored, as it has no period and no numbers: {listed(told)}")
        return self._without(entries, remarks)

    def _sizes(self, entries: list[Entry]) -> list[list[float | None]]:
        return [[number_or_none(self.body.at(entry.spot), self.decimal)] for entry in entries]

    def _without_totals(self, entries: list[Entry]) -> list[Entry]:
        """An entry that is no period may be a total, or an average if it stands at the end.

        But not where just one period is missing, unless that is a day, which may be a day off.
        """
        line = self.clock.timeline
        periods = [i for i, entry in enumerate(entries) if entry.label in line.labels]
        found = totals_among(self._sizes(entries), {*range(len(entries))} - {*periods})
        with withheld():
            places = line.positions([entries[i].label for i in periods]) if periods else []
        pairs = pairwise(zip(periods, places, strict=True) if line.unit != "day" else ())
        holes = {i + 1 for (i, here), (j, there) in pairs if j - i == 2 == abs(there - here)}
        totals = {
            i: kind
            for i, kind in found.items()
            if i not in holes and (kind == TOTAL or i > periods[-1])
        }
        warn_left_out([self._where(entries[i]) for i in totals])
        return self._without(entries, totals)

    def _without_last_totals(self, entries: list[Entry]) -> list[Entry]:
        """With no labels to go by, a last row is a total if it sums three or more others."""
        sizes, last = self._sizes(entries), len(entries) - 1
        both = totals_among(sizes, [last - 1, last]) if last > 3 else {}
        totals = both if {*both.values()} == {TOTAL, AVERAGE} else {}
        if not totals and TOTAL in totals_among([[n or None] for [n] in sizes], [last]).values():
            totals = {last: TOTAL}
        places = listed(self._where(entries[i]) for i in totals)
        if len(totals) == 1 and sum(bool(n) for [n] in sizes[:-1]) < 3:
            warn(f"{places} equals the sum of those before it; if it is a total, delete it")
            return entries
        if totals:
            kinds = " and ".join(totals.values())
            warn(f"left out as {kinds}: {places}; if that is wrong, add a column of periods")
        return self._without(entries, totals)

    def _may_be_periods(self, entries: list[Entry], odd: list[Entry]) -> bool:
        """Between months or weeks, an odd label may be a holiday, and an empty one "as above"."""
        line, ends = self.clock.timeline, (entries[0], entries[-1])
        if self.columns.across or (isinstance(line, Fixed) and line.is_dated):
            return False
        if self.clock.units == ("period",) and not all(entry.label for entry in odd):
            return False
        is_inside = any(entry not in ends for entry in odd)
        return is_inside and all(not end.label or end.label in line.labels for end in ends)

    def _no_period(self, entry: Entry) -> str:
        if self.body.at(entry.spot) == UNCALCULATED:
            return f"{self.body.place(entry.spot)}: {UNCALCULATED}"
        what = "is not a period like the others" if entry.label else "names no period"
        cure = "correct it or delete it"
        if not entry.label and not self.columns.across:
            cure += " (each row needs its period, even if it is the same as above)"
        return f"{self._where(entry)}: this {what}, and is not their total; {cure}"

    def _positions(self, entries: list[Entry], line: Timeline) -> list[int]:
        if not self.clock.units:
            return self._positions_of_rows([entry.spot[0] for entry in entries])
        positions, is_down = _side_by_side(entries, line), not self.columns.across
        if isinstance(line, Cyclic) and self.may_hide_items and is_down:
            pairs = zip(entries, positions, strict=True)
            if again := next((each for each, at in pairs if at - positions[0] >= line.lap), None):
                warn(
                    f"{self._where(again)} is read as a later period, not added to an earlier "
                    "one; if that is wrong, add a column of years or dates"
                )
        is_numbered = self.clock.units == ("period",) and kind_of(entries[0].label) == "number"
        is_plain = isinstance(line, Fixed) and not line.is_dated
        if is_numbered and is_plain and is_down and not self.columns.item_columns:
            self._check_numbering(entries, positions)
        return positions

    def _positions_of_rows(self, rows: list[int]) -> list[int]:
        """With no labels, an empty row is a gap; but a file may be double-spaced throughout."""
        if not self.is_only_item or len({b - a for a, b in pairwise([self.body.top, *rows])}) == 1:
            return list(range(len(rows)))
        positions = rows[:1]
        for before, after in pairwise(rows):
            filled = sum(row in self.body.left_out for row in range(before + 1, after))
            positions.append(positions[-1] + after - before - filled)
        return positions

    def _check_numbering(self, entries: list[Entry], positions: list[int]) -> None:
        """Numbers that begin again are two series; a number that is left out may be a slip."""
        rows: dict[int, int] = {}
        for position, group in groupby(zip(positions, entries, strict=True), key=lambda p: p[0]):
            row = next(group)[1].spot[0]
            if position in rows and not self.may_hide_items:
                raise InputError(
                    f"row {row}, column period: {position} comes again; "
                    "number the periods on, or add an item column"
                )
            rows[position] = row
        for before, after in pairwise(sorted(rows)):
            if after > before + 1 and self.is_only_item and not self.hints.gaps:
                raise InputError(
                    f"row {rows[after]}, column period: found {after} where {before + 1} is "
                    f"expected; add the missing periods, or {gaps_cure()}"
                )

    def _with_gaps(self, found: dict[int, list[Entry]], line: Timeline) -> range | list[int]:
        """The positions of the schedule's periods."""
        taken, shared = sorted(found), self.clock.horizon if line is self.clock.timeline else None
        span = range(taken[0], taken[-1] + 1)
        late = taken[0] - shared.start if shared else 0
        late = late % line.lap if isinstance(line, Cyclic) else late
        if self.hints.gaps == "zero":
            start = span.start - late
            span = range(min(start, span.start), max(span.stop, start + len(shared or ())))
            if len(span) > max(MAX_PERIODS, len(taken)):
                raise InputError(
                    f"with its gaps filled, this has {len(span):,} periods, beyond the limit "
                    f"of {MAX_PERIODS:,}; check the dates, or give {setting('gaps', 'skip')}"
                )
            return span
        names = {at: line.shown(found[at][0].label) for at in taken}
        if late > 0 and not self.hints.gaps:
            warn(
                f"its horizon begins at {names[taken[0]]}, though the table has "
                f"earlier periods; {gaps_cure()}"
            )
        if (missing := len(span) - len(taken)) and not self.hints.gaps:
            gap = next(pair for pair in pairwise(taken) if pair[1] > pair[0] + 1)
            ends = [names[at] or self._where(found[at][0]) for at in gap]
            count = counted(missing, line.unit or "period") + (" are" if missing > 1 else " is")
            place = "first " * (gap[1] - gap[0] - 1 < missing) + "between {} and {}".format(*ends)
            warn(f"{count} missing, {place}, and the rest are read as consecutive; {gaps_cure()}")
        return taken


def _is_prose(cell: object, label: str) -> bool:
    if not isinstance(cell, str) or cell == UNCALCULATED:
        return False
    return cell == label or not any(map(str.isdecimal, cell))


def _side_by_side(entries: list[Entry], line: Timeline) -> list[int]:
    """Where labels have no year, each run's first Jan is the same month."""
    if isinstance(line, Fixed) or len({entry.run for entry in entries}) == 1:
        return line.positions([entry.label for entry in entries])
    laps: Counter[tuple[Hashable, str]] = Counter()
    latest: dict[Hashable, str] = {}
    keys = []
    for label, _, run in entries:
        laps[run, label] += latest.get(run) != label
        latest[run] = label
        keys.append((label, laps[run, label]))
    distinct = list(dict.fromkeys(keys))
    places = dict(zip(distinct, line.positions([key[0] for key in distinct]), strict=True))
    return [places[key] for key in keys]


def _with_wrap(entries: list[Entry], line: Timeline) -> Timeline:
    """Plain numbers that rise, fall once and rise again may have passed the end of a year."""
    if not isinstance(line, Fixed) or line.is_dated:
        return line
    numbers = {entry.label: ordinal(entry.label) or 0 for entry in entries}
    order = list(numbers.values())
    falls = [(before, after) for before, after in pairwise(order) if after < before]
    if len(order) < 3 or len(falls) != 1 or order[-1] > order[0]:
        return line
    [(last, first)] = falls
    steps = [(after - before) % (last or 1) for before, after in pairwise(order)]
    passes = [key for key, _ in groupby((entry.run, entry.label) for entry in entries)]
    if last in _LAP_ENDS and first == 1 and 2 * max(steps) < last and len({*passes}) == len(passes):
        warn(
            f"period {first} follows {last}, so it is read as a new year or month and the periods "
            "keep their order; if it is not, sort them"
        )
        return Cyclic(line.labels, numbers=numbers, lap=last, namer=line.namer)
    warn(
        f"period {first} follows {last}, and the periods are sorted by number; "
        "if a new year or month begins there, number the periods on, or write dates"
    )
    return line
