"""Interval branch and bound, with the rules of Hansen and Walster's textbook.

What every rule keeps true: if a feasible point beats the bound, then an open box holds one.
N boxes of n variables are an array shaped (2, n, N).
"""

import itertools
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from . import steering
from .algebra import ONE, Node, as_node, derivative, substituted, variable
from .certificate import Variable
from .functions import FUNCTIONS
from .intervals import (
    ENTIRE,
    Array,
    Enclosure,
    add,
    applied,
    around,
    meet,
    multiply,
    negative,
    reciprocal,
    thin,
)
from .linear import is_linear, propagated
from .outcomes import Undecided
from .problem import Problem, Row, rounded_out

MOST_VARIABLES = 60
_FEW = 200
_HARD, _FEW_VARIABLES = 10_000, 8
"""Second derivatives pay after this many boxes, with up to this many continuous variables."""
_WHOLE = 2.0**52
"""Below this, every whole number and its neighbours are doubles."""


class Examined(NamedTuple):
    """The last axis of each array runs over the boxes."""

    boxes: Array
    floors: Array
    """(corners, N): a concave function of the shared variables that lies below the objective, at
    the corners of their box. With no shared variable it is one number. It is inf if infeasible."""
    centres: Array
    values: Array
    """The objective at each centre, or inf where that seems infeasible. It proves nothing."""
    smears: Array
    """(n, N): how much each variable's width costs. It proves nothing."""
    is_narrowed: Array


