"""A minimisation in normal form."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from lotproof.models.core.base import IMPLIED
from lotproof.models.core.tolerances import IN_BOXES

from .algebra import ULP, Algebra, Expr, add, constant, scale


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
    is_side: bool = False
    """Whether it is the side of a case."""
    share: float = IN_BOXES
    """Of the size of its continuous terms: how far a point may break it."""
    tolerance: Expr | None = None
    """How far the body may exceed 0. See `Problem.with_tolerances`."""

    @property
    def is_implied(self) -> bool:
        """Whether it only tightens a linear relaxation. A search may do without it."""
        return self.source is not None and self.source.parent_component().doc == IMPLIED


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

    def binaries(self) -> set[int]:
        """Their atoms."""
        is_binary = self.integer & (self.low >= 0) & (self.high <= 1)
        return {self.atoms[i] for i in np.flatnonzero(is_binary)}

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

    def only(self, columns: list[int], **changes: Any) -> "Problem":
        """With some of its variables. `changes` must leave no expression that has another."""
        return replace(
            self,
            atoms=[self.atoms[i] for i in columns],
            variables=[self.variables[i] for i in columns],
            low=self.low[columns],
            high=self.high[columns],
            integer=self.integer[columns],
            **changes,
        )

    def with_columns(
        self, atoms: list[int], name: str, low: Any, high: Any, integer: Any = False
    ) -> "Problem":
        """With further variables of lotproof's own, which come last."""
        low, high, integer = (np.broadcast_to(each, len(atoms)) for each in (low, high, integer))
        return replace(
            self,
            atoms=self.atoms + atoms,
            variables=self.variables + [name] * len(atoms),
            low=np.append(self.low, low),
            high=np.append(self.high, high),
            integer=np.append(self.integer, integer),
        )

    def without_implied_rows(self) -> "Problem":
        """Outside a linear relaxation, they would only tie more variables together."""
        return replace(self, rows=[row for row in self.rows if not row.is_implied])

    def is_linear(self) -> bool:
        if self.guards:
            return False
        return all(map(self.algebra.is_affine, [self.objective, *(r.body for r in self.rows)]))

    @property
    def has_cases(self) -> bool:
        return any(row.is_side for row in self.rows)

    def with_tolerances(self) -> "Problem":
        return replace(self, rows=[replace(r, tolerance=self._tolerance(r)) for r in self.rows])

    def _tolerance(self, row: Row) -> Expr:
        """A share of the continuous terms' sizes, and the rounding of the others.

        Terms that differ only in their integers are added first, so that Mx − Mxy is 0 at y = 1.
        A row that is curved gets nothing for a term near 0, as y ≥ e⁻ˣ may be met only there.
        """
        groups: dict[Any, Expr] = {}
        for term, c in row.body.items():
            key = tuple(pair for pair in term if not self.integer[self.columns_in([[pair]])].all())
            if key:
                groups.setdefault(key, {})[term] = c
        sizes = [abs(c) for c in row.body.values()]
        is_curved = any(self.algebra.linear_in(key) is None for key in groups)
        has_whole_terms = len(sizes) > sum(map(len, groups.values())) + (() in row.body)
        least = 0.0 if is_curved and not has_whole_terms else min(sizes, default=0.0)
        scale_of_row = abs(row.body.get((), 0.0)) + least
        noise = row.noise + 16 * (len(sizes) + 8) * ULP * scale_of_row
        size = add(map(self.algebra.absolute, groups.values()))
        return add([scale(size, row.share), constant(noise)])
