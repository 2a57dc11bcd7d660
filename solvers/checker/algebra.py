"""Expressions in which like terms and like factors are merged, in exact fractions.

Merging may give an expression a value where it had none, as in x/x = 1. It changes no value.
"""

import itertools
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any
from weakref import WeakValueDictionary

from .outcomes import Undecided, watch_clock

MOST_BITS = 50_000
_UNIT = Fraction(1)
Parts = Iterable[tuple["Node", Any]]
_nodes: WeakValueDictionary = WeakValueDictionary()
_serials = itertools.count()


class Node:
    """Equal expressions are one object. `kind` says what `parts` holds:

    "sum": (term, coefficient) pairs. "product": (factor, exponent) pairs. "variable": nothing.
    "if": a test, the value where it is above 0, and the value elsewhere. "call": the argument.
    `label` is a variable's name, or the Function that is called.
    """

    def __init__(self, kind: str, parts: tuple, label: Any) -> None:
        self.kind, self.parts, self.label, self.serial = kind, parts, label, next(_serials)
        self.arguments: list[Node] = [node for node, _ in parts]
        own = frozenset([label] if kind == "variable" else [])
        self.variables: frozenset[str] = own.union(*(node.variables for node in self.arguments))

    @classmethod
    def of(cls, kind: str, parts: Parts, label: Any = None) -> "Node":
        watch_clock()
        key = kind, tuple(parts), label
        return _nodes.get(key) or _nodes.setdefault(key, cls(*key))

    @property
    def terms(self) -> dict["Node", Fraction]:
        return dict(self.parts) if self.kind == "sum" else {self: _UNIT}

    @property
    def constant(self) -> Fraction | None:
        """Its value, if it is a plain number."""
        return self.terms.get(ONE, Fraction(0)) if self.terms.keys() <= {ONE} else None

    def __add__(self, other: Any) -> "Node":
        return total([(self, 1), (as_node(other), 1)])

    def __sub__(self, other: Any) -> "Node":
        return total([(self, 1), (as_node(other), -1)])

    def __neg__(self) -> "Node":
        return total([(self, -1)])

    def __mul__(self, other: Any) -> "Node":
        return product([(self, 1), (as_node(other), 1)])

    def __truediv__(self, other: Any) -> "Node":
        return product([(self, 1), (as_node(other), -1)])

    def __pow__(self, exponent: Any) -> "Node":
        return product([(self, Fraction(exponent))])


ZERO, ONE = Node.of("sum", ()), Node.of("product", ())


def as_node(x: Any) -> Node:
    return x if isinstance(x, Node) else total([(ONE, Fraction(x))])


def variable(name: str) -> Node:
    return Node.of("variable", (), name)


def call(function: Any, argument: Node) -> Node:
    return Node.of("call", [(argument, 1)], function)


def choice(test: Node, then: Node, otherwise: Node) -> Node:
    if test.constant is not None or then is otherwise:
        return then if (test.constant or 0) > 0 else otherwise
    return Node.of("if", [(test, 1), (then, 1), (otherwise, 1)])


def bits(x: Fraction) -> int:
    return x.numerator.bit_length() + x.denominator.bit_length()


def total(parts: Parts) -> Node:
    """Σ coefficient·term."""
    merged: dict[Node, Fraction] = {}
    for node, weight in parts:
        watch_clock()
        for term, coefficient in node.terms.items():
            share = coefficient if weight == 1 else weight * coefficient
            merged[term] = merged[term] + share if term in merged else share
    return _gathered("sum", merged)


def product(parts: Parts) -> Node:
    """Π factor^exponent. Only a whole exponent is taken inside a product.

    A sum is scaled so that its last coefficient is ±1. Then 200 − 4p is exactly 0 at p = 50.
    """
    coefficient, merged = Fraction(1), dict[Node, Fraction]()
    for node, exponent in parts:
        if node is ZERO and exponent > 0:
            return ZERO
        is_whole, scale = exponent.denominator == 1, _UNIT
        if node.kind == "sum" and len(node.parts) > 1:
            scale = abs(node.parts[-1][1])
            node = total([(node, 1 / scale)]) if scale != 1 else node
        elif is_whole and node.kind == "sum" and node.parts:
            node, scale = node.parts[0]
        if scale != 1 and not is_whole:
            merged[as_node(scale)] = merged.get(as_node(scale), 0) + exponent
        elif scale != 1:
            if bits(coefficient) + bits(scale) * abs(exponent) > MOST_BITS:
                raise Undecided("a constant has too many digits")
            coefficient *= scale ** int(exponent)
        is_opened = node is ONE or (is_whole and node.kind == "product")
        for factor, power in node.parts if is_opened else [(node, Fraction(1))]:
            merged[factor] = merged.get(factor, 0) + power * exponent
    return total([(_gathered("product", merged), coefficient)])


def _gathered(kind: str, merged: dict[Node, Fraction]) -> Node:
    parts = sorted(((node, w) for node, w in merged.items() if w), key=lambda p: p[0].serial)
    return parts[0][0] if len(parts) == 1 and parts[0][1] == 1 else Node.of(kind, parts)


def substituted(node: Node, known: dict[Node, Node]) -> Node:
    """The expression with the given nodes replaced. `known` collects the results."""
    if node not in known and node.parts:
        parts = [(substituted(part, known), weight) for part, weight in node.parts]
        if node.kind in ("sum", "product"):
            known[node] = (total if node.kind == "sum" else product)(parts)
        else:
            new = [part for part, _ in parts]
            known[node] = choice(*new) if node.kind == "if" else call(node.label, *new)
    return known.get(node, node)


def expanded(node: Node, names: frozenset[str]) -> Mapping[Node, Fraction]:
    """The terms, after multiplying out each sum that is the only factor with any of these names."""
    parts: list[tuple[Node, Fraction]] = []
    for term, weight in node.terms.items():
        holding = [part for part in term.parts if part[0].variables & names]
        if term.kind == "product" and [(f.kind, p) for f, p in holding] == [("sum", 1)]:
            rest = product(part for part in term.parts if part not in holding)
            parts += [(t * rest, weight * w) for t, w in expanded(holding[0][0], names).items()]
        else:
            parts.append((term, weight))
    return total(parts).terms


def derivative(node: Node, name: str, known: dict[Node, Node]) -> Node:
    """The chain rule. `known` starts as {x: 1} for d/dx, or as {x: x} for d/d(ln x)."""
    if name not in node.variables:
        return ZERO
    if node not in known:
        inner = [derivative(part, name, known) for part in node.arguments]
        pairs = [(d, *part) for d, part in zip(inner, node.parts, strict=True) if d is not ZERO]
        if node.kind == "sum":
            known[node] = total((d, weight) for d, _, weight in pairs)
        elif node.kind == "product":
            known[node] = total((product([(node, 1), (f, -1), (d, 1)]), p) for d, f, p in pairs)
        elif node.kind == "if":
            known[node] = choice(node.arguments[0], *inner[1:])
        else:
            known[node] = node.label.slope(node.arguments[0]) * inner[0]
    return known[node]
