"""Moves a loaded point by a few last places, until Pyomo finds it in the cases that it chose."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

from .algebra import ULP
from .variables import range_of

_MOVES = [1e-100, *(ULP * 4**power for power in range(10))]
"""The shares of its value by which a variable may be moved, from the least up."""


def settle(chosen: list[tuple[Any, float]], spare: float) -> bool:
    """Give each node its value, with a share to `spare`. Returns whether they all have it."""
    for node, wanted in chosen:
        _nudge(node, wanted, spare)
    if all_hold(chosen):
        return True
    # Where two steps meet, as a full truck and a fee below it do, only the round number will do.
    before = [(v, v.value) for node, _ in chosen for v in _free_in(node)]
    for variable, value in before:
        low, high, _ = range_of(variable)
        variable.set_value(min(max(float(f"{value:.12g}"), low), high), True)
    if all_hold(chosen):
        return True
    for variable, value in before:
        variable.set_value(value, True)
    return _meet_exactly(chosen)


def all_hold(chosen: list[tuple[Any, float]]) -> bool:
    return all(_has_value(*pair) for pair in chosen)


def _meet_exactly(chosen: list[tuple[Any, float]]) -> bool:
    """Where steps meet on a sum, no round number will do, and a nudge goes too far. Move one
    variable only just far enough."""
    node, wanted = next(pair for pair in chosen if not _has_value(*pair))
    for variable in free if len(free := _free_in(node)) > 1 else []:
        start, (low, high, _) = variable.value, range_of(variable)
        for share in (-_MOVES[-1], _MOVES[-1]):
            near, far = start, min(max(start + share * abs(start), low), high)
            while (middle := (near + far) / 2) not in (near, far):
                variable.set_value(middle, True)
                near, far = (near, middle) if _has_value(node, wanted) else (middle, far)
            variable.set_value(far, True)
            if all_hold(chosen):
                return True
        variable.set_value(start, True)
    return False


def _free_in(node: Any) -> list[Any]:
    return [v for v in identify_variables(node, include_fixed=False) if v.is_continuous()]


def _has_value(node: Any, wanted: float) -> bool:
    try:
        return bool(pyo.value(node, exception=False) == wanted)
    except (ArithmeticError, TypeError, ValueError):
        return False


def _nudge(node: Any, wanted: float, spare: float) -> None:
    """Move a variable by a few last places, if rounding has put it across the edge of its case."""
    free = _free_in(node)

    def agrees_after(variable: Any, share: float) -> bool:
        value = variable.value
        variable.set_value(value + share * abs(value), True)
        agreed = _has_value(node, wanted)
        variable.set_value(value, True)
        return agreed

    def agrees() -> bool:
        return all(agrees_after(v, share) for v in free for share in {-spare, spare})

    if agrees():
        return
    for step in (sign * size for size in _MOVES for sign in (-1, 1)):
        for variable in free:
            value, (low, high, _) = variable.value, range_of(variable)
            variable.set_value(min(max(value + step * (abs(value) or 1e-3), low), high), True)
            if agrees():
                return
            variable.set_value(value, True)
