"""Solves the linear model of `Outer`, lets its lines meet the curves at that point, and repeats.

This is the method of outer approximation. Each round's bound is true by itself,
unless its ranges were guessed.
"""

import time
from dataclasses import replace
from itertools import count

import numpy as np

from lotproof.models.core.clock import OutOfTime
from lotproof.models.core.errors import Unbounded
from lotproof.solvers.outcome import Outcome, Stop

from ...enclosing.tape import cost_at
from ...reading.families import undivided
from ...reading.problem import Problem
from ..assembly import Assembly
from ..incumbent import Incumbent
from ..space import MAX_VARIABLES, Space
from .hull import Hull
from .outer import Outer
from .with_cases import ROUGH_GAP, guessed_ranges, solve_with_cases

_MOST_GUESSES = 6


def solve_by_lines(problem: Problem, outer: Outer, gap: float, deadline: float) -> Outcome:
    """A linear model that is still unbounded gets guessed ranges, which give a point alone."""
    aim, best, guesses = max(gap, ROUGH_GAP), Outcome(), 0
    for round_ in count():
        found = _solved(relaxed := outer.relaxed(), aim, deadline, best.cost)
        if found.bound == np.inf and not round_:
            return found
        if (is_guess := found.point is None) and (guesses := guesses + 1) <= _MOST_GUESSES:
            low, high = guessed_ranges(relaxed, np.array([relaxed.low, relaxed.high]))
            guessed = _solved(replace(relaxed, low=low, high=high), aim, deadline)
            found = Outcome(point=guessed.point)
        if found.point is None:
            break
        better = _polished(problem, point := found.point[: len(problem.atoms)], gap, deadline)
        best = best.joined(replace(found, point=better.point, cost=better.cost, zero=0.0))
        if best.is_settled(gap) or time.monotonic() > deadline:
            break
        size = 0.0 if is_guess else abs(found.cost)
        is_new = better.point is not None and outer.touch(better.point, size)
        if not is_new or (is_guess and round_):
            is_new |= outer.touch(point, size)
        if not is_new and (aim == gap or is_guess):
            break
        aim = gap if not is_new or best.is_settled(2 * ROUGH_GAP) else aim
    return replace(best, stop=Stop.TIME if time.monotonic() > deadline else None, advice="")


def _solved(relaxed: Problem, gap: float, deadline: float, reached: float = np.inf) -> Outcome:
    if time.monotonic() > deadline:
        return Outcome()
    try:
        return solve_with_cases(relaxed, Hull(relaxed), gap, deadline, reached)
    except Unbounded:
        return Outcome()


def _polished(problem: Problem, point: np.ndarray, gap: float, deadline: float) -> Outcome:
    """The local optimum beside a point, with the same integers; or else the point itself."""
    cost = cost_at(problem, point)
    if not cost < np.inf:  # From a pole, Ipopt gets nowhere.
        return Outcome()
    plain, problem = Outcome(point=point, cost=cost), problem.without_implied_rows()
    exprs = [problem.objective, *(row.body for row in problem.rows)]
    is_used = np.isin(np.arange(len(point)), problem.columns_in(t for e in exprs for t in e))
    low, high = np.where(problem.integer | ~is_used, point, [problem.low, problem.high])
    if (low < high).sum() > MAX_VARIABLES or time.monotonic() > deadline:
        return plain
    whole = undivided(replace(problem, low=low, high=high).with_tolerances())
    try:
        if (space := Space(whole.families[0], 0.0)).is_empty:
            return Outcome()
    except OutOfTime:
        return plain
    best = Incumbent(Assembly(whole, [space]), gap, deadline)
    best.offer(point[:, None])
    before = best.cost
    best.polish(point)
    found = best.outcome(-np.inf, None, [])
    # Where the point is as good, it is the neater one: a vertex has exact zeros.
    return found if found.cost < before - gap / 1000 * abs(found.cost) else plain
