"""The part that each column of a demand table plays."""

from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache
from typing import get_origin

from lotproof.models import MultiItemCapacitated, PeriodModel
from lotproof.models.core.errors import InputError, misspelt, unknown

from ..cells.dates import common_kind, counted, is_year, kind_of, label_of
from ..cells.rows import Row, cell_at
from ..layout import FLOWS, SUPPLY
from ..notices import listed, quoted, setting
from .body import SAMPLE, Body
from .demand import demand_columns, undecided
from .totals import TOTAL, beside_total, says_sum, warn_left_out
from .words import (
    TIMES,
    demand_rank,
    is_demand_term,
    is_note,
    is_same,
    likeliest_demand,
    other_than_demand,
    parameter_of,
    periods_in,
    role_of,
    time_unit_in,
    words_of,
)

STANDING = ("opening_stock", "closing_stock", "lead_time", "lot_multiple")
"""What planners keep beside demand, whether or not it is meant for the plan."""
_NOT_COLUMNS = ("period_labels", "history_", "items")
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
    is_one_machine: bool
    """Whether all items make one instance."""


@cache
def wanted_by(model: type[PeriodModel]) -> Wanted:
    fields = model.parameter_fields()
    names = [name for name in fields if not name.startswith(_NOT_COLUMNS)]
    lists = [name for name in names if get_origin(fields[name].annotation) is tuple]
    lists += [name for name in ("change_mean", "change_sd", "receipts") if name in fields]
    demand = next((name for name in ("demand", "orders", *lists) if name in fields), "demand")
    per_period = tuple(dict.fromkeys([demand, *lists, *model.per_period]))
    return Wanted(demand, per_period, tuple(names), issubclass(model, MultiItemCapacitated))


