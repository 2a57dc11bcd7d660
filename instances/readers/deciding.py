"""The first step: decide what each row and column of a demand table is, and record it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from itertools import chain

from lotproof.models.core.errors import InputError

from .cells.numerals import NO_VALUE, convention_of, number_or_none
from .doubts import warn_of_doubts, warn_of_unused_numbers
from .hints import Hints
from .layout import FLOWS, SUPPLY, Column, Layout, Series, Spot
from .notices import listed, quoted, setting, warn, withheld
from .roles import damage, rows
from .roles.body import Body, Key
from .roles.columns import STANDING, Columns, Wanted
from .roles.grids import Grid
from .roles.items import Item, check_kinds, key_columns, split
from .roles.words import TIMES, other_than_demand, time_unit_in
from .time.labels import Clock, clock_of
from .time.placing import NO_PERIODS, Entry, Placed, Placer

NOT_USED, NOTHING = "not used", "empty or 0"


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
    titles = grid.titles
    columns = Columns(body, titles[-1] if titles else [], wanted, hints.columns, given)
    damage.refuse_several_tables(body, columns, titles)
    damage.refuse_damage(body, columns)
    rows.drop_labelled_totals(body, columns)
    rows.drop_other_measures(body, columns)
    rows.fill_outer_labels(body, columns)
    rows.keep_chosen(body, columns, hints.where)
    decimal = decimal or convention_of(_texts(body, columns.values), _texts(body, columns.free))
    rows.drop_unnamed_rows(body, columns, decimal)
    if not body.rows:
        raise InputError(NO_PERIODS)
    warn_of_doubts(grid, body, columns, decimal)

    is_chosen = "item" in hints.columns
    runs = [i for i in key_columns(body, columns) if i not in columns.items] if is_chosen else []
    items = split(body, columns)
    kinds = check_kinds(body, columns, must_settle=bool(hints.period) and not is_chosen)
    warn_of_unused_numbers(body, columns, kinds)
    filled = (name for name, i in columns.parameters.items() if body.has_amounts(i))
    is_shared = wanted.is_one_machine or bool(
        {*given, *filled, *columns.measures.values()} & {*SUPPLY}
    )
    clock = clock_of(body, columns, hints, _rows_by_run(body, items.values(), runs), is_shared)
    period = clock.timeline.unit or clock.timeline.step
    headings = _parameters_in_use(columns, clock, period, fixed)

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
        sign=_sign(body, series.values(), wanted.demand, decimal, hints),
        blank_is_zero=bool(hints.gaps or hints.period or columns.across or columns.item_columns),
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
    columns: Columns, clock: Clock, period: str, fixed: Collection[str]
) -> dict[str, str]:
    """The heading of each parameter that the table is to give, with demand first."""
    demand = columns.wanted.demand
    names = (*columns.measures.values(), *columns.parameters)
    headings = {name: columns.word_for(name) for name in names}
    if demand in headings or columns.item_columns or (columns.across and not columns.measures):
        headings = {demand: ""} | headings
    first = next(iter(headings))
    headings = {name: each for name, each in headings.items() if name not in fixed or name == first}
    unit = time_unit_in(headings.get("lead_time", ""))
    if unit not in (None, period) and (period or "lead_time" not in columns.chosen):
        warn(
            f"{quoted(headings.pop('lead_time'))} is in {unit}s, so it is ignored; write it in "
            f'periods{f" ({period})" * bool(period)}, and head it "lead time"'
        )
    for name in (
        headings.keys() & {*columns.wanted.per_period, "lead_time"} if clock.is_regrouped else ()
    ):
        if name not in (*FLOWS, "setup_cost", "unit_cost") and not time_unit_in(headings[name]):
            warn(f"{quoted(headings[name])} is not converted, but read by the {period}")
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
            varying, constant = {}, _opening_column(body, entries, wanted.demand)
            placed = placer.place(entries[bool(constant) :])
            for name in dict.fromkeys(name for entry in entries for name in entry.spots):
                periods = _cells_by_period(placed, name)
                filled = [spot for spots in periods for spot in spots if body.at(spot) is not None]
                if name in wanted.per_period and (filled or name == wanted.demand):
                    varying[name] = periods[:-1]
                    for entry in chain(*placed.groups) if name != "receipts" else ():
                        if name not in entry.spots:
                            raise InputError(
                                f"{body.place(entry.spot)}: this period has no {name}; give it one"
                            )
                elif filled and name not in constant and _is_usable(placer, name, filled, periods):
                    constant[name] = filled
            _warn_of_blanks(placer, placed.labels, varying.get(wanted.demand, []))
    except InputError as error:
        return Series(fault=str(error))
    return Series(placed.labels, varying, constant, doubts)


def _cells_by_period(placed: Placed, name: str) -> list[list[Spot]]:
    """And then those after the last period. Supply in a skipped period goes to the next."""
    periods = [
        [each.spots[name] for each in group if name in each.spots] for group in [*placed.groups, []]
    ]
    for period, entry in placed.skipped if name in (*SUPPLY, *STANDING) else ():
        periods[period] += [entry.spots[name]] if name in entry.spots else []
    return periods


def _opening_column(body: Body, entries: list[Entry], demand: str) -> dict[str, list[Spot]]:
    """An MRP record may begin with a period 0 that has stock on hand and no demand."""
    if not entries:
        raise InputError(NO_PERIODS)
    label, spots, _ = entries[0]
    if label != "0" or not entries[1:] or not {demand, "opening_stock"} <= spots.keys():
        return {}
    is_opening = body.at(spots[demand]) is None and body.at(spots["opening_stock"]) is not None
    return {"opening_stock": [spots["opening_stock"]]} if is_opening else {}


def _is_usable(placer: Placer, name: str, spots: list[Spot], periods: list[list[Spot]]) -> bool:
    """Stock that changes from period to period is a record of the past, and not an input."""
    if name not in STANDING:
        return True
    body, word = placer.body, placer.columns.word_for(name)
    value, *others = {number_or_none(cell, placer.decimal) for cell in set(map(body.at, spots))}
    early = {*next(filter(None, periods))} & {*spots}
    is_closing = "projected" in word.lower() and not placer.columns.chosen.get(name)
    if others or (is_closing and len({*spots}) > len(early)):
        fault = "has several values; leave only the one that holds at the start"
    elif value is None or value < 0:
        fault = f"has {quoted(body.at(spots[0]))}; write a plain number of at least 0"
    elif name == "lead_time" and value % 1:
        fault = f"has {value:g}; write a whole number of periods"
    elif name == "opening_stock" and not early and min(spots) != min(chain(*periods)):
        fault = "has no value at the first period; move it there"
    else:
        if name == "opening_stock" and value and (len(early) > 1 or is_closing):
            when = (
                "as the stock before the first period"
                if is_closing
                else "once, not once for each row"
            )
            warn(f"{body.place(spots[0])}: the {value:g} on hand counts {when}")
        return True
    if name in placer.columns.chosen:
        raise InputError(f"columns.{name} ({quoted(word)}) {fault}")
    warn(f"ignored: {quoted(word)}, which {fault}")
    return False


def _warn_of_blanks(placer: Placer, labels: list[str], demand: list[list[Spot]]) -> None:
    columns, hints, at = placer.columns, placer.hints, placer.body.at
    if (columns.across or columns.item_columns or hints.period) and not hints.gaps:
        pairs = zip(labels, demand, strict=False)
        if blanks := [label for label, spots in pairs for spot in spots if at(spot) in NO_VALUE]:
            warn(
                f"the cells for {listed(blanks)} are empty, and are read as 0; "
                f"{setting('gaps', 'zero')} confirms it, and {setting('gaps', 'skip')} leaves "
                "them out"
            )


def _sign(body: Body, series: Iterable[Series], demand: str, decimal: str, hints: Hints) -> int:
    """−1 if several amounts of demand are negative, and none is positive."""
    periods = [period for each in series for period in each.varying.get(demand, ())]
    counts = Counter(map(body.at, chain.from_iterable(periods)))
    values = {cell: number_or_none(cell, decimal) or 0 for cell in counts}
    negative = [cell for cell in counts.elements() if values[cell] < 0]
    positive = sum(count for cell, count in counts.items() if values[cell] > 0)
    if len(negative) < max(2, positive) or (positive and hints.returns):
        return 1
    if not hints.period and all(sum(values[body.at(s)] for s in each) >= 0 for each in periods):
        return 1  # Each is taken off a sale of its own period.
    if positive:
        raise InputError(
            f"half or more of the amounts are negative, such as {quoted(negative[0])}, so the "
            "table seems to mix issues and receipts; keep only the rows of demand"
        )
    warn(
        f"all amounts are negative, such as {quoted(negative[0])}, so they are read as issues "
        "from stock, without their sign"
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

    def why(i: int) -> str:
        is_blank = body.is_numeric(i) and not body.has_amounts(i)
        what = NOTHING if is_blank else other_than_demand(body.headings[i])
        return f"{NOT_USED}: {what}" if what else NOT_USED

    return [Column(each, roles.get(i) or why(i)) for i, each in enumerate(body.headings)]
