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
from typing import Any

import pyomo.environ as pyo

from lotproof.models.core.decisions import TIES, OpenEnd
from lotproof.solvers.exact import optimise
from lotproof.solvers.exact.searching.outcome import Outcome

from .feasibility import broken_part, has_room, value_of

_CLEARANCE = 1e-8
_NO_JUMP = 20 * _CLEARANCE
"""A smooth cost rises by less than this share over the clearance."""
_DOUBT = "the cost jumps at a limit, and rounding decides on which side the policy lies"


def optimise_at_jumps(
    model: Any, gap: float, time_limit: float, wants_duals: Callable[[bool], bool]
) -> Outcome:
    deadline = time.monotonic() + time_limit
    first = optimise(model, gap, time_limit, wants_duals)
    ends = _pressed_ends(model, first)
    moved = first.on_open_edges + [end.variable for end in ends]
    if first.cases_hold and (not moved or has_room(model, moved)):
        return first
    values = [(v, v.value) for v in model.component_data_objects(pyo.Var)]
    cost = objective_value(model) if first.cases_hold and not broken_part(model) else math.nan
    with _clear_of(model, ends) as added:
        left = max(deadline - time.monotonic(), 0.0)
        second = optimise(model, gap, left, wants_duals, _CLEARANCE)
        second.duals = [pair for pair in second.duals if pair[0].parent_component() is not added]
    if second.point is None and math.isnan(cost):
        return second if second.bound == math.inf else replace(second, bound=first.bound)
    if second.point is not None and not objective_value(model) - cost <= _NO_JUMP * abs(cost):
        # A point that stays beside an edge could be cheaper nearer to it.
        stays = any(end.weight.value > 0.5 for end in ends) or _pressed_ends(model, second)
        is_open = stays or second.on_open_edges or second.reason
        return replace(second, bound=first.bound) if is_open else second
    for variable, value in values:
        variable.set_value(value, skip_validation=True)
    return first if second.point is not None else replace(first, doubt=_DOUBT)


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
