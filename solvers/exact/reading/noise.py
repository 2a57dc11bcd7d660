"""How far a row's constant may be from what its author meant.

The normal form adds constants up, so 0.1 + 0.2 − 0.3 becomes 6e-17 and forgets its parts. The
parts are measured here, on the Pyomo expression.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import identify_variables, replace_expressions
from pyomo.core.expr import numeric_expr as nodes

from lotproof.models.core.errors import InputError

from .constants import value_of


class Parts(NamedTuple):
    """Sums of the sizes of an expression's constant terms. A whole number counts as exact."""

    decimals: float = 0.0
    """Numbers and Params, which are right to their last place."""
    fixed: float = 0.0
    """Terms with a fixed variable, which are as right as a solution is."""
    has_fixed: bool = False
    """Whether any term has such a variable, even as the coefficient of a free one."""


_NONE = Parts()


def constant_parts(node: Any) -> Parts:
    if node.__class__ in native_numeric_types or not node.is_expression_type():
        is_variable = node.__class__ not in native_numeric_types and node.is_variable_type()
        if is_variable and (not node.fixed or node.is_integer()):
            return _NONE
        size = abs(value) if (value := value_of(node)) % 1 else 0.0
        return Parts(0.0, size, size > 0) if is_variable else Parts(size)
    if node.is_named_expression_type() or isinstance(node, nodes.NegationExpression):
        return constant_parts(node.args[0])
    found = [parts for parts in map(constant_parts, node.args) if parts is not _NONE]
    has_fixed = any(parts.has_fixed for parts in found)
    if isinstance(node, nodes.SumExpression):
        return Parts(sum(p.decimals for p in found), sum(p.fixed for p in found), has_fixed)
    if isinstance(node, (nodes.ProductExpression, nodes.DivisionExpression)):
        return _product(node, found, has_fixed)
    size = _size_if_fixed(node)
    return Parts(0.0, size, True) if has_fixed else Parts(size if size % 1 else 0.0)


def switched_decimals(node: Any, on: set[int]) -> float:
    """The same for terms that become constants once the binaries with these ids are 1.

    99.6·y has its decimals then. M(1 − y) has none, whatever M is.
    """
    if node.__class__ in native_numeric_types or not node.is_expression_type() or node.is_fixed():
        return 0.0
    if not isinstance(node, (nodes.ProductExpression, nodes.DivisionExpression)):
        return sum(switched_decimals(arg, on) for arg in node.args)
    factor, rest = sorted(node.args, key=_size_if_fixed, reverse=True)
    if not (size := _size_if_fixed(factor)):
        return 0.0
    divides = isinstance(node, nodes.DivisionExpression)
    at_on = {id(v): int(id(v) in on) for v in identify_variables(rest, include_fixed=False)}
    try:
        own = abs(pyo.value(replace_expressions(rest, at_on))) if size % 1 else 0.0
    except (ArithmeticError, TypeError, ValueError):
        own = 0.0
    return (own + switched_decimals(rest, on)) * (1 / size if divides else size)


def _product(node: Any, found: list[Parts], has_fixed: bool) -> Parts:
    """Each factor's parts, times the other factor if that is a constant."""
    if not any(parts.decimals or parts.fixed for parts in found):
        return Parts(has_fixed=has_fixed)
    a, b = map(_size_if_fixed, node.args)
    if isinstance(node, nodes.DivisionExpression):
        a, b = (a / b / b, 1 / b) if b else (0.0, 0.0)
    left, right = found if len(found) == 2 else map(constant_parts, node.args)
    return Parts(
        left.decimals * b + right.decimals * a, left.fixed * b + right.fixed * a, has_fixed
    )


def _size_if_fixed(node: Any) -> float:
    if node.__class__ in native_numeric_types:
        return abs(node)
    # Pyomo calls 0·x fixed, though it has no value while x has none. Nor has a case that is off.
    with suppress(InputError):
        return abs(value_of(node)) if node.is_fixed() else 0.0
    return 0.0
