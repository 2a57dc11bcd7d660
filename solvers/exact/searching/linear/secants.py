"""Concave costs of single variables, and the linear costs that lie below them.

See Falk and Soland, "An algorithm for separable nonconvex programming problems".
"""

import math
from dataclasses import replace

import numpy as np

from ...enclosing.tape import Tape
from ...reading.algebra import ULP, Expr, constant, subtract
from ...reading.problem import Problem
from .curves import CONCAVE, form_of
from .program import Program

_STEP = 1e-7


class Secants:
    """A cost that is linear but for one concave function of each of the k `columns`."""

    def __init__(self, problem: Problem, curves: dict[int, Expr], linear: Expr) -> None:
        self.problem = replace(problem, objective=linear, guards=[])
        """With the linear costs alone."""
        self.columns = np.array(list(curves))
        self._tape = Tape(problem, list(curves.values()))
        self._linear = Program.of(self.problem)

    @classmethod
    def of(cls, problem: Problem) -> "Secants | None":
        """None unless the rows are linear, and the cost is such, defined and bounded below."""
        if not replace(problem, objective={}, guards=[]).is_linear():
            return None
        if (inside := _within_domains(problem)) is None:
            return None
        curves: dict[int, Expr] = {}
        linear: Expr = {}
        bases: list[Expr] = []
        for term, c in problem.objective.items():
            if not term or problem.algebra.linear_in(term) is not None:
                linear[term] = c
                continue
            found, columns = form_of(problem.algebra, term, c), problem.columns_in([term])
            if found is None or found[0].bend != CONCAVE or len(columns) > 1:
                return None
            form, argument = found
            curves.setdefault(columns[0], {})[term] = c
            bases += [subtract(argument, constant(form.start))] * math.isfinite(form.start)
        if not (curves and (_least(inside, bases) >= 0).all()):
            return None
        secants = cls(inside, curves, linear)
        return secants if np.isfinite(_least(inside, [*curves.values()])).all() else None

    def cost(self, point: np.ndarray) -> float:
        return self._linear.cost(point) + float(self._at(point).sum())

    def under(self, program: Program, low: np.ndarray, high: np.ndarray) -> Program:
        """The program with costs that are no higher than the true ones between `low` and `high`.

        A concave function less any line is least at an end, so rounding in the slopes does no harm.
        A range with no end gets a level line, at the least value of the function's enclosure.
        """
        least = self._tape(np.array([low, high, low]).T, np.array([low, high, high]).T)[:, 0]
        ends, linear = np.array([low, high]).T[self.columns], self._linear
        slopes = np.diff(least[:, :2])[:, 0] / np.diff(ends)[:, 0]
        is_level = ~np.isfinite(slopes) | np.isinf(ends).any(axis=1)
        costs = linear.costs.copy()
        costs[self.columns] += np.where(is_level, 0, slopes)
        rises = (costs - linear.costs)[self.columns, None] * ends
        heights = least[:, :2] - rises - 4 * ULP * (np.abs(least[:, :2]) + np.abs(rises))
        terms = np.append(np.where(is_level, least[:, 2], heights.min(axis=1)), linear.offset)
        offset = terms.sum() - (len(terms) + 2) * ULP * np.abs(terms).sum()
        return replace(program, costs=costs, offset=float(offset))

    def beside(self, point: np.ndarray, typical: np.ndarray) -> np.ndarray:
        """(n,): nearly the slopes at a point, but finite. Their plane is above a concave cost."""
        linear, step = self._linear, _STEP * np.maximum(typical, np.abs(point))
        low, high = np.clip([point - step, point + step], linear.low, linear.high)
        return self.under(linear, low, high).costs

    def shortfalls(self, point: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """(n,): how far each variable's line is below its function at a point."""
        at_low, at_point, at_high = self._at(low), self._at(point), self._at(high)
        share = ((point - low) / (high - low))[self.columns]
        line = np.where(share > 0, at_low + share * (at_high - at_low), np.fmin(at_low, at_high))
        short = np.zeros(len(point))
        short[self.columns] = np.fmax(at_point - line, 0)
        return short * ((low < point) & (point < high))

    def _at(self, point: np.ndarray) -> np.ndarray:
        return self._tape(point[:, None], point[:, None])[:, 1, 0]


def _within_domains(problem: Problem) -> Problem | None:
    """With the bounds that the rows and √x imply. None if a function is undefined within them."""
    ranges = problem.low, problem.high
    implied = Program.of(replace(problem, objective={})).propagate(*ranges, np.inf) or ranges
    low, high = np.where(np.isinf(ranges), implied, ranges)
    for argument, domain, _ in problem.guards:
        linear, rest = problem.split(argument)
        if domain == "nonnegative" and len(linear) == 1 and not rest:
            ((i, c),) = linear.items()
            low[i], high[i] = (max(low[i], 0), high[i]) if c > 0 else (low[i], min(high[i], 0))
    inside = replace(problem, low=low, high=high)
    least = _least(inside, [guard.argument for guard in problem.guards])
    closed = [guard.domain == "nonnegative" for guard in problem.guards]
    return inside if (low <= high).all() and np.where(closed, least >= 0, least > 0).all() else None


def _least(problem: Problem, exprs: list[Expr]) -> np.ndarray:
    """A lower bound on each expression, within the variables' bounds."""
    if not exprs:
        return np.zeros(0)
    return Tape(problem, exprs)(problem.low[:, None], problem.high[:, None])[:, 0, 0]
