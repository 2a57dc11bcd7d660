"""Adds integrals, sums and the gamma and Poisson losses to the translation of problem.py.

An integrand is expanded into terms c·g(t), where c is free of t. Each g has an antiderivative, in
closed form or in a table. A sum is written out, each term with a test of whether it is included.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

from flint import arb

from .algebra import (
    ONE,
    ZERO,
    Node,
    as_node,
    call,
    choice,
    derivative,
    expanded,
    product,
    substituted,
    total,
    variable,
)
from .certificate import Certificate, End, Tree, Variable
from .functions import FUNCTIONS, KUMMER, Function, ball, kummer, named
from .linear import is_linear, least
from .outcomes import Undecided
from .problem import Guards, Translation
from .tables import S, antiderivative

MOST_TERMS = 5000
MOST_PARAMETER = 10_000
"""Arb takes too long for a larger gamma shape or Poisson mean."""
Terms = list[tuple[Node, Node]]
"""Σ c·g, as pairs (c, g) in which c is free of S."""


class Inseparable(Undecided):
    def __init__(self) -> None:
        super().__init__(
            "an integrand is no sum of (a part in the decisions) × (a part in its variable)"
        )


class Calculus(Translation):
    """Inside an integral or a sum, no row is made for a function's domain. That only relaxes."""

    def __init__(self, c: Certificate) -> None:
        super().__init__(c)
        self.dummies: list[str] = []
        self.may_shift = True

    def ends(self, node: Node) -> tuple[End, End]:
        if is_linear(node):
            return least(node, self.variables), -least(-node, self.variables)
        low, high = (
            x if math.isinf(x) else Fraction(x) for x in self.range_of(node)[:, 0].tolist()
        )
        return low, high

    def restrict(self, body: Node, sense: str, guards: Guards) -> None:
        if not self.dummies:
            super().restrict(body, sense, guards)

    def require(self, body: Node, sense: str, guards: Guards, name: str | None = None) -> None:
        if body.variables & set(self.dummies) or (self.dummies and not self.is_continuous(body)):
            raise Undecided(
                "a step inside an integral or a sum must not move with it, nor be undefined"
            )
        super().require(body, sense, guards, name)

    def steadied(self, node: Node) -> Node:
        return node if S.label in self.variables else super().steadied(node)

    def translated(self, tree: Tree, guards: Guards) -> Node:
        operator, *trees = tree
        if operator in ("integral", "sum"):
            limits = [self.node(each, guards) for each in trees[2:]]
            method = self._integral if operator == "integral" else self._sum
            return method(trees[0], trees[1], limits[0], limits[1], guards)
        if operator in LOSSES:
            r, parameter, *rest = (self.node(each, guards) for each in trees)
            if not 0 < (parameter.constant or 0) <= MOST_PARAMETER:
                raise Undecided(f"{operator} needs a constant above 0, up to {MOST_PARAMETER:,}")
            scale = rest[0] if rest else ONE
            self.restrict(-scale, "<", guards)
            return call(_loss(operator, parameter.constant), r / scale) * scale
        return super().translated(tree, guards)

    @contextmanager
    def _binding(self, name: str, low: End, high: End, is_integral: bool) -> Iterator[None]:
        known, self.known = self.known, {}
        added = {name, S.label} if is_integral else {name}
        added -= self.variables.keys()
        self.variables |= dict.fromkeys(added, Variable(low, high, False))
        self.dummies.append(name)
        try:
            yield
        finally:
            self.known, self.dummies = known, self.dummies[:-1]
            for each in added:
                del self.variables[each]

    def _sum(self, term: Tree, index: str, a: Node, b: Node, guards: Guards) -> Node:
        first, last = self.ends(a)[0], self.ends(b)[1]
        if not last - first < MOST_TERMS:
            raise Undecided(f"a sum may have more than {MOST_TERMS:,} terms")
        # Whole limits are compared with j ± ½, which rounding cannot blur.
        a, b = a - self._slack(a), b + self._slack(b)
        parts = []
        for j in map(Fraction, range(math.ceil(first), math.floor(last) + 1)):
            with self._binding(index, j, j, False):
                parts.append(
                    (choice(a - j, ZERO, choice(-b + j, ZERO, self.node(term, guards))), 1)
                )
        return total(parts)

    def _slack(self, limit: Node) -> Fraction:
        is_whole = is_linear(limit) and all(w.denominator == 1 for w in limit.terms.values())
        return Fraction(is_whole and all(self.variables[x].integer for x in limit.variables), 2)

    def _integral(self, integrand: Tree, t: str, a: Node, b: Node, guards: Guards) -> Node:
        low, high = min(self.ends(a)[0], self.ends(b)[0]), max(self.ends(a)[1], self.ends(b)[1])
        high += Fraction(a is b, 2**200)  # Over an empty range, the integrand just above it counts.
        near_zero, may_shift = as_node(min(max(Fraction(0), low), high)), self.may_shift
        origins = [b, a, near_zero] if may_shift else [near_zero]
        origins = origins if a.variables | b.variables else origins[::-1]  # The first wins a tie.
        try:
            # An inner integral that is measured from a limit may keep this one from separating.
            for self.may_shift in dict.fromkeys([may_shift, False]):
                with self._binding(t, low, high, True), suppress(Inseparable):
                    return self._integrated(
                        self.node(integrand, guards), variable(t), a, b, origins
                    )
        finally:
            self.may_shift = may_shift
        raise Inseparable

    def _integrated(self, f: Node, t: Node, a: Node, b: Node, origins: list[Node]) -> Node:
        """With t = origin + S, for the origin that gives the simplest terms."""
        found = []
        for origin in origins:
            with suppress(Inseparable):
                terms = self._separated(substituted(f, {t: origin + S}))
                primitive = total((c * _primitive(g), 1) for c, g in terms)
                upper, lower = (
                    ZERO if x is origin else substituted(primitive, {S: x - origin}) for x in (b, a)
                )
                sizes = sum(_size(g, set()) for _, g in terms), _size(upper - lower, set())
                found.append((sizes, upper - lower))
        if found:
            return min(found, key=lambda pair: pair[0])[1]
        if len(terms_of_f := expanded(f, t.variables)) < 2:
            raise Inseparable
        return total((self._integrated(g, t, a, b, origins), w) for g, w in terms_of_f.items())

    def _separated(self, f: Node) -> Terms:
        if S.label not in f.variables:
            return [(f, ONE)]
        terms: Terms = [(ONE, f)]
        if f.kind == "sum":
            terms = [(c * weight, g) for term, weight in f.parts for c, g in self._separated(term)]
        elif f.kind == "product":
            terms = [(ONE, ONE)]
            for factor, p in f.parts:
                for others in self._factors(factor, p):
                    terms = _merged([(c * d, g * h) for c, g in terms for d, h in others])
        elif f.kind == "if" and S.label not in f.arguments[0].variables:
            test, then, otherwise = f.arguments
            terms = [(choice(test, c, ZERO), g) for c, g in self._separated(then)]
            terms += [(choice(test, ZERO, c), g) for c, g in self._separated(otherwise)]
        elif f.label is FUNCTIONS["expm1"] and f.variables != S.variables:
            terms = self._separated(named("exp", f.arguments[0]) - 1)
        elif f.kind == "call" and (f.variables != S.variables or is_linear(f.arguments[0])):
            inner = self._separated(f.arguments[0])
            fixed = total((c, 1) for c, g in inner if g is ONE and f.label is FUNCTIONS["exp"])
            moving = total((c * g, 1) for c, g in inner) - fixed
            terms = [(ONE if fixed is ZERO else named("exp", fixed), call(f.label, moving))]
        return _merged(terms)

    def _factors(self, base: Node, p: Fraction) -> list[Terms]:
        """Sums whose product is base^p."""
        terms = self._separated(base)
        if len(terms) == 1 and (p.denominator == 1 or self.ends(terms[0][0])[0] > 0):
            return [[(terms[0][0] ** p, terms[0][1] ** p)]]
        if p.denominator == 1 and 0 < p <= 8:
            return [terms] * int(p)
        whole = total((c * g, 1) for c, g in terms) ** p
        return [[(ONE, whole) if S.label in whole.variables else (whole, ONE)]]


