"""Moves production between periods until a plan fits the machine, and then while that saves."""

from typing import NamedTuple

import numpy as np

from lotproof.models.schedules.multi_item_capacitated.machine import Machine

_REACH = 6
"""Production moves by at most this many periods at a time."""
_SWEEPS = 3
_NOISE = 1e-13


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
    def __init__(self, machine: Machine, made: np.ndarray) -> None:
        self.machine, self.made = machine, made.copy()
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

    def improve(self) -> None:
        """Make the moves that save cost and fit, until there are none."""
        least, has_moved = 1e-7 * self.machine.cost(self.made), True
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
        return self._make_best(t, moves, (cost + penalty * added) / removed, np.inf)

    def _moves(self, t: int, way: int, time: float | None) -> _Moves | None:
        """Of each whole lot; and of the part that takes `time`, or else that fills the target."""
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
        part = -self.over[targets] - setup_time * is_new if time is None else time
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
        item, target = moves.items[best[1]], moves.targets[best[2]]
        self.made[item, t] -= moves.amount[best]
        self.made[item, target] += moves.amount[best]
        self.over[t] -= moves.freed[best]
        self.over[target] += moves.taken[best]
        self.count += 1
        return True
