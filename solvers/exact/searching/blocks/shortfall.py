"""Why a node's bound is short of its goal. This steers the search, and no bound rests on it."""

from dataclasses import dataclass

import numpy as np

from ...reading.families import Decomposition
from ..boxes import Axes
from .node import Node

_MOST_CUT = 4096
"""Cells in one round."""


@dataclass(frozen=True)
class Shortfall:
    """The three causes, `cells`, `shared` and `rest`, add up to about the whole difference."""

    estimate: float
    """What the bound would be at the reference point, if the cells' estimates were their bounds."""
    goal: float
    """The target; or, until there is an incumbent, a cost a little above the estimate."""
    by_cell: np.ndarray
    """(N,): how far the widths of each cell's own variables hold its block's bound down."""
    cells: float
    """The sum over the blocks of the most of that."""
    shared: np.ndarray
    """(S,): what is due to the width of each shared variable."""

    @classmethod
    def of(cls, node: Node, whole: Decomposition, axes: Axes, target: float) -> "Shortfall":
        cells, weights = node.cells, node.weights
        constant = whole.offset + node.prices @ whole.constants
        estimates = node.least(cells.estimate)
        estimate = float(weights @ estimates + constant)
        size = np.abs(estimates[np.isfinite(estimates)]).sum() + abs(constant) + 1e-300
        below = np.clip(estimates[cells.block] - cells.bound, 0, 1e3 * size)
        shares = cells.shared_score
        by_cell = below * np.where(cells.stale, 1, 1 - shares.sum(axis=0))
        shared = np.array([-weights @ node.least(-below * share) for share in shares])

        # The bound also falls from the reference point to the worst corner.
        at_reference = weights @ node.least(cells.bound) + constant
        if len(shared) and at_reference > node.bound > -np.inf:
            order, rank = node.ranked(cells.bound)
            lowest = order[rank == 0]
            slope = cells.slope[:, lowest] @ weights[cells.block[lowest]]
            tilts = (
                np.nan_to_num(np.abs(slope * np.ptp(node.steps(axes), axis=0))) + shared + 1e-300
            )
            shared += (at_reference - node.bound) * tilts / tilts.sum()
        goal = target if np.isfinite(target) else estimate + 0.3 * abs(estimate)
        return cls(estimate, goal, by_cell, float(-weights @ node.least(-by_cell)), shared)

    @property
    def rest(self) -> float:
        """What is due to the prices, a duality gap, or an incumbent that could be better."""
        return max(self.goal - self.estimate, 0.0) if np.isfinite(self.estimate) else 0.0

    @property
    def total(self) -> float:
        return self.cells + float(self.shared.sum()) + self.rest

    def weakest_cells(self, node: Node) -> np.ndarray:
        """(N,): the cells that hold their block down by more than its part of what can be spared.

        Of those that would be cut, only each block's lowest are taken.
        """
        cells = node.cells
        spare = max(abs(self.goal - self.estimate), self.shared.sum()) / 4
        spare = min(np.nan_to_num(spare, posinf=0), self.cells / 2) / len(node.part)
        weak = (self.by_cell > spare) & (cells.stale | (cells.shared_score.sum(axis=0) < 0.8))
        if (to_cut := weak & ~cells.stale).any():
            order, rank = node.ranked(np.where(to_cut, cells.bound, np.inf))
            most = max(_MOST_CUT, to_cut.sum() // 8) // len(np.unique(cells.block[weak])) + 2
            weak[order[(rank >= most) & to_cut[order]]] = False
        return weak

    def lowest_cells(self, node: Node) -> np.ndarray:
        """(N,): each block's lowest cells, unless only rounding holds them below their estimate."""
        cells = node.cells
        is_sharp = cells.estimate - cells.bound < 1e-13 * np.abs(cells.estimate)
        return (cells.bound <= node.least(cells.bound)[cells.block]) & ~is_sharp
