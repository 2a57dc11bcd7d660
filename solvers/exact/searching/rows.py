"""What the constraints say about a box: narrower ranges, no point at all, or nothing more."""

from collections.abc import Sequence

import numpy as np

from ..enclosing.calculus import Enclosure
from ..enclosing.intervals import ULP
from ..reading.algebra import is_constant
from ..reading.problem import FEASIBILITY, Problem, Row
from .boxes import Boxes

_MOST_ROOTS = 4096


class Rows:
    """Some rows of a problem, each read as Σ aᵢxᵢ + rest, where rest is known as an interval."""

    def __init__(self, problem: Problem, chosen: Sequence[int], widening: float) -> None:
        self.widening = widening
        self.chosen, self.integer = list(chosen), problem.integer
        self.equality = [problem.rows[j].equality for j in chosen]
        parts = [problem.split(problem.rows[j].body) for j in chosen]
        self.columns = [np.array(list(linear), dtype=int) for linear, _ in parts]
        self.factors = [np.array(list(linear.values())) for linear, _ in parts]
        self.constants = [rest.get((), 0.0) if is_constant(rest) else None for _, rest in parts]
        self._noise = np.array([_noise(problem, problem.rows[j]) for j in chosen])

    def tighten(
        self, boxes: Boxes, over: Enclosure | None = None, rounding: float = ULP
    ) -> np.ndarray:
        """Narrow the boxes and drop rows that hold throughout. Returns which may be feasible.

        Without the enclosures `over` the boxes, only the linear rows are used.
        """
        possible = np.ones(len(boxes), dtype=bool)
        rests, sizes = (None, None) if over is None else (over.rests, over.sizes[:, 0])
        for j in np.flatnonzero(boxes.live.any(axis=1)).tolist():
            if (constant := self.constants[j]) is not None:
                rest, size = np.full((2, len(boxes)), constant), None
            elif rests is not None and sizes is not None:
                rest, size = rests[j], sizes[j]
            else:
                continue
            live, holds = boxes.live[j], True
            for sign in (1, -1) if self.equality[j] else (1,):
                ends = rest if sign == 1 else -rest[::-1]
                can, always = self._at_most_zero(boxes, j, sign, ends, size, rounding)
                possible &= can | ~live
                holds &= always
            boxes.live[j] = live & np.logical_not(holds)
        return possible & (boxes.low <= boxes.high).all(axis=0)

    def _at_most_zero(
        self,
        boxes: Boxes,
        j: int,
        sign: int,
        rest: np.ndarray,
        size: np.ndarray | None,
        rounding: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        columns, a = self.columns[j], sign * self.factors[j][:, None]
        low, high, rising = boxes.low[columns], boxes.high[columns], a > 0
        error = rounding * (len(columns) + 2)
        least = np.vstack([a * np.where(rising, low, high), rest[:1]])
        whole = self.integer[columns, None]
        if size is None:
            size = (np.abs(least[:-1]) * ~whole).sum(axis=0)
        tolerance = FEASIBILITY * np.where(np.isfinite(size), size, 0) + self._noise[j]
        least -= error * np.abs(least)
        least[-1] -= tolerance * (self.widening / FEASIBILITY)
        # Sums of the terms before and after each one: subtracting it from the total would cancel.
        before, after = least.cumsum(axis=0), least[::-1].cumsum(axis=0)[::-1]
        others = after[1:].copy()
        others[1:] += before[:-2]
        edge = np.where(boxes.live[j], -others / a, np.nan)
        if whole.any():
            loose = edge + tolerance / a
            edge = np.where(whole, np.where(rising, np.floor(loose), np.ceil(loose)), edge)
        # An edge beyond the far side is left to the test of the total, which has no division.
        boxes.high[columns] = high = np.where(rising, np.fmax(np.fmin(high, edge), low), high)
        boxes.low[columns] = low = np.where(
            rising, low, np.where(np.isnan(edge), low, np.fmin(np.fmax(low, edge), high))
        )
        most = np.vstack([a * np.where(rising, high, low), rest[1:]])
        reach = np.abs(most).sum(axis=0)
        always = (most.sum(axis=0) <= 2 * ULP * len(most) * reach) & np.isfinite(reach)
        # Terms that were not rounded outward are forgiven their rounding here instead.
        forgiven = (ULP - rounding) * len(least) * np.abs(least).sum(axis=0)
        return ~(before[-1] > forgiven + tolerance * (1 - self.widening / FEASIBILITY)), always

    def tolerance(self, sizes: np.ndarray) -> np.ndarray:
        """How far each row may be broken, given the sizes of its terms at some points."""
        return FEASIBILITY * sizes + self._noise[:, None]

    def hold_where_linear(self, points: np.ndarray) -> np.ndarray:
        """Whether each point satisfies all the linear rows."""
        excess, sizes = np.zeros((2, len(self.columns), points.shape[1]))
        for j, constant in enumerate(self.constants):
            if constant is not None:
                terms = self.factors[j][:, None] * points[self.columns[j]]
                value = terms.sum(axis=0) + constant
                sizes[j] = abs(terms[~self.integer[self.columns[j]]]).sum(axis=0)
                excess[j] = np.abs(value) if self.equality[j] else value
        return np.all(excess <= self.tolerance(sizes), axis=0)

    def enumerate_choices(self, boxes: Boxes) -> Boxes:
        """Replace each box by one for every way to pick one binary from each Σy = 1."""
        for j, columns in enumerate(self.columns):
            factors, constant = self.factors[j], self.constants[j]
            low, high = boxes.low[columns], boxes.high[columns]
            if (
                self.equality[j]
                and constant
                and (factors == -constant).all()
                and self.integer[columns].all()
                and (low >= 0).all()
                and 0 < len(boxes) * len(columns) <= _MOST_ROOTS
            ):
                picks = np.tile(np.eye(len(columns)), len(boxes))
                fits = (low.repeat(len(columns), 1) <= picks) & (
                    picks <= high.repeat(len(columns), 1)
                )
                boxes = boxes[np.arange(len(boxes)).repeat(len(columns))]
                boxes.low[columns] = boxes.high[columns] = picks
                boxes.live[j] = False
                boxes = boxes[fits.all(axis=0)]
        return boxes


def _noise(problem: Problem, row: Row) -> float:
    """The part of a row's tolerance that does not shrink with its continuous terms."""
    sizes = [abs(c) for c in row.body.values()]
    rounding = 8 * (len(sizes) + 4) * ULP * (abs(row.body.get((), 0.0)) + min(sizes, default=0.0))
    return row.noise + rounding
