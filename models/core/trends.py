"""Whether a Pyomo expression can rise when some of its parts move in known directions.

A search may hold fewer policies than its model. It still holds an optimum if every other policy
can move to one that it holds, while no cost and no side of a constraint gets worse.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

Signs = frozenset[int]
"""The signs that a number may have, apart from 0."""
STILL, UP, DOWN, ANY = (frozenset(each) for each in ((), (1,), (-1,), (-1, 1)))
_RISING = ("sqrt", "exp", "log", "ceil", "floor")
_ALWAYS_DEFINED = ("exp", "ceil", "floor")


class Trend(NamedTuple):
    move: Signs
    sign: Signs = UP


Trends = dict[int, Trend]
"""By the id of a variable or a named expression. Any other variable stays still."""


def never_worse(left: Any, sense: str, right: Any, known: Trends) -> bool:
    """Whether a relation that holds before the move also holds after it."""
    move = _sum([(1.0, left), (-1.0, right)], known).move
    is_defined = _stays_defined(left, known) and _stays_defined(right, known)
    return is_defined and move <= {"<=": DOWN, ">=": UP, "==": STILL}[sense]


def _stays_defined(node: Any, known: Trends) -> bool:
    """A function's domain is a constraint too: √(x − 10) falls with x, but keeps x from 9."""
    from pyomo.core.expr import numeric_expr as nodes

    if id(node) in known or _is_number(node) or not node.is_expression_type():
        return True
    if not all(_stays_defined(arg, known) for arg in node.args):
        return False
    total = nodes.SumExpression, nodes.ProductExpression, nodes.NegationExpression
    name = node.getname() if isinstance(node, nodes.UnaryFunctionExpression) else ""
    if isinstance(node, total) or node.is_named_expression_type() or name in _ALWAYS_DEFINED:
        return True
    args = [_trend(arg, known) for arg in node.args]
    if isinstance(node, nodes.DivisionExpression):
        return not args[1].move or args[1].move == args[1].sign != ANY
    if not any(arg.move for arg in args):
        return True
    is_power = isinstance(node, nodes.PowExpression) and not args[1].move
    if name == "sqrt" or (is_power and args[1].sign == UP and _is_number(node.args[1])):
        return args[0].sign == UP or args[0].move == UP
    return args[0].move == UP and (name == "log" or (is_power and args[0].sign == UP))


def _sum(terms: list[tuple[float, Any]], known: Trends) -> Trend:
    """Like terms are added first, so that a·x − b·x moves with x if a ≥ b."""
    factors: dict[int, list] = {}
    for c, node in (each for pair in terms for each in _terms(*pair, known)):
        factors.setdefault(id(node), [0.0, node])[0] += c
    parts = [_product(_trend(c, known), _trend(node, known)) for c, node in factors.values()]
    return Trend(_union(part.move for part in parts), _union(part.sign for part in parts))


def _terms(c: float, node: Any, known: Trends) -> Iterator[tuple[float, Any]]:
    from pyomo.core.expr import numeric_expr as nodes

    if id(node) in known or _is_number(node) or node.is_variable_type():
        yield c, node
    elif node.is_named_expression_type() or isinstance(node, nodes.SumExpression):
        for arg in node.args:
            yield from _terms(c, arg, known)
    elif isinstance(node, nodes.NegationExpression):
        yield from _terms(-c, node.args[0], known)
    elif isinstance(node, nodes.ProductExpression) and any(map(_is_number, node.args)):
        number, other = node.args if _is_number(node.args[0]) else node.args[::-1]
        yield from _terms(c * _value(number), other, known)
    else:
        yield c, node


def _is_number(node: Any) -> bool:
    return not hasattr(node, "is_potentially_variable") or not node.is_potentially_variable()


def _value(number: Any) -> float:
    """NaN if it has none, which reading the model reports."""
    value = number(exception=False) if callable(number) else number
    return float("nan") if value is None else value


def _trend(node: Any, known: Trends) -> Trend:
    from pyomo.core.expr import numeric_expr as nodes

    if id(node) in known:
        return known[id(node)]
    if _is_number(node):
        value = _value(node)
        return Trend(STILL, UP if value > 0 else DOWN if value < 0 else STILL)
    if node.is_variable_type():
        return Trend(STILL, UP if node.lb is not None and node.lb >= 0 else ANY)
    if node.is_named_expression_type() or isinstance(node, nodes.SumExpression):
        return _sum([(1.0, node)], known)
    args = [_trend(arg, known) for arg in node.args]
    moves, first = _union(arg.move for arg in args), args[0] if args else Trend(STILL)
    if isinstance(node, nodes.NegationExpression):
        return _product(first, Trend(STILL, DOWN))
    if isinstance(node, nodes.ProductExpression):
        return _product(*args)
    if isinstance(node, nodes.DivisionExpression) and args[1].sign != ANY:
        return _product(first, Trend(_times(DOWN, args[1].move), args[1].sign))
    if isinstance(node, nodes.PowExpression) and first.sign == UP and not args[1].move:
        return Trend(_times(first.move, args[1].sign))
    if isinstance(node, nodes.UnaryFunctionExpression) and node.getname() in _RISING:
        return Trend(moves, {"log": ANY, "exp": UP}.get(node.getname(), first.sign))
    return Trend(ANY if moves else STILL, ANY)


def _product(a: Trend, b: Trend) -> Trend:
    return Trend(_times(a.move, b.sign) | _times(a.sign, b.move), _times(a.sign, b.sign))


def _times(a: Signs, b: Signs) -> Signs:
    return frozenset(i * j for i in a for j in b)


def _union(signs: Iterable[Signs]) -> Signs:
    return STILL.union(*signs)
