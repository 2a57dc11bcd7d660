"""A minimisation in normal form."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from .algebra import ULP, Algebra, Expr, add, constant, scale

FEASIBILITY = 1e-11
"""A point may break a row by this share of the size of the row's continuous terms."""
_CASE_EDGE = 2e-13
"""The same for the edge of a case, which a point must keep to nearly exactly."""


@dataclass(frozen=True, slots=True)
class Row:
    """body ≤ 0, or body = 0."""

    source: Any
    """The Pyomo constraint; None for a row of lotproof's own."""
    body: Expr
    equality: bool = False
    noise: float = 0.0
    """How far the body's constant may be off, from rounding and from fixed variables."""
    direction: int = -1
    """How the body moves when the constraint's limit rises by 1."""
    edge: Literal["", "closed", "open"] = ""
    """For the edge of a case: whether the case includes it. An open edge means body < 0."""
    size: float = 0.0
    """For an edge: one more than its constant, which the switch of its case multiplies."""
    share: float = FEASIBILITY
    """Of the size of its continuous terms: how far a point may break it."""
    clearance: float = 0.0
    """For an open edge: how far a point must keep from it, as a share of the edge's value."""
    tolerance: Expr | None = None
    """How far the body may exceed 0. See `Problem.with_tolerances`."""


class Guard(NamedTuple):
    """An argument that must lie in a function's domain, as written, before terms cancel."""

    argument: Expr
    domain: Literal["positive", "nonnegative", "nonzero"]
    source: Any = None
    """The Pyomo expression that needs it."""


@dataclass(frozen=True)
class Problem:
    """Variables are numbered by column. `low`, `high` and `integer` are (columns,)."""

    algebra: Algebra
    atoms: list[int]
    variables: list[Any]
    """Pyomo's; or, for one of lotproof's own, the expression that it stands for, or None."""
    low: np.ndarray
    high: np.ndarray
    integer: np.ndarray
    objective: Expr
    rows: list[Row]
    guards: list[Guard]

    @cached_property
    def column(self) -> dict[int, int]:
        """By atom."""
        return {atom: i for i, atom in enumerate(self.atoms)}

    def name(self, column: int) -> str:
        return str(self.variables[column])

    def columns_in(self, expr: Any) -> list[int]:
        return sorted(self.column[atom] for atom in self.algebra.variables(expr))

    def split(self, expr: Expr) -> tuple[dict[int, float], Expr]:
        """The coefficients of the linear terms by column, and all the other terms."""
        linear, rest = {}, {}
        for term, c in expr.items():
            if (atom := self.algebra.linear_in(term)) is None:
                rest[term] = c
            else:
                linear[self.column[atom]] = c
        return linear, rest

    def is_linear(self) -> bool:
        if self.guards or any(row.edge for row in self.rows):
            return False
        exprs, linear_in = [self.objective, *(r.body for r in self.rows)], self.algebra.linear_in
        return all(not term or linear_in(term) is not None for expr in exprs for term in expr)

    def clear_of_edges(self, clearance: float) -> "Problem":
        """With no clearance, an open edge is taken as closed, which loses no point.

        With one, the other rows get too little tolerance to carry a point that far.
        """
        if not (clearance or any(row.edge == "open" for row in self.rows)):
            return self
        edge: dict[str, Any] = {"clearance": clearance} if clearance else {"edge": "closed"}
        other = {"share": min(FEASIBILITY, clearance / 100)} if clearance else {}
        rows = [replace(row, **(edge if row.edge == "open" else other)) for row in self.rows]
        return replace(self, rows=rows)

    def with_integers_of(self, point: np.ndarray) -> "Problem":
        low, high = np.where(self.integer, point, [self.low, self.high])
        return replace(self, low=low, high=high)

    def with_tolerances(self) -> "Problem":
        return replace(self, rows=[replace(r, tolerance=self._tolerance(r)) for r in self.rows])

    def whole_terms(self, expr: Expr) -> Expr:
        """Those with no continuous variable."""
        return {t: c for t, c in expr.items() if self.integer[self.columns_in([t])].all()}

    def size_of_edge(self, row: Row) -> float:
        """Of its terms with no continuous variable, leaving out the excess of any big M."""
        return sum(min(abs(c), row.size) for c in self.whole_terms(row.body).values())

    def _tolerance(self, row: Row) -> Expr:
        """A share of the continuous terms' sizes, and the rounding of the others.

        Terms that differ only in their integers are added first, so that Mx − Mxy is 0 at y = 1.
        """
        groups: dict[Any, Expr] = {}
        for term, c in row.body.items():
            key = tuple(pair for pair in term if not self.integer[self.columns_in([[pair]])].all())
            if key:
                groups.setdefault(key, {})[term] = c
        sizes = [abs(c) for c in row.body.values()]
        scale_of_row = abs(row.body.get((), 0.0)) + min(sizes, default=0.0)
        if row.edge:
            scale_of_row += self.size_of_edge(row)
            # A big M counts only where its integer is not 0.
            whole = self.whole_terms(row.body)
            groups |= {term: {term: c} for term, c in whole.items() if abs(c) > row.size}
        noise = row.noise + 16 * (len(sizes) + 8) * ULP * scale_of_row
        # The search keeps two tolerances from an open edge, and each counts both of its sides.
        edge = _CASE_EDGE + row.clearance / 4
        noise += edge * scale_of_row * bool(row.edge)
        size = add(map(self.algebra.absolute, groups.values()))
        return add([scale(size, edge if row.edge else row.share), constant(noise)])
