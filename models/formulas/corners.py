"""Cuts an integral at the corners and jumps of its integrand, so that each piece is smooth.

A `where`, `minimum`, `maximum` or `abs` whose condition is linear in the dummy variable changes
sides at one point. The cases then stand outside the integrals, where a proof can treat them.
"""

import operator
from collections.abc import Callable
from functools import reduce
from numbers import Real
from typing import Any, NamedTuple

from pyomo.core.expr import identify_variables
from pyomo.core.expr import numeric_expr as pyomo
from pyomo.core.expr.relational_expr import EqualityExpression, InequalityExpression

from ..core.errors import InputError
from ..core.fields import Term
from .functions import where
from .nodes import (
    Binder,
    Call,
    Integral,
    Symbol,
    case_parts,
    holds_symbol,
    is_expression,
    parts_of,
    rebuilt,
    settled,
)
from .precise import Precise, width

MAX_PIECES = 300
MAX_NESTING = 3
_TOO_MANY = f"the cases in this integral cut it into too many pieces; the limit is {MAX_PIECES}"
_LOCAL_DATA = ("strict", "_fcn", "function", "body")
"""What tells apart two nodes of one class."""


class _Case(NamedTuple):
    test: Any
    then: Term
    otherwise: Term


def cut_integral(body: Term, dummy: Symbol, low: Term, high: Term) -> Term:
    """Terms that have cases are cut one by one, so that their pieces add and do not multiply."""
    cutter = _Cutter(dummy)
    try:
        return reduce(operator.add, [cutter.integral(term, low, high) for term in _terms(body)])
    except RecursionError:
        raise InputError(_TOO_MANY) from None


class _Cutter:
    def __init__(self, dummy: Symbol) -> None:
        self._dummy, self._pieces = dummy, 0
        self._decided: list[tuple[Any, bool]] = []
        """The tests of the cases that are being built, and whether each holds there."""

    def integral(self, body: Term, low: Term, high: Term) -> Term:
        """Between equal limits it is 0, even if the tests that stand before it have no value."""
        are_equal = settled(EqualityExpression((low, high)))
        if is_expression(are_equal) and (holds_symbol(are_equal) or not _has_doubtful_case(body)):
            return self._cut(body, low, high)
        return self._either(are_equal, float, lambda: self._cut(body, low, high))

    def _cut(self, body: Term, low: Term, high: Term) -> Term:
        for case in filter(None, map(_case_of, parts_of(body))):
            if not self._varies(case.test):
                return self._by_test(case.test, *_sides(body, case.test), low, high)
            is_comparison = isinstance(case.test, InequalityExpression)
            if is_comparison and (line := self._line(case.test.args[0] - case.test.args[1])):
                return self._by_line(body, case.test, *line, low, high)
        return self._smooth(body, low, high)

    def _smooth(self, body: Term, low: Term, high: Term) -> Term:
        self._pieces += 1
        if self._pieces > MAX_PIECES:
            raise InputError(_TOO_MANY)
        if not isinstance(body, pyomo.NumericValue):
            return _times(width(low, high), body)
        node = Integral.over(body, self._dummy, low, high)
        if node.depth > MAX_NESTING:
            raise InputError(f"integrals may be nested {MAX_NESTING} deep, and these are deeper")
        return node

    def _by_test(self, test: Any, f: Term, g: Term, low: Term, high: Term) -> Term:
        return self._either(
            test, lambda: self.integral(f, low, high), lambda: self.integral(g, low, high)
        )

    def _by_line(
        self, body: Term, test: Any, slope: Term, start: Term, low: Term, high: Term
    ) -> Term:
        """The test is start + slope·t ≤ 0, or the same with <. The limits tell if it changes."""
        f, g = _sides(body, test)
        is_fixed = not isinstance(number := settled(slope), pyomo.NumericValue) and number != 0
        f, g = (g, f) if is_fixed and number < 0 else (f, g)

        def is_f(end: Term) -> Any:
            if is_fixed:
                return end <= -start / slope
            value = start + _times(slope, end) if isinstance(slope, pyomo.NumericValue) else start
            return value < 0 if test.strict else value <= 0

        def between(first: Term, last: Term) -> Term:
            if first is last:
                return self.integral(first, low, high)
            point = -start / slope
            return self.integral(first, low, point) + self.integral(last, point, high)

        def by_high(first: Term) -> Term:
            return self._either(is_f(high), lambda: between(first, f), lambda: between(first, g))

        return self._either(is_f(low), lambda: by_high(f), lambda: by_high(g))

    def _either(self, test: Any, then: Callable[[], Term], otherwise: Callable[[], Term]) -> Term:
        """As `where`, but a case that is known not to apply is never built."""
        if isinstance(test := settled(test), Precise):  # A comparison with no value.
            return test
        if not is_expression(test):
            return then() if test else otherwise()
        for earlier, holds in self._decided:
            if _implies(*((earlier, test) if holds else (test, earlier))):
                return then() if holds else otherwise()
        cases = []
        for holds, build in ((True, then), (False, otherwise)):
            self._decided.append((test, holds))
            cases.append(build())
            self._decided.pop()
        return where(test, *cases)

    def _varies(self, node: Term) -> bool:
        return any(part is self._dummy for part in parts_of(node))

    def _line(self, node: Term) -> tuple[Term, Term] | None:
        """The slope and the value at 0, if the expression is plainly linear in the dummy."""
        if node is self._dummy:
            return 1, 0
        if not self._varies(node):
            return 0, node
        lines = [line for line in map(self._line, node.args) if line]
        if len(lines) < node.nargs():
            return None
        if isinstance(node, pyomo.SumExpression):
            return sum(slope for slope, _ in lines), sum(start for _, start in lines)
        if isinstance(node, pyomo.NegationExpression):
            return -lines[0][0], -lines[0][1]
        if isinstance(node, pyomo.DivisionExpression) and not self._varies(node.args[1]):
            return _times(1 / node.args[1], lines[0][0]), _times(1 / node.args[1], lines[0][1])
        if isinstance(node, pyomo.ProductExpression):
            for factor, (slope, start) in zip(node.args, lines[::-1], strict=True):
                if not self._varies(factor):
                    return _times(factor, slope), _times(factor, start)
        return None


