"""The best point of a linear model so far, made from HiGHS's nearly feasible ones."""

import math
import time
from dataclasses import replace

import numpy as np

from lotproof.models.core.tolerances import ZERO
from lotproof.solvers.outcome import target_for

from ..progress import GRACE
from .highs import Highs
from .program import Program
from .scaling import scaling_of
from .secants import Secants

_NOISE = 1e-11
_ROUNDING = 1e-3
"""A cost is 0 if it is below this share of the absolute gap: its terms leave no more."""
_WIDEST_ZERO = 1e-6


class Incumbent:
    def __init__(
        self, program: Program, gap: float, deadline: float, secants: Secants | None = None
    ) -> None:
        self._program, self._gap, self._deadline = program, gap, deadline
        self.secants = secants
        """Of a concave cost, which then takes the place of the program's."""
        self.point: np.ndarray | None = None
        self.cost = math.inf
        self.zero = 0.0
        """The absolute gap that stands in for the relative one when the terms cancel."""
        self._margin = 0.0
        self._repaired: set[bytes] = set()

    @property
    def target(self) -> float:
        """A bound that reaches this proves the point."""
        return target_for(self.cost, self._gap, self.zero)

    @property
    def cutoff(self) -> float:
        """A cost safely above the point's, beyond which nothing need be kept."""
        return self.cost + 1e-6 * abs(self.cost) + self._margin

    def offer(self, point: np.ndarray | None, typical: np.ndarray) -> None:
        """Round the integers, and solve again for the other variables.

        Rounding up is tried too, as it pays for the setup that y = 1e-9 in x ≤ My has avoided.
        """
        if point is None or not np.isfinite(point).all():
            return
        program = self._program
        for rounding in (np.rint, np.ceil):
            whole = np.where(program.integer, rounding(point), point)
            whole = np.clip(whole, program.low, program.high) + 0.0
            if (
                key := (whole if self.secants else whole[program.integer]).tobytes()
            ) not in self._repaired:
                repaired = not program.integer.all() and self._repair(whole, typical)
                if repaired or self._keep(whole, typical):
                    self._repaired.add(key)
            if key in self._repaired:
                return

    def _repair(self, point: np.ndarray, typical: np.ndarray) -> bool:
        program, whole, latest = self._program, self._program.integer, self._deadline + 3 * GRACE
        if time.monotonic() > latest:
            return False
        # With the integers moved into the limits, no big M is left for HiGHS to trip over.
        matrix = program.matrix.multiply(~whole).tocsr()
        matrix.eliminate_zeros()
        limits = program.limits - program.matrix @ (point * whole)
        limits[np.diff(matrix.indptr) == 0] = 0  # Rows of integers alone are for `_keep` to judge.
        low, high = (np.where(whole, point, end) for end in (program.low, program.high))
        costs = self._slopes(point, typical)
        rest = replace(program, costs=costs, matrix=matrix, limits=limits, low=low, high=high)
        cost_size = float(np.abs(costs) @ np.abs(point)) or 1.0
        if not rest.propagate(low, high, math.inf):
            return False
        wider = replace(rest, slack=program.widened(point).slack)
        for each, size in ((rest, 2**10), (rest, 2**20), (wider, 2**20), (wider, 1)):
            highs = Highs(each, scaling_of(rest, typical, size), cost_size, integer=False)
            found = highs.solve(latest).point
            if found is not None and self._keep(np.where(whole, point, found), typical):
                return True
            if time.monotonic() > latest:
                break
        return False

    def _keep(self, point: np.ndarray, typical: np.ndarray) -> bool:
        """Returns whether the point is feasible, as it is or with its noise taken off."""
        program = self._program
        point = np.clip(point, program.low, program.high)
        quiet = np.clip(
            np.where(abs(point) <= _NOISE * typical, 0, point), program.low, program.high
        )
        for each in (quiet, point):
            if program.holds_at(each):
                if (cost := (self.secants or program).cost(each)) < self.cost:
                    slopes = np.abs(self._slopes(each, typical))
                    terms = slopes * typical
                    least = terms[terms > 0].min(initial=1.0)
                    self.point, self.cost = each, cost
                    self._margin = ZERO * max(float(slopes @ np.abs(each)), least)
                    is_zero = abs(cost) <= self._margin * _ROUNDING
                    self.zero = min(self._margin, _WIDEST_ZERO if is_zero else ZERO)
                return True
        return False

    def _slopes(self, point: np.ndarray, typical: np.ndarray) -> np.ndarray:
        return self.secants.beside(point, typical) if self.secants else self._program.costs
