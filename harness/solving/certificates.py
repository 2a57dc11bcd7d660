"""Writes a solved Pyomo model as a certificate, and hands certificates to the checker."""

import json
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lotproof.models import Model
from lotproof.models.core.errors import InputError
from lotproof.models.formulas.precise import as_written
from lotproof.solvers import checker
from lotproof.solvers.checker import Verification
from lotproof.solvers.checker.certificate import MOST_DEPTH

from .certificate_hints import hints_for
from .settings import GAP, TIME_LIMIT, Settings
from .version import __version__

_MOST_TERMS = 5_000_000
_OPERATORS = {
    "sum": "+",
    "prod": "*",
    "mon": "*",
    "div": "/",
    "pow": "^",
    "Expr_if": "where",
}


def verify(file: str | os.PathLike[str], time_limit: float = TIME_LIMIT) -> Verification:
    """Check a certificate. The result's `verdict` is "confirmed", "refuted" or "undecided"."""
    Settings(time_limit=time_limit)
    try:
        return check(checker.load(file), time_limit)
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except (checker.Damaged, InputError) as error:
        raise InputError(f"{file}: {error}") from None


def check(certificate: dict[str, Any], time_limit: float = TIME_LIMIT) -> Verification:
    """The same, for a certificate that is not in a file."""
    try:
        return checker.check(certificate, time_limit)
    except checker.Damaged as error:
        raise InputError(str(error)) from None


