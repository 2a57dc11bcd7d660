"""Puts a table's period labels in order of time, and finds the step between them."""

import calendar
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import accumulate, groupby, pairwise
from statistics import median_low

from dateutil.relativedelta import relativedelta

from lotproof.models.core.errors import InputError

from . import dates
from .dates import MONTH_YEAR, NO_YEAR, YEAR_FIRST, kind_of, ordinal
from .notices import quoted, warn

PARTS = " / "
"""Joins the cells of several columns, such as week and day, in one label."""
_EXCEL_ZERO = datetime(1899, 12, 30)
_LAPS = {"month": 12, "quarter": 4, "weekday": 7, "week": 53, "day": 31}


@dataclass(frozen=True)
class Timeline:
    """Labels that are only text: the rows keep their order."""

    labels: frozenset[str]
    """Those that name periods; a total's label, for one, does not."""
    unit: str | None = None
    """The length of a period, if it is known to be one day, week, month, quarter or year."""

    def positions(self, labels: Sequence[str]) -> list[int]:
        """Where each of a series' rows lies, in steps. Rows may share a position or skip some."""
        return list(range(len(labels)))

    def label_at(self, position: int) -> str:
        """A label for a period that has no row."""
        return str(position + 1)

    def shown(self, label: str) -> str:
        return label


@dataclass(frozen=True, kw_only=True)
class Fixed(Timeline):
    """Dates and numbers, whose place in time does not depend on the order of the rows."""

    places: dict[str, int]
    namer: Callable[[int], str] = str
    rewritten: dict[str, str] = field(default_factory=dict)
    is_dated: bool = True

    @property
    def missing(self) -> int:
        taken = set(self.places.values())
        return max(taken) - min(taken) + 1 - len(taken)

    def positions(self, labels: Sequence[str]) -> list[int]:
        return [self.places[label] for label in labels]

    def label_at(self, position: int) -> str:
        return self.namer(position)

    def shown(self, label: str) -> str:
        return self.rewritten.get(label, label)


@dataclass(frozen=True, kw_only=True)
class Cyclic(Timeline):
    """Months, weeks or days without a year: the rows show where a new lap begins."""

    numbers: dict[str, int]
    lap: int
    namer: Callable[[int], str]

    def positions(self, labels: Sequence[str]) -> list[int]:
        numbers = [self.numbers[label] for label in labels]
        ahead = [(after - before) % self.lap for before, after in pairwise(numbers)]
        back = [-step % self.lap for step in ahead]
        if numbers == sorted(numbers):
            return numbers
        if 2 * max(ahead) < self.lap:
            return list(accumulate(ahead, initial=numbers[0]))
        if 2 * max(back) < self.lap or numbers == sorted(numbers, reverse=True):
            warn(f"the periods run back from {labels[0]} to {labels[-1]}, so they are reversed")
            return list(accumulate((-step for step in back), initial=numbers[0]))
        if len(set(numbers)) < len(list(groupby(numbers))):
            warn("the periods repeat and have no year, so the rows keep their order; check it")
            return list(accumulate(ahead, initial=numbers[0]))
        ring = sorted(set(numbers))
        first = max(zip([ring[-1] - self.lap, *ring], ring, strict=False), key=_width)[1]
        warn(f"the periods are not in order, so they are sorted from {self.label_at(first)} on")
        return [first + (number - first) % self.lap for number in numbers]

    def label_at(self, position: int) -> str:
        return self.namer((position - 1) % self.lap + 1)


@dataclass(frozen=True)
class Nested(Timeline):
    """Labels in several parts, such as week and day, that do not make a date."""

    def positions(self, labels: Sequence[str]) -> list[int]:
        keys = [[ordinal(part) or 0 for part in label.split(PARTS)] for label in labels]
        if keys == sorted(keys) or keys == sorted(keys, reverse=True) or min(keys)[0] > 1800:
            ranks = {key: i for i, key in enumerate(sorted({*map(tuple, keys)}))}
            return [ranks[tuple(key)] for key in keys]
        warn("the periods have no year, so the rows keep their order; check it")
        return super().positions(labels)


