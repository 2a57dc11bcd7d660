"""Polynomials in fractions, with each number as it was written. Sides are decided on these."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes

from lotproof.models.formulas.precise import as_coefficient, as_written

from .algebra import Expr, add, distribute, is_constant, scale

_MOST_TERMS = 1000
_LARGEST = 2**30
"""A row is of no use to a search if its whole coefficients are larger."""


def polynomial(node: Any, leaf: Callable[[Any], Expr | None]) -> Expr | None:
    """A Pyomo expression multiplied out, or None. `leaf` reads a variable or a function."""
    if node.__class__ in native_numeric_types or (
        node.is_fixed() and not node.is_expression_type()
    ):
        value = pyo.value(node)
        return add([{(): as_written(value)}]) if math.isfinite(value) else None  # type: ignore[dict-item]
    if node.is_named_expression_type():
        return polynomial(node.expr, leaf)
    if not isinstance(node, _ARITHMETIC):
        return leaf(node)
    args = []
    for arg in node.args:
        if (found := polynomial(arg, leaf)) is None:
            return None
        args.append(found)
    if isinstance(node, nodes.SumExpression):
        return add(args)
    if isinstance(node, nodes.NegationExpression):
        return scale(args[0], -1)
    left, right = args
    if isinstance(node, nodes.MonomialTermExpression) and isinstance(node.args[0], float):
        return scale(right, as_coefficient(node.args[0]))  # type: ignore[arg-type]
    if isinstance(node, nodes.DivisionExpression):
        return scale(left, 1 / Fraction(right[()])) if right and is_constant(right) else None  # type: ignore[arg-type]
    if len(left) * len(right) > _MOST_TERMS:
        return None
    return add(distribute(term, c, right) for term, c in left.items())


_ARITHMETIC = (
    nodes.SumExpression,
    nodes.NegationExpression,
    nodes.ProductExpression,
    nodes.DivisionExpression,
)


def is_exact(expr: Expr) -> bool:
    return all(isinstance(c, (int, Fraction)) for c in expr.values())


def is_affine(expr: Expr) -> bool:
    """For a polynomial, whose atoms are all variables."""
    return all(not term or (len(term) == 1 and term[0][1] == 1) for term in expr)


def in_whole_numbers(body: Expr, strict: bool) -> Expr | None:
    """body ≤ 0 or body < 0 in integer variables, as a closed row with whole coefficients.

    This is Chvátal and Gomory's rounding, which keeps every whole solution.
    """
    slopes = {term: Fraction(c) for term, c in body.items() if term}
    if not slopes:
        return None
    factor = Fraction(
        math.lcm(*(c.denominator for c in slopes.values())),
        math.gcd(*(c.numerator for c in slopes.values())),
    )
    if max(map(abs, slopes.values())) * factor > _LARGEST:
        return None
    constant = body.get((), 0) * factor
    rounded = math.floor(constant) + 1 if strict else math.ceil(constant)
    return add([{term: int(c * factor) for term, c in slopes.items()}, {(): rounded}])
