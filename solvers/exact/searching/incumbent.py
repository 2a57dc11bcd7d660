"""The best feasible point so far, and the local optima met on the way to it."""

import time
from typing import NamedTuple

import numpy as np

from lotproof.solvers.outcome import Outcome, Stop, target_for

from ..reading.algebra import ULP
from .assembly import Assembly
from .ipopt import LocalProblem
from .multipliers import Anchors
from .progress import GRACE
from .space import Space

_MOST_OPTIMA = 24


class LocalOptimum(NamedTuple):
    point: np.ndarray
    multipliers: np.ndarray
    cost: float
    """+∞ if the point is not feasible."""


class Incumbent:
    def __init__(self, assembly: Assembly, gap: float, deadline: float) -> None:
        self._assembly, self._gap, self._deadline = assembly, gap, deadline
        self._integer = assembly.whole.problem.integer
        self.point: np.ndarray | None = None
        self.cost = np.inf
        """The upper end of the objective's enclosure at `point`."""
        self.polished_cost = np.inf
        self.zero = 0.0
        """An optimum of 0 has no relative gap, so it gets this absolute one."""
        self.optima: list[LocalOptimum] = []
        """The best one comes first, and the latest last."""
        self._relaxed = np.zeros(len(assembly.whole.problem.rows))

    @property
    def target(self) -> float:
        return target_for(self.cost, self._gap, self.zero)

    def anchors(self, space: Space, latest: int = _MOST_OPTIMA) -> Anchors | None:
        if not (optima := self.optima[:1] + self.optima[1:][-latest:]):
            return None
        points, multipliers = (np.array([each[i] for each in optima]).T for i in (0, 1))
        return Anchors(points[space.family.columns], multipliers[space.family.rows[space.chosen]])

    def offer(self, points: np.ndarray) -> None:
        """Keep the best feasible one of some points, (columns, K), if it is better."""
        costs = self._costs(points)
        self.take(points[:, costs.argmin()], float(costs.min()))

    def take(self, point: np.ndarray, cost: float) -> None:
        """The same for a point that is known to be feasible."""
        if cost < self.cost:
            self.point, self.cost = point.copy(), cost

    def relax(self, start: np.ndarray) -> None:
        """Run Ipopt with the integers let loose, then round them and polish."""
        if (
            ranges := self._assembly.with_fixed(start, self._integer & ~self._assembly.free)
        ) is None:
            return
        point, self._relaxed = self._ipopt(start, *ranges, cold=True)
        point = np.where(self._integer, np.rint(point), point)
        self._remember(LocalOptimum(point, self._relaxed, np.inf))
        self.polish(point)

    def polish(
        self, start: np.ndarray | None = None, within: tuple[np.ndarray, np.ndarray] | None = None
    ) -> LocalOptimum | None:
        """Run Ipopt from a point, by default the best, with the integers fixed."""
        if self.point is not None and time.monotonic() > self._deadline + GRACE:
            return None
        point = self.point if start is None else start
        if point is None or (ranges := self._assembly.with_fixed(point, self._integer)) is None:
            return None
        low, high, live = ranges
        if within is not None:
            low, high = np.clip(within[0], low, high), np.clip(within[1], low, high)
        found = self._settle(*self._ipopt(point, low, high, live), low, high, live)
        if not np.isfinite(found.cost) and self.point is None:
            found = self._settle(*self._ipopt(point, low, high, live, cold=True), low, high, live)
        if improved := found.cost - 64 * ULP * abs(found.cost) < self.cost:
            self.point, self.cost = found.point, found.cost
        if improved or start is None:
            self.polished_cost = self.cost
        if np.isfinite(found.cost):
            self._remember(found)
        return found

    def outcome(self, bound: float, stop: Stop | None, trace: list[dict]) -> Outcome:
        self._finish()
        return Outcome(
            point=self.point, cost=self.cost, bound=bound, zero=self.zero, stop=stop, trace=trace
        )

    def _finish(self) -> None:
        """Polish the point, and move variables that the cost barely feels onto a bound."""
        if self.polished_cost > self.cost:
            self.polish()
        assembly, integer = self._assembly, self._integer
        if self.point is None or (ranges := assembly.with_fixed(self.point, integer)) is None:
            return
        # A box's side is rounded outward, so a point on it may be a hair beyond a linear limit.
        inside = np.clip(self.point, *ranges[:2])
        if (inside != self.point).any() and np.isfinite(cost := self._costs(inside[:, None])[0]):
            self.point, self.cost = inside, float(cost)
        if assembly.blocks == 1:
            problem = assembly.whole.problem
            self._tidy(*np.where(integer, [problem.low, problem.high], ranges[:2]))

    def _ipopt(
        self,
        start: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        live: np.ndarray,
        cold: bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        deadline = min(max(self._deadline, time.monotonic()) + GRACE, self._deadline + 3 * GRACE)
        return LocalProblem(self._assembly, start, low, high, live).solve(
            self._relaxed, deadline, cold
        )

    def _settle(
        self,
        point: np.ndarray,
        multipliers: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        live: np.ndarray,
    ) -> LocalOptimum:
        """An interior-point method stops just short of a bound that it is pressed against.

        Put such variables on their bounds. If that saves cost but breaks a row, solve for the rest.
        """
        positive = self._assembly.logarithmic
        near = 1e-7 * np.where(positive, point, np.minimum(high - low, np.maximum(abs(point), 1)))
        snapped = np.where(point - low <= near, low, np.where(high - point <= near, high, point))
        costs, feasible = self._assembly.costs(np.array([snapped, point]).T)
        saves = costs[1] - costs[0] > self._gap * abs(costs[1]) / 100 or not feasible[1]
        if saves and not feasible[0] and (held := snapped != point).any():
            ends = np.where(held, snapped, [low, high])
            snapped = self._ipopt(snapped, ends[0], ends[1], live)[0]
            costs, feasible = self._assembly.costs(np.array([snapped, point]).T)
        costs = np.where(feasible, costs, np.inf)
        if costs[0] > costs[1] + 8 * ULP * abs(costs[1]):
            return LocalOptimum(point, multipliers, float(costs[1]))
        return LocalOptimum(snapped, multipliers, float(costs[0]))

    def _tidy(self, low: np.ndarray, high: np.ndarray) -> None:
        assert self.point is not None
        free = np.flatnonzero(self._assembly.free)
        moves = [(i, end) for i in free for end in (high[i], low[i]) if np.isfinite(end)]
        while moves := [(i, end) for i, end in moves if self.point[i] != end]:
            points = self.point[:, None].repeat(len(moves), axis=1)
            columns, ends = np.array(moves).T
            points[columns.astype(int), np.arange(len(moves))] = ends
            costs = self._costs(points)
            simpler = (ends == 0) | (self._integer[columns.astype(int)] & (ends == 1))
            better = np.flatnonzero((costs < self.cost) | (simpler & (costs == self.cost)))
            if not len(better):
                return
            self.point, self.cost = points[:, better[0]].copy(), float(costs[better[0]])
            moves = [moves[m] for m in better if moves[m][0] != moves[better[0]][0]]

    def _costs(self, points: np.ndarray) -> np.ndarray:
        costs, feasible = self._assembly.costs(points)
        return np.where(feasible, costs, np.inf)

    def _remember(self, new: LocalOptimum) -> None:
        others = [
            o for o in self.optima if (abs(o.point - new.point) > 1e-4 * abs(new.point)).any()
        ]
        best = min([new, *others], key=lambda each: each.cost)
        self.optima = [best, *[o for o in (*others, new) if o is not best][-_MOST_OPTIMA:]]
