"""Linear models, by HiGHS.

The relaxation is solved first. If its solution is whole, as for every unchanged schedule, its duals
prove the bound here, whatever HiGHS's tolerances. Otherwise HiGHS's branch and bound is trusted.
"""

import math
import time
from typing import Any

import highspy
import numpy as np
from scipy.sparse import csr_array

from .algebra import Expr
from .intervals import ULP
from .outcome import Outcome
from .problem import Problem
from .roots import unbounded

_Status = highspy.HighsModelStatus
_UNBOUNDED = _Status.kUnbounded, _Status.kUnboundedOrInfeasible
_COST_SCALE = 1e5
"""HiGHS's tolerances are absolute, so the optimum is scaled to about this size."""
_FEASIBILITY = 1e-9
_WIDEST_ROW = 1e9
_RELAXATION = {"presolve": "off", "simplex_dual_edge_weight_strategy": 0}
"""On a schedule the dual simplex is Dijkstra's method, which neither of these shortens."""


def solve_linear(problem: Problem, gap: float, deadline: float) -> Outcome:
    if (problem.low > problem.high).any():
        return Outcome.infeasible()
    program = _Program(problem, gap, deadline)
    with np.errstate(all="ignore"):
        outcome = program.solve()
    if outcome.point is not None and outcome.bound <= 0:
        outcome.zero = 1e-12 * float(np.abs(program.costs) @ np.abs(outcome.point))
    return outcome


