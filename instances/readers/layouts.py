"""A demand table, whichever way it is laid out, as one list of entries per item."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from lotproof.models.core.errors import InputError

from . import pruning
from .body import Body, Cell, Entry, Numbered, texts
from .columns import Columns, Wanted
from .doubts import warn_of_doubts
from .fiscal import with_fiscal_years
from .grids import Grid, cell_at
from .grouping import Series, run_columns, split
from .headings import TIMES, periods_in, role_of
from .hints import Hints
from .label_kinds import timeline_of
from .notices import refuse
from .numerals import UNCALCULATED, convention_of
from .period_labels import Stamp, best_labels, joined
from .subheadings import without_subheadings
from .tables import stray_fault
from .timelines import Timeline
from .totals import beside_total


class Layout:
    def __init__(
        self, grid: Grid, wanted: Wanted, hints: Hints, given: Collection[str], decimal: str | None
    ) -> None:
        rows = [(number, list(row)) for number, row in grid.rows()]
        if not grid.header or not (grid.header.score[0] or len(grid.headings) > 1):
            raise grid.no_header([wanted.demand])
        if not rows:
            raise InputError(
                f"there are no rows under the header in row {grid.top}; if that row holds the "
                "demand, add a row above it that names the periods, such as Period, 1, 2, 3"
            )
        self.wanted, self.top, self.filled_rows = wanted, grid.top, {number for number, _ in rows}
        rows = without_subheadings(grid.headings, rows)
        self.columns = Columns(grid, [row for _, row in rows], wanted, hints.columns, given)
        self._body = body = Body(rows, self.columns, wanted.demand)
        _refuse_damage(body)
        pruning.drop_labelled_totals(body)
        pruning.drop_other_measures(body)
        self.convention = decimal or convention_of(
            _numerals(body, body.value_columns), _numerals(body, self.columns.free)
        )
        pruning.fill_outer_labels(body)
        pruning.drop_unnamed_rows(body, self.convention)
        if not body.rows:
            raise InputError("there is no period with a number; fill one in")
        warn_of_doubts(grid, body, self.convention)
        self._run_columns = run_columns(body) if "item" in hints.columns else []
        self.series = split(body, may_add_columns="item" not in hints.columns)
        self.units, self._labels, self.timeline = _time_in(body, hints)
        """`units` are the columns of time that label the periods."""
        if self.columns.has_years_above or (len(self.units) == 2 and "year" in self.units):
            self.timeline = with_fiscal_years(self.timeline, self._runs())
        self.ignored = [
            heading
            for i in self.columns.free
            if (heading := self.columns.headings[i]) and self.columns.sample(i)
        ]

    @property
    def is_wide(self) -> bool:
        """Whether the cells form a grid of items by periods, in which an empty one is usual."""
        return bool(self.columns.across or self.columns.item_columns)

    def headings(self) -> dict[str, str]:
        """Each parameter's heading, as it is written."""
        down = {name: self.columns.headings[i] for name, i in self.columns.parameters.items()}
        return down | {name: word for word, name in self.columns.measures.items()}

    def entries(self, series: Series) -> list[Entry]:
        columns = self.columns
        if columns.across:
            blocks = self._blocks(series.rows)
            # Rows that differ in a time that cannot be read, such as 2025/26, follow each other.
            times = [i for i in columns.free if role_of(columns.headings[i]) in TIMES]
            follow = len({texts(row, times) for _, row in series.rows}) == len(blocks)
            return [
                entry
                for i, (stamp, block) in enumerate(blocks)
                for entry in self._across(stamp, block, None if follow or stamp else i)
            ]
        own = {} if series.column is None else {self.wanted.demand: series.column}
        places = [(name, i, columns.name(i)) for name, i in (own | columns.parameters).items()]
        return [
            Entry(
                self._labels.get(self._body.stamp(row), ""),
                {name: Cell(number, heading, cell_at(row, i)) for name, i, heading in places},
                texts(row, self._run_columns),
            )
            for number, row in series.rows
        ]

    def _runs(self) -> Iterable[list[str]]:
        """The labels of each item, store or the like, in the order of the file."""
        if self.columns.across:
            orders = {
                tuple(self._body.stamp(row) for _, row in series.rows)
                for series in self.series.values()
            }
            headings = self.columns.across.values()
            return [[self._labels[*s, h] for s in stamps for h in headings] for stamps in orders]
        runs = defaultdict(list)
        for name, series in self.series.items():
            for _, row in series.rows:
                label = self._labels.get(self._body.stamp(row), "")
                runs[name, texts(row, self._run_columns)].append(label)
        return runs.values()

    def _blocks(self, rows: list[Numbered]) -> list[tuple[Stamp, dict[str, Numbered]]]:
        """The rows that together give one run of periods, by parameter."""
        blocks: dict[Stamp, list[dict[str, Numbered]]] = defaultdict(lambda: [{}])
        for number, row in rows:
            found, name = blocks[self._body.stamp(row)], self._body.measure(row)
            if name in found[-1]:
                found.append({})
            found[-1][name] = number, row
        return [(stamp, block) for stamp in blocks for block in blocks[stamp]]

    def _across(self, stamp: Stamp, block: dict[str, Numbered], run: int | None) -> Iterator[Entry]:
        columns = self.columns
        constants = {
            name: Cell(number, columns.name(i), row[i])
            for number, row in block.values()
            for name, i in columns.parameters.items()
            if cell_at(row, i) is not None
        }
        for i, heading in columns.across.items():
            own = {
                name: Cell(n, columns.name(i), cell_at(row, i)) for name, (n, row) in block.items()
            }
            yield Entry(self._labels[*stamp, heading], own | constants if heading else own, run)


