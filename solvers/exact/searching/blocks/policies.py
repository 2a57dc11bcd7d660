"""Feasible points of the whole problem, made from the cells that the master problem uses."""

import numpy as np

from ..incumbent import Incumbent, LocalOptimum
from .examiner import Examiner
from .master import Mix
from .node import Node

_MOST_ROUNDINGS = 16


class Policies:
    def __init__(self, examiner: Examiner, best: Incumbent) -> None:
        self._examiner, self._best, self._problem = examiner, best, examiner.whole.problem
        self._known: dict[tuple, LocalOptimum | None] = {}
        self._relaxed = False

    def try_mix(self, node: Node, mix: Mix, hoped: float) -> LocalOptimum | None:
        """Give each block one of its part's cells, and polish that point with its integers fixed.

        `hoped` is about what the point should cost. Returns None if nothing new was tried.
        """
        integer, points = self._problem.integer, self._roundings(node, mix)
        start = points[:, 0]
        if (key := start[integer].tobytes()) in node.tried and self._best.cost <= hoped:
            return None
        self._best.offer(points)
        if not self._relaxed and integer.any():
            self._relaxed = True
            self._best.relax(start)
        within = self._ranges(node)
        name = key, within[0][~integer].tobytes(), within[1][~integer].tobytes()
        known = self._known.get(name)
        attempts = sum(key + bytes([i]) in node.tried for i in range(3))
        if name not in self._known or (attempts < 3 and (known is None or known.cost > hoped)):
            node.tried.add(key + bytes([attempts]))
            self._known[name] = known = self._best.polish(start, within)
        elif key in node.tried:
            return None
        node.tried.add(key)
        return known

    def _roundings(self, node: Node, mix: Mix) -> np.ndarray:
        """(columns, K). The first gives out a part's cells in proportion to their amounts; the next
        is the mean; each further one gives one block another of its part's cells."""
        cells, columns = node.cells, self._examiner.columns
        members = np.argsort(node.part, kind="stable")
        chosen = np.empty(len(members), dtype=int)
        place = np.searchsorted(mix.amounts.cumsum(), np.arange(len(members)) + 0.5)
        chosen[members] = mix.cells[place.clip(max=len(mix.cells) - 1)]
        first = np.zeros(len(self._problem.atoms) + 1)
        first[columns] = cells.centre[:, chosen]
        points = [first]
        block = cells.block[mix.cells]
        mixed = mix.cells[np.bincount(block, minlength=len(members))[block] > 1]
        if len(mixed):
            mean = np.zeros(columns.shape)
            np.add.at(mean.T, block, (cells.centre[:, mix.cells] * mix.amounts).T)
            points.append(first.copy())
            points[1][columns] = (mean / np.maximum(node.weights, 1))[:, node.part]
            points[1] = np.where(np.append(self._problem.integer, True), first, points[1])
        for cell in mixed[:_MOST_ROUNDINGS].tolist():
            for other in np.flatnonzero((node.part == cells.block[cell]) & (chosen != cell))[:1]:
                points.append(first.copy())
                points[-1][columns[:, other]] = cells.centre[:, cell]
        found = np.array(points).T[:-1]
        found[self._examiner.whole.shared] = node.reference[:, None]
        return np.clip(found, self._problem.low[:, None], self._problem.high[:, None])

    def _ranges(self, node: Node) -> tuple[np.ndarray, np.ndarray]:
        """Where Ipopt may go. It is kept inside the node if its multipliers are wanted as prices."""
        low, high, whole = self._problem.low.copy(), self._problem.high.copy(), self._examiner.whole
        if len(whole.coupling):
            low[whole.shared], high[whole.shared] = node.low, node.high
        for block, variable, least, most in node.cuts:
            i = self._examiner.columns[variable, block]
            low[i], high[i] = max(low[i], least), min(high[i], most)
        return low, high
