"""The method `exact`: bounds the optimum of a Pyomo model. It knows no model by name."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .reading.model import read_model
from .searching.duals import duals_at
from .searching.linear import solve_linear
from .searching.nonlinear import solve_nonlinear
from .searching.outcome import Outcome


def optimise(
    model: Any, gap: float, time_limit: float, wants_duals: Callable[[bool], bool] = lambda _: False
) -> Outcome:
    """Close the gap between a point and a bound as far as `gap`, and load the point.

    A maximised objective is negated. What the outcome proves is for the caller to judge.
    `wants_duals` is told whether the model is linear.
    """
    deadline = time.monotonic() + time_limit
    with _quiet_pyomo(), np.errstate(all="ignore"):
        reading = read_model(model)
        if reading.contradiction:
            return Outcome.infeasible(reading.contradiction)
        problem, is_linear = reading.problem, reading.problem.is_linear()
        outcome = (solve_linear if is_linear else solve_nonlinear)(problem, gap, deadline)
        if outcome.point is not None:
            reading.load(outcome.point)
            if wants_duals(is_linear):
                found = duals_at(problem, outcome.point)
                outcome.duals = [(row, reading.sign * dual + 0.0) for row, dual in found]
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
