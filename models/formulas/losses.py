"""E(X − r)⁺, the mean amount by which demand X exceeds r, for demand that is not normal."""

import math
from collections.abc import Callable

import numpy as np

from ..core.errors import InputError
from ..core.fields import Term
from .functions import is_numeric, operand
from .precise import Precise, context


def gamma_loss(r: Term, shape: Term, scale: Term) -> Term:
    """For gamma demand, whose mean is shape × scale.

    >>> round(gamma_loss(2, 1, 1), 6)
    0.135335
    """
    return _loss(gamma_loss, _gamma, r, shape, scale)


def poisson_loss(r: Term, mean: Term) -> Term:
    """For Poisson demand. It is linear between whole numbers r.

    >>> round(poisson_loss(1, 2), 6)
    1.135335
    """
    return _loss(poisson_loss, _poisson, r, mean)


def _gamma(r: np.ndarray, shape: np.ndarray, scale: np.ndarray) -> np.ndarray:
    from scipy.special import gammaincc

    x = np.maximum(r, 0) / scale
    loss = shape * scale * gammaincc(shape + 1, x) - r * gammaincc(shape, x)
    return np.where((shape > 0) & (scale > 0), loss, np.nan)


def _poisson(r: np.ndarray, mean: np.ndarray) -> np.ndarray:
    from scipy.special import gammainc

    def at_least(n: np.ndarray) -> np.ndarray:
        return np.where(n > 0, gammainc(n, mean), 1.0)

    loss = mean * at_least(np.floor(r)) - r * at_least(np.floor(r) + 1)
    return np.where(mean >= 0, loss, np.nan)


def _loss(public: Callable, numeric: Callable, *arguments: Term) -> Term:
    if not all(isinstance(x, Precise) or is_numeric(x) for x in arguments):
        from .nodes import Call

        return Call([*map(operand, arguments)], public)
    with np.errstate(all="ignore"):
        loss = numeric(*(np.asarray(x, float) for x in arguments))
    if any(isinstance(x, np.ndarray) for x in arguments):
        return loss
    if not any(isinstance(x, Precise) for x in arguments):
        return float(loss)
    r, *factors = map(Precise, arguments)
    if np.isfinite(loss) and r <= 0:  # All demand exceeds r, and its mean is the product.
        return math.prod(factors, start=Precise(1)) - r
    return _precisely(public, arguments, float(loss))


def _precisely(public: Callable, arguments: tuple, rough: float) -> Precise:
    """In ball arithmetic, with all the digits that any other function has."""
    from flint import ctx

    from .balls import OPERATIONS, as_precise, unrounded

    if not math.isfinite(rough):
        return Precise(rough)
    for times in (1.25, 4, 16):
        with ctx.workprec(int(times * context().prec)):
            found = OPERATIONS[public.__name__](*map(unrounded, arguments))
        if found.is_finite() and (found.rel_accuracy_bits() >= context().prec or not rough):
            return as_precise(found) if found > 0 else Precise(0)
    raise InputError(f"{public.__name__} cannot be worked out precisely for numbers this large")