def _merged(terms: Terms) -> Terms:
    if len(terms) > MOST_TERMS:
        raise Undecided(f"an integrand has more than {MOST_TERMS:,} terms")
    merged: dict[Node, Node] = {}
    for c, g in terms:
        merged[g] = merged.get(g, ZERO) + c
    return [(c, g) for g, c in merged.items() if c is not ZERO]


def _primitive(g: Node) -> Node:
    """∫ g from 0 to S."""
    factors = dict(g.parts) if g.kind == "product" else {g: Fraction(1)}
    k = factors.pop(S, Fraction(0))
    if not factors and k > -1:
        return S ** (k + 1) / (k + 1)
    if g.variables == S.variables:
        return call(antiderivative(g), S)
    # A rate that is a decision: Sᵏ·M(1, b, cS), where M(1, 1, x) is eˣ.
    if all(f.label is FUNCTIONS["exp"] for f in factors):
        factors = {
            named("exp", total((f.arguments[0], p) for f, p in factors.items())): Fraction(1)
        }
    (f, p), *others = factors.items()
    b = KUMMER.get(f.label, math.inf)
    if others or p != 1 or k.denominator > 1 or not b - 1 <= k <= 20:
        raise Inseparable
    if S.label in (rate := f.arguments[0] / S).variables:
        rate = derivative(f.arguments[0], S.label, {S: ONE})
        if S.label in rate.variables or substituted(f.arguments[0], {S: ZERO}) is not ZERO:
            raise Inseparable
    return _by_parts(int(k), int(b), rate * S)


