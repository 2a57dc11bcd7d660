"""From one item's entries to its parameters: one value per period, with gaps settled."""

import math
from itertools import pairwise
from typing import Any

from lotproof.models import PeriodModel
from lotproof.models.core.errors import InputError
from lotproof.models.core.fields import MAX_PERIODS

from .body import Cell, Entry
from .cells import cell_value
from .layouts import Layout
from .notices import listed, refuse, warn
from .numerals import NO_VALUE, parse_number
from .ordering import GAPS, NO_PERIODS, periods_among, positions_of, where
from .timelines import Cyclic, Timeline
from .units import percentage_doubt


class SeriesReader:
    def __init__(self, layout: Layout, model: type[PeriodModel], gaps: str | None) -> None:
        self._layout, self._model, self._gaps = layout, model, gaps
        self._demand = layout.wanted.demand
        self._headings = layout.headings()

    def parameters(self, entries: list[Entry]) -> dict[str, Any]:
        entries, timeline = periods_among(self._layout, entries)
        names = dict.fromkeys(
            name
            for entry in entries
            for name, cell in entry.cells.items()
            if cell.value is not None or name == self._demand
        )
        varying = [name for name in names if name in self._layout.wanted.per_period]
        found = {name: self._one_value(name, entries) for name in names if name not in varying}
        positions = positions_of(self._layout, entries, timeline, self._gaps)
        rows = self._numbers(entries, varying)
        summed = self._added_up(entries, positions, rows, timeline)
        labels = {
            position: timeline.shown(entry.label)
            for position, entry in zip(reversed(positions), reversed(entries), strict=True)
        }
        periods = self._with_gaps(summed, timeline, dict(zip(positions, entries, strict=True)))
        found |= {name: [values[name] for values in periods.values()] for name in varying}
        shown = [labels.get(at) or timeline.label_at(at) for at in periods]
        if self._layout.units and shown != [str(i) for i in range(1, len(shown) + 1)]:
            found["period_labels"] = shown
        return found

    def _one_value(self, name: str, entries: list[Entry]) -> Any:
        """A parameter that does not vary by period."""
        cells = (entry.cells.get(name) for entry in entries)
        values = []
        for cell in {
            cell.value: cell for cell in cells if cell and cell.value is not None
        }.values():
            try:
                values.append(cell_value(self._model, name, cell.value, self._layout.convention))
            except InputError as error:
                raise error.at(cell.place) from None
            if values[-1] != values[0]:
                raise InputError(f"{cell.place}: {name} cannot vary by period; give one value")
        return values[0]

    def _numbers(self, entries: list[Entry], names: list[str]) -> list[dict[str, float] | None]:
        """Each entry's numbers; None for one that is skipped."""
        layout, faults, blanks, doubts = self._layout, [], [], {}
        rows: list[dict[str, float] | None] = []
        for entry in entries:
            row, is_blank = {}, False
            for name in names:
                cell = entry.cells.get(name) or Cell(entry.first.row, name, None)
                try:
                    if cell.value not in NO_VALUE:
                        row[name] = parse_number(cell.value, layout.convention)
                    elif name == self._demand and (self._gaps or layout.is_wide):
                        row[name], is_blank = 0.0, True
                    elif not (is_blank and self._gaps == "skip"):
                        cure = ', or give gaps = "zero" or gaps = "skip"' * (name == self._demand)
                        state = "is empty" if cell.value is None else f"has {cell.value}"
                        raise InputError(f"the cell {state}; fill it in{cure}")
                except InputError as error:
                    faults.append(f"{cell.place}: {error}")
                if name in row and name not in doubts:
                    heading = self._headings.get(name, "")
                    if doubt := percentage_doubt(name, heading, cell.value, row[name]):
                        doubts[name] = f"{cell.place}: {doubt}"
            blanks += [entry.label] * is_blank
            rows.append(None if is_blank and self._gaps == "skip" else row)
        refuse(faults)
        warn(*doubts.values())
        if blanks and not self._gaps:
            warn(
                f"the cells for {listed(blanks)} are empty, and are read as 0; "
                'gaps = "zero" confirms it, and gaps = "skip" leaves those periods out'
            )
        return rows

    def _added_up(
        self,
        entries: list[Entry],
        positions: list[int],
        rows: list[dict[str, float] | None],
        timeline: Timeline,
    ) -> dict[int, dict[str, float] | None]:
        """Each period's numbers, in order of time."""
        groups: dict[int, list[tuple[Entry, dict[str, float]]]] = {
            at: [] for at in sorted(positions)
        }
        for entry, position, row in zip(entries, positions, rows, strict=True):
            groups[position] += [] if row is None else [(entry, row)]
        periods: dict[int, dict[str, float] | None] = dict.fromkeys(groups)
        repeated, returns, faults = [], [], []
        for position, group in filter(lambda pair: pair[1], groups.items()):
            first, values = group[0]
            if len(group) > 1:
                repeated.append(timeline.shown(first.label))
                faults += [
                    f"{entry.cells[name].place}: {row[name]:.12g} differs from {values[name]:.12g} "
                    f"in row {first.cells[name].row}, for the same period; make them agree"
                    for entry, row in group
                    for name in row
                    if name != self._demand and row[name] != values[name]
                ]
                if self._demand in values:
                    sizes = [row[self._demand] for _, row in group]
                    values = values | {self._demand: math.fsum(sizes)}
                    returns += repeated[-1:] * (min(sizes) < 0)
            for name, value in values.items():
                if value < 0 and name != "change_mean":
                    least = min(group, key=lambda pair: pair[1][name])[0]
                    faults.append(f"{least.cells[name].place}: {value:g} must be at least 0")
            periods[position] = values
        refuse(faults)
        if repeated:
            cure = "; if they are different items, columns.item names their column"
            cure *= bool(self._layout.ignored)
            if self._layout.columns.across and isinstance(timeline, Cyclic):
                cure += "; if they are for different years, add a year column"
            warn(f"the rows of one period are added up: {listed(repeated)}{cure}")
        if returns:
            warn(f"negative amounts are taken off their period's demand: {listed(returns)}")
        return periods

    def _with_gaps(
        self,
        periods: dict[int, dict[str, float] | None],
        timeline: Timeline,
        entries: dict[int, Entry],
    ) -> dict[int, dict[str, float]]:
        kept = {at: values for at, values in periods.items() if values is not None}
        if not kept:
            raise InputError(NO_PERIODS)
        first, last = min(periods), max(periods)
        if not (missing := last - first + 1 - len(periods)) or self._gaps == "skip":
            return kept
        if self._gaps is None:
            before, after = next(pair for pair in pairwise(periods) if pair[1] > pair[0] + 1)
            ends = [
                timeline.shown(entries[at].label) or where(self._layout, entries[at])
                for at in (before, after)
            ]
            unit = timeline.unit or "period"
            count = f"{missing:,} {unit}s are" if missing > 1 else f"1 {unit} is"
            span = "first " * (after - before - 1 < missing) + "between {} and {}".format(*ends)
            warn(f"{count} missing, {span}, and the rest are read as consecutive; {GAPS}")
            return kept
        if last - first >= MAX_PERIODS:
            raise InputError(
                f"with its gaps filled, this has {last - first + 1:,} periods, beyond the limit "
                f'of {MAX_PERIODS:,}; check the dates, or give gaps = "skip"'
            )
        filled, values = {}, kept[first]
        for at in range(first, last + 1):
            values = kept.get(at) or values | dict.fromkeys({self._demand} & values.keys(), 0.0)
            filled[at] = values
        others = (name for name in values if name != self._demand)
        if varying := [name for name in others if len({each[name] for each in kept.values()}) > 1]:
            warn(f"a period that has no row takes {listed(varying)} from the one before it")
        return filled
