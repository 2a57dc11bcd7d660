"""Functions with jumps or corners, written with whole numbers so that every piece is smooth.

where(u ≤ 0, a, b) = y·a + (1 − y)·b,   with u ≤ 0 if y = 1, and u > 0 if y = 0
ceil(u) = n,                            with n − 1 < u ≤ n
"""

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from .algebra import Expr, add, constant, distribute, scale, single, subtract
from .columns import Columns
from .overlaps import Side
from .problem import Row

Edge = Literal["closed", "open"]
_SMALLEST_EDGE = 2.0**-40


class Jump(NamedTuple):
    """A whole number of lotproof's, which must agree with Pyomo's value for `node`."""

    atom: int
    node: Any
    switches: tuple[int, ...]
    """The binaries of the cases that it lies within. It means nothing while one is 0."""


class Cases:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self.jumps: list[Jump] = []
        self.sides: list[Side] = []
        self.switches: list[int] = []
        """The binaries of the cases within which the reader now is."""
        self._known: dict[tuple, int] = {}

    def only_here(self, expr: Expr, elsewhere: float) -> Expr:
        """An expression within the present cases, and a constant outside them."""
        for switch in reversed(self.switches):
            off = single(self._columns.complement(switch))
            expr = add([distribute(((switch, 1.0),), 1.0, expr), scale(off, elsewhere)])
        return expr

    def rounded(self, node: Any, u: Expr, up: bool) -> Expr:
        """ceil(u) or floor(u)."""
        key = self._key(up, u)
        if key not in self._known:
            low, high = np.floor(self._span(u)).tolist()
            self._known[key] = n = self._columns.new(node, low - 1, high + 2, True)
            self.jumps.append(Jump(n, node, tuple(self.switches)))
            beyond = scale(subtract(single(n), u), 1 if up else -1)
            self._require(scale(beyond, -1), "closed")
            self._require(subtract(beyond, constant(1.0)), "open")
        return single(self._known[key])

    def choose(
        self,
        node: Any,
        u: Expr,
        edges: tuple[Edge, Edge],
        then: Callable[[], Expr],
        otherwise: Callable[[], Expr],
    ) -> Expr:
        """`then` where u is below 0, and `otherwise` where it is above. `edges` settles u = 0."""
        key = self._key(edges, u)
        if is_new := key not in self._known:
            self._known[key] = self._columns.new(node, 0, 1, True)
            if "open" in edges:
                self.jumps.append(Jump(self._known[key], node, tuple(self.switches)))
        on = self._known[key]
        parts = []
        for switch, sign, edge, branch in zip(
            (on, self._columns.complement(on)), (1, -1), edges, (then, otherwise), strict=True
        ):
            self.switches.append(switch)
            if is_new:
                self._require(scale(u, sign), edge)
            parts.append(distribute(((switch, 1.0),), 1.0, branch()))
            self.switches.pop()
        return add(parts)

    def _key(self, kind: object, u: Expr) -> tuple:
        """What is known outside the present cases holds within them too."""
        key = kind, frozenset(u.items()), *self.switches
        return next((key[:n] for n in range(2, len(key)) if key[:n] in self._known), key)

    def _span(self, u: Expr) -> tuple[float, float]:
        return self._columns.least(u), -self._columns.least(scale(u, -1))

    def _require(self, body: Expr, edge: Edge) -> None:
        if edge == "open" and self._columns.is_whole({t: c for t, c in body.items() if t}):
            body, edge = body | {(): math.floor(body.get((), 0.0)) + 1.0}, "closed"
            body = {term: c for term, c in body.items() if c}
        # Part of a row's tolerance is absolute, so a row in small units is scaled up, exactly.
        if 0 < (size := abs(body.get((), 0.0)) or max(map(abs, self._span(body)))) < 1:
            body = scale(body, 2.0 ** -math.floor(math.log2(max(size, _SMALLEST_EDGE))))
        self.sides.append(Side(body, edge, tuple(self.switches)))
        # Outside its case the row must hold by more than its tolerance, which grows with its size.
        size = 1.0 + abs(body.get((), 0.0))
        switched = self.only_here(body, -1.0 - 1e-6 * (size - 1.0) * len(body))
        self._columns.rows.append(Row(None, switched, edge=edge, size=size))
