"""Where a box is expanded, and with which multipliers. Any choice gives a true bound."""

from dataclasses import dataclass

import numpy as np

_SWEEPS = 2


@dataclass(frozen=True)
class Anchors:
    """A local optima, as one family's B blocks see them."""

    points: np.ndarray
    """(variables, B, A)"""
    multipliers: np.ndarray
    """(chosen rows, B, A)"""

    def nearest(
        self, low: np.ndarray, high: np.ndarray, block: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each box: its point nearest to an anchor, whether it is near, and the multipliers."""
        points = self.points if block is None else self.points[:, block]
        outside = np.maximum(low[..., None] - points, 0) + np.maximum(points - high[..., None], 0)
        widths = np.fmin((high - low)[..., None], 1e3 * np.abs(points) + 1e3)
        distance = (outside / (widths + 1e-6 * np.abs(points) + 1e-300)).max(axis=0, initial=0)
        newest = distance.shape[1] - 1 - distance[:, ::-1].argmin(axis=1)
        which = 0 if block is None else block
        beside = np.clip(self.points[:, which, newest], low, high)
        return beside, distance.min(axis=1) < 0.5, self.multipliers[:, which, newest]


def estimate(
    slope: np.ndarray, values: np.ndarray, slopes: np.ndarray, equality: np.ndarray
) -> np.ndarray:
    """λ, (m, N), that makes the most of the linearised Lagrangian: λ·g − |∇f + Σλ∇g|.

    `slope` is ∇f, (n, N); `values` is g, (m, N); and `slopes` is ∇g, (m, n, N), or 0 for a dropped
    row. Slopes are per half-width of the box. Least squares gives the equalities a start.
    """
    norms = np.sqrt((slopes * slopes).sum(axis=1)) + 1e-300
    units, weights = slopes / norms[:, None], np.zeros(values.shape)
    if len(both := np.flatnonzero(equality)) > 1:
        gram = np.einsum("inb,jnb->bij", units[both], units[both]) + 1e-9 * np.eye(len(both))
        right = np.einsum("inb,nb->bi", units[both], slope)
        weights[both] = -np.linalg.solve(gram, right[..., None])[..., 0].T
    residual = slope + (weights[:, None] * units).sum(axis=0)
    pull = np.clip(values / norms, -0.9, 0.9)
    pull /= np.sqrt(1 - pull * pull)
    for j in [*np.flatnonzero(slopes.any(axis=(1, 2)))] * (_SWEEPS if len(values) > 1 else 1):
        along = (residual * units[j]).sum(axis=0)
        across = np.sqrt(np.maximum((residual * residual).sum(axis=0) - along * along, 0))
        new = weights[j] - along + across * pull[j]
        new = new if equality[j] else np.maximum(new, 0)
        residual, weights[j] = residual + (new - weights[j]) * units[j], new
    weights = np.where(norms > 1e-250, weights / norms, 0)
    return np.where(np.isfinite(weights), weights, 0)
