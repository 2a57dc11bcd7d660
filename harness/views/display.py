"""Results as tables for a terminal 80 columns wide."""

import io
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from lotproof.models.core.decisions import flattened
from lotproof.models.schedules.base.runs import spans
from lotproof.solving.result import Result

from .plans import has_orders, order_list, plans_by_item
from .words import duration, money, number, objective, objective_of, percent, printable

UNPROVED = "* over an optimum that was not proved"
AT_MOST = "at most: the excess over the proved bound; the true excess lies between the two"
CONTROLLABLE = "controllable: the excess on the part of the cost that decisions can change"
PROFIT = "The excess of a profit is the share of the best profit that is lost."
_COLOURS = {"optimal": "green", "infeasible": "red", "failed": "red"}
_PROOFS = {"checked": "checked by lotproof", "solver": "solver: it rests on HiGHS's word"}
_MOST_ROWS = 40
_MOST_ORDERS = 60


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> Table:
    """A table whose first `left` columns are text. Nothing in it is cut off or read as markup."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1))
    for i, heading in enumerate(headings):
        made.add_column(text(heading), justify="left" if i < left else "right", overflow="fold")
    for row in rows:
        made.add_row(*(cell if isinstance(cell, Text) else text(cell) for cell in row))
    return made


def text(words: Any, style: str = "") -> Text:
    return Text(printable(words), style=style)


def status(word: str) -> Text:
    return text(word, _COLOURS.get(word, ""))


def stacked(*parts: RenderableType | None) -> Group:
    """The parts that exist, with a blank line between them."""
    present = [part for part in parts if part is not None]
    return Group(*[each for part in present for each in ("", part)][1:])


def as_text(view: RenderableType) -> str:
    Console(file=(buffer := io.StringIO()), width=80).print(view)
    return "\n".join(line.rstrip() for line in buffer.getvalue().splitlines())


def result_view(result: Result, warnings: bool = True, lead_time: int = 0) -> Group:
    facts = Table.grid(padding=(0, 2))
    facts.add_row("status", status(result.status))
    for label, value in (
        (objective(result.sense), result.cost),
        ("lower bound", result.lower_bound if result.sense == "min" else None),
        ("upper bound", result.upper_bound),
    ):
        if value is not None:
            facts.add_row(label, number(value, 12 if abs(value) > 1e8 else 10))
    if result.proof:
        facts.add_row("proof", _PROOFS[result.proof])
    if result.verified is not None:
        facts.add_row("verified", number(result.verified))
    for label, share in (("excess", result.excess), ("controllable", result.controllable_excess)):
        if share is not None:
            facts.add_row(label, percent(share, result.excess_proved))
    if _has_range(result):
        facts.add_row("excess at most", percent(result.max_excess))
    facts.add_row("time", duration(result.seconds))
    return stacked(
        Group(text(f"{result.instance} ({result.model}), by {result.method}", "bold"), facts),
        *_policy_tables(result, lead_time),
        _prices_table(result.shadow_prices) if result.shadow_prices else None,
        _parts_table(result) if result.components else None,
        _ledger_table(result.ledger) if result.ledger else None,
        *(text(f"Note: {warning}") for warning in result.warnings if warnings),
    )


def _has_range(result: Result) -> bool:
    return result.excess_proved is False and result.max_excess is not None


def policy_cells(result: Result) -> list[tuple[str, Any]]:
    """Each number of a policy with its name. Runs are left out, and an item gives its first.

    A production plan gives its quantities only, as its stock follows from them; and one of several
    items gives the count of each item's setups.
    """
    if is_plan(result):
        made = result.policy["quantities"]
        periods = result.period_labels or range(1, len(made) + 1)
        return [(f"made in period {t}", lot) for t, lot in zip(periods, made, strict=True)]
    if items := plans_by_item(result.policy):
        lots = {name: item["quantities"] for name, item in items.items()}
        return [(f"setups of {k}", sum(lot > 0 for lot in made)) for k, made in lots.items()]
    cells: list[tuple[str, Any]] = []
    for key, value in sorted(result.policy.items(), key=lambda pair: isinstance(pair[1], list)):
        if key == "items" and _is_records(value):
            firsts = ((item["name"], [*item.items()][1]) for item in value)
            cells += [cell for name, (k, v) in firsts for cell in flattened({f"{name}: {k}": v})]
        elif not _is_records(value):
            cells += flattened({key: value})
    return cells


def is_plan(result: Result) -> bool:
    return all(isinstance(result.policy.get(key), list) for key in ("quantities", "stock"))


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _policy_tables(result: Result, lead_time: int) -> list[RenderableType]:
    """A table for the orders or items, one for lists of one length, and one for single values."""
    if has_orders(result.policy):
        return _orders_table(order_list(result.policy, result.period_labels, lead_time))
    views: list[RenderableType] = []
    lists: dict[int, dict[str, list]] = {}
    for key, value in result.policy.items():
        if _is_records(value):
            views += _records_tables(key, value)
        elif isinstance(value, list):
            lists.setdefault(len(value), {})[key] = value
    for length, columns in lists.items():
        labels = result.period_labels if len(result.period_labels or ()) == length else None
        rows = zip(labels or range(1, length + 1), *columns.values(), strict=True)
        views += _long_table("values", ["", *columns], [*map(map_numbers, rows)], 1)
    values = [
        [key, number(value)] for key, value in result.policy.items() if not isinstance(value, list)
    ]
    return views + _long_table("values", ["policy", "value"], values, 1) if values else views


def _orders_table(orders: list[dict[str, Any]]) -> list[RenderableType]:
    if not orders:
        return ["Nothing needs to be ordered."]
    rows = [map_numbers(each.values()) for each in orders[:_MOST_ORDERS]]
    more = f"… and {len(orders) - len(rows):,} more orders; --plan FILE.csv writes them all"
    return [
        table([*orders[0]], rows, 1 + ("item" in orders[0])),
        *[more] * (len(orders) > len(rows)),
    ]


def _records_tables(kind: str, records: list[dict[str, Any]]) -> list[RenderableType]:
    """Records with the same keys share a table, which is cut into several if it is too wide."""
    views: list[RenderableType] = []
    by_keys: dict[tuple[str, ...], list[list[str]]] = {}
    for record in records:
        flat = dict(flattened(record))
        by_keys.setdefault(tuple(flat), []).append(map_numbers(flat.values()))
    for keys, rows in by_keys.items():
        step = 3 if kind == "items" and sum(len(key) + 2 for key in keys) > 66 else len(keys)
        for start in range(1, len(keys), step):
            cut = [[row[0], *row[start : start + step]] for row in (keys, *rows)]
            views += _long_table(kind, cut[0], cut[1:], int(kind == "items"))
    return views


def _long_table(
    kind: str, headings: list[str], rows: list[list[str]], left: int
) -> list[RenderableType]:
    more = f"… and {len(rows) - _MOST_ROWS:,} more {kind}; --json lists them all"
    return [table(headings, rows[:_MOST_ROWS], left), *[more] * (len(rows) > _MOST_ROWS)]


def _prices_table(prices: dict[str, float]) -> Group:
    rows = sorted(prices.items(), key=lambda pair: not pair[1])
    return Group(
        *_long_table("constraints", ["constraint", "shadow price"], [*map(map_numbers, rows)], 1)
    )


def map_numbers(values: Iterable[Any], digits: int = 7) -> list[str]:
    return [number(value, digits) for value in values]


def _parts_table(result: Result) -> Table:
    def row(name: str, cost: float) -> tuple[str, str, str]:
        return name, money(cost), f"{cost / result.cost + 0.0:.1%}" if result.cost else ""

    if result.sense == "max":  # Shares of a difference would mean nothing.
        return table(["part", "profit"], (row(*part)[:2] for part in result.components.items()))
    made = table(["part", "cost", "share"], (row(*part) for part in result.components.items()))
    made.add_section()
    for party, cost in (result.shares or {}).items():
        made.add_row(*(text(cell, "bold") for cell in row(_share_of(party), cost)))
    return made


def _share_of(party: str) -> str:
    return party if party == "unassigned" else f"{party}'s share"


def _ledger_table(ledger: dict[str, Any]) -> Table:
    rows = [
        (party if i == 0 else "", entry, money(cost))
        for party, entries in ledger.items()
        if party != "total"
        for i, (entry, cost) in enumerate(entries.items())
    ]
    return table(["ledger", "entry", "cost"], [*rows, ("both", "total", money(ledger["total"]))], 2)


def trace_view(trace: list[dict[str, Any]]) -> RenderableType:
    """A table for each stretch of like rows. A wide one is turned, as in the papers."""
    views = []
    for columns, group in groupby(trace, key=tuple):
        rows = [
            [
                money(v) if isinstance(v, float) and abs(v) >= 1e5 else number(v, 6)
                for v in row.values()
            ]
            for row in group
        ]
        # An iteration goes on past the digits shown; those steps would only repeat a row.
        first = int(columns[:1] == ("iteration",))
        rows = [next(same) for _, same in groupby(rows, key=lambda row: row[first:])]
        widths = [max(map(len, column)) + 2 for column in zip(columns, *rows, strict=True)]
        if sum(widths) <= 82 or len(rows) > 24:
            made = table(columns, rows, 0)
            made.padding = (0, 0, 0, int(sum(widths) <= 82))
            views.append(made)
            continue
        for start in range(0, len(rows), 5):
            heading, *body = zip(columns, *rows[start : start + 5], strict=True)
            views.append(table(heading, body))
    return stacked(*views) if views else text("This method has no steps to show.")


def results_table(results: Sequence[Result], by_instance: bool = False) -> Group:
    """One row per result. With `by_instance`, under a line for each instance."""
    controllable = any(result.controllable_excess is not None for result in results)
    ranged = any(map(_has_range, results))
    verified = any(result.verified is not None for result in results)
    rows: list[Sequence[Any]] = []
    for i, r in enumerate(results):
        previous = results[i - 1]
        if by_instance and (
            not i or r.instance != previous.instance or r.method == results[0].method
        ):
            rows.append([text(r.instance, "bold")])
        row = ["  " * by_instance + r.method, status(r.status), money(r.cost)]
        row.append(percent(r.excess, r.excess_proved))
        row += [percent(r.max_excess)] * ranged
        if controllable:
            known = r.controllable_excess is not None
            row.append(percent(r.controllable_excess, r.excess_proved) if known else "")
        row += ["" if r.verified is None else number(r.verified)] * verified
        rows.append(row if by_instance else [*row, duration(r.seconds)])
    headings = ["instance and method" if by_instance else "method", "status"]
    headings += [objective_of(results), "excess", *["at most"] * ranged]
    headings += (
        ["controllable"] * controllable + ["verified"] * verified + ["time"] * (not by_instance)
    )
    notes = [CONTROLLABLE] * controllable + [UNPROVED] * any(
        r.excess_proved is False for r in results
    )
    notes += [AT_MOST] * ranged
    notes += [PROFIT] * any(result.sense == "max" and result.excess for result in results)
    if trusted := [f"{r.instance}, {r.method}" for r in results if r.proof == "solver"]:
        notes.append(f"The proof rests on HiGHS's word for: {printable('; '.join(trusted))}")
    return Group(table(headings, rows, 2), *map(text, notes))


def _producing_runs(result: Result) -> str:
    runs = [run for run in result.policy["runs"] if run.get("quantity") != 0]
    return spans(runs, labels=result.period_labels) or "none"


def comparison_view(results: Sequence[Result]) -> Group:
    answers = [result for result in results if result.cost is not None]
    return stacked(
        text(f"{results[0].instance} ({results[0].model})", "bold"),
        results_table(results),
        *map(_side_by_side, _groups_that_fit(answers)),
        table(
            ["method", "runs"],
            [(r.method, _producing_runs(r)) for r in answers],
            2,
        )
        if answers and isinstance(answers[0].policy.get("runs"), list)
        else None,
    )


def _groups_that_fit(results: Sequence[Result]) -> list[list[Result]]:
    """Up to four results at a time, or fewer if their methods have long names."""
    groups: list[list[Result]] = []
    for result in results:
        width = sum(max(len(r.method), 8) + 2 for r in [*groups[-1], result]) if groups else 0
        if not groups or len(groups[-1]) == 4 or width > 60:
            groups.append([])
        groups[-1].append(result)
    return groups


def _side_by_side(results: Sequence[Result]) -> Group | None:
    def decisions(r: Result) -> dict[str, str]:
        return {key: number(value, 6) for key, value in policy_cells(r)[:_MOST_ROWS]}

    def costs(r: Result) -> dict[str, str]:
        cells = {
            f"shadow price: {k}": number(v, 6) for k, v in (r.shadow_prices or {}).items() if v
        }
        if r.ledger:
            costs = {f"ledger: {p}": e["total"] for p, e in r.ledger.items() if p != "total"}
            costs["ledger: total"] = r.ledger["total"]
        else:
            costs = {_share_of(party): cost for party, cost in (r.shares or {}).items()}
        return cells | {label: money(cost) for label, cost in costs.items()}

    rows = []
    for columns in ([*map(decisions, results)], [*map(costs, results)]):
        keys = dict.fromkeys(key for each in columns for key in each)
        rows += [[key, *(each.get(key, "") for each in columns)] for key in keys]
    is_cut = any(len(policy_cells(result)) > _MOST_ROWS for result in results)
    more = [f"Each policy's first {_MOST_ROWS} values are shown; --json lists them all."] * is_cut
    return Group(table(["", *(r.method for r in results)], rows), *more) if rows else None
