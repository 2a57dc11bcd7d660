"""Interval arithmetic on arrays. An interval array has shape (2, N): lower ends, then upper ends.

Products and powers are not rounded outward here. Their errors are relative and keep the sign, so
the tape allows for them all at once, before it adds terms up.
"""

import math

import numpy as np

from ..reading.algebra import ULP

OUTWARD = np.array([[-1.0], [1.0]])
LIBRARY_ERROR = 4 * ULP


def widen(x: np.ndarray, relative: float | np.ndarray) -> np.ndarray:
    """Move both ends outward by a share of their size, in place."""
    x += np.abs(x) * (relative * OUTWARD)
    return x


def repair(x: np.ndarray) -> None:
    """Turn every end that overflow or 0·∞ has spoilt into the infinity on its side, in place."""
    if not math.isfinite(x.sum()):
        np.copyto(x, OUTWARD * np.inf, where=~np.isfinite(x))


def multiply(x: np.ndarray, y: np.ndarray, out: np.ndarray) -> None:
    # fmin and fmax ignore the NaN of 0·∞, whose place the other three products then take.
    products = (x[:, None] * y).reshape(4, -1)
    np.fmin.reduce(products, out=out[0])
    np.fmax.reduce(products, out=out[1])


def power(x: np.ndarray, p: float, nonnegative: bool) -> np.ndarray:
    """x^p over the part of x where it is defined."""
    if not nonnegative:
        if p % 2 == 1:
            return x**p if p > 0 else _reciprocal(x) ** -p
        x = np.maximum(x, 0.0) if p % 1 else magnitude(x)
    return x**p if p > 0 else np.abs(x[::-1]) ** p


def magnitude(x: np.ndarray) -> np.ndarray:
    return np.array([np.maximum(np.maximum(x[0], -x[1]), 0.0), np.maximum(-x[0], x[1])])


def _reciprocal(x: np.ndarray) -> np.ndarray:
    low = np.where((x[0] <= 0) & (x[1] >= 0) & ~((x[0] == 0) & (x[1] > 0)), -np.inf, 1 / x[1])
    high = np.where((x[0] <= 0) & (x[1] >= 0) & ~((x[1] == 0) & (x[0] < 0)), np.inf, 1 / x[0])
    return np.array([low, high])


def log_ratio(c: float, p: float, x: np.ndarray) -> np.ndarray:
    """ln(c·x^p) for p = ±1 and exact x > 0, with no error where the ratio is exactly 1.

    An investment α·ln(B₀/B) then costs exactly nothing at B₀, however large α is.
    """
    ratio, exact = (c * x, c == 1) if p == 1 else (c / x[::-1], x[::-1] == c)
    return widen(np.log(ratio), LIBRARY_ERROR) + np.where(exact, 0.0, ULP) * OUTWARD


def line(slope: float, zero: float, x: np.ndarray) -> np.ndarray:
    """slope·(x − zero) for exact x, with the right sign however near x is to `zero`."""
    return widen(slope * (x - zero if slope > 0 else x[::-1] - zero), 2 * ULP)
