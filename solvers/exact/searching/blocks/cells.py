"""A block's box, with what is known about the block's share of the Lagrangian on it."""

from dataclasses import dataclass

import numpy as np

from ...reading.algebra import ULP
from ..boxes import Arrays


@dataclass(slots=True)
class Cells(Arrays):
    """N cells of any blocks. A family with fewer variables or rows leaves the last ones unused.

    The share is cost + prices·usage. At every feasible point of a cell it is at least
    bound + slope·d, where d is the step of the shared variables from the node's reference point.
    """

    block: np.ndarray
    """(N,)"""
    low: np.ndarray
    high: np.ndarray
    score: np.ndarray
    centre: np.ndarray
    """(variables, N), the shared ones first."""
    live: np.ndarray
    """(rows, N)"""
    bound: np.ndarray
    """(N,)"""
    slope: np.ndarray
    """(S, N)"""
    usage: np.ndarray
    """(m, 2, N): an enclosure over the cell."""
    stale: np.ndarray
    """(N,): whether the prices or the shared box have changed since the cell was examined."""

    # The rest only steers the search. No bound rests on it.
    is_column: np.ndarray
    """(N,): a point of another cell, which is there only for the master problem."""
    estimate: np.ndarray
    """(N,): the share at the centre."""
    used: np.ndarray
    """(m, N): the usage at the centre."""
    slopes: np.ndarray
    """(1 + m, S, N): of the share and of the usage at the centre, by the shared variables."""
    shared_score: np.ndarray
    """(S, N): the part of the bound's weakness that each shared variable accounts for."""

    @classmethod
    def blank(cls, count: int, variables: int, rows: int, shared: int, m: int) -> "Cells":
        def zeros(*shape: int) -> np.ndarray:
            return np.zeros((*shape, count))

        return cls(
            block=zeros().astype(int),
            low=zeros(variables),
            high=zeros(variables),
            score=zeros(variables),
            centre=zeros(variables),
            live=zeros(rows) > 0,
            bound=zeros() - np.inf,
            slope=zeros(shared),
            usage=zeros(m, 2) + np.array([[-np.inf], [np.inf]]),
            stale=zeros() == 0,
            is_column=zeros() > 0,
            estimate=zeros() + np.inf,
            used=zeros(m),
            slopes=zeros(1 + m, shared),
            shared_score=zeros(shared),
        )

    def faces(self, variable: int, value: np.ndarray | float) -> "Cells":
        """These cells with one variable pinned. They add no point to a list that holds the cells,
        but give the master problem columns at the ends of a range."""
        self.low[variable] = self.high[variable] = value
        self.stale[:], self.estimate[:] = True, np.inf
        return self

    def least_usage(self, weights: np.ndarray) -> np.ndarray:
        """(N,): a lower bound on weights·usage."""
        used = np.flatnonzero(weights)
        terms = weights[used, None] * self.usage[used, (weights[used] < 0).astype(int)]
        return terms.sum(axis=0) - (len(used) + 2) * ULP * np.abs(terms).sum(axis=0)

    def raise_bounds(self, by: np.ndarray) -> None:
        """Add to the bounds, and allow for the rounding."""
        total = self.bound + by - 2 * ULP * (np.abs(self.bound) + np.abs(by))
        self.bound = np.fmax(total, -np.inf)


def rise(slope: np.ndarray, step: np.ndarray, logarithmic: np.ndarray) -> np.ndarray:
    """A lower bound on slope·step, summed over the shared variables. Both end in (S, N)."""
    terms = np.where(slope != 0, slope * step, 0)
    rounding = 8 * ULP * (np.abs(terms) + np.abs(slope) * logarithmic)
    return (terms - rounding).sum(axis=-2)
