"""Lagrangian decomposition: with the coupling rows priced, the cost is a sum over blocks.

The box of the shared variables is cut into cells. In each cell every block has its own list of
boxes. The sum of the blocks' lowest floors is concave, so it is least at a corner of the cell.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from . import steering
from .algebra import Node, expanded, total
from .boxes import Examined, Examiner, bisected, halves
from .intervals import Array, add, around, thin
from .linear import lagrangian
from .outcomes import Undecided
from .problem import Problem

MOST_SHARED = 3
MOST_BOXES = 3_000_000


def separated(
    problem: Problem, prices: Mapping[str, Fraction], shared: Sequence[str]
) -> list[Problem]:
    """The Lagrangian's terms and the other rows, in blocks with only `shared` in common."""
    own = frozenset(problem.variables) - set(shared)
    terms = expanded(lagrangian(problem, prices), own)
    rows = {name: row for name, row in problem.rows.items() if name not in prices}
    groups = {name: {name} for name in own}
    for node in [*terms, *(row.body for row in rows.values())]:
        joined = set().union(*{id(groups[x]): groups[x] for x in node.variables & own}.values())
        groups |= dict.fromkeys(joined, joined)
    blocks: dict[str, tuple[list, dict]] = {}

    def block_of(node: Node) -> tuple[list, dict]:
        names = node.variables & own
        return blocks.setdefault(min(groups[min(names)]) if names else "", ([], {}))

    for term, weight in terms.items():
        block_of(term)[0].append((term, weight))
    for name, row in rows.items():
        block_of(row.body)[1][name] = row
    return [Problem(problem.variables, total(parts), kept) for parts, kept in blocks.values()]


class Block:
    """One block's boxes, each with the number of its cell."""

    def __init__(self, problem: Problem, shared: Sequence[str]) -> None:
        self.examiner = Examiner(problem, shared)
        self.seen, self.cells = self.examiner.examine(self.examiner.root), np.zeros(1, int)

    def lowest(self, values: Array, count: int) -> Array:
        """The least of some values of the boxes, for each cell."""
        found = np.full((count, *values.shape[:-1]), np.inf)
        np.minimum.at(found, self.cells, values.T)
        return found.T

    def keep(self, kept: Array) -> None:
        self.seen, self.cells = Examined(*(a[..., kept] for a in self.seen)), self.cells[kept]

    def extend(self, boxes: Array, cells: Array) -> None:
        if size := len(cells):
            parts = np.array_split(boxes, -(-size // self.examiner.batch), axis=2)
            columns = zip(self.seen, *map(self.examiner.examine, parts), strict=True)
            self.seen = Examined(*(np.concatenate(each, axis=-1) for each in columns))
            self.cells = np.concatenate([self.cells, cells])

    def best_point(self, cell: int) -> dict[str, float]:
        best = np.where(self.cells == cell, self.seen.values, np.inf).argmin()
        return dict(zip(self.examiner.names, self.seen.centres[:, best].tolist(), strict=True))


def decomposition(blocks: list[Block], bound: Fraction) -> dict[str, float] | None:
    """None if the blocks prove the bound; or else a point at which their sum is below it."""
    target, count = around(bound)[1, 0], 1
    while True:
        lowest = [block.lowest(block.seen.floors, count) for block in blocks]  # (corners, cells)
        is_empty = np.any([np.isposinf(each).all(axis=0) for each in lowest], axis=0)
        sums = reduce(add, map(thin, lowest))
        is_open = ~is_empty & ~(sums[0].min(axis=0) >= target)
        if not is_open.any():
            return None
        best = [block.lowest(block.seen.values, count) for block in blocks]
        margins = np.where(is_open, np.sum(best, axis=0) - target, np.inf)
        if margins[cell := int(margins.argmin())] < 0:
            return {k: x for block in blocks for k, x in block.best_point(cell).items()}
        for block, least in zip(blocks, lowest, strict=True):
            # A box is closed if the cell would be, with this box in its block's place.
            others = add(sums, thin(-least))[..., block.cells]
            is_closed = add(others, thin(block.seen.floors))[0].min(axis=0) >= target
            block.keep(is_open[block.cells] & ~is_closed & ~np.isposinf(block.seen.floors[0]))
        if sum(len(block.cells) for block in blocks) > MOST_BOXES:
            raise Undecided(f"more than {MOST_BOXES:,} boxes stay open")
        count = _refine(blocks, best, margins, count)


def _refine(blocks: list[Block], best: list[Array], margins: Array, count: int) -> int:
    """Halve each cell, or else those of its boxes that hold it down. Returns the count of cells."""
    shared, integer = blocks[0].examiner.shared, blocks[0].examiner.integer
    cells, allowed = (
        np.zeros((2, shared, count)),
        np.nan_to_num(margins / len(blocks), posinf=0) / 2,
    )
    for block in blocks:
        cells[..., block.cells] = block.seen.boxes[:, :shared]
    wanted, smears, is_due = steering.blocks_to_cut(
        blocks, [each - allowed for each in best], shared
    )
    columns, cuts, _ = steering.next_cuts(cells, smears, integer[:shared], 0)
    is_halved = is_due & ~np.isnan(cuts)
    if not (is_halved.any() or any(map(np.any, wanted))) and all(len(b.cells) for b in blocks):
        raise Undecided("the blocks' bounds come no nearer to the claim")
    twins = count + np.cumsum(is_halved) - 1
    for block, is_wanted in zip(blocks, wanted, strict=True):
        seen, old = block.seen, block.cells
        moved, is_cut = is_halved[old], is_wanted & ~is_halved[old]
        block.keep(~moved & ~is_cut)
        boxes, places = seen.boxes[..., :0], old[:0]
        if moved.any():
            at = old[moved]
            boxes = halves(seen.boxes[..., moved], columns[at], cuts[at], integer)
            places = np.concatenate([at, twins[at]])
        if is_cut.any():
            pieces, parents = bisected(block.examiner, seen, is_cut)
            boxes, places = (
                np.concatenate([boxes, pieces], axis=2),
                np.concatenate([places, old[parents]]),
            )
        block.extend(boxes, places)
    return count + int(is_halved.sum())
