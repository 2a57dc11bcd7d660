"""Guesses that steer the search: centres, multipliers and cuts. The proof rests on none of them."""

import numpy as np

from .intervals import Array

_HUGE = 1e300


def centres(boxes: Array, integer: Array) -> Array:
    """The middle of a narrow range, and the geometric middle of a wide one."""
    low, high = np.clip(boxes, -_HUGE, _HUGE)
    near, far = np.minimum(abs(low), abs(high)), np.maximum(abs(low), abs(high))
    geometric = np.sqrt(np.where(near == 0, 1, near)) * np.sqrt(far)
    geometric = np.where(far == _HUGE, 16 * np.maximum(near, 1) ** 1.2, geometric)
    geometric = np.minimum(geometric, _HUGE) * np.where(high > 0, 1, -1)
    is_wide = far > 4 * np.where(near == 0, 1, near)
    middle = np.where(is_wide, geometric, low / 2 + high / 2)
    middle = np.where((low < 0) & (high > 0) & (far > 4), 0.0, middle)
    return np.clip(np.where(integer, np.floor(middle), middle), boxes[0], boxes[1])


def multipliers(central: Array, slopes: Array, offsets: Array, live: Array, free: Array) -> Array:
    """Least squares for a flat Lagrangian, with each variable scaled by its width. (rows, N)"""
    found = np.zeros(live.shape)
    if (rows := np.flatnonzero(live.any(axis=1))).size:
        middle = slopes[:, [0, *(rows + 1)]].mean(axis=0)
        scaled = (middle * (offsets[1] - offsets[0]) / 2).T  # (N, n, 1 + rows)
        scaled = np.nan_to_num(scaled, posinf=0, neginf=0).clip(-1e100, 1e100)
        slack = np.where(free[rows], 0, np.minimum(central[1, rows + 1], 0)).T.clip(-1e100)
        used = (live[rows] & np.isfinite(middle[1:]).all(axis=1, where=offsets[1] > offsets[0])).T
        for _ in range(2):  # The second time, without the rows that got the wrong sign.
            size = np.sqrt((scaled[..., 1:] ** 2).sum(axis=1) + slack**2) + 1e-150
            columns = scaled[..., 1:] * (used / size)[:, None]
            diagonal = ((slack / size) ** 2 / 100 + 1e-13)[..., None] * np.eye(len(rows))
            normal = columns.swapaxes(1, 2) @ columns + diagonal
            y = np.linalg.solve(normal, -columns.swapaxes(1, 2) @ scaled[..., :1])[..., 0] / size
            used = used & (free[rows].T | (y > 0))
        found[rows] = y.T
    return found


def smears(slopes: Array, offsets: Array, shared: int) -> Array:
    """Slope times width. A shared variable's slope cancels among the blocks, but for its spread."""
    steepest = abs(slopes).max(axis=0)
    steepest[..., :shared, :] = (slopes[1] - slopes[0])[..., :shared, :]
    return np.nan_to_num(steepest * (offsets[1] - offsets[0]), posinf=_HUGE).clip(0, _HUGE)


def with_rows(found: Array, slopes: Array, offsets: Array, broken: Array) -> Array:
    """A row that the centre breaks has as much say as the objective."""
    of_rows = smears(slopes, offsets, 0)
    shares = (of_rows / (of_rows.max(axis=1, keepdims=True, initial=1e-300))) * broken[:, None]
    return found + shares.max(axis=0, initial=0) * found.max(axis=0, initial=1e-200)


def next_cuts(boxes: Array, smears: Array, integer: Array, shared: int) -> tuple[Array, ...]:
    """For each box: a column, a cut or NaN if there is none, and the halves' likely smears."""
    each, middle = np.arange(boxes.shape[2]), centres(boxes, integer)
    can = (middle < boxes[1]) & (integer | (middle > boxes[0]))
    can[:shared] = False
    if not can.size:
        return each, np.full(len(each), np.nan), smears
    width = np.where(
        boxes[0] > 0, np.log(boxes[1] / boxes[0]), np.diff(np.arcsinh(boxes), axis=0)[0]
    )
    scores = np.where(
        smears >= _HUGE, 1e200 * width.clip(0, 1e3), smears.clip(0, 1e150) + 1e-300 * width
    )
    # An infinite slope at an end stays infinite, and must not keep the others from being cut.
    widest = np.where(can & (smears > 0), width, 0).max(axis=0)
    scores[(smears >= _HUGE) & (width < 1e-3 * widest.clip(0, 1))] = 0
    scores[integer & (boxes[0] == 0) & (boxes[1] == 1)] = np.inf
    columns = np.where(can, scores, -1).argmax(axis=0)
    smears = smears.copy()
    smears[columns, each] /= np.where(smears[columns, each] >= _HUGE, 1, 2)
    return columns, np.where(can[columns, each], middle[columns, each], np.nan), smears


def blocks_to_cut(blocks: list, goals: list[Array], shared: int) -> tuple[list, Array, Array]:
    """Each block's boxes that want cutting; and by cell, its smears and whether they weigh more."""
    count = len(goals[0])
    wanted, smears, own = [], np.zeros((shared, count)), np.zeros(count)
    has_work = np.zeros(count, bool)
    for block, goal in zip(blocks, goals, strict=True):
        floors, of_shared = block.seen.floors.mean(axis=0), block.seen.smears[:shared]
        of_own = block.seen.smears[shared:].max(axis=0, initial=0)
        is_low = ~(floors >= goal[block.cells])
        wanted.append(is_low & (of_own > of_shared.max(axis=0, initial=0) / 2))
        has_work[block.cells[wanted[-1]]] = True
        order = np.argsort(floors)
        cells, first = np.unique(block.cells[order], return_index=True)
        smears[:, cells] += (of_shared * is_low)[:, order[first]]
        own[cells] += (of_own * wanted[-1])[order[first]]
    return wanted, smears, ~has_work | (smears.max(axis=0, initial=0) > own)