class _Program:
    def __init__(self, problem: Problem, gap: float, deadline: float) -> None:
        self.problem, self.gap, self.deadline = problem, gap, deadline
        costs, (self.offset,) = self._matrix([problem.objective])
        self.costs = costs.toarray()[0]
        self.matrix, constants = self._matrix([row.body for row in problem.rows])
        self.upper = -constants
        self.equality = np.array([row.equality for row in problem.rows], dtype=bool)
        # Powers of two bring the middle of each row's coefficients to 1 without rounding them.
        sizes = np.split(np.abs(self.matrix.data), self.matrix.indptr[1:-1])[: len(constants)]
        ends = np.array([(s.min(), s.max()) if len(s) else (1, 1) for s in sizes]).reshape(-1, 2)
        self.too_wide = np.flatnonzero(ends[:, 1] > _WIDEST_ROW * ends[:, 0])
        factors = 2.0 ** -np.rint(np.log2(ends).mean(axis=1))
        self.matrix.data *= factors.repeat(np.diff(self.matrix.indptr))
        self.upper *= factors
        self.point: np.ndarray | None = None
        self.cost = math.inf

    def solve(self) -> Outcome:
        bound = self._dual_bound(np.zeros(len(self.upper)))
        if not len(self.costs):
            self._offer(np.zeros(0))
            return Outcome.infeasible() if self.point is None else Outcome(self.point, bound)
        size = float(np.median(np.abs(self.costs[self.costs != 0]))) if self.costs.any() else 1.0
        for integer in (False, False, True):
            scale = 2.0 ** round(math.log2(_COST_SCALE / size))
            scale = min(scale, 1e18 / max(np.abs(self.costs).max(), 1e-200))
            highs = self._run(scale, integer)
            status, solution, info = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
            # The relaxation has a minimum by the time that integers are tried.
            infeasible = status == _Status.kInfeasible or (integer and status in _UNBOUNDED)
            if infeasible and self.point is None:
                return self._trusted(Outcome.infeasible(), bound)
            if status in _UNBOUNDED and not integer:
                raise unbounded(
                    self.problem, np.isinf(self.problem.low), np.isinf(self.problem.high)
                )
            if solution.value_valid:
                self._offer(np.array(solution.col_value))
            if not integer and solution.dual_valid:
                bound = max(bound, self._dual_bound(np.array(solution.row_dual) / scale))
            if self.point is not None and self.cost - bound <= self.gap * abs(self.cost) / 2:
                return Outcome(self.point, bound)
            if integer or status == _Status.kTimeLimit:
                break
            value = info.objective_function_value / scale
            if status == _Status.kOptimal and value:
                size = min(abs(value), abs(value + self.offset) or math.inf)
        reason = "" if status == _Status.kOptimal else f"HiGHS: {highs.modelStatusToString(status)}"
        if status == _Status.kTimeLimit:
            reason = "the time limit was reached"
        claim = -math.inf
        if (
            integer
            and self.problem.integer.any()
            and status in (_Status.kOptimal, _Status.kTimeLimit)
        ):
            claim = info.mip_dual_bound / scale + self.offset
        elif integer and status == _Status.kOptimal:
            claim = info.objective_function_value / scale + self.offset
        return self._trusted(Outcome(self.point, max(bound, claim), reason), bound)

    def _trusted(self, outcome: Outcome, checked_bound: float) -> Outcome:
        """An outcome that rests on HiGHS's word, unless a row is beyond its tolerances."""
        if not len(self.too_wide):
            return outcome
        name = self.problem.rows[self.too_wide[0]].source.name
        reason = f"the coefficients of {name} span more than HiGHS can be trusted with; rescale it"
        return Outcome(outcome.point, checked_bound, reason)

    def _run(self, scale: float, integer: bool) -> highspy.Highs:
        highs, lp, problem = highspy.Highs(), highspy.HighsLp(), self.problem
        options: dict[str, Any] = {
            "output_flag": False,
            "time_limit": max(self.deadline - time.monotonic(), 1e-9),
            "mip_rel_gap": 0.0 if self.offset else self.gap / 4,
            "mip_abs_gap": 0.0,
            "mip_feasibility_tolerance": _FEASIBILITY,
            "primal_feasibility_tolerance": _FEASIBILITY,
            "dual_feasibility_tolerance": 1e-9,
            "small_matrix_value": 1e-12,
        } | ({} if integer else _RELAXATION)
        for option, value in options.items():
            highs.setOptionValue(option, value)
        lp.num_row_, lp.num_col_ = self.matrix.shape
        lp.col_cost_, lp.col_lower_, lp.col_upper_ = self.costs * scale, problem.low, problem.high
        lp.row_lower_, lp.row_upper_ = np.where(self.equality, self.upper, -np.inf), self.upper
        columns = self.matrix.tocsc()
        lp.a_matrix_.start_, lp.a_matrix_.index_ = columns.indptr, columns.indices
        lp.a_matrix_.value_ = columns.data
        if integer:
            lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in problem.integer]
        highs.passModel(lp)
        highs.run()
        return highs

    def _offer(self, point: np.ndarray) -> None:
        problem = self.problem
        point = np.clip(np.where(problem.integer, np.rint(point), point), problem.low, problem.high)
        excess = self.matrix @ point - self.upper
        size = abs(self.matrix) @ np.abs(point) + np.abs(self.upper)
        excess = np.where(self.equality, np.abs(excess), excess)
        cost = float(self.costs @ point) + self.offset
        if (excess <= _FEASIBILITY * size + 1e-13).all() and cost < self.cost:
            self.point, self.cost = point, cost

    def _dual_bound(self, duals: np.ndarray) -> float:
        """Weak duality: true for any duals, so it does not depend on how well HiGHS did."""
        duals = np.where(self.equality, duals, np.minimum(duals, 0))
        reduced = self.costs - self.matrix.T @ duals
        steps = np.bincount(self.matrix.indices, minlength=len(self.costs)) + 2
        error = steps * ULP * (np.abs(self.costs) + abs(self.matrix).T @ np.abs(duals))
        ends = np.array([self.problem.low, self.problem.high])
        corners = np.array([reduced - error, reduced + error])[:, None] * ends
        least = np.where(np.isnan(corners), 0, corners).min(axis=(0, 1))
        terms = np.concatenate([[self.offset], duals * self.upper, least])
        if not np.isfinite(terms).all():
            return -math.inf
        return math.fsum(terms) - 2 * ULP * float(np.abs(terms).sum())

    def _matrix(self, exprs: list[Expr]) -> tuple[csr_array, np.ndarray]:
        column = self.problem.column
        columns = [column[term[0][0]] for expr in exprs for term in expr if term]
        values = [c for expr in exprs for term, c in expr.items() if term]
        starts = np.cumsum([0, *(len(expr) - (() in expr) for expr in exprs)])
        parts = np.array(values, dtype=float), np.array(columns, dtype=int), starts
        constants = np.array([expr.get((), 0.0) for expr in exprs])
        return csr_array(parts, shape=(len(exprs), len(column))), constants
