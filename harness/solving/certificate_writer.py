"""States a solved Pyomo model, and the claim about it, as a certificate."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from importlib.metadata import version
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import MonomialTermExpression
from pyomo.core.expr import relational_expr as relations

from lotproof.models import Model
from lotproof.models.core.errors import InputError
from lotproof.models.core.final import only_objective
from lotproof.models.formulas.nodes import Binder, is_expression
from lotproof.models.formulas.precise import as_coefficient, as_written
from lotproof.models.formulas.pyomo_values import precise_value
from lotproof.solvers.checker.certificate import MOST_DEPTH, MOST_ITEMS
from lotproof.solvers.exact.reading.variables import settle_fixed

from .certificate_hints import hints_for
from .settings import GAP, TIME_LIMIT
from .version import __version__

_OPERATORS = {
    "sum": "+",
    "prod": "*",
    "mon": "*",
    "div": "/",
    "pow": "^",
    "Expr_if": "where",
}


def certificate_of(
    model: Any,
    *,
    value: float | None,
    bound: float | None,
    assumptions: Sequence[str],
    instance: Model | None = None,
    duals: Iterable[tuple[Any, float]] = (),
    conditions: Sequence[tuple[Any, Any]] = (),
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
) -> dict[str, Any]:
    """The claim that the model's point gives `value`, or with None that no point is feasible.

    The claimed bound is the value moved by the gap, or `bound` if that is weaker. `duals` pairs
    constraints with the objective's change per unit of their limits. Each of `conditions` is a
    piece's binary, and an inequality: it is 1 where all of its inequalities hold exactly.
    `time_limit` is for finding hints. Raises InputError if the model cannot be written.
    """
    statement = Statement(model, conditions)
    sign, dual_of = statement.sign, {id(row): dual for row, dual in duals}
    multipliers = {
        name: float(dual * sign * (1 if sense == ">=" else -1))
        for name, (row, sense) in statement.rows.items()
        if (dual := dual_of.get(id(row)))
    }
    claim: dict[str, Any] = {"infeasible": True}
    if value is not None:
        least = sign * value - gap * abs(value)
        least = least if bound is None else min(least, sign * bound)
        claim = statement.claim(value, sign * least)
    certificate = {
        "format": 1,
        "versions": {"lotproof": __version__, "pyomo": version("pyomo")},
        "instance": None if instance is None else instance.to_dict(),
        **statement.parts,
        "claim": claim,
        "assumptions": [*assumptions, *_overruled_bounds(statement.variables.values())],
    }
    return certificate | {"hints": hints_for(certificate, multipliers, time_limit)}


class Statement:
    """A model, as the `parts` of a certificate that state it."""

    def __init__(self, model: Any, conditions: Sequence[tuple[Any, Any]]) -> None:
        writer, objective, self._conditions = _Writer(), only_objective(model), conditions
        self.sign, written, constraints = int(objective.sense), writer.tree(objective.expr), []
        self.rows: dict[str, tuple[Any, str]] = {}
        """By the name of each relation that comes from a Pyomo constraint: that, and its sense."""
        for row in model.component_data_objects(pyo.Constraint, active=True):
            for name, relation in writer.sides(row):
                constraints.append({"name": name, "holds": relation})
                self.rows[name] = row, relation[0]
        for i, (binary, relation) in enumerate(conditions, start=1):
            holds, when = writer.tree(relation), writer.tree(binary)
            constraints.append({"name": f"condition {i}", "when": when, "holds": holds})
        for each in model.component_data_objects(pyo.Var, active=True):
            low, high = _ends(each)
            if low is not None and high is not None and low > high:
                writer.tree(each)  # Nothing may use it, and yet it makes the model infeasible.
        for name, each in list(writer.variables.values()):
            for sense, end in _formulas(each):
                holds = [sense, name, writer.tree(end)]
                constraints.append({"name": f"{name} {sense}", "holds": holds})
        self.variables = dict(writer.variables.values())
        variables = [_variable(name, each) for name, each in self.variables.items()]
        self.parts = {"variables": variables, "objective": written, "constraints": constraints}

    def claim(self, value: float, bound: float) -> dict[str, Any]:
        """For the point that the model holds."""
        point = {name: _number(_value(each)) for name, each in self.variables.items()}
        return {
            "sense": "min" if self.sign > 0 else "max",
            "value": float(value),
            "bound": float(bound),
            "point": point | _pieces_chosen(self._conditions),
        }


def _pieces_chosen(conditions: Sequence[tuple[Any, Any]]) -> dict[str, int]:
    """A policy on a break belongs to the piece that starts there, whichever the search chose."""
    chosen = {binary.name: 1 for binary, _ in conditions}
    return chosen | {binary.name: 0 for binary, row in conditions if not precise_value(row)}


def _number(x: Any, meaning: Callable[[float], Fraction] = as_written) -> Any:
    """What a double stands for, as a JSON number if a decimal holds it, or else as "p/q"."""
    if isinstance(x, int):
        return int(x)
    if not math.isfinite(x):
        raise InputError(f"a certificate cannot hold the number {x}")
    exact = meaning(float(x))
    if exact.denominator == 1 and abs(exact) < 1e16:
        return int(exact)
    return float(x) if exact == Fraction(repr(float(x))) else str(exact)


def _value(variable: Any) -> float:
    return round(variable.value) if variable.is_integer() else variable.value


def _formulas(variable: Any) -> list[tuple[str, Any]]:
    """A free variable's bounds that are expressions of Params. Each is written as a constraint."""
    ends = (">=", variable._lb), ("<=", variable._ub)
    return [(sense, end) for sense, end in ends if is_expression(end) and not variable.fixed]