def common_kind(labels: Iterable[str]) -> tuple[str | None, list[str]]:
    """What most of some labels are, and those that are it."""
    kinds = {label: _kind(label) for label in labels if label}
    counts = Counter(kinds.values())
    kind = max(counts, key=lambda each: (counts[each], each is not None), default=None)
    return kind, [label for label in kinds if kinds[label] == kind]


def timeline_of(
    labels: Iterable[str], heading: str, order: str | None, gaps: str | None
) -> Timeline:
    """`heading` is the unit that the column is headed by; `order` and `gaps` are the user's."""
    kind, periods = common_kind(dict.fromkeys(labels))
    if kind is None:
        return Timeline(frozenset(periods), heading if heading in _LAPS else None)
    if kind == "parts":
        return Nested(frozenset(periods))
    if kind == "date":
        return _dated(periods, order, gaps)
    if kind == "week of year":
        parts = {label: dates.part_of_year(label) for label in periods}
        return _weeks({label: (part[0], part[2]) for label, part in parts.items() if part})
    if kind == "number" and (coded := _coded(periods, heading)):
        return coded
    return _counted(periods, heading if kind == "number" else kind)


def _kind(label: str) -> str | None:
    if PARTS in label and all(ordinal(part) is not None for part in label.split(PARTS)):
        return "parts"
    return kind_of(label)


def _width(pair: tuple[int, int]) -> int:
    return pair[1] - pair[0]


def _counted(labels: list[str], unit: str) -> Timeline:
    if unit in _LAPS and 2 * len(years := list(filter(dates.is_year, labels))) < len(labels) < 1800:
        labels = [label for label in labels if label not in years]  # These head a year's total.
    numbers = {label: n for label in labels if (n := ordinal(label)) is not None}
    if len(numbers) < len(labels):
        ranked = sorted(labels, key=lambda label: float(label.replace(",", ".")))
        places = {label: i for i, label in enumerate(ranked)}
        return Fixed(frozenset(labels), places=places, is_dated=False)
    step = "day" if unit == "weekday" else unit if unit in (*_LAPS, "year") else None
    prefix = re.match(r"\D*", labels[0])[0]  # type: ignore[index]

    def namer(number: int) -> str:
        return dates.name_of(unit, number) if prefix == labels[0] and named else f"{prefix}{number}"

    named, most = unit in ("month", "weekday"), max(numbers.values())
    if min(numbers.values()) < 1 or most > _LAPS.get(unit, 0):
        return Fixed(frozenset(labels), step, places=numbers, namer=namer, is_dated=False)
    lap = {"week": max(most, 52), "day": max(most, 28)}.get(unit, _LAPS[unit])
    return Cyclic(frozenset(labels), step, numbers=numbers, lap=lap, namer=namer)


def _coded(labels: list[str], heading: str) -> Timeline | None:
    """Dates that are written as numbers: 20260302, 202603, 2026.03, 2026.25 or Excel's 46083."""
    wholes = [str(ordinal(label)) for label in labels]
    texts = [label.replace(",", ".") for label in labels]

    def all_match(pattern: str, these: list[str]) -> bool:
        return all(re.fullmatch(pattern, text) for text in these)

    def calendar_of(written: Iterable[str]) -> Timeline | None:
        found = [dates.readings(text).get(YEAR_FIRST) for text in written]
        moments = {label: moment for label, moment in zip(labels, found, strict=True) if moment}
        return _spaced(moments) if 2 * len(moments) > len(labels) else None

    if all_match(r"(19|20)\d{6}", wholes):
        return calendar_of(f"{n[:4]}-{n[4:6]}-{n[6:]}" for n in wholes)
    if all_match(r"(19|20)\d\d[0-5]\d", wholes):
        pairs = {label: (int(n[:4]), int(n[4:])) for label, n in zip(labels, wholes, strict=True)}
        if heading == "week" or (heading != "month" and max(n for _, n in pairs.values()) > 12):
            return _weeks(pairs)
        return calendar_of(f"{n[:4]}-{n[4:]}" for n in wholes)
    if all_match(r"(19|20)\d\d\.(0[1-9]|1[0-2]?)", texts):
        return calendar_of(text.ljust(7, "0").replace(".", "-") for text in texts)
    if all_match(r"(1[89]|20)\d\d(\.\d+)?", texts) and "None" in wholes:
        months = [12 * float(text) for text in texts]
        if all(abs(month - round(month)) < 0.07 for month in months):
            return calendar_of(f"{round(n) // 12}-{round(n) % 12 + 1}" for n in months)
    if all_match(r"[3-5]\d{4}(\.\d+)?", texts):
        moments = {
            label: _EXCEL_ZERO + timedelta(minutes=round(1440 * float(text)))
            for label, text in zip(labels, texts, strict=True)
        }
        return _spaced(moments, {label: dates.label_of(when) for label, when in moments.items()})
    return None


