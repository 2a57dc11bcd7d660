"""A model that is linear but for its cases, as a linear model.

A product y·x with a binary y becomes a variable w, and (1 − y)·x becomes w̄:

    w + w̄ = x,     low·y ≤ w ≤ high·y,     low·(1 − y) ≤ w̄ ≤ high·(1 − y)

This is Balas's convex hull. It is exact if x has bounds. Without one, it is a relaxation.
"""

import math
from dataclasses import replace
from functools import reduce

import numpy as np

from ...reading.algebra import Expr, Monomial, add, constant, distribute, single
from ...reading.problem import Problem, Row

_MOST_TERMS = 10_000
"""In one product of brackets."""


class _Curved(Exception):
    """A term is not a product of binaries and at most one other variable."""


class Hull:
    """The problem's own columns come first."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._atoms = problem, list(problem.atoms)
        self._binaries = problem.binaries()
        self._complements: dict[int, int] = {}
        for row in problem.rows:
            pair = self._binaries & problem.algebra.variables(row.body)
            if row.equality and len(pair) == 2 and row.body == _sum_less_one(*pair):
                self._complements |= dict(zip(pair, reversed([*pair]), strict=True))
        self._products: dict[tuple[int, int], int] = {}
        """By binary and factor. A product comes after those that its factor needs."""
        self._ties: list[Row] = []
        self._objective = self._linear(problem.objective)
        self._rows = [replace(row, body=self._linear(row.body)) for row in problem.rows]
        self.factors = sorted({problem.column[x] for _, x in self._products if x in problem.column})
        """The columns that need bounds."""

    @classmethod
    def of(cls, problem: Problem) -> "Hull | None":
        try:
            return None if problem.guards else cls(problem)
        except _Curved:
            return None

    def within(self, low: np.ndarray, high: np.ndarray) -> Problem:
        """The linear model, for some bounds on the problem's own columns."""
        problem, rows = self._problem, self._rows + self._ties
        ranges = dict.fromkeys(self._atoms, (0.0, 1.0))
        ranges |= zip(problem.atoms, zip(low.tolist(), high.tolist(), strict=True), strict=True)
        for (y, x), w in self._products.items():
            ranges[w] = min(ranges[x][0], 0.0), max(ranges[x][1], 0.0)
            for sign, end in zip((-1.0, 1.0), ranges[x], strict=True):
                if math.isfinite(end) and end:
                    rows.append(Row(None, {((w, 1.0),): sign, ((y, 1.0),): -sign * end}))
        added = self._atoms[len(problem.atoms) :]
        return Problem(
            problem.algebra,
            self._atoms,
            problem.variables + ["a case"] * len(added),
            np.array([end for end, _ in ranges.values()]),
            np.array([end for _, end in ranges.values()]),
            np.append(problem.integer, [atom in self._binaries for atom in added]).astype(bool),
            self._objective,
            rows,
            [],
        )

    def _linear(self, expr: Expr) -> Expr:
        return add({self._variable(term): c} for term, c in self._expanded(expr).items())

    def _expanded(self, expr: Expr) -> Expr:
        """With its brackets multiplied out."""
        return add(
            reduce(_times, (self._factor(*pair) for pair in term), {(): c})
            for term, c in expr.items()
        )

    def _factor(self, atom: int, exponent: float) -> Expr:
        kind, argument, _ = self._problem.algebra.atoms[atom]
        if kind == "sum" and exponent == 1:
            return self._expanded(argument)
        if kind != "variable" or (exponent != 1 and atom not in self._binaries) or exponent < 0:
            raise _Curved
        return single(atom)

    def _variable(self, term: Monomial) -> Monomial:
        binaries = [atom for atom, _ in term if atom in self._binaries]
        others = [pair for pair in term if pair[0] not in self._binaries]
        if sum(exponent for _, exponent in others) > 1:
            raise _Curved
        factors = [atom for atom, _ in others] + binaries[::-1]
        return ((reduce(lambda x, y: self._product(y, x), factors), 1.0),) if factors else ()

    def _product(self, y: int, x: int) -> int:
        if (y, x) not in self._products:
            if y not in self._complements:
                self._complements[y] = other = self._new()
                self._complements[other] = y
                self._binaries.add(other)
                self._ties.append(Row(None, _sum_less_one(y, other), True))
            parts = self._new(), self._new()
            self._products |= {(y, x): parts[0], (self._complements[y], x): parts[1]}
            self._ties.append(Row(None, add([*map(single, parts), {((x, 1.0),): -1.0}]), True))
        return self._products[y, x]

    def _new(self) -> int:
        self._atoms.append(self._problem.algebra.variable(False))
        return self._atoms[-1]


def _sum_less_one(a: int, b: int) -> Expr:
    return add([single(a), single(b), constant(-1.0)])


def _times(left: Expr, right: Expr) -> Expr:
    if len(left) * len(right) > _MOST_TERMS:
        raise _Curved
    return add(distribute(term, c, right) for term, c in left.items())
