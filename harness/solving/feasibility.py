"""Checks the values in a Pyomo model against its own constraints, bounds and domains.

This shares no code with the solvers' normal form, so a fault there cannot hide here.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr.relational_expr import EqualityExpression

from lotproof.models.core.errors import InfeasiblePolicy
from lotproof.models.core.final import only_objective, relation_of
from lotproof.models.core.tolerances import NEAR_ZERO, SLACK, ZERO
from lotproof.models.formulas.digits import with_enough_digits
from lotproof.models.formulas.precise import is_long
from lotproof.models.formulas.pyomo_values import precise_value

_ROUNDING = 16 * 2.0**-52
_LARGEST_WHOLE = 2.0**53
_STEPS = ("ceil", "floor")


class _Value(NamedTuple):
    value: float
    rounding: float
    """A bound on the error from decimal constants and from arithmetic."""
    given: float
    """The part of that which the numbers came with, as they have more than 15 digits."""
    moves: dict[int, float]
    """By variable: how far the value moves if that variable moves by its tolerance."""


def check_point(model: Any, conditions: Sequence[tuple[Any, Any]]) -> float:
    """The objective's value at the model's values, or InfeasiblePolicy if they are not feasible."""
    if fault := broken_part(model):
        raise InfeasiblePolicy(fault)
    for binary, inequality in conditions:
        if binary.value and not precise_value(inequality):
            raise InfeasiblePolicy(f"{binary.name} is chosen, but {inequality} does not hold")
    try:
        cost = value_of(only_objective(model).expr)
    except ValueError:
        cost = math.nan
    if not math.isfinite(cost):
        raise InfeasiblePolicy("the objective has no value there")
    return cost


def value_of(expression: Any) -> float:
    """Pyomo's own value, unless double precision has lost digits of it."""
    precise = with_enough_digits(lambda: float(precise_value(expression)), float)
    with suppress(ArithmeticError, TypeError, ValueError):
        if math.isclose(plain := pyo.value(expression, exception=False), precise, rel_tol=1e-13):
            return float(plain)
    return precise


def needs_no_tolerance(model: Any) -> bool:
    """Whether the model's values keep to its bounds and constraints exactly."""
    variables = model.component_data_objects(pyo.Var, active=True)
    rows = model.component_data_objects(pyo.Constraint, active=True)
    return all(
        (v.lb is None or v.lb <= v.value) and (v.ub is None or v.value <= v.ub) for v in variables
    ) and all(precise_value(relation_of(row)) for row in rows)


def rests_on_noise(model: Any, cost: float, sign: int) -> bool:
    """Whether the cost gains from values that only a tolerance keeps from 0, as ln(1e-74) does."""
    values = [(v, v.value) for v in model.component_data_objects(pyo.Var, active=True)]
    noise = 2 * NEAR_ZERO * max([1.0, *(abs(value) for _, value in values)])
    tiny = [(v, value) for v, value in values if 0 < abs(value) <= noise and not v.fixed]
    if not tiny or needs_no_tolerance(model):
        return False
    try:
        for variable, _ in tiny:
            variable.set_value(0, skip_validation=True)
        return not sign * (value_of(only_objective(model).expr) - cost) <= SLACK * abs(cost) + ZERO
    except (ArithmeticError, ValueError):
        return True
    finally:
        for variable, value in tiny:
            variable.set_value(value, skip_validation=True)


def given_rounding(relation: Any) -> float:
    """The part of a relation's tolerance that its numbers came with."""
    return sum(_evaluate(side).given for side in relation.args)


def broken_part(model: Any) -> str | None:
    """In words, the first constraint, bound or domain that the model's values break."""
    for variable in model.component_data_objects(pyo.Var, active=True):
        if fault := _broken_range(variable):
            return fault
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        try:
            excess = _excess(relation_of(constraint))
        except (ArithmeticError, TypeError, ValueError):
            return f"{constraint.name} has no value there"
        if not excess <= 0:
            return f"it breaks {constraint.name} by {excess:.3g}"
    return None


def _broken_range(variable: Any) -> str | None:
    value, (low, high) = variable.value, variable.bounds
    if value is None:
        return f"{variable.name} has no value"
    if value != low and value != high:
        slack = SLACK * abs(value) + NEAR_ZERO
        if (low is not None and value < low - slack) or (high is not None and value > high + slack):
            return f"{variable.name} ({value}) is outside its bounds"
    if value % 1 and variable.is_integer():
        return f"{variable.name} ({value}) is not a whole number"
    if abs(value) > _LARGEST_WHOLE and variable.is_integer():
        return f"{variable.name} ({value:.3g}) is too large for exact arithmetic in whole numbers"
    return None


