"""The ways to an optimum, in the order in which they are tried.

Each gives a bound for the whole problem, or does not apply. So the best bound and the best point
may come from any of them.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotproof.models.core.tolerances import BEFORE_INFEASIBLE, IN_BOXES, ZERO
from lotproof.solvers.outcome import Outcome

from ..enclosing.points import Point
from ..enclosing.tape import Tape
from ..reading.algebra import Expr, constant, subtract
from ..reading.families import Decomposition, decompose, undivided
from ..reading.problem import Problem, Row
from ..reading.structure import find_structure
from ..reading.substitution import Definition, lift_long_sums, substitute
from .assembly import Assembly
from .blocks.search import BlockSearch
from .boxes import Boxes
from .linear.hull import Hull
from .linear.search import LinearSearch
from .linear.secants import Secants
from .linear.with_cases import ROUGH_GAP, guessed_ranges, solve_with_cases
from .rows import Rows
from .search import BoxSearch
from .space import Space

_LOOSE = 4
"""Blocks are loosely tied if there are this many for each coupling row."""
_FEW = 8
"""Boxes are of use to a linear model only if it has no more continuous variables than this."""


@dataclass
class _Task:
    problem: Problem
    gap: float
    deadline: float
    start: np.ndarray | None = None
    is_linear: bool = False
    """Whether it has been solved as a linear model."""

    @cached_property
    def substituted(self) -> tuple[Problem, list[Definition]]:
        """Without the implied rows, which would only tie more variables together."""
        rows = [row for row in self.problem.rows if not row.is_implied]
        return substitute(replace(self.problem, rows=rows))

    def completed(self, found: Outcome) -> Outcome:
        """An outcome for the substituted problem, as one for the whole."""
        if found.point is None:
            return found
        return replace(found, point=_completed(self.problem, *self.substituted, found.point))


def search(
    problem: Problem, gap: float, deadline: float, start: np.ndarray | None = None
) -> Outcome:
    task, best = _Task(problem, gap, deadline, start), Outcome()
    for strategy in STRATEGIES:
        if (found := strategy(task, best)) is not None:
            best = best.joined(found)
            if best.is_settled(gap) or best.stop:
                break
    return best


def _as_linear(task: _Task, _: Outcome) -> Outcome | None:
    problem = task.problem
    if problem.is_linear():
        task.is_linear = True
        linear = LinearSearch(problem, task.gap, task.deadline)
        if task.start is not None:
            return linear.run_from(task.start)
        return linear.run(own_tree_first=problem.has_cases)
    if (hull := Hull.of(problem)) is None:
        return None
    task.is_linear = True
    return solve_with_cases(problem, hull, task.gap, task.deadline)


def _by_secants(task: _Task, _: Outcome) -> Outcome | None:
    """Substitution is the second choice, as it could put a sum into a function of one variable."""
    if secants := _suitable_secants(task.problem):
        return LinearSearch(secants.problem, task.gap, task.deadline, secants).run()
    smaller, definitions = task.substituted
    if definitions and (secants := _suitable_secants(smaller)):
        return task.completed(LinearSearch(secants.problem, task.gap, task.deadline, secants).run())
    return None


def _from_a_guess(task: _Task, _: Outcome) -> Outcome | None:
    """With integers and several open ranges, boxes may find no point at all. So a first point
    comes from guessed ranges, and its cost then gives true ones."""
    problem, now = task.problem, time.monotonic()
    if task.is_linear or not problem.integer.any():
        return None
    if np.isinf(problem.high - problem.low).sum() <= _FEW // 2:
        return None
    low, high = guessed_ranges(problem, np.array([problem.low, problem.high]))
    guess = _Task(replace(problem, low=low, high=high), ROUGH_GAP, (2 * now + task.deadline) / 3)
    found = _by_boxes(guess, _) or Outcome()
    first = Outcome(point=found.point, cost=found.cost, zero=found.zero)
    return first.joined(_below_the_best_cost(task, first) or first)


def _by_boxes(task: _Task, _: Outcome) -> Outcome | None:
    problem = task.problem
    is_plain = problem.is_linear() and not problem.has_cases
    if task.is_linear and (is_plain or (~problem.integer).sum() > _FEW):
        return None
    return task.completed(_search_boxes(task.substituted[0], task.gap, task.deadline))


def _below_the_best_cost(task: _Task, best: Outcome) -> Outcome | None:
    """A range with no end gets one from the best cost so far, and is searched again."""
    if task.is_linear or best.point is None:
        return None
    if (narrower := _cheaper_than(task.problem, best.point)) is None:
        return None
    again = _Task(narrower, task.gap, task.deadline)
    return _by_secants(again, best) or _by_boxes(again, best)


STRATEGIES: tuple[Callable[[_Task, Outcome], Outcome | None], ...] = (
    _as_linear,
    _by_secants,
    _from_a_guess,
    _by_boxes,
    _below_the_best_cost,
)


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


def _suitable_secants(problem: Problem) -> Secants | None:
    """Their one tree multiplies the work of separate items, where the search by blocks adds it."""
    if (
        problem.is_linear()
        or len(problem.atoms) < 2
        or not problem.rows
        or not (secants := Secants.of(problem))
    ):
        return None
    structure = find_structure(problem)
    if structure and structure.block.max() >= _LOOSE * (len(structure.coupling) + 1):
        return None
    return secants


def _search_boxes(problem: Problem, gap: float, deadline: float) -> Outcome:
    outcome = _search_widened(problem, 0.0, gap, deadline)
    if outcome.bound < np.inf:
        return outcome
    # Rows are widened by some of their tolerance only before a model is called infeasible, as
    # that would otherwise move every optimum a little beyond its limits.
    rows = [replace(row, share=BEFORE_INFEASIBLE) for row in problem.rows]
    return _search_widened(replace(problem, rows=rows), 0.25, gap, deadline)


def _search_widened(problem: Problem, widening: float, gap: float, deadline: float) -> Outcome:
    whole = _divided(problem)
    spaces = [Space(family, widening) for family in whole.families]
    if any(space.is_empty for space in spaces):
        return Outcome.infeasible()
    method = BoxSearch if whole.families[0].problem is whole.problem else BlockSearch
    return method(Assembly(whole, spaces), gap, deadline).run()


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
