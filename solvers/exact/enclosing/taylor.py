"""Lower bounds over a box from Taylor's theorem with enclosed derivatives.

In all of these, with n variables and N boxes, the step d from the point of expansion c runs from
`down` ≤ 0 to `up` ≥ 0, both (n, N). `value` is a lower bound on f(c), (N,). A gradient's enclosure
is (n, 2, N), and a Hessian's is (n, n, 2, N). A bound that cannot be had is −∞.
"""

import numpy as np

from .intervals import OUTWARD, ULP

_SWEEPS = 2


def largest_drops(gradient: np.ndarray, down: np.ndarray, up: np.ndarray) -> np.ndarray:
    """(…, n, N): the most that each variable's term of the mean-value form can fall."""
    return np.fmax(np.fmax(-gradient[..., 0, :] * up, -gradient[..., 1, :] * down), 0)


def first_order(
    value: np.ndarray, gradient: np.ndarray, down: np.ndarray, up: np.ndarray
) -> np.ndarray:
    """The mean-value form: f(c) + ∇f(box)·d. Several functions may be stacked in front."""
    drop = largest_drops(gradient, down, up).sum(axis=-2)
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
    # Scale each step to at most 1, and write each enclosure as a midpoint and a radius.
    reach = np.maximum(up, -down)
    moves = reach > 0
    low, high = np.where(moves, down / reach, 0), np.where(moves, up / reach, 0)
    slopes = np.where(moves[:, None], gradient * reach[:, None], 0)
    slope, slope_radius = slopes.sum(axis=1) / 2, (slopes[:, 1] - slopes[:, 0]).sum(axis=0) / 2
    area = (reach[:, None] * reach / 2)[:, :, None]
    halves = np.where(area > 0, hessian * area, 0)
    matrix, radius = halves[:, :, 0] + halves[:, :, 1], halves[:, :, 1] - halves[:, :, 0]
    size = (np.abs(matrix) + radius).sum(axis=1)

    # Move the radii onto the diagonal, as in the scaled Gershgorin bound of αBB:
    # 2|dᵢdⱼ| ≤ w·dᵢ² + dⱼ²/w, with w such that a weak variable is not swamped by a strong one.
    weight, diagonal = np.sqrt(size) + 1e-150, np.arange(len(up))
    matrix[diagonal, diagonal] -= (radius / weight).sum(axis=1) * weight

    # Bound the quadratic by its tangent at a near-minimiser (z), and at the centre (z = 0).
    factor, shift = _modified_cholesky(matrix.copy())
    matrix[diagonal, diagonal] += shift
    step = _least_step(matrix, factor, slope - shift * (low + high) / 2, low, high)
    z = (factor * step[:, None]).sum(axis=0)
    tangents = np.array([slope, slope + (factor * z).sum(axis=1)])
    ends = np.minimum((tangents - shift * low / 2) * low, (tangents - shift * high / 2) * high)
    at_centre, at_step = ends.sum(axis=1)
    least = np.fmax(at_centre, at_step - (z * z).sum(axis=0) / 2)

    sizes = (np.abs(slope) + size + shift).sum(axis=0)
    rounding = 8 * (len(up) + 2) ** 2 * ULP * sizes + 2 * ULP * np.abs(value)
    return np.fmax(value + least - slope_radius - rounding, -np.inf)


def _modified_cholesky(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L, (n, n, N), with LLᵀ = matrix + diag(E); and E ≥ 0, (n, N). Overwrites the matrix."""
    factor, shift = np.zeros_like(matrix), np.zeros(matrix.shape[1:])
    for j in range(len(matrix)):
        column = matrix[j + 1 :, j]
        later = np.maximum(matrix.diagonal().T[j + 1 :], 0)
        enough = np.fmin(np.abs(column), column * column / later).max(axis=0, initial=1e-300)
        pivot = np.maximum(matrix[j, j], enough)
        shift[j], factor[j, j] = pivot - matrix[j, j], np.sqrt(pivot)
        factor[j + 1 :, j] = column = column / factor[j, j]
        matrix[j + 1 :, j + 1 :] -= column[:, None] * column
    return factor, shift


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


def weighted_sum(functions: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Enclose the Lagrangian f + Σλg, or a derivative, from (1 + m, …, 2, N) and λ, (m, N)."""
    used = np.flatnonzero(weights.any(axis=1))
    if not len(used):
        return functions[0]
    rows, weight = (
        functions[used + 1],
        weights[used].reshape(len(used), *[1] * (functions.ndim - 2), -1),
    )
    terms = np.where(weight < 0, rows[..., ::-1, :], np.where(weight > 0, rows, 0)) * weight
    size = np.abs(functions[0]) + np.abs(terms).sum(axis=0)
    return functions[0] + terms.sum(axis=0) + size * ((len(used) + 1) * ULP * OUTWARD)
