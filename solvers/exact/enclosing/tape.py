"""Encloses many expressions over many boxes at once.

Every variable, power, product, sum and function is one row of a work array. The rows are filled in
stages, by depth: powers and products, then all the stage's sums as one sparse matrix product, then
the functions of those sums.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..reading.algebra import ULP, Expr, Kind, Monomial, scale, without
from ..reading.problem import Problem
from ..reading.specials import Antiderivative, Loss, PartialSums, Smooth
from . import functions, intervals, losses, partial_sums, tables

_STEPS = ("step", "kink", "spike")


def enclosure_of(kind: Kind, is_forward: bool = False) -> Callable[[np.ndarray], np.ndarray]:
    """Of the function of an atom, from (2, N) to (2, N)."""
    if isinstance(kind, (Antiderivative, Smooth)):
        return partial(tables.enclose, kind, Tape, is_forward=is_forward)
    if isinstance(kind, PartialSums):
        return partial(partial_sums.enclose, kind)
    return partial(losses.enclose, kind) if isinstance(kind, Loss) else functions.named(kind)


def switches_of(problem: Problem) -> set[int]:
    """The atoms that turn a term off when they are 0: binaries, and the steps of a sum."""
    binary = problem.integer & (problem.low == 0) & (problem.high == 1)
    steps = {i for i, atom in enumerate(problem.algebra.atoms) if atom.kind in _STEPS}
    return steps | {problem.atoms[i] for i in np.flatnonzero(binary)}


@dataclass
class _Stage:
    sums: list[Expr] = field(default_factory=list)
    places: dict[frozenset, int] = field(default_factory=dict)
    atoms: list[tuple[int, int]] = field(default_factory=list)
    """Each atom of this depth, with the place of its argument in `sums`."""
    powers: list[tuple[int, int, float]] = field(default_factory=list)
    products: list[tuple[int, int, int, bool]] = field(default_factory=list)
    """Each one's row, its factors' rows, and whether the second factor is a switch."""
    functions: list[tuple[int, int, Any]] = field(default_factory=list)
    matrix: Any = None


class Tape:
    def __init__(self, problem: Problem, outputs: Sequence[Expr]) -> None:
        self._algebra, variables = problem.algebra, problem.atoms
        self._constraints = problem.rows
        self._switches = switches_of(problem)
        self._rows: dict[Monomial, int] = {(): 0}
        self._rows |= {((atom, 1.0),): i for i, atom in enumerate(variables, start=1)}
        self.size = len(self._rows)
        self._depth = dict.fromkeys(variables, 0)
        self._stages: list[_Stage] = []
        self._bounds = dict(
            zip(variables, zip(problem.low, problem.high, strict=True), strict=True)
        )
        self._exact: list[tuple[int, int, Callable]] = []
        """Functions of a single variable that are taken before any rounding allowance, as they are
        exactly 0 somewhere. Each has its row, and its variable's."""
        self._error = 0.0
        """The relative rounding error that any term may carry by the time it is summed."""
        for expr in outputs:
            self._schedule(expr)
        self._stages.append(_Stage(sums=list(outputs)))
        for stage in self._stages:
            self._lay_out(stage)

    def __call__(self, low: np.ndarray, high: np.ndarray, outward: bool = True) -> np.ndarray:
        """Enclosures of shape (outputs, 2, N), for boxes given as (columns, N) arrays.

        Without `outward`, arithmetic rounds to nearest, which is no longer sure to enclose.
        """
        count, boxes = low.shape
        work = np.empty((self.size, 2, boxes))
        work[0], work[1 : count + 1, 0], work[1 : count + 1, 1] = 1.0, low, high
        for row, variable, function in self._exact:
            work[row] = function(work[variable])
        nonnegative = [True] * self.size
        filled, checked, widened = count + 1 + len(self._exact), 0, 0
        for stage in self._stages:
            nonnegative[checked:filled] = (work[checked:filled, 0].min(axis=1) >= 0).tolist()
            for row, base, p in stage.powers:
                work[row] = intervals.power(work[base], p, nonnegative[base])
                nonnegative[row] = nonnegative[base] or p % 2 != 1
            for row, left, right, is_switch in stage.products:
                nonnegative[row] = nonnegative[left] and nonnegative[right]
                if nonnegative[row]:
                    np.multiply(work[left], work[right], out=work[row])
                else:
                    intervals.multiply(work[left], work[right], work[row])
                if is_switch:  # A case that is off adds nothing, even where it is undefined.
                    np.copyto(work[row], 0.0, where=work[right, 1] == 0)
            checked = stage.matrix.shape[1] // 2
            fresh = intervals.widen(work[widened:checked], self._error * outward)
            if not np.isfinite(fresh.sum()):
                intervals.repair(fresh)
                nonnegative[widened:checked] = (fresh[:, 0].min(axis=1) >= 0).tolist()
            sums = (stage.matrix @ work[:checked].reshape(-1, boxes)).reshape(-1, 2, boxes)
            intervals.repair(sums)
            if stage is self._stages[-1]:
                break
            widened, filled = checked, checked + len(sums) + len(stage.functions)
            work[checked : checked + len(sums)] = sums
            for row, argument, function in stage.functions:
                work[row] = function(work[argument])
            intervals.repair(work[checked + len(sums) : filled])
        return sums

    def _schedule(self, expr: Expr) -> int:
        """The depth of an expression; its atoms are put in their stages on the way."""
        depth = 0
        for term in expr:
            for atom, _ in term:
                if atom not in self._depth and not self._take_exactly(atom):
                    argument = self._algebra.atoms[atom].argument
                    level = self._schedule(argument)
                    if level == len(self._stages):
                        self._stages.append(_Stage())
                    stage = self._stages[level]
                    place = stage.places.setdefault(frozenset(argument.items()), len(stage.sums))
                    if place == len(stage.sums):
                        stage.sums.append(argument)
                    stage.atoms.append((atom, place))
                    self._depth[atom] = level + 1
                depth = max(depth, self._depth[atom])
        return depth

    def _take_exactly(self, atom: int) -> bool:
        """Give a row beside the variables to ln(c·x), ln(c/x), or a line that is 0 at a bound of x.

        Demand a − b·p is then not below 0 at p = a/b, where it may multiply a huge number.
        Returns whether the atom is one of these.
        """
        kind, argument, _ = self._algebra.atoms[atom]
        terms = [term for term in argument if term]
        if len(terms) != 1 or len(terms[0]) != 1 or terms[0][0][0] not in self._bounds:
            return False
        ((x, p),), c, start = terms[0], argument[terms[0]], argument.get((), 0.0)
        zeros = [end for end in self._bounds[x] if abs(start + c * end) < 4 * ULP * abs(start)]
        if kind == "log" and abs(p) == 1 and not start and self._algebra.is_positive(argument):
            function = partial(intervals.log_ratio, c, p)
        elif kind == "sum" and p == 1 and zeros:
            function = partial(intervals.line, c, zeros[0])
        else:
            return False
        self._exact.append((self.size, self._rows[((x, 1.0),)], function))
        self._rows[((atom, 1.0),)], self._depth[atom] = self.size, 0
        self.size += 1
        return True

    def _lay_out(self, stage: _Stage) -> None:
        data, columns, starts = [], [], [0]
        for expr in stage.sums:
            terms = [(self._row_of(term, stage), c) for term, c in expr.items()]
            for side in (0, 1):
                data += [c for _, c in terms]
                columns += [2 * row + (side ^ (c < 0)) for row, c in terms]
                starts.append(len(data))
            # Half an ulp for each addition and multiplication, and two for each power.
            steps = len(expr) + max((sum(1 + 4 * (e != 1) for _, e in t) for t in expr), default=0)
            self._error = max(self._error, (steps + 2) * intervals.ULP / 2)
        parts = np.array(data, float), np.array(columns, np.int32), np.array(starts, np.int32)
        stage.matrix = csr_array(parts, shape=(2 * len(stage.sums), 2 * self.size))
        first = self.size
        if stage.atoms:
            self.size += len(stage.sums)
        for atom, place in stage.atoms:
            kind, row = self._algebra.atoms[atom].kind, first + place
            if kind != "sum":
                is_forward = isinstance(kind, Antiderivative) and self._is_forward(
                    stage.sums[place]
                )
                stage.functions.append((self.size, row, enclosure_of(kind, is_forward)))
                row, self.size = self.size, self.size + 1
            self._rows[((atom, 1.0),)] = row

    def _is_forward(self, expr: Expr) -> bool:
        """Whether a constraint says that the expression is at least 0."""
        return scale(expr, -1) in (row.body for row in self._constraints)

    def _row_of(self, term: Monomial, stage: _Stage) -> int:
        if term not in self._rows:
            if len(term) == 1:
                ((atom, p),) = term
                stage.powers.append((self.size, self._rows[((atom, 1.0),)], p))
            else:
                switches = [pair for pair in term if pair[0] in self._switches and pair[1] > 0]
                last = (switches or term)[-1]
                left, right = (
                    self._row_of(without(term, last[0]), stage),
                    self._row_of((last,), stage),
                )
                stage.products.append((self.size, left, right, bool(switches)))
            self._rows[term] = self.size
            self.size += 1
        return self._rows[term]


def cost_at(problem: Problem, point: np.ndarray) -> float:
    """Rounded up."""
    return float(Tape(problem, [problem.objective])(point[:, None], point[:, None])[0, 1, 0])
