"""Linear models, by HiGHS, whose word is taken only where nothing better can be had.

1. The relaxation's duals give a bound that lotproof checks.
2. HiGHS's branch and bound runs twice, under different settings, and each run may refute the other.
3. If that proves nothing, a slower branch and bound checks every node.

A concave cost under linear rows takes steps 1 and 3, with secants in place of its functions.
"""

import math
import time
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from lotproof.models.core.errors import Unbounded
from lotproof.solvers.outcome import Outcome, Stop

from ...reading.problem import Problem
from .highs import UNBOUNDED, Answer, Highs, Status
from .network import shortest_path_tree
from .program import Bound, Program
from .repair import Incumbent
from .scaling import Scaling, scaling_of, typical_values
from .secants import Secants
from .tree import bound_of, search_tree

_WIDEST_ROW = 1e7
"""HiGHS's word is not taken if the terms of one row differ by more than this factor."""
_LARGEST_INTEGER = 1e7
_FEW_NODES, _FEW_ENTRIES = 60, 2000
_LONG = 100
"""With no more rows than this, a starting basis saves no time."""
_RELAXATION = {"presolve": "off", "simplex_dual_edge_weight_strategy": 0}
"""On a schedule the dual simplex is Dijkstra's method, which neither of these shortens."""
_SETTINGS: tuple[tuple[float, dict[str, Any]], ...] = (
    (2**10, {}),
    (2**6, {"presolve": "off", "mip_feasibility_tolerance": 1e-8, "random_seed": 1}),
    (2**8, {"mip_feasibility_tolerance": 1e-9, "random_seed": 2}),
)
"""For each run of HiGHS's branch and bound: the size that variables are scaled to, and options."""
_NEAR = 0.03
_NO_HEURISTICS = {
    f"mip_heuristic_run_{name}": False
    for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")
}
"""With a good start that is `_NEAR` the bound, these take most of a proof's time."""
_ONE_RUN = (
    "The bound rests on one run of HiGHS: the time limit cut short the second run, "
    "which tries to refute the first."
)


