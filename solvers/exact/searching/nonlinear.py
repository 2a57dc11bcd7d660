"""Nonlinear problems: substitute, look for blocks, and run the search that suits."""

import numpy as np

from ..enclosing.points import Point
from ..enclosing.tape import Tape
from ..reading.algebra import Expr
from ..reading.families import Decomposition, decompose, undivided
from ..reading.problem import FEASIBILITY, Problem
from ..reading.structure import find_structure
from ..reading.substitution import Definition, lift_long_sums, substitute
from .assembly import Assembly
from .blocks.search import BlockSearch
from .outcome import Outcome
from .search import BoxSearch
from .space import Space


def solve_nonlinear(problem: Problem, gap: float, deadline: float) -> Outcome:
    smaller, definitions = substitute(problem)
    whole = _divided(smaller)
    # Rows are widened by some of their tolerance only before a model is called infeasible, as
    # that would otherwise move every optimum a little beyond its limits.
    for widening in (0.0, 0.25):
        spaces, outcome = (
            [Space(family, widening) for family in whole.families],
            Outcome.infeasible(),
        )
        if not any(space.is_empty for space in spaces):
            search = BoxSearch if whole.families[0].problem is whole.problem else BlockSearch
            outcome = search(Assembly(whole, spaces), gap, deadline).run()
        if outcome.bound < np.inf:
            break
    if outcome.point is not None:
        outcome.point = _completed(problem, smaller, definitions, outcome.point)
    return outcome


def _divided(problem: Problem) -> Decomposition:
    def enclose(exprs: list[Expr]) -> np.ndarray:
        return Tape(problem, exprs)(problem.low[:, None], problem.high[:, None])[:, :, 0]

    if (structure := find_structure(problem)) is not None:
        return decompose(problem.with_tolerances(), structure)
    lifted = lift_long_sums(problem, enclose)
    if lifted is not problem and (structure := find_structure(lifted)) is not None:
        return decompose(lifted.with_tolerances(), structure)
    return undivided(problem.with_tolerances())


def _completed(
    problem: Problem, smaller: Problem, definitions: list[Definition], point: np.ndarray
) -> np.ndarray:
    """The point with the variables that were substituted, and without those that were added."""
    at = Point(problem.algebra, dict(zip(smaller.atoms, point.tolist(), strict=False)))
    for atom, expr, _ in reversed(definitions):
        terms, column = at.terms(expr), problem.column[atom]
        cancels = abs(sum(terms)) <= 2 * FEASIBILITY * sum(map(abs, terms))
        value = 0.0 if cancels and problem.low[column] == 0 else sum(terms)
        at.values[atom] = min(max(value, problem.low[column]), problem.high[column])
    return np.array([at.values[atom] for atom in problem.atoms])
