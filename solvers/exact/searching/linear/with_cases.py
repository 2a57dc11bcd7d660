"""Solves the hull of a model with cases, once each variable in a case has bounds.

Where the model gives none, the rows and the best cost so far do: no cheaper point lies beyond.
"""

import math
import time
from dataclasses import replace

import numpy as np

from lotproof.models.core.errors import Unbounded
from lotproof.solvers.outcome import Outcome, Stop

from ...enclosing.intervals import OUTWARD
from ...reading.algebra import constant, subtract
from ...reading.problem import Problem, Row
from .highs import Highs
from .hull import Hull
from .program import Program
from .scaling import scaling_of, typical_values
from .search import LinearSearch

ROUGH_GAP = 0.02


def solve_with_cases(
    problem: Problem, hull: Hull, gap: float, deadline: float, reached: float = math.inf
) -> Outcome:
    """Some point is known to cost no more than `reached`."""
    first, checked = Outcome(), True
    ends = _propagated(hull, np.array([problem.low, problem.high]), math.inf)
    if np.isinf(ends[:, hull.factors]).any():
        if not 0 < abs(reached) < math.inf:
            first = _first_point(hull, ends, (2 * time.monotonic() + deadline) / 3)
            reached = first.cost
        cutoff = reached + abs(reached) / 1000 + first.zero
        ends, checked = _extremes(hull, _propagated(hull, ends, cutoff), cutoff, deadline)
        if time.monotonic() > deadline:
            return _in_own_columns(replace(first, stop=Stop.TIME), problem)
    linear = hull.within(*ends)
    if endless := [i for i in hull.factors if np.isinf(ends[:, i]).any()]:
        found = _bound_of_relaxation(linear, gap, deadline)
        advice = f"The cost does not limit {problem.name(endless[0])}; give it bounds."
        found = replace(found, advice=advice)
    else:
        found = LinearSearch(linear, gap, deadline).run(first.point, own_tree_first=True)
    return _in_own_columns(first.joined(replace(found, checked=found.checked and checked)), problem)


def _in_own_columns(found: Outcome, problem: Problem) -> Outcome:
    point = None if found.point is None else found.point[: len(problem.atoms)]
    return replace(found, point=point, bound=min(found.bound, found.cost))


def guessed_ranges(problem: Problem, ends: np.ndarray) -> np.ndarray:
    """(2, n): each infinite bound is put beyond all the amounts in the rows and bounds."""
    whole = {(), *(((atom, 1.0),) for atom in np.array(problem.atoms)[problem.integer].tolist())}
    amounts = (abs(c) for row in problem.rows for term, c in row.body.items() if term in whole)
    forced = np.abs(np.clip(0, *ends)).sum()
    reach = np.nan_to_num(ends[::-1], posinf=0, neginf=0)
    reach += 2 * (1 + sum(amounts) + forced) * OUTWARD
    return np.where(np.isinf(ends), reach, ends)


def _first_point(hull: Hull, ends: np.ndarray, deadline: float) -> Outcome:
    """Within bounds that are only guessed, so no bound on the cost comes of it."""
    guessed = guessed_ranges(hull.within(*ends), ends)
    found = LinearSearch(hull.within(*guessed), ROUGH_GAP, deadline).run()
    return Outcome(point=found.point, cost=found.cost, zero=found.zero)


def _bound_of_relaxation(linear: Problem, gap: float, deadline: float) -> Outcome:
    try:
        return replace(LinearSearch(linear, gap, deadline).run(), point=None, cost=math.inf)
    except Unbounded:
        return Outcome()


def _propagated(hull: Hull, ends: np.ndarray, cutoff: float) -> np.ndarray:
    """(2, n): the bounds, with those that the rows imply in place of the factors' infinite ones."""
    while len(missing := _missing(hull, ends)):
        program = Program.of(hull.within(*ends))
        if (implied := program.propagate(program.low, program.high, cutoff)) is None:
            break
        ends, (side, i) = ends.copy(), missing.T
        ends[side, i] = _outward(np.array(implied)[side, i], side)
        if len(_missing(hull, ends)) == len(missing):
            break
    return ends


def _extremes(
    hull: Hull, ends: np.ndarray, cutoff: float, deadline: float
) -> tuple[np.ndarray, bool]:
    """The same by a linear programme for each missing bound; and whether all were checked."""
    if not len(missing := _missing(hull, ends)):
        return ends, True
    linear, ends, checked = hull.within(*ends), ends.copy(), True
    if cutoff < math.inf:
        cheaper = Row(None, subtract(linear.objective, constant(cutoff)))
        linear = replace(linear, rows=[*linear.rows, cheaper])
    program = Program.of(replace(linear, objective={}))
    typical = typical_values(program)
    highs = Highs(program, scaling_of(program, typical, 2**10), 1e3, False, presolve="off")
    # Duals for a cost that leans toward the open ends keep their noise from pointing there.
    lean = 1e-4 * (np.isinf(program.low) * 1.0 - np.isinf(program.high)) / typical
    for side, i in missing.tolist():
        cost = (1 - 2 * side) / typical[i]
        pushed = replace(program, costs=cost * (np.arange(len(typical)) == i))
        for costs in (pushed.costs + lean, pushed.costs):
            highs.set_costs(replace(pushed, costs=costs))
            if time.monotonic() > deadline or (duals := highs.solve(deadline).duals) is None:
                continue
            if (bound := pushed.dual_bound(duals, program.low, program.high)).value > -math.inf:
                ends[side, i] = _outward(bound.value / cost, side)
                checked &= bound.checked
                break
    return ends, checked


def _missing(hull: Hull, ends: np.ndarray) -> np.ndarray:
    """(k, 2): the side and the column of each bound that a factor lacks."""
    return np.argwhere(np.isinf(ends) & np.isin(np.arange(ends.shape[1]), hull.factors))


def _outward(ends: np.ndarray | float, side: np.ndarray | int) -> np.ndarray:
    """A little wider, so that no optimum lies on a bound that is not the model's."""
    return np.where(
        np.isfinite(ends), np.ceil((2 * side - 1) * ends + np.abs(ends) / 100), np.inf
    ) * (2 * side - 1)
