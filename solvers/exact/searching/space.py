"""What a search needs to know about one family of blocks, which may be a whole problem."""

import numpy as np

from lotproof.models.core.errors import InputError

from ..enclosing.calculus import Calculus
from ..reading.algebra import Expr, distribute
from ..reading.families import Family
from ..reading.problem import Problem
from .boxes import Axes, Boxes
from .rows import Rows

MAX_VARIABLES = 200
_PASSES = 20


class Space:
    """The functions of `calculus` are the cost, then the `chosen` rows, then the usage.

    Its extras are those rows' tolerances, then the cost as factored for each of `open_columns`.
    """

    def __init__(self, family: Family, widening: float) -> None:
        self.family, problem = family, family.problem
        if (count := (family.low < family.high).any(axis=1).sum()) > MAX_VARIABLES:
            raise InputError(
                f"the model is nonlinear and has {count:,} variables that it ties together, beyond "
                f"the limit of {MAX_VARIABLES}; make it linear, smaller, or a sum over items"
            )
        self.rows = Rows(problem, widening)
        self.roots = roots = self._first_boxes()
        """Their tags are their blocks."""
        self.low, self.high = np.full(family.low.shape, np.inf), np.full(family.low.shape, -np.inf)
        """(columns, B): the hull of each block's roots."""
        np.minimum.at(self.low.T, roots.tag, roots.low.T)
        np.maximum.at(self.high.T, roots.tag, roots.high.T)
        self.is_empty = len(np.unique(roots.tag)) < len(family)

        shared = np.arange(len(problem.atoms)) < family.shared
        positive = np.array(
            [atom in problem.algebra.positive for atom in problem.atoms], dtype=bool
        )
        logarithmic = (positive | ((self.low > 0).all(axis=1) & ~shared))[:, None]
        open_ended = np.isinf(roots.high - roots.low) | (logarithmic & (roots.low == 0))
        self.axes = Axes(problem.integer[:, None], logarithmic, bool(open_ended.any()))
        self.free = np.flatnonzero((roots.high > roots.low).any(axis=1) | shared)
        """The columns that a box may have width in. The shared ones come first."""
        self.free_axes = self.axes.only(self.free)
        self.chosen = np.flatnonzero(roots.live.any(axis=1))
        """The rows that some root is left with."""
        rows = [problem.rows[j] for j in self.chosen]
        functions = [problem.objective, *(row.body for row in rows), *family.usage]
        extras = [row.tolerance or {} for row in rows]
        self.open_columns = np.flatnonzero(np.isinf(roots.high - roots.low).any(axis=1))
        extras += [_factored(problem, i) for i in self.open_columns.tolist()]
        self.calculus = Calculus(problem, functions, self.free, logarithmic[self.free, 0], extras)
        width = self.calculus.size + len(functions) * len(self.free) * 2
        self.batch_size = int(np.clip(4e5 // width, 64, 2048))

    def with_fixed(self, point: np.ndarray, fixed: np.ndarray) -> tuple[Boxes, np.ndarray]:
        """Each block's box once some of the whole problem's columns are fixed."""
        columns = self.family.columns
        return self.holding(np.arange(len(self.family)), point[columns], fixed[columns])

    def holding(
        self, blocks: np.ndarray, values: np.ndarray, held: np.ndarray
    ) -> tuple[Boxes, np.ndarray]:
        """The boxes of K blocks with some variables held at `values`, (variables, K), and if each
        may be feasible. Their sides are not rounded outward."""
        boxes = Boxes.of(self.low[:, blocks], self.high[:, blocks], len(self.rows.equality))
        for ends in (boxes.low, boxes.high):
            np.copyto(ends[: len(values)], values, where=held)
        possible = np.ones(len(boxes), dtype=bool)
        for _ in range(3):
            possible &= self.rows.propagate(boxes, outward=False)
        return boxes, possible

    def _first_boxes(self) -> Boxes:
        """One box for each block and each combination of its discrete choices, narrowed."""
        family, problem = self.family, self.family.problem
        boxes = Boxes.of(family.low, family.high, len(problem.rows))
        exprs = [problem.objective, *family.usage, *(row.body for row in problem.rows)]
        exprs += [guard.argument for guard in problem.guards]
        used = problem.columns_in(term for expr in exprs for term in expr)
        for i in {*range(family.shared, len(family.columns))} - {*used}:
            boxes.low[i] = boxes.high[i] = np.clip(0, boxes.low[i], boxes.high[i])
        boxes = self.rows.enumerate_choices(boxes)
        for count in range(_PASSES):
            before = np.isinf(boxes.low).sum() + np.isinf(boxes.high).sum()
            boxes = boxes[self.rows.propagate(boxes)]
            if count and before == np.isinf(boxes.low).sum() + np.isinf(boxes.high).sum():
                break
        return boxes


def _factored(problem: Problem, column: int) -> Expr:
    """The cost as xᵖ·(cost/xᵖ), for its highest power p. That avoids ∞ − ∞ as x grows."""
    atom = problem.atoms[column]
    p = max((e for term in problem.objective for a, e in term if a == atom), default=0)
    if p <= 0:
        return problem.objective
    rest = problem.algebra.apply("sum", distribute(((atom, -p),), 1.0, problem.objective))
    return distribute(((atom, p),), 1.0, rest)
