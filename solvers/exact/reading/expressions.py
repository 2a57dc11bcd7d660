"""Reads Pyomo expressions into the normal form."""

import math
from collections.abc import Callable
from typing import Any, Literal

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes

from lotproof.models.core.errors import InputError
from lotproof.models.core.functions import normal_loss

from .algebra import Algebra, Expr, add, constant, is_constant, scale

Domain = Literal["positive", "nonnegative", "nonzero"]
Guard = tuple[Expr, Domain]
"""An argument that must lie in a function's domain, as written, before terms cancel."""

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


class Reader:
    """`variable` gives the expression for a Pyomo variable that is not fixed.

    `number` is the type of the coefficients: float, or Fraction where sums must be exact.
    """

    def __init__(
        self, algebra: Algebra, variable: Callable[[Any], Expr], number: Callable = float
    ) -> None:
        self.algebra, self._variable, self._number = algebra, variable, number
        self.guards: list[Guard] = []
        self.fixed: dict[int, Any] = {}
        """The fixed variables met, by id."""
        self._named: dict[int, Expr] = {}

    def read(self, owner: Any, node: Any) -> Expr:
        """The normal form of `node`. An error names `owner`, the component that holds it."""
        try:
            expr = self._expr(node)
        except InputError as error:
            raise error.at(owner.name) from None
        except RecursionError:
            raise InputError(f"{owner.name}: nested too deeply; add variables for parts") from None
        except (ArithmeticError, ValueError) as error:
            raise InputError(f"{owner.name}: a fixed part has no value ({error})") from None
        if not math.isfinite(sum(expr.values())):
            raise InputError(f"{owner.name}: a coefficient or a limit is not a finite number")
        return expr

    def _expr(self, node: Any) -> Expr:
        if node.__class__ in native_numeric_types:
            return constant(self._number(float(node)))
        if not node.is_potentially_variable():
            return constant(self._number(value_of(node)))
        if node.is_variable_type():
            if not node.fixed:
                expr = self._variable(node)
                return expr if self._number is float else _converted(expr, self._number)
            self.fixed[id(node)] = node
            value = value_of(node)
            return constant(self._number(round(value) if node.is_integer() else value))
        if not node.is_named_expression_type():
            return self._operation(node)
        if id(node) not in self._named:
            if node.expr is None:
                raise InputError(f"{node.name} has no expression; give it one")
            self._named[id(node)] = self._expr(node.expr)
        return self._named[id(node)]

    def _operation(self, node: Any) -> Expr:
        if isinstance(node, nodes.SumExpression):
            return add(map(self._expr, node.args))
        if isinstance(node, nodes.MonomialTermExpression) and type(node.args[0]) is self._number:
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
            return constant(value_of(node))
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
            return constant(_PRIMITIVES[name](float(x.get((), 0))))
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
        p = float(exponent.get((), 0))
        if is_constant(base):
            return constant(math.pow(base.get((), 0), p))
        if p % 1:
            self._guard(base, "nonnegative" if p > 0 else "positive")
        elif p < 0:
            self._guard(base, "nonzero")
        return self.algebra.power(base, p)

    def _guard(self, argument: Expr, domain: Domain) -> None:
        if not self.algebra.is_positive(argument):
            self.guards.append((argument, domain))


def value_of(node: Any) -> float:
    """The value of a number, a Param, or an expression with no free variable."""
    try:
        return float(pyo.value(node, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(f"{node} has no value; give it one") from None


def _converted(expr: Expr, number: Callable) -> Expr:
    return {term: number(c) for term, c in expr.items()}
