"""Sets of boxes held as arrays, and how they are cut into smaller ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_WIDE = 30.0


@dataclass(slots=True)
class Boxes:
    """The last axis of every array counts the boxes."""

    low: np.ndarray
    high: np.ndarray
    live: np.ndarray
    """By row: whether it may still cut the box. The others are dropped, which only relaxes."""
    bound: np.ndarray
    """No feasible point that the box stands for costs less."""
    need: np.ndarray
    """By variable: how much a cut across it would help."""

    @classmethod
    def whole(cls, low: np.ndarray, high: np.ndarray, rows: int) -> "Boxes":
        live, need = np.ones((rows, 1), dtype=bool), np.zeros((len(low), 1))
        return cls(low[:, None].copy(), high[:, None].copy(), live, np.full(1, -np.inf), need)

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, index: Any) -> "Boxes":
        chosen = np.flatnonzero(index) if index.dtype == bool else index
        return Boxes(*(array.take(chosen, axis=-1) for array in self.arrays()))

    def __add__(self, other: "Boxes") -> "Boxes":
        pairs = zip(self.arrays(), other.arrays(), strict=True)
        return Boxes(*(np.concatenate(pair, axis=-1) for pair in pairs))

    def arrays(self) -> tuple[np.ndarray, ...]:
        return self.low, self.high, self.live, self.bound, self.need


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


def split(boxes: Boxes, integer: np.ndarray, halvings: int) -> Boxes:
    """Cut each box into up to 2^halvings, across the variables that need it most."""
    need, every = boxes.need.copy(), np.arange(len(boxes))
    pieces = np.ones(need.shape, dtype=int)
    most = np.where(integer[:, None], boxes.high - boxes.low + 1, np.inf)
    for _ in range(halvings):
        neediest = need.argmax(axis=0), every
        pieces[neediest] *= 1 + (need[neediest] > 0)
        need[neediest] *= 0.3 * (pieces[neediest] < most[neediest])
    counts = pieces.prod(axis=0)
    parent = every.repeat(counts)
    children = boxes[parent]
    code = np.arange(len(parent)) - (counts.cumsum() - counts)[parent]
    for i in np.flatnonzero((pieces > 1).any(axis=1)):
        total, low, high = pieces[i, parent], children.low[i], children.high[i]
        code, piece = np.divmod(code, total)
        # Neighbours work out their common edge from the same numbers, so no gap can open.
        edges = between(low, high + integer[i], np.array([piece, piece + 1]) / total)
        if integer[i]:
            edges = np.clip(np.rint(edges), low + 1, high) - [[0], [1]]
        children.low[i] = np.where(piece == 0, low, edges[0])
        children.high[i] = np.where(piece + 1 == total, high, edges[1])
    return children[(children.low <= children.high).all(axis=0)] if integer.any() else children
