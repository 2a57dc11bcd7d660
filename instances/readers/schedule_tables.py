"""A demand table: the periods of one schedule, or of one for each item."""

from collections.abc import Collection
from typing import Any

from lotproof.models import PeriodModel
from lotproof.models.core.errors import InputError

from .cells import as_word, is_list
from .columns import wanted_by
from .dates import kind_of, label_of
from .grids import Grid, cell_at
from .headings import TIMES, demand_rank, parameter_of, periods_in, role_of
from .hints import POINTERS, Hints
from .layouts import Layout
from .notices import listed, quoted, warn
from .series import SeriesReader
from .tables import SUFFIXES
from .units import mixed_units, unconverted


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
        self._layout = layout = Layout(grid, wanted_by(model), hints, given, decimal)
        for name in {*fixed} - {layout.wanted.demand}:
            if len(layout.columns.parameters) > 1 or layout.is_wide:
                layout.columns.parameters.pop(name, None)
        self._reader = SeriesReader(layout, model, hints.gaps)
        self.ignored = layout.ignored
        columns = layout.columns
        used = [
            columns.headings[i]
            for i in columns.free
            if role_of(columns.headings[i]) == "index"
            or {as_word(str(cell)) for cell in columns.sample(i)} == {model.model}
        ]
        if ignored := [quoted(each) for each in self.ignored if each not in used]:
            many = len(ignored) > 1
            warn(f"the column{'s' * many} {listed(ignored, 8)} {'are' if many else 'is'} ignored")
        warn(*mixed_units(model, layout.headings(), layout.timeline.unit))
        warn(*(note for i in columns.item_columns for note in unconverted([columns.headings[i]])))
        self.names = list(layout.series)
        """The items; one whose name is "" if the table names none."""
        if hints.item is not None:
            if hints.item not in layout.series:
                found = f"choose from {listed(self.names)}" if any(self.names) else "it names none"
                raise InputError(f"the table has no item {quoted(hints.item)}; {found}")
            self.names = [hints.item]

    def parameters(self, name: str) -> dict[str, Any]:
        return self._reader.parameters(self._layout.entries(self._layout.series[name]))


def too_many(names: list[str]) -> InputError:
    return InputError(
        f"holds {len(names):,} items ({listed(names, 3)}); give the table to `lotproof bench`, "
        f"or pick one with item = {quoted(names[0])}"
    )


def holds_periods(
    grid: Grid, model: type[PeriodModel], names: Collection[str], given: Collection[str]
) -> bool:
    """Whether a table is a demand table, and not one with an instance in each row.

    `names` are the parameters of all models; `given` are those that the instance has already.
    """
    rows = [row for row in grid.head[grid.top :] if row]
    headings, wanted = grid.headings[:100], wanted_by(model)
    for i, heading in enumerate(headings):
        cells = [label_of(cell) for row in rows if (cell := cell_at(row, i))]
        if parameter_of(heading, wanted.names) and any(map(is_list, cells)):
            return False
        if parameter_of(heading, POINTERS) and any(s in c.lower() for c in cells for s in SUFFIXES):
            return False
    if periods_in(grid.headings):
        return True
    roles = [role_of(heading) for heading in headings]
    own = {parameter_of(heading, wanted.names) for heading in headings} - {None}
    is_timed = any(role in TIMES for role in roles) or any(
        kind_of(label_of(cell)) in ("date", "month", "week of year")
        for row in rows[:1]
        for cell in row
    )
    item = next((i for i, role in enumerate(roles) if role in ("item", "name")), None)
    one_row_each = item is not None and len({cell_at(row, item) for row in rows}) == len(rows)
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
