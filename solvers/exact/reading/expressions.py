"""Reads Pyomo expressions into the normal form."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import Any

from pyomo.common.numeric_types import native_numeric_types
from pyomo.core.expr import numeric_expr as nodes
from pyomo.core.expr import relational_expr as relations

from lotproof.models.core.clock import watch_clock
from lotproof.models.core.errors import InputError, NoFixedValue
from lotproof.models.formulas.precise import Precise, as_coefficient, as_written
from lotproof.models.formulas.pyomo_values import precise_value

from .algebra import (
    ULP,
    Expr,
    add,
    cancelled,
    constant,
    in_floats,
    is_constant,
    scale,
    single,
    subtract,
)
from .binders import NODES, Binders, NoValue
from .cases import Cases
from .columns import Columns
from .constants import (
    addends,
    has_no_free_variable,
    holds_fixed_integral,
    holds_rounded_number,
    value_of,
)
from .identities import product_with_xlogx, without_cancellation, without_zero_over_zero
from .problem import Guard
from .rationals import is_affine, polynomial

SUPPORTED = (
    "+ − × ÷, powers, sqrt, exp, log, log10, abs, sin, cos, tan, sinh, cosh, tanh, atan, ceil, "
    "floor, Expr_if and the functions of lotproof.models"
)
_ATOMS = {"exp", "expm1", "exprel", "sin", "cos", "tanh", "atan"}
_ATOMS |= {"normal_pdf", "normal_loss", "normal_loss2", "worst_case_loss"}
_ONE = constant(1.0)
_LAST = 8 * ULP
_MOST_LOST = 1e6
"""An integral has 16 digits, and a sum that holds it must keep ten of them."""


class Reader:
    def __init__(self, columns: Columns) -> None:
        self.algebra, self._columns, self.cases = columns.algebra, columns, Cases(columns)
        self.guards: dict[tuple, Guard] = {}
        self.fixed: dict[int, Any] = {}
        """The fixed variables met, by id."""
        self.doubts: list[str] = []
        """Each part that could only be approximated. With any of these there is no bound."""
        self._binders = Binders(self, columns)
        self._settled: dict[tuple, bool] = {}
        self._number: Callable = float
        self._named: dict[tuple, Expr] = {}
        self._steps: dict[tuple, int] = {}

    def read(self, owner: Any, left: Any, right: Any = 0, precisely: bool = False) -> Expr:
        """The normal form of left − right. An error names `owner`, the component that holds it.

        The coefficients are floats, or Precise numbers if it is read `precisely`.
        """
        try:
            with self._in_numbers(Precise if precisely else float):
                expr = self._sum([left], right)
        except InputError as error:
            raise error.at(owner.name) from None
        except RecursionError:
            raise InputError(f"{owner.name}: nested too deeply; add variables for parts") from None
        except (ArithmeticError, ValueError) as error:
            raise NoFixedValue(f"{owner.name}: a fixed part has no value ({error})") from None
        if not math.isfinite(sum(expr.values())):
            raise InputError(f"{owner.name}: a coefficient or a limit is not a finite number")
        return expr

    @contextmanager
    def _in_numbers(self, number: Callable) -> Iterator[None]:
        before, self._number = self._number, number
        try:
            yield
        finally:
            self._number = before

    def exactly(self, left: Any, right: Any = 0) -> Expr | None:
        """left − right in fractions, if it is a polynomial. Both must have been read."""
        sides = polynomial(left, self._exact_leaf), polynomial(right, self._exact_leaf)
        return None if sides[0] is None or sides[1] is None else subtract(*sides)  # type: ignore[arg-type]

    def difference(self, left: Any, right: Any = 0) -> Expr:
        """left − right, for a side of a case: in fractions if it is affine."""
        with self._in_numbers(float):
            rounded = self._sum([left], right)
        exact = self.exactly(left, right)
        return exact if exact is not None and is_affine(exact) else rounded

    def _exact_leaf(self, node: Any) -> Expr | None:
        if node.is_variable_type():
            return {term: as_written(c) for term, c in self._columns.of(node).items()}  # type: ignore[misc]
        step = self._steps.get((id(node), *self.cases.switches))
        return None if step is None else {((step, 1.0),): 1}

    def expr(self, node: Any) -> Expr:
        if node.__class__ in native_numeric_types:
            return constant(self._number(float(node)))
        if not node.is_potentially_variable():
            return constant(value_of(node, self._number))
        if node.is_variable_type():
            return self._variable(node)
        if not node.is_named_expression_type():
            expr = self._operation(node)
            if is_constant(expr) and not isinstance(node, NODES) and has_no_free_variable(node):
                if isinstance(node, nodes.UnaryFunctionExpression):
                    self._binders.doubt_digits(node)
                return constant(value_of(node, self._number))
            return expr
        if (key := (id(node), self._number, *self.cases.switches)) not in self._named:
            if node.expr is None:
                raise InputError(f"{node.name} has no expression; give it one")
            self._named[key] = self.expr(node.expr)
        return self._named[key]

    def _variable(self, node: Any) -> Expr:
        if node.fixed:
            self.fixed[id(node)], value = node, value_of(node)
            return constant(self._number(round(value) if node.is_integer() else value))
        expr = self._columns.of(node)
        return expr if self._number is float else {t: self._number(c) for t, c in expr.items()}

    def _operation(self, node: Any) -> Expr:
        """Sums, products and cases keep the digits of Precise numbers. Functions take floats."""
        watch_clock()
        if isinstance(node, nodes.LinearExpression):
            return self._sum(node.args)
        if isinstance(node, nodes.MonomialTermExpression) and isinstance(node.args[0], float):
            c = node.args[0] if self._number is float else Precise(as_coefficient(node.args[0]))
            return scale(self.expr(node.args[1]), c)  # type: ignore[arg-type]
        if isinstance(node, nodes.SumExpression):
            return without_cancellation(self.algebra, self._sum(node.args))
        if isinstance(node, nodes.ProductExpression):
            left, right = map(self.expr, node.args)
            may_reach_zero = self.guards or self._columns.hints.positive
            found = may_reach_zero and product_with_xlogx(self.algebra, left, right)
            return without_zero_over_zero(self.algebra, found or self.algebra.multiply(left, right))
        if isinstance(node, nodes.NegationExpression):
            return scale(self.expr(node.args[0]), -1)
        if isinstance(node, nodes.DivisionExpression):
            top, bottom = map(self.expr, node.args)
            if bottom and is_constant(bottom):
                return {term: c / bottom[()] for term, c in top.items()}
            inverse = self._power(node, self._rounded(node.args[1], bottom), constant(-1.0))
            return without_zero_over_zero(self.algebra, self.algebra.multiply(top, inverse))
        if isinstance(node, nodes.Expr_ifExpression):
            test, then, otherwise = node.args
            return self.where(test, lambda: self.expr(then), lambda: self.expr(otherwise))
        if self._number is not float:
            return {term: self._number(c) for term, c in self._rounded(node).items()}
        if isinstance(node, nodes.PowExpression):
            return self._power(node, *map(self.expr, node.args))
        if isinstance(node, nodes.UnaryFunctionExpression):
            return self._function(node, self.expr(node.args[0]))
        if isinstance(node, (nodes.MinExpression, nodes.MaxExpression)):
            return reduce(lambda a, b: self._extreme(node, a, b), map(self.expr, node.args))
        if isinstance(node, NODES):
            return self._binders.read(node)
        if node.is_fixed():
            return constant(value_of(node))
        raise _unsupported(node)

    def _rounded(self, node: Any, known: Expr | None = None) -> Expr:
        """As it is read in floats, so that a function is the same atom at either precision."""
        if known is not None and self._number is float:
            return known
        with self._in_numbers(float):
            return self.expr(node)

    def _sum(self, added: Sequence, taken: Any = 0) -> Expr:
        """A sum whose like terms cancel is read again in Precise numbers, as a price is."""

        def parts() -> list[Expr]:
            return [*map(self.expr, added), scale(self.expr(taken), -1)]

        total = add(found := parts())
        if self._number is not float or not (sizes := cancelled(found, total)):
            return total
        args = [*added, nodes.NegationExpression((taken,))]
        with self._in_numbers(Precise):
            total = in_floats(add(parts()))
        for each in filter(holds_fixed_integral, addends(args)):
            own = self.expr(each)
            if any(abs(total.get(term, 0)) < abs(own.get(term, 0)) / _MOST_LOST for term in sizes):
                self._binders.doubt(each)
        for term, size in sizes.items():
            if 0 < abs(total.get(term, 0)) < _LAST * size:
                rounded = filter(holds_rounded_number, addends(args))
                if abs(total[term]) < _LAST * sum(abs(self.expr(a).get(term, 0)) for a in rounded):
                    del total[term]
        return total

    def _function(self, node: Any, x: Expr) -> Expr:
        apply = self.algebra.apply
        if (name := node.getname()) in ("ceil", "floor"):
            return self._step(node, name == "ceil")
        if is_constant(x):
            number = node.create_node_with_local_data((float(x.get((), 0)),))
            return constant(number())
        match name:
            case "abs":
                return self._extreme(node, x, scale(x, -1))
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
        if name not in _ATOMS:
            raise _unsupported(node)
        return apply(name, x)

    def _step(self, node: Any, up: bool) -> Expr:
        if is_constant(u := self.difference(node.args[0])):
            rounding = math.ceil if up else math.floor
            return constant(float(rounding(u.get((), 0))))
        self._steps[id(node), *self.cases.switches] = atom = self.cases.rounded(node, u, up)
        return single(atom)

    def _log(self, node: Any, x: Expr) -> Expr:
        if is_constant(x):
            return constant(math.log(x.get((), 0)))
        if x.get(()) == 1:
            return self._log1p(node, subtract(x, _ONE))
        self.guard(node, x, "positive")
        return self.algebra.apply("log", x)

    def _log1p(self, node: Any, x: Expr) -> Expr:
        self.guard(node, add([_ONE, x]), "positive")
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
            self.guard(node, base, "nonnegative" if p > 0 else "positive")
        elif p < 0:
            self.guard(node, base, "nonzero")
        return self.algebra.power(base, p)

    def _extreme(self, node: Any, a: Expr, b: Expr) -> Expr:
        u = subtract(a, b) if isinstance(node, nodes.MinExpression) else subtract(b, a)
        if self._columns.least(scale(u, -1)) >= 0 or self._columns.least(u) >= 0:
            return b if self._columns.least(u) >= 0 else a
        return self.cases.choose(node, in_floats(u), (False, False), lambda: a, lambda: b)

    def where(self, test: Any, then: Callable[[], Expr], otherwise: Callable[[], Expr]) -> Expr:
        if test.__class__ in (bool, *native_numeric_types):
            return then() if test else otherwise()
        if has_no_free_variable(test):
            self._binders.doubt_digits(test)
            return then() if precise_value(test) else otherwise()
        if isinstance(test, relations.InequalityExpression):
            if not is_constant(u := self.difference(*test.args)):
                return self._choose(test, u, then, otherwise)
            holds = u.get((), 0) < 0 or not (u or test.strict)
            return then() if holds else otherwise()
        if isinstance(test, relations.RangedExpression):
            (low, body, high), strict = test.args, test.strict
        elif isinstance(test, relations.EqualityExpression):
            (body, low), high, strict = test.args, test.args[1], (False, False)
        else:
            raise InputError(f"the condition {test} is not supported; compare with <=, >= or ==")
        first = relations.InequalityExpression((low, body), strict[0])
        second = relations.InequalityExpression((body, high), strict[1])
        return self.where(first, lambda: self.where(second, then, otherwise), otherwise)

    def _choose(self, test: Any, u: Expr, then: Callable, otherwise: Callable) -> Expr:
        """A test that its form settles, or that an enclosing case has settled, needs no case."""
        key = frozenset(u.items()), test.strict
        if self.algebra.is_positive(u) or self._settled.get(key) is False:
            return otherwise()
        if self.algebra.is_positive(scale(u, -1)) or key in self._settled:
            return then()

        def case(holds: bool) -> Expr:
            self._settled[key] = holds
            try:
                return then() if holds else otherwise()
            except NoValue:
                self.cases.require(_ONE, strict=False)
                return {}
            finally:
                del self._settled[key]

        strict = test.strict, not test.strict
        return self.cases.choose(test, u, strict, lambda: case(True), lambda: case(False))

    def guard(self, node: Any, argument: Expr, domain: Any) -> None:
        rounding = 4 * ULP * abs(argument.get((), 0.0))
        is_met = domain == "nonnegative" and self._binders.least(argument) >= -rounding
        if not (is_met or self.algebra.is_positive(argument)):
            if domain == "nonnegative" and len(argument) > 1 and self._columns.is_whole(argument):
                argument = add([argument, constant(0.5)])  # So that rounding cannot rule out 0.
            argument = self.cases.only_here(in_floats(argument), 1.0)
            key = frozenset(argument.items()), domain
            self.guards.setdefault(key, Guard(argument, domain, node))


def _unsupported(node: Any) -> InputError:
    return InputError(f'the function "{node.getname()}" is not supported; use {SUPPORTED}')
