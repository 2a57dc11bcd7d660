"""A linear model as arrays, and what can be proved about it without trusting a solver."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array, vstack

from lotproof.models.core.tolerances import IN_LINEAR

from ...enclosing.intervals import ULP
from ...reading.algebra import Expr
from ...reading.problem import Problem

_NOISE = 0, 1e-15, 1e-12, 1e-9
_PASSES = 12
_NEARLY_ZERO = 1e-13


@dataclass(frozen=True)
class Bound:
    value: float
    checked: bool = True
    """False if it rests on HiGHS's word."""


@dataclass(frozen=True)
class Program:
    """Minimise costs·x + offset, with matrix·x ≤ limits (or =) and low ≤ x ≤ high.

    With m rows and n columns, `matrix` is (m, n); `limits`, `equality` and `noise` are (m,); and
    the other arrays are (n,).
    """

    costs: np.ndarray
    offset: float
    matrix: csr_array
    limits: np.ndarray
    equality: np.ndarray
    noise: np.ndarray
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray
    slack: np.ndarray | float = 0.0
    """How much wider each row is made for HiGHS."""

    @classmethod
    def of(cls, problem: Problem) -> "Program":
        costs, (offset,) = _as_matrix([problem.objective], problem.column)
        matrix, constants = _as_matrix([row.body for row in problem.rows], problem.column)
        equality = np.array([row.equality for row in problem.rows], dtype=bool)
        noise = np.array([row.noise for row in problem.rows])
        ranges = problem.low, problem.high, problem.integer
        return cls(costs.toarray()[0], float(offset), matrix, -constants, equality, noise, *ranges)

    @cached_property
    def magnitudes(self) -> csr_array:
        return abs(self.matrix)

    def cost(self, point: np.ndarray) -> float:
        return math.fsum(self.costs * point) + self.offset

    def tolerance(self, point: np.ndarray) -> np.ndarray:
        """How far each row may be broken at a point. Integer terms are only allowed rounding."""
        sizes = np.abs(point) * np.where(self.integer, 4 * ULP, IN_LINEAR)
        return self.magnitudes @ sizes + 4 * ULP * np.abs(self.limits) + self.noise

    def widened(self, point: np.ndarray) -> "Program":
        """With rows that let HiGHS use half of their tolerance near a point."""
        return replace(self, slack=self.tolerance(point) / 2)

    def holds_at(self, point: np.ndarray) -> bool:
        excess = self.matrix @ point - self.limits
        return bool((np.where(self.equality, abs(excess), excess) <= self.tolerance(point)).all())

    def keeps_rows_along(self, ray: np.ndarray) -> bool:
        """HiGHS's own tolerance would take rows that are nearly parallel for parallel."""
        change = self.matrix @ ray
        excess = np.where(self.equality, np.abs(change), change)
        return bool((excess <= _NEARLY_ZERO * (self.magnitudes @ np.abs(ray))).all())

    def dual_bound(
        self, duals: np.ndarray, low: np.ndarray, high: np.ndarray, point: np.ndarray | None = None
    ) -> Bound:
        """Weak duality with rounding allowed for, which is true for any duals.

        See Neumaier and Shcherbina, "Safe bounds in linear and mixed-integer linear programming".
        It is −∞ if a reduced cost points toward an infinite bound. Where such a cost is 0 but
        for rounding, the variable is taken to stay as small as at `point`, and the bound is not
        called checked.
        """
        duals = np.where(self.equality, duals, np.minimum(duals, 0))
        reduced = self.costs - self.matrix.T @ duals
        size = np.abs(self.costs) + self.magnitudes.T @ np.abs(duals)
        # Half an ulp for each entry, the subtraction and the widening, and one half to spare.
        error = (np.bincount(self.matrix.indices, minlength=len(size)) + 3) * ULP / 2 * size
        corners = np.array([reduced - error, reduced + error])[:, None] * np.array([low, high])
        least = np.where(np.isnan(corners), 0, corners).min(axis=(0, 1))
        forgiven = np.isinf(least) & (np.abs(reduced) <= _NEARLY_ZERO * size)
        near = -(np.abs(reduced) + error) * (0 if point is None else np.abs(point))
        terms = np.concatenate(
            [[self.offset], duals * self.limits, np.where(forgiven, near, least)]
        )
        if not np.isfinite(terms).all():
            return Bound(-math.inf)
        # Each term has one product and one decimal constant; the total is rounded twice.
        total = math.fsum(terms)
        return Bound(total - ULP * (float(np.abs(terms).sum()) + abs(total)), not forgiven.any())

    def rounding_at(self, point: np.ndarray, duals: np.ndarray) -> float:
        """How far an optimum moves if each product that may be rounded moves by its last place."""
        rounded = self.magnitudes.copy()
        a = rounded.data
        a[(a == 1) | (self.integer[rounded.indices] & (a % 1 == 0))] = 0
        return float(ULP * np.abs(duals) @ (rounded @ np.abs(point)))

    def farkas_bound(self, ray: np.ndarray, low: np.ndarray, high: np.ndarray) -> Bound:
        """+∞ if the rows, weighted by `ray`, contradict each other by more than their tolerance."""
        margin = IN_LINEAR * np.abs(self.limits) * (self.magnitudes @ ~self.integer > 0)
        margin += self.tolerance(np.clip(0, low, high))
        no_cost = replace(self, costs=np.zeros_like(self.costs), offset=0.0)
        for weights in (ray, -ray):
            bound = no_cost.dual_bound(weights, low, high)
            if bound.value > np.abs(weights) @ margin:
                return Bound(math.inf, bound.checked)
        return Bound(-math.inf)

    def is_endless(self, weights: np.ndarray, low: np.ndarray, high: np.ndarray) -> bool:
        """Whether an infinite bound keeps some duals from bounding the cost, noise aside."""
        sizes = np.abs(weights) * self.magnitudes.sum(axis=1)
        cleaned = (np.where(sizes > share * sizes.max(initial=0), weights, 0) for share in _NOISE)
        return all(self.dual_bound(each, low, high).value == -math.inf for each in cleaned)

    def propagate(
        self, low: np.ndarray, high: np.ndarray, cutoff: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Narrower bounds that keep every point costing at most `cutoff`. None if there is none.

        Each row is first widened by its tolerance, so no point that `holds_at` accepts is lost.
        """
        rows, columns, a, limits = self._inequalities
        limits = np.append(limits, cutoff - self.offset + 4 * ULP * abs(self.offset))
        rising, count = a > 0, len(limits)
        rounding = (np.bincount(rows, minlength=count)[rows] + 6) * ULP
        share = rounding + np.where(self.integer[columns], 0, 2 * IN_LINEAR)
        for _ in range(_PASSES):
            least = a * np.where(rising, low[columns], high[columns])
            endless = np.isinf(least)
            least = np.where(endless, 0, least - share * np.abs(least))
            room = limits - np.bincount(rows, least, count)
            others_endless = np.bincount(rows, endless, count)[rows] > endless
            if ((room < 0) & (np.bincount(rows, endless, count) == 0)).any():
                return None
            # Taking a term back out of the total leaves the total's rounding behind.
            reach = room[rows] + least
            reach += share * np.abs(reach) + rounding * np.abs(least)
            edge = np.where(others_endless, np.inf, reach) / a
            new_low, new_high = low.copy(), high.copy()
            np.fmin.at(new_high, columns[rising], edge[rising])
            np.fmax.at(new_low, columns[~rising], edge[~rising])
            new_low = np.where(self.integer, np.ceil(new_low), new_low)
            new_high = np.where(self.integer, np.floor(new_high), new_high)
            if (new_low > new_high).any():
                return None
            moved = ~np.isclose([new_low, new_high], [low, high], rtol=0.01, atol=0)
            low, high = new_low, new_high
            if not moved.any():
                break
        return low, high

    def with_smaller_big_m(self, low: np.ndarray, high: np.ndarray) -> "Program":
        """Coefficient tightening, which keeps every whole solution between `low` and `high`.

        In g(x) − My ≤ b with y = 0, 1, 2, …, any M beyond the most that g(x) − b can be says the
        same. Twice that is used, which leaves room for rounding.
        """
        a, columns = self.matrix.data, self.matrix.indices
        rows = np.arange(len(self.limits)).repeat(np.diff(self.matrix.indptr))
        switch = self.integer[columns] & (self.low[columns] == 0) & (a < 0) & ~self.equality[rows]
        most = np.where(switch, 0, a * np.where(a > 0, high[columns], low[columns]))
        # An integer that is held at 0 still has its coefficient in the row that HiGHS sees.
        terms = np.maximum(np.abs(most), np.abs(a) * (self.integer[columns] & ~switch))
        size = np.bincount(rows, terms, len(self.limits)) + np.abs(self.limits)
        excess = np.bincount(rows, most, len(self.limits)) - self.limits
        enough = np.maximum(2 * excess, size / 1000)[rows]
        data = np.where(switch & (-a > 4 * enough) & (enough > 0), -enough, a)
        return replace(
            self, matrix=csr_array((data, columns, self.matrix.indptr), self.matrix.shape)
        )

    @cached_property
    def _inequalities(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Every row as ≤, then the costs: each entry's row, column and value, and the limits."""
        twice = np.flatnonzero(self.equality)
        stacked = vstack([self.matrix, -self.matrix[twice], csr_array(self.costs[None])]).tocoo()
        limits = np.append(self.limits, -self.limits[twice])
        limits += 8 * ULP * np.abs(limits) + np.append(self.noise, self.noise[twice])
        return stacked.row, stacked.col, stacked.data, limits


def _as_matrix(exprs: list[Expr], column: dict[int, int]) -> tuple[csr_array, np.ndarray]:
    """The coefficients of linear expressions, one row each, and their constants."""
    columns = [column[term[0][0]] for expr in exprs for term in expr if term]
    values = [c for expr in exprs for term, c in expr.items() if term]
    starts = np.cumsum([0, *(len(expr) - (() in expr) for expr in exprs)])
    parts = np.array(values, dtype=float), np.array(columns, dtype=int), starts
    constants = np.array([expr.get((), 0.0) for expr in exprs])
    return csr_array(parts, shape=(len(exprs), len(column))), constants
