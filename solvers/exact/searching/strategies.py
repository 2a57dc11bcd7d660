"""The ways to an optimum, in the order in which they are tried.

Each gives a bound for the whole problem, or does not apply. So the best bound and the best point
may come from any of them.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lotproof.models.core.clock import OutOfTime, watch_clock
from lotproof.models.core.tolerances import BEFORE_INFEASIBLE, ZERO
from lotproof.solvers.outcome import Outcome, Stop, target_for

from ..enclosing.tape import Tape, cost_at
from ..reading.algebra import Expr
from ..reading.families import Decomposition, decompose, undivided
from ..reading.problem import Problem
from ..reading.structure import find_structure
from ..reading.substitution import Definition, lift_long_sums, substitute
from .assembly import Assembly
from .blocks.search import BlockSearch
from .completion import completed
from .groups import Groups
from .linear.hull import Hull
from .linear.outer import Outer
from .linear.refining import solve_by_lines
from .linear.search import LinearSearch
from .linear.secants import Secants
from .linear.with_cases import ROUGH_GAP, guessed_ranges, solve_with_cases
from .narrowing.chains import Chain
from .narrowing.open_ranges import MOST_OPEN, closed
from .search import BoxSearch
from .space import MAX_VARIABLES, Space

_QUICK = 5
"""Boxes are quick with no more continuous variables than this."""
_FEW = 8
"""Boxes are of use to a linear model only if it has no more continuous variables than this."""
_SHORT = 12
"""Rounds of a search that is not meant to finish."""


@dataclass
class _Task:
    problem: Problem
    gap: float
    deadline: float
    start: np.ndarray | None = None
    is_linear: bool = False
    """Whether it has been solved as a linear model."""
    is_done: bool = False
    """Whether a strategy has handed it on in a better form, which leaves nothing to try."""

    @cached_property
    def substituted(self) -> tuple[Problem, list[Definition]]:
        return substitute(self.problem.without_implied_rows())

    @cached_property
    def chain(self) -> Chain | None:
        return None if self.is_linear else Chain.of(self.substituted[0])

    def completed(self, found: Outcome) -> Outcome:
        """An outcome for the substituted problem, as one for the whole."""
        if found.point is None:
            return found
        return replace(found, point=completed(self.problem, *self.substituted, found.point))


def search(
    problem: Problem, gap: float, deadline: float, start: np.ndarray | None = None
) -> Outcome:
    task, best = _Task(problem, gap, deadline, start), Outcome()
    for strategy in STRATEGIES:
        try:
            watch_clock()
            found = strategy(task, best)
        except OutOfTime:
            return replace(best, stop=Stop.TIME)
        if found is not None:
            best = best.joined(found)
            if best.is_settled(gap) or best.stop or task.is_done:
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


def _by_pieces(task: _Task, _: Outcome) -> Outcome | None:
    if task.is_linear or (groups := Groups.of(task.problem)) is None:
        return None
    task.is_done, found = True, search(groups.problem, task.gap, task.deadline)
    return found if found.point is None else replace(found, point=groups.completed(found.point))


def _by_secants(task: _Task, _: Outcome) -> Outcome | None:
    """Substitution is the second choice, as it could put a sum into a function of one variable."""
    if secants := _suitable_secants(task.problem):
        return LinearSearch(secants.problem, task.gap, task.deadline, secants).run()
    smaller, definitions = task.substituted
    if definitions and (secants := _suitable_secants(smaller)):
        return task.completed(LinearSearch(secants.problem, task.gap, task.deadline, secants).run())
    return None


def _by_lines(task: _Task, _: Outcome) -> Outcome | None:
    """Substitution is the second choice: it brings in the curves that helper variables define.

    The search by blocks is the quicker one, unless balance equations tie the blocks.
    """
    if task.is_linear or _is_small(problem := task.problem):
        return None
    if (outer := Outer.of(problem)) is None and task.substituted[1]:
        outer = Outer.of(problem := task.substituted[0])
    if outer is None or _is_loose(task.problem, 2 * _has_balances(task.problem)):
        return None
    found = solve_by_lines(problem, outer, task.gap, task.deadline)
    task.is_done = found.point is not None and len(problem.atoms) > MAX_VARIABLES
    return found if problem is task.problem else task.completed(found)


def _from_a_guess(task: _Task, _: Outcome) -> Outcome | None:
    """With integers and several open ranges, boxes may find no point at all. So a first point
    comes from guessed ranges, and its cost then gives true ones."""
    problem, now = task.problem, time.monotonic()
    if task.is_linear or not problem.integer.any():
        return None
    if np.isinf(problem.high - problem.low).sum() <= _FEW // 2:
        return None
    low, high = guessed_ranges(problem, np.array([problem.low, problem.high]))
    guessed, found = replace(problem, low=low, high=high), Outcome()
    for share in (1 / 60, 1 / 3):  # Of the time left.
        if found.point is None and found.bound < np.inf:
            guess = _Task(guessed, ROUGH_GAP, now + share * (task.deadline - now))
            found = _by_boxes(guess, _) or found
    first = Outcome(point=found.point, cost=found.cost, zero=found.zero)
    return first.joined(_below_the_best_cost(task, first) or first)


def _by_a_short_search(task: _Task, _: Outcome) -> Outcome | None:
    """For a best cost, where that may narrow the ranges."""
    problem = task.substituted[0]
    is_open = len(problem.atoms) <= MOST_OPEN and np.isinf(problem.high - problem.low).any()
    if task.is_linear or not (is_open or task.chain):
        return None
    return task.completed(_search_boxes(problem, task.gap, task.deadline, _SHORT))


def _by_boxes(task: _Task, _: Outcome) -> Outcome | None:
    problem = task.problem
    is_plain = problem.is_linear() and not problem.has_cases
    if task.is_linear and (is_plain or (~problem.integer).sum() > _FEW):
        return None
    return task.completed(_search_boxes(task.substituted[0], task.gap, task.deadline))


def _along_a_chain(task: _Task, best: Outcome) -> Outcome | None:
    if task.chain is None or best.point is None:
        return None
    cost = cost_at(task.problem, best.point)
    target = target_for(cost, task.gap, best.zero)
    narrower, bound = task.chain.narrowed(cost, target, task.deadline)
    found, task.is_done = Outcome(bound=bound), True
    if bound < target:
        found = found.joined(task.completed(_search_boxes(narrower, task.gap, task.deadline)))
    return replace(found, bound=min(found.bound, cost))


def _below_the_best_cost(task: _Task, best: Outcome) -> Outcome | None:
    """A range with no end gets one from the best cost so far, and is searched again."""
    problem = task.problem
    if task.is_linear or best.point is None or np.isfinite(problem.high - problem.low).all():
        return None

    def is_empty(part: Problem) -> bool:
        return _search_boxes(part, 1.0, task.deadline, _SHORT).bound == np.inf

    cost = cost_at(task.problem, best.point)
    narrower = closed(problem, best.point, cost + abs(cost) / 1000 + ZERO, is_empty)
    if (narrower.low == problem.low).all() and (narrower.high == problem.high).all():
        return None
    again, task.is_done = _Task(narrower, task.gap, task.deadline), True
    found = _by_secants(again, best) or _by_boxes(again, best) or Outcome()
    return replace(found, bound=min(found.bound, cost))


STRATEGIES: tuple[Callable[[_Task, Outcome], Outcome | None], ...] = (
    _as_linear,
    _by_secants,
    _by_pieces,
    _by_lines,
    _from_a_guess,
    _by_a_short_search,
    _along_a_chain,
    _below_the_best_cost,
    _by_boxes,
    _below_the_best_cost,
)


def _suitable_secants(problem: Problem) -> Secants | None:
    if problem.is_linear() or len(problem.atoms) < 2 or not (secants := Secants.of(problem)):
        return None
    return None if _is_loose(problem, 4) else secants


def _is_small(problem: Problem) -> bool:
    return (~problem.integer & (problem.low < problem.high)).sum() <= _QUICK


def _has_balances(problem: Problem) -> bool:
    equations = (problem.columns_in(row.body) for row in problem.rows if row.equality)
    return any((~problem.integer[columns]).sum() > 1 for columns in equations)


def _is_loose(problem: Problem, blocks: int) -> bool:
    """Whether it has no rows, or so many blocks for each row that ties them.

    One tree multiplies the work of separate items, where the search by blocks adds it.
    """
    if not problem.rows:
        return True
    found = find_structure(problem)
    return found is not None and found.block.max() >= blocks * (len(found.coupling) + 1)


def _search_boxes(
    problem: Problem, gap: float, deadline: float, rounds: float | None = None
) -> Outcome:
    """With a limit on its `rounds`, the search is over the undivided problem."""
    outcome = _search_widened(problem, 0.0, gap, deadline, rounds)
    if outcome.bound < np.inf:
        return outcome
    # Rows are widened by some of their tolerance only before a model is called infeasible, as
    # that would otherwise move every optimum a little beyond its limits.
    rows = [replace(row, share=BEFORE_INFEASIBLE) for row in problem.rows]
    return _search_widened(replace(problem, rows=rows), 0.25, gap, deadline, rounds)


def _search_widened(
    problem: Problem, widening: float, gap: float, deadline: float, rounds: float | None
) -> Outcome:
    whole = undivided(problem.with_tolerances()) if rounds else _divided(problem)
    spaces = [Space(family, widening) for family in whole.families]
    if any(space.is_empty for space in spaces):
        return Outcome.infeasible()
    if whole.families[0].problem is whole.problem:
        return BoxSearch(Assembly(whole, spaces), gap, deadline).run(rounds or np.inf)
    return BlockSearch(Assembly(whole, spaces), gap, deadline).run()


def _divided(problem: Problem) -> Decomposition:
    def enclose(exprs: list[Expr]) -> np.ndarray:
        return Tape(problem, exprs)(problem.low[:, None], problem.high[:, None])[:, :, 0]

    if (structure := find_structure(problem)) is not None:
        return decompose(problem.with_tolerances(), structure)
    lifted = lift_long_sums(problem, enclose)
    if lifted is not problem and (structure := find_structure(lifted)) is not None:
        return decompose(lifted.with_tolerances(), structure)
    return undivided(problem.with_tolerances())
