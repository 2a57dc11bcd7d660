"""The part that each column of a demand table plays."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, get_origin

from lotproof.models import PeriodModel
from lotproof.models.core.errors import InputError, misspelt, unknown

from .dates import counted, is_year, kind_of, label_of
from .grids import Grid, cell_at
from .headings import (
    TIMES,
    Row,
    demand_rank,
    is_demand_term,
    is_note,
    is_symbol,
    may_be_demand,
    parameter_of,
    periods_in,
    role_of,
    words_of,
)
from .label_kinds import common_kind
from .notices import listed, quoted, warn
from .numerals import NO_VALUE, UNCALCULATED, is_dash, is_number
from .totals import beside_total, says_sum, warn_left_out
from .workbooks import column_letter

_SAMPLE = 200
_CALENDAR = ("date", "week of year", "month", "quarter", "week", "weekday")
_UNDER = {
    "year": ("month", "quarter", "week"),
    "quarter": ("year",),
    "month": ("year", "week", "day"),
    "week": ("year", "day"),
}
"""For a column of time, the units that may run across beside it, as months do beside years."""


@dataclass(frozen=True)
class Wanted:
    """The parameters of a model that a table can give."""

    demand: str
    per_period: tuple[str, ...]
    names: tuple[str, ...]


@cache
def wanted_by(model: type[PeriodModel]) -> Wanted:
    fields = model.parameter_fields()
    names = [name for name in fields if not name.startswith(("period_labels", "history_"))]
    lists = [name for name in names if get_origin(fields[name].annotation) is tuple]
    lists += [name for name in ("change_mean", "change_sd") if name in fields]
    demand = next((name for name in ("demand", "orders", *lists) if name in fields), "demand")
    return Wanted(demand, tuple(dict.fromkeys([demand, *lists, *model.per_period])), tuple(names))


class Columns:
    """Columns are known by their index. Each step takes some of those that are still `free`."""

    def __init__(
        self,
        grid: Grid,
        rows: Sequence[Row],
        wanted: Wanted,
        chosen: Mapping[str, list[str]],
        given: Collection[str],
    ) -> None:
        """`chosen` has the user's own choice of columns; `given`, the parameters known already."""
        self._rows, self._wanted = rows, wanted
        self._width = width = len(grid.headings)
        self.headings = [label_of(cell) for cell in grid.headings]
        self.free = dict.fromkeys(i for i in range(width) if not is_note(self.headings[i]))
        self.parameters: dict[str, int] = {}
        self.times: dict[str, int] = {}
        self.items: list[int] = []
        self.across: dict[int, str] = {}
        """The headings of the columns that are periods, or that lie among them."""
        self.across_unit = "period"
        self.has_years_above = False
        self.measures: dict[str, str] = {}
        """With periods across: the parameter that each word in `measure_column` stands for."""
        self.measure_column: int | None = None
        self.item_columns: list[int] = []
        """With periods down: the columns that each hold one item's demand."""
        self._take_chosen(chosen)
        if "period" not in chosen:
            self._take_times()
            self._take_across(grid)
        if "item" not in chosen:
            self.items = (self._with_role("item") + self._with_role("name"))[:1]
            self.take(*self.items)
        self._take_parameters()
        if self.across:
            self._take_row_labels(chosen)
        elif wanted.demand not in self.parameters and not (
            self.parameters and wanted.demand in given
        ):
            self._take_demand()
        if not self.across and not self.times:
            self._take_text_labels()

    @property
    def measure_columns(self) -> list[int]:
        return [] if self.measure_column is None else [self.measure_column]

    def name(self, column: int) -> str:
        """A column's heading, or else its letter."""
        heading = self.headings[column] if column < self._width else ""
        return " ".join(heading[:60].split()) or column_letter(column)

    def sample(self, column: int) -> list[Any]:
        cells = (cell_at(row, column) for row in self._rows[:_SAMPLE])
        return [cell for cell in cells if cell is not None]

    def is_numeric(self, column: int) -> bool:
        cells = [cell for cell in self.sample(column) if cell not in NO_VALUE]
        numbers = sum(is_number(cell) or is_dash(cell) or cell == UNCALCULATED for cell in cells)
        return 2 * numbers > len(cells) or (not cells and bool(self.headings[column]))

    def take(self, *columns: int) -> None:
        for column in columns:
            self.free.pop(column, None)

    def _with_role(self, role: str) -> list[int]:
        return [i for i in self.free if role_of(self.headings[i]) == role]

    def _kind(self, column: int) -> str | None:
        return common_kind(map(label_of, self.sample(column)))[0]

    def _take_chosen(self, chosen: Mapping[str, list[str]]) -> None:
        by_heading = {heading.lower(): i for i, heading in enumerate(self.headings) if heading}
        for key, headings in chosen.items():
            if key not in (keys := ("item", "period", *self._wanted.names)):
                raise InputError(f"columns: {unknown('key', key, keys)}")
            columns = [by_heading[h.lower()] for h in headings if h.lower() in by_heading]
            if key == self._wanted.demand and not columns and periods_in(self.headings):
                continue  # It names a row.
            if len(columns) < len(headings) or (key not in keys[:2] and len(columns) != 1):
                raise InputError(
                    f"columns.{key} ({listed(map(quoted, headings))}) must be one of the headings: "
                    + listed(filter(None, self.headings), 20)
                )
            self.take(*columns)
            if key == "item":
                self.items = columns
            elif key == "period":
                roles = [role_of(self.headings[i]) or "" for i in columns]
                units = [role if role in TIMES else "date" for role in roles]
                self.times = dict(zip(units, columns, strict=True))
                if len(self.times) < len(columns):
                    raise InputError(
                        f"columns.period ({listed(map(quoted, headings))}) must be different units "
                        "of time; head them year, quarter, month, week or day"
                    )
            else:
                self.parameters[key] = columns[0]

    def _take_times(self) -> None:
        across = periods_in(self.headings)
        for role in TIMES:
            if columns := [i for i in self._with_role(role) if self.sample(i) and i not in across]:
                self.times[role] = max(
                    columns,
                    key=lambda i: (self._kind(i) is not None, -len(words_of(self.headings[i]))),
                )
        if "date" not in self.times:
            kinds = ("date", "week of year") if self.times else _CALENDAR
            unnamed = (
                i
                for i, heading in enumerate(self.headings[:50])
                if i in self.free and role_of(heading) in (None, "index") and not kind_of(heading)
            )
            if (dated := next((i for i in unnamed if self._kind(i) in kinds), None)) is not None:
                self.times["date"] = dated
        firsts = map(label_of, self.sample(0))
        if not (self.times or self.headings[0]) and all(map(is_year, firsts)) and self.sample(0):
            self.times["year"] = 0
        if "date" in self.times and "month" in self.times and "day" not in self.times:
            days = [label_of(cell) for cell in self.sample(self.times["date"])]
            if all(len(day) < 3 or beside_total(day) is not None for day in days):
                self.times["day"] = self.times.pop("date")
        self.take(*self.times.values())

    def _periods_across(self, grid: Grid) -> dict[int, str]:
        periods = {i: label for i, label in periods_in(grid.headings).items() if i in self.free}
        column = self.times.get("period")
        if not periods and column is not None and any(map(self._is_demand, self.sample(column))):
            labels = {i: self.headings[i] for i in self.free if i > column}
            return {
                i: label for i, label in labels.items() if label and beside_total(label) is None
            }
        if periods and self._holds_names(first := min(periods)):
            del periods[first]
        return periods

    def _holds_names(self, column: int) -> bool:
        """Under V1, V2, V3, the first column holds names, unless one before it does."""
        return (
            kind_of(self.headings[column]) in ("number", "period")
            and bool(self.sample(column))
            and not self.is_numeric(column)
            and all(
                role_of(self.headings[i]) in (None, "index") and self.is_numeric(i)
                for i in range(column)
            )
        )

    def _take_across(self, grid: Grid) -> None:
        if not (periods := self._periods_across(grid)):
            return
        timed = {role: i for role, i in self.times.items() if self._kind(i) and i < min(periods)}
        unit = _unit_across(list(periods.values()), timed) or next(iter(self.times), "period")
        beside = {role: i for role, i in timed.items() if unit in _UNDER.get(role, ())}
        kind = kind_of(next(iter(periods.values())))
        if kind in ("date", "week of year"):
            beside = {}
        elif timed and not beside and kind != "month" and not self._with_role("item"):
            return  # Time runs down, so these headings name items.
        self.free = dict.fromkeys(sorted({*self.free, *self.times.values()} - {*beside.values()}))
        self.times, self.across_unit = beside, unit
        firsts: dict[str, str] = {}
        for i, label in periods.items():
            if (other := firsts.setdefault(label, self.headings[i])) != self.headings[i]:
                both = f"{quoted(other)} and {quoted(self.headings[i])}"
                raise InputError(f"{both} are for the same period; keep one column per period")
        totals = [
            i for i in self.free if i not in periods and beside_total(self.headings[i]) is not None
        ]
        totals = [i for i in totals if i > min(periods) or not self._parameter(i)]
        warn_left_out([f"the column {quoted(self.headings[i])}" for i in totals])
        self.take(*totals)
        start, end = min(periods), max(periods)
        among = [i for i in self.free if start <= i <= end or (i > end and not self.headings[i])]
        among += range(self._width, min(max(map(len, self._rows)), self._width + 2))
        years = _years_above(grid, periods) if unit != "year" and not beside else {}
        self.has_years_above = bool(years)
        self.across = {
            i: f"{periods[i]} {years[i]}" if i in years else periods.get(i, "") for i in among
        }
        self.take(*among)

    def _is_demand(self, cell: Any) -> bool:
        return parameter_of(cell, [self._wanted.demand]) == self._wanted.demand

    def _parameter(self, column: int) -> str | None:
        name = parameter_of(self.headings[column], self._wanted.names)
        return name if name in self._wanted.names else None

    def _take_parameters(self) -> None:
        chosen = set(self.parameters)
        for i in sorted(self.free, key=lambda i: beside_total(self.headings[i]) is not None):
            heading, name = self.headings[i], self._parameter(i)
            if name in chosen or (self.across and name == self._wanted.demand):
                continue
            if name in self.parameters and beside_total(heading) is None:
                raise InputError(f"the column {name} is there twice ({quoted(heading)}); keep one")
            if name and name not in self.parameters:
                self.parameters[name] = i
                self.take(i)
            elif not name and not role_of(heading):
                self._refuse_if_misspelt("column", heading)

    def _refuse_if_misspelt(self, kind: str, heading: str) -> None:
        if near := misspelt(" ".join(words_of(heading)), self._wanted.names):
            raise InputError(f'unknown {kind} {quoted(heading)}; did you mean "{near}"?')

    def _take_row_labels(self, chosen: Mapping[str, list[str]]) -> None:
        """With periods across, a column may name each row's parameter, and another its item."""
        demand, first = self._wanted.demand, min(self.across)
        left = [i for i in self.free if i < first and self.sample(i)]
        named = [word.lower() for word in chosen.get(demand, ())]
        for column in left:
            if measures := self._measures_in(column, named):
                self.measures, self.measure_column = measures, column
                self.take(column)
                break
        if named and demand not in self.measures.values():
            raise InputError(f"columns.{demand} ({quoted(named[0])}) is the label of no row")
        if not self.items and "item" not in chosen and self.measure_column is None:
            self.items = sorted(left, key=lambda i: role_of(self.headings[i]) == "index")[:1]
            self.take(*self.items)

    def _measures_in(self, column: int, named: list[str]) -> dict[str, str]:
        """The parameters that a column's cells name. `named` is the user's word for demand."""
        demand, names = self._wanted.demand, self._wanted.names
        counts = Counter(label_of(cell_at(row, column)) for row in self._rows)
        words = list(counts)[:100]
        found = {word: parameter_of(word, names) for word in words}
        measures = {word: name for word, name in found.items() if name and name in names}
        likely = []
        if named or demand not in measures.values():
            plain = [w for w in words if is_demand_term(w) and not (says_sum(w) and w != words[0])]
            plain = [word for word in plain if len(word) > 1]  # Y may be a customer or a size.
            likely = [word for word in words if word.lower() in named] or _likeliest_demand(plain)
            measures = {word: name for word, name in measures.items() if name != demand}
            measures |= dict.fromkeys(likely, demand)
        items = {cell_at(row, i) for row in self._rows for i in self.items}
        if len(likely) > 1 or 2 * sum(counts[word] for word in measures) < max(len(items), 1):
            return {}  # One item among many merely has such a word in its description.
        for word in words:
            if word in likely:
                warn(f"the row {quoted(word)} is read as {demand}")
            elif word not in measures:
                self._refuse_if_misspelt("row", word)
        return measures

    def _take_demand(self) -> None:
        demand = self._wanted.demand
        numeric = [
            i
            for i in self.free
            if self.headings[i] and not role_of(self.headings[i]) and self.is_numeric(i)
        ]
        if filled := [i for i in numeric if self.sample(i)]:
            numeric = filled
        totals = [i for i in numeric if self._is_total(i, numeric)]
        if len(totals) < len(numeric):
            warn_left_out([f"the column {quoted(self.headings[i])}" for i in totals])
            self.take(*totals)
            numeric = [i for i in numeric if i not in totals]
        likely = set(_likeliest_demand([self.headings[i] for i in numeric]))
        columns = [i for i in numeric if self.headings[i] in likely]
        if not columns and (self.times or not self.parameters):
            columns = [i for i in numeric if may_be_demand(self.headings[i])]
        cure = f'columns.{demand} = "HEADING"'
        names = listed(quoted(self.headings[i]) for i in columns or numeric)
        are_not_items = self.items or any(is_symbol(self.headings[i]) for i in columns)
        if not columns or (len(columns) > 1 and are_not_items) or not (likely or self.times):
            found = f"it could be {names}" if names else "none has numbers"
            raise InputError(
                f"no column is headed {demand}, and {found}; rename one, or give {cure}"
            )
        self.take(*columns)
        if len(columns) == 1:
            self.parameters[demand] = columns[0]
            warn(f"the column {names} is read as {demand}")
        else:
            self.item_columns = columns
            warn(f"each of the columns {names} is read as one item's {demand}; {cure} picks one")

    def _is_total(self, column: int, numeric: list[int]) -> bool:
        """ "Jumlah" is Indonesian for both a total and a quantity; a total stands last."""
        heading = self.headings[column]
        if says_sum(heading) and demand_rank(heading) is not None:
            others = [i for i in numeric if may_be_demand(self.headings[i])]
            return column == others[-1] and len(others) > 2
        return beside_total(heading) is not None and demand_rank(heading) is None

    def _take_text_labels(self) -> None:
        """With no column of time, a first column of text that never repeats labels the periods."""
        if 0 in self.free and not self.is_numeric(0) and role_of(self.headings[0]) is None:
            labels = self.sample(0)
            if len(set(labels)) == len(labels) >= min(len(self._rows), _SAMPLE) - 1:
                self.times["date"] = 0
                self.take(0)


