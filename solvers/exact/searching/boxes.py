"""Sets of boxes held as arrays, and how they are cut into smaller ones."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..reading.algebra import ULP

_WIDE = 30.0
_FARTHEST = 1e40
_LARGEST_WHOLE = 1e15


@dataclass(slots=True)
class Arrays:
    """Arrays that are selected and joined together. The last axis of each counts the N items."""

    def arrays(self) -> list[np.ndarray]:
        return [getattr(self, name) for name in self.__dataclass_fields__]

    def __len__(self) -> int:
        return self.arrays()[0].shape[-1]

    def __getitem__(self, index: Any) -> Self:
        chosen = np.flatnonzero(index) if index.dtype == bool else index
        return type(self)(*(array.take(chosen, axis=-1) for array in self.arrays()))

    def joined(self, *others: Self) -> Self:
        groups = zip(self.arrays(), *(other.arrays() for other in others), strict=True)
        return type(self)(*(np.concatenate(group, axis=-1) for group in groups)) if others else self

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays())


@dataclass(slots=True)
class Boxes(Arrays):
    low: np.ndarray
    high: np.ndarray
    """(columns, N)"""
    live: np.ndarray
    """(rows, N): whether each row may still cut the box. Dropping the others only relaxes."""
    bound: np.ndarray
    """(N,): no feasible point that the box stands for costs less."""
    score: np.ndarray
    """(columns, N): how much a cut across each variable would help."""
    tag: np.ndarray
    """(N,): a number that a box's pieces inherit. At first it counts the boxes."""

    @classmethod
    def of(cls, low: np.ndarray, high: np.ndarray, rows: int) -> "Boxes":
        count = low.shape[1]
        live, bound = np.ones((rows, count), dtype=bool), np.full(count, -np.inf)
        return cls(low.copy(), high.copy(), live, bound, np.zeros(low.shape), np.arange(count))

    def __len__(self) -> int:
        return len(self.bound)


@dataclass(frozen=True)
class Axes:
    """How each column is measured. The arrays are (columns, 1)."""

    integer: np.ndarray
    logarithmic: np.ndarray
    open_ended: bool
    """Whether any range is infinite, or reaches 0 in logarithms."""

    def only(self, columns: Any) -> "Axes":
        return Axes(self.integer[columns], self.logarithmic[columns], self.open_ended)

    def finite(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Stand-ins for open ends, a few orders of magnitude beyond the other end."""
        if not self.open_ended:
            return low, high
        high = np.where(np.isinf(high), _beyond(low), high)
        low = np.where(np.isinf(low), -_beyond(-high), low)
        return np.where(self.logarithmic & (low == 0), 1 / _beyond(1 / high), low), high

    def middle(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        point = between(*self.finite(low, high), 0.5)
        return np.where(self.integer, np.rint(point), point)

    def can_be_cut(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        if self.open_ended:
            near = np.maximum(np.maximum(low, -high), self.logarithmic / (high + 1e-300))
            too_far = (near > np.where(self.integer, _LARGEST_WHOLE, _FARTHEST)) & (
                np.isinf(high - low) | (low == 0)
            )
            low, high = self.finite(low, np.where(too_far & (low == 0), 0, high))
            high = np.where(too_far, low, high)
        return high - low > 16 * ULP * np.maximum(-low, high) + 1e-100

    def widths(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Roughly in logarithms. An open end counts for less the farther out it begins."""
        start, end = self.finite(low, high)
        width = np.where(start > 0, np.log(end / start), np.arcsinh(end) - np.arcsinh(start))
        return np.where((start == low) & (end == high), width, 50 / width)

    def steps(self, low: np.ndarray, high: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """(2, columns, N): from the centre down and up to the sides, rounded outward."""
        ends = np.array([low, high])
        apart = np.abs(self.distance(centre, ends))
        apart += 4 * ULP * (apart + self.logarithmic) * (ends != centre)
        apart[0] *= -1
        return apart

    def distance(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """In the coordinates of the derivatives."""
        return np.where(self.logarithmic, np.log(end / start), end - start)


def _beyond(x: np.ndarray) -> np.ndarray:
    x = np.maximum(x, 1.0)
    return x * np.maximum(1e4, np.sqrt(x))


def between(low: np.ndarray, high: np.ndarray, share: np.ndarray | float) -> np.ndarray:
    """The point a share of the way up: by ratio in a positive range, by distance in a short one.

    A long range that reaches zero is measured in asinh, which is the one near zero and the other
    far from it.
    """
    point = np.where(low > 0, low * (high / low) ** share, low + (high - low) * share)
    long = (low <= 0) & (high - low > _WIDE)
    if long.any():
        start = np.arcsinh(low)
        point = np.where(long, np.sinh(start + (np.arcsinh(high) - start) * share), point)
    return np.fmin(np.fmax(point, low), high)


def split(boxes: Boxes, axes: Axes, halvings: int) -> Boxes:
    """Cut each box into up to 2^halvings, across the variables with the highest scores."""
    score, every = boxes.score.copy(), np.arange(len(boxes))
    pieces = np.ones(score.shape, dtype=int)
    most = np.where(axes.integer, boxes.high - boxes.low + 1, np.inf)
    for _ in range(halvings):
        best = score.argmax(axis=0), every
        pieces[best] *= 1 + (score[best] > 0)
        score[best] *= 0.3 * (pieces[best] < most[best])
    counts = pieces.prod(axis=0)
    parent = every.repeat(counts)
    children = boxes[parent]
    code = np.arange(len(parent)) - (counts.cumsum() - counts)[parent]
    for i in np.flatnonzero((pieces > 1).any(axis=1)):
        total, low, high = pieces[i, parent], children.low[i], children.high[i]
        code, piece = np.divmod(code, total)
        # Neighbours work out their common edge from the same numbers, so no gap can open.
        start, end = axes.only(i).finite(low, high)
        edges = between(start, end + axes.integer[i], np.array([piece, piece + 1]) / total)
        if axes.integer[i, 0]:
            edges = np.clip(np.rint(edges), low + 1, high) - [[0], [1]]
        children.low[i] = np.where(piece == 0, low, edges[0])
        children.high[i] = np.where(piece + 1 == total, high, edges[1])
    if axes.integer.any():
        return children[(children.low <= children.high).all(axis=0)]
    return children
