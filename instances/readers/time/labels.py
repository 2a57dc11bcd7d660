"""One label for each row's or column's period, from however many cells, and their timeline."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from lotproof.models.core.errors import InputError
from lotproof.models.core.fields import MAX_PERIODS

from ..cells.dates import PARTS, common_kind, counted, is_year, kind_of, name_of, ordinal
from ..hints import Hints
from ..notices import listed, quoted, setting, warn, withheld
from ..roles.body import Body, Key
from ..roles.columns import Columns
from ..roles.words import TIMES
from .calendars import off_step, regrouped
from .fiscal import with_fiscal_years
from .kinds import timeline_of
from .timelines import Fixed, Timeline

_TIME_OF_DAY = re.compile(r"(?<=\d)[T ]\d\d?:\d\d.*")
_FORMS: dict[Key, Callable[..., str]] = {
    ("year", "month"): "{}-{:02}".format,
    ("year", "month", "day"): "{}-{:02}-{:02}".format,
    ("year", "quarter"): "{}-Q{}".format,
    ("year", "week"): "{}-W{:02}".format,
    ("month", "day"): lambda month, day: f"{day} {name_of('month', month)}",
}


class Clock(NamedTuple):
    units: Key
    """Those of the columns of time that label the periods; empty if nothing does."""
    labels: dict[Key, str]
    """By a row's cells in the columns of time, and then the heading if periods run across."""
    timeline: Timeline
    horizon: range
    """The positions of the periods that all items share; empty if each has its own."""
    is_regrouped: bool


def clock_of(
    body: Body, columns: Columns, hints: Hints, runs: Iterable[list[int]], is_shared: bool
) -> Clock:
    """Each of the `runs` has the rows of one item, store or the like."""
    times = columns.times.values()
    for i in times:
        if len(distinct := body.distinct(i)) > 2 * MAX_PERIODS:  # Times of sale, not periods.
            days = {label: _TIME_OF_DAY.sub("", label) for label in distinct}
            body.labels(i)[:] = [days.get(label, label) for label in body.labels(i)]
    units, stamps, ends = tuple(columns.times), dict.fromkeys(body.keys(times)), [Key()]
    if columns.across:
        units, ends = (*units, columns.across_unit), [(each,) for each in columns.across.values()]
        labels = {
            stamp + end: _joined(dict(zip(units, stamp + end, strict=True)))
            if stamp and end[0]
            else end[0]
            for stamp in stamps
            for end in ends
        }
        line = timeline_of(labels.values(), units[-1], hints)
    elif units:
        units, labels, line = _best_labels(units, stamps, hints)
    else:
        labels, line = {(): ""}, Timeline(frozenset())
    orders = {tuple(body.keys(times, rows)) for rows in runs}
    if columns.across:  # The rows of demand, stock and so on share one run of periods.
        orders = {tuple(dict.fromkeys(each)) for each in orders}
    series = [
        [labels[s + e] for s in each for e in ends if labels[s + e] in line.labels]
        for each in orders
    ]
    if columns.has_years_above or (len(units) == 2 and "year" in units):
        line = with_fiscal_years(line, series)
    if is_regrouped := hints.period not in (None, line.unit):
        line = regrouped(line, str(hints.period))
    elif not hints.period:
        _warn_off_step(body, columns, labels, line)
    if "opening_stock" in (*columns.parameters, *columns.measures.values()):
        series = [[label for label in each if label != "0"] for each in series]  # Only stock.
    horizon = line.horizon(filter(None, series)) if is_shared and any(series) else range(0)
    return Clock(units, labels, line, horizon, is_regrouped)


def _warn_off_step(body: Body, columns: Columns, labels: dict[Key, str], line: Timeline) -> None:
    stamps = body.keys(columns.times.values())
    dates = list(labels.values() if columns.across else map(labels.__getitem__, stamps))
    length, odd = off_step(line, Counter(dates))
    places = (
        quoted(label) if columns.across else f"row {body.rows[i]} ({quoted(label)})"
        for i, label in enumerate(dates)
        if label in odd
    )
    if odd:
        warn(
            f"most dates are {length}s apart, but not {listed(places)}, so a period is a day; "
            f"for {length}s, give {setting('period', length)}"
        )


def _joined(cells: Mapping[str, str]) -> str:
    """One label from cells by their unit: "2026-03" from year 2026 and month "Mar"."""
    parts = {unit: cells[unit] for unit in TIMES[2:] + TIMES[:2] if unit in cells}
    if "period" in parts and (named := counted(parts["period"])) and named[0] not in parts:
        parts[named[0]] = parts.pop("period")
    numbers = [ordinal(text) or 0 for text in parts.values()]
    fits = (
        all(ordinal(text) is not None and kind_of(text) != "weekday" for text in parts.values())
        and is_year(parts.get("year", "2000"))
        and 1 <= (ordinal(parts.get("month", "1")) or 0) <= 12
    )
    form = _FORMS.get(tuple(parts))
    return form(*numbers) if form and fits else PARTS.join(filter(None, parts.values()))


def _best_labels(
    units: Key, stamps: Collection[Key], hints: Hints
) -> tuple[Key, dict[Key, str], Timeline]:
    """The columns that tell the most periods apart, each stamp's label, and their timeline."""
    nested = [unit for unit in TIMES[2:] if unit in units]
    choices: list[Key] = [(unit,) for unit in units if unit != "year" or len(units) == 1]
    choices += [tuple(nested[:n]) for n in range(1, len(nested) + 1)]
    choices += [("year", "month"), ("year", "month", "day"), ("year", "week"), ("year", "period")]
    labels = {
        choice: {
            stamp: _joined({unit: stamp[units.index(unit)] for unit in choice})
            if len(choice) > 1
            else stamp[units.index(choice[0])]
            for stamp in stamps
        }
        for choice in dict.fromkeys(choices)
        if {*choice} <= {*units}
    }

    def merit(choice: Key) -> tuple[int, bool, bool, bool]:
        kind, periods = common_kind(labels[choice].values())
        is_date = kind in ("date", "week of year") or (choice == ("date",) and kind == "number")
        return len(periods), is_date, kind is not None, "year" in choice

    merits = {choice: merit(choice) for choice in labels}
    ranked = sorted(labels, key=merits.__getitem__, reverse=True)
    faults: list[InputError] = []
    # Dates that cannot be read do no harm if period numbers tell as much.
    for choice in ranked:
        if faults and (choice != ("period",) or merits[choice][0] < merits[ranked[0]][0]):
            continue
        try:
            with withheld() as notes:
                line = timeline_of(labels[choice].values(), choice[-1], hints)
        except InputError as error:
            faults.append(error)
        else:
            if not faults or isinstance(line, Fixed):
                warn(*notes)
                return choice, labels[choice], line
    raise faults[0]
