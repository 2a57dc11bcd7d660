"""Moves production between periods until a plan fits the machine, and then while that saves."""

import time
from typing import NamedTuple

import numpy as np

from lotproof.models.schedules.multi_item_capacitated.machine import Machine

_REACH = 6
"""Production moves by at most this many periods at a time."""
_SWEEPS = 3
_NOISE = 1e-13
_MANY = 500
"""With more lots than this in a period, several are moved out of it at a time."""


class _Moves(NamedTuple):
    """Ways to move production out of one period. Arrays are (amounts, items, targets)."""

    items: np.ndarray
    targets: np.ndarray
    amount: np.ndarray
    cost: np.ndarray
    freed: np.ndarray
    """The time that the period gains."""
    taken: np.ndarray
    """The time that the target loses."""


class Smoothing:
    def __init__(self, machine: Machine, made: np.ndarray, deadline: float) -> None:
        self.machine, self.made, self._deadline = machine, made.copy(), deadline
        self.over = machine.times(made).sum(axis=0) - machine.capacity
        """(T,): overtime, which is negative where there is time to spare."""
        self.count = 0
        """Of the moves made."""
        self._noise = _NOISE * machine.capacity.max()
        held = machine.holding_cost[:, ::-1].cumsum(axis=1)[:, ::-1]
        self._unit_cost = machine.unit_cost + held
        """With holding to the horizon's end, so that a difference is the cost of a move."""

    def fit(self, prices: np.ndarray, penalty: float) -> bool:
        """Push overtime to earlier periods, then to later ones. Returns whether none is left.

        Each move has the least cost per unit of overtime that it removes. Time costs `prices`,
        and new overtime costs `penalty` more.
        """
        periods = range(len(self.over))
        for sweep in range(2 * _SWEEPS):
            way = 1 if sweep % 2 else -1
            for t in periods[::way][:-1]:
                while self.over[t] > self._noise and self._relieve(t, way, prices, penalty):
                    pass
            if self.over.max() <= self._noise:
                return True
        return False

    def improve(self, least: float) -> None:
        """Make the moves that fit and save more than `least`, until there are none."""
        has_moved = True
        while has_moved:
            has_moved = False
            for t, way in ((t, way) for t in range(len(self.over)) for way in (1, -1)):
                while (moves := self._moves(t, way, None)) is not None:
                    fits = moves.taken + self.over[moves.targets] <= self._noise
                    if not self._make_best(t, moves, np.where(fits, moves.cost, np.inf), -least):
                        break
                    has_moved = True

    def _relieve(self, t: int, way: int, prices: np.ndarray, penalty: float) -> bool:
        if (moves := self._moves(t, way, self.over[t])) is None:
            return False
        added = np.clip(self.over[moves.targets] + moves.taken, 0, moves.taken)
        cost = moves.cost + prices[moves.targets] * moves.taken - prices[t] * moves.freed
        removed = np.clip(moves.freed, self._noise, self.over[t])
        scores = (cost + penalty * added) / removed
        if len(moves.items) > _MANY and self._make_several(t, moves, scores):
            return True
        return self._make_best(t, moves, scores, np.inf)

    def _moves(self, t: int, way: int, overtime: float | None) -> _Moves | None:
        """Of each lot; and of the part that takes `overtime`, or else that fills the target."""
        if time.monotonic() > self._deadline:
            return None
        machine, items = self.machine, np.flatnonzero(self.made[:, t])
        targets = np.arange(t + way, min(max(t + way * (_REACH + 1), -1), len(self.over)), way)
        if not (len(items) and len(targets)):
            return None
        made = self.made[items]
        unit_time, setup_time = machine.unit_time[items, None], machine.setup_time[items, None]
        lot, is_new = made[:, t, None], made[:, targets] == 0
        most = lot.repeat(len(targets), axis=1)
        if way > 0:  # Only what would stay in stock until then can be made later.
            stock = (made - machine.demand[items]).cumsum(axis=1)[:, targets - 1]
            most = np.minimum(most, np.minimum.accumulate(stock, axis=1))
        part = -self.over[targets] - setup_time * is_new if overtime is None else overtime
        amount = np.array([most, np.minimum(most, part / unit_time)])
        is_whole = (lot - amount) * unit_time <= self._noise
        amount = np.where(is_whole, lot, amount)
        unit_cost, setup_cost = self._unit_cost[items], machine.setup_cost[items]
        cost = amount * (unit_cost[:, targets] - unit_cost[:, t, None])
        cost += setup_cost[:, targets] * is_new - setup_cost[:, t, None] * is_whole
        work = amount * unit_time
        cost[work <= self._noise] = np.inf
        freed, taken = work + setup_time * is_whole, work + setup_time * is_new
        return _Moves(items, targets, amount, cost, freed, taken)

    def _make_best(self, t: int, moves: _Moves, scores: np.ndarray, limit: float) -> bool:
        """Returns whether any move scores below the limit."""
        best = np.unravel_index(scores.argmin(), scores.shape)
        if not scores[best] < limit:
            return False
        self._make(t, moves, best)
        return True

    def _make_several(self, t: int, moves: _Moves, scores: np.ndarray) -> bool:
        """The best moves of different items, as far as together they remove only overtime."""
        ways = scores.transpose(1, 0, 2).reshape(len(moves.items), -1)
        items = np.argsort(least := ways.min(axis=1), kind="stable")
        amounts, targets = np.divmod(ways.argmin(axis=1)[items], len(moves.targets))
        is_needed = moves.freed[amounts, items, targets].cumsum() <= self.over[t]
        chosen = is_needed & np.isfinite(least[items])
        self._make(t, moves, (amounts[chosen], items[chosen], targets[chosen]))
        return bool(chosen.any())

    def _make(self, t: int, moves: _Moves, at: tuple) -> None:
        item, target = moves.items[at[1]], moves.targets[at[2]]
        self.made[item, t] -= moves.amount[at]
        self.made[item, target] += moves.amount[at]
        self.over[t] -= moves.freed[at].sum()
        np.add.at(self.over, target, moves.taken[at])
        self.count += item.size
