"""The cheapest chain of runs through a horizon, proved by the duals of its flow balances.

The duals come from the short runs alone, and are then checked against every run. The bound rests
on that check. If it fails, longer runs are let in.
"""

import math
import time
from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lotproof.solvers.outcome import Outcome, Stop

from ...enclosing.intervals import ULP

_SHORT = 128
Blocks = Iterator[tuple[int, np.ndarray]]
"""Each block's first start, and its costs: row i starts i periods later, column j lasts j + 1."""


def cheapest_path(
    blocks: Callable[[int], Blocks], horizon: int, longest: int, deadline: float
) -> Outcome:
    """`blocks` gives the runs up to some length, in the order of their starts.

    The point is a list of first and last periods, from 1.
    """
    width, runs = min(_SHORT, longest), None
    try:
        while True:
            # The short runs always get their time, so that there is a plan.
            duals, lengths = labels(_until(deadline if runs else math.inf, blocks(width)), horizon)
            runs = _runs_of(lengths) if duals[-1] < math.inf else None
            bound = dual_bound(_until(deadline, blocks(longest)), duals)
            if bound > -math.inf or width == longest:
                return Outcome(point=runs, cost=duals[-1], bound=bound)
            width = min(4 * width, longest)
    except TimeoutError:
        return Outcome(point=runs, stop=Stop.TIME)


def labels(blocks: Blocks, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """For t from 0 to the horizon: the least cost of the first t periods, and their last run's
    length. This is Wagner and Whitin's forward recursion."""
    least, source = np.full(2 * horizon + 1, np.inf), np.zeros(2 * horizon + 1, int)
    least[0] = 0
    for first, costs in blocks:
        for start, row in enumerate(costs, first):
            ends, through = slice(start + 1, start + 1 + len(row)), least[start] + row
            source[ends][through < least[ends]] = start
            np.minimum(least[ends], through, out=least[ends])
    return least[: horizon + 1], np.arange(horizon + 1) - source[: horizon + 1]


def dual_bound(blocks: Blocks, duals: np.ndarray) -> float:
    """Weak duality. It is −∞ unless y[0] = 0, and each run from s to e has y[e] ≤ y[s] + its cost.

    Rounding keeps order. So along any chain of runs, the sum of the costs in doubles is at least
    the last dual. That sum, and each cost's own, may be out by half an ulp a period.
    """
    horizon, gains = len(duals) - 1, 0.0
    after = sliding_window_view(np.append(duals[1:], np.full(horizon, -np.inf)), horizon)
    for first, costs in blocks:
        starts, width = slice(first, first + len(costs)), costs.shape[1]
        if duals[0] != 0 or not (after[starts, :width] <= duals[starts, None] + costs).all():
            return -math.inf
        gains -= costs.min(axis=1, initial=0).sum()
    if not math.isfinite(last := float(duals[-1])):
        return last
    return last - (2 * horizon + 8) * ULP * (abs(last) + 2 * float(gains))


def _runs_of(lengths: np.ndarray) -> list[tuple[int, int]]:
    runs, end = [], len(lengths) - 1
    while end:
        runs.append((end - int(lengths[end]) + 1, end))
        end -= int(lengths[end])
    return runs[::-1]


def _until(deadline: float, blocks: Blocks) -> Blocks:
    for first, costs in blocks:
        if first and time.monotonic() > deadline:
            raise TimeoutError
        yield first, costs
