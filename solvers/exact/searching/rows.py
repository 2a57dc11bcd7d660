"""Constraint propagation: what the rows say about a box.

For each of its variables, a row is read as a·xᵖ + r ≤ 0, with enclosures of a and r over the box.
That bounds xᵖ, and so x. No feasible point is lost, as each has some a and r in the enclosures.
"""

from collections.abc import Iterator

import numpy as np

from ..enclosing.tape import Tape
from ..reading.algebra import ULP, Expr, without
from ..reading.problem import Problem
from .boxes import Boxes

_MOST_TERMS = 200_000
_MOST_CHOICES = 4096
_MOST_WORK = 500_000
"""Choices times the terms that propagation reads for each, before the clock is first looked at."""
_ROUNDING = 1e-4
"""The share of a tolerance that is mere rounding. A remainder of 1e-16 must not lift √x to 1e-8."""


class Rows:
    """`widening` is the share of its tolerance by which each row is loosened."""

    def __init__(self, problem: Problem, widening: float) -> None:
        self._problem, self._widening, rows = problem, widening, problem.rows
        self.equality = np.array([row.equality for row in rows], dtype=bool)[:, None]
        if not rows:
            return
        readings = sorted(_readings(problem), key=lambda each: each[0])
        outputs = [row.body for row in rows] + [row.tolerance or {} for row in rows]
        self._tape = Tape(problem, outputs + [part for each in readings for part in each[3:]])
        # An equality is read twice, the second time with its sign turned.
        pairs = [
            (column, row, power, len(outputs) + 2 * i, sign)
            for i, (column, row, power, *_) in enumerate(readings)
            for sign in (1, -1)[: 1 + rows[row].equality]
        ]
        table = np.array(pairs).reshape(-1, 5).T
        self._column, self._row, self._place = table[[0, 1, 3]].astype(int)
        self._power, self._turned = table[2, :, None], table[4, :, None, None] < 0
        self._columns, self._starts = np.unique(self._column, return_index=True)

    def hold_at(self, points: np.ndarray) -> np.ndarray:
        """(N,): whether each point satisfies all the rows.

        Sums are not rounded outward here, as a row of whole numbers has no tolerance for that.
        """
        if not (count := len(self.equality)):
            return np.ones(points.shape[1], dtype=bool)
        outputs = self._tape(points, points, False)
        bodies, tolerance = outputs[:count], outputs[count : 2 * count, 0]
        excess = np.where(self.equality, np.maximum(bodies[:, 1], -bodies[:, 0]), bodies[:, 1])
        return np.all(excess <= tolerance, axis=0)

    def propagate(self, boxes: Boxes, outward: bool = True) -> np.ndarray:
        """Narrow the boxes and drop rows that hold throughout. Returns which may be feasible.

        Without `outward`, the new sides lie on the rows as nearly as they can, for Ipopt.
        """
        if not boxes.live.any():
            return np.ones(len(boxes), dtype=bool)
        outputs, count = self._tape(boxes.low, boxes.high, outward), len(self.equality)
        tolerance = outputs[count : 2 * count, 0].clip(0)
        live = boxes.live[self._row]
        possible = self.test(boxes, np.arange(count), outputs[:count], tolerance)
        if len(self._row):
            self._narrow(boxes, outputs, live, tolerance[self._row], outward)
        return possible

    def test(
        self, boxes: Boxes, rows: np.ndarray, bodies: np.ndarray, tolerance: np.ndarray
    ) -> np.ndarray:
        """Drop the rows that hold throughout a box, and return whether none is broken throughout.

        `bodies` is (rows, 2, N), and `tolerance` is (rows, N).
        """
        live, equality = boxes.live[rows], self.equality[rows]
        least = np.where(equality, np.maximum(bodies[:, 0], -bodies[:, 1]), bodies[:, 0])
        most = np.where(equality, np.maximum(bodies[:, 1], -bodies[:, 0]), bodies[:, 1])
        boxes.live[rows] = live & (most > tolerance / 2)
        return ~(live & (least > tolerance)).any(axis=0)

    def _narrow(
        self,
        boxes: Boxes,
        outputs: np.ndarray,
        live: np.ndarray,
        tolerance: np.ndarray,
        outward: bool,
    ) -> None:
        """With P readings, the arrays here are (P, N), or (P, 2, N) for enclosures."""
        a, r = (
            np.where(self._turned, -x[:, ::-1], x)
            for x in (outputs[self._place], outputs[self._place + 1])
        )
        low, p = boxes.low[self._column], self._power
        integer = self._problem.integer[self._column, None]
        widening = max(self._widening, _ROUNDING * outward)
        share = np.where(integer, 1, widening)
        room = share * tolerance - r[:, 0]

        # Bound xᵖ. Where it is not negative, the least a is the one that allows the most.
        unsigned = (low >= 0) | (p % 2 != 1)
        a_low, a_high = a[:, 0], np.where(unsigned, a[:, 0], a[:, 1])
        rising, falling = a_low >= 0, (a_high <= 0) & (a_low < 0)
        divisor = np.where((room >= 0) == rising, a_low, a_high)
        edge = room / np.where(rising, np.abs(divisor), -np.abs(divisor))
        usable = live & np.isfinite(edge)
        caps, floors = usable & rising, usable & falling
        slack = np.where(p == 1, 4 * ULP, 2e-13) * outward

        # Take the root. That needs x ≥ 0, except that an even power caps both x and −x.
        even = np.zeros_like(caps)
        if (p != 1).any():
            even = caps & (p % 2 == 0) & (p > 0) & (low < 0)
            rooted = (p == 1) | ((low >= 0) & ((edge > 0) | (p > 0)))
            caps, floors = np.where(p > 0, [caps, floors], [floors, caps]) & rooted
            edge, caps = np.where(p == 1, edge, np.maximum(edge, 0) ** (1 / p)), caps | even
        upper = np.where(caps, edge + slack * np.abs(edge), np.nan)
        lower = np.where(floors, edge - slack * np.abs(edge), np.where(even, -upper, np.nan))
        upper, lower = np.where(integer, [np.floor(upper), np.ceil(lower)], [upper, lower])

        # A side never passes the opposite one: the next test decides whether the box is empty.
        columns = self._columns
        old_low, old_high = boxes.low[columns], boxes.high[columns]
        new_high = np.fmax(np.fmin(old_high, np.fmin.reduceat(upper, self._starts)), old_low)
        new_low = np.fmin(np.fmax(old_low, np.fmax.reduceat(lower, self._starts)), new_high)
        boxes.low[columns], boxes.high[columns] = new_low, new_high

        # With a and r all but constant, the row has become a side of the box.
        both = np.array([a, r])
        widths = both[:, :, 1] - both[:, :, 0]
        sharp = (np.isfinite(widths) & (widths <= 1e-13 * np.abs(both[:, :, 0]))).all(axis=0)
        inside = (boxes.high[self._column] <= upper) | (floors & (boxes.low[self._column] >= lower))
        done = sharp & inside & ~even & ~self.equality[self._row]
        readings, which = np.nonzero(done)
        boxes.live[self._row[readings], which] = False

    def enumerate_choices(self, boxes: Boxes) -> Boxes:
        """Replace each box by one for every way to pick one binary from each Σy = 1."""
        problem = self._problem
        affordable = _MOST_WORK // (1 + sum(len(row.body) ** 2 for row in problem.rows))
        most = min(_MOST_CHOICES, max(affordable, 128)) * min(len(boxes), 16)
        for j, row in enumerate(problem.rows):
            linear, rest = problem.split(row.body)
            columns, count = list(linear), len(linear)
            if (
                row.equality
                and [*rest] == [()]
                and {*linear.values()} == {-rest[()]}
                and (problem.integer[columns] & (problem.low[columns] >= 0)).all()
                and 0 < len(boxes) * count <= most
            ):
                picks = np.tile(np.eye(count), len(boxes))
                boxes = boxes[np.arange(len(boxes)).repeat(count)]
                fits = ((boxes.low[columns] <= picks) & (picks <= boxes.high[columns])).all(axis=0)
                boxes.low[columns] = boxes.high[columns] = picks
                boxes.live[j] = False
                boxes = boxes[fits]
        return boxes


def _readings(problem: Problem) -> Iterator[tuple[int, int, float, Expr, Expr]]:
    """(column, row, p, a, r) for each variable of each row, until they grow too many."""
    budget = _MOST_TERMS
    for j, row in sorted(enumerate(problem.rows), key=lambda pair: len(pair[1].body)):
        powers: dict[int, float] = {}
        for atom, exponent in (pair for term in sorted(row.body, key=len) for pair in term):
            if atom in problem.column and problem.low[i := problem.column[atom]] < problem.high[i]:
                powers.setdefault(atom, exponent)
        for atom, p in powers.items():
            column = problem.column[atom]
            is_coefficient = problem.variables[column] is None and not problem.integer[column]
            if is_coefficient or (budget := budget - len(row.body)) < 0:
                continue
            a = {without(term, atom): c for term, c in row.body.items() if (atom, p) in term}
            yield column, j, p, a, {t: c for t, c in row.body.items() if (atom, p) not in t}