def _unit_across(labels: list[str], timed: Collection[str]) -> str | None:
    """The unit of some headings. Bare numbers have one only if they fill a year or a month."""
    if is_year(labels[0]):
        return "year"
    if named := counted(labels[0]):
        return {"weekday": "day"}.get(named[0], named[0])
    if labels[0] != "1":
        return None
    if "month" in timed:
        return "day" if 28 <= len(labels) <= 31 else None
    return {4: "quarter", 12: "month", 52: "week", 53: "week"}.get(len(labels) * ("year" in timed))


def _likeliest_demand(headings: Sequence[str]) -> list[str]:
    ranks = {heading: rank for heading in headings if (rank := demand_rank(heading)) is not None}
    best = min(ranks.values(), default=None)
    return [heading for heading, rank in ranks.items() if rank == best]


def _years_above(grid: Grid, periods: dict[int, str]) -> dict[int, str]:
    """The year of each month, quarter or week, where the row above the header gives it."""
    above = grid.head[grid.top - 2] if grid.top > 1 else []
    years, year = {}, ""
    for column, label in periods.items():
        year = label_of(cell_at(above, column)) or year
        if not is_year(year) or kind_of(label) not in ("month", "quarter", "week"):
            return {}
        years[column] = year
    return years if len(set(years.values())) > 1 else {}
