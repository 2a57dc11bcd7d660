"""Checks the values in a Pyomo model against its own constraints, bounds and domains.

This shares no code with the solvers' normal form, so a fault there cannot hide here.
"""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.relational_expr import EqualityExpression

TOLERANCE = 1e-9
"""A row holds if moving its continuous variables by this share of their values could satisfy it."""
_NEAR_ZERO = 1e-13
_ROUNDING = 16 * 2.0**-52
_STEPS = ("ceil", "floor")


class _Value(NamedTuple):
    value: float
    rounding: float
    """A bound on the error from decimal constants and from arithmetic."""
    moves: dict[int, float]
    """By variable: how far the value moves if that variable moves by its tolerance."""


def broken_part(model: Any) -> str | None:
    """In words, the first constraint, bound or domain that the model's values break."""
    for variable in model.component_data_objects(pyo.Var, active=True):
        if fault := _broken_range(variable):
            return fault
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        try:
            excess = _excess(constraint.expr)
        except (ArithmeticError, TypeError, ValueError):
            return f"{constraint.name} has no value there"
        if not excess <= 0:
            return f"it breaks {constraint.name} by {excess:.3g}"
    return None


def has_room(model: Any, variables: list[Any]) -> bool:
    """Whether some variables keep to their bounds exactly, and to their constraints by more than
    rounding could explain."""
    return _keep_to(
        model,
        variables,
        lambda room, _: room.value > room.rounding + sum(map(abs, room.moves.values())) / 1e4,
    )


def needs_no_tolerance(model: Any, variables: list[Any]) -> bool:
    """Whether they keep to their bounds and inequalities exactly, and to equalities but for the
    last place."""
    return _keep_to(
        model, variables, lambda room, equality: room.value >= -equality * room.rounding / 32
    )


def _keep_to(model: Any, variables: list[Any], is_enough: Callable[[_Value, bool], bool]) -> bool:
    for variable in variables:
        value, (low, high) = variable.value, variable.bounds
        if (low is not None and value < low) or (high is not None and value > high):
            return False
    ids = set(map(id, variables))
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        try:
            rooms = list(_rooms(constraint.expr))
        except (ArithmeticError, TypeError, ValueError):
            return False
        for room in (room for room in rooms if any(room.moves.get(key) for key in ids)):
            if not is_enough(room, constraint.equality):
                return False
    return True


def value_of(expression: Any) -> float:
    """As Pyomo's `value`, except that a case which does not apply may be undefined."""
    try:
        return float(expression(exception=False) if callable(expression) else expression)
    except (ArithmeticError, TypeError, ValueError):
        return _evaluate(expression).value


def _broken_range(variable: Any) -> str | None:
    value, (low, high) = variable.value, variable.bounds
    if value != low and value != high:
        slack = TOLERANCE * abs(value) + _NEAR_ZERO
        if (low is not None and value < low - slack) or (high is not None and value > high + slack):
            return f"{variable.name} ({value}) is outside its bounds"
    if value % 1 and variable.is_integer():
        return f"{variable.name} ({value}) is not a whole number"
    return None


def _excess(relation: Any) -> float:
    """By how much a relation is broken, or 0 if that is within its tolerance."""
    for room in _rooms(relation):
        if not room.value >= 0 and not -room.value <= room.rounding + sum(
            map(abs, room.moves.values())
        ):
            return -room.value
    return 0.0


def _rooms(relation: Any) -> Iterator[_Value]:
    """For each comparison in a relation: by how much it holds, negative if it is broken."""
    sides = [_evaluate(side) for side in getattr(relation, "args", ()) if side is not None]
    for smaller, larger in pairwise(sides):
        room = larger.value - smaller.value
        room = -abs(room) if isinstance(relation, EqualityExpression) else room
        yield _combined(0.0, [smaller, larger], [1, -1])._replace(value=room)


def _evaluate(node: Any) -> _Value:
    if node.__class__ in native_numeric_types:
        return _combined(float(node), [], [])
    if node.is_variable_type():
        return _variable(node)
    if not node.is_expression_type():
        return _combined(float(pyo.value(node)), [], [])
    if node.is_named_expression_type():
        return _evaluate(node.expr)
    if isinstance(node, nodes.Expr_ifExpression):
        return _evaluate(node.args[1 if value_of(node.args[0]) else 2])
    if isinstance(node, nodes.SumExpression):
        # Most of a schedule's terms are binaries at 0.
        args = [_evaluate(arg) for arg in node.args if not _is_integer_at_zero(arg)]
        return _combined(math.fsum(arg.value for arg in args), args, [1] * len(args))
    if node.is_fixed() and not isinstance(node, nodes.NumericExpression):
        return _combined(float(pyo.value(node)), [], [])
    args = [_evaluate(arg) for arg in node.args]
    values = [arg.value for arg in args]
    value = float(node._apply_operation(values))
    if isinstance(node, nodes.ProductExpression):
        return _combined(value, args, values[::-1])
    return _combined(value, args, [_slope(node, args, i, value) for i in range(len(args))])


def _is_integer_at_zero(node: Any) -> bool:
    return getattr(node, "_value", None) == 0 and node.is_variable_type() and node.is_integer()


def _variable(variable: Any) -> _Value:
    value = float(variable.value)
    # A whole number is exact in an integer, a fixed variable, and a relaxed binary that is on.
    if value % 1 == 0 and (
        variable.is_integer() or variable.fixed or (value == 1 and variable.bounds == (0, 1))
    ):
        return _Value(value, 0.0, {})
    return _Value(value, 0.0, {id(variable): TOLERANCE * abs(value) + _NEAR_ZERO})


def _slope(node: Any, args: list[_Value], i: int, value: float) -> float:
    """By one argument, as a difference over that argument's own uncertainty."""
    step = args[i].rounding + sum(map(abs, args[i].moves.values()))
    if not step or node.getname() in _STEPS:
        return 0.0
    for move in (step, -step):
        values = [arg.value + move * (j == i) for j, arg in enumerate(args)]
        try:
            return (float(node._apply_operation(values)) - value) / move
        except (ArithmeticError, TypeError, ValueError):  # The domain ends on this side.
            continue
    return 0.0


def _combined(value: float, args: list[_Value], slopes: list) -> _Value:
    """The chain rule. Moves keep their signs, so terms that cancel add no tolerance."""
    rounding = _ROUNDING * abs(value) if math.isfinite(value) and value % 1 else 0.0
    moves: dict[int, float] = {}
    for arg, slope in zip(args, slopes, strict=True):
        rounding += abs(slope) * arg.rounding
        for key, move in arg.moves.items():
            moves[key] = moves.get(key, 0.0) + slope * move
    return _Value(value, rounding, moves)
