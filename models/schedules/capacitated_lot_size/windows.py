"""Rows that tighten the relaxation of flow.py.

The textbook's quantity ≤ M·setup lets the relaxation pay a small share of each setup. These rows
say that the demand of a window of periods needs setups in it, stock from before it, or backlog
after it. They hold for every plan, whatever its cost.

A double only approximates a decimal, and 99.99 + 0.03 may fall short of 100.02. So each row takes
the window's demand at the end of its rounding error that makes the row weaker.
"""

import math
import time
from collections.abc import Iterator
from itertools import accumulate, takewhile
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...core.base import IMPLIED
from ...core.final import range_in_use
from ..base.rounding import NOISE
from ..base.stock import Netted
from .flow import Plant

_WIDEST = 24
_LEAST_SHARE = 1e-4
"""A rounded row is left out if its coefficient is less than this share of the lot."""
_ROUNDING = 1e-14
"""A bound on the relative error of a sum over a window."""


def tighten(m: Any, plant: Plant, until: float) -> None:
    """Add the rows as `windows`; or as many as are made by `until`, on `time.monotonic`."""
    m.windows = pyo.ConstraintList(doc=IMPLIED)
    if plant.may_be_late.any():
        m.early_share, m.late_share = (pyo.Var(m.periods, bounds=(0, 1)) for _ in range(2))
        m.early_share[1].setub(0)
        m.late_share[len(m.periods)].setub(0)
    for row in window_rows(m, plant, until):
        m.windows.add(row)


def hold_shares(m: Any, netted: Netted, net_stock: np.ndarray, edits: Any) -> None:
    """At values that meet the rows for a plan, whose lots serve demand in the order it comes."""
    extra = net_stock - netted.standing
    for shares, amounts in ((m.early_share, np.append(0, extra[:-1])), (m.late_share, -extra)):
        for share, amount, need in zip(shares.values(), amounts, netted.need, strict=True):
            if not share.fixed:
                edits.fix(share, float(np.clip(amount / need if need else 0, *range_in_use(share))))


def window_rows(model: Any, plant: Plant, until: float = math.inf) -> list[Any]:
    rows = _Rows(model, plant)
    need, at = plant.netted.need, plant.periods
    setup_cost, min_lot = float(at["setup_cost"].max()), float(at["min_lot"].max())

    def in_time(need: list, rates: list) -> Iterator[range]:
        windows = _windows(need, rates, setup_cost, min_lot)
        return takewhile(lambda _: time.monotonic() < until, windows)

    for window in in_time(need.tolist(), at["holding_cost"].tolist()):
        rows.cover(window)
        rows.round_to_capacity(window)
        rows.round_to_min_lot(window)
    if rows.has_backlog:
        # Backlog is stock with time reversed.
        costs, last = at["backorder_cost"][::-1].tolist(), len(need) - 1
        for window in in_time(need[::-1].tolist(), costs):
            rows.cover_late(range(last - window[-1], last - window[0] + 1))
    return rows.found


def _windows(need: list, rates: list, setup_cost: float, min_lot: float) -> Iterator[range]:
    """Each window that one lot could sensibly cover: until a new setup costs less than carrying."""
    for first in range(len(need)):
        rate = total = 0.0
        for last in range(first, min(first + _WIDEST, len(need))):
            if need[last]:
                yield range(first, last + 1)
            total += need[last]
            if rate * need[last] > setup_cost and total > min_lot:
                break
            rate += rates[last]


class _Rows:
    """Periods count from 0. Demand and stock are net of what no plan can avoid holding."""

    def __init__(self, m: Any, plant: Plant) -> None:
        self.need, self.largest = plant.netted.need.tolist(), plant.largest_lots.tolist()
        self.min_lot, self.setup = plant.periods["min_lot"].tolist(), list(m.setup.values())
        # Each list ends with a 0, which index −1 reads as the state before the first period.
        standing = plant.netted.standing.tolist()
        self.stock = [*(m.stock[t] - standing[t - 1] for t in m.periods), 0]
        self.backlog = [*(m.backlog[t] if plant.may_be_late[t - 1] else 0 for t in m.periods), 0]
        self.has_backlog = plant.may_be_late.any()
        self.ends = plant.opening_stock + plant.closing_stock + float(plant.receipts.sum())
        amounts = *self.need, *self.largest, *self.min_lot, *standing
        self.rounding = _ROUNDING * any(each % 1 or each > 1e14 for each in amounts)
        self.found: list[Any] = []
        self.add = self.found.append
        if self.has_backlog:
            self.early, self.late = list(m.early_share.values()), list(m.late_share.values())
            for t in (t for t, need in enumerate(self.need) if need):
                self.add(self.early[t] + self.setup[t] + self.late[t] >= 1)

    def cover(self, window: range) -> None:
        """The (l, S) inequality with S the whole window; or its extended form, with backlog."""
        to_come = [*accumulate((self.need[t] for t in reversed(window)), initial=0.0)][::-1]
        if self.has_backlog:
            due, lots = sum(self.need[t] * self.early[t] for t in window), to_come[1:]
        else:
            due = self._demand(window, -self.rounding)
            lots = [min(lot, due) for lot in to_come[:-1]]
        if self.has_backlog or due:
            self.add(self.stock[window[0] - 1] + self._made(window, lots) >= due)

    def cover_late(self, window: range) -> None:
        """What is met late, and not by a setup in the window, is in the backlog at its end."""
        waiting = [*accumulate((self.need[t] for t in window[:-1]), initial=0.0)]
        due = sum(self.need[t] * self.late[t] for t in window)
        self.add(self.backlog[window[-1]] + self._made(window, waiting) >= due)

    def round_to_capacity(self, window: range) -> None:
        """Mixed-integer rounding: with too few setups for the demand, `rest` is left to cover."""
        if not (most := max(self.largest[t] for t in window)):
            return
        setups = sum(self.setup[t] for t in window if self.largest[t])
        outside = self.stock[window[0] - 1] + self.backlog[window[-1]]
        full, rest = divmod(self._demand(window, -self.rounding), most)
        if isinstance(outside, int):  # Only setups can cover it, however small the rest is.
            self.add(setups >= math.ceil(self._demand(window, -2 * NOISE) / most))
        elif full > 0 and _LEAST_SHARE * most < rest < (1 - NOISE) * most:
            self.add(outside + rest * (setups - (full + 1)) >= 0)

    def round_to_min_lot(self, window: range) -> None:
        """The same from above: with too many setups for the demand, `extra` is left over."""
        if least := min(self.min_lot[t] for t in window):
            full, rest = divmod(self._demand(window, self.rounding), least)
            if (extra := least - rest) > _LEAST_SHARE * least and full < len(window):
                outside = self.stock[window[-1]] + self.backlog[window[0] - 1]
                self.add(outside >= extra * (sum(self.setup[t] for t in window) - full))

    def _demand(self, window: range, error: float) -> float:
        """The window's need, moved by a share of the amounts that it was worked out from."""
        total = math.fsum(self.need[t] for t in window)
        return max(0.0, total + error * (total + self.ends))

    def _made(self, window: range, lots: list[float]) -> Any:
        """A tiny coefficient is raised, which weakens the row but keeps it well scaled."""
        sizes = {t: min(self.largest[t], lot) for t, lot in zip(window, lots, strict=True) if lot}
        least = _LEAST_SHARE * max(sizes.values(), default=0)
        return sum((size and max(size, least)) * self.setup[t] for t, size in sizes.items())
