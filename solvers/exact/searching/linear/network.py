"""A starting basis for a flow through periods, on which the simplex method is quadratic.

It is only a hint. HiGHS goes on from it, and the duals are checked as they always are.
"""

import numpy as np

from .program import Program


def shortest_path_tree(program: Program) -> np.ndarray | None:
    """(m,): for each row, the column that begins the cheapest path from it to the end.

    None unless the rows are balances, each column leaves one row for a later one or for the end,
    and each row is left by some column.
    """
    columns, rows = program.matrix.tocsc(), len(program.limits)
    first, counts = columns.indptr[:-1], np.diff(columns.indptr)
    if not program.equality.all() or program.low.any() or not np.isin(counts, (1, 2)).all():
        return None
    last, ends_early = first + counts - 1, counts == 2
    if (columns.data[first] != 1).any() or (columns.data[last[ends_early]] != -1).any():
        return None
    tails, heads = columns.indices[first], np.where(ends_early, columns.indices[last], rows)
    usable = np.flatnonzero(program.high > 0)
    usable = usable[np.argsort(tails[usable], kind="stable")]
    leaving = np.split(usable, np.searchsorted(tails[usable], np.arange(1, rows)))
    if not all(map(len, leaving)):
        return None
    tree, to_end = np.zeros(rows, dtype=int), np.zeros(rows + 1)
    for row in reversed(range(rows)):
        costs = program.costs[leaving[row]] + to_end[heads[leaving[row]]]
        tree[row], to_end[row] = leaving[row][costs.argmin()], costs.min()
    return tree
