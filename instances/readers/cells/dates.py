"""What one period's label may mean: a date, a month, a week of a year, or a number."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime, time
from functools import lru_cache
from typing import Any

from dateutil import parser

ORDERS = ("day-first", "month-first", "year-first", "month-year")
DAY_FIRST, MONTH_FIRST, YEAR_FIRST, MONTH_YEAR = ORDERS
NO_YEAR = 1904
"""The year given to a date that has none. It is a leap year, so that 29 February exists."""
PARTS = " / "
"""Joins the cells of several columns, such as week and day, in one label."""
# Indonesian, Malay, Spanish, Portuguese, French, Italian, German and Dutch, a month to a line.
_ALSO_MONTHS = """
    januari enero ene janeiro janvier janv gennaio gen januar jänner jän,
    februari pebruari peb febrero fevereiro fev février févr fév febbraio februar,
    maret mrt mac marzo março mars märz mär mrz maart,
    abril abr avril avr aprile,
    mei mayo maio mai maggio mag,
    juni junio junho juin giugno giu,
    juli julai julio julho juillet juil luglio lug,
    agustus agu ags agt agus agst agust ogos ogo agosto ago août augustus,
    septiembre setiembre setembro set septembre settembre,
    oktober okt octubre outubro out octobre ottobre ott,
    nopember nop noviembre novembro novembre,
    desember des disember dis diciembre dic dezembro dez décembre déc dicembre dezember
"""
_ALSO_WEEKDAYS = (
    "senin sen, selasa sel, rabu rab, kamis kam, jumat jum'at jum, sabtu sab, minggu min"
)
_UNITS = {
    "quarter": "q qtr quarter triwulan tw kuartal",
    "month": "m month bulan bln",
    "week": "w wk week cw kw minggu mg pekan semana semaine woche",
    "day": "d day hari",
    "year": "y fy year tahun",
    "period": "p t v x per period periode",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_YEAR = r"(?:1[89]|2[01])\d\d"
_COUNTED = re.compile(r"([a-z]+?)[\s._-]*(?:ke[\s-]*)?(\d{1,9}|(?<=\s)(?:i{1,3}|iv))")
_OF_YEAR = (
    re.compile(rf"(?:fy ?)?(?P<year>{_YEAR})[\s/_-]*(?P<part>[a-z].*)"),
    re.compile(rf"(?P<part>[a-z].*?)[\s,/_'-]+(?:fy ?)?(?P<year>{_YEAR}|\d\d)"),
)
_THREE = re.compile(
    r"(?:([a-z']+),? )?(\d{1,4})[-/. ] ?(\d\d?)[-/. ] ?(\d{1,4})\.?(?:[t,]? ?(\d\d?:\d\d.*))?"
)
_TWO = re.compile(r"(\d{1,4})(?:[-/ _]|\.(?=\d+\.$)|\.(?=\d{4}$)(?<!\d{3}\.))(\d{1,4})\.?")
_WITH_MONTH = re.compile(r"(\d{1,4})?[\s./_-]*([^\W\d_]+)[\s.,/_'’-]*(\d{1,4})?")
_RANGE = re.compile(r"(.{6,}?)(?: (?:-|–|to|s/d|s\.d\.) |(?<=-\d\d)/(?=\d{4}-)).{6,}")


def _with(names: list[tuple[str, ...]], others: str) -> list[tuple[str, ...]]:
    return [(*own, *more.split()) for own, more in zip(names, others.split(","), strict=True)]


class _Words(parser.parserinfo):
    MONTHS = _with(parser.parserinfo.MONTHS, _ALSO_MONTHS)
    WEEKDAYS = _with(parser.parserinfo.WEEKDAYS, _ALSO_WEEKDAYS)

    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """Unlike dateutil's own rule, this does not depend on today's date."""
        return year if year >= 100 else year + (2000 if year < 50 else 1900)


_WORDS = _Words()


def label_of(cell: Any) -> str:
    """A cell as text. A workbook's date is written in ISO form, and its 3.0 as 3."""
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


@lru_cache(maxsize=1 << 16)
def kind_of(label: str) -> str | None:
    """A "number", "date", "week of year", "month", "weekday", "parts", or the unit of "Week 3"."""
    if PARTS in label and all(ordinal(part) is not None for part in label.split(PARTS)):
        return "parts"
    if re.fullmatch(r"-?\d{1,18}([.,]\d+)?", label) and not re.fullmatch(
        rf"(0?[1-9]|\d\d)\.{_YEAR}", label
    ):
        return "number"
    if named := counted(label):
        return named[0]
    if (part := part_of_year(label)) and part[1] == "week" and part[2] <= 53:
        return "week of year"
    return "date" if readings(label) else None


def common_kind(labels: Iterable[str]) -> tuple[str | None, list[str]]:
    """What most of some labels are, and those that are it."""
    kinds = {label: kind_of(label) for label in dict.fromkeys(labels) if label}
    counts = Counter(kinds.values())
    kind = max(counts, key=lambda each: (counts[each], each is not None), default=None)
    return kind, [label for label in kinds if kinds[label] == kind]