def _weeks(weeks: dict[str, tuple[int, int]]) -> Timeline:
    """A year has weeks 1 to 52, and a week 0 or 53 if the table shows one."""
    seen = set(weeks.values())
    years = range(min(seen)[0], max(seen)[0] + 1)
    every = [(y, w) for y in years for w in range(100) if 1 <= w <= 52 or (y, w) in seen]
    index = {week: i for i, week in enumerate(every)}
    places = {label: index[week] for label, week in weeks.items()}
    return Fixed(
        frozenset(weeks), "week", places=places, namer=lambda i: "{}-W{:02}".format(*every[i])
    )


def _dated(labels: list[str], order: str | None, gaps: str | None) -> Timeline:
    """Of the orders of day and month that fit, the one that has the rows in order, or no gaps."""
    found = {label: dates.readings(label) for label in labels}
    orders = [order] if order else dates.ORDERS
    fitting = [each for each in orders if all(each in ways for ways in found.values())]
    if not fitting:
        misfits = {
            each: next(label for label in labels if each not in found[label]) for each in orders[:2]
        }
        told = " and ".join(f"{quoted(label)} is not {each}" for each, label in misfits.items())
        raise InputError(f"{told}; write all the dates in one way, such as 2026-03-31")
    moments: dict[str, dict[str, datetime]] = {}
    for each in fitting:
        if (way := _with_years({label: found[label][each] for label in labels})) not in (
            moments.values()
        ):
            moments[each] = way
    lines = {each: _spaced(way, quiet=True) for each, way in moments.items()}
    usual = _likeliest(list(moments), moments)
    regular = [each for each in moments if not lines[each].missing]
    likely = list(dict.fromkeys(usual + regular))
    for backwards in (False, True):
        rows = {each: list(moments[each].values()) for each in likely}
        if in_order := [each for each in rows if rows[each] == sorted(rows[each], reverse=backwards)]:
            likely = in_order
            break
    likely = _likeliest([each for each in likely if each in regular] or likely, moments)
    best = min(likely, key=lambda each: lines[each].missing)

    def differs(other: str) -> bool:
        ours, theirs = lines[best].places, lines[other].places
        return sorted(labels, key=ours.__getitem__) != sorted(labels, key=theirs.__getitem__)

    for other in (each for each in dict.fromkeys(usual + likely) if each != best):
        label = next(label for label in labels if moments[best][label] != moments[other][label])
        ours, theirs = (_in_full(moments[each][label]) for each in (best, other))
        if other in likely and (differs(other) or (gaps == "zero" and lines[best].missing)):
            raise InputError(
                f"{quoted(label)} could be {ours} or {theirs}, and it matters; "
                f'give dates = "{best}" or dates = "{other}"'
            )
        if differs(other) or lines[other].missing != lines[best].missing > 0:
            warn(f'{quoted(label)} is read as {ours}; if it is {theirs}, give dates = "{other}"')
    chosen = _spaced(moments[best])
    if len({lines[each].unit for each in likely}) > 1:
        return Fixed(chosen.labels, places=chosen.places, namer=chosen.namer)
    return chosen


def _likeliest(orders: list[str], moments: dict[str, dict[str, datetime]]) -> list[str]:
    """Without the readings that people seldom mean: 01/02/03 as 2001, or Mar-26 as a day."""

    def span(order: str) -> timedelta:
        return max(moments[order].values()) - min(moments[order].values())

    def is_usual(order: str) -> bool:
        label, moment = next(iter(moments[order].items()))
        month_and_year = bool(re.fullmatch(r"[^\W\d]+\.?[-'’] ?\d\d", label.replace(" '", "'")))
        if order == YEAR_FIRST:
            return span(order) == min(map(span, orders))
        if order == MONTH_YEAR:
            return month_and_year
        return not (month_and_year and moment.year < NO_YEAR + 3)

    return list(filter(is_usual, orders)) or orders