def _ends(variable: Any) -> tuple[Any, Any]:
    """A range that a formula ends is a little wider than it. An empty range has low > high."""
    is_fixed = variable.fixed and variable.value is not None
    if is_fixed and settle_fixed(variable) is None:
        return variable.value, variable.value
    ends = dict(zip((">=", "<="), variable.bounds, strict=True))
    for sense, formula in _formulas(variable):
        side, end = (1 if sense == "<=" else -1), float(precise_value(formula))
        limits = end + side * 4 * math.ulp(end) * bool(end), variable.domain.bounds()[side > 0]
        ends[sense] = side * min(side * x for x in limits if x is not None)
    low, high = ends.values()
    if is_fixed:
        x = variable.value
        low, high = x if low is None else max(low, x), x if high is None else min(high, x)
    if variable.is_integer():  # Its bounds are allowed their rounding, as in 0.3 / 0.1.
        low = None if low is None else math.ceil(low - 4 * math.ulp(low) * bool(low % 1))
        high = None if high is None else math.floor(high + 4 * math.ulp(high) * bool(high % 1))
    return low, high


def _overruled_bounds(variables: Iterable[Any]) -> Iterator[str]:
    for each in variables:
        if each.fixed and each.value is not None and settle_fixed(each) is None:
            low, high = (each.value if end is None else end for end in each.bounds)
            if not low <= each.value <= high:
                yield f"{each.name} is fixed at {each.value}, which counts as within its bounds."


def _variable(name: str, variable: Any) -> dict[str, Any]:
    if not (variable.is_integer() or variable.is_continuous()):
        raise InputError(f"a certificate cannot hold the domain of {name}")
    low, high = (None if end is None else _number(end) for end in _ends(variable))
    return {"name": name, "low": low, "high": high, "integer": variable.is_integer()}


class _Writer:
    """Turns Pyomo's expressions into nested lists, and collects their variables."""

    def __init__(self) -> None:
        self.variables: dict[int, tuple[str, Any]] = {}
        self._terms = self._binders = 0
        self._symbols: dict[int, Any] = {}

    def sides(self, row: Any) -> Iterator[tuple[str, list]]:
        """A constraint with two limits becomes two."""
        limits = [(">=", row.lower)] * row.has_lb() + [("<=", row.upper)] * row.has_ub()
        limits = [("==", row.upper)] if row.equality else limits
        for sense, limit in limits:
            name = row.name if len(limits) == 1 else f"{row.name} {sense}"
            yield name, [sense, self.tree(row.body), self.tree(limit)]

    def tree(self, node: Any, depth: int = 2) -> Any:
        self._terms += 1
        if depth > MOST_DEPTH or self._terms > MOST_ITEMS:
            raise InputError(
                f"a certificate holds at most {MOST_ITEMS:,} terms, nested {MOST_DEPTH} deep"
            )
        if not hasattr(node, "is_expression_type"):
            return _number(node)
        if node.is_variable_type():
            if id(node) not in self.variables:
                self.variables[id(node)] = node.name, node
            return self.variables[id(node)][0]
        if id(node) in self._symbols:
            return self._symbols[id(node)]
        if not node.is_expression_type():
            return _number(node())
        if node.is_named_expression_type():
            return self.tree(node.expr, depth)
        arguments = [self.tree(each, depth + 1) for each in node.args]
        if isinstance(node, Binder):
            return self._binder(node, arguments, depth)
        if isinstance(node, MonomialTermExpression) and isinstance(node.args[0], float):
            arguments[0] = _number(node.args[0], as_coefficient)
        return self._operation(node, arguments)

    def _binder(self, node: Binder, arguments: list, depth: int) -> list:
        """An integral or a sum. Its variable gets a mark for its depth, which no other name has."""
        outer, name = self._symbols, f"#{node.dummy.label}{self._binders or ''}"
        self._symbols = dict(zip(map(id, node.symbols), arguments[2:], strict=True))
        self._symbols[id(node.dummy)] = name
        self._binders += 1
        body = self.tree(node.body, depth + 1)
        self._symbols, self._binders = outer, self._binders - 1
        return [node.getname(), body, name, *arguments[:2]]

    def _operation(self, node: Any, arguments: list) -> Any:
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
