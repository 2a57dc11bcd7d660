"""One label for a period, from however many columns of time a table has."""

from collections.abc import Callable, Collection, Mapping

from lotproof.models.core.errors import InputError

from .dates import counted, is_year, kind_of, name_of, ordinal
from .headings import TIMES
from .hints import Hints
from .label_kinds import common_kind, timeline_of
from .notices import warn, withheld
from .timelines import PARTS, Fixed, Timeline

Stamp = tuple[str, ...]
"""A row's cells in the columns of time."""
_FORMS: dict[Stamp, Callable[..., str]] = {
    ("year", "month"): "{}-{:02}".format,
    ("year", "month", "day"): "{}-{:02}-{:02}".format,
    ("year", "quarter"): "{}-Q{}".format,
    ("year", "week"): "{}-W{:02}".format,
    ("month", "day"): lambda month, day: f"{day} {name_of('month', month)}",
}


def joined(cells: Mapping[str, str]) -> str:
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


def best_labels(
    units: Stamp, stamps: Collection[Stamp], hints: Hints
) -> tuple[Stamp, dict[Stamp, str], Timeline]:
    """The columns that tell the most periods apart, each stamp's label, and their timeline."""
    nested = [unit for unit in TIMES[2:] if unit in units]
    choices: list[Stamp] = [(unit,) for unit in units if unit != "year" or len(units) == 1]
    choices += [tuple(nested[:n]) for n in range(1, len(nested) + 1)]
    choices += [("year", "month"), ("year", "month", "day"), ("year", "week"), ("year", "period")]
    labels = {
        choice: {
            stamp: joined({unit: stamp[units.index(unit)] for unit in choice})
            if len(choice) > 1
            else stamp[units.index(choice[0])]
            for stamp in stamps
        }
        for choice in dict.fromkeys(choices)
        if {*choice} <= {*units}
    }

    def merit(choice: Stamp) -> tuple[int, bool, bool, bool]:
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
                line = timeline_of(labels[choice].values(), choice[-1], hints.dates, hints.gaps)
        except InputError as error:
            faults.append(error)
        else:
            if not faults or isinstance(line, Fixed):
                warn(*notes)
                return choice, labels[choice], line
    raise faults[0]
