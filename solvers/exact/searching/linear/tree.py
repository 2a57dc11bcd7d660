"""Branch and bound in which lotproof checks each node's bound itself.

It has no cuts, so it is far slower than HiGHS's. It serves where HiGHS's word cannot be taken,
and for concave costs, whose secants come nearer to them as the ranges are cut.
"""

import heapq
import math
import time
from itertools import count

import numpy as np

from ..progress import MAX_BYTES
from .highs import Answer, Highs, Status
from .program import Bound, Program
from .repair import Incumbent


def bound_of(
    program: Program, highs: Highs, answer: Answer, low: np.ndarray, high: np.ndarray
) -> Bound:
    """What the duals or the ray of a solved relaxation prove between `low` and `high`."""
    if answer.status == Status.kInfeasible:
        return program.farkas_bound(highs.ray(), low, high)
    if answer.duals is None:
        return Bound(-math.inf)
    return program.dual_bound(answer.duals, low, high, answer.point)


def search_tree(
    program: Program,
    highs: Highs,
    best: Incumbent,
    typical: np.ndarray,
    deadline: float,
    most_nodes: float = math.inf,
) -> Bound:
    """A lower bound on the cost of every point that is cheaper than the incumbent's cutoff."""
    order, floor, checked, secants = count(), math.inf, True, best.secants
    branched = program.integer.copy()
    if secants:
        branched[secants.columns] = True
    # Until there is an incumbent the newest node comes first; then the one of least bound.
    nodes = [(-math.inf, 0, -math.inf, program.low, program.high)]
    weights = program.magnitudes.T @ (1 / np.fmax(program.magnitudes @ typical, 1e-300)) + 1e-9
    while nodes and time.monotonic() < deadline and len(nodes) * typical.nbytes < MAX_BYTES / 2:
        if (most_nodes := most_nodes - 1) < 0:
            break
        _, _, bound, low, high = heapq.heappop(nodes)
        if bound >= best.target:
            floor = min(floor, bound)
            continue
        relaxed = secants.under(program, low, high) if secants else program
        if (narrowed := relaxed.propagate(low, high, best.cutoff)) is None:
            continue
        # HiGHS gets the bounds that branching moves, and the variables that they switch off.
        given = branched | (narrowed[0] == narrowed[1])
        low, high = np.where(given, narrowed[0], low), np.where(given, narrowed[1], high)
        highs.set_bounds(low, high)
        if secants:
            highs.set_costs(relaxed := secants.under(program, low, high))
        answer = highs.solve(deadline)
        found = bound_of(relaxed, highs, answer, *narrowed)
        bound, checked = max(bound, found.value), checked and found.checked
        point = np.clip(0 if answer.point is None else answer.point, low, high)
        apart = np.abs(point - np.rint(point)) * program.integer
        is_whole = apart.max() < 1e-6
        short = secants.shortfalls(point, low, high) if secants else np.zeros(len(point))
        is_promising = is_whole and bound + short.sum() < best.cutoff
        if bound < best.target and (best.point is None or is_promising):
            best.offer(point, typical)
        open_ = program.integer & (low < high)
        is_short = short.sum() > np.nan_to_num(best.cost - best.target) / 100
        if bound >= best.target or not (open_.any() or is_short):
            floor = min(floor, bound)
            continue
        by_secants = is_short and short.max() > np.abs(program.costs) @ (apart >= 1e-6)
        j = int((short if by_secants else open_ * (apart + 1e-30) * weights).argmax())
        below, above = high.copy(), low.copy()
        below[j] = min(math.floor(point[j]), high[j] - 1) if program.integer[j] else point[j]
        above[j] = below[j] + program.integer[j]
        rank = -math.inf if best.point is None else bound
        heapq.heappush(nodes, (rank, -next(order), bound, low, below))
        heapq.heappush(nodes, (rank, -next(order), bound, above, high))
    return Bound(min([floor, *(node[2] for node in nodes)]), checked)
