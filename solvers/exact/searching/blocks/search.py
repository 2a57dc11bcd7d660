"""Branch and bound over nodes.

The invariant: every feasible point either costs at least `floor`, or costs no less than some
feasible point of an open node.
"""

import heapq
import time
from dataclasses import dataclass
from itertools import count

import numpy as np

from .. import outcome
from ..assembly import Assembly
from ..incumbent import Incumbent
from ..outcome import TIME_LIMIT, ZERO, Outcome, trace_row
from ..stalls import advice_on
from .branching import across_list, across_shared, reference_in
from .examiner import Examiner
from .master import Mix, ranked, solve_master
from .node import Node
from .policies import Policies

_MOST_CUT = 4096
"""Cells in one round."""
_MOST_PRICE_STEPS = 40


@dataclass(frozen=True)
class Shortfall:
    """Why a node's bound is short of its goal. The three causes add up to about the difference."""

    estimate: float
    """What the bound would be at the reference point, if the cells' estimates were their bounds."""
    cells: float
    """Due to the widths of the blocks' own variables."""
    shared: np.ndarray
    """(S,): due to the width of each shared variable."""
    rest: float
    """Due to the prices, a duality gap, or an incumbent that could be better."""
    by_cell: np.ndarray
    """(N,): how far each cell's own widths hold its block's bound down."""

    @property
    def total(self) -> float:
        return self.cells + float(self.shared.sum()) + self.rest


class BlockSearch:
    def __init__(self, assembly: Assembly, gap: float, deadline: float) -> None:
        self.whole, self.gap, self.deadline = assembly.whole, gap, deadline
        self.best = Incumbent(assembly, gap, deadline)
        self.examiner = Examiner(assembly, self.best)
        self.policies, self.axes = Policies(self.examiner, self.best), self.examiner.axes
        self.floor, self.round, self.lowest_closed = np.inf, 0, None
        self.lowest_closed: Node | None

    def run(self) -> Outcome:
        order, trace, reason = count(), [], ""
        nodes = [(-np.inf, 0, self.root())]
        held = nodes[0][2].cells.nbytes
        while nodes and not reason:
            node = heapq.heappop(nodes)[2]
            held -= node.cells.nbytes
            for child in self.process(node):
                heapq.heappush(nodes, (child.bound, -next(order), child))
                held += child.cells.nbytes
            bound = min(self.floor, nodes[0][0] if nodes else np.inf, self.best.cost)
            trace.append(
                trace_row(self.round, self.examiner.examined, len(nodes), bound, self.best.cost)
            )
            if nodes and time.monotonic() > self.deadline:
                reason = TIME_LIMIT
            elif held > 3 * outcome.MAX_BYTES or (
                nodes and nodes[0][2].cells.nbytes > outcome.MAX_BYTES
            ):
                reason = f"the memory limit was reached, with {len(nodes):,} nodes open"
        lowest = nodes[0][2] if nodes and nodes[0][0] <= self.floor else self.lowest_closed
        if reason and lowest is not None and np.isfinite(lowest.least(lowest.cells.estimate)).all():
            self.policies.try_mix(lowest, self.master(lowest, self.shortfall(lowest)), np.inf)
        self.best.finish()
        found = Outcome(self.best.point, float(bound), reason, self.best.zero, trace=trace)
        if lowest is not None and bound < self.best.target:
            found.advice = self.advice(lowest)
        return found

    def root(self) -> Node:
        cells, part = self.examiner.first_cells()
        spaces, shared = self.examiner.spaces, slice(self.examiner.shared)
        low = np.max([space.low[shared].max(axis=1) for space in spaces], axis=0)
        high = np.maximum(np.min([space.high[shared].min(axis=1) for space in spaces], axis=0), low)
        reference = reference_in(self.axes, low, high, None)
        node = Node(cells, part, np.zeros(len(self.whole.coupling)), low, high, reference)
        return node.within(low, high, reference, self.axes)

    def process(self, node: Node) -> list[Node]:
        """Work on whatever holds the bound down most. Returns the nodes that take this one's place."""
        price_steps = 0
        while (ceilings := self.prune(node)) is not None:
            if self.round and (
                time.monotonic() > self.deadline or node.cells.nbytes > outcome.MAX_BYTES
            ):
                return [node]
            if (unknown := node.cells.stale & np.isinf(node.cells.estimate)).any():
                self.refine(node, unknown, ceilings)
                continue
            short = self.shortfall(node)
            if short.cells >= short.total / 4 and self.refine_weakest(node, short, ceilings):
                continue
            if np.isfinite(short.estimate):
                mix = self.master(node, short)
                if self.look_for_points(node, short, mix):
                    continue
                if (
                    mix.gain > short.total / 4
                    and (price_steps := price_steps + 1) < _MOST_PRICE_STEPS
                ):
                    node.set_prices(mix.prices)
                    continue
                if short.shared.sum() < short.total / 4 and (
                    halves := across_list(node, mix, self.examiner)
                ):
                    return halves
            best = None if self.best.point is None else self.best.point[self.whole.shared]
            if halves := across_shared(node, self.axes, short.shared, best):
                return halves
            if not self.refine(
                node, node.cells.bound <= node.least(node.cells.bound)[node.cells.block], ceilings
            ):
                self.give_up(node)
                break
        return []

    def prune(self, node: Node) -> np.ndarray | None:
        """Drop the cells that cannot be part of a better policy. Returns None if the node is
        closed; or else (B,), the share at which a cell of each block is of no more use."""
        if len(node.prices):
            node.cells = node.cells[~node.breaking_cells(self.whole)]
        bound, with_cell, others = node.bounds(self.whole, self.axes)
        node.bound, target = max(node.bound, bound), self.best.target
        if node.bound >= target:
            self.floor = min(self.floor, node.bound)
            return None
        if (useless := with_cell >= target).any():
            self.floor = min(self.floor, with_cell[useless].min())
            node.cells = node.cells[~useless]
        return target - others

    def refine(self, node: Node, chosen: np.ndarray, ceilings: np.ndarray) -> bool:
        """Examine some cells again, cutting those that are not stale. Returns whether there were any."""
        cells = node.cells
        chosen = chosen & (cells.stale | cells.score.any(axis=0))
        if not chosen.any():
            return False
        self.round += 1
        found, margin = self.examiner.examine(node, cells[chosen], ceilings)
        self.floor = min(self.floor, self.best.target + margin)
        node.cells = cells[~chosen].joined(*found)
        return True

    def refine_weakest(self, node: Node, short: Shortfall, ceilings: np.ndarray) -> bool:
        """Only cells that hold their block's bound down by more than its part of what is allowed."""
        cells, blocks = node.cells, len(node.part)
        allowed = max(abs(self.goal(short.estimate) - short.estimate), short.shared.sum()) / 4
        allowed = min(np.nan_to_num(allowed, posinf=0), short.cells / 2)
        weak = (short.by_cell > allowed / blocks) & (
            cells.stale | (cells.shared_score.sum(axis=0) < 0.8)
        )
        order, rank = ranked(node, np.where(weak & ~cells.stale, cells.bound, np.inf))
        most = (
            max(_MOST_CUT, (weak & ~cells.stale).sum() // 8) // len(np.unique(cells.block[weak]))
            + 2
            if weak.any()
            else 0
        )
        weak[order[(rank >= most) & ~cells.stale[order]]] = False
        return self.refine(node, weak, ceilings)

    def goal(self, estimate: float) -> float:
        """The target; or, until there is an incumbent, a cost a little above the estimate."""
        return self.best.target if self.best.point is not None else estimate + 0.3 * abs(estimate)

    def shortfall(self, node: Node) -> Shortfall:
        cells, weights = node.cells, node.weights
        constant = self.whole.offset + node.prices @ self.whole.constants
        estimates = node.least(cells.estimate)
        estimate = float(weights @ estimates + constant)
        if self.best.point is None and np.isfinite(estimate) and node.bound <= 0:
            self.best.zero = ZERO * min(1.0, float(weights @ np.abs(estimates)))
        size = float(np.abs(estimates[np.isfinite(estimates)]).sum()) + abs(constant) + 1e-300
        below = np.clip(estimates[cells.block] - cells.bound, 0, 1e3 * size)
        shares = np.where(cells.stale, 0, cells.shared_score)
        by_cell = below * (1 - shares.sum(axis=0))
        shared = np.array([-weights @ node.least(-below * share) for share in shares])
        if len(shared):
            at_reference = weights @ node.least(cells.bound) + constant
            best = ranked(node, cells.bound)
            slope = cells.slope[:, lowest := best[0][best[1] == 0]] @ weights[cells.block[lowest]]
            steps = self.axes.steps(node.low[:, None], node.high[:, None], node.reference[:, None])
            tilts = np.nan_to_num(np.abs(slope * (steps[1] - steps[0])[:, 0])) + shared + 1e-300
            if at_reference > node.bound > -np.inf:
                shared += (at_reference - node.bound) * tilts / tilts.sum()
        rest = max(self.goal(estimate) - estimate, 0.0) if np.isfinite(estimate) else 0.0
        return Shortfall(estimate, float(-weights @ node.least(-by_cell)), shared, rest, by_cell)

    def master(self, node: Node, short: Shortfall) -> Mix:
        return solve_master(node, self.whole, self.axes, short.total + 1e-300, self.deadline)

    def look_for_points(self, node: Node, short: Shortfall, mix: Mix) -> bool:
        """Returns whether the incumbent or the prices have changed.

        Ipopt's multipliers are the best prices of all if its integers are the master problem's.
        """
        before, hoped = self.best.cost, short.estimate + mix.gain + short.total / 4
        if (
            short.estimate + mix.gain - self.best.cost > 0
            and not len(node.prices)
            and short.total > 1e-5 * abs(before)
        ):
            return False
        if not mix.feasible and self.best.point is not None:
            return False
        found = self.policies.try_mix(node, mix, hoped)
        if found is not None and found.cost <= hoped and len(node.prices):
            node.set_prices(found.multipliers[self.whole.coupling])
            return True
        return self.best.cost < before

    def give_up(self, node: Node) -> None:
        if node.bound < self.floor:
            self.floor, self.lowest_closed = node.bound, node

    def advice(self, node: Node) -> str:
        short, examiner, problem = self.shortfall(node), self.examiner, self.whole.problem
        if short.rest > short.total / 2 and len(node.prices):
            rows = [problem.rows[j].source for j in self.whole.coupling[node.prices != 0]]
            names = (
                ", ".join(str(row) for row in rows[:3] if row is not None) or "the shared limits"
            )
            return f"The duality gap of {names} needs more branching; raise the time limit, or the gap."
        cell = node.cells[
            np.array(
                [(node.least(node.cells.estimate)[node.cells.block] - node.cells.bound).argmax()]
            )
        ]
        block = int(cell.block[0])
        space = examiner.spaces[f := examiner.family[block]]
        box = examiner.boxes_of(cell, f)
        box.score[: examiner.shared] = cell.shared_score * (1 + box.score.sum())
        return advice_on(space, box, lambda i: problem.name(examiner.columns[i, block]))
