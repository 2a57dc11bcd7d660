"""The method `exact`: bounds the optimum of a Pyomo model. It knows no model by name."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from .reading.model import read_model
from .searching.duals import duals_at
from .searching.linear import solve_linear
from .searching.nonlinear import solve_nonlinear
from .searching.open_edges import note_open_edges
from .searching.outcome import MOVE_THE_STEP, Outcome


def optimise(
    model: Any,
    gap: float,
    time_limit: float,
    wants_duals: Callable[[bool], bool] = lambda _: False,
    clearance: float = 0.0,
    integers_of: np.ndarray | None = None,
) -> Outcome:
    """Close the gap between a point and a bound as far as `gap`, and load the point.

    A maximised objective is negated. What the outcome proves is for the caller to judge.
    `wants_duals` is told whether the model is linear. An edge that its case does not include is
    searched all the same; unless there is a `clearance`, a share by which points keep away from it.
    `integers_of` is an earlier point of the same model, whose integers and cases are to be kept.
    """
    deadline = time.monotonic() + time_limit
    with _quiet_pyomo(), np.errstate(all="ignore"):
        reading = read_model(model)
        if reading.contradiction:
            return Outcome.infeasible(reading.contradiction)
        problem, is_linear = reading.clear_of_edges(clearance), reading.problem.is_linear()
        if integers_of is not None:
            problem = problem.with_integers_of(integers_of)
        outcome = (solve_linear if is_linear else solve_nonlinear)(problem, gap, deadline)
        for node in reading.near_steps[:1]:
            outcome.doubt = f"rounding decides the value of {node}; {MOVE_THE_STEP}"
        if outcome.point is not None:
            reading.load(outcome.point)
            outcome.is_unmoved = reading.cases_hold(outcome.point)
            outcome.cases_hold = reading.settle_cases(outcome.point, 0)
            note_open_edges(outcome, reading.problem, outcome.point)
            outcome.step_inside = partial(reading.settle_cases, outcome.point, 16)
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
