"""The method `exact`: bounds the optimum of a Pyomo model. It knows no model by name."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .reading.problem import Problem
from .searching.linear import solve_linear
from .searching.outcome import Outcome
from .searching.search import branch_and_bound


def optimise(model: Any, gap: float, time_limit: float) -> Outcome:
    """Close the gap between a point and a bound as far as `gap`, and load the point.

    A maximised objective is negated. What the outcome proves is for the caller to judge.
    """
    deadline = time.monotonic() + time_limit
    with _quiet_pyomo():
        problem = Problem(model)
    if problem.contradiction:
        return Outcome.infeasible(problem.contradiction)
    if problem.is_linear():
        outcome = solve_linear(problem, gap, deadline)
    else:
        if mirrors := problem.useful_mirrors():
            problem = Problem(model, mirrors)
        outcome = branch_and_bound(problem, gap, deadline)
    if outcome.point is not None:
        problem.load(outcome.point)
    return outcome


@contextmanager
def _quiet_pyomo() -> Iterator[None]:
    """Pyomo logs an error before it raises one, and ours says more."""
    logger = logging.getLogger("pyomo.core")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled
