"""Branch and bound over nodes.

The invariant: every feasible point either costs at least `floor`, or costs no less than some
feasible point of an open node.
"""

import heapq
import time
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np

from lotproof.models.core.tolerances import ZERO
from lotproof.solvers.outcome import Outcome, Stop

from .. import progress
from ..assembly import Assembly
from ..incumbent import Incumbent
from ..progress import trace_row
from ..space import Space
from ..stalls import advice_on
from .branching import across_list, across_shared, across_widest, reference_in
from .examiner import Examiner
from .master import Mix, solve_master
from .node import Node
from .policies import Policies
from .shortfall import Shortfall

_MOST_PRICE_STEPS = 40
_FRUITLESS = 6
"""Mixes that break a row, with no feasible point known, after which phase one is run."""
_ALL_NODES = 3
"""The open nodes together may take this many times the memory of one."""


class BlockSearch:
    def __init__(self, assembly: Assembly, gap: float, deadline: float) -> None:
        self.whole, self.deadline = assembly.whole, deadline
        self.slack = np.zeros(len(self.whole.coupling))
        self.best = Incumbent(assembly, gap, deadline)
        self.examiner = Examiner(assembly, self.best)
        self.policies, self.axes = Policies(self.examiner, self.best), self.examiner.axes
        self.floor, self.round, self.infeasible_mixes = np.inf, 0, 0
        self.given_up: Node | None = None

    def run(self) -> Outcome:
        order, trace, stop = count(), [], None
        nodes = [(-np.inf, 0, self.root())]
        held = nodes[0][2].cells.nbytes
        while nodes and not stop:
            node = heapq.heappop(nodes)[2]
            held -= node.cells.nbytes
            for child in self.process(node):
                heapq.heappush(nodes, (child.bound, -next(order), child))
                held += child.cells.nbytes
            bound = min(self.floor, nodes[0][0] if nodes else np.inf, self.best.cost)
            counts = self.round, self.examiner.examined, len(nodes)
            trace.append(trace_row(*counts, bound, self.best.cost))
            if nodes and time.monotonic() > self.deadline:
                stop = Stop.TIME
            elif nodes and max(held / _ALL_NODES, node.cells.nbytes) > progress.MAX_BYTES:
                stop = Stop.MEMORY
        lowest = nodes[0][2] if nodes and nodes[0][0] <= self.floor else self.given_up
        if stop and lowest is not None:
            self.last_attempt(lowest)
        found = self.best.outcome(float(bound), stop, trace)
        if lowest is None or not bound < self.best.target:
            return found
        return replace(found, advice=self.advice(lowest))

    def root(self) -> Node:
        cells, part = self.examiner.first_cells()
        spaces, shared = self.examiner.spaces, slice(self.examiner.shared)
        low = np.max([space.low[shared].max(axis=1) for space in spaces], axis=0)
        high = np.min([space.high[shared].min(axis=1) for space in spaces], axis=0)
        high, prices = np.maximum(high, low), np.zeros(len(self.whole.coupling))
        reference = reference_in(self.axes, low, high, None)
        node = Node(cells, part, prices, low, high, reference, prices)
        return node.within(low, high, reference, self.axes)

    def process(self, node: Node) -> list[Node]:
        """Work on what holds the bound down most. Returns the nodes that take this one's place."""
        price_steps, has_reset = 0, False
        while (ceilings := self.prune(node)) is not None:
            is_late = time.monotonic() > self.deadline
            if self.round and (is_late or node.cells.nbytes > progress.MAX_BYTES):
                return [node]
            if self.refine(node, node.cells.stale & np.isinf(node.cells.estimate), ceilings):
                continue
            short = self.shortfall(node)
            much = short.total / 4
            if short.cells >= much and self.refine(node, short.weakest_cells(node), ceilings):
                continue
            if np.isfinite(short.estimate):
                mix = self.master(node, short)
                if self.look_for_points(node, short, mix):
                    continue
                if self.is_hopeless(mix):
                    break
                if (mix.gain > much or not mix.feasible) and price_steps < _MOST_PRICE_STEPS:
                    price_steps += 1
                    self.step_prices(node, mix, is_stuck=mix.gain < much)
                    continue
                if short.shared.sum() < much and (halves := across_list(node, mix, self.examiner)):
                    return halves
            best = None if self.best.point is None else self.best.point[self.whole.shared]
            if halves := across_shared(node, self.axes, short.shared, best):
                return halves
            if not self.refine(node, short.lowest_cells(node), ceilings):
                if short.rest > max(much, 1e-12 * abs(short.estimate)) and (
                    halves := across_widest(node, self.examiner)
                ):
                    return halves
                if node.prices.any() and not has_reset:
                    # A row with no slack at all drives its price up until rounding hides the cost.
                    price_steps, has_reset, node.cells.is_column[:] = _MOST_PRICE_STEPS, True, False
                    node.set_prices(0 * node.prices, self.whole.equality)
                    continue
                if node.bound < self.floor:
                    self.floor, self.given_up = node.bound, node
                break
        return []

    def step_prices(self, node: Node, mix: Mix, is_stuck: bool) -> None:
        """Take the master problem's prices. Its columns are kept, as the centres may now move."""
        if is_stuck:  # The prices are as high as they may go, and a row is still broken.
            node.best_prices = mix.prices
        used = node.cells[mix.cells]
        own = slice(self.examiner.shared, None)
        used = used[(used.low[own] < used.high[own]).any(axis=0)]
        used.low[own] = used.high[own] = used.centre[own]
        used.score[:], used.is_column[:] = 0, True
        node.cells = node.cells.joined(used)
        node.set_prices(mix.prices, self.whole.equality)

    def is_hopeless(self, mix: Mix) -> bool:
        self.infeasible_mixes += not mix.feasible
        return (
            self.infeasible_mixes > _FRUITLESS and np.isinf(self.best.cost) and self.is_infeasible
        )

    @cached_property
    def is_infeasible(self) -> bool:
        """Phase one. With no cost at all, a bound of 1 shows that no point is feasible."""
        families = [
            replace(f, problem=replace(f.problem, objective={})) for f in self.whole.families
        ]
        whole = replace(self.whole, families=families, offset=0.0)
        assembly = Assembly(whole, [Space(family, widening=1.0) for family in families])
        search = BlockSearch(assembly, 0.5, (time.monotonic() + self.deadline) / 2)
        search.slack, search.best.cost = whole.usual_tolerance, 2.0
        return search.run().bound >= 1

    def prune(self, node: Node) -> np.ndarray | None:
        """Drop each cell with which the node's bound would reach the target (reduced-cost fixing).

        Returns None if the node is closed; or else (B,), the share at which that happens.
        """
        if len(node.prices):
            node.drop(node.breaking_cells(self.whole))
        bound, with_cell, others = node.bounds(self.whole, self.axes, self.slack)
        node.bound, target = max(node.bound, bound), self.best.target
        if node.bound >= target:
            self.floor = min(self.floor, node.bound)
            return None
        if (useless := with_cell >= target).any():
            self.floor = min(self.floor, with_cell[useless].min())
            node.drop(useless)
        return target - others

    def refine(self, node: Node, chosen: np.ndarray, ceilings: np.ndarray) -> bool:
        """Examine some cells again, cut unless they are stale. Returns whether there were any."""
        cells = node.cells
        chosen = chosen & (cells.stale | cells.score.any(axis=0))
        if not chosen.any():
            return False
        self.round += 1
        found, margin = self.examiner.examine(node, cells[chosen], ceilings)
        self.floor = min(self.floor, self.best.target + margin)
        node.cells = cells[~chosen].joined(*found)
        return True

    def shortfall(self, node: Node) -> Shortfall:
        if self.best.point is None and node.bound <= 0:
            size = float(node.weights @ np.abs(node.least(node.cells.estimate)))
            self.best.zero = ZERO * min(1.0, size)
        return Shortfall.of(node, self.whole, self.axes, self.best.target)

    def master(self, node: Node, short: Shortfall) -> Mix:
        if (promise := short.estimate - short.cells / 2) > node.best_estimate:
            node.best_estimate, node.best_prices = promise, node.prices
        scale = min(max(short.total, 1e-13 * abs(short.estimate), 1e-100), 1e100)
        return solve_master(node, self.whole, self.axes, scale, self.deadline)

    def look_for_points(self, node: Node, short: Shortfall, mix: Mix) -> bool:
        """Returns whether the incumbent or the prices have changed.

        Ipopt's multipliers are the best prices of all if its point costs about what the mix does.
        """
        before, mixed = self.best.cost, short.estimate + mix.gain
        is_far = mixed > before and short.total > 1e-5 * abs(before)
        if (is_far and mix.gain <= short.total / 4) or (not mix.feasible and np.isfinite(before)):
            return False
        found = self.policies.try_mix(node, mix, hoped := mixed + short.total / 4)
        if found is not None and found.cost <= hoped and len(node.prices):
            node.set_prices(found.multipliers[self.whole.coupling], self.whole.equality)
            return True
        return self.best.cost < before

    def last_attempt(self, node: Node) -> None:
        """A search that is stopped early still owes a good policy."""
        if np.isfinite((short := self.shortfall(node)).estimate):
            self.policies.try_mix(node, self.master(node, short), np.inf)

    def advice(self, node: Node) -> str:
        short, examiner, problem = self.shortfall(node), self.examiner, self.whole.problem
        if short.rest > short.total / 2 and len(node.prices):
            rows = [problem.rows[j].source for j in self.whole.coupling[node.prices != 0]]
            names = ", ".join(str(row) for row in rows[:3] if row is not None) or "the shared rows"
            return f"The duality gap of {names} needs more branching; raise the time limit or gap."
        cells = node.cells
        below = np.nan_to_num(node.least(cells.estimate)[cells.block] - cells.bound)
        cell = cells[below.argmax(axis=0, keepdims=True)]
        block = int(cell.block[0])
        box = examiner.boxes_of(cell, f := examiner.family[block])
        box.score[: examiner.shared] = cell.shared_score * (1 + box.score.sum())
        return advice_on(
            examiner.spaces[f], box, lambda i: problem.name(examiner.columns[i, block])
        )
