"""Pyomo nodes for integrals, sums and functions of several arguments.

A node's value depends on its `args` alone, as Pyomo expects. The integrand is no argument: it is
an expression in Symbols, one for the dummy variable and one for each argument after the limits.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import reduce
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pyomo.core.expr import numeric_expr as pyomo
from pyomo.core.expr.relational_expr import InequalityExpression, RangedExpression

from ..core.fields import Term
from . import functions
from .digits import integrator
from .indices import indices
from .precise import Precise

_keeps_integrals = ContextVar("keeps_integrals", default=False)


class Symbol(pyomo.NumericValue):
    """A leaf that is no variable of any model. While a policy is priced, it may hold a number."""

    __slots__ = ("label", "number")

    def __init__(self, label: str, number: Any = None) -> None:
        self.label, self.number = label, number

    def is_potentially_variable(self) -> bool:
        return True

    def getname(self, *_: Any, **__: Any) -> str:
        return self.label

    __str__ = getname


class _Node(pyomo.NumericExpression):
    """`place`, unless it is empty, names the formula of a file that holds the node."""

    __slots__ = ("_operands", "place")
    PRECEDENCE = None

    def __init__(self, args: Sequence[Term]) -> None:
        self._operands, self.place = tuple(args), ""

    @property
    def args(self) -> tuple:
        return self._operands

    def nargs(self) -> int:
        return len(self._operands)


class Call(_Node):
    """One of lotproof's functions of several arguments, such as gamma_loss."""

    __slots__ = ("function",)

    def __init__(self, args: Sequence[Term], function: Callable) -> None:
        super().__init__(args)
        self.function = function

    def getname(self, *_: Any, **__: Any) -> str:
        return self.function.__name__

    def create_node_with_local_data(self, args: Sequence[Term], classtype: Any = None) -> "Call":
        return Call(args, self.function)

    def _apply_operation(self, values: Sequence[Any]) -> Any:
        return self.function(*values)

    def _to_string(self, values: list[str], verbose: bool, smap: Any) -> str:
        return f"{self.getname()}({', '.join(values)})"


class Binder(_Node):
    """`args` are the two limits, then what each of `symbols` stands for in `body`."""

    __slots__ = ("body", "dummy", "symbols")

    def __init__(self, args: Sequence[Term], body: Term, dummy: Symbol, symbols: tuple) -> None:
        super().__init__(args)
        self.body, self.dummy, self.symbols = body, dummy, symbols

    @classmethod
    def over(cls, body: Term, dummy: Symbol, low: Term, high: Term) -> Self:
        """From a body that holds the model's own variables."""
        captured: dict[int, tuple[Term, Symbol]] = {}

        def stand_in(node: Term) -> Term:
            if node is dummy or not _is_whole_part(node):
                return None
            return captured.setdefault(id(node), (node, Symbol(f"#{len(captured)}")))[1]

        body = rebuilt(body, stand_in)
        parts, symbols = zip(*captured.values(), strict=True) if captured else ((), ())
        return cls((low, high, *parts), body, dummy, symbols)

    def create_node_with_local_data(self, args: Sequence[Term], classtype: Any = None) -> "Binder":
        return type(self)(args, self.body, self.dummy, self.symbols)

    def varies(self, part: Term) -> bool:
        """Whether a part of the body holds the dummy variable."""
        return any(each is self.dummy for each in parts_of(part))

    def bound(self, dummy: Any, values: Sequence[Any]) -> dict[int, Any]:
        """What the dummy variable and each of `symbols` stand for, by their ids."""
        return dict(zip(map(id, (self.dummy, *self.symbols)), (dummy, *values), strict=True))

    def _to_string(self, values: list[str], verbose: bool, smap: Any) -> str:
        pairs = zip(self.symbols, values[2:], strict=True)
        named = {id(s): Symbol(text if text.isidentifier() else f"({text})") for s, text in pairs}
        body = rebuilt(self.body, lambda node: named.get(id(node)))
        return f"{self.getname()}({body}, {self.dummy}, {values[0]}, {values[1]})"


class Integral(Binder):
    __slots__ = ()

    def getname(self, *_: Any, **__: Any) -> str:
        return "integral"

    @property
    def depth(self) -> int:
        """How many integrals are nested here."""
        return 1 + _depth(self.body)

    def _apply_operation(self, values: Sequence[Any]) -> Any:
        return integrator.get()(self, values)

    def enclosure(self, values: Sequence[Any]) -> tuple[float, bool]:
        """The value, and whether it is proved to its last place. python-flint loads only now."""
        from .quadrature import enclosure

        return enclosure(self, values)


