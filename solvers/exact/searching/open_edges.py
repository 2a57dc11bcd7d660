"""Tells how a loaded point stands to the edges that its cases do not include."""

import math
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from ..enclosing.points import Point
from ..reading.algebra import ULP, Expr
from ..reading.problem import Problem, Row
from .outcome import Outcome


class _Edge(NamedTuple):
    row: Row
    columns: list[int]
    """Its continuous variables."""
    is_reached: bool
    """Whether the point is on it, but for rounding."""


def note_open_edges(outcome: Outcome, problem: Problem, point: np.ndarray) -> None:
    """Fill in the outcome's `on_open_edges`, `is_cornered` and `is_wedged`."""
    edges = list(_edges_beside(problem, point))
    for edge in edges:
        if edge.row.edge == "open":
            outcome.on_open_edges += (free := [problem.variables[i] for i in edge.columns])
            is_held = all(variable.value in variable.bounds for variable in free)
            if is_held and edge.is_reached and _is_rounded(problem, edge.row.body):
                outcome.is_cornered = True
    outcome.is_wedged = any(
        first.row.edge == "open"
        and len({*first.columns, *second.columns}) > 1
        and not {*first.columns}.isdisjoint(second.columns)
        for first, second in permutations(edges, 2)
    )


def _edges_beside(problem: Problem, point: np.ndarray) -> Iterator[_Edge]:
    if not any(row.edge == "open" for row in problem.rows):
        return
    at = Point(problem.algebra, dict(zip(problem.atoms, point.tolist(), strict=True)))
    for row in (row for row in problem.rows if row.edge):
        value, size = at.value(row.body), sum(map(abs, at.terms(row.body)))
        if value > -1e-9 * (size + 1e-2):
            columns = [i for i in problem.columns_in(row.body) if not problem.integer[i]]
            yield _Edge(row, columns, value > -4 * ULP * size)


def _is_rounded(problem: Problem, body: Expr) -> bool:
    """Whether a variable of the user's has a coefficient that is not a power of two."""
    return any(
        abs(math.frexp(c)[0]) != 0.5 and hasattr(problem.variables[i], "bounds")
        for term, c in body.items()
        for i in problem.columns_in([term])
    )
