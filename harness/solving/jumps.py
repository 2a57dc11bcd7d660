"""Keeps the feasibility tolerance from carrying a point across a jump in the cost.

With Q ≥ 2000, and a fee that starts at 2000, Q = 1999.999999999 passes as feasible and saves the
fee. Such a point is tested by a second search, which keeps clear of the jump.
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

from .feasibility import holds_exactly, value_of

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
    if not (ends or first.on_open_edge) or holds_exactly(model):
        return first
    values, cost = (
        [(v, v.value) for v in model.component_data_objects(pyo.Var)],
        objective_value(model),
    )
    with _clear_of(model, ends) as added:
        left = max(deadline - time.monotonic(), 0.0)
        second = optimise(model, gap, left, wants_duals, _CLEARANCE)
        duals = [(row, dual) for row, dual in second.duals if row.parent_component() is not added]
    if second.point is not None and not objective_value(model) - cost <= _NO_JUMP * abs(cost):
        stays = any(end.weight.value > 0.5 for end in ends) or _pressed_ends(model, second)
        return replace(second, duals=duals, doubt=_DOUBT if stays or second.on_open_edge else "")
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
