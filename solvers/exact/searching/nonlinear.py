"""Nonlinear problems: substitute, look for blocks, and run the search that suits."""

import numpy as np

from ..enclosing.points import Point
from ..reading.families import decompose, undivided
from ..reading.problem import FEASIBILITY, Problem
from ..reading.structure import find_structure
from ..reading.substitution import Definition, substitute
from .assembly import Assembly
from .blocks.search import BlockSearch
from .outcome import Outcome
from .search import BoxSearch
from .space import Space


def solve_nonlinear(problem: Problem, gap: float, deadline: float) -> Outcome:
    smaller, definitions = substitute(problem)
    smaller = smaller.with_tolerances()
    structure = find_structure(smaller)
    whole = undivided(smaller) if structure is None else decompose(smaller, structure)
    # Rows are widened by some of their tolerance only before a model is called infeasible, as
    # that would otherwise move every optimum a little beyond its limits.
    for widening in (0.0, 0.25):
        spaces, outcome = (
            [Space(family, widening) for family in whole.families],
            Outcome.infeasible(),
        )
        if not any(space.is_empty for space in spaces):
            search = BoxSearch if whole.families[0].problem is smaller else BlockSearch
            outcome = search(Assembly(whole, spaces), gap, deadline).run()
        if outcome.bound < np.inf:
            break
    if outcome.point is not None and definitions:
        outcome.point = _completed(problem, smaller, definitions, outcome.point)
    return outcome


def _completed(
    problem: Problem, smaller: Problem, definitions: list[Definition], point: np.ndarray
) -> np.ndarray:
    """The point with the variables that were substituted."""
    at = Point(problem.algebra, dict(zip(smaller.atoms, point.tolist(), strict=True)))
    for atom, expr, _ in reversed(definitions):
        terms, column = at.terms(expr), problem.column[atom]
        cancels = abs(sum(terms)) <= 2 * FEASIBILITY * sum(map(abs, terms))
        value = 0.0 if cancels and problem.low[column] == 0 else sum(terms)
        at.values[atom] = min(max(value, problem.low[column]), problem.high[column])
    return np.array([at.values[atom] for atom in problem.atoms])
