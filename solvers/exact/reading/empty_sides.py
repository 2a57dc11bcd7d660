"""Removes a strict side that the constraints leave empty, although its closure is not.

With Q ≥ 200, the side Q < 200 is empty. Adding the two rows cancels Q, and leaves 0 < 0. This is
Fourier and Motzkin's elimination, in fractions: add sides, constraints and bounds to a strict side
until no continuous variable is left. What is left is a row of whole numbers, which the search gets.
A side that is missed stays in the search, and only weakens the bound.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from .algebra import Expr, add, in_floats, scale, single
from .cases import Cases, Side
from .columns import Columns
from .problem import Row
from .rationals import in_whole_numbers, is_affine, is_exact

_MOST_SUMS = 200
"""For each strict side; but fewer if its variables are in many sides."""
_FEWEST_SUMS, _SUMS_PER_VARIABLE = 12, 4000
_NEAR = 1e-7
"""Rows that miss each other by more than this share need no help: the search sees that."""


def rows_against_empty_sides(
    columns: Columns, cases: Cases, limits: list[Expr], deadline: float
) -> list[Row]:
    """`limits` are the bounds and constraints, each as a polynomial that is at most 0."""
    sides = [side for side in cases.sides if is_exact(side.body)]
    elimination = _Elimination(columns, cases.choice_of, [*map(Side, limits), *sides])
    rows: dict[frozenset, Row] = {}
    for side in sides:
        if side.strict and time.monotonic() < deadline:
            tries = iter(range(elimination.allowance(side)))
            for total, size in elimination.sums(side, abs(side.body.get((), 0)), True, tries):
                if row := _row_from(columns, total, size):
                    rows[frozenset(row.body.items())] = row
    return list(rows.values())


class _Elimination:
    def __init__(self, columns: Columns, choice_of: dict[int, int], sides: list[Side]) -> None:
        self._ranges, self._choice_of = columns.ranges, choice_of
        self._sides_with: dict[int, list[Side]] = defaultdict(list)
        for side in sorted(sides, key=lambda side: len(side.body)):
            for atom in self._continuous(side.body):
                self._sides_with[atom].append(side)

    def allowance(self, side: Side) -> int:
        crowd = max((len(self._sides_with[a]) for a in self._continuous(side.body)), default=1)
        return min(_MOST_SUMS, max(_FEWEST_SUMS, _SUMS_PER_VARIABLE // crowd))

    def sums(
        self, side: Side, size: float, may_widen: bool, tries: Iterator[int]
    ) -> Iterator[tuple[Side, float]]:
        """Strict sides with no continuous variable, each with the size of its constants.

        Only one of the rows in a sum may bring in further continuous variables.
        """
        if not (free := self._continuous(side.body)):
            yield side, size
            return
        term = ((min(free), 1.0),)
        for other in self._sides_with[min(free)]:
            switches = side.switches | other.switches
            if len({self._choice_of[switch] for switch in switches}) < len(switches):
                continue
            body = self._within(other.body, switches)
            if not is_affine(body) or body.get(term, 0) * side.body[term] >= 0:
                continue
            if (widens := not self._continuous(body) <= free) and not may_widen:
                continue
            if next(tries, None) is None:
                return
            added = scale(body, -Fraction(side.body[term]) / body[term])
            total = Side(add([side.body, added]), True, switches)
            yield from self.sums(total, size + abs(added.get((), 0)), may_widen > widens, tries)

    def _continuous(self, expr: Expr) -> set[int]:
        return {atom for term in expr for atom, _ in term if not self._ranges[atom][2]}

    def _within(self, expr: Expr, switches: frozenset[int]) -> Expr:
        """With these switches at 1, and the others of their choices at 0."""
        made = {self._choice_of[switch] for switch in switches}
        return add(
            {tuple(pair for pair in term if pair[0] not in switches): c}
            for term, c in expr.items()
            if all(a in switches or self._choice_of.get(a) not in made for a, _ in term)
        )


def _row_from(columns: Columns, side: Side, size: float) -> Row | None:
    """None if the closed sides already tell the search as much."""
    constant = side.body.get((), 0)
    if not any(side.body):
        if not 0 <= constant <= _NEAR * size:
            return None
        not_all = add([*map(single, side.switches), {(): 1.0 - len(side.switches)}])
        return Row(None, not_all)
    if (whole := in_whole_numbers(side.body, strict=True)) is None:
        return None
    term = next(term for term in side.body if term)
    factor = whole[term] / Fraction(side.body[term])
    is_tight = constant * factor - (whole.get((), 0) - 1) <= _NEAR * size * factor
    if not is_tight or columns.least(scale(in_floats(whole), -1)) >= 0:
        return None
    return Side(whole, False, side.switches).as_row()
