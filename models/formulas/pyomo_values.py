"""The value of a Pyomo expression in precise arithmetic."""

import math
import operator
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations

from .nodes import Binder, Call
from .precise import Precise, as_coefficient

_OPERATIONS: tuple[tuple[Any, Any], ...] = (
    (nodes.SumExpression, lambda *args: sum(args, Precise(0))),
    (nodes.ProductExpression, operator.mul),
    (nodes.DivisionExpression, operator.truediv),
    (nodes.PowExpression, operator.pow),
    (nodes.NegationExpression, operator.neg),
    (nodes.MinExpression, lambda *args: min(args)),
    (nodes.MaxExpression, lambda *args: max(args)),
    (relations.EqualityExpression, operator.eq),
)


def precise_value(node: Any) -> Any:
    """A Precise number; or a bool for a comparison. The case that does not apply is not worked out.

    Raises ValueError if a variable, or a side of a comparison, has no value.
    """
    if node.__class__ in native_types or not node.is_expression_type():
        if (value := pyo.value(node, exception=False)) is None:
            raise ValueError(f"{node} has no value")
        return Precise(value)
    if node.is_named_expression_type():
        return precise_value(node.expr)
    if isinstance(node, nodes.MonomialTermExpression) and isinstance(node.args[0], float):
        return precise_value(node.args[1]) * as_coefficient(node.args[0])
    if isinstance(node, nodes.Expr_ifExpression):
        return precise_value(node.args[1 if precise_value(node.args[0]) else 2])
    if isinstance(node, nodes.UnaryFunctionExpression):
        return precise_value(node.args[0]).apply(node.getname())
    if isinstance(node, (relations.InequalityExpression, relations.RangedExpression)):
        stricts = node.strict if isinstance(node.strict, tuple) else (node.strict,)
        pairs = zip(pairwise(map(precise_value, node.args)), stricts, strict=True)
        return all(a < b if strict else a <= b for (a, b), strict in pairs)
    for kind, operation in _OPERATIONS:
        if isinstance(node, kind):
            is_linear = isinstance(node, nodes.LinearExpression)
            args = (arg for arg in node.args if not (is_linear and _is_zero_term(arg)))
            return operation(*map(precise_value, args))
    if isinstance(node, (Call, Binder)):
        return Precise(node._apply_operation([*map(precise_value, node.args)]))
    value = pyo.value(node, exception=False)
    return Precise(math.nan if value is None else value)


def _is_zero_term(term: Any) -> bool:
    """Most of a schedule's terms are binaries at 0."""
    variable = term.args[1] if isinstance(term, nodes.MonomialTermExpression) else term
    return getattr(variable, "value", None) == 0
