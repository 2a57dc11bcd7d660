"""Jumps and corners, all written as cases: whole numbers choose among smooth pieces.

where(u ≤ 0, a, b) = y·a + (1 − y)·b,   with u ≤ 0 if y = 1, and u > 0 if y = 0
ceil(u) = n,                            with n − 1 < u ≤ n

`floor` is like `ceil`; `minimum`, `maximum` and `abs` are like `where`; and the ranges of `Pieces`
come with their binaries. Each inequality is a side. The search gets every side closed, so its bound
covers both sides of a jump.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .algebra import ULP, Expr, add, distribute, in_floats, scale, single, subtract
from .columns import Columns
from .problem import Row
from .rationals import in_whole_numbers, is_exact


class Side(NamedTuple):
    """body ≤ 0, or body < 0 if it is strict, while all the switches are 1."""

    body: Expr
    """In fractions, if it is affine."""
    strict: bool = False
    switches: frozenset[int] = frozenset()

    def as_row(self) -> Row:
        body = in_floats(self.body)
        switched = distribute(tuple((s, 1.0) for s in sorted(self.switches)), 1.0, body)
        constant = abs(body.get((), 0.0))
        return Row(None, switched, noise=4 * ULP * constant * bool(constant % 1), is_side=True)


class Jump(NamedTuple):
    """A whole number that stands for the value of `node` while its switches are 1."""

    atom: int
    node: Any
    switches: tuple[int, ...]


class Cases:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self.jumps: list[Jump] = []
        self.sides: list[Side] = []
        self.choice_of: dict[int, int] = {}
        """By switch. Of the switches of one choice, exactly one is 1."""
        self.switches: list[int] = []
        """The binaries of the cases within which the reader now is."""
        self._known: dict[tuple, int] = {}

    def only_here(self, expr: Expr, elsewhere: float) -> Expr:
        """An expression within the present cases, and a constant outside them."""
        for switch in reversed(self.switches):
            off = single(self._columns.complement(switch))
            expr = add([distribute(((switch, 1.0),), 1.0, expr), scale(off, elsewhere)])
        return expr

    def rounded(self, node: Any, u: Expr, up: bool) -> int:
        """The atom of ceil(u) or floor(u)."""
        key = self._key(up, u)
        if key not in self._known:
            least, rough = self._columns.least, in_floats(u)
            low, high = np.floor([least(rough), -least(scale(rough, -1))]).tolist()
            self._known[key] = n = self._columns.new(node, low - 1, high + 2, True)
            self.jumps.append(Jump(n, node, tuple(self.switches)))
            beyond = scale(subtract({((n, 1.0),): 1}, u), 1 if up else -1)
            self.require(scale(beyond, -1), strict=False)
            self.require(subtract(beyond, {(): 1}), strict=True)
        return self._known[key]

    def choose(
        self,
        node: Any,
        u: Expr,
        strict: tuple[bool, bool],
        then: Callable[[], Expr],
        otherwise: Callable[[], Expr],
    ) -> Expr:
        """`then` where u is below 0, and `otherwise` where it is above. `strict` settles u = 0."""
        key = self._key(strict, u)
        if is_new := key not in self._known:
            self._known[key] = self._columns.new(node, 0, 1, True)
            if any(strict):
                self.jumps.append(Jump(self._known[key], node, tuple(self.switches)))
        on = self._known[key]
        parts = []
        for switch, sign, is_strict, branch in zip(
            (on, self._columns.complement(on)), (1, -1), strict, (then, otherwise), strict=True
        ):
            self.choice_of[switch] = on
            self.switches.append(switch)
            if is_new:
                self.require(scale(u, sign), is_strict)
            parts.append(distribute(((switch, 1.0),), 1.0, branch()))
            self.switches.pop()
        return add(parts)

    def require(self, body: Expr, strict: bool, has_row: bool = False) -> None:
        """A side of the present case. `has_row` tells that the model has its closed form."""
        slopes = {term: c for term, c in body.items() if term}
        is_whole = self._columns.is_whole
        if not slopes:  # It is settled now, with no tolerance.
            if (value := body.get((), 0)) < 0 or not (value or strict):
                return
            body, strict, has_row = {(): 1}, False, False
        elif is_exact(body) and is_whole(dict.fromkeys(slopes, 1)):
            if whole := in_whole_numbers(body, strict):
                body, strict, has_row = whole, False, False
        elif strict and is_whole(body):
            body, strict, has_row = add([body, {(): 1}]), False, False
        self.sides.append(side := Side(body, strict, frozenset(self.switches)))
        if not has_row:
            self._columns.rows.append(side.as_row())

    def _key(self, kind: object, u: Expr) -> tuple:
        """What is known outside the present cases holds within them too."""
        key = kind, frozenset(u.items()), *self.switches
        return next((key[:n] for n in range(2, len(key)) if key[:n] in self._known), key)
