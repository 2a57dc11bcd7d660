"""Shadow prices: the multipliers at a point, with the integers fixed. They are not proved."""

import time
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..enclosing.points import Point
from ..reading.problem import Problem
from .linear.highs import Highs
from .linear.program import Program
from .linear.scaling import Scaling

_ACTIVE = 1e-7


def duals_at(problem: Problem, point: np.ndarray) -> list[tuple[Any, float]]:
    """Each Pyomo constraint, with the change in the minimised cost per unit added to its limit.

    These are the duals of the linearised problem, in a box around the point.
    """
    at = Point(problem.algebra, dict(zip(problem.atoms, point.tolist(), strict=True)))
    terms = [at.terms(row.body) for row in problem.rows]
    active = [
        j
        for j, row in enumerate(problem.rows)
        if row.equality or sum(terms[j]) >= -_ACTIVE * sum(map(abs, terms[j]))
    ]
    gradients = [
        at.gradient(problem.objective),
        *(at.gradient(problem.rows[j].body) for j in active),
    ]
    entries = [(f, problem.column[v], d) for f, g in enumerate(gradients) for v, d in g.items()]
    f, column, slope = np.array(entries).reshape(-1, 3).T
    f, column, shape = f.astype(int), column.astype(int), (len(gradients), len(point))

    # An infinite slope holds its variable where it is. The others move by their own size at most.
    held = problem.integer | (np.bincount(column, ~np.isfinite(slope), len(point)) > 0)
    matrix = csr_array((np.where(held[column], 0, slope), (f, column)), shape=shape)
    matrix.eliminate_zeros()
    costs, rows = matrix[[0]].toarray()[0], matrix[1:]
    size = float(np.abs(costs * point).max(initial=0)) or 1.0
    unit = np.where(point != 0, np.abs(point), np.where(costs != 0, size / np.abs(costs), 1))
    low = np.where(point - problem.low <= _ACTIVE * np.abs(point), 0, -unit)
    high = np.where(problem.high - point <= _ACTIVE * np.abs(point), 0, unit)
    equality, zeros = np.array([problem.rows[j].equality for j in active]), np.zeros(len(active))
    multipliers = np.zeros(len(problem.rows))
    if rows.nnz:
        program = Program(costs, 0.0, rows, zeros, equality, zeros, low, high, problem.integer)
        reach = abs(rows) @ unit
        scaling = Scaling(unit, 1 / np.where(reach > 0, reach, 1), zeros)
        answer = Highs(program, scaling, size, integer=False).solve(time.monotonic() + 60)
        if answer.duals is None:
            return []
        multipliers[active] = -answer.duals
    duals: dict[int, tuple[Any, float]] = {}
    for row, multiplier in zip(problem.rows, multipliers.tolist(), strict=True):
        if row.source is not None:
            other_side = duals.get(id(row.source), (None, 0.0))[1]
            duals[id(row.source)] = row.source, other_side + row.direction * multiplier
    return list(duals.values())
