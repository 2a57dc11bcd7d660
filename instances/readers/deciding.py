"""The first step: decide what each row and column of a demand table is, and record it."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from lotproof.models.core.errors import InputError

from .cells.numerals import NO_VALUE, convention_of, number_or_none
from .doubts import warn_of_doubts, warn_of_unused_numbers
from .hints import Hints
from .layout import FLOWS, Column, Layout, Series, Spot
from .notices import listed, quoted, setting, warn, withheld
from .roles import damage, rows
from .roles.body import Body, Key
from .roles.columns import STANDING, Columns, Wanted
from .roles.grids import Grid
from .roles.items import Item, key_columns, split
from .roles.words import TIMES, other_than_demand, time_unit_in
from .time.labels import Clock, clock_of
from .time.placing import NO_PERIODS, Entry, Placed, Placer

NOT_USED = "not used"
_EMPTY = (0, 0)
"""There is no row 0, so this cell never has a value."""


def decide(
    grid: Grid,
    body: Body,
    wanted: Wanted,
    hints: Hints,
    decimal: str | None,
    given: Collection[str],
    fixed: Collection[str],
) -> Layout:
    """The instance has the parameters `given` already, and the `fixed` ones override the table."""
    rows.drop_subheadings(body)
    titles = grid.head[: grid.top - 1]
    columns = Columns(body, titles[-1] if titles else [], wanted, hints.columns, given)
    damage.refuse_several_tables(body, columns, titles)
    damage.refuse_damage(body, columns)
    rows.drop_labelled_totals(body, columns)
    rows.drop_other_measures(body, columns)
    decimal = decimal or convention_of(_texts(body, columns.values), _texts(body, columns.free))
    rows.fill_outer_labels(body, columns)
    rows.drop_unnamed_rows(body, columns, decimal)
    if not body.rows:
        raise InputError(NO_PERIODS)
    warn_of_doubts(grid, body, columns, decimal)

    is_chosen = "item" in hints.columns
    runs = [i for i in key_columns(body, columns) if i not in columns.items] if is_chosen else []
    items = split(body, columns, may_add_columns=not is_chosen)
    warn_of_unused_numbers(body, columns)
    clock = clock_of(body, columns, hints, _rows_by_run(body, items.values(), runs))
    period = clock.timeline.unit or clock.timeline.step
    headings = _parameters_in_use(body, columns, period, fixed)

    has_unused = any(body.headings[i] and body.sample(i) for i in columns.free)
    placer = Placer(body, columns, clock, hints, decimal, len(items) == 1, has_unused, {})
    series = {}
    for name, item in _picked(items, hints.item).items():
        read = _entries_across if columns.across else _entries_down
        series[name] = _series(placer, read(body, columns, clock, item, headings, runs))
    return Layout(
        header_row=grid.top,
        columns=_roles(body, columns, headings, placer.left_out if columns.across else {}),
        left_out=dict(
            sorted((body.left_out | ({} if columns.across else placer.left_out)).items())
        ),
        headings=headings,
        decimal=decimal,
        sign=_sign(body, series.values(), wanted.demand, decimal),
        blank_is_zero=bool(hints.gaps or columns.across or columns.item_columns),
        returns=hints.returns,
        period=period,
        series=series,
    )


def _texts(body: Body, columns: Iterable[int]) -> Iterator[tuple[str, str]]:
    """The cells that may show the decimal mark, each with its place."""
    for i in columns:
        cells, seen = body.cells[i], set()
        for number in body.rows:
            if type(cell := cells[number]) is str and not cell.isdecimal() and cell not in seen:
                seen.add(cell)
                yield body.place((number, i)), cell


def _rows_by_run(body: Body, items: Iterable[Item], runs: list[int]) -> Iterator[list[int]]:
    for item in items:
        found = defaultdict(list)
        for number, key in zip(item.rows, body.keys(runs, item.rows), strict=True):
            found[key].append(number)
        yield from found.values()


def _picked(items: dict[str, Item], name: str | None) -> dict[str, Item]:
    if name is not None and name not in items:
        found = f"choose from {listed(items)}" if any(items) else "it names none"
        raise InputError(f"the table has no item {quoted(name)}; {found}")
    return items if name is None else {name: items[name]}


def _parameters_in_use(
    body: Body, columns: Columns, period: str, fixed: Collection[str]
) -> dict[str, str]:
    """The heading of each parameter that the table is to give, with demand first."""
    demand = columns.wanted.demand
    names = (*columns.measures.values(), *columns.parameters)
    headings = {name: columns.word_for(name) for name in names}
    if demand in headings or columns.item_columns or (columns.across and not columns.measures):
        headings = {demand: ""} | headings
    first = next(iter(headings))
    headings = {name: each for name, each in headings.items() if name not in fixed or name == first}
    if period and (unit := time_unit_in(headings.get("lead_time", ""))) not in (None, period):
        warn(
            f"{quoted(headings.pop('lead_time'))} is in {unit}s, so it is ignored; write it in "
            f"periods ({period}), or give one for all items, as in {setting('lead_time', 1)}"
        )
    return headings


def _entries_down(
    body: Body, columns: Columns, clock: Clock, item: Item, names: Collection[str], runs: list[int]
) -> list[Entry]:
    own = {} if item.column is None else {columns.wanted.demand: item.column}
    places = [(name, (columns.parameters | own)[name]) for name in names]
    stamps = body.keys(columns.times.values(), item.rows)
    return [
        Entry(clock.labels[stamp], {name: (number, i) for name, i in places}, run)
        for number, stamp, run in zip(item.rows, stamps, body.keys(runs, item.rows), strict=True)
    ]


def _entries_across(
    body: Body, columns: Columns, clock: Clock, item: Item, names: Collection[str], _: list[int]
) -> list[Entry]:
    """A block is the rows, by parameter, that together give one run of periods."""
    blocks: dict[Key, list[dict[str, int]]] = defaultdict(lambda: [{}])
    for number, stamp in zip(item.rows, body.keys(columns.times.values(), item.rows), strict=True):
        if (name := columns.measure(number)) in blocks[stamp][-1]:
            blocks[stamp].append({})
        blocks[stamp][-1][name] = number
    runs = [(stamp, block) for stamp in blocks for block in blocks[stamp]]
    # Rows that differ in a time that cannot be read, such as 2025/26, follow each other.
    follow = len(runs) == 1 or len({*body.keys(columns.with_role(*TIMES), item.rows)}) == len(runs)
    entries = []
    for count, (stamp, block) in enumerate(runs):
        beside = {
            name: (number, i)
            for number in block.values()
            for name, i in columns.parameters.items()
            if name in names and body.at((number, i)) is not None
        }
        for i, heading in columns.across.items():
            own = {name: (block[name], i) for name in names if name in block}
            label, run = clock.labels[*stamp, heading], None if follow or stamp else count
            entries += [Entry(label, own | beside if heading else own, run)] * bool(own)
    return entries


def _series(placer: Placer, entries: list[Entry]) -> Series:
    body, wanted = placer.body, placer.columns.wanted
    try:
        with withheld() as doubts:
            opening = _opening_column(body, entries, wanted.demand)
            placed = placer.place(entries[bool(opening) :])
            varying, constant = {}, opening
            for name in dict.fromkeys(name for entry in placed.entries for name in entry.spots):
                spots = [entry.spots.get(name) for entry in placed.entries]
                filled = [spot for spot in spots if spot and body.at(spot) is not None]
                if name in wanted.per_period and (filled or name == wanted.demand):
                    if name == "receipts":
                        spots = [spot or _EMPTY for spot in spots]
                    if None in spots:
                        place = body.place(placed.entries[spots.index(None)].spot)
                        raise InputError(f"{place}: this period has no {name}; give it one")
                    varying[name] = [spot for spot in spots if spot]
                elif filled and name not in opening and _is_usable(placer, placed, name, filled):
                    constant[name] = filled
            _warn_of_blanks(placer, placed, varying)
    except InputError as error:
        return Series(fault=str(error))
    return Series(placed.labels, placed.periods, varying, constant, doubts)


def _opening_column(body: Body, entries: list[Entry], demand: str) -> dict[str, list[Spot]]:
    """An MRP record may begin with a period 0 that has stock on hand and no demand."""
    if not entries:
        raise InputError(NO_PERIODS)
    label, spots, _ = entries[0]
    if label != "0" or not entries[1:] or not {demand, "opening_stock"} <= spots.keys():
        return {}
    is_opening = body.at(spots[demand]) is None and body.at(spots["opening_stock"]) is not None
    return {"opening_stock": [spots["opening_stock"]]} if is_opening else {}


def _is_usable(placer: Placer, placed: Placed, name: str, spots: list[Spot]) -> bool:
    """Stock that changes from period to period is a record of the past, and not an input."""
    if name not in STANDING:
        return True
    body = placer.body
    values = {number_or_none(cell, placer.decimal) for cell in set(map(body.at, spots))}
    value = values.pop()
    pairs = zip(placed.entries, placed.periods, strict=True)
    early = {each.spots.get(name) for each, period in pairs if period == 0} & {*spots}
    if values or value is None or value < 0:
        fault = "is not one number throughout" if values else "is not an amount"
    elif name == "lead_time" and value % 1:
        fault = "is not a whole number of periods"
    elif name == "opening_stock" and not early and spots[0] != placed.entries[0].spots.get(name):
        fault = "is not at the first period"
    else:
        if name == "opening_stock" and len(early) > 1 and value:
            warn(
                f"{body.place(spots[0])}: the {value:g} on hand counts once, not once for each row"
            )
        return True
    word = placer.columns.word_for(name)
    warn(
        f"ignored: {quoted(word)}, which {fault}; to use it, keep only its first value, "
        f"or give it as in {setting(name, int(value) if value and 0 < value < 1e15 else 1)}"
    )
    return False


def _warn_of_blanks(placer: Placer, placed: Placed, varying: dict[str, list[Spot]]) -> None:
    columns, hints = placer.columns, placer.hints
    if (columns.across or columns.item_columns) and not hints.gaps:
        spots = zip(varying.get(columns.wanted.demand, ()), placed.entries, strict=False)
        if blanks := [entry.label for spot, entry in spots if placer.body.at(spot) in NO_VALUE]:
            warn(
                f"the cells for {listed(blanks)} are empty, and are read as 0; "
                f"{setting('gaps', 'zero')} confirms it, and {setting('gaps', 'skip')} leaves "
                "those periods out"
            )
    rates = [name for name in varying if name not in (*FLOWS, "setup_cost", "unit_cost")]
    if rates and hints.period and len({*placed.periods}) < len(placed.periods):
        warn(f"{listed(rates)} is taken as it stands for the whole {hints.period}, not added up")


def _sign(body: Body, series: Iterable[Series], demand: str, decimal: str) -> int:
    """−1 if several amounts of demand are negative, and none is positive."""
    negative = []
    for spot in (spot for each in series for spot in each.varying.get(demand, ())):
        if (value := number_or_none(body.at(spot), decimal) or 0) > 0:
            return 1
        negative += [spot] * (value < 0)
    if len(negative) < 2:
        return 1
    warn(
        f"all amounts are negative, such as {quoted(body.at(negative[0]))} in "
        f"{body.place(negative[0])}, so they are read as issues from stock, without their sign"
    )
    return -1


def _roles(
    body: Body, columns: Columns, headings: Collection[str], left_out: dict[int, str]
) -> list[Column]:
    roles = {i: f"{NOT_USED}: {what}" for i, what in columns.unused.items()}
    roles |= dict.fromkeys(columns.across, "period")
    roles |= {i: f"{NOT_USED}: {what}" for i, what in left_out.items()}
    roles |= dict.fromkeys(columns.items, "item")
    roles |= dict.fromkeys(columns.measure_columns, "parameter names")
    roles |= dict.fromkeys(columns.item_columns, f"one item's {columns.wanted.demand}")
    roles |= {i: unit for unit, i in columns.times.items()}
    roles |= {i: name for name, i in columns.parameters.items() if name in headings}

    def why(heading: str) -> str:
        return ": ".join(filter(None, (NOT_USED, other_than_demand(heading))))

    return [Column(each, roles.get(i) or why(each)) for i, each in enumerate(body.headings)]
