"""Reads a Pyomo model into variables, an objective to minimise, and rows."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes

from lotproof.models.errors import InputError
from lotproof.models.functions import normal_loss

from .algebra import Algebra, Expr, add, constant, is_constant, scale

Domain = Literal["positive", "nonnegative", "nonzero"]

SUPPORTED = (
    "+ − × ÷, powers, sqrt, exp, log, log10, abs, sin, cos, tan, sinh, cosh, tanh, atan "
    "and lotproof.normal_loss"
)
_PRIMITIVES: dict[str, Any] = {
    "exp": math.exp,
    "log": math.log,
    "abs": abs,
    "sin": math.sin,
    "cos": math.cos,
    "tanh": math.tanh,
    "atan": math.atan,
    "normal_loss": normal_loss,
}
_UNDERSTOOD = {pyo.Var, pyo.Objective, pyo.Constraint, pyo.Block, pyo.Expression, pyo.Param}
_INERT = {pyo.Set, pyo.SetOf, pyo.RangeSet, pyo.Suffix, pyo.ExternalFunction}
_BUILDERS = {pyo.BuildAction, pyo.BuildCheck}


@dataclass(frozen=True, slots=True)
class Row:
    """body ≤ 0, or body = 0."""

    source: Any
    body: Expr
    equality: bool


class Problem:
    """A minimisation. Variables are numbered in the order that they are met.

    `mirrors` maps the id of a Pyomo variable x to a number c; the problem then holds c − x.
    """

    def __init__(self, model: Any, mirrors: dict[int, float] | None = None) -> None:
        self.algebra = Algebra()
        self.variables: list[Any] = []
        self.atoms: list[int] = []
        self.guards: list[tuple[Expr, Domain]] = []
        """Arguments that must lie in a function's domain, as written, before terms cancel."""
        self.mirrors = mirrors or {}
        self._ranges: list[tuple[float, float, bool]] = []
        self._seen: dict[int, Expr] = {}

        objective = _only_objective(model)
        self.sign = 1.0 if objective.sense == pyo.minimize else -1.0
        self.source = objective
        self.objective = scale(self._read(objective, objective.expr), self.sign)
        self.rows = [
            row
            for constraint in model.component_data_objects(pyo.Constraint, active=True)
            for row in self._rows_of(constraint)
        ]
        self.low, self.high, integer = np.array(self._ranges, dtype=float).reshape(-1, 3).T.copy()
        self.integer = integer.astype(bool)
        self.column = {atom: i for i, atom in enumerate(self.atoms)}

    def split(self, expr: Expr) -> tuple[dict[int, float], Expr]:
        """The coefficients of the linear terms by variable, and all the other terms."""
        linear, rest = {}, {}
        for term, c in expr.items():
            if (atom := self.algebra.linear_in(term)) is None:
                rest[term] = c
            else:
                linear[self.column[atom]] = c
        return linear, rest

    def is_linear(self) -> bool:
        exprs = [self.objective, *(row.body for row in self.rows)]
        linear_in = self.algebra.linear_in
        return not self.guards and all(not t or linear_in(t) is not None for e in exprs for t in e)

    def useful_mirrors(self) -> dict[int, float]:
        """Variables that appear as ln(c − x): their distance from c is the natural coordinate."""
        found = {}
        for argument, domain in self.guards:
            linear, rest = self.split(argument)
            if domain == "positive" and list(linear.values()) == [-1] and is_constant(rest):
                (i,), c = linear, rest.get((), 0.0)
                ends = self.low[i], self.high[i]
                if not self.integer[i] and c > ends[1] and all(c - (c - e) == e for e in ends):
                    found[id(self.variables[i])] = c
        return found

    def load(self, point: np.ndarray) -> None:
        """Put a solution into the Pyomo variables."""
        for variable, value, integer in zip(
            self.variables, point.tolist(), self.integer.tolist(), strict=True
        ):
            if id(variable) in self.mirrors:
                value = self.mirrors[id(variable)] - value
            variable.set_value(round(value) if integer else value + 0.0, skip_validation=True)

    def _rows_of(self, constraint: Any) -> list[Row]:
        lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
        expr = self._read(constraint, body)
        limits = [limit for limit in (lower, upper) if limit is not None]
        if is_constant(expr) and any(
            math.isclose(expr.get((), 0), v, rel_tol=1e-11) for v in limits
        ):
            return []  # Fixed decisions meet the limit, but for rounding.
        if lower is not None and lower == upper:
            return [Row(constraint, add([expr, constant(-upper)]), True)]
        sides = [(side, sign) for side, sign in ((upper, 1), (lower, -1)) if side is not None]
        return [Row(constraint, scale(add([expr, constant(-v)]), s), False) for v, s in sides]

    def _read(self, owner: Any, node: Any) -> Expr:
        try:
            expr = self._expr(node)
        except InputError as error:
            raise error.at(owner.name) from None
        except RecursionError:
            raise InputError(f"{owner.name}: nested too deeply; add variables for parts") from None
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{owner.name}: a fixed part has no value ({error})") from None
        if not math.isfinite(sum(expr.values())):
            raise InputError(f"{owner.name}: a coefficient is not a finite number")
        return expr

    def _expr(self, node: Any) -> Expr:
        if node.__class__ in native_numeric_types:
            return constant(float(node))
        if (known := self._seen.get(id(node))) is not None:
            return known
        if not node.is_potentially_variable() or (node.is_variable_type() and node.fixed):
            return constant(_value(node))
        if node.is_variable_type():
            self._seen[id(node)] = self._variable(node)
        elif node.is_named_expression_type():
            self._seen[id(node)] = self._expr(node.expr)
        else:
            return self._operation(node)
        return self._seen[id(node)]

    def _operation(self, node: Any) -> Expr:
        if isinstance(node, nodes.SumExpression):
            return add(map(self._expr, node.args))
        if isinstance(node, nodes.MonomialTermExpression) and type(node.args[0]) is float:
            return scale(self._expr(node.args[1]), node.args[0])  # A schedule has many of these.
        if isinstance(node, nodes.ProductExpression):
            return self.algebra.multiply(*map(self._expr, node.args))
        if isinstance(node, nodes.NegationExpression):
            return scale(self._expr(node.args[0]), -1)
        if isinstance(node, nodes.DivisionExpression):
            top, bottom = map(self._expr, node.args)
            if bottom and is_constant(bottom):
                return {term: c / bottom[()] for term, c in top.items()}
            return self.algebra.multiply(top, self._power(bottom, constant(-1.0)))
        if isinstance(node, nodes.PowExpression):
            return self._power(*map(self._expr, node.args))
        if isinstance(node, nodes.UnaryFunctionExpression):
            return self._function(node, node.getname(), self._expr(node.args[0]))
        return self._unsupported(node)

    def _unsupported(self, node: Any) -> Expr:
        if node.is_fixed():
            return constant(_value(node))
        raise InputError(f'the function "{node.getname()}" is not supported; use {SUPPORTED}')

    def _function(self, node: Any, name: str, x: Expr) -> Expr:
        match name:
            case "sqrt":
                return self._power(x, constant(0.5))
            case "log10":
                return scale(self._primitive("log", x), 1 / math.log(10))
            case "tan":
                secant = self._power(self._primitive("cos", x), constant(-1.0))
                return self.algebra.multiply(self._primitive("sin", x), secant)
            case "sinh" | "cosh":
                rising, falling = self._primitive("exp", x), self._primitive("exp", scale(x, -1))
                return add([scale(rising, 0.5), scale(falling, 0.5 if name == "cosh" else -0.5)])
        return self._primitive(name, x) if name in _PRIMITIVES else self._unsupported(node)

    def _primitive(self, name: str, x: Expr) -> Expr:
        if is_constant(x):
            return constant(_PRIMITIVES[name](x.get((), 0.0)))
        if name == "log":
            self._guard(x, "positive")
        return self.algebra.apply(name, x)

    def _power(self, base: Expr, exponent: Expr) -> Expr:
        if not is_constant(exponent):
            if not self.algebra.is_positive(base):
                raise InputError(
                    "a power with a variable exponent needs a base that is plainly positive; "
                    "write exp(y * log(x)), or give the base a lower bound above 0"
                )
            logarithm = self._primitive("log", base)
            return self._primitive("exp", self.algebra.multiply(exponent, logarithm))
        p = exponent.get((), 0.0)
        if is_constant(base):
            return constant(math.pow(base.get((), 0.0), p))
        if p % 1:
            self._guard(base, "nonnegative" if p > 0 else "positive")
        elif p < 0:
            self._guard(base, "nonzero")
        return self.algebra.power(base, p)

    def _guard(self, argument: Expr, domain: Domain) -> None:
        if not self.algebra.is_positive(argument) and (argument, domain) not in self.guards:
            self.guards.append((argument, domain))

    def _variable(self, variable: Any) -> Expr:
        low, high = variable.bounds
        low, high = -math.inf if low is None else low, math.inf if high is None else high
        integer = variable.is_integer()
        if integer:
            low, high = np.ceil(low), np.floor(high)
        elif not variable.is_continuous():
            raise InputError(
                f"the domain of {variable.name} is not supported; "
                "use real, integer or binary variables"
            )
        mirror = self.mirrors.get(id(variable))
        if mirror is not None:
            low, high = mirror - high, mirror - low
        atom = self.algebra.variable(low > 0)
        self.variables.append(variable)
        self.atoms.append(atom)
        self._ranges.append((low, high, integer))
        itself: Expr = {((atom, 1.0),): 1.0}
        return itself if mirror is None else add([constant(mirror), scale(itself, -1)])


def _value(node: Any) -> float:
    value = pyo.value(node, exception=False)
    if value is None or isinstance(value, complex):
        raise InputError(f"{node} has no value; give it one")
    return float(value)


def _only_objective(model: Any) -> Any:
    if not model.is_constructed():
        raise InputError("the model is abstract; call create_instance() first")
    for kind in model.collect_ctypes(active=True) - _UNDERSTOOD - _INERT - _BUILDERS:
        for component in model.component_objects(kind, active=True):
            raise InputError(
                f"{component.name}: a {kind.__name__} is not supported; "
                "write it with variables and constraints"
            )
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        raise InputError(f"the model needs exactly one active objective; it has {names}")
    return objectives[0]
