"""Feasible points of the whole problem, made from the cells that the master problem uses."""

import numpy as np

from ..incumbent import Incumbent, LocalOptimum
from .examiner import Examiner
from .master import Mix
from .node import Node

_MOST_ROUNDINGS = 16
_MOST_ATTEMPTS = 4
_MOST_PATIENCE = 30


class Policies:
    def __init__(self, examiner: Examiner, best: Incumbent) -> None:
        self._examiner, self._best, self._problem = examiner, best, examiner.whole.problem
        self._known: dict[bytes, tuple[LocalOptimum | None, int]] = {}
        """By integers and ranges: Ipopt's latest result, and how often it has run."""
        self._relaxed, self._waited, self._patience = False, 0, 0

    def try_mix(self, node: Node, mix: Mix, hoped: float) -> LocalOptimum | None:
        """Give each block one of its part's cells, and polish that point with its integers fixed.

        `hoped` is about what the point should cost. Ipopt takes longer than all other steps, so
        each time that it misses that and finds no better point, it is left out for longer.
        """
        best, integer, points = self._best, self._problem.integer, self._roundings(node, mix)
        start, before = points[:, 0], best.cost
        best.offer(points)
        if not self._relaxed and integer.any():
            self._relaxed = True
            best.relax(start)
        within = self._ranges(node)
        key = start[integer].tobytes() + np.array(within)[:, ~integer].tobytes()
        known, attempts = self._known.get(key, (None, 0))
        if known is not None and known.cost <= hoped:
            is_new = key not in node.tried
            node.tried.add(key)
            return known if is_new else None
        self._waited += 1
        if attempts >= _MOST_ATTEMPTS or (self._waited < self._patience and best.cost == before):
            return None
        found = best.polish(start, within)
        self._known[key], self._waited = (found, attempts + 1), 0
        if found is not None and (found.cost <= hoped or found.cost < before):
            node.tried.add(key)
            self._patience = 0
        else:
            self._patience = min(2 * self._patience + 1, _MOST_PATIENCE)
        return found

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
        """Where Ipopt may go: only inside the node, if its multipliers are wanted as prices."""
        low, high, whole = self._problem.low.copy(), self._problem.high.copy(), self._examiner.whole
        if len(whole.coupling):
            low[whole.shared], high[whole.shared] = node.low, node.high
        for block, variable, least, most in node.cuts:
            i = self._examiner.columns[variable, block]
            low[i], high[i] = max(low[i], least), min(high[i], most)
        return low, high
