"""Reads Pyomo expressions into the normal form."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import pyomo.environ as pyo
from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations

from lotproof.models.core.errors import InputError

from .algebra import ULP, Expr, add, constant, in_floats, is_constant, scale, subtract
from .cases import Cases, Edge
from .columns import Columns
from .identities import product_with_xlogx, without_cancellation
from .problem import Guard

SUPPORTED = (
    "+ − × ÷, powers, sqrt, exp, log, log10, abs, sin, cos, tan, sinh, cosh, tanh, atan, ceil, "
    "floor, Expr_if and the functions of lotproof.models"
)
_ATOMS = {"exp", "expm1", "exprel", "abs", "sin", "cos", "tanh", "atan"}
_ATOMS |= {"normal_pdf", "normal_loss", "normal_loss2", "worst_case_loss"}
_ONE = constant(1.0)


class Reader:
    def __init__(self, columns: Columns) -> None:
        self.algebra, self._columns, self.cases = columns.algebra, columns, Cases(columns)
        self.guards: dict[tuple, Guard] = {}
        self.fixed: dict[int, Any] = {}
        """The fixed variables met, by id."""
        self.near_steps: list[Any] = []
        """The steps and conditions of fixed variables whose side only rounding has decided."""
        self._number: Callable = float
        self._named: dict[tuple, Expr] = {}

    def read(self, owner: Any, node: Any, number: Callable = float) -> Expr:
        """The normal form of `node`. An error names `owner`, the component that holds it.

        `number` is the type of the coefficients: float, or Fraction where sums must be exact.
        """
        self._number = number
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
            return self._variable(node)
        if not node.is_named_expression_type():
            return self._operation(node)
        if (key := (id(node), self._number, *self.cases.switches)) not in self._named:
            if node.expr is None:
                raise InputError(f"{node.name} has no expression; give it one")
            self._named[key] = self._expr(node.expr)
        return self._named[key]

    def _variable(self, node: Any) -> Expr:
        if node.fixed:
            self.fixed[id(node)], value = node, value_of(node)
            return constant(self._number(round(value) if node.is_integer() else value))
        expr = self._columns.of(node)
        return expr if self._number is float else {t: self._number(c) for t, c in expr.items()}

    def _operation(self, node: Any) -> Expr:
        if isinstance(node, nodes.LinearExpression):
            return add(map(self._expr, node.args))
        if isinstance(node, nodes.MonomialTermExpression) and type(node.args[0]) is self._number:
            return scale(self._expr(node.args[1]), node.args[0])  # A schedule has many of these.
        if isinstance(node, nodes.SumExpression):
            return without_cancellation(self.algebra, add(map(self._expr, node.args)))
        if isinstance(node, nodes.ProductExpression):
            left, right = map(self._expr, node.args)
            may_reach_zero = self.guards or self._columns.hints.positive
            found = may_reach_zero and product_with_xlogx(self.algebra, left, right)
            return found or self.algebra.multiply(left, right)
        if isinstance(node, nodes.NegationExpression):
            return scale(self._expr(node.args[0]), -1)
        if isinstance(node, nodes.DivisionExpression):
            top, bottom = map(self._expr, node.args)
            if bottom and is_constant(bottom):
                return {term: c / bottom[()] for term, c in top.items()}
            return self.algebra.multiply(top, self._power(node, bottom, constant(-1.0)))
        if isinstance(node, nodes.PowExpression):
            return self._power(node, *map(self._expr, node.args))
        if isinstance(node, nodes.UnaryFunctionExpression):
            return self._function(node, self._expr(node.args[0]))
        if isinstance(node, (nodes.MinExpression, nodes.MaxExpression)):
            return reduce(lambda a, b: self._extreme(node, a, b), map(self._expr, node.args))
        if isinstance(node, nodes.Expr_ifExpression):
            test, then, otherwise = node.args
            return self._where(test, lambda: self._expr(then), lambda: self._expr(otherwise))
        if node.is_fixed():
            return constant(value_of(node))
        raise _unsupported(node)

    def _function(self, node: Any, x: Expr) -> Expr:
        apply = self.algebra.apply
        if is_constant(x):
            result = node._apply_operation([value := float(x.get((), 0))])
            if node.getname() in ("ceil", "floor") and result != round(value):
                self._note_if_near(node, value, round(value))
            return constant(self._number(result))
        match name := node.getname():
            case "sqrt":
                return self._power(node, x, constant(0.5))
            case "log" | "log10":
                return scale(self._log(node, x), 1 if name == "log" else 1 / math.log(10))
            case "log1p":
                return self._log(node, add([_ONE, x])) if () in x else self._log1p(node, x)
            case "tan":
                secant = self._power(node, apply("cos", x), constant(-1.0))
                return self.algebra.multiply(apply("sin", x), secant)
            case "sinh" | "cosh":
                rising, falling = apply("exp", x), apply("exp", scale(x, -1))
                return add([scale(rising, 0.5), scale(falling, 0.5 if name == "cosh" else -0.5)])
            case "normal_cdf":
                return apply("normal_tail", scale(x, -1))
            case "ceil" | "floor":
                return self.cases.rounded(node, in_floats(x), up=name == "ceil")
        if name not in _ATOMS:
            raise _unsupported(node)
        return apply(name, x)

    def _log(self, node: Any, x: Expr) -> Expr:
        if is_constant(x):
            return constant(math.log(x.get((), 0)))
        if x.get(()) == 1:
            return self._log1p(node, subtract(x, _ONE))
        self._guard(node, x, "positive")
        return self.algebra.apply("log", x)

    def _log1p(self, node: Any, x: Expr) -> Expr:
        self._guard(node, add([_ONE, x]), "positive")
        return self.algebra.apply("log1p", x)

    def _power(self, node: Any, base: Expr, exponent: Expr) -> Expr:
        if not is_constant(exponent):
            if not (self.algebra.is_positive(base) or self._columns.least(base) > 0):
                raise InputError(
                    "a power with a variable exponent needs a base that is plainly positive; "
                    "write exp(y * log(x)), or give the base a lower bound above 0"
                )
            product = self.algebra.multiply(exponent, self._log(node, base))
            return self.algebra.apply("exp", product) if product else _ONE
        p = float(exponent.get((), 0))
        if is_constant(base):
            return constant(math.pow(base.get((), 0), p))
        if p % 1:
            self._guard(node, base, "nonnegative" if p > 0 else "positive")
        elif p < 0:
            self._guard(node, base, "nonzero")
        return self.algebra.power(base, p)

    def _extreme(self, node: Any, a: Expr, b: Expr) -> Expr:
        u = subtract(a, b) if isinstance(node, nodes.MinExpression) else subtract(b, a)
        return self._choose(node, u, ("closed", "closed"), lambda: a, lambda: b)

    def _where(self, test: Any, then: Callable[[], Expr], otherwise: Callable[[], Expr]) -> Expr:
        if test.__class__ in (bool, *native_numeric_types) or test.is_fixed():
            if len(getattr(test, "args", ())) == 2:
                sides = [value_of(side) for side in test.args]
                if bool(value_of(test)) != test._apply_operation([0, 0]):
                    self._note_if_near(test, *sides)
            return then() if value_of(test) else otherwise()
        if isinstance(test, relations.InequalityExpression):
            u = subtract(*map(self._expr, test.args))
            edges: tuple[Edge, Edge] = ("open", "closed") if test.strict else ("closed", "open")
            return self._choose(test, u, edges, then, otherwise)
        if isinstance(test, relations.RangedExpression):
            (low, body, high), strict = test.args, test.strict
        elif isinstance(test, relations.EqualityExpression):
            (body, low), high, strict = test.args, test.args[1], (False, False)
        else:
            raise InputError(f"the condition {test} is not supported; compare with <=, >= or ==")
        first = relations.InequalityExpression((low, body), strict[0])
        second = relations.InequalityExpression((body, high), strict[1])
        return self._where(first, lambda: self._where(second, then, otherwise), otherwise)

    def _choose(
        self, node: Any, u: Expr, edges: tuple[Edge, Edge], then: Callable, otherwise: Callable
    ) -> Expr:
        if not is_constant(u):
            return self.cases.choose(node, in_floats(u), edges, then, otherwise)
        return then() if u.get((), 0) < 0 or (not u and edges[0] == "closed") else otherwise()

    def _note_if_near(self, node: Any, a: float, b: float) -> None:
        """Pyomo keeps q/50000 as 2e-05·q, which is a little above 12 at 600,000."""
        worked_out = (x for x in node.args if x.__class__ not in native_numeric_types)
        is_rounded = any(x.is_potentially_variable() and x.is_expression_type() for x in worked_out)
        if is_rounded and abs(a - b) <= 4 * ULP * abs(b):
            self.near_steps.append(node)

    def _guard(self, node: Any, argument: Expr, domain: Any) -> None:
        if not self.algebra.is_positive(argument):
            if domain == "nonnegative" and len(argument) > 1 and self._columns.is_whole(argument):
                argument = add([argument, constant(0.5)])  # So that rounding cannot rule out 0.
            argument = self.cases.only_here(in_floats(argument), 1.0)
            key = frozenset(argument.items()), domain
            self.guards.setdefault(key, Guard(argument, domain, node))


def value_of(node: Any) -> float:
    """The value of a number, a Param, or an expression with no free variable."""
    try:
        return float(pyo.value(node, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        raise InputError(f"{node} has no value; give it one") from None


def _unsupported(node: Any) -> InputError:
    return InputError(f'the function "{node.getname()}" is not supported; use {SUPPORTED}')
