"""Moves a point that lies at a jump a little way into the cases that the search chose.

The direction comes from the linearised problem: it leaves each side that the point touches, and
breaks no row. No bound rests on this file, and the moved point is judged like any other.
"""

import math
import time
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack

from lotproof.models.core.tolerances import INSIDE, SLACK
from lotproof.models.formulas.precise import as_written

from ..enclosing.points import Point
from ..reading.algebra import Expr, in_floats
from ..reading.cases import Side
from ..reading.problem import Problem
from ..reading.rationals import is_exact
from .linear.highs import Highs
from .linear.program import Program
from .linear.scaling import Scaling

_TINY = 1e-90
"""The size of a variable at 0 that no row gives a size to."""
_LONGEST = 1e4
"""The longest move of a variable, for a move of 1 from a side; both as shares of their sizes."""


class _Wall(NamedTuple):
    body: Expr
    equality: bool = False
    side: Side | None = None


class Surroundings:
    """The m sides and rows that a point touches, linearised in its n continuous variables."""

    def __init__(self, problem: Problem, sides: list[Side], point: np.ndarray) -> None:
        self._problem = problem
        chosen = (s for s in sides if all(point[problem.column[atom]] for atom in s.switches))
        walls = [_Wall(in_floats(side.body), side=side) for side in chosen]
        walls += [_Wall(row.body, row.equality) for row in problem.rows if not row.is_side]
        values, slopes = self._linearised(walls, point)
        self._units = _units(values, slopes, point, [wall.equality for wall in walls])
        self._sizes = abs(slopes) @ self._units
        touched = (values >= -SLACK * self._sizes) & (self._sizes > 0)
        is_side = np.array([wall.side is not None for wall in walls], dtype=bool)
        near = np.flatnonzero(touched & _linked(slopes, touched, touched & is_side))
        self._walls, self._sizes = [walls[i] for i in near], self._sizes[near]
        self._slopes = slopes[near]
        self.point = point.copy()
        """With round numbers at each jump, so that it can lie exactly on one."""
        for wall in self._walls:
            if wall.side is not None:
                self._round_on_to(wall.side.body)

    @property
    def is_at_a_jump(self) -> bool:
        return bool(self._walls)

    @property
    def touches_a_strict_side(self) -> bool:
        return any(wall.side and wall.side.strict for wall in self._walls)

    def moved(self, gap: float) -> np.ndarray | None:
        """None if no move reaches the inside of every strict side that the point touches.

        A curved row must be left as well, since a move along its tangent may break it.
        """
        walls, point = self._walls, self.point
        is_strict = np.array([bool(wall.side and wall.side.strict) for wall in walls])
        is_curved = np.array([not w.equality and self._is_curved(w.body) for w in walls])
        needed = is_strict | (is_curved & _linked(self._slopes, self._sizes > 0, is_strict))
        wanted = needed | np.array([wall.side is not None for wall in walls])

        if (found := self._direction(needed, wanted)) is None:
            return None
        direction, left = found
        beyond = (self._linearised(walls, point)[0] / self._sizes)[left].max(initial=0)
        length = max(min(INSIDE, gap / 20), 2 * beyond)
        return point + length * direction

    def _direction(
        self, needed: np.ndarray, wanted: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """A move that crosses no wall, and the walls that it leaves: all that are `needed`."""
        problem, point, units = self._problem, self.point, self._units
        # Maximise Σs, with slopes·d + s ≤ 0 and 0 ≤ s ≤ 1. Then d = up − down is kept short.
        slopes = diags_array(1 / self._sizes) @ self._slopes @ diags_array(units)
        m, n = slopes.shape
        room = np.append(problem.high - point, point - problem.low) > SLACK * np.tile(units, 2)
        program = Program(
            costs=np.append(np.full(2 * n, 0.01 / _LONGEST), -1.0 - needed),
            offset=0.0,
            matrix=csr_array(hstack([slopes, -slopes, eye_array(m)])),
            limits=np.zeros(m),
            equality=np.array([wall.equality for wall in self._walls]),
            noise=np.zeros(m),
            low=np.zeros(2 * n + m),
            high=np.append(_LONGEST * room, wanted),
            integer=np.zeros(2 * n + m, dtype=bool),
        )
        plain = Scaling(np.ones(2 * n + m), np.ones(m), np.ones(m))
        found = Highs(program, plain, 1.0, integer=False).solve(time.monotonic() + 10).point
        if found is None or ((left := found[2 * n :] > 0.5) < needed).any():
            return None
        return units * (found[:n] - found[n : 2 * n]), left

    def _round_on_to(self, body: Expr) -> None:
        """A sum is put exactly on its jump by the last variable that can make up the rest."""
        problem, point = self._problem, self.point
        columns = [j for j in problem.columns_in(body) if not problem.integer[j]]
        point[columns] = [_tidy(value) for value in point[columns].tolist()]
        if len(columns) > 1 and is_exact(body) and point[columns].any():
            places = 11 - math.floor(math.log10(np.abs(point[columns]).max()))
            values = {j: as_written(point[j]) for j in problem.columns_in(body)}
            values |= {j: round(values[j], places) for j in columns}
            slopes, rest = problem.split(body)
            excess = sum(c * values[j] for j, c in slopes.items()) + rest.get((), 0)
            for j in sorted(columns, key=lambda j: -values[j].denominator):
                last = values[j] - Fraction(excess) / Fraction(slopes[j])
                found = np.array([last if i == j else values[i] for i in columns], dtype=float)
                is_near = np.abs(found - point[columns]) <= SLACK / 10 * self._units[columns]
                if as_written(float(last)) == last and is_near.all():
                    point[columns] = found
                    break
        np.clip(point, problem.low, problem.high, out=point)

    def _linearised(self, walls: list[_Wall], point: np.ndarray) -> tuple[np.ndarray, csr_array]:
        problem = self._problem
        at = Point(problem.algebra, dict(zip(problem.atoms, point.tolist(), strict=True)))
        entries = [
            (i, problem.column[atom], slope)
            for i, wall in enumerate(walls)
            for atom, slope in at.gradient(wall.body).items()
            if slope and not problem.integer[problem.column[atom]]
        ]
        i, j, slopes = np.array(entries).reshape(-1, 3).T
        slopes = np.nan_to_num(slopes, posinf=1e80, neginf=-1e80)
        matrix = csr_array((slopes, (i.astype(int), j.astype(int))), (len(walls), len(point)))
        return np.array([at.value(wall.body) for wall in walls], dtype=float), matrix

    def _is_curved(self, body: Expr) -> bool:
        problem = self._problem
        for term in body:
            moving = tuple(f for f in term if not problem.integer[problem.columns_in([[f]])].all())
            if moving and problem.algebra.linear_in(moving) is None:
                return True
        return False


def _units(values: np.ndarray, slopes: csr_array, point: np.ndarray, equality: list) -> np.ndarray:
    """(n,): the size of each variable. One that is as good as 0 takes it from its tight rows."""
    sizes, entries = abs(slopes) @ np.abs(point), slopes.tocoo()
    is_tight = np.array(equality, dtype=bool) | (values >= -SLACK * sizes)
    beside = np.zeros(len(point))
    np.fmax.at(beside, entries.col, (is_tight * sizes)[entries.row] / np.abs(entries.data))
    return np.where(np.abs(point) > SLACK * beside, np.abs(point), np.maximum(beside, _TINY))


def _linked(slopes: csr_array, among: np.ndarray, seeds: np.ndarray) -> np.ndarray:
    """(m,): the rows that share variables with a seed, directly or through rows `among` them."""
    rows = np.arange(len(among)).repeat(np.diff(slopes.indptr))
    counts, found = among[rows] & (slopes.data != 0), seeds.copy()
    rows, columns = rows[counts], slopes.indices[counts]
    while not found[reached := rows[np.isin(columns, columns[found[rows]])]].all():
        found[reached] = True
    return found


def _tidy(value: float) -> float:
    for digits in (9, 13):
        if abs((short := float(f"{value:.{digits}g}")) - value) <= abs(value) / 10 ** (digits + 2):
            return short
    return value
