"""Seeks decisions that have a printed cost. A cost may jump, so lying between two is no proof."""

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from .rounding import Rounding

_STARTS = 3
_HALVINGS = 44
_MOST_STEPS = 3000


def costs_towards(box: Rounding, target: float, slack: float) -> list[float]:
    """Costs of feasible points of the box. The search ends at one within `slack` of the target."""
    search = _Search(box, target)
    for cost in search.costs():
        if abs(cost - target) <= slack:
            break
    return [cost for cost, _ in search.met]


class _Search:
    def __init__(self, box: Rounding, target: float) -> None:
        self.box, self.target = box, target
        self.met: list[tuple[float, np.ndarray]] = []
        """Each feasible point that was priced, after its cost."""

    def costs(self) -> Iterator[float]:
        """Yields as it goes, so that the caller can stop it. NaN stands for an infeasible point."""
        box = self.box
        yield from map(self._visit, box.samples)
        sampled = np.array([box.cost(point) for point in box.samples])
        if not (finite := sampled[np.isfinite(sampled)]).size:
            return
        spread = float(np.ptp(finite)) or 1.0

        def miss(point: np.ndarray) -> float:
            return (box.cost(point) - self.target) / spread

        for sign in (1, -1):
            for start in (box.samples[np.nanargmin(sign * sampled)], box.samples[0]):
                yield self._visit(box.lowest(lambda point, s=sign: s * miss(point), start))  # type: ignore[misc]
        for below, above in product(self._nearest(-1), self._nearest(1)):
            yield from self._bisect(below, above)
        for start in (*self._nearest(-1), *self._nearest(1)):
            yield from self._walk(start)
            # Along a curved limit, no straight line stays feasible.
            yield self._visit(box.lowest(lambda point: miss(point) ** 2, start))

    def _visit(self, point: np.ndarray) -> float:
        if not (math.isfinite(cost := self.box.cost(point)) and self.box.allows(point)):
            return math.nan
        self.met.append((cost, point))
        return cost

    def _nearest(self, side: int) -> list[np.ndarray]:
        """Points on one side of the target: the nearest in cost, and others apart from them."""
        found: list[np.ndarray] = []
        for cost, point in sorted(self.met, key=lambda pair: abs(pair[0] - self.target)):
            is_apart = all(np.abs(point - other).max(initial=0) > 0.2 for other in found)
            if side * (cost - self.target) > 0 and is_apart:
                found.append(point)
                if len(found) == _STARTS:
                    break
        return found

    def _bisect(self, below: np.ndarray, above: np.ndarray) -> Iterator[float]:
        """Ends at the target, or on both sides of a jump."""
        for _ in range(_HALVINGS):
            yield self._visit(middle := (below + above) / 2)
            below, above = (
                (middle, above) if self.box.cost(middle) < self.target else (below, middle)
            )

    def _walk(self, point: np.ndarray) -> Iterator[float]:
        """Move one decision at a time while that nears the target. This can follow a jump."""
        best, step, steps = abs(self.box.cost(point) - self.target), 0.5, 0
        while step > 1e-10 and steps < _MOST_STEPS and len(point):
            before = best
            for i, sign in product(range(len(point)), (-1, 1)):
                moved, steps = point.copy(), steps + 1
                moved[i] = min(max(point[i] + sign * step, 0), 1)
                yield (cost := self._visit(moved))
                if abs(cost - self.target) < best:
                    best, point = abs(cost - self.target), moved
            step /= 1 if best < before else 2
