"""Encloses the gamma and Poisson losses and their derivatives, with Arb's ball arithmetic."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from lotproof.models.core.clock import is_late

from ..reading.specials import Loss
from .intervals import ULP, widen

_FAR = 1e15
_BITS = 128, 512, 2048
"""A far tail needs many bits."""


def enclose(kind: Loss, x: np.ndarray) -> np.ndarray:
    """From (2, N) to (2, N). The loss and the tail fall, and the gamma density has one peak.

    With a large mean a value takes milliseconds, so none is worked out once time is up.
    """

    def at(points: np.ndarray, end: int) -> np.ndarray:
        ends = {x: (0.0, math.inf) if is_late() else _ends(kind, x) for x in {*points.tolist()}}
        return np.array([ends.get(x, (0.0, math.inf))[end] for x in points.tolist()])

    low, high = x
    if kind.order == 2 and kind.family == "poisson":  # The loss has corners at whole numbers.
        return np.array([np.zeros(len(low)), np.where(np.ceil(low) <= high, np.inf, 0.0)])
    if kind.order == 2:
        peak = np.clip(max(kind.parameter - 1, 0.0), low, high)
        found = np.array([np.minimum(at(low, 0), at(high, 0)), at(peak, 1)])
        found[0, low <= 0] = 0.0
        return widen(found, 4 * ULP)
    if kind.order == 1 and kind.family == "poisson":  # At a corner, both slopes count.
        low = np.ceil(low) - 1
    return np.array([at(high, 0), at(low, 1)])


@lru_cache(maxsize=100_000)
def _ends(kind: Loss, x: float) -> tuple[float, float]:
    """Floats below and above the function's value at x."""
    from flint import arb, ctx

    if not abs(x) <= _FAR:
        return _far_out(kind, x)
    for bits in _BITS:
        with ctx.workprec(bits):
            value = (_gamma if kind.family == "gamma" else _poisson)(kind, arb(kind.parameter), x)
            low, high = float(value.lower()), float(value.upper())
        if high - low <= 4 * ULP * high < math.inf or high < 1e-300:
            break
    if not math.isfinite(low + high):
        return 0.0, math.inf
    return max(math.nextafter(low, -math.inf), 0.0), math.nextafter(high, math.inf)


def _far_out(kind: Loss, x: float) -> tuple[float, float]:
    if x > 0:
        return 0.0, _ends(kind, _FAR)[1] if kind.parameter < _FAR else math.inf
    return (_FAR, math.inf) if kind.order == 0 else _ends(kind, -_FAR)


def _gamma(kind: Loss, shape: Any, x: float) -> Any:
    if x < 0 or (x == 0 and kind.order < 2):
        return (shape - x, shape * 0 + 1, shape * 0)[kind.order]
    point = type(shape)(x)
    if kind.order == 2:
        return point ** (shape - 1) * (-point).exp() * shape.rgamma()
    tail = point.gamma_upper(shape, regularized=1)
    return tail if kind.order else shape * point.gamma_upper(shape + 1, regularized=1) - x * tail


def _poisson(kind: Loss, mean: Any, x: float) -> Any:
    def at_least(n: int) -> Any:
        return 1 - mean.gamma_upper(n, regularized=1) if n > 0 else mean * 0 + 1

    tail = at_least(math.floor(x) + 1)
    return tail if kind.order else mean * at_least(math.floor(x)) - x * tail