class Examiner:
    """Bounds and narrows boxes. The shared variables come first, and are never narrowed."""

    def __init__(self, problem: Problem, shared: Sequence[str] = ()) -> None:
        used = problem.names() - set(shared)
        self.names = [*shared, *(name for name in problem.variables if name in used)]
        if len(self.names) > MOST_VARIABLES:
            raise Undecided(f"{len(self.names)} variables are tied together, which is too many")
        self.ranges = {name: problem.variables[name] for name in self.names}
        self.root = self._box(self.ranges)
        self.shared, self.objective = len(shared), problem.objective
        self.integer = np.array([v.integer for v in self.ranges.values()], bool)[:, None]
        self.in_logs = self.root[0] > 0
        everywhere = self._over(self.root)
        self.rows = [row for row in problem.rows.values() if not _holds(row, everywhere).all()]
        self.bodies = [self.objective, *(row.body for row in self.rows)]
        self.is_equality = np.array([row.sense == "==" for row in self.rows], bool)[:, None]
        in_rows = frozenset().union(*(row.body.variables for row in self.rows))
        self.switches = [j for j, name in enumerate(self.names) if name in in_rows]
        self.switches = [j for j in self.switches if self.integer[j]]
        self.gradients = self._gradients(self.bodies, self.in_logs[:, 0])
        self.plain_gradients = self._gradients(self.bodies[1:], [False] * len(self.names))
        self.batch = max(16, min(4000, 400_000 // (len(self.bodies) * len(self.names) + 1)))
        self.count = 0
        self._cases: dict[tuple, tuple[Array, Array]] = {}

    def examine(self, given: Array) -> Examined:
        boxes, implied = self._propagate_exactly(given)
        is_empty = (boxes[0] > boxes[1]).any(axis=0)
        boxes = self._keeping_shared(np.where(is_empty, given, boxes), given)
        over = self._over(boxes)
        natural = _stacked(self.bodies, over, boxes)  # (2, 1 + rows, N)
        slopes = self._slopes(self.bodies, self.gradients, over, boxes)  # (2, 1 + rows, n, N)
        live = ~implied
        for i, row in enumerate(self.rows):
            is_empty |= _is_broken(row, natural[:, i + 1])
            live[i] &= ~(_holds(row, over) & over.is_continuous(row.body))
        boxes = self._monotonicity_test(boxes, slopes, live)
        centres = np.nan_to_num(np.clip(steering.centres(boxes, self.integer), *boxes))
        at_centres = self._over(thin(centres))
        central = _stacked(self.bodies, at_centres, boxes)
        offsets = self._offsets(boxes, centres)
        self.count += boxes.shape[2]
        if self.count > _HARD and (~self.integer).sum() <= _FEW_VARIABLES:
            slopes[:, 0] = meet(slopes[:, 0], self._taylor_slopes(over, at_centres, offsets))
        own = slopes[:, :, self.shared :], offsets[:, self.shared :]
        guess = steering.multipliers(central, *own, live, self.is_equality)
        multipliers = np.where(np.isfinite(guess) & (self.is_equality | (guess > 0)), guess, 0.0)
        floors, smears = self._mean_value_form(central[:, 0], slopes[:, 0], offsets)
        floors = _better(floors, natural[0, :1])
        if multipliers.any():
            value, slope = central[:, 0], slopes[:, 0]
            for i in np.flatnonzero(multipliers.any(axis=1)).tolist():
                value = add(value, multiply(thin(multipliers[i]), central[:, i + 1]))
                slope = add(slope, multiply(thin(multipliers[i][None]), slopes[:, i + 1]))
            priced, priced_smears = self._mean_value_form(value, slope, offsets)
            smears = np.where(priced.mean(axis=0) > floors.mean(axis=0), priced_smears, smears)
            floors = _better(floors, priced)
        narrowed = self._newton_step(boxes, centres, central, over, live)
        is_empty |= ((narrowed[0] > narrowed[1]) | (narrowed[0] == np.inf)).any(axis=0)
        broken = live & ((central[0, 1:] > 0) | (self.is_equality & (central[1, 1:] < 0)))
        boxes = self._keeping_shared(np.where(is_empty, boxes, narrowed), given)
        return Examined(
            boxes,
            np.where(is_empty, np.inf, np.minimum(floors, np.finfo(float).max)),
            centres,
            np.where(is_empty | broken.any(axis=0), np.inf, central[1, 0]),
            steering.with_rows(smears, slopes[:, 1:], offsets, broken),
            (boxes != given).any(axis=(0, 1)),
        )

    def _propagate_exactly(self, boxes: Array) -> tuple[Array, Array]:
        """Where the rows' integers are fixed, bound propagation in fractions decides each edge.

        Also returns the rows that the new ranges imply, shaped (rows, N). Ranges are closed, so
        they imply no strict row.
        """
        boxes, implied = boxes.copy(), np.zeros((len(self.rows), boxes.shape[2]), bool)
        fixed = np.flatnonzero((boxes[0, self.switches] == boxes[1, self.switches]).all(axis=0))
        cases, which = np.unique(boxes[0, self.switches][:, fixed], axis=1, return_inverse=True)
        for k, case in enumerate(map(tuple, cases.T.tolist())):
            if case not in self._cases:
                self._cases[case] = self._case(case)
            here = fixed[which.ravel() == k]
            ranges, implied[:, here] = self._cases[case]
            boxes[:, :, here] = meet(boxes[:, :, here], ranges)
        return boxes, implied

    def _case(self, values: tuple[float, ...]) -> tuple[Array, Array]:
        fixed = {self.names[j]: Fraction(x) for j, x in zip(self.switches, values, strict=True)}
        known = {variable(name): as_node(x) for name, x in fixed.items()}
        rows = [Row(substituted(row.body, known), row.sense) for row in self.rows]
        ranges = propagated(rows, self.ranges | {k: Variable(x, x, True) for k, x in fixed.items()})
        if ranges is None:
            return np.array([np.inf, -np.inf])[:, None, None], np.zeros((len(rows), 1), bool)
        own = set(self.names[self.shared :])
        implied = [
            body.constant is not None
            or (
                sense != "<"
                and is_linear(body)
                and len(body.variables) == 1
                and body.variables <= own
            )
            for body, sense in rows
        ]
        return self._box(ranges), np.array(implied, bool)[:, None]

    def _monotonicity_test(self, boxes: Array, slopes: Array, live: Array) -> Array:
        """Shrink to a face, where moving there can neither raise the cost nor break a row.

        The face is one double thick, so that it holds an end such as 0.1 that is not a double.
        """
        rising, falling = slopes[0] >= 0, slopes[1] <= 0
        is_idle = ~live[:, None] | (rising & falling)[1:]
        one_sided = ~self.is_equality[:, None]
        down = rising[0] & (is_idle | (one_sided & rising[1:])).all(axis=0) & (boxes[0] > -np.inf)
        up = falling[0] & (is_idle | (one_sided & falling[1:])).all(axis=0) & (boxes[1] < np.inf)
        down[: self.shared] = up[: self.shared] = False
        is_exact = (boxes == 0) | (self.integer & (abs(boxes) < _WHOLE))
        inner = np.where(is_exact, boxes, np.nextafter(boxes, boxes[::-1]))
        return np.array(
            [np.where(up & ~down, inner[1], boxes[0]), np.where(down, inner[0], boxes[1])]
        )

    def _mean_value_form(
        self, central: Array, slopes: Array, offsets: Array
    ) -> tuple[Array, Array]:
        """f(x) lies in f(c) + Σ slope·(x − c). Returns its floors and smears."""
        terms = multiply(slopes, offsets)
        own = reduce(add, terms.swapaxes(0, 1)[self.shared :], central)
        floors = [
            reduce(
                add, (multiply(slopes[:, j], thin(offsets[e, j])) for j, e in enumerate(ends)), own
            )
            for ends in itertools.product((0, 1), repeat=self.shared)
        ]
        return np.array(floors)[:, 0], steering.smears(slopes, offsets, self.shared)

    def _taylor_slopes(self, over: Enclosure, at_centres: Enclosure, offsets: Array) -> Array:
        """The objective's mean slope between c and x lies in ∇f(c) + ½H·(x − c)."""
        slopes = np.zeros(offsets.shape)
        for (j, partial), row in zip(self.gradients[0].items(), self._hessian, strict=True):
            bends = (multiply(over(second), offsets[:, k]) for k, second in row.items())
            half = multiply(reduce(add, bends, around(0.0)), around(0.5))
            is_smooth = over.is_continuous(self.objective) & over.is_continuous(partial)
            slopes[:, j] = np.where(is_smooth, add(at_centres(partial), half), ENTIRE)
        return slopes

    @cached_property
    def _hessian(self) -> list[dict[int, Node]]:
        return self._gradients(list(self.gradients[0].values()), self.in_logs[:, 0])

    def _newton_step(
        self, boxes: Array, centres: Array, central: Array, over: Enclosure, live: Array
    ) -> Array:
        """Solve each row's mean-value form for each of its variables (Hansen and Sengupta)."""
        offsets, boxes = add(boxes, thin(-centres)), boxes.copy()
        for i in np.flatnonzero(live.any(axis=1)):
            columns = list(self.plain_gradients[i])
            slopes = self._slopes([self.rows[i].body], [self.plain_gradients[i]], over, boxes)[:, 0]
            terms = [multiply(slopes[:, j], offsets[:, j]) for j in columns]
            allowed = np.array([[0.0 if self.is_equality[i, 0] else -np.inf], [0.0]])
            start = add(central[:, i + 1], negative(allowed))
            before = list(itertools.accumulate(terms, add, initial=start))
            after = list(itertools.accumulate(terms[::-1], add, initial=around(0.0)))[::-1]
            for k, j in enumerate(columns):
                step = multiply(negative(add(before[k], after[k + 1])), reciprocal(slopes[:, j]))
                is_valid = live[i] & ((slopes[0, j] > 0) | (slopes[1, j] < 0))
                boxes[:, j] = meet(
                    boxes[:, j], np.where(is_valid, add(thin(centres[j]), step), ENTIRE)
                )
            boxes[0, :, live[i] & ((before[-1][0] > 0) | (before[-1][1] < 0))] = np.inf
        return np.where(self.integer, [np.ceil(boxes[0]), np.floor(boxes[1])], boxes)

    def _offsets(self, boxes: Array, centres: Array) -> Array:
        """x − c, or ln x − ln c for a positive variable."""
        ends, middle, logs = boxes.copy(), thin(centres), self.in_logs[:, 0]
        if logs.any():
            ends[:, logs] = applied(FUNCTIONS["log"], ends[:, logs])
            middle[:, logs] = applied(FUNCTIONS["log"], middle[:, logs])
        return np.where(boxes[0] == boxes[1], 0.0, add(ends, negative(middle)))

    def _gradients(self, bodies: list[Node], in_logs: Any) -> list[dict[int, Node]]:
        seeds = [
            {variable(x): variable(x) if log else ONE}
            for x, log in zip(self.names, in_logs, strict=True)
        ]
        return [
            {
                j: derivative(body, x, seeds[j])
                for j, x in enumerate(self.names)
                if x in body.variables
            }
            for body in bodies
        ]

    def _slopes(self, bodies: list[Node], gradients: list, over: Enclosure, boxes: Array) -> Array:
        """A function that may jump or be undefined in a box may have any slope there."""
        slopes = np.zeros((2, len(bodies), *boxes.shape[1:]))
        for i, (body, gradient) in enumerate(zip(bodies, gradients, strict=True)):
            for j, partial in gradient.items():
                slopes[:, i, j] = np.where(over.is_continuous(body), over(partial), ENTIRE)
        return slopes

    def _box(self, ranges: dict[str, Variable]) -> Array:
        return (
            np.array([rounded_out(ranges[x]) for x in self.names]).reshape(-1, 2, 1).swapaxes(0, 1)
        )

    def _over(self, boxes: Array) -> Enclosure:
        return Enclosure(dict(zip(self.names, boxes.swapaxes(0, 1), strict=True)))

    def _keeping_shared(self, boxes: Array, given: Array) -> Array:
        return np.concatenate([given[:, : self.shared], boxes[:, self.shared :]], axis=1)


def _stacked(bodies: list[Node], over: Enclosure, boxes: Array) -> Array:
    return np.stack([np.broadcast_to(over(body), (2, boxes.shape[2])) for body in bodies], axis=1)


def _holds(row: Row, over: Enclosure) -> Array:
    low, high = over(row.body)
    return {"<": high < 0, "<=": high <= 0, "==": (low == 0) & (high == 0)}[row.sense]


def _is_broken(row: Row, value: Array) -> Array:
    low, high = value
    return {"<": low >= 0, "<=": low > 0, "==": (low > 0) | (high < 0)}[row.sense]


def _better(a: Array, b: Array) -> Array:
    """One of two floors, whole: the larger of the two at each corner would not be concave."""
    return np.where(b.mean(axis=0) > a.mean(axis=0), b, a)


def halves(boxes: Array, columns: Array, cuts: Array, integer: Array) -> Array:
    """Cut each box in its column. The halves cover it, and all the lower halves come first."""
    lower, upper, each = boxes.copy(), boxes.copy(), np.arange(boxes.shape[2])
    is_whole = integer[columns, 0] & (abs(cuts) < _WHOLE)
    lower[1, columns, each] = np.where(is_whole, np.floor(cuts), cuts)
    upper[0, columns, each] = np.where(is_whole, np.floor(cuts) + 1, cuts)
    return np.concatenate([lower, upper], axis=2)


def bisected(examiner: Examiner, seen: Examined, chosen: Array) -> tuple[Array, Array]:
    """Cut the chosen boxes, and again while they are few. Also returns each piece's parent."""
    parents = np.flatnonzero(chosen)
    boxes, smears = seen.boxes[..., parents], seen.smears[:, parents]
    for level in itertools.count():
        columns, cuts, smears = steering.next_cuts(boxes, smears, examiner.integer, examiner.shared)
        can = ~np.isnan(cuts)
        if not level and (is_stuck := ~can & ~seen.is_narrowed[parents]).any():
            place = zip(examiner.names, boxes[0, :, is_stuck.argmax()].tolist(), strict=True)
            shown = ", ".join(f"{name} = {x:.10g}" for name, x in place)
            raise Undecided(f"interval arithmetic cannot show the claim at {shown or 'the point'}")
        pieces = halves(boxes[..., can], columns[can], cuts[can], examiner.integer)
        boxes = np.concatenate([boxes[..., ~can], pieces], axis=2)
        order = np.concatenate([np.flatnonzero(~can), np.tile(np.flatnonzero(can), 2)])
        parents, smears = parents[order], smears[:, order]
        if len(parents) >= _FEW or not can.any():
            break
    return boxes, parents


def branch_and_bound(problem: Problem, bound: Fraction, offer: Callable[[dict], None]) -> None:
    """Return once no box is open. `offer` is given each point that seems to beat the bound."""
    examiner, target = Examiner(problem), around(bound)[1, 0]
    stack = [examiner.root]
    while stack:
        boxes = stack.pop()
        if boxes.shape[2] > examiner.batch:
            stack += np.array_split(boxes, 2, axis=2)
            continue
        seen = examiner.examine(boxes)
        if seen.values[best := seen.values.argmin()] < target:
            offer(dict(zip(examiner.names, seen.centres[:, best].tolist(), strict=True)))
        if (is_open := ~(seen.floors[0] >= target)).any():
            stack.append(bisected(examiner, seen, is_open)[0])
