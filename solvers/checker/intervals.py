"""Interval arithmetic on arrays, rounded outward. Axis 0 holds the lower and the upper end.

It relies on IEEE 754 for + × ÷ and √, and on Arb for all else. A result holds the value at every
point where the operation is defined.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from flint import arb

from .algebra import Node
from .functions import Function, ball, precision
from .outcomes import watch_clock

Array = np.ndarray
ENTIRE = np.array([[-np.inf], [np.inf]])


@lru_cache(maxsize=10_000)
def around(x: Fraction | float) -> Array:
    """The nearest doubles below and above a number, shaped (2, 1)."""
    near = float(x)
    below, above = math.nextafter(near, -math.inf), math.nextafter(near, math.inf)
    return np.array([[near if near <= x else below], [near if near >= x else above]])


def outward(x: Array) -> Array:
    return np.nextafter(x, ENTIRE.reshape((2,) + (1,) * (x.ndim - 1)))


def thin(x: Array) -> Array:
    return np.array([x, x])


def negative(x: Array) -> Array:
    return -x[::-1]


def meet(a: Array, b: Array) -> Array:
    return np.array([np.maximum(a[0], b[0]), np.minimum(a[1], b[1])])


def add(a: Array, b: Array) -> Array:
    """A sum that comes out as 0 is exact."""
    result = a + b
    return np.where(result == 0, 0.0, outward(result))


def multiply(a: Array, b: Array) -> Array:
    """With 0 × inf = 0. The rule of signs keeps rounding from crossing 0."""
    if (a[0] > 0).all() and (b[0] > 0).all():
        return np.maximum(outward(a * b), 0.0)
    corners = a[:, None] * b[None, :]
    corners[np.isnan(corners)] = 0.0
    low, high = outward(np.array([corners.min(axis=(0, 1)), corners.max(axis=(0, 1))]))
    a_down, a_up, b_down, b_up = a[0] < 0, a[1] > 0, b[0] < 0, b[1] > 0
    low = np.where((a_down & b_up) | (a_up & b_down), low, np.maximum(low, 0.0))
    high = np.where((a_up & b_up) | (a_down & b_down), high, np.minimum(high, 0.0))
    return np.array([low, high])


def reciprocal(x: Array) -> Array:
    is_positive, is_negative = (x[0] >= 0) & (x[1] > 0), (x[1] <= 0) & (x[0] < 0)
    size = np.maximum(outward(1 / magnitude(x)[::-1]), 0.0)
    low = np.where(is_positive, size[0], np.where(is_negative, -size[1], -np.inf))
    high = np.where(is_positive, size[1], np.where(is_negative, -size[0], np.inf))
    return np.array([low, high])


def magnitude(x: Array) -> Array:
    return np.abs([np.maximum(np.maximum(x[0], -x[1]), 0.0), np.maximum(-x[0], x[1])])


def power(x: Array, p: Fraction) -> Array:
    if p < 0:
        return reciprocal(power(x, -p))
    if p.denominator == 1 and p % 2:
        return x if p == 1 else multiply(x, power(x, p - 1))
    base = magnitude(x) if p.denominator == 1 else np.maximum(x, 0.0)
    if p.denominator == 1 and p <= 64:
        half = power(base, p / 2)
        return multiply(half, half)
    result = outward(np.sqrt(base)) if p == 0.5 else applied(_power_function(p), base)
    return np.where(base == 0, 0.0, result)


@lru_cache(maxsize=1000)
def _power_function(p: Fraction) -> Function:
    return Function(lambda x: x ** ball(p), lambda u: u ** (p - 1) * p, "rising", 0)


@lru_cache(maxsize=200_000)
def _at(function: Function, x: float) -> tuple[float, float]:
    watch_clock()
    for bits in (80, 320, 1280) if function.above < x < math.inf else ():
        with precision(bits):
            y = function.value(arb(x))
            if y.is_zero():
                return 0.0, 0.0
            if y.is_finite() and (y.rel_accuracy_bits() > 53 or bits == 1280):
                low, high = float(y.lower()), float(y.upper())
                return math.nextafter(low, -math.inf), math.nextafter(high, math.inf)
    return -math.inf, math.inf


def applied(function: Function, x: Array) -> Array:
    """A monotone function has its extremes at the ends. Ends repeat, so each is evaluated once."""
    ends = magnitude(x) if function.shape == "bell" else x
    points, places = np.unique(ends.ravel(), return_inverse=True)
    values = np.array([_at(function, point) for point in points.tolist()])[places]
    first, last = np.moveaxis(values.reshape(*x.shape, 2), -1, 1)
    if function.shape == "wave":
        width = add(x, negative(x))
        result = add(first, width)
    else:
        result = np.array(
            [first[0], last[1]] if function.shape == "rising" else [last[0], first[1]]
        )
    return np.clip(result, function.least, function.most)


class Enclosure:
    """The natural interval extension, over N boxes: each variable's range is shaped (2, N)."""

    def __init__(self, ranges: Mapping[str, Array]) -> None:
        self.ranges, self._known = ranges, dict[Any, tuple[Array, Any]]()

    def __call__(self, node: Node) -> Array:
        return self._both(node)[0]

    def is_continuous(self, node: Node) -> Any:
        """For each box, whether the expression is surely defined and continuous throughout."""
        return self._both(node)[1]

    def _both(self, node: Node) -> tuple[Array, Any]:
        if node not in self._known:
            watch_clock()
            self._known[node] = self._worked_out(node)
        return self._known[node]

    def _worked_out(self, node: Node) -> tuple[Array, Any]:
        if node.kind == "variable":
            return self.ranges[node.label], True
        if not node.parts:
            return around(float(node.kind == "product")), True
        x, sure = zip(*map(self._both, node.arguments), strict=True)
        if node.kind == "if":
            yes, no = x[0][0] > 0, x[0][1] <= 0
            hull = np.array([np.minimum(x[1][0], x[2][0]), np.maximum(x[1][1], x[2][1])])
            value = np.where(yes, x[1], np.where(no, x[2], hull))
            return value, sure[0] & ((yes & sure[1]) | (no & sure[2]))
        if node.kind == "call" and node.label.enclose:
            value, continuous = node.label.enclose(x[0])
            return value, sure[0] & continuous
        if node.kind == "call":
            above = node.label.above
            return applied(node.label, x[0]), sure[0] & (above == -np.inf or x[0][0] > above)
        values, continuous = [], reduce(np.logical_and, sure)
        for each, part in zip(x, node.parts, strict=True):
            if node.kind == "sum":
                values.append(_scaled(each, part[1]))
                continue
            if part not in self._known:
                self._known[part] = power(each, part[1]), _has_power(each, part[1])
            values.append(self._known[part][0])
            continuous = continuous & self._known[part][1]
        return reduce(add if node.kind == "sum" else multiply, values), continuous


def _scaled(x: Array, weight: Fraction) -> Array:
    if weight < 0:
        return negative(_scaled(x, -weight))
    if x is around(1.0):
        return around(weight)
    return x if weight == 1 else multiply(x, around(weight))


def _has_power(x: Array, p: Fraction) -> Any:
    if p.denominator > 1:
        return x[0] > 0 if p < 0 else x[0] >= 0
    return p > 0 or (x[0] > 0) | (x[1] < 0)
