"""Settles an optimum that lies at a jump in the cost.

The first search lets every case include its edges, so its bound covers every policy. If its point
is on an edge that the case does not include, the point is moved just inside. But with Q ≥ 2000, and
a fee that starts at 2000, only the feasibility tolerance allows that move. A second search, which
keeps clear of such edges, then decides.
"""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import pyomo.environ as pyo

from lotproof.models.core.decisions import TIES, OpenEnd
from lotproof.solvers.exact import optimise
from lotproof.solvers.exact.searching.outcome import Outcome

from .feasibility import broken_part, has_room, value_of

_CLEARANCE, _LEAST_CLEARANCE = 1e-8, 1e-12
_NO_JUMP = 20 * _CLEARANCE
"""A smooth cost rises by less than this share over the clearance."""
_DOUBT = "the cost jumps at a limit, and rounding decides on which side the policy lies"


class _Answer(NamedTuple):
    outcome: Outcome
    ends: list[OpenEnd]
    cost: float
    """NaN if there is no point that the model accepts."""
    values: list[tuple[Any, float]]

    def loaded(self, **changes: Any) -> Outcome:
        for variable, value in self.values:
            variable.set_value(value, skip_validation=True)
        return replace(self.outcome, **changes)

    def costs_as_much_as(self, other: "_Answer") -> bool:
        return self.cost >= other.cost - _NO_JUMP * abs(other.cost)


def optimise_at_jumps(
    model: Any, gap: float, time_limit: float, wants_duals: Callable[[bool], bool]
) -> Outcome:
    deadline = time.monotonic() + time_limit
    outcome = optimise(model, gap, time_limit, wants_duals)
    ends = _pressed_ends(model, outcome)
    moved = outcome.on_open_edges + [end.variable for end in ends]
    if outcome.cases_hold and (not moved or has_room(model, moved)):
        return outcome

    def search(clearance: float) -> _Answer:
        with _clear_of(model, ends) as added:
            left = max(deadline - time.monotonic(), 0.0)
            found = optimise(model, gap, left, wants_duals, clearance)
            found.duals = [pair for pair in found.duals if pair[0].parent_component() is not added]
        stayed = [end for end in ends if found.point is not None and end.weight.value > 0.5]
        return _answer(model, found, stayed + _pressed_ends(model, found))

    first, second = _answer(model, outcome, ends), search(_CLEARANCE)
    if first.costs_as_much_as(second):
        return first.loaded()
    if math.isnan(second.cost) and not math.isnan(first.cost):
        return first.loaded(doubt=_DOUBT)
    if math.isnan(second.cost) and second.outcome.point is not None:
        return second.loaded(reason=second.outcome.reason or _DOUBT)
    if not (second.ends or second.outcome.on_open_edges):
        return second.loaded()
    # This point is beside another such edge, and would cost less if it were nearer.
    if not second.ends and (third := search(_LEAST_CLEARANCE)).costs_as_much_as(second):
        return third.loaded()
    return second.loaded(bound=outcome.bound, reason=_DOUBT)


def _answer(model: Any, outcome: Outcome, ends: list[OpenEnd]) -> _Answer:
    is_accepted = outcome.point is not None and outcome.cases_hold and not broken_part(model)
    values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    return _Answer(outcome, ends, objective_value(model) if is_accepted else math.nan, values)


def objective_value(model: Any) -> float:
    """As a minimisation; NaN where it has no value."""
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    try:
        return int(objective.sense) * value_of(objective.expr)
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


def _pressed_ends(model: Any, outcome: Outcome) -> list[OpenEnd]:
    """The ends of pieces that the point has reached, beyond which it would cost more.

    A piece does not include its end, so each such variable is moved inside.
    """
    if outcome.point is None or (instance := getattr(model, "lotproof_instance", None)) is None:
        return []
    for each in (ends := instance.pressed_ends(model)):
        if not each.variable.fixed:
            each.variable.set_value(math.nextafter(each.end, -math.inf), skip_validation=True)
    return ends


@contextmanager
def _clear_of(model: Any, ends: list[OpenEnd]) -> Iterator[Any]:
    model.lotproof_clearance = rows = pyo.ConstraintList(doc=TIES)
    for variable, weight, end in ends:
        rows.add(weight * (variable - (end - _CLEARANCE * (abs(end) or 1.0))) <= 0)
    try:
        yield rows
    finally:
        model.del_component(rows)
