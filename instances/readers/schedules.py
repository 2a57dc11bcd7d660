"""A demand table, read in its two steps; and how that reading is put in words."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from lotproof.models import PeriodModel
from lotproof.models.core.errors import InputError

from .cells.dates import kind_of, label_of
from .cells.rows import cell_at
from .cells.workbooks import column_letter
from .deciding import NOT_USED, NOTHING, decide
from .hints import POINTERS, Hints
from .layout import SUPPLY, Series
from .machines import capacity_among, on_one_machine
from .notices import counted, listed, quoted, refuse, setting, state, warn, withheld
from .roles.body import Body
from .roles.columns import STANDING, wanted_by
from .roles.grids import Grid, read_grid
from .roles.words import (
    TIMES,
    demand_rank,
    is_same,
    parameter_of,
    periods_in,
    role_of,
    time_unit_in,
)
from .series import parameters_of
from .tables import SUFFIXES
from .text import Reading
from .units import mixed_units
from .values import is_list


class Schedule(NamedTuple):
    parameters: dict[str, Any]
    warnings: list[str]
    fault: str = ""


class DemandTable:
    def __init__(
        self,
        grid: Grid,
        model: type[PeriodModel],
        hints: Hints,
        decimal: str | None,
        given: Collection[str],
        fixed: Collection[str],
    ) -> None:
        """The instance has the parameters `given` already, and the `fixed` ones override these."""
        self._demand = (wanted := wanted_by(model)).demand
        if not (grid.score[0] or len(grid.headings) > 1):
            raise grid.no_header([self._demand])
        if not (body := Body(grid)).rows:
            raise InputError(
                f"there are no rows under the header in row {grid.top}; if that row holds the "
                "demand, add a row above it that names the periods, such as Period, 1, 2, 3"
            )
        self.layout = layout = decide(grid, body, wanted, hints, decimal, given, fixed)
        capacity = capacity_among([*layout.series]) if wanted.is_one_machine else None
        self._headings = dict(layout.headings)
        if capacity and "capacity" in fixed:
            warn(f"{quoted(capacity)} is ignored, as another capacity is given")
        elif capacity:
            self._headings["capacity"] = capacity
        warn(*mixed_units(model, self._headings, time_unit_in(layout.period)))

        def applied(series: Series) -> Schedule:
            try:
                with withheld() as notes:
                    return Schedule(parameters_of(series, layout, body, model), notes)
            except InputError as error:
                return Schedule({}, [], str(error))

        self.schedules = {name: applied(series) for name, series in layout.series.items()}
        self.instances = self.schedules
        """Each item is one, unless they share a machine."""
        if wanted.is_one_machine and self._demand in layout.headings:
            for heading in (each for each in self.unused if parameter_of(each, SUPPLY[:2])):
                raise InputError(
                    f"{model.model} has no stock at the start and no receipts; take "
                    f"{quoted(heading)} off the demand that it covers, and delete the column"
                )
            self.instances = {"": _joined(self.schedules, capacity)}
            self.schedules = {k: v for k, v in self.schedules.items() if k != capacity}

    @property
    def unused(self) -> list[str]:
        roles = self.layout.columns
        return [h for h, role in roles if h and role.startswith(NOT_USED) and NOTHING not in role]

    def too_many(self) -> InputError:
        names = list(self.schedules)
        return InputError(
            f"holds {len(names):,} items ({listed(names, 3)}); give the table to `lotproof bench`, "
            f"or pick one with {setting('item', names[0])}"
        )

    def statement(self) -> str:
        """The reading in a line or two."""
        names, headings = list(self.schedules), self._headings
        items = counted(len(names), "item") + f" ({listed(names, 3)})" * any(names)
        first = [self._source(), items, self._periods(), self._amount()]
        read = *self.schedules.values(), *self.instances.values()
        used = {name for each in read for name in each.parameters}
        used.discard(self._demand)
        second = [f"{name} from {quoted(headings[name])}" for name in headings if name in used]
        if self.unused:
            second.append(f"not used: {listed(map(quoted, self.unused), 8)}")
        return "\n  ".join("; ".join(filter(None, line)) for line in (first, second) if line)

    def _source(self) -> str:
        if (heading := self.layout.headings.get(self._demand)) is None:
            return ""
        is_across = not any(role.endswith(self._demand) for _, role in self.layout.columns)
        line = "row" if is_across else "column"
        where = f"the {line} {quoted(heading)}" if heading else f"each item's {line}"
        return f"{self._demand} is {where}"

    def _periods(self) -> str:
        if not (spans := [each.labels for each in self.layout.series.values() if each.labels]):
            return ""
        longest, length = max(spans, key=len), self.layout.period
        count = counted(len(longest), length if length.isalpha() else "period")
        count += f" of {length}" * (" " in length)
        up_to = "up to " * (min(map(len, spans)) < len(longest))
        return f"{up_to}{count} ({longest[0]} to {longest[-1]})"

    def _amount(self) -> str:
        lacking = sum(self._demand not in each.parameters for each in self.schedules.values())
        if lacking == len(self.schedules):
            return ""
        without = f", without {counted(lacking, 'item')}" * bool(lacking)
        return f"total {self._total():,.12g}{without}"

    def _total(self) -> float:
        return math.fsum(sum(s.parameters.get(self._demand, ())) for s in self.schedules.values())

    def facts(self) -> dict[str, Any]:
        """The whole reading, as JSON holds it."""
        layout = self.layout
        return {
            "kind": "demand",
            "header_row": layout.header_row,
            "decimal": layout.decimal,
            "columns": [
                {"column": column_letter(i), **each._asdict()}
                for i, each in enumerate(layout.columns)
            ],
            "left_out": [{"row": row, "role": role} for row, role in layout.left_out.items()],
            "demand": layout.headings.get(self._demand) or None,
            "period": layout.period or None,
            "total_demand": self._total(),
            "items": [
                {
                    "name": name,
                    "periods": layout.series[name].labels,
                    "total_demand": sum(each.parameters.get(self._demand, ())),
                    "parameters": {
                        k: v for k, v in each.parameters.items() if k != "period_labels"
                    },
                    "warnings": each.warnings,
                    "fault": each.fault or None,
                }
                for name, each in self.schedules.items()
            ],
        }


def _joined(schedules: dict[str, Schedule], capacity: str | None) -> Schedule:
    notes, faults = [], []
    for name, each in schedules.items():
        head = f"item {name}: " * (len(schedules) > 1)
        notes += [head + note for note in each.warnings]
        faults += [head + line for line in each.fault.splitlines()]
    try:
        refuse(faults)
        parameters = {name: each.parameters for name, each in schedules.items()}
        return Schedule(on_one_machine(parameters, capacity), notes)
    except InputError as error:
        return Schedule({}, notes, str(error))


def read_schedule(
    path: Path,
    model: type[PeriodModel],
    hints: Hints,
    reading: Reading,
    given: Collection[str],
    changed: Collection[str],
) -> dict[str, Any]:
    """The parameters in the table that an instance points to. The instance's stock prevails."""
    grid = read_grid(path, wanted_by(model).names, reading, hints.rows)
    fixed = [*changed, *(name for name in STANDING if name in given)]
    table = DemandTable(grid, model, hints, reading.decimal, [*given, *changed], fixed)
    if len(table.instances) > 1:
        raise table.too_many()
    [schedule] = table.instances.values()
    if schedule.fault:
        raise InputError(schedule.fault)
    state(f"{path}: {table.statement()}")
    warn(*schedule.warnings)
    return schedule.parameters