def _numerals(body: Body, indices: Iterable[int]) -> Iterator[tuple[str, str]]:
    columns = {i: body.columns.name(i) for i in indices}
    for number, row in body.rows:
        for i, name in columns.items():
            if isinstance(cell := cell_at(row, i), str) and not cell.isdecimal():
                yield f"row {number}, column {name}", cell


def _refuse_damage(body: Body) -> None:
    """A column without a heading may number or label the rows, but only at the left."""
    columns, faults = body.columns, []
    width = max(len(columns.headings), max(columns.across, default=0) + 1)
    first = min(body.value_columns, default=0)
    unheaded = [i for i in columns.free if i > first and not columns.headings[i]]
    item = texts(columns.headings, columns.items) if columns.across else ()
    labels = [*columns.items, *columns.times.values()]
    for number, row in body.rows:
        strays = [cell for i in unheaded if (cell := cell_at(row, i)) is not None] + row[width:]
        if strays and beside_total(next(cell for cell in row if cell is not None)) is None:
            faults.append(stray_fault(number, strays[-1]))
        if any(item) and texts(row, columns.items) == item and periods_in(row):
            faults.append(
                f"row {number}: a second table with other periods begins here; "
                "put all the periods side by side under one header"
            )
        if UNCALCULATED in texts(row, labels):
            faults.append(f"row {number}: {UNCALCULATED}")
    refuse(faults)


def _time_in(body: Body, hints: Hints) -> tuple[Stamp, dict[Stamp, str], Timeline]:
    columns = body.columns
    units, stamps = tuple(columns.times), dict.fromkeys(body.stamp(row) for _, row in body.rows)
    if not columns.across:
        return best_labels(units, stamps, hints) if units else ((), {}, Timeline(frozenset()))
    units = (*units, columns.across_unit)
    labels = {
        (*stamp, heading): joined(dict(zip(units, (*stamp, heading), strict=True)))
        if stamp and heading
        else heading
        for stamp in stamps
        for heading in columns.across.values()
    }
    return units, labels, timeline_of(labels.values(), units[-1], hints.dates, hints.gaps)
