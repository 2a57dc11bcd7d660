"""What the constraints say about a box: narrower ranges, no point at all, or nothing more."""

from collections.abc import Sequence

import numpy as np

from .algebra import is_constant
from .boxes import Boxes
from .intervals import ULP
from .problem import Problem

FEASIBILITY = 1e-11
"""A point may break a row by this share of the size of the row's terms."""
_MOST_ROOTS = 4096


class Rows:
    """Some rows of a problem, each read as Σ aᵢxᵢ + rest, where rest is known as an interval."""

    def __init__(self, problem: Problem, chosen: Sequence[int]) -> None:
        self.chosen, self.integer = list(chosen), problem.integer
        self.equality = [problem.rows[j].equality for j in chosen]
        parts = [problem.split(problem.rows[j].body) for j in chosen]
        self.columns = [np.array(list(linear), dtype=int) for linear, _ in parts]
        self.factors = [np.array(list(linear.values())) for linear, _ in parts]
        self.constants = [rest.get((), 0.0) if is_constant(rest) else None for _, rest in parts]
        # A row's least coefficient gives it a scale where all its terms are 0.
        self._grain = np.array(
            [min(map(abs, problem.rows[j].body.values()), default=0.0) for j in chosen]
        )

    def tighten(
        self, boxes: Boxes, rests: np.ndarray | None = None, rounding: float = ULP
    ) -> np.ndarray:
        """Narrow the boxes and drop rows that hold throughout. Returns which may be feasible.

        Without `rests`, only the linear rows are used.
        """
        possible = np.ones(len(boxes), dtype=bool)
        for j in np.flatnonzero(boxes.live.any(axis=1)).tolist():
            if (constant := self.constants[j]) is not None:
                rest = np.full((2, len(boxes)), constant)
            elif rests is not None:
                rest = rests[j]
            else:
                continue
            live, holds = boxes.live[j], True
            for sign in (1, -1) if self.equality[j] else (1,):
                ends = rest if sign == 1 else -rest[::-1]
                can, always = self._at_most_zero(boxes, j, sign, ends, rounding)
                possible &= can | ~live
                holds &= always
            boxes.live[j] = live & np.logical_not(holds)
        return possible & (boxes.low <= boxes.high).all(axis=0)

    def _at_most_zero(
        self, boxes: Boxes, j: int, sign: int, rest: np.ndarray, rounding: float
    ) -> tuple[np.ndarray, np.ndarray]:
        columns, a = self.columns[j], sign * self.factors[j][:, None]
        low, high, rising = boxes.low[columns], boxes.high[columns], a > 0
        error = rounding * (len(columns) + 2)
        least = np.vstack([a * np.where(rising, low, high), rest[:1]])
        least -= error * np.abs(least)
        # Sums of the terms before and after each one: subtracting it from the total would cancel.
        before, after = least.cumsum(axis=0), least[::-1].cumsum(axis=0)[::-1]
        others = after[1:].copy()
        others[1:] += before[:-2]
        edge = np.where(boxes.live[j], -others / a, np.nan)
        whole = self.integer[columns, None]
        if whole.any():
            edge = np.where(
                whole, np.where(rising, np.floor(edge + 1e-9), np.ceil(edge - 1e-9)), edge
            )
        # An edge beyond the far side is left to the test of the total, which has no division.
        boxes.high[columns] = high = np.where(rising, np.fmax(np.fmin(high, edge), low), high)
        boxes.low[columns] = low = np.where(
            rising, low, np.where(np.isnan(edge), low, np.fmin(np.fmax(low, edge), high))
        )
        most = np.vstack([a * np.where(rising, high, low), rest[1:]])
        size = np.abs(most).sum(axis=0)
        always = (most.sum(axis=0) <= 8 * ULP * len(most) * size) & np.isfinite(size)
        # Terms that were not rounded outward are forgiven their rounding here instead.
        forgiven = (ULP - rounding) * len(least) * np.abs(least).sum(axis=0)
        return ~(before[-1] > forgiven), always

    def tolerance(self, sizes: np.ndarray) -> np.ndarray:
        """How far each row may be broken, given the sizes of its terms at some points."""
        return FEASIBILITY * (sizes + self._grain[:, None] / 100)

    def hold_where_linear(self, points: np.ndarray) -> np.ndarray:
        """Whether each point satisfies all the linear rows."""
        excess, sizes = np.zeros((2, len(self.columns), points.shape[1]))
        for j, constant in enumerate(self.constants):
            if constant is not None:
                terms = self.factors[j][:, None] * points[self.columns[j]]
                value, sizes[j] = (
                    terms.sum(axis=0) + constant,
                    abs(terms).sum(axis=0) + abs(constant),
                )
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
