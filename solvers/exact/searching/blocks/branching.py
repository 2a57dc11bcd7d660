"""How a node is split: across a shared variable, or across the list of a block that is mixed."""

import math
from dataclasses import dataclass

import numpy as np

from ..boxes import Axes, between
from .examiner import Examiner
from .master import Mix
from .node import Node


def reference_in(
    axes: Axes, low: np.ndarray, high: np.ndarray, best: np.ndarray | None
) -> np.ndarray:
    """The middle of a shared box; or, beside the incumbent, the point nearest to that."""
    middle = axes.middle(low[:, None], high[:, None])[:, 0]
    if best is None:
        return middle
    nearest = np.clip(best, low, high)
    return nearest if (np.abs(nearest - best) <= (high - low) / 4).all() else middle


def across_shared(
    node: Node, axes: Axes, scores: np.ndarray, best: np.ndarray | None
) -> list[Node]:
    """Two halves, or none if the shared box cannot be cut."""
    ends = node.low[:, None], node.high[:, None]
    scores = (scores + 1e-300) * axes.can_be_cut(*ends)[:, 0]
    if not scores.any():
        return []
    i = int(scores.argmax())
    edge = float(between(*axes.finite(*ends), 0.5)[i, 0])
    below, above = node.high.copy(), node.low.copy()
    below[i] = min(math.floor(edge), node.high[i] - 1) if axes.integer[i, 0] else edge
    above[i] = below[i] + axes.integer[i, 0]
    halves = (node.low, below), (above, node.high)
    return [
        node.within(low, high, reference_in(axes, low, high, best), axes) for low, high in halves
    ]


def across_list(node: Node, mix: Mix, examiner: Examiner) -> list[Node]:
    """Part the centres that the master problem mixes, or return no node if it mixes none.

    Of w identical blocks, either at least k lie above the cut, or at least w − k + 1 lie below it.
    """
    block = node.cells.block[mix.cells]
    if not len(mixed := np.flatnonzero(np.bincount(block) > 1)):
        return []
    options = [_Option.of(node, mix, block == first, examiner) for first in mixed]
    # A mean of whole numbers is no policy at all. A mean of other values is one, which costs more
    # than the mix only where the share is not convex.
    if whole := [option for option in options if option.is_integer]:
        option = max(whole, key=lambda option: option.stake)
    else:
        means = np.array([option.mean for option in options]).T
        shares = examiner.shares_at(node, mixed, means) - [option.share for option in options]
        option = options[
            np.where([option.stake > 0 for option in options], shares, -np.inf).argmax()
        ]

    values, size = option.values, int(node.weights[option.block])
    edge, margin = option.mean[option.variable], np.ptp(values) / 20
    if option.is_integer:
        edge = min(max(math.floor(edge), values.min()), values.max() - 1)
    elif option.stake > 0:
        edge = min(max(edge, values.min() + margin), values.max() - margin)
    else:
        return []
    count = min(max(math.ceil(option.amounts[values > edge].sum()), 1), size)
    return [
        node.restricted(
            option.block,
            count,
            option.variable,
            option.is_integer,
            edge + option.is_integer,
            math.inf,
        ),
        node.restricted(
            option.block, size - count + 1, option.variable, option.is_integer, -math.inf, edge
        ),
    ]


def across_widest(node: Node, examiner: Examiner) -> list[Node]:
    """The last resort: halve the list that has the widest range, for its size."""
    cells, integer = node.cells, examiner.whole.problem.integer[examiner.columns]
    low = np.array([node.least(values) for values in cells.low])
    high = -np.array([node.least(-values) for values in cells.high])
    widths = np.nan_to_num((high - low) / (np.abs(low) + np.abs(high)))
    widths[: examiner.shared] = 0
    if widths.max() < 1e-12:
        return []
    at = variable, block = tuple(map(int, np.unravel_index(widths.argmax(), widths.shape)))
    edge, whole = (low[at] + high[at]) / 2, bool(integer[at])
    edge = math.floor(edge) if whole else edge
    return [
        node.restricted(block, 1, variable, whole, edge + whole, math.inf),
        node.restricted(block, int(node.weights[block]), variable, whole, -math.inf, edge),
    ]


@dataclass(frozen=True)
class _Option:
    """A part that is mixed, and the variable in which its centres differ most."""

    block: int
    variable: int
    is_integer: bool
    values: np.ndarray
    amounts: np.ndarray
    """The variable at each centre, and how much of each is used."""
    mean: np.ndarray
    share: float
    """The mixed centre, and the mixed estimate."""
    stake: float
    """What the difference in usage is worth, weighted by how even the mix is."""

    @classmethod
    def of(cls, node: Node, mix: Mix, which: np.ndarray, examiner: Examiner) -> "_Option":
        cells, used, amounts = node.cells, mix.cells[which], mix.amounts[which]
        block, centres, weights = (
            int(cells.block[used[0]]),
            cells.centre[:, used],
            amounts / amounts.sum(),
        )
        integer = examiner.whole.problem.integer[examiner.columns[:, block]]
        apart = np.ptp(centres, axis=1) / (np.abs(centres).max(axis=1) + 1e-300)
        apart[: examiner.shared] = 0
        i = int((apart * np.where(integer, 1e9, 1)).argmax())
        worth = np.abs(mix.prices) @ np.ptp(cells.used[:, used], axis=1) + 1e-200
        stake = worth * min(amounts.sum() - amounts.max(), 0.5) * (apart[i] > 1e-13)
        is_integer, share = bool(integer[i] and apart[i]), float(cells.estimate[used] @ weights)
        return cls(block, i, is_integer, centres[i], amounts, centres @ weights, share, stake)