def _excess(relation: Any) -> float:
    """By how much a relation is broken, or 0 if that is within its tolerance.

    Our own rounding is no part of the tolerance: where it could decide, the sides are worked out
    precisely.
    """
    sides = [(side, _evaluate(side)) for side in getattr(relation, "args", ()) if side is not None]
    is_equality = isinstance(relation, EqualityExpression)
    for (left, smaller), (right, larger) in pairwise(sides):
        excess = _combined(0.0, [smaller, larger], [1, -1])
        value, allowed = smaller.value - larger.value, sum(map(abs, excess.moves.values()))
        value, allowed = abs(value) if is_equality else value, allowed + excess.given
        if abs(value - allowed) < excess.rounding:
            value = float(precise_value(left) - precise_value(right))
            value = abs(value) if is_equality else value
        if not (value <= 0 or value <= allowed):
            return value
    return 0.0


def _evaluate(node: Any) -> _Value:
    if node.__class__ in native_numeric_types:
        return _number(float(node))
    if node.is_variable_type():
        return _variable(node)
    if not node.is_expression_type():
        return _number(float(pyo.value(node)))
    if node.is_named_expression_type():
        return _evaluate(node.expr)
    if isinstance(node, nodes.Expr_ifExpression):
        return _evaluate(node.args[1 if precise_value(node.args[0]) else 2])
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _STEPS:
        return _combined(float(precise_value(node)), [], [])
    if isinstance(node, nodes.SumExpression):
        # Most of a schedule's terms are binaries at 0.
        args = [_evaluate(arg) for arg in node.args if not _is_integer_at_zero(arg)]
        return _combined(math.fsum(arg.value for arg in args), args, [1] * len(args))
    if node.is_fixed() and not isinstance(node, nodes.NumericExpression):
        return _number(float(pyo.value(node)))
    args = [_evaluate(arg) for arg in node.args]
    values = [arg.value for arg in args]
    value = _applied(node, values)
    if isinstance(node, nodes.ProductExpression):
        return _combined(value, args, values[::-1])
    found = _combined(value, args, [_slope(node, args, i, value) for i in range(len(args))])
    return found._replace(rounding=found.rounding + _ROUNDING * abs(value))  # Φ(9) is not whole.


def _number(value: float) -> _Value:
    found = _combined(value, [], [])
    return found._replace(given=found.rounding if value % 1 and is_long(value) else 0.0)


def _applied(node: Any, values: list[float]) -> float:
    """The node's operation, on numbers."""
    if isinstance(node, nodes.ProductExpression):
        return values[0] * values[1]
    return float(node.create_node_with_local_data(tuple(values))())


def _is_integer_at_zero(node: Any) -> bool:
    return getattr(node, "value", None) == 0 and node.is_variable_type() and node.is_integer()


def _variable(variable: Any) -> _Value:
    value = float(variable.value)
    # A whole number is exact in an integer, a fixed variable, and a relaxed binary that is on.
    if value % 1 == 0 and (
        variable.is_integer() or variable.fixed or (value == 1 and variable.bounds == (0, 1))
    ):
        return _Value(value, 0.0, 0.0, {})
    return _Value(value, 0.0, 0.0, {id(variable): SLACK * abs(value) + NEAR_ZERO})


def _slope(node: Any, args: list[_Value], i: int, value: float) -> float:
    """By one argument, as a difference over that argument's own uncertainty."""
    step = args[i].rounding + sum(map(abs, args[i].moves.values()))
    if not step:
        return 0.0
    for move in (step, -step):
        values = [arg.value + move * (j == i) for j, arg in enumerate(args)]
        try:
            return (_applied(node, values) - value) / move
        except (ArithmeticError, TypeError, ValueError):  # The domain ends on this side.
            continue
    return 0.0


def _combined(value: float, args: list[_Value], slopes: list) -> _Value:
    """The chain rule. Moves keep their signs, so terms that cancel add no tolerance."""
    is_rounded = math.isfinite(value) and (value % 1 or abs(value) >= _LARGEST_WHOLE)
    rounding, given = _ROUNDING * abs(value) if is_rounded else 0.0, 0.0
    moves: dict[int, float] = {}
    for arg, slope in zip(args, slopes, strict=True):
        rounding += abs(slope) * arg.rounding
        given += abs(slope) * arg.given
        for key, move in arg.moves.items():
            moves[key] = moves.get(key, 0.0) + slope * move
    return _Value(value, rounding, given, moves)
