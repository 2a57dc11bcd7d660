"""Encloses an antiderivative F(x) = ∫₀ˣ f, from a table of its values at knots.

Each panel between knots is done by the two-point Gauss rule, whose error h⁵·f⁗(ξ)/4320 is enclosed
too. That is intersected with the plain enclosure h·f, which still holds where f⁗ is unbounded.
Beyond a pole the table is infinite.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..reading.algebra import Algebra, scale, single
from ..reading.problem import Problem
from ..reading.specials import Antiderivative, Smooth, filled
from .intervals import OUTWARD, ULP, repair, widen

_FIRST, _LAST = -120, 64
"""The knots reach from 2 to the first of these powers, at most to the last."""
_TOLERANCE = 2e-14
"""For a panel's error, as a share of ∫|f| so far."""
_NEGLIGIBLE = 2.0**-24
"""Below this, errors are measured against ∫|f| up to here."""
_ROUNDS, _MOST_CUTS, _MOST_NEW = 5, 16, 6000
_NODES = np.array([[0.5 - math.sqrt(3) / 6], [0.5 + math.sqrt(3) / 6]])


def enclose(
    kind: Antiderivative | Smooth, tape: Callable, x: np.ndarray, is_forward: bool = False
) -> np.ndarray:
    """From (2, N) to (2, N). `tape` is the class Tape, which encloses the integrand.

    If x `is_forward`, no feasible point has it below 0. F is then taken as level below the range
    where it is smooth, so that the pole of 1/(1 + δ(T − t)) does not matter while t1 ≤ T.
    """
    function = kind.function if isinstance(kind, Smooth) else kind

    def table(side: int) -> "_Table":
        if side not in function.tables:
            function.tables[side] = _Table(function, side, tape)
        return function.tables[side]

    def reaches(side: int) -> np.ndarray:
        return np.maximum(x if side > 0 else -x[::-1], 0)

    if isinstance(kind, Smooth):
        far = reaches(kind.side)[1]
        is_smooth = far == 0
        if far.any() and (kind.side > 0 or not function.is_one_sided):
            is_smooth = far <= table(kind.side).reaching(far).smooth_to
        return np.array([np.where(is_smooth, 1.0, -1.0), np.ones(len(far))])
    found = np.zeros(x.shape)
    for side in (1,) if function.is_one_sided else (1, -1):
        if (s := reaches(side)).any():
            own = table(side).reaching(s)
            part = own.over(
                np.minimum(s, np.nextafter(own.smooth_to, 0)) if is_forward and side < 0 else s
            )
            found += part if side > 0 else -part[::-1]
    return widen(found, ULP)


