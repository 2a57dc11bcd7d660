"""Nonlinear problems: substitute, look for blocks, and run the search that suits."""

from dataclasses import replace

import numpy as np

from ..enclosing.points import Point
from ..enclosing.tape import Tape
from ..reading.algebra import Expr, constant, subtract
from ..reading.families import Decomposition, decompose, undivided
from ..reading.problem import FEASIBILITY, Problem, Row
from ..reading.structure import find_structure
from ..reading.substitution import Definition, lift_long_sums, substitute
from .assembly import Assembly
from .blocks.search import BlockSearch
from .boxes import Boxes
from .linear import solve_concave
from .linear.secants import Secants
from .outcome import MOVE_THE_STEP, ZERO, Outcome, target_for
from .rows import Rows
from .search import BoxSearch
from .space import Space
from .stalls import LARGE_TERMS

_LAST_SHARE = 30 * FEASIBILITY
"""Substitution adds tolerances up, and a model fixed at its own optimum must still be feasible."""
_LOOSE = 4
"""Blocks are loosely tied if there are this many for each coupling row."""
_PLAIN = ("variable", "sum", "abs", "sign", "kink")
"""The kinds of atom that expm1, log1p and exprel cannot help with."""


def solve_nonlinear(problem: Problem, gap: float, deadline: float) -> Outcome:
    """A search that gives up on a range with no end runs again, if its best cost gives one."""
    outcome = _search(problem, gap, deadline)
    if outcome.point is None or outcome.reason or not outcome.advice:
        return outcome
    if (narrower := _cheaper_than(problem, outcome.point)) is None:
        return outcome
    again = _search(narrower, gap, deadline)
    return again if again.point is not None and again.bound > outcome.bound else outcome


def _cheaper_than(problem: Problem, point: np.ndarray) -> Problem | None:
    """With bounds that every point as cheap as this one keeps to. None if no new one is finite."""
    cost = Tape(problem, [problem.objective])(point[:, None], point[:, None])[0, 1, 0]
    body = subtract(problem.objective, constant(cost + abs(cost) / 1000 + ZERO))
    # A row is solved for the first power of a variable that it shows, so the highest comes first.
    terms = sorted(body, key=lambda term: -max((exponent for _, exponent in term), default=0))
    cutoff = Row(None, {term: body[term] for term in terms})
    rows = Rows(replace(problem, rows=[*problem.rows, cutoff]).with_tolerances(), widening=1.0)
    box = Boxes.of(problem.low[:, None], problem.high[:, None], len(problem.rows) + 1)
    for _ in range(3):
        rows.propagate(box)
    old, new = np.array([problem.low, problem.high]), np.array([box.low[:, 0], box.high[:, 0]])
    if not (gained := np.isinf(old) & np.isfinite(new)).any():
        return None
    low, high = np.where(gained, new, old)
    return replace(problem, low=low, high=high)


def _search(problem: Problem, gap: float, deadline: float) -> Outcome:
    smaller, definitions = substitute(problem)

    def completed(outcome: Outcome) -> Outcome:
        if outcome.point is not None:
            outcome.point = _completed(problem, smaller, definitions, outcome.point)
        return outcome

    # HiGHS needs no substitution, which could put a sum into a function of one variable.
    if secants := _suitable_secants(problem):
        outcome = solve_concave(secants, gap, deadline)
        is_settled = _is_settled(outcome, secants, gap)
    elif definitions and (secants := _suitable_secants(smaller)):
        outcome = solve_concave(secants, gap, deadline)
        is_settled, outcome = _is_settled(outcome, secants, gap), completed(outcome)
    else:
        return completed(_search_boxes(smaller, gap, deadline))
    if outcome.reason or is_settled:
        return outcome
    boxes = _search_boxes(smaller, gap, deadline)
    is_better = outcome.point is None or (boxes.point is not None and boxes.bound > outcome.bound)
    return completed(boxes) if is_better else outcome


def _suitable_secants(problem: Problem) -> Secants | None:
    """Their one tree multiplies the work of separate items, where the search by blocks adds it."""
    if len(problem.atoms) < 2 or not problem.rows or not (secants := Secants.of(problem)):
        return None
    structure = find_structure(problem)
    if structure and structure.block.max() >= _LOOSE * (len(structure.coupling) + 1):
        return None
    return secants


def _is_settled(outcome: Outcome, secants: Secants, gap: float) -> bool:
    if outcome.point is None:
        return outcome.bound == np.inf
    return outcome.bound >= target_for(secants.cost(outcome.point), 2 * gap, outcome.zero)


def _search_boxes(problem: Problem, gap: float, deadline: float) -> Outcome:
    outcome = _search_widened(problem, 0.0, gap, deadline)
    if outcome.bound < np.inf:
        return outcome
    # Rows are widened by some of their tolerance only before a model is called infeasible, as
    # that would otherwise move every optimum a little beyond its limits.
    rows = [replace(row, share=_LAST_SHARE) for row in problem.rows]
    return _search_widened(replace(problem, rows=rows), 0.25, gap, deadline)


def _search_widened(problem: Problem, widening: float, gap: float, deadline: float) -> Outcome:
    whole = _divided(problem)
    spaces = [Space(family, widening) for family in whole.families]
    if any(space.is_empty for space in spaces):
        return Outcome.infeasible()
    search = BoxSearch if whole.families[0].problem is whole.problem else BlockSearch
    outcome = search(Assembly(whole, spaces), gap, deadline).run()
    if outcome.advice == LARGE_TERMS and _is_plain_but_for_steps(problem):
        outcome.advice = f"The bound is lowest at a step of the cost; {MOVE_THE_STEP}."
    return outcome


def _is_plain_but_for_steps(problem: Problem) -> bool:
    is_plain = all(atom.kind in _PLAIN for atom in problem.algebra.atoms)
    return is_plain and any(row.edge for row in problem.rows)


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
    values = dict(zip(smaller.atoms, point.tolist(), strict=False))

    def define(atom: int, terms: list[float]) -> None:
        column = problem.column[atom]
        cancels = abs(sum(terms)) <= 2 * FEASIBILITY * sum(map(abs, terms))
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
            if abs(sum(terms := at.terms(body))) > _LAST_SHARE * sum(map(abs, terms)):
                define(atom, at.terms({t: -c / body[own] for t, c in body.items() if t != own}))
    return np.array([values[atom] for atom in problem.atoms])
