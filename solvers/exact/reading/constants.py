"""The parts of a Pyomo expression that hold no free variable."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.base.expression import NamedExpressionData
from pyomo.core.expr import identify_variables
from pyomo.core.expr import numeric_expr as nodes

from lotproof.models.core.errors import InputError
from lotproof.models.formulas.nodes import Binder, holds_integral, holds_symbol, is_expression
from lotproof.models.formulas.precise import as_written, is_long
from lotproof.models.formulas.pyomo_values import precise_value

_SIMPLE = 1000
"""A fraction with a denominator up to this has not been rounded, however long its decimals."""


def value_of(node: Any, number: Callable = float) -> Any:
    """Of a number, a Param, or an expression with no free variable: as a policy's price has it."""
    try:
        if node.__class__ in native_numeric_types or not node.is_expression_type():
            return number(float(pyo.value(node, exception=False)))
        if math.isnan(value := precise_value(node)):
            raise ValueError
        return number(value)
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(f"{node} has no value; give it one") from None


def addends(args: Sequence) -> Iterator[Any]:
    """The terms of a sum, and of the sums among them, without their signs."""
    for arg in args:
        if isinstance(arg, (nodes.SumExpression, nodes.NegationExpression, NamedExpressionData)):
            yield from addends(arg.args)
        else:
            yield arg


def holds_rounded_number(node: Any) -> bool:
    """A number of more than 15 digits has been worked out elsewhere, and its last place is lost."""
    if node.__class__ not in native_numeric_types and node.is_expression_type():
        return any(map(holds_rounded_number, node.args))
    is_number = node.__class__ in native_numeric_types or node.is_fixed()
    return is_number and is_long(x := value_of(node)) and as_written(x).denominator > _SIMPLE


def holds_fixed_integral(node: Any) -> bool:
    if isinstance(node, Binder) and holds_integral(node) and has_no_free_variable(node):
        return True
    return is_expression(node) and any(map(holds_fixed_integral, node.args))


def has_no_free_variable(node: Any) -> bool:
    """Pyomo's `is_fixed` also holds for 0·x, which has no value while x has none."""
    variables = identify_variables(node, include_fixed=False)
    return next(variables, None) is None and not holds_symbol(node)
