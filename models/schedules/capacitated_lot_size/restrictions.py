"""Three things that the Pyomo model takes for granted, and what is done where they may not hold.

1. The rows of `windows` follow from the model's own rows. Without those, they are left out.
2. No lot need exceed the big M, as cutting it down lowers only that lot and the later stock. If
   that could do harm, a lot is limited by the capacity alone. With a lot multiple, M is a whole
   number of them, and the cut lowers that number too.
3. No period need close with both stock and backlog, as both can be lowered. If that could do harm,
   one of the two must be 0, as long as every balance carries the backlog forward.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.base import IMPLIED, Coverage
from ...core.final import FinalModel, has_difference, range_in_use, uses, without
from ...core.trends import DOWN, Trend
from ...formulas.functions import minimum
from .flow import Plant, needs_setup, own_rows
from .windows import window_rows

_NOT_CARRIED = (
    "Not every balance carries stock less backlog into the next period, so any period may close "
    "with both. If it must not, add minimum(stock[t], backlog[t]) <= 0."
)


def cover(m: Any, plant: Plant, final: FinalModel) -> Coverage:
    shares = [v for name in ("early_share", "late_share") for v in getattr(m, name, {}).values()]
    stock, backlog, lots = ([*each.values()] for each in (m.stock, m.backlog, m.quantity))
    counts = [*m.multiples.values()] if plant.lot_multiple else []
    rows = final.rows_with([*stock, *backlog, *lots, *counts, *m.setup.values(), *shares])
    windows = [row for row in rows if row.parent_component().doc == IMPLIED]
    windows = final.rows_saying(window_rows(m, plant), windows)[0] if windows else []
    own, has_all = final.rows_saying(own_rows(m, plant), without(rows, windows))
    is_intact = has_all and _keeps_to_ranges(m, plant)
    others = without(rows, own, windows)

    def may_fall(*variables: Any, whole: Sequence[Any] = ()) -> bool:
        is_free = [range_in_use(v)[0] == 0 and v.is_continuous() for v in variables]
        is_free += [range_in_use(v)[0] == 0 for v in whole]
        known = {id(v): Trend(DOWN) for v in (*variables, *whole)}
        return is_intact and all(is_free) and final.is_never_worse(known, others)

    if not is_intact:
        final.deactivate(windows)
    warnings = []
    is_one_plan = all(lot.fixed for lot in lots)  # Its stock and backlog are to be reported.
    if any(range_in_use(v)[1] > 0 for v in backlog) and (
        is_one_plan or not may_fall(*stock, *backlog)
    ):
        if is_intact or _carries_backlog(m, final):
            _keep_stock_and_backlog_apart(m, plant, final, is_intact)
        else:
            warnings.append(_NOT_CARRIED)
    is_lifted = len(m.lotproof_big_m) > 0 and not may_fall(*lots, *stock, whole=counts)
    gaps = _lift_big_m(m, plant, final) if is_lifted else []
    assumptions = theorems(m, is_intact and bool(windows), not is_lifted)
    return Coverage(gaps, warnings, assumptions=assumptions)


def theorems(m: Any, has_windows: bool, has_big_m: bool) -> list[str]:
    found = ["The rows of windows hold for every plan."] * has_windows
    if has_big_m and len(m.lotproof_big_m):
        rounded = ", each rounded up to lot_multiple" * hasattr(m, "multiples")
        found.append(
            f"Some best plan has no lot above both min_lot and the whole horizon's need{rounded}."
        )
    return found


def _keeps_to_ranges(m: Any, plant: Plant) -> bool:
    return all(
        all(range_in_use(v[t])[0] >= 0 for v in (m.quantity, m.stock, m.backlog))
        and (plant.may_be_late[t - 1] or range_in_use(m.backlog[t])[1] == 0)
        and _is_binary(m.setup[t])
        and (not plant.lot_multiple or m.multiples[t].is_integer())
        for t in m.quantity
    )


def _is_binary(variable: Any) -> bool:
    low, high = range_in_use(variable)
    return low >= 0 and high <= 1 and (variable.is_integer() or low == high == round(low))


def _carries_backlog(m: Any, final: FinalModel) -> bool:
    """Whether each period's stock less its backlog is in a row with the next period's stock."""
    return all(
        any(
            has_difference(row, m.stock[t], m.backlog[t])
            for row in final.rows_with([m.stock[after]])
        )
        for t, after in pairwise(m.stock)
    )


def _keep_stock_and_backlog_apart(m: Any, plant: Plant, final: FinalModel, is_intact: bool) -> None:
    rows, due = [], np.cumsum(plant.netted.need)
    for t in (t for t in m.quantity if range_in_use(m.backlog[t])[1] > 0):
        rows.append(minimum(m.stock[t], m.backlog[t]) <= 0)
        if is_intact:  # This only gives the case a bound.
            rows.append(m.backlog[t] <= math.ceil(2 * max(due[t - 1], 0)))
    final.add_rows(final.model, "stock_or_backlog", rows)


def _lift_big_m(m: Any, plant: Plant, final: FinalModel) -> list[str]:
    """Returns what is left uncovered: M stays where a row or a bound holds it as a plain number."""
    kept, indicators = {}, []
    for t, big_m in m.lotproof_big_m.items():
        if big_m.value == plant.capacity[t - 1]:  # An earlier solve has raised it.
            continue
        lot, most, near = m.quantity[t], big_m.value, final.rows_with([m.quantity[t]])
        rows = [row for row in near if row.active and uses(row, big_m)]
        as_built, _ = final.rows_saying([needs_setup(m, plant, t)], (r for r in near if r.active))
        may_be_on = range_in_use(m.setup[t])[1] > 0
        is_copied = may_be_on and not lot.fixed and without(as_built, rows)
        if is_copied or without(rows, as_built) or (rows and not _is_binary(m.setup[t])):
            kept[t] = most
            continue
        final.callback(_restore, big_m, most, lot)
        big_m.value = float(plant.capacity[t - 1])
        if may_be_on and (lot.ub == most or (lot.fixed and most == 0)):
            kept[t] = most
        if rows and math.isinf(big_m.value):
            final.deactivate(rows)
            indicators.append((1 - m.setup[t]) * lot <= 0)
    final.add_rows(final.model, "needs_setup", indicators)
    return [
        f"This answer covers only plans that make at most {most:.13g} in period {t}. That is the "
        "big M of the unchanged model, which cannot be lifted once it is copied into a row or a "
        "bound, or if setup is not binary. If you mean that limit, give it as the capacity."
        for t, most in [*kept.items()][:1]
    ]


def _restore(big_m: Any, value: float, quantity: Any) -> None:
    """A larger big M is as true, and leaves the model feasible at the plan that it now holds."""
    big_m.value = max(value, quantity.value or 0.0)