@lru_cache(maxsize=1 << 12)
def counted(label: str) -> tuple[str, int] | None:
    """The unit and number of a label without a year, such as "Mar", "Tue", "Q1" or "Week 12"."""
    text = label.lower().rstrip(".")
    if month := _WORDS.month(text):
        return "month", month
    if (weekday := _WORDS.weekday(text)) is not None:
        return "weekday", weekday + 1
    if (found := _COUNTED.fullmatch(text)) and found[1] in _UNIT_OF:
        return _UNIT_OF[found[1]], _ROMAN.get(found[2]) or int(found[2])
    return None


def ordinal(label: str) -> int | None:
    """The number of a label such as "3", "3.0", "Mar" or "Week 3"."""
    if whole := re.fullmatch(r"(-?\d{1,18})([.,]0+)?", label):
        return int(whole[1])
    return named[1] if (named := counted(label)) else None


def is_year(label: str) -> bool:
    return bool(re.fullmatch(_YEAR, str(ordinal(label))))


def name_of(unit: str, number: int) -> str:
    names = {"month": _Words.MONTHS, "weekday": _Words.WEEKDAYS}
    return names[unit][number - 1][0]


def part_of_year(label: str) -> tuple[int, str, int] | None:
    """The year, unit and number of a label such as "2026-W05", "Q1 2026" or "2026M03"."""
    for pattern in _OF_YEAR:
        found = pattern.fullmatch(label[:40].lower())
        if found and not found["part"].rstrip(".").isalpha() and (part := counted(found["part"])):
            return _WORDS.convertyear(int(found["year"])), *part
    return None


@lru_cache(maxsize=1 << 16)
def readings(label: str) -> dict[str, datetime]:
    """The date that a label means under each order of day, month and year that fits it."""
    text = " ".join(label.lower().split())
    if len(text) > 60:
        return {}
    if span := _RANGE.fullmatch(text):
        return readings(span[1])
    if found := _THREE.fullmatch(text):
        return _of_three_numbers(*found.groups())
    if found := _TWO.fullmatch(text):
        return _of_two_numbers(*found.groups())
    if (part := part_of_year(text)) and part[1] in ("month", "quarter", "period"):
        return _always(part[0], 3 * part[2] - 2 if part[1] == "quarter" else part[2], 1)
    found = _WITH_MONTH.fullmatch(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if found and (month := _WORDS.month(found[2])) and bool(found[1]) != bool(found[3]):
        number = found[1] or found[3]
        if len(number) == 4:
            return _always(int(number), month, 1)
        day, year = (NO_YEAR, month, int(number)), (_WORDS.convertyear(int(number)), month, 1)
        if found[1]:
            return _valid({DAY_FIRST: day, YEAR_FIRST: year})
        return _valid({MONTH_FIRST: day, MONTH_YEAR: year})
    if any(map(_WORDS.month, re.findall(r"[^\W\d_]+", text))) and re.search(r"\d\D+\d", text):
        return _in_words(text)
    return {}


def _of_three_numbers(
    weekday: str | None, a: str, b: str, c: str, clock: str | None
) -> dict[str, datetime]:
    """dateutil would swap day and month wherever one order fails, so each order is tried here."""
    if (weekday and _WORDS.weekday(weekday) is None) or 3 in (len(a), len(c)):
        return {}
    if len(a) == 4:
        dates = _always(int(a), int(b), int(c))
    else:
        year = _WORDS.convertyear(int(c))
        orders = {DAY_FIRST: (year, int(b), int(a)), MONTH_FIRST: (year, int(a), int(b))}
        dates = _valid(orders | {YEAR_FIRST: (_WORDS.convertyear(int(a)), int(b), int(c))})
    if not clock:
        return dates
    if (hour := _time_of_day(clock)) is None:
        return {}
    return {order: datetime.combine(day, hour) for order, day in dates.items()}


def _of_two_numbers(a: str, b: str) -> dict[str, datetime]:
    if len(a) > 2 or len(b) > 2:
        year, month = (a, b) if len(a) > 2 else (b, a)
        return _always(int(year), int(month), 1) if is_year(year) else {}
    return _valid(
        {
            DAY_FIRST: (NO_YEAR, int(b), int(a)),
            MONTH_FIRST: (NO_YEAR, int(a), int(b)),
            YEAR_FIRST: (_WORDS.convertyear(int(a)), int(b), 1),
            MONTH_YEAR: (_WORDS.convertyear(int(b)), int(a), 1),
        }
    )


def _in_words(text: str) -> dict[str, datetime]:
    try:
        moment = parser.parse(text, _WORDS, default=datetime(NO_YEAR, 1, 1), ignoretz=True)
    except (ValueError, ArithmeticError):
        return {}
    return dict.fromkeys(ORDERS, moment)


@lru_cache(maxsize=1 << 12)
def _time_of_day(text: str) -> time | None:
    try:
        return parser.parse(text.upper(), default=datetime(NO_YEAR, 1, 1), ignoretz=True).time()
    except (ValueError, ArithmeticError):
        return None


def _always(year: int, month: int, day: int) -> dict[str, datetime]:
    return _valid(dict.fromkeys(ORDERS, (year, month, day)))


def _valid(orders: dict[str, tuple[int, int, int]]) -> dict[str, datetime]:
    found = {}
    for order, fields in orders.items():
        try:
            found[order] = datetime.combine(date(*fields), time())
        except ValueError:
            continue
    return found
