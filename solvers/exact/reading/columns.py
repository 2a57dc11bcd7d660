"""The variables of a problem as they are met, and the whole numbers that lotproof adds."""

from dataclasses import dataclass, field
from typing import Any

from .algebra import Algebra, Expr, add, constant, single, subtract
from .problem import Row
from .variables import range_of


@dataclass(frozen=True)
class Hints:
    """What a first reading has shown about some Pyomo variables, by id."""

    mirrors: dict[int, float] = field(default_factory=dict)
    """A variable x that appears as ln(c − x), with its c. The problem holds c − x."""
    positive: dict[int, Any] = field(default_factory=dict)
    """A variable that a function keeps at 0 or above; with that function, if it excludes 0 too."""

    def __bool__(self) -> bool:
        return bool(self.mirrors or self.positive)


class Columns:
    def __init__(self, algebra: Algebra, hints: Hints) -> None:
        self.algebra, self.hints = algebra, hints
        self.variables: list[Any] = []
        self.ranges: dict[int, tuple[float, float, bool]] = {}
        """By atom, in the order of the columns."""
        self.rows: list[Row] = []
        """The rows that define lotproof's own variables."""
        self.known: dict[int, Expr] = {}
        """By the id of a Pyomo variable."""
        self.ids: dict[int, int] = {}
        """By atom: the id of what it stands for."""
        self._complements: dict[int, int] = {}

    def of(self, variable: Any) -> Expr:
        if (known := self.known.get(id(variable))) is None:
            low, high, integer = range_of(variable)
            if (mirror := self.hints.mirrors.get(id(variable))) is not None:
                low, high = mirror - high, mirror - low
            positive = self.hints.positive.get(id(variable)) is not None
            if id(variable) in self.hints.positive:
                low = max(low, int(integer and positive))
            known = single(self.new(variable, low, high, integer, positive))
            known = known if mirror is None else subtract(constant(mirror), known)
            self.known[id(variable)] = known
        return known

    def new(self, name: Any, low: float, high: float, integer: bool, positive: bool = False) -> int:
        atom = self.algebra.variable(low > 0 or positive)
        self.variables.append(name)
        self.ids[atom] = id(name)
        self.ranges[atom] = low, high, integer
        return atom

    def complement(self, binary: int) -> int:
        """1 − y as a binary of its own, which is exactly 0 when y is 1."""
        if binary not in self._complements:
            self._complements[binary] = other = self.new(None, 0, 1, True)
            self.rows.append(Row(None, add([single(binary), single(other), constant(-1.0)]), True))
        return self._complements[binary]

    def is_whole(self, expr: Expr) -> bool:
        """Whether an expression is plainly a whole number."""
        factors = [pair for term in expr for pair in term]
        return all(c % 1 == 0 for c in expr.values()) and all(
            atom in self.ranges and self.ranges[atom][2] and e > 0 and e % 1 == 0
            for atom, e in factors
        )

    def least(self, expr: Expr) -> float:
        """A rough lower bound: exact for linear terms, and 0 or −∞ for the others."""
        total = 0.0
        for term, c in expr.items():
            if (atom := self.algebra.linear_in(term)) is not None:
                total += c * self.ranges[atom][c < 0]
            elif not term:
                total += c
            elif c < 0 or not all(self._is_nonnegative(*pair) for pair in term):
                return -float("inf")
        return total

    def _is_nonnegative(self, atom: int, exponent: float) -> bool:
        low = self.ranges[atom][0] if atom in self.ranges else -1
        return exponent % 2 != 1 or low >= 0 or atom in self.algebra.positive
