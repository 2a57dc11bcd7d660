"""Branch and bound over boxes, a whole batch at a time.

The invariant: every feasible point either costs at least `floor`, or costs no less than some point
of an open box that satisfies that box's live rows. So the least of `floor` and the open boxes'
bounds is a true lower bound whenever the search stops.
"""

import time

import numpy as np

from lotproof.models.core.errors import InputError

from ..enclosing import taylor
from ..enclosing.calculus import Calculus
from ..enclosing.intervals import OUTWARD, ULP
from ..reading.problem import FEASIBILITY, Problem
from .boxes import Boxes, between, split
from .incumbent import Incumbent
from .outcome import Outcome
from .roots import bounded_box, first_boxes
from .rows import Rows

MAX_VARIABLES = 200
MAX_BYTES = 100e6
"""For the open boxes. Sorting and copying them takes about as much again."""
ZERO = 1e-10
_LEAST_BATCH = 256
"""With fewer boxes than this, a round costs the same; so few boxes are cut into many pieces."""
_MOST_SECOND_ORDER = 20


def branch_and_bound(problem: Problem, gap: float, deadline: float) -> Outcome:
    if len(problem.variables) > MAX_VARIABLES:
        raise InputError(
            f"the model is nonlinear and has {len(problem.variables):,} variables, beyond the "
            f"limit of {MAX_VARIABLES}; make it linear, or smaller"
        )
    with np.errstate(all="ignore"):
        # Rows are widened by their tolerance only before a model is called infeasible, as that
        # would otherwise move every optimum a little beyond its limits.
        for widening in (0.0, FEASIBILITY / 4):
            rows = Rows(problem, range(len(problem.rows)), widening)
            whole, outcome = bounded_box(problem, rows), Outcome.infeasible()
            if whole is not None and len(boxes := first_boxes(whole, rows)):
                outcome = _Search(problem, rows, whole, boxes, gap).run(boxes, deadline)
            if outcome.bound < np.inf:
                break
        return outcome


