"""Rewrites a solved Pyomo model in the functions that an NL file holds and other solvers read."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.fbbt.fbbt import compute_bounds_on_expr
from pyomo.core.expr import EqualityExpression, NumericExpression, RangedExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor

from lotproof.models.core.errors import InputError
from lotproof.models.formulas.functions import exprel, normal_pdf
from lotproof.models.formulas.nodes import Binder
from lotproof.models.formulas.pyomo_values import precise_value
from lotproof.solvers.exact.reading.constants import has_no_free_variable

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_STANDARD: dict[str, Callable] = {
    "expm1": lambda x: pyo.exp(x) - 1,
    "log1p": lambda x: pyo.log(1 + x),
    "normal_pdf": lambda k: pyo.exp(-(k**2) / 2) * normal_pdf(0.0),
    "worst_case_loss": lambda k: (pyo.sqrt(1 + k**2) - k) / 2,
    "min": lambda a, b: (a + b - abs(a - b)) / 2,
    "max": lambda a, b: (a + b + abs(a - b)) / 2,
}
_JUMPS = (
    "Each where, ceil and floor is written with an integer, and includes both ends of each case, "
    "so the file's optimum is a lower bound. Both cases of a where must be defined throughout."
)
_NOTES = {
    "exprel": "exprel(x) is written as a sum of 12 exponentials, right to 1e-14 for |x| up to 10.",
    **dict.fromkeys(("Expr_if", "ceil", "floor"), _JUMPS),
}
_KEPT = {"normal_loss", "exp", "log", "sqrt", "abs", "log10", "sin", "cos", "tan", "atan"}
_KEPT |= {"sinh", "cosh", "tanh", "sum", "prod", "mon", "div", "pow", "neg"}


def in_standard_functions(model: Any) -> list[str]:
    """All but ψ. Returns what a reader of the file must know."""
    owners = [model.cost, *model.component_data_objects(pyo.Constraint, active=True)]
    model.cases, model.sides = pyo.VarList(domain=pyo.Integers), pyo.ConstraintList()
    model.exprel = pyo.VarList()
    notes: dict[str, None] = {}

    def rewritten(node: Any, arguments: list[Any]) -> Any:
        if node.is_named_expression_type():
            return arguments[0]
        name = node.getname() if node.is_numeric_type() else "sum"
        notes.update({_NOTES[name]: None} if name in _NOTES else {})
        if name in _STANDARD:
            return _STANDARD[name](*arguments)
        if name == "exprel":
            return _exprel(model, arguments[0])
        if name == "Expr_if":
            chosen = _indicator(model, arguments[0])
            return chosen * arguments[1] + (1 - chosen) * arguments[2]
        if name in ("ceil", "floor"):
            return _rounded(model, arguments[0], name)
        if name not in _KEPT or isinstance(node, Binder):
            raise InputError(f"{name} cannot be exported, as the NL format has no such function")
        return node.create_node_with_local_data(tuple(arguments))

    def before(_: Any, child: Any, __: int) -> tuple[bool, Any]:
        if isinstance(child, NumericExpression) and has_no_free_variable(child):
            return False, float(precise_value(child))
        return getattr(child, "is_expression_type", lambda: False)(), child

    visitor = StreamBasedExpressionVisitor(beforeChild=before, exitNode=rewritten)
    for owner in owners:
        owner.set_value(visitor.walk_expression(owner.expr))
    return list(notes)


def _exprel(model: Any, x: Any) -> Any:
    """∫₀¹ eˣᵗ dt by Gauss's rule, which has no 0/0. SCIP bounds it well only as a variable."""
    z, (low, high) = model.exprel.add(), compute_bounds_on_expr(x)
    z.bounds = (
        0 if low is None else exprel(low),
        None if high is None or high > 40 else exprel(high),
    )
    pairs = zip(_NODES.tolist(), _WEIGHTS.tolist(), strict=True)
    rule = sum(weight / 2 * pyo.exp((node + 1) / 2 * x) for node, weight in pairs)
    z.set_value(pyo.value(rule), skip_validation=True)
    model.sides.add(z == rule)
    return z


def _indicator(model: Any, test: Any) -> Any:
    """1 where a comparison holds. SCIP cannot read the logical operators of an NL file."""
    if isinstance(test, (EqualityExpression, RangedExpression)):
        low, body, high = test.args if len(test.args) == 3 else (test.args[1], *test.args)
        return _below(model, low - body) * _below(model, body - high)
    return _below(model, test.args[0] - test.args[1])


def _below(model: Any, u: Any) -> Any:
    y = model.cases.add()
    y.bounds, y.value = (0, 1), int(pyo.value(u) <= 0)
    model.sides.add(y * u <= 0)
    model.sides.add((1 - y) * u >= 0)
    return y


def _rounded(model: Any, u: Any, name: str) -> Any:
    n = model.cases.add()
    n.value = getattr(math, name)(pyo.value(u))
    model.sides.add((0, n - u if name == "ceil" else u - n, 1))
    return n
