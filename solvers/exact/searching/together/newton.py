"""Local optima of K problems at once, by Newton's method on their optimality conditions.

There is no line search: the branch and bound gives ever better starts. No bound rests on this file.
"""

import numpy as np

from ..space import Space

_STEPS = 8
_SETTLED = 1e-7
"""Each step squares the error, so after one this short the point has all its digits."""
_LONGEST = 4
_ROUNDING = 1e-13


def local_optima(
    space: Space, tags: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (columns, K) with the integers of `starts`, their multipliers (m, K), and which have
    converged. They need not be feasible."""
    ranges, possible = space.holding(tags, starts, space.axes.integer)
    points, free = np.clip(starts, ranges.low, ranges.high), space.free
    multipliers, converged = np.zeros((len(space.chosen), len(tags))), np.zeros(len(tags), bool)
    going, logarithmic = np.flatnonzero(possible), space.free_axes.logarithmic
    for _ in range(_STEPS):
        if not len(going):
            break
        x, low, high = (each[free][:, going] for each in (points, ranges.low, ranges.high))
        unit = np.where(logarithmic, 1, np.minimum(high - low, np.maximum(np.abs(x), 1)))
        before, live = multipliers[:, going], ranges.live[space.chosen][:, going]
        step, after = _step(space, points[:, going], before, live, x <= low, x >= high, unit)
        length = np.where(step == 0, 0, np.abs(step) / unit).max(axis=0)
        converged[going] = (length < _SETTLED) & np.isclose(before, after, 1e-3, 0).all(axis=0)
        step /= np.maximum(length / _LONGEST, 1)
        moved = np.clip(np.where(logarithmic, x * np.exp(step), x + step), low, high)
        points[np.ix_(free, going)] = np.where(np.isfinite(moved), moved, x)
        multipliers[:, going] = after
        going = going[~converged[going] & np.isfinite(length)]
    for end in (space.family.low[:, tags], space.family.high[:, tags]):
        size = np.where(space.axes.logarithmic, points, np.maximum(np.abs(points), 1))
        points = np.where(np.abs(points - end) <= _ROUNDING * size, end, points)
    return points, multipliers, converged


def _step(
    space: Space,
    points: np.ndarray,
    multipliers: np.ndarray,
    live: np.ndarray,
    at_low: np.ndarray,
    at_high: np.ndarray,
    unit: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The step d, (n, K), and the new λ, (m, K), from Hd + Jᵀλ = −∇f and Jd = −g.

    A variable that is pressed against a bound stays. A row counts if it is broken or has a price.
    """
    at, (n, count), m = space.calculus.at(points), unit.shape, len(multipliers)
    values, slopes, curves = (
        each.mean(axis=-2) for each in (at.values, at.gradients, at.hessians([*range(1 + m)]))
    )
    weights = np.vstack([np.ones(count), multipliers])
    slope = np.where(weights[:, None] != 0, slopes * weights[:, None], 0).sum(axis=0)
    weights = weights[:, None, None]
    matrix = np.zeros((n + m, n + m, count))
    matrix[:n, :n] = np.where(weights != 0, curves * weights, 0).sum(axis=0)
    # Damping keeps the step finite along a straight line, and vanishes at an optimum.
    matrix[range(n), range(n)] += np.abs(slope) / (_LONGEST * unit) + 1e-300
    matrix[n:, :n], matrix[:n, n:] = slopes[1:], slopes[1:].swapaxes(0, 1)
    stays = (at_low & (slope >= 0)) | (at_high & (slope <= 0)) | (at_low & at_high)
    equality = space.rows.equality[space.chosen]
    counts = live & (equality | (multipliers > 0) | (values[1:] > 0))
    counts &= ((slopes[1:] != 0) & ~stays).any(axis=1)
    right = -np.vstack([slopes[0], values[1:]])
    found = _solved(matrix, right, np.vstack([~stays, counts]))
    if (is_slack := ~equality & (found[n:] < 0)).any():
        found = _solved(matrix, right, np.vstack([~stays, counts & ~is_slack]))
    return found[:n], np.where(equality, found[n:], np.maximum(found[n:], 0))


def _solved(matrix: np.ndarray, right: np.ndarray, used: np.ndarray) -> np.ndarray:
    """K linear systems in the `used` unknowns, with 0 for the others. NaN if one is singular."""
    identity = np.eye(len(right))
    matrices = np.where(used & used[:, None], matrix, identity[..., None]).transpose(2, 0, 1)
    is_singular = ~np.isfinite(np.linalg.slogdet(matrices)[1])
    matrices[is_singular] = identity
    found = np.linalg.solve(matrices, np.where(used, right, 0).T[..., None])[..., 0].T
    return np.where(is_singular, np.nan, found)
