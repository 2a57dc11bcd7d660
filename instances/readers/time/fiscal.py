"""Years that do not begin in January, as the order of a table's rows shows them."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from ..cells.dates import PARTS, YEAR_FIRST, is_year, name_of, ordinal, part_of_year, readings
from ..notices import warn
from .timelines import Fixed, Timeline

_LAPS = {"month": 12, "quarter": 4, "week": 52}


def with_fiscal_years(timeline: Timeline, runs: Iterable[list[str]]) -> Timeline:
    """Each of the `runs` is one item's labels, made of a year and a part, in the file's order."""
    parts = {label: part for label in timeline.labels if (part := _part(label))}
    units = {unit for _, unit, _ in parts.values()}
    if len(parts) < len(timeline.labels) or len(units) != 1:
        return timeline
    [unit] = units
    lap = max(_LAPS.get(unit, 0), *(number for _, _, number in parts.values()))
    years: dict[tuple[int, int], dict[int, None]] = defaultdict(dict)
    for i, run in enumerate(runs):
        for year, _, number in map(parts.__getitem__, run):
            years[i, year][number] = None
    orders = [list(numbers) for numbers in years.values()]
    start = _start(orders, lap) or _start([order[::-1] for order in orders], lap)
    if not start:
        return timeline

    def name(number: int) -> str:
        prefix = {"quarter": "Q", "week": "W"}.get(unit, "")
        return name_of(unit, number) if unit == "month" else f"{prefix}{number}"

    def namer(position: int) -> str:
        return f"{position // lap}{PARTS}{name((position + start - 1) % lap + 1)}"

    warn(
        f"{name(1)} follows {name(lap)} within one year, so each year is read as a fiscal year "
        f"from {name(start)}; for calendar years, put each year's periods in calendar order"
    )
    places = {label: year * lap + (n - start) % lap for label, (year, _, n) in parts.items()}
    shown = {label: namer(place) for label, place in places.items()}
    step = unit if unit in _LAPS else None
    return Fixed(timeline.labels, step, places=places, namer=namer, rewritten=shown)


def _start(years: list[list[int]], lap: int) -> int | None:
    """The number that begins a year, if some year passes a lap's end and all years agree."""
    starts = [
        numbers[0]
        for numbers in years
        if numbers[-1] < numbers[0] and all(2 * ((b - a) % lap) < lap for a, b in pairwise(numbers))
    ]
    if not (start := min(starts, default=None)):
        return None
    agree = all((a - start) % lap < (b - start) % lap for each in years for a, b in pairwise(each))
    return start if agree else None


def _part(label: str) -> tuple[int, str, int] | None:
    year, _, rest = label.partition(PARTS)
    if is_year(year) and (number := ordinal(rest)):
        return ordinal(year) or 0, "period", number
    if part := part_of_year(label):
        return part
    moment = readings(label).get(YEAR_FIRST)
    return (moment.year, "month", moment.month) if moment else None
