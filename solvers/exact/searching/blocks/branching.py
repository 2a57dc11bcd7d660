"""How a node is split: across a shared variable, or across the list of a block that is mixed."""

import math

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
    cells, options = node.cells, []
    block = cells.block[mix.cells]
    for first in np.flatnonzero(np.bincount(block) > 1).tolist():
        used, amounts = mix.cells[block == first], mix.amounts[block == first]
        columns = examiner.columns[:, first]
        integer = examiner.whole.problem.integer[columns] & (columns >= 0)
        centres = cells.centre[:, used]
        apart = np.ptp(centres, axis=1) / (np.abs(centres).max(axis=1) + 1e-300)
        apart[: examiner.shared] = 0
        if (variable := int((apart * np.where(integer, 1e9, 1)).argmax()), apart.max())[1] > 1e-12:
            moved = (np.abs(mix.prices) + 1e-300) @ np.ptp(cells.used[:, used], axis=1)
            balance = min(amounts.sum() - amounts.max(), 0.5)
            merit = moved * balance * (1e6 if integer[variable] else apart[variable])
            options.append(
                (merit, first, variable, bool(integer[variable]), centres[variable], amounts)
            )
    if not options:
        return []
    _, first, variable, is_integer, values, amounts = max(options, key=lambda option: option[0])
    least, most = values.min(), values.max()
    edge = float(np.average(values, weights=amounts))
    if is_integer:
        edge = min(max(math.floor(edge), least), most - 1)
    else:
        edge = min(max(edge, least + (most - least) / 20), most - (most - least) / 20)
    size = int(node.weights[first])
    count = min(max(math.ceil(amounts[values > edge].sum()), 1), size)
    return [
        node.restricted(first, count, variable, edge + is_integer, math.inf),
        node.restricted(first, size - count + 1, variable, -math.inf, edge),
    ]
