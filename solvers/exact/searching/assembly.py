"""The whole problem at a point, put together from its families' tapes."""

import numpy as np

from ..reading.families import Decomposition
from .space import Space


class Assembly:
    """Function 0 is the cost, and function j + 1 is row j of the whole problem.

    `outputs(point)` gives one long vector. Each table below has a column for each nonzero entry:
    its place in that vector, its function, and the variables that it is a derivative by.
    """

    def __init__(self, whole: Decomposition, spaces: list[Space]) -> None:
        self.whole, self.spaces, problem = whole, spaces, whole.problem
        self.blocks = sum(len(space.family) for space in spaces)
        self.free, self.logarithmic = np.zeros((2, len(problem.atoms)), dtype=bool)
        self.equality = np.array([False, *(row.equality for row in problem.rows)])
        self.constants = np.zeros(len(self.equality))
        self.constants[0], self.constants[whole.coupling + 1] = whole.offset, whole.constants
        tables: list[list[np.ndarray]] = [[], [], []]
        start = 0
        for space in spaces:
            family, calculus, count = space.family, space.calculus, len(space.family)
            columns = family.columns[space.free]
            self.free[columns], self.logarithmic[columns] = True, space.free_axes.logarithmic
            rows = family.rows[space.chosen], whole.coupling[family.coupled]
            functions = np.vstack([np.full((1, count), -1), *rows]) + 1
            lower = np.tril(calculus.hessians)
            for table, places in zip(
                tables, (calculus.values, calculus.gradients, lower), strict=True
            ):
                f, *by = entries = np.nonzero(places)
                place = start + places[entries][:, None] * count + np.arange(count)
                parts = [place, functions[f], *(columns[i] for i in by)]
                table.append(np.array(parts, dtype=int).reshape(len(parts), -1))
            start += calculus.outputs * count
        self.values, self.gradients, self.hessians = map(np.hstack, tables)

    def outputs(self, point: np.ndarray) -> tuple[np.ndarray, bool]:
        """The midpoints of all enclosures at a point, and whether all is defined there."""
        found = [space.calculus.at(space.family.local(point[:, None])) for space in self.spaces]
        middles = np.concatenate([each.outputs.sum(axis=1).ravel() for each in found]) / 2
        return middles, all(each.defined()[0].all() for each in found)

    def costs(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For points (columns, K): an upper bound on each cost, and whether each is feasible."""
        whole, count = self.whole, points.shape[1]
        cost, feasible = np.full(count, whole.offset), np.ones(count, dtype=bool)
        usage, sizes = np.zeros((2, len(whole.coupling), count))
        for space in self.spaces:
            local = space.family.local(points)
            at = space.calculus.at(local)
            values = at.values.reshape(len(at.values), 2, -1, count)
            cost += values[0, 1].sum(axis=0)
            feasible &= (at.defined()[0] & space.rows.hold_at(local)).reshape(-1, count).all(axis=0)
            if space.family.usage:
                used = values[1 + len(space.chosen) :].mean(axis=1)
                np.add.at(usage, space.family.coupled, used)
                np.add.at(sizes, space.family.coupled, np.abs(used))
        if len(usage):
            excess = usage + whole.constants[:, None]
            excess = np.where(whole.equality[:, None], np.abs(excess), excess)
            feasible &= (excess <= whole.tolerance(sizes)).all(axis=0)
        return cost, feasible & np.isfinite(cost)

    def with_fixed(
        self, point: np.ndarray, fixed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """The ranges and the live rows once some columns are fixed. None if infeasible."""
        problem = self.whole.problem
        low, high, live = problem.low.copy(), problem.high.copy(), np.ones(len(problem.rows), bool)
        for space in self.spaces:
            (boxes, possible), columns = space.with_fixed(point, fixed), space.family.columns
            if not possible.all():
                return None
            np.maximum.at(low, columns, boxes.low[: len(columns)])
            np.minimum.at(high, columns, boxes.high[: len(columns)])
            live[space.family.rows] = boxes.live
        return low, np.maximum(low, high), live
