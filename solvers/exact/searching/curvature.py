"""Proves that the cost is convex in some variables, from enclosures of its Hessian.

A box is settled if the cost is defined throughout it, and one of two tests shows every matrix in
the enclosure to be positive semidefinite: all principal minors are at least 0, or Cholesky's
method in intervals meets only positive pivots. Other boxes are cut.
"""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations, combinations_with_replacement

import numpy as np

from ..enclosing import intervals
from ..enclosing.tape import Tape
from ..reading.algebra import ULP, Algebra, Expr, add, distribute, merge, scale, without
from ..reading.problem import Problem
from .boxes import Axes, Boxes, split
from .rows import Rows

_MOST_FOR_MINORS = 4
_MOST_TERMS = 3000
_BATCH = 512
_MOST_BOXES = 200_000


class _TooLong(Exception):
    """A minor has too many terms once it is multiplied out."""


class Curvature:
    """`chosen` are columns. The problem's rows only tell which of its cases go together."""

    def __init__(self, problem: Problem, chosen: list[int]) -> None:
        algebra, atoms = problem.algebra, [problem.atoms[i] for i in chosen]
        slopes = [algebra.derivative(problem.objective, atom, False) for atom in atoms]
        whole = [[algebra.derivative(slope, atom, False) for atom in atoms] for slope in slopes]
        curved = [i for i, row in enumerate(whole) if any(row)]
        hessian = [[whole[i][j] for j in curved] for i in curved]
        minors = _principal_minors(algebra, hessian)
        self._problem, self._size, self._minors = problem, len(curved), len(minors)
        exprs = [*(entry for row in hessian for entry in row), *minors]
        self._tape = Tape(problem, exprs + [guard.argument for guard in problem.guards] + [{}])
        self._rows = Rows(problem.with_tolerances(), widening=1.0)
        self._uses = np.zeros((len(problem.atoms), len(exprs) + len(problem.guards)))
        """Whether each column is in each entry, minor and guard."""
        for k, expr in enumerate([*exprs, *(guard.argument for guard in problem.guards)]):
            self._uses[problem.columns_in(expr), k] = 1
        is_open = bool(np.isinf(problem.high - problem.low).any())
        self._axes = Axes(
            problem.integer[:, None], np.zeros((len(problem.atoms), 1), bool), is_open
        )
        root = Boxes.of(problem.low[:, None], problem.high[:, None], len(problem.rows))
        self.open = self._unsettled(self._rows.enumerate_choices(root))
        """The proof is complete once none is left."""

    def rounds(self, deadline: float) -> Iterator[np.ndarray]:
        """Cut the open boxes, oldest first. Yields some of their middles, (columns, K)."""
        while 0 < len(self.open) < _MOST_BOXES and time.monotonic() < deadline:
            if not self.open.score.any(axis=0).all():
                return
            is_next = np.arange(len(self.open)) < _BATCH
            pieces = self._unsettled(split(self.open[is_next], self._axes, 2))
            self.open = self.open[~is_next].joined(pieces)
            some = pieces[np.arange(0, len(pieces), 1 + len(pieces) // 4)]
            yield self._axes.middle(some.low, some.high)

    def _unsettled(self, boxes: Boxes) -> Boxes:
        if not len(boxes := boxes[self._rows.propagate(boxes)]):
            return boxes
        n, outputs = self._size, self._tape(boxes.low, boxes.high)
        hessian, minors, guards = np.split(outputs[:-1], [n * n, n * n + self._minors])
        is_defined = np.array(
            [
                {"positive": low > 0, "nonnegative": low >= 0}.get(guard.domain, low * high > 0)
                for guard, (low, high) in zip(self._problem.guards, guards, strict=True)
            ],
            dtype=bool,
        ).reshape(-1, len(boxes))
        hessian = hessian.reshape(n, n, 2, len(boxes))
        is_convex, is_signed = has_positive_pivots(hessian), minors[:, 0] >= 0
        if self._minors:  # The diagonal comes first, and may show its sign better in brackets.
            is_signed[:n] |= hessian[range(n), range(n), 0] >= 0
            is_convex |= is_signed.all(axis=0)
        to_blame = np.vstack(
            [
                np.broadcast_to(~is_convex & (not self._minors), (n * n, len(boxes))),
                ~is_convex & ~is_signed,
                ~is_defined,
            ]
        )
        widths = np.where(self._axes.can_be_cut(boxes.low, boxes.high), 1.0, 0.0)
        widths *= np.nan_to_num(self._axes.widths(boxes.low, boxes.high))
        boxes = replace(boxes, score=widths * (self._uses @ to_blame > 0))
        return boxes[~(is_convex & is_defined.all(axis=0))]


def has_positive_pivots(matrix: np.ndarray) -> np.ndarray:
    """(N,), from (n, n, 2, N): whether every symmetric matrix in each is positive definite."""
    matrix, is_positive = matrix.copy(), np.ones(matrix.shape[-1], dtype=bool)
    for k in range(len(matrix)):
        is_positive &= matrix[k, k, 0] > 0
        inverse = intervals.widen(1 / matrix[k, k, ::-1], ULP)
        for i, j in combinations_with_replacement(range(k + 1, len(matrix)), 2):
            product, taken = np.empty_like(inverse), np.empty_like(inverse)
            intervals.multiply(matrix[k, i], inverse, product)
            intervals.multiply(product, matrix[k, j], taken)
            left = matrix[i, j] - intervals.widen(taken, 2 * ULP)[::-1]
            intervals.repair(left := intervals.widen(left, ULP))
            matrix[i, j] = left
    return is_positive


def _principal_minors(algebra: Algebra, hessian: list[list[Expr]]) -> list[Expr]:
    """Multiplied out, so that like terms cancel, and without their positive common factors.

    There are none if that would be too much work.
    """

    @cache
    def minor(rows: tuple[int, ...], columns: tuple[int, ...]) -> Expr:
        if len(rows) == 1:
            return _expanded(algebra, hessian[rows[0]][columns[0]])
        return add(
            scale(
                _times(minor(rows[:1], (j,)), minor(rows[1:], columns[:k] + columns[k + 1 :])),
                (-1) ** k,
            )
            for k, j in enumerate(columns)
        )

    if (n := len(hessian)) > _MOST_FOR_MINORS:
        return []
    try:
        sets = [each for size in range(1, n + 1) for each in combinations(range(n), size)]
        found = [minor(each, each) for each in sets]
    except _TooLong:
        return []
    return [_without_common_factor(algebra, _with_densities(algebra, each)) for each in found]


def _expanded(algebra: Algebra, expr: Expr) -> Expr:
    terms = []
    for term, c in expr.items():
        brackets = [(a, e) for a, e in term if e in (1, 2, 3) and algebra.atoms[a].kind == "sum"]
        product = {tuple(pair for pair in term if pair not in brackets): c}
        for atom in (atom for atom, e in brackets for _ in range(int(e))):
            product = _times(product, _expanded(algebra, algebra.atoms[atom].argument))
        terms.append(product)
    return add(terms)


def _times(left: Expr, right: Expr) -> Expr:
    if len(left) * len(right) > _MOST_TERMS:
        raise _TooLong
    return add(distribute(term, c, right) for term, c in left.items())


def _with_densities(algebra: Algebra, expr: Expr) -> Expr:
    """1 − Φ as φ times Mills's ratio, so that a φ too small for a double can be factored out."""
    terms = []
    for term, c in expr.items():
        for atom, e in term:
            kind, argument, _ = algebra.atoms[atom]
            if kind == "normal_tail":
                pair = sorted(
                    (algebra.atom(f, argument), e) for f in ("normal_pdf", "normal_mills")
                )
                term = merge(without(term, atom), tuple(pair))
        terms.append({term: c})
    return add(terms)


def _without_common_factor(algebra: Algebra, expr: Expr) -> Expr:
    atoms = sorted({atom for term in expr for atom, _ in term} & algebra.positive)
    least = ((atom, -min(dict(term).get(atom, 0.0) for term in expr)) for atom in atoms)
    return distribute(tuple(pair for pair in least if pair[1]), 1.0, expr)
