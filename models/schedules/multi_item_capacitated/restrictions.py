"""The big M of the textbook's model, judged on the final model that a user has made of it.

1. A lot's big M follows from its period's capacity row. Without that row, it is lifted.
2. No item need be made beyond its demand, as cutting its last lot lowers only that lot and the
   later stock. If that can do no harm, a lot is also at most the demand that remains.
"""

from itertools import chain
from typing import Any

from ...core.base import Coverage
from ...core.final import FinalModel, range_in_use, uses, without
from ...core.trends import DOWN, Trend
from ..base.rounding import NOISE
from .flow import Rows

_NO_SURPLUS = "Some best plan makes no item beyond its demand."


def cover(m: Any, rows: Rows, final: FinalModel) -> Coverage:
    def saying(relation: Any, variable: Any) -> list[Any]:
        return final.rows_saying([relation], final.rows_with([variable]))[0]

    balances = {(i, t): saying(rows.balance(i, t), rows.stock[i][t]) for i, t in rows.lots}
    links = {(i, t): saying(rows.needs_setup(i, t), rows.quantity[i][t]) for i, t in rows.lots}
    has_capacity = [
        bool(saying(rows.capacity(t), rows.quantity[0][t]))
        and all(range_in_use(own[t])[0] >= 0 for own in (*rows.quantity, *rows.setup))
        for t in rows.periods
    ]
    amounts = [*chain(*rows.quantity, *rows.stock)]
    others = without(final.rows_with(amounts), *balances.values(), *links.values())
    may_cut = (
        all(balances.values())
        and all(range_in_use(each)[0] == 0 and each.is_continuous() for each in amounts)
        and all(range_in_use(each)[0] >= 0 for each in chain(*rows.setup))
        and final.is_never_worse({id(each): Trend(DOWN) for each in amounts}, others)
    )

    added, gaps = [], []
    for (i, t), found in ((lot, found) for lot, found in links.items() if found):
        lot, setup = rows.quantity[i][t], rows.setup[i][t]
        own = [row for row in found if row.parent_component() is m.component("needs_setup")]
        own = [row for row in own if uses(row, m.lotproof_rooms[i, t])]
        is_copied = len(own) < len(found) and not lot.fixed and range_in_use(setup)[1] > 0
        if not has_capacity[t] and (is_copied or not _is_binary(setup)):
            gaps.append(
                f"This answer covers only plans in which {lot.name} fits the unchanged capacity. "
                "That is its big M, which cannot be lifted once it is copied into another row, or "
                "if setup is not binary. If you mean that limit, keep the row of capacity."
            )
        elif own and _is_binary(setup) and (may_cut or not has_capacity[t]):
            final.deactivate(own)
            added.append(
                _no_surplus(rows, i, t, has_capacity[t]) if may_cut else (1 - setup) * lot <= 0
            )
    final.add_rows(final.model, "needs_setup", added)
    return Coverage(gaps[:1], assumptions=[_NO_SURPLUS] * may_cut)


def _is_binary(variable: Any) -> bool:
    ends = range_in_use(variable)
    return {*ends} <= {0, 1} and (variable.is_integer() or ends[0] == ends[1])


def _no_surplus(rows: Rows, i: int, t: int, has_capacity: bool) -> Any:
    demand, unit_time = rows.machine.demand[i, t:], float(rows.machine.unit_time[i])
    most = float(demand.sum()) * (1 + NOISE * bool((demand % 1).any() or demand.sum() > 1e15))
    if has_capacity and rows.machine.room(i, t) < unit_time * most:
        return rows.needs_setup(i, t)
    return rows.quantity[i][t] <= most * rows.setup[i][t]
