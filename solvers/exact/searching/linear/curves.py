"""Convex and concave terms of a cost, and straight lines that lie below them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...enclosing.tape import Tape
from ...reading.algebra import ULP, Algebra, Expr, Kind, Monomial, add, single
from ...reading.problem import Problem

CONVEX, CONCAVE = 1, -1
_BENDS: dict[Kind, tuple[int, float]] = {
    "log": (CONCAVE, 0.0),
    "log1p": (CONCAVE, -1.0),
    "exp": (CONVEX, -math.inf),
    "expm1": (CONVEX, -math.inf),
    "normal_loss": (CONVEX, -math.inf),
    "worst_case_loss": (CONVEX, -math.inf),
}
"""How each function bends, and from which argument on."""
_STEP = 1e-11
LARGEST = 1e100

Line = tuple[float, float]
"""Slope and height at 0."""


@dataclass(frozen=True)
class Form:
    """c·f(u)ᵖ, where u is affine. A plain power has the kind "sum"."""

    kind: Kind
    p: float
    c: float

    @property
    def bend(self) -> int:
        """0 if it is not known."""
        if self.kind == "sum":
            return int(np.sign(self.c * self.p * (self.p - 1)))
        return int(np.sign(self.c)) * _BENDS.get(self.kind, (0,))[0] * (self.p == 1)

    @property
    def start(self) -> float:
        """The least u for which it bends so."""
        if self.kind == "sum":
            return -math.inf if self.p > 0 and self.p % 2 == 0 else 0.0
        return _BENDS[self.kind][1]

    def at(self, algebra: Algebra, u: int) -> Expr:
        atom = u if self.kind == "sum" else algebra.atom(self.kind, single(u))
        return {((atom, self.p),): self.c}


def form_of(algebra: Algebra, term: Monomial, c: float) -> tuple[Form, Expr] | None:
    """With its argument, if c × term is a convex or a concave function of an affine one."""
    if len(term) != 1:
        return None
    ((atom, p),) = term
    kind, argument, _ = algebra.atoms[atom]
    if kind == "variable":
        kind, argument = "sum", single(atom)
    form = Form(kind, p, c)
    return (form, argument) if form.bend and algebra.is_affine(argument) else None


class Curve:
    """A sum of forms that bend one way, for u between `low` and `high`."""

    def __init__(self, forms: Sequence[Form], low: float, high: float) -> None:
        self.forms, self.bend, self.low, self.high = tuple(forms), forms[0].bend, low, high
        self.unit = float(any(form.kind not in ("sum", "log") for form in forms))
        """The size of u at which it starts to bend; 0 if it has none, as a power."""
        steep = (form.start for form in forms if form.kind != "sum" or form.p < 1)
        self.pole = max(steep, default=-math.inf)
        """Where its slope is infinite."""
        u = (algebra := Algebra()).variable(False)
        value = add(form.at(algebra, u) for form in forms)
        ranges = np.array([low]), np.array([high]), np.array([False])
        alone = Problem(algebra, [u], [None], *ranges, value, [], [])
        self._value = Tape(alone, [value])
        self._slope = Tape(alone, [algebra.derivative(value, u, False)])

    def at(self, points: np.ndarray) -> np.ndarray:
        """Rounded down."""
        return self._value(points[None], points[None])[0, 0]

    def over(self, low: float, high: float) -> tuple[float, float]:
        least, most = self._value(np.array([[low]]), np.array([[high]]))[0, :, 0].tolist()
        return least, most

    def tangents(self, points: np.ndarray) -> list[Line]:
        """Of a convex curve. Less a line, it is least where its slope passes that of the line."""
        step = _STEP * np.maximum(np.abs(points), self.unit)
        left, right = np.clip([points - step, points + step], self.low, self.high)
        before, at, after = (self._slope(x[None], x[None])[0] for x in (left, points, right))
        slope = at.mean(axis=0)
        passes = ((before[1] <= slope) | (left == self.low)) & (
            (after[0] >= slope) | (right == self.high)
        )
        least = self._value(left[None], right[None])[0, 0]
        height = np.minimum(_height(least, slope, left), _height(least, slope, right))
        is_line = passes & (np.abs([slope, height]) < LARGEST).all(axis=0)
        return list(zip(slope[is_line].tolist(), height[is_line].tolist(), strict=True))

    def chords(self, ends: np.ndarray) -> list[Line]:
        """Of a concave curve, between neighbouring `ends`. Less a line, it is least at an end.

        A piece with no end gets a level line.
        """
        lines, least = [], self.at(ends)
        for (a, at_a), (b, at_b) in pairwise(zip(ends, least, strict=True)):
            if np.isfinite(slope := (at_b - at_a) / (b - a)) and math.isfinite(b - a):
                height = min(_height(at_a, slope, a), _height(at_b, slope, b))
                lines.append((float(slope), float(height)))
            else:
                lines.append((0.0, self.over(a, b)[0]))
        return lines


def _height(value: np.ndarray, slope: np.ndarray, u: np.ndarray | float) -> np.ndarray:
    """At 0, of the line through a value at u; rounded down."""
    return value - slope * u - 4 * ULP * (np.abs(value) + np.abs(slope * u))
