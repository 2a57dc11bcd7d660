"""Branch and bound over boxes, a whole batch at a time.

The invariant: every feasible point either costs at least `floor`, or costs no less than some point
of an open box that satisfies that box's live rows. So the least of `floor` and the open boxes'
bounds is a true lower bound whenever the search stops.
"""

import time
from dataclasses import replace

import numpy as np

from lotproof.models.core.tolerances import ZERO
from lotproof.solvers.outcome import Outcome, Stop

from . import progress
from .assembly import Assembly
from .batch import Batch
from .boxes import Boxes, split
from .incumbent import Incumbent
from .progress import trace_row
from .stalls import advice_on

_LEAST_BATCH = 256
"""With fewer boxes than this, a round costs the same; so few boxes are cut into many pieces."""


class BoxSearch:
    def __init__(self, assembly: Assembly, gap: float, deadline: float) -> None:
        (self.space,), self.gap, self.deadline = assembly.spaces, gap, deadline
        self.best = Incumbent(assembly, gap, deadline)
        self.floor, self.round, self.examined = np.inf, 0, 0
        self.lowest_closed: Boxes | None = None

    def run(self, most_rounds: float = np.inf) -> Outcome:
        stop, trace, boxes, free = None, [], self.space.roots, self.space.free
        if 0 < len(free) <= 3:  # A round for the uncut boxes would tell nothing new.
            boxes.score[free] = boxes.high[free] > boxes.low[free]
            boxes = self.advance(boxes)
        else:
            boxes = self.examine(boxes)
        while not stop:
            boxes = self.close(boxes, boxes.bound >= self.best.target)
            bound = min(self.floor, boxes.bound.min(initial=np.inf), self.best.cost)
            trace.append(trace_row(self.round, self.examined, len(boxes), bound, self.best.cost))
            is_hopeless = self.floor == -np.inf and self.best.point is not None and self.round > 40
            if not len(boxes) or is_hopeless or self.round >= most_rounds:
                break
            if time.monotonic() > self.deadline:
                stop = Stop.TIME
            elif boxes.nbytes > progress.MAX_BYTES:
                stop = Stop.MEMORY
            else:
                boxes = self.advance(boxes)
        found = self.best.outcome(float(bound), stop, trace)
        if not bound < self.best.target:
            return found
        boxes = boxes if self.lowest_closed is None else boxes.joined(self.lowest_closed)
        lowest = boxes[boxes.bound.argmin(axis=0, keepdims=True)]
        return replace(found, advice=advice_on(self.space, lowest, self.space.family.problem.name))

    def advance(self, boxes: Boxes) -> Boxes:
        """Split the boxes with the lowest bounds, and examine the pieces."""
        self.round += 1
        order, size = np.argsort(boxes.bound, kind="stable"), self.space.batch_size
        count = min(len(boxes), max(size // 2, len(boxes) // 8))
        halvings = max(1, int(np.log2(max(1, min(size, _LEAST_BATCH) // count))))
        done, kept = 0, []
        while done < count and (not done or time.monotonic() < self.deadline):
            parents = boxes[order[done : done + size // 2]]
            kept.append(self.examine(split(parents, self.space.axes, halvings)))
            done += len(parents)
        self.look_for_points(pieces := kept[0].joined(*kept[1:]))
        return boxes[order[done:]].joined(pieces) if done < len(boxes) else pieces

    def examine(self, boxes: Boxes) -> Boxes:
        """Bound and shrink the boxes, and return those that stay open."""
        self.examined += len(boxes)
        if not len(batch := Batch(self.space, boxes)):
            return batch.boxes
        batch.raise_bounds(batch.natural_bound(np.zeros((0, len(batch)))))
        batch.keep(~self.cutoff_test(batch.boxes))
        if not len(batch):
            return batch.boxes
        no_usage = np.zeros((0, len(batch)), dtype=bool)
        batch.monotonicity_test(no_usage)
        batch.expand(self.best.anchors(self.space), no_usage)
        self.try_centres(batch)
        batch.raise_bounds(batch.taylor_bound())
        if batch.weights.any():
            batch.raise_bounds(batch.mean_value_form())
        widths = batch.boxes.high - batch.boxes.low
        possible = batch.newton_step()
        narrowed = (batch.boxes.high - batch.boxes.low < widths).any(axis=0)
        batch.score_cuts(cost_matters=self.best.point is not None)
        batch.raise_bounds(np.where(possible, -np.inf, np.inf))
        return self.close(
            batch.boxes, self.is_spent(batch, narrowed) | (batch.boxes.bound >= self.best.target)
        )

    def cutoff_test(self, boxes: Boxes) -> np.ndarray:
        """The boxes whose bound reaches the target, and so hold nothing worth finding."""
        done = boxes.bound >= self.best.target
        self.floor = min(self.floor, boxes.bound[done].min(initial=np.inf))
        return done

    def try_centres(self, batch: Batch) -> None:
        costs = batch.values[0, 1]
        if self.round <= 1 and batch.boxes.bound.min() <= 0 and np.isfinite(costs).any():
            sizes = np.abs(costs[np.isfinite(costs)])
            rounding = (costs - batch.values[0, 0])[np.abs(costs) < ZERO].max(initial=0)
            self.best.zero = float(min(ZERO, max(ZERO * np.median(sizes), 4 * rounding)))
        costs = np.where(batch.centre_is_feasible(), costs, np.inf)
        if costs[i := costs.argmin()] < self.best.cost and self.space.rows.hold_at(
            batch.centre[:, [i]]
        ):
            self.best.take(batch.centre[:, i], float(costs[i]))

    def is_spent(self, batch: Batch, narrowed: np.ndarray) -> np.ndarray:
        """The boxes that no cut can help: too thin, or held down by rounding alone.

        One that Newton's step has just `narrowed` has yet to be bounded and tried at its new size.
        """
        (low, high), boxes = batch.values[0], batch.boxes
        settled = (low - boxes.bound < (high - low) / 4) & batch.smooth
        settled &= high - low < np.abs(low) / 100 + self.best.zero  # Overflow is not rounding.
        return (settled & ~batch.live.any(axis=0)) | ~(narrowed | boxes.score.any(axis=0))

    def close(self, boxes: Boxes, done: np.ndarray) -> Boxes:
        """Set some boxes aside for good. The floor keeps account of their bounds."""
        if not done.any():
            return boxes
        bounds = np.where(done, boxes.bound, np.inf)
        if bounds.min() < self.floor:
            self.floor, self.lowest_closed = (
                bounds.min(),
                boxes[bounds.argmin(axis=0, keepdims=True)],
            )
        return boxes[~done]

    def look_for_points(self, boxes: Boxes) -> None:
        best, space = self.best, self.space
        # While the bound is far off, the incumbent's last digits prune nothing.
        near = best.cost - boxes.bound.min(initial=np.inf) < abs(best.cost) / 10
        improved = best.polished_cost - best.cost > self.gap * abs(best.cost) / 10
        if improved and (near or self.round % 8 == 0):
            best.polish()
        # Under constraints few centres are feasible, so Ipopt also starts from the lowest box.
        if len(boxes) and (self.round <= 8 or self.round % 4 == 0):
            lowest = boxes[boxes.bound.argmin(axis=0, keepdims=True)]
            if lowest.live.any() and lowest.bound[0] < best.target:
                start = space.axes.middle(lowest.low, lowest.high)[:, 0]
                if self.round in (1, 4) and space.free_axes.integer.any():
                    best.relax(start)
                best.polish(start)