class _Table:
    """Of ∫₀ˣ f(side·s) ds for x ≥ 0. With P panels, the arrays are (2, P) unless they say so.

    On the first panel f is sᵖ·g, with −1 < p ≤ 0 and g bounded. The last one has no end.
    """

    def __init__(self, function: Antiderivative, side: int, tape: Callable) -> None:
        algebra = Algebra()
        s = algebra.variable(False)
        ((_, factors),) = function.integrand
        poles = [each for each in factors if each[0] == "variable" and each[2] < 0]
        self._power = 1 + sum(exponent for _, _, exponent in poles)
        rest = ((1.0, tuple(each for each in factors if each not in poles)),)
        f, g = (
            filled(algebra, each, scale(single(s), side)) for each in (function.integrand, rest)
        )
        fourth = f
        for _ in range(4):
            fourth = algebra.derivative(fourth, s, False)
        ends = np.zeros(1), np.full(1, np.inf)
        problem = Problem(algebra, [s], [None], *ends, np.zeros(1, dtype=bool), {}, [], [])
        self._f, self._bounds = tape(problem, [f]), tape(problem, [f, fourth])
        self._g = tape(problem, [g])(np.zeros((1, 1)), np.full((1, 1), 2.0**_FIRST))[0]
        self._top = 0.0

    def reaching(self, x: np.ndarray) -> "_Table":
        """The table, made long enough for these arguments."""
        top = min(x[np.isfinite(x)].max(initial=1.0), 2.0**_LAST)
        if top > self._top:
            last = min(math.ceil(math.log2(top) + 0.01), _LAST)
            self._build(2.0 ** np.arange(_FIRST, last + 0.25, 0.5))
            self._top = 2.0**last
        return self

    def over(self, x: np.ndarray) -> np.ndarray:
        """Between its ends, F can fall or rise only as fast as f lets it."""
        panel = np.searchsorted(self._knots, x, side="right") - 1
        ends = self._at(x.ravel(), panel.ravel()).reshape(2, 2, -1)
        start, end = ends[:, 0], ends[:, 1]
        may = self._signs[:, panel[1] + 1] > self._signs[:, panel[0]]
        fall, rise = np.where(may & (x[1] > x[0]), (x[1] - x[0]) * self._steepest[:, panel[1]], 0)
        fall, rise = fall * (1 + 8 * ULP), rise * (1 + 8 * ULP)
        low = np.fmax(start[0] - fall, end[0] - rise)
        high = np.fmin(end[1] + fall, start[1] + rise)
        repair(found := widen(np.array([low, high]), 2 * ULP))
        return found

    def _at(self, x: np.ndarray, panel: np.ndarray) -> np.ndarray:
        before = self._values[:, panel]
        part = self._integrals(self._knots[panel], x, self._range[:, panel], self._fourth[:, panel])
        found = before + part + 2 * ULP * (np.abs(before) + np.abs(part)) * OUTWARD
        repair(found)
        return found

    def _integrals(self, low: np.ndarray, high: np.ndarray, f: Any, fourth: Any) -> np.ndarray:
        """From each `low` to its `high`, given f and f⁗ there. Each begins at a knot."""
        h = high - low
        nodes = (low + h * _NODES).reshape(1, -1)
        values = self._f(nodes * (1 - 4 * ULP), nodes * (1 + 4 * ULP))[0].reshape(2, 2, -1)
        error = h**5 / 4320 * fourth
        size = h * np.abs(values).sum(axis=1) + np.abs(error)
        gauss = h / 2 * values.sum(axis=1) + error + 8 * ULP * size * OUTWARD
        plain = widen(h * f, 4 * ULP)
        if (first := low == 0).any():
            gauss[:, first] = widen(self._g * high[first] ** self._power / self._power, 256 * ULP)
        repair(gauss)
        repair(plain)
        found = np.array([np.maximum(gauss[0], plain[0]), np.minimum(gauss[1], plain[1])])
        return np.where(h > 0, found, 0.0)

    def _build(self, knots: np.ndarray) -> None:
        knots = np.append(0.0, knots)
        for turn in range(_ROUNDS + 1):
            f, fourth = self._bounds(knots[None], np.append(knots[1:], np.inf)[None])
            # The tape takes a function where it is defined, so f⁗ must also tell where it is not.
            is_smooth = np.isfinite(fourth).all(axis=0) & np.isfinite(f).all(axis=0)
            parts = self._integrals(knots[:-1], knots[1:], f[:, :-1], fourth[:, :-1])
            rough = 1 + int(np.append(is_smooth[1:-1], False).argmin())
            cuts = _cuts(knots, parts, fourth[:, :-1], rough)
            if turn == _ROUNDS or cuts.max() == 1:
                break
            place = np.arange(cuts.sum()) - np.repeat(cuts.cumsum() - cuts, cuts)
            inner = np.repeat(knots[:-1], cuts) + np.repeat(np.diff(knots) / cuts, cuts) * place
            knots = np.append(inner, knots[-1])
        rounding = np.arange(1, len(knots)) * ULP * np.abs(parts).cumsum(axis=1)
        self._values = np.hstack([np.zeros((2, 1)), parts.cumsum(axis=1) + rounding * OUTWARD])
        """F at the start of each panel."""
        repair(self._values)
        self._knots, self._range, self._fourth = knots, f, fourth
        slopes = np.maximum(f * OUTWARD, 0)
        self._steepest = np.maximum.accumulate(slopes, axis=1)
        """How fast F may fall, and rise, up to the end of each panel."""
        self._signs = np.hstack([np.zeros((2, 1)), (slopes > 0).cumsum(axis=1)])
        """(2, P + 1): in how many earlier panels it may do so."""
        is_endless = rough == len(knots) - 1 and is_smooth[-1]
        self.smooth_to = math.inf if is_endless else knots[rough] * (rough > 1)


def _cuts(knots: np.ndarray, parts: np.ndarray, fourth: np.ndarray, rough: int) -> np.ndarray:
    """Into how many pieces to cut each panel. This only steers: any knots give an enclosure.

    `rough` is the first panel with a singular point or an overflow, which is cut to find it.
    """
    sizes = np.abs(parts).min(axis=0).cumsum()
    sizes = np.maximum(sizes, sizes[np.searchsorted(knots, _NEGLIGIBLE)])
    allowed = _TOLERANCE * sizes * np.maximum(1, sizes / 1e20) ** 0.25 + 1e-90
    errors = np.diff(knots) ** 5 / 4320 * (fourth[1] - fourth[0])
    wanted = np.where(np.isfinite(errors / allowed), (errors / allowed) ** (1 / 6), 0)
    cuts = np.where(wanted > 1, np.minimum(np.ceil(1.3 * wanted), _MOST_CUTS), 1).astype(int)
    cuts[rough : rough + (rough > 1)] = _MOST_CUTS
    cuts[0] = 1
    return np.where((cuts - 1).cumsum() <= _MOST_NEW, cuts, 1)