class LinearSearch:
    def __init__(
        self, problem: Problem, gap: float, deadline: float, secants: Secants | None = None
    ) -> None:
        self.problem, self.gap, self.deadline = problem, gap, deadline
        self.program = Program.of(problem)
        if secants:
            self.program = secants.under(self.program, problem.low, problem.high)
        self.best = Incumbent(self.program, gap, deadline, secants)
        self.typical = typical_values(self.program)
        self.ranges = self.program.low, self.program.high
        """Bounds that hold at every point that is cheaper than the incumbent's cutoff."""
        self.bound = self.program.dual_bound(np.zeros(len(problem.rows)), *self.ranges)
        self.doubt = self.caveat = ""
        self.has_good_start = False
        self.is_endless = False
        """Whether HiGHS's answer for the relaxation overlooks a variable that has no bound."""
        self.rounding = 0.0
        """How far rounding may move the relaxation's optimum; ∞ if HiGHS has found none."""

    @property
    def finished(self) -> bool:
        return self.bound.value >= self.best.target or time.monotonic() > self.deadline

    def run(self, start: np.ndarray | None = None, own_tree_first: bool = False) -> Outcome:
        """`own_tree_first` gives step 3 a few nodes before step 2, if the model is small."""
        if not len(self.typical):
            self.best.offer(np.zeros(0), self.typical)
            return Outcome.infeasible() if self.best.point is None else self.outcome()
        self.best.offer(start, self.typical)
        self.solve_relaxation()
        if not (self.finished and self.bound.checked):
            self.tighten()
            self.solve_relaxation()
        is_small = self.program.matrix.nnz <= _FEW_ENTRIES
        if own_tree_first and is_small and not (self.finished and self.bound.checked):
            self.search_own_tree(_FEW_NODES)
        if not self.finished and not self.best.secants:
            self.ask_highs()
        if not self.finished:
            self.search_own_tree(math.inf)
        return self.outcome()

    def run_from(self, start: np.ndarray) -> Outcome:
        """From the integers of a point that a heuristic has worked to find."""
        self.best.offer(start, self.typical)
        self.has_good_start = self.best.point is not None
        return self.run()

    def is_near(self) -> bool:
        return self.best.cost - self.bound.value <= _NEAR * abs(self.best.cost)

    def search_own_tree(self, most_nodes: float) -> None:
        self.tighten()
        highs = self.highs(2**10, False, presolve="off")
        self.raise_bound(
            search_tree(self.program, highs, self.best, self.typical, self.deadline, most_nodes)
        )

    def outcome(self) -> Outcome:
        best, bound = self.best, self.bound
        return Outcome(
            point=best.point,
            cost=best.cost,
            bound=min(bound.value, best.cost),
            checked=bound.checked,
            zero=best.zero,
            stop=Stop.TIME if time.monotonic() > self.deadline else None,
            reason=self.doubt,
            caveat="" if bound.checked else self.caveat,
        )

    def raise_bound(self, bound: Bound) -> None:
        """Keep the higher bound; but of two that are both high enough, the checked one."""
        enough = self.best.target
        self.bound = max(
            self.bound, bound, key=lambda b: (min(b.value, enough), b.checked, b.value)
        )

    def scaling(self, size: float) -> Scaling:
        return scaling_of(self.program, self.typical, size)

    def highs(self, size: float, integer: bool, **options: Any) -> Highs:
        terms = np.abs(self.program.costs * self.typical)
        cost_size = float(np.median(terms[terms > 0])) if terms.any() else 1.0
        if self.best.point is not None:
            variable = abs(self.best.cost - self.program.offset)
            sizes = [each for each in (abs(self.best.cost), variable) if each > self.best.zero]
            cost_size = min(sizes, default=cost_size)
        return Highs(self.program, self.scaling(size), cost_size, integer, **options)

    def solve_relaxation(self) -> None:
        if self.bound.value == math.inf and self.bound.checked:
            return
        highs = self.highs(2**10, False, **_RELAXATION)
        is_long = len(self.program.limits) > _LONG
        if is_long and (tree := shortest_path_tree(self.program)) is not None:
            highs.start_from_basis(tree)
        answer = highs.solve(self.deadline)
        if answer.status in UNBOUNDED and self.program.keeps_rows_along(highs.primal_ray()):
            self.refuse_if_unbounded()
        self.best.offer(answer.point, self.typical)
        bound = bound_of(self.program, highs, answer, *self.ranges)
        self.is_endless = bound.value == -math.inf and self.overlooks_a_ray(highs, answer)
        self.rounding = math.inf
        if answer.status == Status.kOptimal and not (answer.point is None or answer.duals is None):
            self.rounding = self.program.rounding_at(answer.point, answer.duals)
        if bound.checked or not self.why_not_trusted():
            self.raise_bound(bound)

    def overlooks_a_ray(self, highs: Highs, answer: Answer) -> bool:
        if answer.status == Status.kInfeasible:
            no_cost, ray = replace(self.program, costs=0 * self.program.costs), highs.ray()
            if not ray.any():
                return bool(np.isinf(self.ranges).any())
            return all(no_cost.is_endless(each, *self.ranges) for each in (ray, -ray))
        solved = answer.status == Status.kOptimal and answer.duals is not None
        return solved and self.program.is_endless(np.asarray(answer.duals), *self.ranges)

    def has_no_point(self) -> bool:
        """Integers may rule out every point of a relaxation that is unbounded."""
        no_cost = replace(self.program, costs=0 * self.program.costs)
        highs = Highs(no_cost, self.scaling(2**10), 1.0, True)
        return highs.solve(min(self.deadline, time.monotonic() + 2)).claim == math.inf

    def refuse_if_unbounded(self) -> None:
        """HiGHS takes a bound of 1e20 or more for none."""
        program = self.program
        below, above = (np.abs(end) >= 1e20 for end in (program.low, program.high))
        falls = (below & (program.costs > 0)) | (above & (program.costs < 0))
        if not falls.any() or not program.propagate(*self.ranges, math.inf):
            return
        if self.has_no_point():
            return
        lines = [
            f'the variable "{self.problem.name(i)}" is unbounded: it has no '
            f"{'lower' if below[i] and (program.costs[i] > 0 or not above[i]) else 'upper'} bound "
            "below 1e20 in size; give it one with bounds=(low, high)"
            for i in np.flatnonzero(falls)[:10].tolist()
        ]
        raise Unbounded("\n".join(lines))

    def tighten(self) -> None:
        """Use the incumbent's cost to bound the variables, and their bounds to shrink big Ms."""
        for _ in range(2):
            if (ranges := self.program.propagate(*self.ranges, self.best.cutoff)) is None:
                self.raise_bound(Bound(math.inf if self.best.point is None else -math.inf))
                return
            self.ranges, self.program = ranges, self.program.with_smaller_big_m(*ranges)
        whole, (low, high) = self.program.integer, self.ranges
        self.program = replace(
            self.program,
            low=np.where(whole & (np.abs(low) < _LARGEST_INTEGER), low, self.program.low),
            high=np.where(whole & (np.abs(high) < _LARGEST_INTEGER), high, self.program.high),
        )
        self.typical = typical_values(self.program)

    def ask_highs(self) -> None:
        """Take a bound that two runs reach, or one that a second run has failed to refute."""
        claims: list[float] = []
        patience = self.deadline
        for size, options in _SETTINGS:
            start, before = time.monotonic(), self.best.cost
            if math.inf in claims:
                self.program = self.program.widened(np.clip(self.typical, *self.ranges))
            highs = self.highs(size, True, mip_rel_gap=self.gap / 4, mip_abs_gap=0.0, **options)
            if self.best.point is not None and (claims or self.has_good_start):
                highs.start_from(self.best.point)
            if self.has_good_start and not claims and self.is_near():
                highs.prefer(_NO_HEURISTICS)
            answer = highs.solve(min(patience, self.deadline))
            self.best.offer(answer.point, self.typical)
            if self.best.cost < before:
                self.tighten()
            self.doubt = self.why_not_trusted()
            unfinished = answer.status == Status.kTimeLimit and bool(claims)
            claims.append(max(claims) if unfinished else answer.claim)
            if max(claims) > self.best.cost + (self.best.cost - self.best.target):
                self.doubt = "HiGHS claimed a bound above the cost of a feasible point"
            if self.doubt:
                return
            is_late = time.monotonic() > self.deadline
            if is_late and (unfinished or len(claims) == 1):
                self.caveat = _ONE_RUN
            if is_late or len(claims) > 1:
                self.raise_bound(Bound(min(sorted(claims)[-2:]), checked=False))
            if self.finished:
                return
            patience = time.monotonic() + 2 + 3 * (time.monotonic() - start)

    def has_fine_steps(self) -> bool:
        """Whether a row ties wide integers in a ratio that only very large ones may reach."""
        wide = self.program.integer & (self.ranges[1] - self.ranges[0] > _LARGEST_INTEGER)
        matrix = self.program.magnitudes[:, wide]
        rows = (row for row in np.split(matrix.data, matrix.indptr[1:-1]) if len(row) > 1)
        ratios = {ratio for row in rows for ratio in (row / row.max()).tolist()}
        return any(abs(Fraction(r).limit_denominator(10**6) - r) > 1e-14 for r in ratios)

    def why_not_trusted(self) -> str:
        if self.is_endless:
            endless = np.flatnonzero(np.isinf(self.ranges[1] - self.ranges[0]))
            names = ", ".join(map(self.problem.name, endless[:5].tolist()))
            return (
                "HiGHS's tolerances hide what happens as a variable with no bound grows, and the "
                f"model may be unbounded; give bounds to {names}"
            )
        if self.rounding == math.inf and self.best.point is not None:
            return "HiGHS could not solve the relaxation; rows may be nearly parallel"
        if self.rounding > self.best.cost - self.best.target:
            return (
                "rows are so nearly parallel, or their terms so large, that rounding alone exceeds "
                "the gap; use a wider one"
            )
        spans = self.scaling(1).spans
        for row in (self.problem.rows[j] for j in np.flatnonzero(spans > _WIDEST_ROW)):
            cure = "if it has a big M, use a smaller one, or bound the variables in it"
            if row.is_implied:
                cure = (
                    "it follows from the data, so round any quantity that is tiny beside the rest"
                )
            name = "a case" if row.source is None else row.source
            return f"the terms of {name} span more than HiGHS can be trusted with; {cure}"
        point = self.best.point
        if point is None and self.has_fine_steps():
            return "HiGHS cannot be trusted with integers that may exceed 1e7; give them bounds"
        if point is not None and (np.abs(point[self.program.integer]) > _LARGEST_INTEGER).any():
            return "HiGHS cannot be trusted with integers beyond 1e7; make them continuous"
        return ""
