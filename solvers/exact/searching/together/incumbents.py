"""The best feasible point of each of B problems. No bound rests on this file."""

import numpy as np

from lotproof.models.core.tolerances import ZERO

from ..batch import Batch
from ..boxes import Boxes
from ..multipliers import Anchors
from ..space import Space
from .newton import local_optima


class Incumbents:
    def __init__(self, space: Space, gap: float) -> None:
        self._space, self._gap, count = space, gap, len(space.family)
        self.points = np.full(space.low.shape, np.nan)
        """(columns, B)"""
        self.costs = np.full(count, np.inf)
        self._is_polished = np.zeros(count, dtype=bool)
        self.anchors = Anchors(
            np.full((len(space.family.columns), count, 1), np.nan),
            np.zeros((len(space.chosen), count, 1)),
        )

    def targets(self, tags: np.ndarray, share: float = 0.5) -> np.ndarray:
        """These problems' costs, less a share of the gap."""
        costs = self.costs[tags]
        return np.where(np.isfinite(costs), costs - share * self._gap * np.abs(costs), np.inf)

    def try_centres(self, batch: Batch) -> None:
        tags, costs = batch.boxes.tag, batch.values[0, 1]
        costs = np.where(batch.centre_is_feasible(), costs, np.inf)
        best = _least_of_each(tags, costs, costs < self.targets(tags, 0.1))
        if len(best):
            best = best[self._space.rows.hold_at(batch.centre[:, best])]
            self._take(tags[best], batch.centre[:, best], costs[best], is_polished=False)

    def improve(self, boxes: Boxes, round_number: int) -> None:
        """Polish each new incumbent whose bound is near. Under constraints few centres are
        feasible, so now and then the middle of a problem's lowest box is a start too."""
        lowest = boxes[_least_of_each(boxes.tag, boxes.bound, np.ones(len(boxes), dtype=bool))]
        is_due = np.isfinite(self.costs) & ~self._is_polished
        costs = self.costs[lowest.tag]
        is_due[lowest.tag] &= costs - lowest.bound < np.abs(costs) / 10
        others = lowest[lowest.live.any(axis=0) & ~is_due[lowest.tag] & (round_number % 3 == 2)]
        if len(tags := np.append(np.flatnonzero(is_due), others.tag)):
            middles = self._space.axes.middle(others.low, others.high)
            self._polish(tags, np.hstack([self.points[:, is_due], middles]))

    def are_clear(self) -> np.ndarray:
        """(B,): whether a point is a local optimum to all its digits, at a cost that is not 0, and
        has no rival within the gap: with a variable on a bound, or with the next whole number."""
        space, clear = self._space, self._is_polished & (np.abs(self.costs) > ZERO)
        for i in space.free:
            low, high, now = space.family.low[i], space.family.high[i], self.points[i]
            is_count = space.axes.integer[i, 0] and (high - low > 1).any()
            for other in np.clip([now - 1, now + 1], low, high) if is_count else (low, high):
                if len(tags := np.flatnonzero(clear & (other != now) & np.isfinite(other))):
                    rivals = self.points[:, tags]
                    rivals[i] = other[tags]
                    rivals = local_optima(space, tags, rivals)[0] if is_count else rivals
                    clear[tags] = self._costs(rivals) > self.targets(tags, -1)
        return clear

    def _polish(self, tags: np.ndarray, starts: np.ndarray) -> None:
        points, multipliers, converged = local_optima(self._space, tags, starts)
        costs = self._costs(points)
        # A centre may owe its last digits to a row's tolerance, so a first optimum may cost more.
        is_first = converged & ~self._is_polished[tags]
        better = costs < np.where(is_first, self.targets(tags, -0.1), self.targets(tags, 0.1))
        self._take(tags[better], points[:, better], costs[better], converged[better])
        new = better & converged
        self.anchors.points[:, tags[new], 0] = points[: len(self.anchors.points), new]
        self.anchors.multipliers[:, tags[new], 0] = multipliers[:, new]

    def _take(
        self,
        tags: np.ndarray,
        points: np.ndarray,
        costs: np.ndarray,
        is_polished: np.ndarray | bool,
    ) -> None:
        self.points[:, tags], self.costs[tags], self._is_polished[tags] = points, costs, is_polished

    def _costs(self, points: np.ndarray) -> np.ndarray:
        """+∞ for a point that is not feasible."""
        at = self._space.calculus.at(points)
        return np.where(at.defined()[0] & self._space.rows.hold_at(points), at.values[0, 1], np.inf)


def _least_of_each(tags: np.ndarray, values: np.ndarray, among: np.ndarray) -> np.ndarray:
    """For each tag: the place of its least value."""
    order = np.flatnonzero(among)[np.argsort(values[among])]
    return order[np.unique(tags[order], return_index=True)[1]]
