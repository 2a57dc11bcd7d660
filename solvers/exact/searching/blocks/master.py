"""The restricted master problem of Dantzig and Wolfe, whose columns are the cells' centres.

It mixes centres so as to satisfy the coupling rows at least cost. Its duals are better prices, and
the blocks that it mixes are where a duality gap lies. No bound rests on it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack, vstack

from ...reading.families import Decomposition
from ..boxes import Axes
from ..linear.highs import Highs
from ..linear.program import Program
from ..linear.scaling import Scaling
from .node import Node

_RANKS = [0, 1, 2, 3, 4, 5, 6, 8, 11, 15, 20, 28, 40, 56, 80, 120, 180, 270, 400, 800, 1600]
"""Which of a part's cells become columns, from the one of least estimate."""


@dataclass(frozen=True)
class Mix:
    cells: np.ndarray
    amounts: np.ndarray
    """The cells that are used, by part; and how many blocks' worth of each."""
    prices: np.ndarray
    gain: float
    """How much higher the bound could be at those prices."""
    feasible: bool = True


def solve_master(
    node: Node, whole: Decomposition, axes: Axes, scale: float, deadline: float
) -> Mix:
    """All is measured from each part's best cell at the present prices, in units of `scale`."""
    cells, prices, m = node.cells, node.prices, len(node.prices)
    order, rank = node.ranked(cells.estimate)
    best = order[rank == 0]
    weights = node.weights[cells.block[best]]
    plain = Mix(best, weights.astype(float), prices, 0.0)
    if not m:
        return plain
    others = order[np.isin(rank, _RANKS[1:]) & np.isfinite(cells.estimate[order])]
    part = np.searchsorted(cells.block[best], cells.block[others])
    costs = cells.estimate[others] - cells.estimate[best[part]]
    changes = cells.used[:, others] - cells.used[:, best[part]]
    excess = whole.constants + cells.used[:, best] @ weights

    # The box-step method: a price may go to four times the best so far, or from 0 to what the
    # row's size suggests. Beyond that, the row may be broken at that price.
    size = np.abs(whole.constants) + np.abs(cells.used[:, best]) @ weights
    size = np.where(whole.constants != 0, size, size + _typical(np.abs(changes)))
    unpriced = cells.estimate[best] - prices @ cells.used[:, best]
    cost_size = np.abs(unpriced) @ weights if np.abs(unpriced).max() > 1e-9 * scale else scale
    reach = 3 * np.abs(node.best_prices) + cost_size / size
    step = node.best_prices + reach - prices
    fall = prices - np.where(whole.equality, node.best_prices - reach, 0)
    steps = node.steps(axes)
    slopes = cells.slopes[:, :, best] @ weights
    steps = np.where(np.isfinite(steps), steps, 0)

    count, elastic = len(others), np.eye(m)
    coupling = csr_array(np.hstack([changes, slopes[1:], -elastic, elastic]))
    members = csr_array((np.ones(count), (part, np.arange(count))), shape=(len(best), count))
    convexity = hstack([members, csr_array((len(best), coupling.shape[1] - count))])
    low = np.concatenate([np.zeros(count), steps[0], np.zeros(2 * m)])
    high = np.concatenate([np.full(count, np.inf), steps[1], np.full(2 * m, np.inf)])
    limits = np.append(-excess, weights)
    program = Program(
        np.concatenate([costs, slopes[0], step, fall]),
        0.0,
        vstack([coupling, convexity]).tocsr(),
        limits,
        np.arange(len(limits)) < m,
        np.zeros(len(limits)),
        low,
        high,
        np.zeros(len(low), dtype=bool),
    )
    unit = np.clip(np.abs(excess), size * np.clip(scale / cost_size, 1e-8, 1), None)
    reach = np.maximum(np.abs(changes / unit[:, None]).max(axis=0), costs / scale / 1e3)
    columns = np.concatenate([1 / np.maximum(reach / 1e3, 1), np.ones(len(steps[0])), unit, unit])
    scaling = Scaling(columns, np.append(1 / unit, np.ones(len(best))), limits)
    if not all(
        np.isfinite(x).all() for x in (program.costs * columns, coupling.data, limits, 1 / unit)
    ):
        return plain
    answer = Highs(program, scaling, scale * 1e4, integer=False, presolve="off").solve(deadline + 1)
    if answer.point is None or answer.duals is None or not np.isfinite(answer.claim):
        return plain

    amounts = np.where(answer.point[:count] > 1e-12, answer.point[:count], 0)
    amounts = np.append(weights - np.bincount(part, amounts, len(best)), amounts)
    used = np.append(best, others)[amounts > 1e-12]
    by_part = np.argsort(cells.block[used], kind="stable")
    new = prices - answer.duals[:m]
    slack = answer.point[-2 * m :].reshape(2, m)
    broken = np.maximum(slack[0], slack[1] * whole.equality) > 1e-12 * size
    return Mix(
        used[by_part],
        amounts[amounts > 1e-12][by_part],
        np.where(whole.equality, new, np.maximum(new, 0)),
        answer.claim - np.minimum(*(steps * slopes[0])).sum(),
        not broken.any(),
    )


def _typical(sizes: np.ndarray) -> np.ndarray:
    """The geometric mean of the entries of each row that are not 0."""
    logs = np.where(sizes > 0, np.log(sizes), 0)
    return np.exp(logs.sum(axis=1) / np.maximum((sizes > 0).sum(axis=1), 1))
