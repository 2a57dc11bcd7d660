"""Settles an optimum that lies at a jump in the cost.

The first search lets every case include its edges, so its bound covers every policy. If its point
is on an edge that the case does not include, the point is moved just inside. But with Q ≥ 2000, and
a fee that starts at 2000, only the feasibility tolerance allows that move. A second search keeps
clear of such edges by more than that tolerance, and finds the policy. Its bound leaves out a strip,
so a third search, with almost no clearance and almost no tolerance, gives the bound.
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
from lotproof.solvers.exact.searching.outcome import MOVE_THE_STEP, Outcome

from .feasibility import broken_part, has_room, needs_no_tolerance, value_of

_CLEARANCE, _LEAST_CLEARANCE = 1e-8, 1e-11
_NO_JUMP = 20 * _CLEARANCE
"""A smooth cost rises by less than this share over the clearance."""
_DOUBT = (
    "the cost jumps at a limit, and rounding decides on which side the policy lies; "
    + MOVE_THE_STEP
)


class _Answer(NamedTuple):
    outcome: Outcome
    ends: list[OpenEnd]
    cost: float
    """NaN if there is no point that the model accepts."""
    values: list[tuple[Any, float]]
    is_too_cheap: bool
    """Whether rounding has put the point in a cheaper case than the search allows."""

    def loaded(self, **changes: Any) -> Outcome:
        for variable, value in self.values:
            variable.set_value(value, skip_validation=True)
        return replace(self.outcome, **changes)

    def in_doubt(self, bound: float) -> Outcome:
        doubt = self.outcome.doubt or _DOUBT * self.is_too_cheap
        return self.loaded(bound=bound, reason=self.outcome.reason or _DOUBT, doubt=doubt)

    def costs_as_much_as(self, other: "_Answer") -> bool:
        return self.cost >= other.cost - _NO_JUMP * abs(other.cost)


def optimise_at_jumps(
    model: Any, gap: float, time_limit: float, wants_duals: Callable[[bool], bool]
) -> Outcome:
    deadline = time.monotonic() + time_limit
    outcome = optimise(model, gap, time_limit, wants_duals)
    ends = _pressed_ends(model, outcome)
    moved = outcome.on_open_edges + [end.variable for end in ends]
    is_sound = outcome.cases_hold and not outcome.is_wedged
    if is_sound and not outcome.is_cornered and (not moved or has_room(model, moved)):
        return outcome
    # Such a point is feasible in Pyomo's arithmetic, so no search may call a costlier one optimal.
    stands = is_sound and (
        outcome.is_cornered or (outcome.is_unmoved and needs_no_tolerance(model, moved))
    )

    def left() -> float:
        return max(deadline - time.monotonic(), 0.0)

    def search(clearance: float) -> _Answer:
        with _clear_of(model, ends, clearance) as added:
            found = optimise(model, gap, left(), wants_duals, clearance)
            found.duals = [pair for pair in found.duals if pair[0].parent_component() is not added]
        stayed = [end for end in ends if found.point is not None and end.weight.value > 0.5]
        return _answer(model, found, stayed + _pressed_ends(model, found))

    def first_case_is_empty() -> bool:
        """If it is not, its cost may just fall steeply toward the edge."""
        found = optimise(model, gap, left(), clearance=_CLEARANCE, integers_of=outcome.point)
        return found.bound == math.inf

    first, second = _answer(model, outcome, ends), search(_CLEARANCE)
    if first.costs_as_much_as(second):
        # The first point may have moved one side of an equality alone. This one moves both.
        inside = search(_LEAST_CLEARANCE) if outcome.on_open_edges else first
        is_as_good = inside.cost - outcome.bound <= 0.9 * gap * abs(inside.cost)
        return inside.loaded(bound=outcome.bound) if is_as_good else first.loaded()
    if not math.isnan(first.cost) and (
        math.isnan(second.cost) or (stands and not needs_no_tolerance(model, moved))
    ):
        return first.loaded(doubt=_DOUBT)
    if stands or second.ends or (math.isnan(second.cost) and second.outcome.bound < math.inf):
        return second.in_doubt(outcome.bound)
    third = search(_LEAST_CLEARANCE)
    if third.cost < second.cost and not third.costs_as_much_as(second):
        return second.in_doubt(outcome.bound)
    best = third if third.cost < second.cost else second
    if not (ends or first_case_is_empty()):
        return best.in_doubt(outcome.bound)
    if third.outcome.point is not None and math.isnan(third.cost + best.cost):
        return best.in_doubt(third.outcome.bound)
    # What the cost gained between the two clearances tells what it may gain in the last strip.
    gained = second.cost - third.cost if third.cost < second.cost else 0.0
    bound = third.outcome.bound - 10 * gained * _LEAST_CLEARANCE / _CLEARANCE
    return best.loaded(bound=bound, reason=third.outcome.reason)


def _answer(model: Any, outcome: Outcome, ends: list[OpenEnd]) -> _Answer:
    is_accepted = outcome.point is not None and outcome.cases_hold and not broken_part(model)
    values = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]
    cost = math.nan if outcome.point is None else objective_value(model)
    is_too_cheap = not outcome.cases_hold and cost < outcome.bound - _LEAST_CLEARANCE * abs(cost)
    return _Answer(outcome, ends, cost if is_accepted else math.nan, values, is_too_cheap)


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
def _clear_of(model: Any, ends: list[OpenEnd], clearance: float) -> Iterator[Any]:
    model.lotproof_clearance = rows = pyo.ConstraintList(doc=TIES)
    for variable, weight, end in ends:
        rows.add(weight * (variable - (end - clearance * (abs(end) or 1.0))) <= 0)
    try:
        yield rows
    finally:
        model.del_component(rows)
