"""Narrows a chain of variables, in which each term and row ties at most two neighbours.

Each range is cut into cells, and each link of the chain is bounded on each pair of cells. Dynamic
programming then bounds the cost of the points that have a variable in a given cell. The cells
whose bound is above the cutoff go, and what is left is cut again.
"""

import time
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...enclosing import taylor
from ...enclosing.calculus import Calculus
from ...reading.algebra import ULP, Expr, add, distribute, without
from ...reading.problem import Problem
from ...reading.structure import bracket_in
from .open_ranges import propagated

_SHORTEST, _LONGEST = 5, 100
_CELLS = 32, 64, 128, 256
"""For each variable. The next number is taken when the ranges no longer shrink."""


class Chain:
    def __init__(self, problem: Problem, order: list[int], terms: list[Expr]) -> None:
        self._problem, self._order = problem, order
        place = {problem.atoms[column]: j for j, column in enumerate(order)}

        def link_of(expr: Expr) -> int:
            first = min((place[atom] for atom in problem.algebra.variables(expr)), default=0)
            return min(first, len(order) - 2)

        self._links, all_rows = [], problem.with_tolerances().rows
        for j, pair in enumerate(map(list, pairwise(order))):
            rows = [row for row in all_rows if link_of(row.body) == j]
            link = problem.only(
                pair,
                objective=add(term for term in terms if link_of(term) == j),
                rows=rows,
                guards=[guard for guard in problem.guards if link_of(guard.argument) == j],
            )
            extras = [expr for row in rows for expr in (row.body, row.tolerance or {})]
            calculus = Calculus(link, [link.objective], np.arange(2), np.zeros(2, bool), extras)
            self._links.append((calculus, [row.equality for row in rows]))

    @classmethod
    def of(cls, problem: Problem) -> "Chain | None":
        """None unless the variables are continuous and bounded, and form one chain."""
        if not _SHORTEST <= len(problem.atoms) <= _LONGEST or problem.integer.any():
            return None
        terms = _in_pairs(problem, problem.objective)
        neighbours: dict[int, set[int]] = defaultdict(set)
        limits = *(row.body for row in problem.rows), *(guard.argument for guard in problem.guards)
        for expr in (*terms, *limits):
            if len(columns := problem.columns_in(expr)) > 2:
                return None
            for i in columns:
                neighbours[i] |= {*columns} - {i}
        if any(len(each) > 2 for each in neighbours.values()):
            return None
        order = [i for i, each in neighbours.items() if len(each) == 1][:1]
        while order and (following := neighbours[order[-1]] - {*order[-2:]}):
            order += following
        if len(order) < len(problem.atoms):
            return None
        problem = propagated(problem)
        return cls(problem, order, terms) if np.isfinite(problem.high - problem.low).all() else None

    def narrowed(self, cutoff: float, target: float, deadline: float) -> tuple[Problem, float]:
        """With ranges that hold every point which costs at most `cutoff`; and a bound on the cost
        within them. It stops once that reaches `target`."""
        problem, order, bound = self._problem, self._order, -np.inf
        low, high, every = problem.low[order], problem.high[order], np.arange(len(order))
        for count in _CELLS:
            while bound < target and time.monotonic() < deadline:
                edges = np.linspace(low, high, count + 1, axis=1).clip(low[:, None], high[:, None])
                if (bounds := self._bounds(edges, deadline)) is None:
                    break
                bound, kept = max(bound, bounds.min(axis=1).max()), bounds <= cutoff
                before = (high - low).sum()
                low = edges[every, kept.argmax(axis=1)]
                high = edges[every, count - kept[:, ::-1].argmax(axis=1)]
                if (high - low).sum() >= 0.75 * before:
                    break
        back = np.argsort(order)
        return replace(problem, low=low[back], high=high[back]), float(bound)

    def _bounds(self, edges: np.ndarray, deadline: float) -> np.ndarray | None:
        """(variables, cells): a lower bound on the cost of the points in each cell. None if late.

        Each cell has a slope, which one of its links adds and the other takes off. Any slopes
        leave the sum as it is. Those of the best costs through the cells make each link level.
        """
        middles = (edges[:, :-1] + edges[:, 1:]) / 2
        cells = np.stack([edges[:, :-1], middles, edges[:, 1:]], axis=1)
        count = middles.shape[1]
        pairs = [
            np.stack([left.repeat(count, axis=1), np.tile(right, count)], axis=1)
            for left, right in pairwise(cells)
        ]
        found = [
            self._enclosed(j, *ends) for j, ends in enumerate(pairs) if time.monotonic() < deadline
        ]
        if len(found) < len(pairs):
            return None
        before, after = _sweeps([np.nan_to_num(each[0], nan=np.inf) for each in found], count)
        slopes = np.gradient(before - after, axis=1) / np.gradient(middles, axis=1) / 2
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0)
        slopes[[0, -1]] = 0
        bounds = []
        for j, ((low, middle, high), (value, natural, gradient)) in enumerate(
            zip(pairs, found, strict=True)
        ):
            tilt = np.array([slopes[j].repeat(count), -np.tile(slopes[j + 1], count)])
            down, up = (low - middle) * (1 + 2 * ULP), (high - middle) * (1 + 2 * ULP)
            tilted = gradient + tilt[:, None]
            tilted += 2 * ULP * np.abs(tilted) * [[-1], [1]]
            level = taylor.first_order(natural, np.stack([tilt, tilt], axis=1), down, up)
            sloped = taylor.first_order(value, tilted, down, up)
            bounds.append(np.where(natural == np.inf, np.inf, np.maximum(level, sloped)))
        before, after = _sweeps(bounds, count)
        return _added(before, after)

    def _enclosed(
        self, j: int, low: np.ndarray, middle: np.ndarray, high: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For one link: its cost at the middles, or NaN; a bound on it, which is +∞ where no point
        is feasible; and its gradient, which is endless where Taylor's theorem does not apply."""
        calculus, equality = self._links[j]
        over, at = calculus.over(low, high), calculus.at(middle)
        smooth, possible = over.defined()
        for (least, most), tolerance, is_equality in zip(
            over.extras[::2], over.extras[1::2, 1], equality, strict=True
        ):
            possible &= (least <= tolerance) & ((-most <= tolerance) | (not is_equality))
        value = np.where(possible & at.defined()[0], at.values[0, 0], np.nan)
        gradient = np.where(smooth, over.gradients[0], [[-np.inf], [np.inf]])
        return value, np.where(possible, over.values[0, 0], np.inf), gradient


def _sweeps(links: list[np.ndarray], count: int) -> tuple[np.ndarray, np.ndarray]:
    """(variables, cells) each: the least sums of the links before a cell, and of those after it."""
    before, after = [np.zeros(count)], [np.zeros(count)]
    for forward, backward in zip(links, reversed(links), strict=True):
        before.append(_added(before[-1][:, None], forward.reshape(count, count)).min(axis=0))
        after.append(_added(after[-1], backward.reshape(count, count)).min(axis=1))
    return np.array(before), np.array(after[::-1])


def _added(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Rounded down. What is not feasible (+∞) stays so beside what has no bound (−∞)."""
    return np.where((a == np.inf) | (b == np.inf), np.inf, np.nextafter(a + b, -np.inf))


def _in_pairs(problem: Problem, expr: Expr) -> list[Expr]:
    """The terms, with the brackets of those that have more than two variables multiplied out."""
    terms = []
    for term, c in expr.items():
        algebra = problem.algebra
        if len(algebra.variables([term])) > 2 and (atom := bracket_in(algebra, term)) is not None:
            inner = distribute(without(term, atom), c, algebra.atoms[atom].argument)
            terms += _in_pairs(problem, inner)
        else:
            terms.append({term: c})
    return terms