class Summation(Binder):
    __slots__ = ()

    def getname(self, *_: Any, **__: Any) -> str:
        return "sum"

    def _apply_operation(self, values: Sequence[Any]) -> Any:
        rest = [*map(Precise, values[2:])]
        with indices(values[0], values[1]) as each, np.errstate(all="ignore"):
            terms = (evaluate(self.body, self.bound(Precise(j), rest)) for j in each)
            total = sum(terms, Precise(0))
        return total if any(isinstance(x, Precise) for x in values) else float(total)


def is_expression(node: Term) -> bool:
    return hasattr(node, "is_expression_type") and node.is_expression_type()


def parts_of(node: Term) -> Iterator[Term]:
    """The expression and all its parts, outermost first. A Binder's body is not among them."""
    yield node
    for argument in node.args if is_expression(node) and not _is_whole_part(node) else ():
        yield from parts_of(argument)


def rebuilt(node: Term, replacement: Callable[[Term], Term]) -> Term:
    """A copy in which each part is replaced, unless its `replacement` is None."""
    if (new := replacement(node)) is not None:
        return new
    if not is_expression(node) or _is_whole_part(node):
        return node
    return node.create_node_with_local_data(tuple(rebuilt(each, replacement) for each in node.args))


def case_parts(node: Any) -> tuple:
    """The test and the cases of a `where`. A test with two limits becomes one within another."""
    test, then, otherwise = node.args
    if not isinstance(test, RangedExpression):
        return test, then, otherwise
    first, second = map(InequalityExpression, pairwise(test.args), test.strict)
    return first, pyomo.Expr_ifExpression((second, then, otherwise)), otherwise


def leaves_of(node: Term) -> list[Term]:
    return [part for part in parts_of(node) if _is_whole_part(part)]


def mark(expression: Term, place: str) -> None:
    """So that an error which is found in reading the Pyomo model can name the formula."""
    for part in parts_of(expression):
        if isinstance(part, _Node) and not part.place:
            part.place = place


def holds_integral(node: Term) -> bool:
    return _depth(node) > 0


def holds_symbol(node: Term) -> bool:
    return any(isinstance(part, Symbol) for part in parts_of(node))


@contextmanager
def keeping_integrals() -> Iterator[None]:
    """Meanwhile an integral of numbers stays a node, for a proof and a certificate to bound."""
    token = _keeps_integrals.set(True)
    try:
        yield
    finally:
        _keeps_integrals.reset(token)


def settled(node: Term) -> Term:
    """The value of an expression whose leaves all hold numbers.

    In an expression of a model, such leaves become floats.
    """
    leaves = leaves_of(node)
    if all(isinstance(leaf, Symbol) for leaf in leaves):
        if any(leaf.number is None for leaf in leaves):
            return node
        if not (_keeps_integrals.get() and holds_integral(node)):
            with np.errstate(all="ignore"):
                return evaluate(node, {id(leaf): leaf.number for leaf in leaves})
    held = {id(x): float(x.number) for x in leaves if getattr(x, "number", None) is not None}
    return rebuilt(node, lambda part: held.get(id(part))) if held else node


def evaluate(node: Term, known: dict[int, Any]) -> Any:
    """The value, given that of each Symbol by its id."""
    if not is_expression(node):
        return known.get(id(node), node)
    if isinstance(node, pyomo.Expr_ifExpression):
        return evaluate(node.args[1 if evaluate(node.args[0], known) else 2], known)
    values = [evaluate(each, known) for each in node.args]
    if isinstance(node, (pyomo.MinExpression, pyomo.MaxExpression)):
        return reduce(functions.minimum if node.getname() == "min" else functions.maximum, values)
    if isinstance(node, pyomo.SumExpression):
        return reduce(operator.add, values)
    if isinstance(node, pyomo.UnaryFunctionExpression):
        name, (x,) = node.getname(), values
        if isinstance(x, Precise):
            return x.apply(name)
        return getattr(np, name, node._fcn)(x)
    return node._apply_operation(values)


def _is_whole_part(node: Term) -> bool:
    """A leaf that is no plain number, or a part that cannot hold a dummy variable."""
    if not isinstance(node, pyomo.NumericValue):
        return False
    return (
        not node.is_expression_type()
        or node.is_named_expression_type()
        or not node.is_potentially_variable()
        or isinstance(node, (pyomo.LinearExpression, pyomo.MonomialTermExpression))
    )


def _depth(body: Term) -> int:
    inner = (part for part in parts_of(body) if isinstance(part, Binder))
    return max((isinstance(each, Integral) + _depth(each.body) for each in inner), default=0)