def _by_parts(k: int, b: int, x: Node) -> Node:
    """∫ Sᵏ·M(1, b, x) for x = cS, from ∫ Sᵇ⁻¹·M(1, b, x) = Sᵇ·M(1, b + 1, x)/b."""
    first = product([(S, k + 1), (call(kummer(1, b + 1), x), 1)])
    return (first if k == b - 1 else first - _by_parts(k, b + 1, x) * (k + 1 - b)) / b


def _size(node: Node, seen: set[Node]) -> int:
    """The count of nodes that have not been seen."""
    if node in seen:
        return 0
    seen.add(node)
    return 1 + sum(_size(part, seen) for part in node.arguments)


class _Defined(Calculus):
    """Shows that each part has a value, before merging can hide that it has none."""

    def restrict(self, body: Node, sense: str, guards: Guards) -> None:
        if not self.ends(body)[1] <= 0 or (sense == "<" and not self._has_no_zero(body)):
            raise Undecided("an integrand may have no value at the point")

    def _has_no_zero(self, node: Node) -> bool:
        """But at a limit of integration."""
        if node.kind == "product" or (node.kind == "sum" and len(node.parts) == 1):
            return all(map(self._has_no_zero, node.arguments))
        low, high = self.ends(node)
        moves = is_linear(node) and not node.variables.isdisjoint(self.dummies)
        return low > 0 or high < 0 or (moves and 0 in (low, high))

    def _integral(self, integrand: Tree, t: str, a: Node, b: Node, guards: Guards) -> Node:
        node = super()._integral(integrand, t, a, b, guards)
        known = node.variables <= {*self.certificate.variables, *self.dummies}
        if not (known and self.is_continuous(node)):
            raise Undecided("the checker cannot enclose an integral at the point")
        return node


def integral_at(tree: Tree, point: Any) -> Any:
    """An integral's value at a point of fractions or balls, as a ball."""
    ranges = {name: Variable(_end(x, -1), _end(x, 1), False) for name, x in point.items()}
    calculus = _Defined(Certificate(ranges, tree, {}, 1, None, Fraction(1), {}))
    low, high = calculus.range_of(calculus.node(tree, ()))[:, 0].tolist()
    return arb(low).union(arb(high))


def _end(x: Any, side: int) -> Fraction:
    if isinstance(x, Fraction):
        return x
    return Fraction(math.nextafter(float(x.upper() if side > 0 else x.lower()), side * math.inf))


def _gamma_tail(x: Any, shape: Any) -> Any:
    return arb(1) if x <= 0 else x.gamma_upper(shape, regularized=1)


def _poisson_tail(x: Any, mean: Any) -> Any:
    """P(X > x)."""
    return arb(1) if x < 0 else 1 - mean.gamma_upper(x.floor() + 1, regularized=1)


LOSSES = {
    "gamma_loss": (_gamma_tail, lambda x, a: a * _gamma_tail(x, a + 1) - x * _gamma_tail(x, a)),
    "poisson_loss": (
        _poisson_tail,
        lambda x, a: a * _poisson_tail(x - 1, a) - x * _poisson_tail(x, a),
    ),
}
"""P(X > x) and E(X − x)⁺. The gamma distribution has the scale 1."""


@lru_cache(maxsize=256)
def _loss(name: str, parameter: Fraction) -> Function:
    """The tail's own slope is given as 1/0, which may be anything."""
    tail, loss = LOSSES[name]
    falling = Function(lambda x: tail(x, ball(parameter)), lambda _: ZERO**-1, "falling", 0, 1)
    return Function(lambda x: loss(x, ball(parameter)), lambda u: -call(falling, u), "falling", 0)
