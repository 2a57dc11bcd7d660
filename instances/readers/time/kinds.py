"""What kind of labels a table's periods have, and so which timeline."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta

from ..cells import dates
from ..cells.dates import YEAR_FIRST, common_kind, ordinal
from ..hints import Hints
from ..notices import quoted, warn, withheld
from .calendars import dated, spaced
from .timelines import Cyclic, Fixed, Nested, Timeline

_EXCEL_ZERO = datetime(1899, 12, 30)
_LAPS = {"month": 12, "quarter": 4, "weekday": 7, "week": 53, "day": 31}


def timeline_of(labels: Iterable[str], heading: str, hints: Hints) -> Timeline:
    """`heading` is the unit that the column is headed by."""
    kind, periods = common_kind(labels)
    if kind is None:
        return Timeline(frozenset(periods), heading if heading in _LAPS else None)
    if kind == "parts":
        return Nested(frozenset(periods))
    if kind == "date":
        return _shortest(periods, hints)
    if kind == "week of year":
        parts = {label: dates.part_of_year(label) for label in periods}
        return _weeks({label: (part[0], part[2]) for label, part in parts.items() if part})
    if kind == "number" and (coded := _coded(periods, heading) or _packed(periods, hints)):
        return coded
    if kind == "number" and heading == "date" and all(len(label) > 4 for label in periods):
        warn(
            f"{quoted(periods[0])} is sorted as a plain number; "
            "if it is a date, write the dates like 2026-03-31"
        )
    return _counted(periods, heading if kind == "number" else kind)


def _shortest(labels: list[str], hints: Hints) -> Timeline:
    """A quarter among months, or a month among days, is no period like the others."""

    def is_quarter(label: str) -> bool:
        return (part := dates.part_of_year(label)) is not None and part[1] == "quarter"

    labels = [label for label in labels if not is_quarter(label)] or labels
    days = [label for label in labels if len(re.findall(r"\d+|[^\W\d]+", label)) > 2]
    months = [label for label in {*labels} - {*days} if re.search(r"\d{4}", label)]
    if months and len(days) > 1:
        with withheld():
            if dated(days, hints).unit in ("day", "week"):
                labels = days
    return dated(labels, hints)


def _packed(labels: list[str], hints: Hints) -> Timeline | None:
    """Dates without separators that end in the year: 30032026 or 032026, perhaps without the 0."""
    texts = {}
    for label in labels:
        found = re.fullmatch(r"(\d\d?(?=\d{6}$))?(\d\d?)((?:19|20)\d\d)", label)
        texts[label] = "/".join(filter(None, found.groups())) if found else ""
    if not all(map(dates.readings, texts.values())):
        return None
    line = dated(list(dict.fromkeys(texts.values())), hints)
    places = {label: line.places[text] for label, text in texts.items()}
    moments = {label: line.moments[text] for label, text in texts.items() if line.moments}
    return replace(line, labels=frozenset(labels), places=places, moments=moments)


def _counted(labels: list[str], unit: str) -> Timeline:
    years = set(filter(dates.is_year, labels))
    fit_a_year = unit in _LAPS or all((ordinal(each) or 0) <= 53 for each in {*labels} - years)
    if fit_a_year and 2 * len(years) < len(labels) < 1800:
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
    weeks = most if most in (4, 5) else max(most, 52)  # Those of a month, or of a year.
    lap = {"week": weeks, "day": max(most, 28)}.get(unit, _LAPS[unit])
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
        return spaced(moments) if 2 * len(moments) > len(labels) else None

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
        return spaced(moments, {label: dates.label_of(when) for label, when in moments.items()})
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
