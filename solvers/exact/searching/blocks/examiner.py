"""Bounds cells, a family at a time."""

import numpy as np

from ...reading.algebra import ULP
from ..assembly import Assembly
from ..batch import Batch
from ..boxes import Boxes, split
from ..incumbent import Incumbent
from .cells import Cells, rise
from .node import Node

_LEAST_BATCH = 400


class Examiner:
    """Blocks are numbered through the families in turn."""

    def __init__(self, assembly: Assembly, best: Incumbent) -> None:
        self.whole, self.spaces, self.best = assembly.whole, assembly.spaces, best
        counts = [len(space.family) for space in self.spaces]
        self.family = np.arange(len(counts)).repeat(counts)
        """(B,)"""
        self.starts = np.cumsum([0, *counts])
        self.shared = len(self.whole.shared)
        self.axes = self.spaces[0].axes.only(slice(self.shared))
        if any(space.axes.open_ended for space in self.spaces):
            self.axes = type(self.axes)(self.axes.integer, self.axes.logarithmic, True)
        self.sizes = (
            max(len(space.family.columns) for space in self.spaces),
            max(len(space.rows.equality) for space in self.spaces),
            self.shared,
            len(self.whole.coupling),
        )
        self.columns = np.full((self.sizes[0], len(self.family)), -1)
        """(variables, B): each variable's column in the whole problem, or −1."""
        for start, space in zip(self.starts, self.spaces, strict=False):
            columns = space.family.columns
            self.columns[: len(columns), start : start + len(space.family)] = columns
        self.examined = 0

    def first_cells(self) -> tuple[Cells, np.ndarray]:
        """The roots, and (B,), the first block that is identical to each."""
        cells, parts = [], []
        for start, space in zip(self.starts, self.spaces, strict=False):
            family = space.family
            data = np.vstack([family.low, family.high, family.coupled])
            _, first, which = np.unique(data, axis=1, return_index=True, return_inverse=True)
            parts.append(start + first[which.ravel()])
            roots = space.roots[np.isin(space.roots.tag, first)]
            cells.append(packed := self._packed(roots, start + roots.tag))
            if family.usage and len(space.free) == self.shared + 1:
                i = space.free[-1]
                for end in (roots.low[i], roots.high[i]):
                    cells.append(packed[np.isfinite(end)].faces(i, end[np.isfinite(end)]))
        return cells[0].joined(*cells[1:]), np.concatenate(parts)

    def examine(self, node: Node, cells: Cells, ceilings: np.ndarray) -> tuple[list[Cells], float]:
        """Cut the cells that are not stale, and bound them all afresh.

        A cell whose share reaches its block's ceiling, (B,), is left out. The second result is the
        least amount by which any did so.
        """
        found, margin = [], np.inf
        halvings = int(np.log2(max(2, _LEAST_BATCH // max(1, (~cells.stale).sum()))))
        for f in np.unique(self.family[cells.block]).tolist():
            space, boxes = self.spaces[f], self.boxes_of(cells, f)
            stale = cells.stale[boxes.tag]
            if not stale.all():
                boxes = boxes[stale].joined(split(boxes[~stale], space.axes, min(halvings, 6)))
            self.examined += len(boxes)
            for start in range(0, len(boxes), space.batch_size):
                batch = Batch(
                    space, boxes[np.arange(start, min(start + space.batch_size, len(boxes)))]
                )
                if not len(batch):
                    continue
                block = cells.block[batch.boxes.tag]
                batch.boxes.bound = batch.natural_bound(node.prices[self._coupled(f, block)])
                above = batch.boxes.bound - ceilings[block]
                margin = min(margin, above[above >= 0].min(initial=np.inf))
                batch.keep(~(above >= 0))
                if len(batch):
                    found.append(self._bounded(node, cells[batch.boxes.tag], batch, f))
        return found, margin

    def shares_at(self, node: Node, blocks: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(K,): cost + prices·usage for some blocks, each at its own point, (variables, K)."""
        shares = np.empty(len(blocks))
        for f in np.unique(self.family[blocks]).tolist():
            space, which = self.spaces[f], self.family[blocks] == f
            local, count = (
                space.family.low[:, blocks[which] - self.starts[f]],
                len(space.family.columns),
            )
            local[:count] = points[:count, which]
            cost, *others = space.calculus.at(local).values[:, 1]
            prices = node.prices[self._coupled(f, blocks[which])]
            shares[which] = cost + sum(
                prices * np.reshape(others[len(space.chosen) :], prices.shape)
            )
        return np.fmin(shares, np.inf)

    def boxes_of(self, cells: Cells, f: int) -> Boxes:
        """One family's cells as boxes, whose tags are their places in `cells`."""
        family, tag = self.spaces[f].family, np.flatnonzero(self.family[cells.block] == f)
        count = len(family.columns)
        low = family.low[:, cells.block[tag] - self.starts[f]]
        high, score = low.copy(), np.zeros(low.shape)
        low[:count], high[:count] = cells.low[:count, tag], cells.high[:count, tag]
        score[:count] = cells.score[:count, tag]
        return Boxes(low, high, cells.live[: len(family.rows), tag], cells.bound[tag], score, tag)

    def _coupled(self, f: int, block: np.ndarray) -> np.ndarray:
        return self.spaces[f].family.coupled[:, block - self.starts[f]]

    def _packed(self, boxes: Boxes, block: np.ndarray) -> Cells:
        cells = Cells.blank(len(boxes), *self.sizes)
        count = len(self.spaces[self.family[block[0]]].family.columns)
        cells.block, cells.live[: len(boxes.live)] = block, boxes.live
        cells.low[:count], cells.high[:count] = boxes.low[:count], boxes.high[:count]
        cells.score[self.shared : count] = boxes.score[self.shared : count]
        return cells

    def _bounded(self, node: Node, parents: Cells, batch: Batch, f: int) -> Cells:
        space, shared, axes = self.spaces[f], slice(self.shared), self.axes
        coupled, every = self._coupled(f, parents.block), np.arange(len(batch))
        batch.monotonicity_test(self.whole.equality[coupled])
        anchors = self.best.anchors(space, latest=2)
        batch.expand(anchors, node.prices[coupled], parents.block - self.starts[f], node.reference)

        # The slope of the tangent in the shared variables is taken out, and kept as a function.
        reference = node.reference[:, None]
        reach = np.abs(node.steps(axes)).max(axis=0)[:, None]
        tilt = np.zeros(batch.down.shape)
        tangent = batch.slope[shared].mean(axis=1)
        tilt[shared] = tangent = np.where(np.isfinite(tangent * reach), tangent, 0)
        to_reference = rise(
            tangent, axes.distance(batch.centre[shared], reference), axes.logarithmic
        )
        taylor = batch.taylor_bound(tilt if self.shared else None)
        taylor = np.fmax(taylor + to_reference - 2 * ULP * np.abs(taylor), -np.inf)
        possible = batch.newton_step()
        batch.score_cuts(cost_matters=True)

        # Of the three affine bounds, keep the one that is highest halfway to the worst corner.
        cells = self._packed(batch.boxes, parents.block)
        bounds = np.array([batch.boxes.bound, taylor, parents.bound])
        slopes = np.array([np.zeros_like(tangent), tangent, parents.slope])
        choice = (bounds - np.where(slopes != 0, np.abs(slopes) * reach, 0).sum(axis=1) / 2).argmax(
            axis=0
        )
        cells.bound, cells.slope = bounds[choice, every], slopes[choice, :, every].T
        usages = slice(1 + batch.m, None)
        cells.usage[:] = 0
        cells.usage[coupled, :, every] = batch.over.values[usages].transpose(0, 2, 1)
        cells.stale[:], cells.is_column = False, parents.is_column

        # A centre that breaks a row flatters its cell, so its estimate is raised.
        estimate = batch.value[1] + to_reference
        flattered = np.where(batch.centre_is_feasible(), 0, np.abs(estimate - cells.bound))
        if batch.m:
            plain = batch.values[0, 1] + (node.prices[coupled] * batch.values[usages, 1]).sum(
                axis=0
            )
            estimate = np.where(flattered == 0, plain + to_reference, estimate)
        cells.used[coupled, every] = used = batch.values[usages].mean(axis=1)
        usable = batch.at.defined()[0] & np.isfinite(used).all(axis=0)
        cells.estimate = np.where(usable, np.fmin(estimate + flattered, np.inf), np.inf)
        cells.used[:, ~usable] = 0
        cells.centre[: len(space.family.columns)] = batch.centre[: len(space.family.columns)]
        if self.shared:
            cells.slopes[0] = tangent
            by_shared = np.nan_to_num(batch.slopes[usages, shared].mean(axis=2), posinf=0, neginf=0)
            cells.slopes[1 + coupled, :, every] = by_shared.transpose(0, 2, 1)
            scores = batch.boxes.score
            cells.shared_score = scores[shared] / (scores.sum(axis=0) + 1e-300)
        return cells[possible]
