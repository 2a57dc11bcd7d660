"""Functions that take a number, a NumPy array or a Pyomo expression alike.

They let one cost function build the Pyomo objective and price a policy. Pyomo and SciPy are
imported only when an expression or an array arrives.
"""

import math
from numbers import Real
from statistics import NormalDist
from typing import Any, TypeAlias

import numpy as np

Term: TypeAlias = Any
"""A number, a NumPy array or a Pyomo expression."""

_ROOT_TWO = math.sqrt(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_NORMAL = NormalDist()


def _apply(name: str, x: Term) -> Term:
    if isinstance(x, (float, Real)):
        return getattr(math, name)(x)
    if isinstance(x, np.ndarray):
        return getattr(np, name)(x)
    import pyomo.environ as pyo

    return getattr(pyo, name)(x)


def sqrt(x: Term) -> Term:
    """The square root."""
    return _apply("sqrt", x)


def log(x: Term) -> Term:
    """The natural logarithm."""
    return _apply("log", x)


def exp(x: Term) -> Term:
    """The exponential."""
    return _apply("exp", x)


def normal_density(k: Term) -> Term:
    """φ(k), the standard normal density."""
    return exp(-k * k / 2) / _ROOT_TWO_PI


def normal_tail(k: Term) -> Term:
    """1 − Φ(k), for a number or an array."""
    if isinstance(k, np.ndarray):
        from scipy.special import ndtr

        return ndtr(-k)
    return math.erfc(k / _ROOT_TWO) / 2


def normal_loss(k: Term) -> Term:
    """ψ(k) = φ(k) − k(1 − Φ(k)): the mean amount by which a standard normal exceeds k.

    >>> round(normal_loss(1.04), 4)
    0.0772
    """
    if isinstance(k, (float, Real, np.ndarray)):
        return normal_density(k) - k * normal_tail(k)
    from pyomo.core.expr.numeric_expr import UnaryFunctionExpression

    # One node, so that the proof sees a monotone function and not a difference of two.
    return UnaryFunctionExpression((k,), "normal_loss", normal_loss)


def safety_factor(holding: Term, shortage: Term) -> Term:
    """The k ≥ 0 that minimises holding·k + shortage·ψ(k), from 1 − Φ(k) = holding/shortage.

    It is 0 where that tail probability would be ½ or more.
    """
    if isinstance(holding, np.ndarray) or isinstance(shortage, np.ndarray):
        from scipy.special import ndtri

        with np.errstate(divide="ignore", invalid="ignore"):
            return 0.0 - ndtri(np.fmin(holding / shortage, 0.5))
    return 0.0 if 2 * holding >= shortage else -_NORMAL.inv_cdf(holding / shortage)
