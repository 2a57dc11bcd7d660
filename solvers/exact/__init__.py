"""The method `exact`: bounds the optimum of a Pyomo model. It knows no model by name."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .enclosing.points import Point
from .reading.model import read_model
from .reading.problem import Problem
from .searching.duals import duals_at
from .searching.linear import solve_linear
from .searching.nonlinear import solve_nonlinear
from .searching.outcome import Outcome


def optimise(
    model: Any,
    gap: float,
    time_limit: float,
    wants_duals: Callable[[bool], bool] = lambda _: False,
    clearance: float = 0.0,
) -> Outcome:
    """Close the gap between a point and a bound as far as `gap`, and load the point.

    A maximised objective is negated. What the outcome proves is for the caller to judge.
    `wants_duals` is told whether the model is linear. An edge that its case does not include is
    searched all the same; unless there is a `clearance`, a share by which points keep away from it.
    """
    deadline = time.monotonic() + time_limit
    with _quiet_pyomo(), np.errstate(all="ignore"):
        reading = read_model(model)
        if reading.contradiction:
            return Outcome.infeasible(reading.contradiction)
        problem, is_linear = reading.problem.clear_of_edges(clearance), reading.problem.is_linear()
        outcome = (solve_linear if is_linear else solve_nonlinear)(problem, gap, deadline)
        if outcome.point is not None:
            reading.load(outcome.point)
            outcome.cases_hold = reading.settle_cases(outcome.point, 0)
            outcome.on_open_edges = _on_open_edges(reading.problem, outcome.point, clearance)
            outcome.step_inside = partial(reading.settle_cases, outcome.point, 16)
            if wants_duals(is_linear):
                found = duals_at(problem, outcome.point)
                outcome.duals = [(row, reading.sign * dual + 0.0) for row, dual in found]
    return outcome


def _on_open_edges(problem: Problem, point: np.ndarray, clearance: float) -> list[Any]:
    if not (bodies := [row.body for row in problem.rows if row.edge == "open"]):
        return []
    at = Point(problem.algebra, dict(zip(problem.atoms, point.tolist(), strict=True)))
    near = 1e-9 + 4 * clearance
    edges = (b for b in bodies if at.value(b) > -near * (sum(map(abs, at.terms(b))) + 1e-2))
    columns = problem.columns_in(term for body in edges for term in body)
    return [problem.variables[i] for i in columns if not problem.integer[i]]


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """Pyomo logs an error before it raises one, and ours says more."""
    logger = logging.getLogger("pyomo.core")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
