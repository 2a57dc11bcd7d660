"""A node of the search: its bound, what that rules out, and its children."""

from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from ...reading.algebra import ULP
from ...reading.families import Decomposition
from ..boxes import Axes
from .cells import Cells, rise


@dataclass
class Node:
    """Identical blocks with the same list form one part, whose cells carry its first block."""

    cells: Cells
    part: np.ndarray
    """(B,): the first block of each block's part."""
    prices: np.ndarray
    """(m,)"""
    low: np.ndarray
    high: np.ndarray
    reference: np.ndarray
    """(S,) each: the shared box, and the point in it at which the cells are expanded."""
    best_prices: np.ndarray
    best_estimate: float = -np.inf
    """The prices that have promised the highest bound at this node, and that bound."""
    bound: float = -np.inf
    cuts: tuple[tuple[int, int, float, float], ...] = ()
    """What branching has required of single blocks: (block, variable, low, high)."""
    tried: set[bytes] = field(default_factory=set)
    """The integers that Ipopt has had at this node."""

    @property
    def weights(self) -> np.ndarray:
        """(B,): the size of each part at its first block, and 0 elsewhere."""
        return np.bincount(self.part, minlength=len(self.part))

    def least(self, values: np.ndarray) -> np.ndarray:
        """From (N,) to (B,): the least over each part's cells. Other blocks get 0."""
        least = np.where(self.part == np.arange(len(self.part)), np.inf, 0.0)
        np.minimum.at(least, self.cells.block, values)
        return least

    def ranked(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells in order of part and value, and the rank of each within its part."""
        order = np.lexsort((values, self.cells.block))
        block = self.cells.block[order]
        return order, np.arange(len(order)) - np.searchsorted(block, block)

    def steps(self, axes: Axes) -> np.ndarray:
        """(2, S): from the reference point down and up to the sides of the shared box."""
        return axes.steps(self.low[:, None], self.high[:, None], self.reference[:, None])[:, :, 0]

    def total(self, values: np.ndarray, constant: float) -> tuple[float, np.ndarray]:
        """A lower bound on the sum over the blocks; and (B,), on that sum less one block."""
        least = self.least(values)
        endless = np.where(least == -np.inf, self.weights, 0)
        terms = np.where(endless > 0, 0, least) * self.weights
        if (terms == np.inf).any():
            return np.inf, np.full(len(least), np.inf)
        total = (
            terms.sum() + constant - (len(terms) + 4) * ULP * (np.abs(terms).sum() + abs(constant))
        )
        others = np.where(
            endless.sum() > (endless > 0), -np.inf, total - np.where(endless, 0, least)
        )
        return (-np.inf if endless.any() else float(total)), others

    def bounds(
        self, whole: Decomposition, axes: Axes, slack: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """The Lagrangian bound; (N,), the same with each cell in its block's place; and (B,), the
        least that all blocks but one add. Each coupling row is widened by its `slack`.

        Each cell's bound is affine in the shared variables. A minimum of such functions is concave,
        and so is a sum of minima, so the least value over the shared box is at a corner.
        """
        priced = self.prices * whole.constants - np.abs(self.prices) * slack
        constant = whole.offset + priced.sum()
        constant -= (len(priced) + 2) * ULP * (abs(whole.offset) + np.abs(priced).sum())
        corners = np.array([*product(*self.steps(axes).T)]).reshape(2 ** len(self.low), -1, 1)
        values = self.cells.bound + rise(self.cells.slope, corners, axes.logarithmic)
        values = np.fmax(values - ULP * np.abs(values), -np.inf)
        totals, others = zip(*(self.total(corner, constant) for corner in values), strict=True)
        with_cell = np.fmax(np.array(others)[:, self.cells.block] + values, -np.inf)
        return min(totals), with_cell.min(axis=0), np.min(others, axis=0)

    def breaking_cells(self, whole: Decomposition) -> np.ndarray:
        """(N,): the cells with which a coupling row, or the rows weighted by their prices, would
        be broken whatever the other blocks do."""
        broken = np.zeros(len(self.cells), dtype=bool)
        units = np.eye(len(self.prices))
        for weights in (*units, *-units[whole.equality], *[self.prices] * (len(units) > 1)):
            values = self.cells.least_usage(weights)
            size = np.abs(weights * whole.constants).sum()
            tolerance = np.abs(weights) @ whole.usual_tolerance
            slack = whole.share.max() * 2 * np.abs(values)
            others = self.total(
                values - slack, weights @ whole.constants - ULP * len(units) * size
            )[1]
            broken |= others[self.cells.block] + values - slack > tolerance
        return broken

    def drop(self, useless: np.ndarray) -> None:
        """A column stays while its part has other cells, or else the prices could cycle."""
        cells = self.cells
        others = np.bincount(cells.block[~useless & ~cells.is_column], minlength=len(self.part))
        self.cells = cells[np.where(cells.is_column, others[cells.block] > 0, ~useless)]

    def set_prices(self, prices: np.ndarray, equality: np.ndarray) -> None:
        """A share changes by at least the least of (new − old prices)·usage.

        Weak duality needs a price of at least 0 for an inequality.
        """
        prices = np.where((equality | (prices > 0)) & np.isfinite(prices), prices, 0.0)
        cells, change = self.cells, prices - self.prices
        reach = np.abs(cells.usage[change != 0]).max(axis=1)
        cells.raise_bounds(cells.least_usage(change) - ULP * np.abs(change[change != 0]) @ reach)
        cells.estimate = np.fmin(cells.estimate + change @ cells.used, np.inf)
        cells.slopes[0] += np.einsum("m,msn->sn", change, cells.slopes[1:])
        cells.stale[:], self.prices = True, prices

    def child(self, cells: Cells, **changes: object) -> "Node":
        cells.is_column[:] = False
        return replace(self, cells=cells, tried=set(), best_estimate=-np.inf, **changes)  # type: ignore[arg-type]

    def within(
        self, low: np.ndarray, high: np.ndarray, reference: np.ndarray, axes: Axes
    ) -> "Node":
        """The node with a smaller shared box."""
        cells, shared = self.cells, slice(len(low))
        meets = (cells.low[shared] <= high[:, None]) & (cells.high[shared] >= low[:, None])
        cells = cells[meets.all(axis=0)]
        cells.low[shared] = np.maximum(cells.low[shared], low[:, None])
        cells.high[shared] = np.minimum(cells.high[shared], high[:, None])
        step = axes.distance(self.reference[:, None], reference[:, None])
        cells.raise_bounds(rise(cells.slope, step, axes.logarithmic))
        cells.stale[:], cells.estimate[:] = True, np.inf
        return self.child(cells, low=low, high=high, reference=reference)

    def restricted(
        self, first: int, count: int, variable: int, integer: bool, low: float, high: float
    ) -> "Node":
        """The node in which `count` blocks of a part have a variable between `low` and `high`.

        The blocks of a part are interchangeable, so these may as well be its last ones.
        """
        members, cells = np.flatnonzero(self.part == first), self.cells
        own = cells.block == first
        cut = cells[own & (cells.low[variable] <= high) & (cells.high[variable] >= low)]
        ends = np.maximum(cut.low[variable], low), np.minimum(cut.high[variable], high)
        moved = (ends[0] != cut.low[variable]) | (ends[1] != cut.high[variable])
        cut.low[variable], cut.high[variable] = ends
        outside = (cut.centre[variable] < low) | (cut.centre[variable] > high)
        cut.stale, cut.estimate = cut.stale | moved, np.where(outside, np.inf, cut.estimate)
        wide = moved & (ends[0] < ends[1]) & (not integer)
        cut = cut.joined(cut[wide].faces(variable, low if np.isfinite(low) else high))
        chosen, part = members[-count:], self.part.copy()
        cut.block[:] = part[chosen] = chosen[0]
        kept = cells[~own] if count == len(members) else cells
        cuts = self.cuts + tuple((block, variable, low, high) for block in chosen.tolist())
        return self.child(kept.joined(cut), part=part, cuts=cuts)
