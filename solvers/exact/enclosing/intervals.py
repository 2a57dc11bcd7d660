"""Interval arithmetic on arrays. An interval array has shape (2, N): lower ends, then upper ends.

Products and powers are not rounded outward here. Their errors are relative and keep the sign, so
the tape allows for them all at once, before it adds terms up.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import erfcx, ndtr

from lotproof.models.core.functions import normal_density

from ..reading.algebra import ULP

OUTWARD = np.array([[-1.0], [1.0]])
_LIBRARY_ERROR = 4 * ULP
_FAR_TAIL = 30.0
_EXP_RANGE = 230.0


def widen(x: np.ndarray, relative: float | np.ndarray) -> np.ndarray:
    """Move both ends outward by a share of their size, in place."""
    x += np.abs(x) * (relative * OUTWARD)
    return x


def repair(x: np.ndarray) -> None:
    """Turn every end that overflow or 0·∞ has spoilt into the infinity on its side, in place."""
    if not math.isfinite(x.sum()):
        np.copyto(x, OUTWARD * np.inf, where=~np.isfinite(x))


def multiply(x: np.ndarray, y: np.ndarray, out: np.ndarray) -> None:
    # fmin and fmax pass over the NaN of 0·∞, whose place the other three products then take.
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


def log_ratio(c: float, x: np.ndarray, p: float) -> np.ndarray:
    """ln(c·x^p) for p = ±1 and exact x > 0, with no error where the ratio is exactly 1.

    An investment α·ln(B₀/B) then costs exactly nothing at B₀, however large α is.
    """
    ratio, exact = (c * x, c == 1) if p == 1 else (c / x[::-1], x[::-1] == c)
    return widen(np.log(ratio), _LIBRARY_ERROR) + np.where(exact, 0.0, ULP) * OUTWARD


def _rising(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    return lambda x: widen(function(x), _LIBRARY_ERROR)


def _exp(x: np.ndarray) -> np.ndarray:
    # Held away from overflow below and from underflow above, so that products stay enclosures.
    held = np.array([np.minimum(x[0], _EXP_RANGE), np.maximum(x[1], -_EXP_RANGE)])
    return widen(np.exp(held), _LIBRARY_ERROR)


def _falling_normal(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """A function that falls to zero like the normal density, whose error grows as k²."""
    k = np.minimum(x[::-1], _FAR_TAIL)
    y = widen(function(k), (16 + 16 * np.maximum(k, 0) ** 2) * ULP)
    y[0] *= k[0] < _FAR_TAIL
    return y


def _loss(k: np.ndarray) -> np.ndarray:
    size = np.minimum(np.abs(k), _FAR_TAIL)
    mills = math.sqrt(math.pi / 2) * erfcx(size / math.sqrt(2))
    return normal_density(size) * (1 - size * mills) + np.maximum(-k, 0)


def _wave(function: Callable[[np.ndarray], np.ndarray], peak: float, x: np.ndarray) -> np.ndarray:
    """Sine or cosine, given where it first peaks."""
    ends = function(x)
    y = widen(np.sort(ends, axis=0), _LIBRARY_ERROR)
    for side, at in ((0, peak + math.pi), (1, peak)):
        turns = widen((x - at) / (2 * math.pi), 8 * ULP) + 8 * ULP * OUTWARD
        y[side, ~(np.ceil(turns[0]) > turns[1])] = OUTWARD[side, 0]
    return np.clip(y, -1, 1)


def _sign(x: np.ndarray) -> np.ndarray:
    return np.array([np.where(x[0] > 0, 1.0, -1.0), np.where(x[1] < 0, -1.0, 1.0)])


def _kink(x: np.ndarray) -> np.ndarray:
    return np.array([np.zeros_like(x[0]), np.where((x[0] <= 0) & (x[1] >= 0), np.inf, 0.0)])


FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "exp": _exp,
    "log": _rising(lambda x: np.log(np.maximum(x, 0.0))),
    "tanh": _rising(np.tanh),
    "atan": _rising(np.arctan),
    "sin": lambda x: _wave(np.sin, math.pi / 2, x),
    "cos": lambda x: _wave(np.cos, 0.0, x),
    "abs": magnitude,
    "sign": _sign,
    "kink": _kink,
    "normal_loss": lambda x: _falling_normal(_loss, x),
    "normal_tail": lambda x: _falling_normal(lambda k: ndtr(-k), x),
    "normal_density": lambda x: _falling_normal(normal_density, magnitude(x)),
}
