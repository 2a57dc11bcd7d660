"""Dates as a timeline: the order of day and month, and the step."""

import calendar
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from statistics import median_low

from dateutil.relativedelta import relativedelta

from lotproof.models.core.errors import InputError

from ..cells import dates
from ..cells.dates import MONTH_YEAR, NO_YEAR, YEAR_FIRST
from ..hints import Hints
from ..notices import quoted, setting, warn
from .timelines import Fixed, Timeline

_INDEX: dict[str, Callable[[datetime], int]] = {
    "day": datetime.toordinal,
    "week": lambda when: (when.toordinal() - 1) // 7,  # Day 1 was a Monday.
    "month": lambda when: 12 * when.year + when.month - 1,
}
_STEPS = {("minute", 60): "hour", ("month", 3): "quarter", ("month", 12): "year"}


def dated(labels: list[str], hints: Hints) -> Fixed:
    """Of the orders of day and month that fit, the one that has the rows in order, or no gaps."""
    found = {label: dates.readings(label) for label in labels}
    orders = [hints.dates] if hints.dates else dates.ORDERS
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
    lines = {each: spaced(way, quiet=True) for each, way in moments.items()}
    usual = _likeliest(list(moments), moments)
    regular = [each for each in moments if not lines[each].missing]
    likely = list(dict.fromkeys(usual + regular))
    for backwards in (False, True):
        rows = {each: list(moments[each].values()) for each in likely}
        if in_order := [
            each for each in rows if rows[each] == sorted(rows[each], reverse=backwards)
        ]:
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
        is_counted = hints.period or (hints.gaps == "zero" and lines[best].missing)
        if other in likely and (differs(other) or is_counted):
            raise InputError(
                f"{quoted(label)} could be {ours} or {theirs}, and it matters; "
                f"give {setting('dates', best)} or {setting('dates', other)}"
            )
        if differs(other) or lines[other].missing != lines[best].missing > 0:
            cure = setting("dates", other)
            warn(f"{quoted(label)} is read as {ours}; if it is {theirs}, give {cure}")
    chosen = spaced(moments[best], quiet=bool(hints.period))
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


def spaced(
    moments: dict[str, datetime], rewritten: dict[str, str] | None = None, quiet: bool = False
) -> Fixed:
    """Dates on the longest step that fits them all."""
    times = sorted(set(moments.values()))
    unit, index = _unit_of(times)
    if unit != "minute" and len({index(when) for when in times}) < len(times):
        rewritten = {label: when.date().isoformat() for label, when in moments.items()}
    marks = sorted({index(when) for when in times})
    steps = [after - before for before, after in pairwise(marks)]
    size = math.gcd(*steps)
    if steps.count(size) < 3 and unit != "minute":  # Too few to show a step of, say, two weeks.
        size = next(n for n in (12, 3, 1) if n == 1 or (unit == "month" and size % n == 0))
    name = unit if size == 1 else _STEPS.get((unit, size))
    if name is None and not quiet:
        warn(f"the dates go in steps of {size} {unit}s, and each step counts as one period")

    def namer(position: int) -> str:
        moment = times[0] + relativedelta(**{f"{unit}s": position * size})
        text = dates.label_of(moment if unit == "minute" else moment.date())
        if abs(times[0].year - NO_YEAR) < 2:
            return _in_full(moment)
        return text[:7] if unit == "month" else text

    places = {label: (index(when) - marks[0]) // size for label, when in moments.items()}
    line = Fixed(frozenset(moments), name, places=places, namer=namer, moments=moments)
    return replace(line, rewritten=rewritten or {}, step="" if name else f"{size} {unit}s")


def regrouped(line: Timeline, length: str) -> Timeline:
    """The dates in periods of a day, a week or a month, as the user has asked."""
    moments = line.moments
    has_days = any(when.day > 1 for when in moments.values()) or line.unit in ("day", "week")
    if (
        not moments
        or not has_days
        or (length == "week" and min(moments.values()).year <= NO_YEAR + 2)
    ):
        found = f"this table's periods are {line.unit}s" if line.unit else "this table has none"
        raise InputError(
            f"{setting('period', length)} adds up rows that have full dates, but {found}; "
            "leave it out"
        )

    def namer(position: int) -> str:
        if length == "month":
            return f"{position // 12}-{position % 12 + 1:02}"
        return date.fromordinal(position if length == "day" else 7 * position + 1).isoformat()

    places = {label: _INDEX[length](when) for label, when in moments.items()}
    shown = {label: namer(place) for label, place in places.items()}
    return Fixed(line.labels, length, places=places, namer=namer, rewritten=shown)


def off_step(line: Timeline, counts: Mapping[str, int]) -> tuple[str, set[str]]:
    """If the periods are days only because of a few rows: the step of the rest, and those labels.

    `counts` has the number of rows with each label.
    """
    if not isinstance(line, Fixed) or line.unit != "day" or not line.moments:
        return "", set()
    for length, phase in ("week", datetime.weekday), ("month", _day_of_month):
        phases = {label: phase(when) for label, when in line.moments.items()}
        rows: Counter[int] = Counter()
        for label, each in phases.items():
            rows[each] += counts.get(label, 0)
        [(usual, count)] = rows.most_common(1)
        days = {line.places[label] for label in phases if phases[label] == usual}
        if len(days) > 1 and 2 * rows.total() < 3 * count < 3 * rows.total():
            return length, {label for label in phases if phases[label] != usual}
    return "", set()


def _day_of_month(when: datetime) -> int:
    """0 for the last."""
    return when.day % calendar.monthrange(when.year, when.month)[1]


def _unit_of(times: list[datetime]) -> tuple[str, Callable[[datetime], int]]:
    """The unit of time of some sorted dates, and how to count in it."""
    days = sorted({when.toordinal() for when in times})
    if len(days) < len(times):
        minutes = [(after - before) / timedelta(minutes=1) for before, after in pairwise(times)]
        step = min(minutes)
        is_even = 2 * minutes.count(step) > len(minutes) and not any(n % step for n in minutes)
        if is_even and step >= 15 and step.is_integer():  # Hours or shifts, not times of sale.
            return "minute", lambda when: (when - times[0]) // timedelta(minutes=1)
    steps = [after - before for before, after in pairwise(days)]
    if not steps:
        return "day", _INDEX["day"]
    spread = max(when.day for when in times) - min(when.day for when in times)
    month_ends = not any(map(_day_of_month, times))
    by_weeks = math.gcd(*steps) % 7 == 0
    # A month's first or last working day moves a little, and a holiday may move a week's day.
    if not spread or month_ends or (spread < 7 and 25 <= min(steps) < 35 and not by_weeks):
        return "month", _INDEX["month"]
    own_weeks = len({(day - 1) // 7 for day in days}) == len(days)
    if by_weeks or (own_weeks and median_low(steps) == 7 and min(steps) >= 4):
        return "week", _INDEX["week"]
    return "day", _INDEX["day"]
