"""The branch and bound of `searching/search.py`, for B separate problems at once.

A box's tag tells its problem. For each problem, every feasible point either costs at least that
problem's `floor`, or costs no less than some point of one of its open boxes. The search ends with
no box open, so each floor is then a true bound, even for a problem that was given up.
"""

import time
from collections.abc import Iterator, Mapping

import numpy as np

from lotproof.solvers.outcome import Outcome

from ...reading.families import of_one_shape
from ...reading.problem import Problem
from .. import progress
from ..batch import Batch
from ..boxes import Boxes, split
from ..space import Space
from .incumbents import Incumbents

_FEWEST = 3
"""Fewer problems of one shape are quicker one at a time."""
_MOST_VARIABLES = 20
_MOST_ROUNDS = 40
_MOST_BOXES = 5000
"""For one problem. Beyond this, the arrays save little of its time."""
_LEAST_BATCH = 1024
"""With fewer boxes than this, a round costs much the same; so they are cut into more pieces."""


def search_together(
    problems: Mapping[int, Problem], gap: float, deadline: float
) -> Iterator[tuple[int, Outcome]]:
    """The key and the outcome of each problem that is settled quickly, at a clear optimum."""
    suitable = {
        key: problem.with_tolerances()
        for key, problem in problems.items()
        if len(problem.atoms) <= _MOST_VARIABLES and not problem.is_linear()
    }
    for keys, family in of_one_shape(suitable, _FEWEST):
        if not len((space := Space(family, widening=0.0)).free):
            continue
        search = JointSearch(space, gap)
        bounds, best = search.run(deadline), search.best
        for i in np.flatnonzero(best.are_clear()).tolist():
            point = np.empty(len(family.columns))
            point[family.columns[:, i]] = best.points[: len(point), i]
            outcome = Outcome(point=point, cost=float(best.costs[i]), bound=float(bounds[i]))
            if outcome.is_settled(gap):
                yield keys[i], outcome


class JointSearch:
    def __init__(self, space: Space, gap: float) -> None:
        self.space, self.best = space, Incumbents(space, gap)
        self.floor = np.full(len(space.family), np.inf)

    def run(self, deadline: float) -> np.ndarray:
        """(B,): the bounds."""
        space, boxes, examined = self.space, self.space.roots, np.zeros(len(self.floor))
        boxes.score[space.free] = boxes.high[space.free] > boxes.low[space.free]
        for count in range(_MOST_ROUNDS):
            if not len(boxes) or boxes.nbytes > progress.MAX_BYTES or time.monotonic() > deadline:
                break
            halvings = int(np.clip(np.log2(_LEAST_BATCH / len(boxes)), 2, 8))
            examined += np.bincount(boxes.tag, minlength=len(examined)) * 2**halvings
            parts = np.array_split(np.arange(len(boxes)), -(-4 * len(boxes) // space.batch_size))
            kept = [self.examine(split(boxes[part], space.axes, halvings)) for part in parts]
            self.best.improve(boxes := kept[0].joined(*kept[1:]), count)
            boxes = boxes[self.close(boxes, examined[boxes.tag] > _MOST_BOXES)]
        self.close(boxes, True)
        return np.minimum(self.floor, self.best.costs)

    def examine(self, boxes: Boxes) -> Boxes:
        """Bound and shrink the boxes, and return those that stay open."""
        if not len(batch := Batch(self.space, boxes)):
            return batch.boxes
        batch.raise_bounds(batch.natural_bound(np.zeros((0, len(batch)))))
        batch.keep(self.close(batch.boxes))
        if not len(batch):
            return batch.boxes
        no_usage = np.zeros((0, len(batch)), dtype=bool)
        batch.monotonicity_test(no_usage)
        batch.expand(self.best.anchors, no_usage, batch.boxes.tag)
        self.best.try_centres(batch)
        batch.raise_bounds(batch.taylor_bound())
        if batch.weights.any():
            batch.raise_bounds(batch.mean_value_form())
        batch.raise_bounds(np.where(batch.newton_step(), -np.inf, np.inf))
        batch.score_cuts(cost_matters=np.isfinite(self.best.costs[batch.boxes.tag]))
        return batch.boxes[self.close(batch.boxes)]

    def close(self, boxes: Boxes, given_up: np.ndarray | bool = False) -> np.ndarray:
        """The cutoff test. Returns which boxes stay open; the floors take the others' bounds."""
        done = given_up | (boxes.bound >= self.best.targets(boxes.tag))
        np.minimum.at(self.floor, boxes.tag[done], boxes.bound[done])
        return ~done
