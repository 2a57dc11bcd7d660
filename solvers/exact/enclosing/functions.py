"""The enclosure of each function of the normal form, from (2, N) to (2, N)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import erfcx, ndtr, xlogy

from lotproof.models.formulas.functions import normal_loss2, normal_pdf, worst_case_loss

from ..reading.algebra import moment
from .intervals import LIBRARY_ERROR, OUTWARD, ULP, magnitude, widen

_FAR_TAIL = 30.0
_EXP_RANGE = 230.0
_SERIES_RANGE = 4.0
_SERIES_TERMS = 36


def _rising(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    return lambda x: widen(function(x), LIBRARY_ERROR)


def _held(x: np.ndarray) -> np.ndarray:
    """An exponent, away from overflow below and from underflow above, so that products enclose."""
    return np.array([np.minimum(x[0], _EXP_RANGE), np.maximum(x[1], -_EXP_RANGE)])


def _exponential_moment(weight: Polynomial) -> Callable[[np.ndarray], np.ndarray]:
    """∫₀¹ weight(t)·eˣᵗ dt, which rises with x. exprel, exprel2 and their derivatives are such.

    Near 0 it is a series of positive terms, in x or, from the other end of the integral, in −x.
    Elsewhere it is the result of integrating by parts.
    """
    # Integration by parts cancels until x exceeds the degree.
    reach = max(_SERIES_RANGE, 1.25 * weight.degree())
    orders = np.arange(int(_SERIES_TERMS + 3 * (reach - _SERIES_RANGE)))

    def series(p: Polynomial) -> np.ndarray:
        common = [math.lcm(*range(k + 1, k + len(p) + 1)) for k in orders.tolist()]
        return np.array(
            [
                sum(int(c) * (lcm // (k + j + 1)) for j, c in enumerate(p.coef))
                / (lcm * math.factorial(k))
                for k, lcm in enumerate(common)
            ]
        )

    forward, backward = series(weight), series(weight(Polynomial([1, -1])))
    at_0, at_1 = (
        Polynomial([0, *(weight.deriv(k)(t) for k in range(len(weight)))]) for t in (0, 1)
    )

    def enclose(x: np.ndarray) -> np.ndarray:
        x = np.array([np.minimum(x[0], _EXP_RANGE), np.maximum(x[1], -1e50)])
        near, growth = np.abs(x) <= reach, np.exp(x)
        powers = np.where(near, np.abs(x), 0)[..., None] ** orders
        y = np.where(x >= 0, powers @ forward, growth * (powers @ backward))
        if not near.all():
            y = np.where(near, y, at_0(-1 / x) - growth * at_1(-1 / x))
        return widen(y, np.where(near, 6 * reach, 256) * ULP)

    return enclose


def _xlogx(x: np.ndarray) -> np.ndarray:
    """It falls to its least value at 1/e, and then rises."""
    x = np.maximum(x, 0.0)
    at = np.array([np.clip(1 / math.e, x[0], x[1]), x[0], x[1]])
    values = xlogy(at, at)
    return widen(np.array([values[0], np.maximum(values[1], values[2])]), 2 * LIBRARY_ERROR)


def _falling_normal(
    function: Callable[[np.ndarray], np.ndarray], x: np.ndarray, cancellation: int = 2
) -> np.ndarray:
    """A function that falls to zero like the normal density, whose error grows as a power of k."""
    k = np.minimum(x[::-1], _FAR_TAIL)
    y = widen(function(k), (8 + 8 * np.maximum(k, 0) ** cancellation) * cancellation * ULP)
    y[0] *= k[0] < _FAR_TAIL
    return y


def _falling(function: Callable[[np.ndarray], np.ndarray], x: np.ndarray) -> np.ndarray:
    """A function that falls to zero like a power, held away from underflow."""
    k = np.array([x[1], np.minimum(x[0], 1e50)])
    return widen(function(k), 2 * LIBRARY_ERROR)


def _worst_case_tail(k: np.ndarray) -> np.ndarray:
    """Minus the slope of Scarf's bound."""
    small = worst_case_loss(np.abs(k)) / np.hypot(1, k)
    return np.where(k < 0, 1 - small, small)


def _loss(k: np.ndarray) -> np.ndarray:
    size = np.minimum(np.abs(k), _FAR_TAIL)
    mills = math.sqrt(math.pi / 2) * erfcx(size / math.sqrt(2))
    return normal_pdf(size) * (1 - size * mills) + np.maximum(-k, 0)


def _mills_ratio(k: np.ndarray) -> np.ndarray:
    """(1 − Φ(k))/φ(k), which falls. Far below 0 it is too large to be of use."""
    ratio = _falling(lambda k: math.sqrt(math.pi / 2) * erfcx(k / math.sqrt(2)), np.fmax(k, -5))
    return widen(np.where((OUTWARD > 0) & (k[0] < -5), np.inf, ratio), 64 * ULP)


def _wave(function: Callable[[np.ndarray], np.ndarray], peak: float, x: np.ndarray) -> np.ndarray:
    """Sine or cosine, given where it first peaks."""
    ends = function(x)
    y = widen(np.sort(ends, axis=0), LIBRARY_ERROR)
    for side, at in ((0, peak + math.pi), (1, peak)):
        turns = widen((x - at) / (2 * math.pi), 8 * ULP) + 8 * ULP * OUTWARD
        y[side, ~(np.ceil(turns[0]) > turns[1])] = OUTWARD[side, 0]
    return np.clip(y, -1, 1)


def _kink(x: np.ndarray) -> np.ndarray:
    return np.array([np.zeros_like(x[0]), np.where((x[0] <= 0) & (x[1] >= 0), np.inf, 0.0)])


FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "exp": lambda x: widen(np.exp(_held(x)), LIBRARY_ERROR),
    "expm1": lambda x: widen(np.expm1(_held(x)), LIBRARY_ERROR),
    "log1p": _rising(lambda x: np.log1p(np.maximum(x, -1.0))),
    "xlogx": _xlogx,
    "log": _rising(lambda x: np.log(np.maximum(x, 0.0))),
    "tanh": _rising(np.tanh),
    "atan": _rising(np.arctan),
    "sin": lambda x: _wave(np.sin, math.pi / 2, x),
    "cos": lambda x: _wave(np.cos, 0.0, x),
    "abs": magnitude,
    "step": lambda x: (x > 0).astype(float),
    "kink": _kink,
    "spike": lambda x: np.where(_kink(x)[1] > 0, np.inf, 0.0) * OUTWARD,
    "worst_case_loss": lambda x: _falling(worst_case_loss, x),
    "worst_case_tail": lambda x: _falling(_worst_case_tail, x),
    "normal_loss2": lambda x: _falling_normal(normal_loss2, x, cancellation=4),
    "normal_loss": lambda x: _falling_normal(_loss, x),
    "normal_mills": _mills_ratio,
    "normal_tail": lambda x: _falling_normal(lambda k: ndtr(-k), x),
    "normal_pdf": lambda x: _falling_normal(normal_pdf, magnitude(x)),
}


@cache
def named(name: str) -> Callable[[np.ndarray], np.ndarray]:
    """One of FUNCTIONS, or a moment of the exponential."""
    if not (powers := moment(name)):
        return FUNCTIONS[name]
    k, less = powers
    return _exponential_moment(Polynomial.basis(k) - (Polynomial.basis(less) if less else 0))
