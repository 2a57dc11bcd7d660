"""What is assumed of uncertain demand: that it is normal, or only its mean and variance."""

import math
from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ...formulas.functions import Term, normal_cdf, normal_loss, safety_factor, worst_case_loss


class Distribution(NamedTuple):
    """Functions of the safety factor k, for demand with mean 0 and variance 1."""

    loss: Callable[[Term], Term]
    """ψ(k), the mean shortage."""
    tail: Callable[[float], float]
    """−ψ′(k), which is 1 − Φ(k) for normal demand."""
    safety_factor: Callable[[Term, Term], Term]
    """(holding, shortage) → the k ≥ 0 that minimises holding·k + shortage·ψ(k)."""
    quantile: Callable[[float], float]
    """α → the least k that demand stays below with a probability of at least α."""
    inverse_loss: Callable[[float], float]
    """The k at which ψ has a given value, which must be below ψ(0)."""


def _inverse_normal_loss(loss: float) -> float:
    from scipy.optimize import brentq

    return brentq(lambda k: normal_loss(k) - loss, 0, 40, xtol=1e-15)


def _worst_case_factor(holding: Term, shortage: Term) -> Term:
    """k = (½ − t)/√(t(1 − t)) for the tail probability t = holding/shortage."""
    with np.errstate(divide="ignore", invalid="ignore"):
        t = np.fmin(np.divide(holding, shortage), 0.5)
        k = (0.5 - t) / np.sqrt(t * (1 - t))
    return k if isinstance(k, np.ndarray) else float(k)


NORMAL = Distribution(
    loss=normal_loss,
    tail=lambda k: normal_cdf(-k),
    safety_factor=safety_factor,
    quantile=NormalDist().inv_cdf,
    inverse_loss=_inverse_normal_loss,
)
WORST_CASE = Distribution(
    loss=worst_case_loss,
    tail=lambda k: worst_case_loss(k) / math.hypot(1, k),
    safety_factor=_worst_case_factor,
    quantile=lambda alpha: math.sqrt(alpha / (1 - alpha)),  # Cantelli's inequality.
    inverse_loss=lambda loss: 1 / (4 * loss) - loss,
)