class _Search:
    def __init__(self, problem: Problem, rows: Rows, whole: Boxes, boxes: Boxes, gap: float):
        self.gap, self.integer = gap, problem.integer
        self.free = np.flatnonzero((boxes.high > boxes.low).any(axis=1))
        self.logarithmic = whole.low[self.free] > 0
        chosen = np.flatnonzero(boxes.live.any(axis=1)).tolist()
        boxes.live = boxes.live[chosen]
        self.rows = Rows(problem, chosen, rows.widening)
        self.calculus = Calculus(problem, chosen, self.free, self.logarithmic[:, 0])
        self.best = Incumbent(self.calculus, self.rows, rows, whole)
        self.floor, self.zero, self.round, self.examined = np.inf, 0.0, 0, 0
        width = self.calculus.size + (len(chosen) + 1) * len(self.free) * 2
        self.batch = int(np.clip(4e5 // width, 64, 2048))

    @property
    def target(self) -> float:
        """A box whose bound reaches this holds nothing worth finding."""
        cost = self.best.cost
        if abs(cost) <= self.zero:
            return cost - self.zero / 2
        return cost - self.gap * abs(cost) / 2 if np.isfinite(cost) else np.inf

    def run(self, boxes: Boxes, deadline: float) -> Outcome:
        reason, trace = "", []
        if len(self.free) <= 3:  # A round for the uncut boxes would tell nothing new.
            boxes.need[self.free] = boxes.high[self.free] > boxes.low[self.free]
            boxes = self.advance(boxes, deadline)
        else:
            boxes = self.examine(boxes)
        while True:
            boxes = self.close(boxes, boxes.bound >= self.target)
            bound = min(self.floor, boxes.bound.min(initial=np.inf), self.best.cost)
            counts = {"round": self.round, "examined": self.examined, "open": len(boxes)}
            ends = {"lower_bound": float(bound), "cost": self.best.cost}
            trace.append(counts | {k: v if np.isfinite(v) else None for k, v in ends.items()})
            if not len(boxes):
                break
            if time.monotonic() > deadline:
                reason = "the time limit was reached"
                break
            if sum(array.nbytes for array in boxes.arrays()) > MAX_BYTES:
                reason = f"the memory limit was reached, with {len(boxes):,} boxes open"
                break
            boxes = self.advance(boxes, deadline)
        if self.best.polished_cost > self.best.cost:
            self.best.polish()
        self.best.tidy()
        return Outcome(self.best.point, float(bound), reason, self.zero, trace=trace)

    def advance(self, boxes: Boxes, deadline: float) -> Boxes:
        """Split the boxes with the lowest bounds, and examine the pieces."""
        self.round += 1
        order = np.argsort(boxes.bound, kind="stable")
        count = min(len(boxes), max(self.batch // 2, len(boxes) // 8))
        halvings = max(1, int(np.log2(max(1, min(self.batch, _LEAST_BATCH) // count))))
        done, kept = 0, boxes[order[:0]]
        while done < count and (not done or time.monotonic() < deadline):
            parents = boxes[order[done : done + self.batch // 2]]
            kept += self.examine(split(parents, self.integer, halvings))
            done += len(parents)
        self.look_for_points(kept)
        return boxes[order[done:]] + kept if done < len(boxes) else kept

    def look_for_points(self, boxes: Boxes) -> None:
        best = self.best
        # While the bound is far off, the incumbent's last digits prune nothing.
        near = best.cost - boxes.bound.min(initial=np.inf) < abs(best.cost) / 10
        improved = best.polished_cost - best.cost > self.gap * abs(best.cost) / 10
        if improved and (near or self.round % 8 == 0):
            best.polish()
        # Under constraints few centres are feasible, so Ipopt also starts from the lowest box.
        if len(boxes) and (self.round <= 8 or self.round % 4 == 0):
            lowest = boxes[boxes.bound.argmin(axis=0, keepdims=True)]
            if lowest.live.any() and lowest.bound[0] < self.target:
                start = self.middle(lowest)[:, 0]
                if self.round in (1, 4) and self.integer[self.free].any():
                    best.relax(start)
                best.polish(start)

    def close(self, boxes: Boxes, done: np.ndarray) -> Boxes:
        """Set some boxes aside for good, keeping account of their bounds."""
        if not done.any():
            return boxes
        self.floor = min(self.floor, boxes.bound[done].min())
        return boxes[~done]

    def examine(self, boxes: Boxes) -> Boxes:
        """Bound and shrink the boxes, and return those that stay open."""
        self.examined += len(boxes)
        if len(boxes.live) and not len(boxes := boxes[self.rows.tighten(boxes)]):
            return boxes
        over = self.calculus.over(boxes.low, boxes.high)
        smooth, possible = over.defined()
        if len(boxes.live):
            possible &= self.rows.tighten(boxes, over)
        boxes.bound = np.where(possible, np.maximum(boxes.bound, over.values[0, 0]), np.inf)
        done = boxes.bound >= self.target
        if not len(boxes := self.close(boxes, done)):
            return boxes
        over, smooth = over.only(~done), smooth[~done]
        gradients = over.gradients
        self.collapse(boxes, gradients, smooth)

        centre, multipliers = self.centres(boxes)
        at = self.calculus.at(centre)
        self.best.offer(centre, at)
        values = at.values
        if self.round <= 1:
            self.set_zero(values[0, 1], boxes.bound)
        down, up = self.steps(boxes, centre)
        least = taylor.first_order(values[0, 0], gradients[0], down, up)
        value = _lagrangian(values, multipliers)
        gradient = _lagrangian(gradients, multipliers)
        if len(boxes.live):
            least = np.maximum(least, taylor.first_order(value[0], gradient, down, up))
            least[self.violated(boxes, values, over.sizes[:, 0], gradients, down, up)] = np.inf
        if 0 < len(self.free) <= _MOST_SECOND_ORDER:
            slope = _lagrangian(at.gradients, multipliers)
            used = np.flatnonzero(multipliers.any(axis=1))
            curves = np.array([over.hessian(f) for f in (0, *(used + 1))])
            curve = _lagrangian(curves, multipliers[used])
            least = np.maximum(least, taylor.second_order(value[0], slope, curve, down, up))
        boxes.bound = np.where(smooth, np.maximum(boxes.bound, least), boxes.bound)

        self.weigh_cuts(boxes, gradient, gradients[1:], values[1:], up - down, smooth)
        noise = values[0, 1] - values[0, 0]
        settled = (values[0, 0] - boxes.bound < noise / 4) & np.isfinite(noise) & smooth
        spent = (settled & ~boxes.live.any(axis=0)) | ~boxes.need.any(axis=0)
        return self.close(boxes, spent | (boxes.bound >= self.target))

    def set_zero(self, costs: np.ndarray, lower: np.ndarray) -> None:
        """An optimum of 0 has no relative gap, so it gets an absolute one on the model's scale."""
        sizes = np.abs(costs[np.isfinite(costs)])
        if len(sizes) and lower.min() <= 0:
            self.zero = ZERO * min(1.0, float(np.median(sizes)))

    def collapse(self, boxes: Boxes, gradients: np.ndarray, smooth: np.ndarray) -> None:
        """Shrink a box to a face where moving there raises neither the cost nor any live row."""
        rises, falls = gradients[:, :, 0] >= 0, gradients[:, :, 1] <= 0
        to_low, to_high = rises[0] & smooth, falls[0] & smooth
        if len(boxes.live):
            one_sided, dropped = ~self.calculus.equality[:, None, None], ~boxes.live[:, None]
            to_low &= (dropped | (rises[1:] & (one_sided | falls[1:]))).all(axis=0)
            to_high &= (dropped | (falls[1:] & (one_sided | rises[1:]))).all(axis=0)
        low, high = boxes.low[self.free], boxes.high[self.free]
        boxes.high[self.free] = high = np.where(to_low, low, high)
        boxes.low[self.free] = np.where(to_high, high, low)

    def middle(self, boxes: Boxes) -> np.ndarray:
        point = between(boxes.low, boxes.high, 0.5)
        point[self.integer] = np.rint(point[self.integer])
        return point

    def centres(self, boxes: Boxes) -> tuple[np.ndarray, np.ndarray]:
        """Where to expand each box, and with which multipliers: those of the nearest local optimum.

        A box beside that optimum is expanded about its nearest point, the others about the middle.
        """
        middle = self.middle(boxes)
        if not self.best.anchors:
            return middle, np.zeros(boxes.live.shape)
        points, multipliers = (np.array(part).T for part in zip(*self.best.anchors, strict=True))
        outside = np.maximum(boxes.low[..., None] - points[:, None], 0)
        outside += np.maximum(points[:, None] - boxes.high[..., None], 0)
        widths = (boxes.high - boxes.low)[..., None] + 1e-6 * np.abs(points[:, None]) + 1e-300
        distance = (outside / widths).max(axis=0, initial=0)
        nearest = distance.shape[1] - 1 - distance[:, ::-1].argmin(axis=1)
        beside = np.clip(points[:, nearest], boxes.low, boxes.high)
        centre = np.where(distance.min(axis=1) < 0.5, beside, middle)
        return centre, multipliers[:, nearest] * boxes.live

    def steps(self, boxes: Boxes, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the centre to each side, in the coordinates of the derivatives, rounded outward."""
        ends, here = np.array([boxes.low[self.free], boxes.high[self.free]]), centre[self.free]
        apart = np.abs(np.where(self.logarithmic, np.log(ends / here), ends - here))
        apart += 4 * ULP * (apart + self.logarithmic) * (ends != here)
        return -apart[0], apart[1]

    def violated(
        self,
        boxes: Boxes,
        values: np.ndarray,
        sizes: np.ndarray,
        gradients: np.ndarray,
        down: np.ndarray,
        up: np.ndarray,
    ) -> np.ndarray:
        """Whether the mean-value form shows some live row to be broken throughout the box."""
        tolerance = self.rows.tolerance(sizes)
        above = taylor.first_order(values[1:, 0], gradients[1:], down, up) > tolerance
        below = taylor.first_order(-values[1:, 1], -gradients[1:, :, ::-1], down, up) > tolerance
        return (boxes.live & (above | (below & self.calculus.equality[:, None]))).any(axis=0)

    def weigh_cuts(
        self,
        boxes: Boxes,
        gradient: np.ndarray,
        row_gradients: np.ndarray,
        row_values: np.ndarray,
        width: np.ndarray,
        smooth: np.ndarray,
    ) -> None:
        """A variable needs a cut as far as its width blurs the cost, or a live row."""
        low, high = boxes.low[self.free], boxes.high[self.free]
        width = width * (high - low > 16 * ULP * np.maximum(-low, high) + 1e-100)
        blur = gradient[:, 1] - gradient[:, 0] + np.abs(gradient).min(axis=1) / 16
        need = _shares(blur, width)
        if len(boxes.live):
            # Until there is a feasible point, no bound on the cost can close a box.
            need[:, boxes.live.any(axis=0) & (self.best.point is None)] *= 1e-3
            broken = np.where(row_values[:, 0] > 0, 0.5, 0.1) * boxes.live
            shares = _shares(np.abs(row_gradients).max(axis=2), width)
            need += (shares * broken[:, None]).max(axis=0)
        need += _shares(np.ones(1), width) * np.where(smooth, 1e-9, 1.0)
        boxes.need[self.free] = need * (1 + self.integer[self.free, None])


def _shares(slopes: np.ndarray, width: np.ndarray) -> np.ndarray:
    """Slope × width for each variable, as a share of the greatest in its box."""
    effect = np.where(width > 0, np.fmin(slopes, 1e150) * width, 0)
    return effect / effect.max(axis=-2, keepdims=True, initial=1e-300)


def _lagrangian(functions: np.ndarray, multipliers: np.ndarray) -> np.ndarray:
    """Enclose f + Σλg, or one of its derivatives, from enclosures of f and the rows."""
    total = functions[0]
    if not multipliers.any():
        return total
    size = np.abs(total)
    for row, weight in zip(functions[1:], multipliers, strict=True):
        term = np.where(
            weight > 0, row * weight, np.where(weight < 0, row[..., ::-1, :] * weight, 0)
        )
        total, size = total + term, size + np.abs(term)
    return total + size * (len(functions) * ULP * OUTWARD)
