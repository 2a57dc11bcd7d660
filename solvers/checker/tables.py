"""Antiderivatives of one variable, enclosed by Simpson's rule with its remainder."""

import itertools
import math
from fractions import Fraction
from functools import lru_cache, reduce

import numpy as np

from .algebra import ONE, Node, derivative, product, substituted, variable
from .functions import Function
from .intervals import ENTIRE, Array, Enclosure, add, around, meet, multiply, negative, power, thin

S = variable("0/1")
"""The argument of a table. No certificate's variable may have this name."""
_OCTAVES = 100
_BISECTIONS = 18
_MOST_KNOTS = 3000


@lru_cache(maxsize=256)
def antiderivative(g: Node) -> Function:
    """G(x) = ∫ g(S) dS from 0 to x."""
    right, left = _Table(g), _Table(substituted(g, {S: -S}))

    def enclose(x: Array) -> tuple[Array, Array]:
        ends, places = np.unique(x.ravel(), return_inverse=True)
        values, sure = np.zeros((2, len(ends))), np.ones(len(ends), bool)
        for table, side, turn in ((right, ends > 0, np.array), (left, ends < 0, negative)):
            if side.any():
                found, sure[side] = table.at(abs(ends[side]))
                values[:, side] = turn(found)
        first, last = places.reshape(2, -1)
        # The mean-value theorem, from each end. It is exact where g keeps its sign.
        width = np.array([np.zeros(x.shape[1]), add(x, negative(x))[1]])
        rise = multiply(width, Enclosure({S.label: x})(g))
        value = meet(add(values[:, first], rise), add(values[:, last], negative(rise)))
        is_defined = sure[first] & sure[last]
        return np.where(is_defined, value, ENTIRE), is_defined

    return Function(NotImplemented, lambda u: substituted(g, {S: u}), "table", enclose=enclose)


class _Table:
    """For x > 0. The knots begin as powers of two, and reach as far as has been asked for."""

    def __init__(self, g: Node) -> None:
        self.g, self.reach, self.derivatives = g, 0.0, [g]
        for _ in range(4):
            self.derivatives.append(derivative(self.derivatives[-1], S.label, {S: ONE}))

    def at(self, x: Array) -> tuple[Array, Array]:
        """G(x), and whether g is surely integrable that far."""
        if x.max() > self.reach:
            self._tabulate(float(x.max()))
        i = np.searchsorted(self.knots, x) - 1
        rest = self._panels(self.knots[i], x, self.ranges[:, i], self.fourths[:, i])
        return add(self.sums[:, i], rest), self.is_integrable[i]

    def _tabulate(self, reach: float) -> None:
        top = math.frexp(min(reach, 2.0**_OCTAVES))[1]
        reach = max(reach, 2.0**top)
        knots = np.unique([0.0, *2.0 ** np.arange(min(top, 0) - _OCTAVES, top + 1), reach])
        for level in range(_BISECTIONS + 1):
            a, b = knots[:-1], knots[1:]
            over = Enclosure({S.label: np.array([a, b])})
            is_smooth = reduce(np.logical_and, map(over.is_continuous, self.derivatives))
            ranges = np.broadcast_to(over(self.g), (2, len(a)))
            fourths = np.where(is_smooth & (a > 0), over(self.derivatives[4]), ENTIRE)
            is_rough = _is_rough(a, b, ranges, fourths)
            if level == _BISECTIONS or len(knots) > _MOST_KNOTS or not is_rough.any():
                break
            knots = np.unique([*knots, *(a / 2 + b / 2)[is_rough]])
        panels = self._panels(a, b, ranges, fourths)
        is_integrable = np.broadcast_to(over.is_continuous(self.g), a.shape).copy()
        is_integrable[0] = np.isfinite(panels[:, 0]).all()
        sums = itertools.accumulate(panels.T[..., None], add, initial=around(0.0))
        self.sums, self.is_integrable = (
            np.hstack(list(sums)),
            np.logical_and.accumulate(is_integrable),
        )
        self.knots, self.ranges, self.fourths, self.reach = knots, ranges, fourths, reach

    def _panels(self, a: Array, b: Array, ranges: Array, fourths: Array) -> Array:
        """∫ from a to b is h·g(ξ), and also h(g(a) + 4g(m) + g(b))/6 − h⁵g⁗(ξ)/2880."""
        is_finite, b = b < np.inf, np.minimum(b, np.finfo(float).max)
        h = add(thin(b), thin(-a))
        middle = multiply(add(thin(a), thin(b)), around(0.5))
        g = [Enclosure({S.label: x})(self.g) for x in (thin(a), middle, thin(b))]
        mean = multiply(add(add(g[0], g[2]), multiply(g[1], around(4.0))), around(Fraction(1, 6)))
        remainder = multiply(multiply(power(h, Fraction(4)), fourths), around(Fraction(-1, 2880)))
        h[1, ~is_finite] = np.inf
        found = multiply(h, meet(ranges, np.where(is_finite, add(mean, remainder), ENTIRE)))
        found[:, a == 0] = self._from_zero(b[a == 0])
        return found

    def _from_zero(self, b: Array) -> Array:
        """For g = Sᵖ·r with p > −1 and r continuous, ∫ from 0 to b is r(ξ)·bᵖ⁺¹/(p + 1)."""
        p = dict(self.g.parts).get(S, 0) if self.g.kind == "product" else 0
        r, over = product([(self.g, 1), (S, -p)]), Enclosure({S.label: np.array([0 * b, b])})
        if p <= -1 or not len(b):
            return ENTIRE
        weight = multiply(power(thin(b), Fraction(p + 1)), around(1 / Fraction(p + 1)))
        return np.where(over.is_continuous(r), multiply(weight, over(r)), ENTIRE)


def _is_rough(a: Array, b: Array, ranges: Array, fourths: Array) -> Array:
    """Which panels to halve. This only steers."""
    size = (b - a) * abs(ranges).min(axis=0)
    error = np.fmin((b - a) * np.ptp(ranges, axis=0), (b - a) ** 5 * np.ptp(fourths, axis=0) / 2880)
    scale = np.maximum(size.cumsum(), size[b <= min(b[-1], 1) / 1024].sum())
    if size[-1] < 1e-20 * size.sum():  # A density's tails need no digits of their own.
        scale = np.maximum(scale, size.sum() / 100)
    return (error > 1e-14 * scale + 1e-200) & (a > 0) & (size < 1e100) & (b < 2.0**_OCTAVES)
