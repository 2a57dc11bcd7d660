"""A form is a model's cost as a function of the lot size alone, the other decisions in closed form.

With the other decisions fixed, each cost is a sum of terms that are convex in Q (1/Q, 1/√Q,
√(c + Q)/Q) and terms that are concave. A form replaces the convex ones by their tangents at
`touch`. What is left is concave in Q and nowhere above the cost, and so is its minimum over the
other decisions: over an interval of Q it is least at an end. With `touch` = Q it is the cost.

For a range of whole numbers from `few` to `many`, each term takes the end that makes it least.
The tangents are positive as long as Q < 2·touch, so the closed forms hold as they do for the cost.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from lotproof.models.lots.base.distributions import NORMAL, WORST_CASE

Array = np.ndarray
Least = tuple[Array, dict[str, Array]]


class Branch(NamedTuple):
    """One price tier or lead time of one instance, where cost ≥ offset + fixed/Q + slope·Q."""

    numbers: tuple[float, ...]
    fixed: float
    slope: float
    most: int = 1
    low: float = 0.0
    high: float = math.inf
    offset: float = 0.0


class Form(NamedTuple):
    branches: Callable[[Any], Iterator[Branch]]
    least: Callable[[Array, Array, Array, Array, Array], Least]
    """(numbers, Q, touch, few, many) → the least cost less the offset, and its decisions."""
    refusal: Callable[[Any], str | None]
    """Why the form does not hold for an instance, if it does not."""


FORMS: dict[type, Form] = {}


def register_form(
    model: type,
    branches: Callable[[Any], Iterator[Branch]],
    refusal: Callable[[Any], str | None] = lambda _: None,
) -> Callable:
    """A decorator for the function that is a form's `least`."""

    def register(least: Callable[..., Least]) -> Callable[..., Least]:
        FORMS[model] = Form(branches, least, refusal)
        return least

    return register


def tangent(Q: Array, touch: Array, elasticity: Array | float = -1.0) -> Array:
    """The tangent to a function at `touch`, as a multiple of its value there."""
    return 1 + elasticity * (Q - touch) / touch


def least_risk(
    holding: Array, shortage: Array, free: Array, least_k: Array | float = 0.0
) -> tuple[Array, Array]:
    """The least of holding·k + shortage·ψ(k) over k ≥ `least_k`, and its k.

    `free` is 1 where demand is distribution-free, and 0 where it is normal.
    """
    k = np.maximum(NORMAL.safety_factor(holding, shortage), least_k)
    loss = NORMAL.loss(k)
    if free.any():
        k = np.where(free, np.maximum(WORST_CASE.safety_factor(holding, shortage), least_k), k)
        loss = np.where(free, WORST_CASE.loss(k), loss)
    return holding * k + shortage * loss, k


def root_over(c: Array, slope: Array | float, Q: Array, touch: Array) -> Array:
    """The tangent to √(c + slope·Q)/Q, which is convex because its logarithm is."""
    inner = c + slope * touch
    share = np.divide(slope * touch, 2 * inner, out=np.zeros_like(inner), where=inner > 0)
    return np.sqrt(inner) / touch * tangent(Q, touch, share - 1)
