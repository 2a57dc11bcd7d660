"""Tells how a loaded point stands to the edges that its cases do not include."""

import math
from typing import Any

import numpy as np

from ..enclosing.points import Point
from ..reading.algebra import ULP, Expr
from ..reading.problem import Problem


def open_edges_at(problem: Problem, point: np.ndarray) -> tuple[list[Any], bool]:
    """The continuous variables of the edges that the point is next to, and whether it is cornered:
    on one of them but for a coefficient's rounding, with no variable free to leave it."""
    if not (bodies := [row.body for row in problem.rows if row.edge == "open"]):
        return [], False
    at = Point(problem.algebra, dict(zip(problem.atoms, point.tolist(), strict=True)))
    beside, is_cornered = [], False
    for body in bodies:
        value, size = at.value(body), sum(map(abs, at.terms(body)))
        if value > -1e-9 * (size + 1e-2):
            columns = [i for i in problem.columns_in(body) if not problem.integer[i]]
            beside += (free := [problem.variables[i] for i in columns])
            is_held = all(variable.value in variable.bounds for variable in free)
            is_cornered |= is_held and value > -4 * ULP * size and _is_rounded(problem, body)
    return beside, is_cornered


def _is_rounded(problem: Problem, body: Expr) -> bool:
    """Whether a variable of the user's has a coefficient that is not a power of two."""
    return any(
        abs(math.frexp(c)[0]) != 0.5 and hasattr(problem.variables[i], "bounds")
        for term, c in body.items()
        for i in problem.columns_in([term])
    )