def _in_full(moment: datetime) -> str:
    year = f" {moment.year}" if moment.year > NO_YEAR + 2 else ""
    return f"{moment.day} {dates.name_of('month', moment.month)}{year}"


def _with_years(moments: dict[str, datetime]) -> dict[str, datetime]:
    """Dates without a year begin after their longest pause, as from December to January."""
    if any(moment.year != NO_YEAR for moment in moments.values()):
        return moments
    days = sorted(set(moments.values()))
    rows = list(moments.values())
    turns = [after for before, after in pairwise(rows) if after < before]
    pauses = zip([days[-1] - relativedelta(years=1), *days], days, strict=False)
    first = max(pauses, key=lambda pair: pair[1] - pair[0])[1]
    if not turns or (len(turns) == 1 and rows[-1] < rows[0] and len(rows) > 2):
        first = rows[0]
    leap = datetime(NO_YEAR, 2, 29)
    year = NO_YEAR + 1 if leap not in days else NO_YEAR - (leap < first)
    return {label: when.replace(year=year + (when < first)) for label, when in moments.items()}


def _spaced(
    moments: dict[str, datetime], rewritten: dict[str, str] | None = None, quiet: bool = False
) -> Fixed:
    """Dates on the longest step that fits them all."""
    times = sorted(set(moments.values()))
    unit, index = _unit_of(times)
    if unit != "minute" and len({index(when) for when in times}) < len(times):
        rewritten = {label: when.date().isoformat() for label, when in moments.items()}
    marks = sorted({index(when) for when in times})
    steps = [after - before for before, after in pairwise(marks)]
    size = steps[0] if len(steps) > 1 and len(set(steps)) == 1 else 1
    if unit == "minute":
        size = min(steps)
    elif unit == "month" and size == 1 and steps:
        size = next(n for n in (12, 3, 1) if math.gcd(*steps) % n == 0)
    name = unit if size == 1 else {("month", 3): "quarter", ("month", 12): "year"}.get((unit, size))
    if name is None and not quiet:
        warn(f"the dates go in steps of {size} {unit}s, and each step counts as one period")

    def namer(position: int) -> str:
        moment = times[0] + relativedelta(**{f"{unit}s": position * size})
        text = dates.label_of(moment if unit == "minute" else moment.date())
        if times[0].year < NO_YEAR + 3 and times[0].year > NO_YEAR - 2:
            return _in_full(moment)
        return text[:7] if unit == "month" else text

    places = {label: (index(when) - marks[0]) // size for label, when in moments.items()}
    return Fixed(frozenset(moments), name, places=places, namer=namer, rewritten=rewritten or {})


def _unit_of(times: list[datetime]) -> tuple[str, Callable[[datetime], int]]:
    """The unit of time of some sorted dates, and how to count in it."""
    days = sorted({when.toordinal() for when in times})
    if len(days) < len(times):
        minutes = [(after - before) / timedelta(minutes=1) for before, after in pairwise(times)]
        if min(minutes) >= 15 and all(n % min(minutes) == 0 == n % 1 for n in minutes):
            return "minute", lambda when: (when - times[0]) // timedelta(minutes=1)
    steps = [after - before for before, after in pairwise(days)]
    if not steps:
        return "day", datetime.toordinal
    spread = max(when.day for when in times) - min(when.day for when in times)
    month_ends = all(when.day == calendar.monthrange(when.year, when.month)[1] for when in times)
    by_weeks = math.gcd(*steps) % 7 == 0
    # A month's first or last working day moves a little, and a holiday may move a week's day.
    if not spread or month_ends or (spread < 7 and 25 <= min(steps) < 35 and not by_weeks):
        return "month", lambda when: 12 * when.year + when.month
    own_weeks = len({(day - 1) // 7 for day in days}) == len(days)
    if by_weeks or (own_weeks and median_low(steps) == 7 and min(steps) >= 4):
        return "week", lambda when: (when.toordinal() - 1) // 7
    return "day", datetime.toordinal
