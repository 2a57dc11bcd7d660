"""The method `exact`: bounds the optimum of a Pyomo model. It knows no model by name."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData

from lotproof.models.core.clock import clock

from ..outcome import Outcome
from .reading.model import Reading, read_model
from .searching.duals import duals_at
from .searching.inside import Surroundings
from .searching.ranges import explained
from .searching.strategies import search


class Searched:
    """A model's reading, with the outcome of a search of it."""

    def __init__(self, reading: Reading, outcome: Outcome, gap: float) -> None:
        self._reading, self.outcome, self.is_linear = reading, outcome, reading.problem.is_linear()
        self.is_at_a_jump = False
        self._last_resort: Callable[[], np.ndarray | None] = lambda: None
        with quiet():
            self._points = [] if outcome.point is None else self._beside(outcome.point, gap)

    @property
    def has_free_variables(self) -> bool:
        return bool(self._reading.problem.atoms)

    def each_point(self) -> Iterator[bool]:
        """Load the best point into the model; or, at a jump, each of the points for it in turn.

        Each comes with whether it can be priced.
        """
        for point in self._points:
            self._reading.load(point)
            yield self._reading.has_sure_steps(point)
        with quiet():
            last = self._last_resort()
        if last is not None:
            self._reading.load(last)
            yield self._reading.has_sure_steps(last)

    @cached_property
    def duals(self) -> list[tuple[Any, float]]:
        """Each Pyomo constraint, with the change in the objective per unit added to its limit."""
        if self.outcome.point is None:
            return []
        with quiet():
            found = duals_at(self._reading.problem, self.outcome.point)
        return [(row, self._reading.sign * dual + 0.0) for row, dual in found]

    def _beside(self, point: np.ndarray, gap: float) -> list[np.ndarray]:
        """The point on the jump comes first, unless double precision puts it on the other side."""
        if not (sides := self._reading.sides):
            return [point]
        near = Surroundings(self._reading.problem, sides, point)
        self.is_at_a_jump = near.is_at_a_jump
        if not near.is_at_a_jump:
            return [point]
        if not near.touches_a_strict_side and self._reading.cases_hold(near.point):
            self._last_resort = partial(near.moved, gap)
            return [near.point]
        if (moved := near.moved(gap)) is None:
            return [near.point, point]
        return [near.point, moved] if self._reading.cases_hold(near.point) else [moved, near.point]


class Optimum(Searched):
    """Closes the gap between a point and a bound as far as `gap`, by `time.monotonic`'s `deadline`.

    A maximised objective is negated. `conditions` are pairs of a binary and an inequality that
    holds where it is 1, which the model's rows state only in its closed form. `start` has pairs
    of an integer and its value at a good point, which a linear search completes and begins with.
    What the outcome proves is for the caller to judge.
    """

    def __init__(
        self,
        model: Any,
        gap: float,
        deadline: float,
        conditions: Sequence = (),
        start: Sequence = (),
    ) -> None:
        began = time.monotonic()
        with quiet():
            reading = read_model(model, conditions, began + max((deadline - began) / 8, 0.2))
            # Judging the point takes about as long as reading the model did.
            deadline -= min(time.monotonic() - began, (deadline - began) / 3)
            outcome = outcome_of(reading, gap, deadline, _point_of(reading, start))
        super().__init__(reading, outcome, gap)


def _point_of(reading: Reading, start: Sequence) -> np.ndarray | None:
    values = {id(variable): value for variable, value in start}
    point = [values.get(id(variable), 0.0) for variable in reading.problem.variables]
    return np.array(point, float) if values else None


def outcome_of(
    reading: Reading, gap: float, deadline: float, start: np.ndarray | None = None
) -> Outcome:
    """A model that could only be approximated gets a short search for a point, and no bound."""
    if reading.contradiction:
        return Outcome.infeasible(reading.contradiction)
    if not reading.doubts:
        overtime = min(max((deadline - time.monotonic()) / 20, 0.2), 1.0)
        found = search(reading.problem, gap, deadline, start)
        own = [
            i
            for i, each in enumerate(reading.problem.variables)
            if isinstance(each, VarData) and id(each) not in reading.mirrors
        ]
        with clock(math.inf):
            return explained(reading.problem, found, own, gap, deadline + overtime)
    found = search(reading.problem, max(gap, 1e-3), min(deadline, time.monotonic() + 5))
    return Outcome(point=found.point, cost=found.cost, reason=reading.doubts[0], trace=found.trace)


@contextmanager
def quiet() -> Iterator[None]:
    """Pyomo logs an error before it raises one, and ours says more. Infinities are no fault."""
    logger = logging.getLogger("pyomo.core")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        logger.disabled = was_disabled
