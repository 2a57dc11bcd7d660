"""HiGHS on a scaled copy of a program. Everything goes in and comes out in the model's units."""

import math
import threading
import time
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from .program import Program
from .scaling import Scaling

Status = highspy.HighsModelStatus
UNBOUNDED = Status.kUnbounded, Status.kUnboundedOrInfeasible
_ERROR = highspy.HighsStatus.kError
_COST_SIZE = 1e6
"""HiGHS's tolerances are absolute, so the optimum is scaled to about this size."""
_QUICK = 2000
"""A relaxation with no more entries than this ends too soon for anyone to interrupt it."""


@dataclass(frozen=True)
class Answer:
    status: Any
    point: np.ndarray | None
    """(n,), feasible and whole only within HiGHS's tolerances."""
    duals: np.ndarray | None
    """(m,)"""
    claim: float
    """The lower bound that HiGHS claims: +∞ for infeasible, and −∞ if it claims none."""


class Highs:
    """`cost_size` is the rough size of the optimum. Without `integer` this is the relaxation."""

    def __init__(
        self, program: Program, scaling: Scaling, cost_size: float, integer: bool, **options: Any
    ) -> None:
        self._program, self._scaling = program, scaling
        self._integer = integer and bool(program.integer.any())
        costs = program.costs * scaling.columns
        factor = min(_COST_SIZE / cost_size, 1e18 / max(np.abs(costs).max(initial=0), 1e-200))
        self._cost_scale = 2.0 ** math.floor(math.log2(factor))

        lp, columns = highspy.HighsLp(), program.matrix.tocsc()
        lp.num_row_, lp.num_col_ = program.matrix.shape
        lp.col_cost_, lp.offset_ = costs * self._cost_scale, program.offset * self._cost_scale
        lp.col_lower_, lp.col_upper_ = program.low / scaling.columns, program.high / scaling.columns
        lp.row_upper_ = (program.limits + program.slack) * scaling.rows
        lower = (program.limits - program.slack) * scaling.rows
        lp.row_lower_ = np.where(program.equality, lower, -np.inf)
        factors = scaling.rows[columns.indices] * scaling.columns.repeat(np.diff(columns.indptr))
        lp.a_matrix_.start_, lp.a_matrix_.index_ = columns.indptr, columns.indices
        lp.a_matrix_.value_ = columns.data * factors
        if self._integer:
            lp.integrality_ = [highspy.HighsVarType(int(whole)) for whole in program.integer]
        self._highs: Any = highspy.Highs()
        self._has_failed = False
        """Whether HiGHS has refused any part of the program, so that it solves another."""
        for option, value in (
            {"output_flag": False, "small_matrix_value": 1e-12} | options
        ).items():
            self._check(self._highs.setOptionValue(option, value))
        self._check(self._highs.passModel(lp))

    def set_bounds(self, low: np.ndarray, high: np.ndarray) -> None:
        units, every = self._scaling.columns, np.arange(len(low), dtype=np.int32)
        self._check(self._highs.changeColsBounds(len(low), every, low / units, high / units))

    def set_costs(self, program: Program) -> None:
        costs = program.costs * self._scaling.columns * self._cost_scale
        every = np.arange(len(costs), dtype=np.int32)
        self._check(self._highs.changeColsCost(len(costs), every, costs))

    def prefer(self, options: dict[str, Any]) -> None:
        """Options that only save time. An older HiGHS may lack them."""
        for option, value in options.items():
            self._highs.setOptionValue(option, value)

    def start_from(self, point: np.ndarray) -> None:
        """A start, like a basis, is only a hint: HiGHS may refuse it."""
        every = np.arange(len(point), dtype=np.int32)
        self._highs.setSolution(len(point), every, point / self._scaling.columns)

    def start_from_basis(self, basic: np.ndarray) -> None:
        """`basic` has a column for each row. The other columns start at their lower bounds."""
        basis, (rows, columns) = highspy.HighsBasis(), self._program.matrix.shape
        statuses = [highspy.HighsBasisStatus.kLower] * columns
        for j in basic.tolist():
            statuses[j] = highspy.HighsBasisStatus.kBasic
        basis.col_status, basis.row_status = statuses, [highspy.HighsBasisStatus.kLower] * rows
        basis.valid, basis.alien = True, False
        self._highs.setBasis(basis)

    def solve(self, deadline: float) -> Answer:
        highs = self._highs
        # HiGHS measures its limit over all runs of one object.
        left = max(deadline - time.monotonic(), 1e-9)
        self._check(highs.setOptionValue("time_limit", highs.getRunTime() + left))
        is_slow = self._integer or self._program.matrix.nnz > _QUICK
        if self._has_failed or (self._run_interruptibly() if is_slow else highs.run()) == _ERROR:
            return Answer(Status.kSolveError, None, None, -math.inf)
        status, solution, info = highs.getModelStatus(), highs.getSolution(), highs.getInfo()
        point = duals = None
        if solution.value_valid:
            point = np.array(solution.col_value) * self._scaling.columns
        if solution.dual_valid and not self._integer:
            duals = np.array(solution.row_dual) * self._scaling.rows / self._cost_scale
        claim = math.inf if status == Status.kInfeasible else -math.inf
        if self._integer and status in (Status.kOptimal, Status.kTimeLimit):
            claim = info.mip_dual_bound / self._cost_scale
        elif status == Status.kOptimal:
            claim = info.objective_function_value / self._cost_scale
        return Answer(status, point, duals, claim)

    def ray(self) -> np.ndarray:
        """(m,): after an infeasible relaxation, weights on the rows that should show it."""
        status, found, ray = self._highs.getDualRay()
        found = found and status != _ERROR
        return np.array(ray) * self._scaling.rows if found else np.zeros_like(self._scaling.rows)

    def primal_ray(self) -> np.ndarray:
        """(n,): after an unbounded relaxation, the way in which the cost falls; or zeros."""
        status, found, ray = self._highs.getPrimalRay()
        found = found and status != _ERROR
        return np.array(ray) * self._scaling.columns if found else 0 * self._scaling.columns

    def _check(self, status: Any) -> None:
        self._has_failed |= status == _ERROR

    def _run_interruptibly(self) -> Any:
        """Python sees Ctrl-C only between its own steps, so HiGHS gets a thread.

        highspy's own handler prints a message and swallows the interrupt.
        """
        highs, finished, statuses = self._highs, threading.Event(), [_ERROR]

        def run() -> None:
            try:
                statuses.append(highs.run())
                highspy.Highs.resetGlobalScheduler(False)
            finally:
                finished.set()

        highs.HandleUserInterrupt = True
        threading.Thread(target=run, daemon=True).start()
        try:
            while not finished.wait(0.05):
                pass
        except BaseException:
            highs.cancelSolve()
            finished.wait(0.5)
            raise
        return statuses[-1]