class Columns:
    """Columns are known by their index. Each step takes some of those that are still `free`."""

    def __init__(
        self,
        body: Body,
        above: Row,
        wanted: Wanted,
        chosen: Mapping[str, list[str]],
        given: Collection[str],
    ) -> None:
        """`above` is the row over the header; `given` are the parameters that are known already."""
        self._body, self.wanted, self.headings = body, wanted, body.headings
        self.chosen = chosen
        """The headings that the user has named, by key."""
        self.free = dict.fromkeys(i for i in range(body.width) if not is_note(self.headings[i]))
        self.parameters: dict[str, int] = {}
        self.times: dict[str, int] = {}
        self.items: list[int] = []
        self.unused: dict[int, str] = {}
        """What a column is, if that is why it is not used."""
        self.across: dict[int, str] = {}
        """The labels of the columns that are periods, or that lie among them."""
        self.across_unit, self.has_years_above = "period", False
        self.measure_columns: list[int] = []
        """With periods across: the column, if any, that names the parameter in each row."""
        self.measures: dict[str, str] = {}
        """The parameter that each word in that column stands for."""
        self.item_columns: list[int] = []
        """With periods down: the columns that each hold one item's demand."""
        self._take_chosen()
        if "period" not in chosen:
            self._take_times()
            self._take_across(above)
        if "item" not in chosen:
            self.items = self.take(*(self.with_role("item") + self.with_role("name"))[:1])
        self._take_parameters()
        gives_costs = self.parameters.keys() - {*STANDING, "receipts"}
        has_demand = wanted.demand in self.parameters or self.item_columns
        if self.across:
            self._take_row_labels()
        elif not has_demand and not (gives_costs and wanted.demand in given):
            self._take_demand()
        for name in (self.parameters.keys() & SUPPLY) - chosen.keys() if self.item_columns else ():
            self.free[self.parameters.pop(name)] = None  # Nothing tells whose it is.
        if not self.across and not self.times:
            self._take_text_labels()

    @property
    def values(self) -> list[int]:
        return [*self.across, *self.item_columns, *self.parameters.values()]

    @property
    def slots(self) -> list[int]:
        """Two rows of one item that agree in these columns are added up."""
        return [*self.times.values(), *self.measure_columns]

    def measure(self, row: int) -> str:
        """With periods across: the parameter that a row gives, or "" if it gives none."""
        for column in self.measure_columns:
            return self.measures.get(self._body.labels(column)[row], "")
        return self.wanted.demand

    def word_for(self, name: str) -> str:
        """The heading of a parameter's column, or the label of its row."""
        words = (word for word in self.measures if self.measures[word] == name)
        return next(words, None) or self.headings[self.parameters[name]]

    def take(self, *columns: int) -> list[int]:
        for column in columns:
            self.free.pop(column, None)
        return list(columns)

    def with_role(self, *roles: str) -> list[int]:
        return [i for i in self.free if role_of(self.headings[i]) in roles]

    def _kind(self, column: int) -> str | None:
        return common_kind(map(label_of, self._body.sample(column)))[0]

    def _take_chosen(self) -> None:
        for key, typed in self.chosen.items():
            if key not in (keys := ("item", "period", *self.wanted.names)):
                raise InputError(f"columns: {unknown('key', key, keys)}")
            is_heading = any(is_same(each, word) for each in self.headings for word in typed)
            if key not in keys[:2] and typed and not is_heading and periods_in(self.headings):
                continue  # It names a row.
            may_be_several = key in keys[:2] or (key == self.wanted.demand and len(typed) > 1)
            columns = self.take(*chosen_columns(self.headings, key, typed, may_be_several))
            if key == "item":
                self.items = columns
            elif key == "period":
                roles = [role_of(self.headings[i]) or "" for i in columns]
                units = [role if role in TIMES else "date" for role in roles]
                self.times = dict(zip(units, columns, strict=True))
                if len(self.times) < len(columns):
                    raise InputError(
                        f"columns.period ({listed(map(quoted, typed))}) must be different units "
                        "of time; head them year, quarter, month, week or day"
                    )
            elif may_be_several:
                self.item_columns = columns
            else:
                self.parameters[key] = columns[0]

    def _take_times(self) -> None:
        across, sample = periods_in(self.headings), self._body.sample
        for role in TIMES:
            if columns := [i for i in self.with_role(role) if sample(i) and i not in across]:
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
        firsts = [label_of(cell) for cell in sample(0)]
        if not (self.times or self.headings[0]) and firsts and all(map(is_year, firsts)):
            self.times["year"] = 0
        if "date" in self.times and "month" in self.times and "day" not in self.times:
            days = [label_of(cell) for cell in sample(self.times["date"])]
            if all(len(day) < 3 or beside_total(day) is not None for day in days):
                self.times["day"] = self.times.pop("date")
        self.take(*self.times.values())

    def _periods_across(self) -> dict[int, str]:
        periods = {i: label for i, label in periods_in(self.headings).items() if i in self.free}
        column, demand = self.times.get("period"), self.wanted.demand
        cells = [] if periods or column is None else self._body.sample(column)
        if column is not None and any(parameter_of(cell, [demand]) == demand for cell in cells):
            labels = {i: self.headings[i] for i in self.free if i > column}
            return {i: text for i, text in labels.items() if text and beside_total(text) is None}
        if periods and self._holds_names(first := min(periods)):
            del periods[first]
        return periods

    def _holds_names(self, column: int) -> bool:
        """Under V1, V2, V3, the first column holds names, unless one before it does."""
        body = self._body
        return (
            kind_of(self.headings[column]) in ("number", "period")
            and bool(body.sample(column))
            and not body.is_numeric(column)
            and all(
                role_of(self.headings[i]) in (None, "index") and body.is_numeric(i)
                for i in range(column)
            )
        )

    def _take_across(self, above: Row) -> None:
        if not (periods := self._periods_across()):
            return
        start, end = min(periods), max(periods)
        timed = {role: i for role, i in self.times.items() if self._kind(i) and i < start}
        unit = _unit_across(list(periods.values()), timed) or next(iter(self.times), "period")
        beside = {role: i for role, i in timed.items() if unit in _UNDER.get(role, ())}
        if (kind := kind_of(periods[start])) in ("date", "week of year"):
            beside = {}
        elif timed and not beside and kind != "month" and not self.with_role("item", "name"):
            return  # Time runs down, so these headings name items.
        self.free = dict.fromkeys(sorted({*self.free, *self.times.values()} - {*beside.values()}))
        self.times, self.across_unit = beside, unit
        firsts: dict[str, str] = {}
        for i, label in periods.items():
            if (other := firsts.setdefault(label, self.headings[i])) != self.headings[i]:
                both = f"{quoted(other)} and {quoted(self.headings[i])}"
                raise InputError(f"{both} are for the same period; keep one column per period")
        rests = {i: beside_total(self.headings[i]) for i in self.free if i not in periods}
        totals = [i for i, rest in rests.items() if rest == "" or (rest and start < i < end)]
        warn_left_out([f"the column {quoted(self.headings[i])}" for i in totals])
        self.unused |= dict.fromkeys(self.take(*totals), TOTAL)
        among = [i for i in self.free if start <= i <= end or (i > end and not self.headings[i])]
        among += range(self._body.width, len(self.headings))
        years = _years_above(above, periods) if unit != "year" and not beside else {}
        self.has_years_above = bool(years)
        self.across = {
            i: f"{periods[i]} {years[i]}" if i in years else periods.get(i, "")
            for i in self.take(*among)
        }

    def _parameter(self, heading: str) -> str | None:
        """A bare "Receipts" may be cash, or what has come in already."""
        name = parameter_of(heading, self.wanted.names)
        return name if name in self.wanted.names and words_of(heading)[:1] != ["receipts"] else None

    def _take_parameters(self) -> None:
        for i in sorted(self.free, key=lambda i: _gives_way(self.headings[i])):
            heading, name = self.headings[i], self._parameter(self.headings[i])
            if name in self.chosen or (self.across and name in FLOWS):
                continue
            if name in self.parameters and not _gives_way(heading) and name not in STANDING:
                raise InputError(f"the column {name} is there twice ({quoted(heading)}); keep one")
            if name and name not in self.parameters:
                [self.parameters[name]] = self.take(i)
            elif not name and not role_of(heading) and demand_rank(heading) is None:
                self._refuse_if_misspelt("column", heading)

    def _refuse_if_misspelt(self, kind: str, heading: str) -> None:
        names = [name for name in self.wanted.names if name != "receipts"]  # "Receipt" is a paper.
        if near := misspelt(" ".join(words_of(heading)), names):
            raise InputError(misspelling(kind, heading, near))

    def _take_row_labels(self) -> None:
        """With periods across, a column may name each row's parameter, and another its item."""
        left = [i for i in self.free if i < min(self.across) and self._body.sample(i)]
        named = {k: v[0] for k, v in self.chosen.items() if k not in ("item", *self.parameters)}
        for column in left:
            if measures := self._measures_in(column, named):
                self.measures, self.measure_columns = measures, self.take(column)
                break
        for name in named.keys() - self.measures.values():
            raise InputError(f"columns.{name} ({quoted(named[name])}) is the label of no row")
        years = self.with_role("year")  # Such as 2024/25, which follow each other.
        left = [i for i in left if i not in years or not is_year(self._body.distinct(i)[0][:4])]
        if not self.items and "item" not in self.chosen and not self.measure_columns:
            by_role = sorted(left, key=lambda i: role_of(self.headings[i]) == "index")
            self.items = self.take(*by_role[:1])

    def _measures_in(self, column: int, named: dict[str, str]) -> dict[str, str]:
        """The parameters that a column's cells name. `named` has the user's words for some."""
        body, demand, names = self._body, self.wanted.demand, self.wanted.names
        counts = Counter(label for (label,) in body.keys([column]))
        words = list(counts)[:100]
        measures = {w: name for name in named for w in words if is_same(w, named[name])}
        for word in sorted(words, key=_gives_way):
            name = self._parameter(word)
            is_second = _gives_way(word) and name in measures.values()
            if name and name not in named and not is_second:
                measures.setdefault(word, name)
        plain = [w for w in words if is_demand_term(w) and not (says_sum(w) and w != words[0])]
        plain = [word for word in plain if len(word) > 1]  # Y may be a customer, or a size.
        likely = [] if demand in (*named, *measures.values()) else likeliest_demand(plain) or plain
        measures |= dict.fromkeys(likely, demand)
        if 2 * sum(counts[word] for word in measures) < len(set(body.keys(self.items))):
            return {}  # One item among many merely has such a word in its description.
        if len(likely) > 1 or any(map(other_than_demand, likely)):
            raise undecided(
                f"no row is labelled {demand}", demand, {w: other_than_demand(w) for w in likely}
            )
        for word in words:
            if word not in measures and not parameter_of(word, names):
                self._refuse_if_misspelt("row", word)
        return measures

    def _take_demand(self) -> None:
        found, others = demand_columns(
            self._body, self.free, self.wanted.demand, bool(self.times), bool(self.items)
        )
        self.unused |= others
        self.take(*found, *(i for i in others if others[i] == TOTAL))
        if len(found) == 1:
            self.parameters[self.wanted.demand] = found[0]
        else:
            self.item_columns = found

    def _take_text_labels(self) -> None:
        """With no column of time, a first column of text that never repeats labels the periods."""
        body, role = self._body, role_of(self.headings[0])
        if 0 not in self.free or body.is_numeric(0) or role not in (None, "remark", "index"):
            return
        labels = body.sample(0)
        if not len(set(labels)) == len(labels) >= min(len(body.rows), SAMPLE) - 1:
            return
        demand = self.parameters.get(self.wanted.demand)
        is_yearly = demand is not None and time_unit_in(self.headings[demand]) == "year"
        is_named = role == "remark" or is_same(self.headings[0], "Row Labels")
        if labels[1:] and (is_named or is_yearly) and not self._kind(0):
            cure = setting("columns.period", self.headings[0]) if self.headings[0] else ""
            raise InputError(
                f"the table has no periods: {listed(map(quoted, labels), 3)} seem to be items. For "
                f"a lot size for each, give {setting('model', 'economic-lot')}"
                + f"; if they are periods, give {cure}"
                * bool(cure)
            )
        if not role:
            [self.times["date"]] = self.take(0)