def holds_periods(
    grid: Grid,
    model: type[PeriodModel],
    hints: Hints,
    names: Collection[str],
    given: Collection[str],
) -> bool:
    """Whether a table is a demand table, and not one with an instance in each row.

    `names` are the parameters of all models; `given` are those that the instance has already.
    """
    rows = [row for row in grid.head[grid.top :] if row]
    chosen = [(key, word) for key, words in hints.columns.items() for word in words]
    headings = [next((k for k, w in chosen if is_same(h, w)), h) for h in grid.headings[:100]]
    wanted = wanted_by(model)
    for i, heading in enumerate(headings):
        cells = [label_of(cell) for row in rows if (cell := cell_at(row, i))]
        if parameter_of(heading, wanted.names) and any(map(is_list, cells)):
            return False
        if parameter_of(heading, POINTERS) and any(s in c.lower() for c in cells for s in SUFFIXES):
            return False
    if periods_in(grid.headings) or "period" in hints.columns:
        return True
    roles = [role_of(heading) for heading in headings]
    is_timed = any(role in TIMES for role in roles) or any(
        kind_of(label_of(cell)) in ("date", "month", "week of year")
        for row in rows[:1]
        for cell in row
    )
    item = next((i for i, role in enumerate(roles) if role in ("item", "name")), None)
    one_row_each = item is not None and len({cell_at(row, item) for row in rows}) == len(rows)
    if hints.columns:
        return is_timed or not one_row_each
    own = {parameter_of(heading, wanted.names) for heading in headings} - {None, *STANDING}
    is_foreign = any(
        parameter_of(heading, names) and not parameter_of(heading, wanted.names)
        for heading in headings
    )
    if wanted.demand not in own and own and wanted.demand in given:
        return is_timed and item is None and "period" in roles
    if is_timed:
        return not (one_row_each and is_foreign)
    has_demand = wanted.demand in own or any(demand_rank(each) is not None for each in headings)
    return has_demand and not one_row_each and not (is_foreign and "model" not in given)