def _terms(node: Term) -> list[Term]:
    """Terms whose sum it is. It is parted only between those that have cases."""
    args = list(node.args) if is_expression(node) else []
    having = [i for i, each in enumerate(args) if any(map(_case_of, parts_of(each)))]
    if isinstance(node, pyomo.SumExpression) and having:
        terms = [term for i in having for term in _terms(args[i])]
        rest = [each for i, each in enumerate(args) if i not in having]
        return [reduce(operator.add, rest, terms[0]), *terms[1:]] if terms[1:] else [node]
    is_product = isinstance(node, (pyomo.ProductExpression, pyomo.NegationExpression))
    is_linear = is_product or (isinstance(node, pyomo.DivisionExpression) and having == [0])
    if is_linear and len(having) == 1:
        before, after = args[: having[0]], args[having[0] + 1 :]
        terms = _terms(args[having[0]])
        return [node.create_node_with_local_data((*before, term, *after)) for term in terms]
    return [node]


def _case_of(node: Term) -> _Case | None:
    """None for a part that is no case, or holds no dummy variable of any integral."""
    kinds = pyomo.Expr_ifExpression, pyomo.MinExpression, pyomo.MaxExpression, pyomo.AbsExpression
    if not isinstance(node, kinds) or not holds_symbol(node):
        return None
    if isinstance(node, pyomo.Expr_ifExpression):
        return _Case(*case_parts(node))
    if isinstance(node, pyomo.AbsExpression):
        return _Case(node.args[0] <= 0, -node.args[0], node.args[0])
    if node.nargs() != 2:
        return None
    a, b = node.args
    return _Case(a <= b, *((a, b) if isinstance(node, pyomo.MinExpression) else (b, a)))


def _has_doubtful_case(body: Term) -> bool:
    return any(map(_case_of, parts_of(body))) and _may_lack_a_value(body)


def _may_lack_a_value(node: Term) -> bool:
    """Whether it has a decision in a divisor, a power, a root, a logarithm or a loss."""
    if not is_expression(node):
        return False
    name = node.getname() if isinstance(node, pyomo.UnaryFunctionExpression) else ""
    is_partial = name.startswith(("sqrt", "log", "tan")) or isinstance(node, (Call, Binder))
    if isinstance(node, pyomo.PowExpression):
        is_partial = node.args[1] not in (2, 3) if isinstance(node.args[1], Real) else True
    part = node.args[1] if isinstance(node, pyomo.DivisionExpression) else node if is_partial else 0
    return any(True for _ in identify_variables(part)) or any(map(_may_lack_a_value, node.args))


def _sides(body: Term, test: Any) -> tuple[Term, Term]:
    """The integrand where the test holds, and where it does not."""

    def chosen(node: Term, side: int) -> Term:
        if (case := _case_of(node)) and _is_same(case.test, test):
            return rebuilt(case[side], lambda part: chosen(part, side))
        return None

    return rebuilt(body, lambda n: chosen(n, 1)), rebuilt(body, lambda n: chosen(n, 2))


def _implies(a: Any, b: Any) -> bool:
    """Whether test b plainly holds if test a does, as x ≤ 2 does if x ≤ 1."""
    if isinstance(a, InequalityExpression) and isinstance(b, InequalityExpression):
        for side, sign in ((1, 1), (0, -1)):
            are_numbers = isinstance(a.args[side], Real) and isinstance(b.args[side], Real)
            is_looser = are_numbers and sign * (b.args[side] - a.args[side]) > 0
            if is_looser and _is_same(a.args[1 - side], b.args[1 - side]):
                return True
    return _is_same(a, b)


def _is_same(a: Term, b: Term) -> bool:
    """Whether they have the same operations on the same leaves."""
    if a is b or not (is_expression(a) and is_expression(b)):
        numbers = (getattr(x, "number", x) for x in (a, b))
        return a is b or _are_equal_numbers(*numbers)
    return (
        (type(a), a.nargs()) == (type(b), b.nargs())
        and not a.is_named_expression_type()
        and all(getattr(a, key, None) is getattr(b, key, None) for key in _LOCAL_DATA)
        and all(map(_is_same, a.args, b.args))
    )


def _are_equal_numbers(a: Any, b: Any) -> bool:
    return not any(x is None or hasattr(x, "is_expression_type") for x in (a, b)) and a == b


def _times(factor: Term, term: Term) -> Term:
    """Pyomo takes 0·x for a constant, but cannot give its value."""
    return 0 if isinstance(term, Real) and not term else factor * term