def as_text(certificate: dict[str, Any]) -> str:
    """JSON, with a line for each variable, constraint and assumption."""

    def laid_out(value: Any, is_list: bool) -> str:
        if not (is_list and value):
            return json.dumps(value, allow_nan=False)
        return "[\n" + ",\n".join(f"  {laid_out(each, False)}" for each in value) + "\n ]"

    lists = "variables", "constraints", "assumptions"
    lines = (f' "{key}": {laid_out(value, key in lists)}' for key, value in certificate.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def write_certificate(certificate: dict[str, Any], file: str | os.PathLike[str]) -> None:
    try:
        Path(file).write_text(as_text(certificate), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None


def certificate_of(
    model: Any,
    *,
    value: float | None,
    bound: float | None,
    assumptions: Sequence[str],
    instance: Model | None = None,
    duals: Iterable[tuple[Any, float]] = (),
    conditions: Iterable[tuple[Any, Any]] = (),
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
) -> dict[str, Any]:
    """The claim that the model's point gives `value`, or with None that no point is feasible.

    The claimed bound is the value moved by the gap, or `bound` if that is weaker. `duals` pairs
    constraints with the objective's change per unit of their limits. Each of `conditions` is a
    binary, and an inequality that holds exactly where it is 1. `time_limit` is for finding hints.
    Raises InputError if the model cannot be written.
    """
    import pyomo.environ as pyo

    writer = _Writer()
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    sign, dual_of = int(objective.sense), {id(row): dual for row, dual in duals}
    written = writer.tree(objective.expr)
    constraints, multipliers = [], {}
    for row in model.component_data_objects(pyo.Constraint, active=True):
        for name, relation in writer.sides(row):
            constraints.append({"name": name, "holds": relation})
            if dual := dual_of.get(id(row)):
                multipliers[name] = float(dual * sign * (1 if relation[0] == ">=" else -1))
    for i, (binary, relation) in enumerate(conditions, start=1):
        holds, when = writer.tree(relation), writer.tree(binary)
        constraints.append({"name": f"condition {i}", "when": when, "holds": holds})
    for each in model.component_data_objects(pyo.Var, active=True):
        low, high = _ends(each)
        if low is not None and high is not None and low > high:
            writer.tree(each)  # Nothing may use it, and yet it makes the model infeasible.
    claim: dict[str, Any] = {"infeasible": True}
    if value is not None:
        least = sign * value - gap * abs(value)
        claim = {
            "sense": "min" if sign > 0 else "max",
            "value": _number(value),
            "bound": _number(sign * (least if bound is None else min(least, sign * bound))),
            "point": {name: _number(_value(each)) for name, each in writer.variables.values()},
        }
    certificate = {
        "format": 1,
        "versions": {"lotproof": __version__, "pyomo": version("pyomo")},
        "instance": None if instance is None else instance.to_dict(),
        "variables": [_variable(name, each) for name, each in writer.variables.values()],
        "objective": written,
        "constraints": constraints,
        "claim": claim,
        "assumptions": list(assumptions),
    }
    return certificate | {"hints": hints_for(certificate, multipliers, time_limit)}


def _number(x: Any) -> Any:
    """What a double stands for, as a JSON number if a decimal holds it, or else as "p/q"."""
    if isinstance(x, int):
        return int(x)
    if not math.isfinite(x):
        raise InputError(f"a certificate cannot hold the number {x}")
    exact = as_written(float(x))
    if exact.denominator == 1 and abs(exact) < 1e16:
        return int(exact)
    return float(x) if exact == Fraction(repr(float(x))) else str(exact)


def _value(variable: Any) -> float:
    return round(variable.value) if variable.is_integer() else variable.value


def _ends(variable: Any) -> tuple[Any, Any]:
    """An integer's bounds are allowed their rounding, so one up to 0.3 / 0.1 may be 3."""
    if variable.fixed:
        is_whole = abs(_value(variable) - variable.value) <= 1e-6
        return (_value(variable) if is_whole else variable.value,) * 2
    low, high = variable.bounds
    if variable.is_integer():
        low = None if low is None else math.ceil(low - 4 * math.ulp(low) * bool(low % 1))
        high = None if high is None else math.floor(high + 4 * math.ulp(high) * bool(high % 1))
    return low, high


def _variable(name: str, variable: Any) -> dict[str, Any]:
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f"a certificate cannot hold the domain of {name}")
    low, high = (None if end is None else _number(end) for end in _ends(variable))
    return {"name": name, "low": low, "high": high, "integer": variable.is_integer()}


class _Writer:
    """Turns Pyomo's expressions into nested lists, and collects their variables."""

    def __init__(self) -> None:
        self.variables: dict[int, tuple[str, Any]] = {}
        self._terms = 0

    def sides(self, row: Any) -> Iterator[tuple[str, list]]:
        """A constraint with two limits becomes two."""
        limits = [(">=", row.lower)] * row.has_lb() + [("<=", row.upper)] * row.has_ub()
        limits = [("==", row.upper)] if row.equality else limits
        for sense, limit in limits:
            name = row.name if len(limits) == 1 else f"{row.name} {sense}"
            yield name, [sense, self.tree(row.body), self.tree(limit)]

    def tree(self, node: Any, depth: int = 2) -> Any:
        self._terms += 1
        if depth > MOST_DEPTH or self._terms > _MOST_TERMS:
            raise InputError(
                f"a certificate holds at most {_MOST_TERMS:,} terms, nested {MOST_DEPTH} deep"
            )
        if not hasattr(node, "is_expression_type"):
            return _number(node)
        if node.is_variable_type():
            if id(node) not in self.variables:
                self.variables[id(node)] = node.name, node
            return self.variables[id(node)][0]
        if not node.is_expression_type():
            return _number(node())
        if node.is_named_expression_type():
            return self.tree(node.expr, depth)
        return self._operation(node, [self.tree(each, depth + 1) for each in node.args])

    def _operation(self, node: Any, arguments: list) -> Any:
        from pyomo.core.expr import relational_expr as relations

        if isinstance(node, relations.EqualityExpression):
            return ["==", *arguments]
        if isinstance(node, relations.InequalityExpression):
            return ["<" if node.strict else "<=", *arguments]
        if isinstance(node, relations.RangedExpression):
            first, second = ("<" if strict else "<=" for strict in node.strict)
            upper = ["where", [second, *arguments[1:]], 1, 0]
            return [">", ["where", [first, *arguments[:2]], upper, 0], 0]
        operator = _OPERATORS.get(node.getname(), node.getname())
        if operator == "where" and not _is_relation(arguments[0]):
            return ["where", ["==", arguments[0], 0], arguments[2], arguments[1]]
        if operator in ("min", "max"):
            while len(arguments) > 1:
                arguments = [*arguments[2:], [operator, *arguments[:2]]]
            return arguments[0]
        return [operator, *arguments]


def _is_relation(tree: Any) -> bool:
    return isinstance(tree, list) and tree[0] in ("<=", "<", "==", ">")
