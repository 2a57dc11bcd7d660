"""From a point of a smaller problem back to one of the whole. No bound rests on this file."""

import numpy as np

from lotproof.models.core.tolerances import BEFORE_INFEASIBLE, IN_BOXES

from ..enclosing.points import Point
from ..reading.problem import Problem
from ..reading.substitution import Definition


def completed(
    problem: Problem, smaller: Problem, definitions: list[Definition], point: np.ndarray
) -> np.ndarray:
    """The point with the variables that were substituted, and without those that were added."""
    values = dict(zip(smaller.atoms, point.tolist(), strict=False))

    def define(atom: int, terms: list[float]) -> None:
        column = problem.column[atom]
        cancels = abs(sum(terms)) <= 2 * IN_BOXES * sum(map(abs, terms))
        value = 0.0 if cancels and problem.low[column] == 0 else sum(terms)
        values[atom] = min(max(value, problem.low[column]), problem.high[column])

    at = Point(problem.algebra, values)
    for each in reversed(definitions):
        define(each.atom, at.terms(each.expr))
    # If s = x − d cancels, then h = 12x − 12d may not be 12s. The row as it was written decides.
    written = {id(row.source): row.body for row in problem.rows if row.source is not None}
    for atom, _, _, source in definitions:
        body, own = written.get(id(source), {}), ((atom, 1.0),)
        if own in body:
            at = Point(problem.algebra, {each: values[each] for each in problem.atoms})
            if abs(sum(terms := at.terms(body))) > BEFORE_INFEASIBLE * sum(map(abs, terms)):
                define(atom, at.terms({t: -c / body[own] for t, c in body.items() if t != own}))
    return np.array([values[atom] for atom in problem.atoms])