def chosen_columns(headings: Row, key: str, typed: list[str], may_be_several: bool) -> list[int]:
    """The columns that the user has named for a key."""
    found = [i for word in typed for i, heading in enumerate(headings) if is_same(heading, word)]
    columns = list({label_of(headings[i]).lower(): i for i in found}.values())
    if len(columns) < len(typed) or not (may_be_several or len(columns) == 1):
        raise InputError(
            f"columns.{key} ({listed(map(quoted, typed))}) must be one of the headings: "
            + listed(filter(None, headings), 20)
        )
    return columns


def misspelling(kind: str, heading: str, name: str, may_choose: bool = True) -> str:
    cure = f" Then correct it, or give {setting(f'columns.{name}', heading)}" * may_choose
    return f'unknown {kind} {quoted(heading)}; did you mean "{name}"?{cure}'


def _gives_way(heading: str) -> bool:
    """ "Average demand" gives way to "Demand", and "On hand" to "Opening stock"."""
    is_balance = {"hand", "current", "projected", "in"} & {*words_of(heading)}
    return beside_total(heading) is not None or bool(is_balance and other_than_demand(heading))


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


def _years_above(above: Row, periods: dict[int, str]) -> dict[int, str]:
    """The year of each month, quarter or week, where the row above the header gives it."""
    years, year = {}, ""
    for column, label in periods.items():
        year = label_of(cell_at(above, column)) or year
        if not is_year(year) or kind_of(label) not in ("month", "quarter", "week"):
            return {}
        years[column] = year
    return years if len(set(years.values())) > 1 else {}
