"""Lower bounds over a box from Taylor's theorem with enclosed derivatives.

In all of these the step d from the point of expansion runs from `down` ≤ 0 to `up` ≥ 0, with a
row for each variable and a column for each box. A bound that cannot be had is −∞.
"""

import numpy as np

from .intervals import ULP

_SWEEPS = 2


def first_order(
    value: np.ndarray, gradient: np.ndarray, down: np.ndarray, up: np.ndarray
) -> np.ndarray:
    """The mean-value form: f(c) + ∇f(box)·d."""
    drop = np.fmax(np.fmax(-gradient[..., 0, :] * up, -gradient[..., 1, :] * down), 0).sum(axis=-2)
    bound = value - drop
    return np.fmax(bound - (len(up) + 4) * ULP * (np.abs(value) + drop), -np.inf)


def second_order(
    value: np.ndarray, gradient: np.ndarray, hessian: np.ndarray, down: np.ndarray, up: np.ndarray
) -> np.ndarray:
    """f(c) + ∇f(c)·d + ½dᵀ∇²f(box)d, which is exact to rounding at a convex minimum.

    The Hessian is replaced by a matrix A below all that it encloses, and A is factored as
    LLᵀ − diag(E) with E ≥ 0. For any z, ½|Lᵀd|² ≥ z·Lᵀd − ½|z|²; what is left is concave in each
    dᵢ alone, and so least at an end. A poor z weakens the bound but cannot make it wrong.
    """
    count = len(up)
    reach = np.maximum(up, -down)
    moves = reach > 0
    low, high = np.where(moves, down / reach, 0), np.where(moves, up / reach, 0)
    slopes = np.where(moves[:, None], gradient * reach[:, None], 0)
    slope, doubt = slopes.sum(axis=1) / 2, (slopes[:, 1] - slopes[:, 0]).sum(axis=0) / 2
    area = (reach[:, None] * reach / 2)[:, :, None]
    halves = np.where(area > 0, hessian * area, 0)
    matrix, radius = halves[:, :, 0] + halves[:, :, 1], halves[:, :, 1] - halves[:, :, 0]
    size = (np.abs(matrix) + radius).sum(axis=1)
    # 2|dᵢdⱼ| ≤ w·dᵢ² + dⱼ²/w, with w such that a weak variable is not swamped by a strong one.
    weight, diagonal = np.sqrt(size) + 1e-150, np.arange(count)
    matrix[diagonal, diagonal] -= (radius / weight).sum(axis=1) * weight

    factor, extra = _factor(matrix.copy())
    matrix[diagonal, diagonal] += extra
    step = _least_step(matrix, factor, slope - extra * (low + high) / 2, low, high)
    z = (factor * step[:, None]).sum(axis=0)
    tilted = np.array([slope, slope + (factor * z).sum(axis=1)])
    ends = np.minimum((tilted - extra * low / 2) * low, (tilted - extra * high / 2) * high)
    flat, curved = ends.sum(axis=1)
    least = np.fmax(flat, curved - (z * z).sum(axis=0) / 2)
    sizes = (np.abs(slope) + size + extra).sum(axis=0)
    error = 8 * (count + 2) ** 2 * ULP * sizes + 2 * ULP * np.abs(value)
    return np.fmax(value + least - doubt - error, -np.inf)


def _factor(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cholesky's L for matrix + diag(E), with E ≥ 0 just large enough. Overwrites the matrix."""
    factor, extra = np.zeros_like(matrix), np.zeros(matrix.shape[1:])
    for j in range(len(matrix)):
        column = matrix[j + 1 :, j]
        later = np.maximum(matrix.diagonal().T[j + 1 :], 0)
        enough = np.fmin(np.abs(column), column * column / later).max(axis=0, initial=1e-300)
        pivot = np.maximum(matrix[j, j], enough)
        extra[j], factor[j, j] = pivot - matrix[j, j], np.sqrt(pivot)
        factor[j + 1 :, j] = column = column / factor[j, j]
        matrix[j + 1 :, j + 1 :] -= column[:, None] * column
    return factor, extra


def _least_step(
    matrix: np.ndarray, factor: np.ndarray, slope: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Roughly where a convex quadratic is least in the box: Newton's step, then a few sweeps."""
    order, step = range(len(slope)), -slope
    for j in order:
        step[j] /= factor[j, j]
        step[j + 1 :] -= factor[j + 1 :, j] * step[j]
    for j in reversed(order):
        step[j] = np.fmin(np.fmax(step[j] / factor[j, j], low[j]), high[j])
        step[:j] -= factor[j, :j] * step[j]
    for j in [*order] * _SWEEPS:
        move = (slope[j] + (matrix[j] * step).sum(axis=0)) / matrix[j, j]
        step[j] = np.fmin(np.fmax(step[j] - move, low[j]), high[j])
    return step
