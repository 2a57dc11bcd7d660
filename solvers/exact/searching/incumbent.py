"""The best feasible point so far, and the local optima met on the way to it."""

import numpy as np

from ..enclosing.calculus import Calculus, Enclosure
from ..enclosing.intervals import ULP
from .boxes import Boxes
from .ipopt import LocalProblem
from .rows import Rows

_MOST_ANCHORS = 24


class Incumbent:
    def __init__(self, calculus: Calculus, rows: Rows, all_rows: Rows, whole: Boxes) -> None:
        self._calculus, self._rows, self._all_rows, self._whole = calculus, rows, all_rows, whole
        self.point: np.ndarray | None = None
        self.cost = np.inf
        """The upper end of the objective's enclosure at `point`."""
        self.polished_cost = np.inf
        self.anchors: list[tuple[np.ndarray, np.ndarray]] = []
        """Local optima with their multipliers: the best places to expand a bound around."""
        self._relaxed = np.zeros(len(rows.chosen))

    def relax(self, start: np.ndarray) -> None:
        """Run Ipopt with the integers let loose, for the multipliers of rows on integers alone."""
        low, high, integer = self._whole.low[:, 0], self._whole.high[:, 0], self._rows.integer
        every = np.ones(len(self._relaxed), dtype=bool)
        local = LocalProblem(self._calculus, start, low, high, every)
        point, self._relaxed = local.solve(self._relaxed)
        self._anchor(point := np.where(integer, np.rint(point), point), self._relaxed)
        self.polish(point)

    def offer(self, points: np.ndarray, enclosure: Enclosure) -> None:
        """Keep the best feasible one of some points of the search's boxes, if it is better."""
        costs = self._feasible_costs(enclosure)
        if costs[best := costs.argmin()] < self.cost:
            self.point, self.cost = points[:, best].copy(), float(costs[best])

    def polish(self, start: np.ndarray | None = None) -> None:
        """Run Ipopt from a point, by default the best, with the integers fixed."""
        point = self.point if start is None else start
        if point is None or (box := self._with_integers_of(point)) is None:
            return
        low, high = box.low[:, 0], box.high[:, 0]
        live = box.live[self._rows.chosen, 0]
        local = LocalProblem(self._calculus, point, low, high, live)
        point, multipliers = local.solve(self._relaxed)
        # An interior-point method stops just short of a bound that it is pressed against.
        near = 1e-7 * np.where(low > 0, point, np.minimum(high - low, np.maximum(abs(point), 1)))
        snapped = np.where(point - low <= near, low, np.where(high - point <= near, high, point))
        points = np.array([snapped, point]).T
        costs = self._checked_costs(points)
        chosen = int(costs[0] > costs[1] + 8 * ULP * abs(costs[1]))
        point, cost = points[:, chosen].copy(), float(costs[chosen])
        if improved := cost - 64 * ULP * abs(cost) < self.cost:
            self.point, self.cost = point, cost
        if improved or start is None:
            self.polished_cost = self.cost
        if np.isfinite(cost):
            self._anchor(point, multipliers)

    def tidy(self) -> None:
        """Move variables that the cost barely feels onto a bound, where that is no worse."""
        if self.point is None or (box := self._with_integers_of(self.point)) is None:
            return
        integer, free = self._rows.integer, self._calculus.free
        low = np.where(integer, self._whole.low[:, 0], box.low[:, 0])
        high = np.where(integer, self._whole.high[:, 0], box.high[:, 0])
        # A box's edge is rounded outward, so a point on it may be a hair beyond a linear limit.
        inside = np.clip(self.point, low, high)
        if (inside != self.point).any():
            (cost,) = self._checked_costs(inside[:, None]).tolist()
            if np.isfinite(cost):
                self.point, self.cost = inside, cost
        moves = [(i, end) for i in free for end in (high[i], low[i]) if np.isfinite(end)]
        while moves := [(i, end) for i, end in moves if self.point[i] != end]:
            points = self.point[:, None].repeat(len(moves), axis=1)
            columns, ends = np.array(moves).T
            points[columns.astype(int), np.arange(len(moves))] = ends
            costs = self._checked_costs(points)
            simpler = (ends == 0) | (integer[columns.astype(int)] & (ends == 1))
            better = np.flatnonzero((costs < self.cost) | (simpler & (costs == self.cost)))
            if not len(better):
                return
            self.point, self.cost = points[:, better[0]].copy(), float(costs[better[0]])
            moves = [moves[m] for m in better if moves[m][0] != moves[better[0]][0]]

    def _with_integers_of(self, point: np.ndarray) -> Boxes | None:
        """The ranges left to the continuous variables, without outward rounding."""
        box, integer = self._whole[np.zeros(1, dtype=int)], self._rows.integer
        box.low[integer, 0] = box.high[integer, 0] = point[integer]
        return box if all(self._all_rows.tighten(box, rounding=0.0)[0] for _ in range(2)) else None

    def _checked_costs(self, points: np.ndarray) -> np.ndarray:
        """For points from outside the search's boxes, which may break a row that it dropped."""
        costs = self._feasible_costs(self._calculus.at(points))
        return np.where(self._all_rows.hold_where_linear(points), costs, np.inf)

    def _anchor(self, point: np.ndarray, multipliers: np.ndarray) -> None:
        others = [a for a in self.anchors if (abs(a[0] - point) > 1e-4 * abs(point)).any()]
        best = [a for a in others if self.point is not None and (a[0] == self.point).all()]
        recent = [a for a in others if not best or a is not best[0]][-_MOST_ANCHORS:]
        self.anchors = [*best, *recent, (point, multipliers)]

    def _feasible_costs(self, enclosure: Enclosure) -> np.ndarray:
        values, feasible = enclosure.values, enclosure.defined()[0]
        if len(values) > 1:
            excess = np.maximum(values[1:, 1], -values[1:, 0] * self._calculus.equality[:, None])
            feasible &= (excess <= self._rows.tolerance(enclosure.sizes[:, 0])).all(axis=0)
        return np.where(feasible, values[0, 1], np.inf)
