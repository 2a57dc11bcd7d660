"""Writes an expression as a sum of (a part in the dummy variable s) × (a part without it)."""

import math
from collections.abc import Callable
from functools import reduce

from .algebra import (
    Algebra,
    Expr,
    Monomial,
    add,
    constant,
    is_constant,
    merge,
    moment,
    moment_kind,
    scale,
    subtract,
)

Split = dict[Monomial, Expr]
"""The coefficient of each product of atoms that hold s. Such an atom may hold decisions too."""
ONE = constant(1.0)
_MOST_PARTS = 200
_MOST_POWER = 6


class Unsplit(Exception):
    """No way was found to take the decisions out of an integral."""


def replaced(algebra: Algebra, expr: Expr, variable: int, by: Expr) -> Expr:
    def factor(atom: int, exponent: float) -> Expr:
        kind, argument, variables = algebra.atoms[atom]
        if variable not in variables:
            return {((atom, exponent),): 1.0}
        inner = by if atom == variable else replaced(algebra, argument, variable, by)
        if kind not in ("variable", "sum"):
            return algebra.power(algebra.apply(kind, inner), exponent)
        if is_constant(inner):
            return constant(math.pow(inner.get((), 0.0), exponent))
        return algebra.power(inner, exponent)

    terms = expr.items()
    return add(
        [reduce(algebra.multiply, (factor(*p) for p in term), constant(c)) for term, c in terms]
    )


class Separator:
    """If it `unfolds`, it also rewrites functions in ways that split, but may cancel.

    For that it is told which expressions in the decisions are above 0.
    """

    def __init__(
        self, algebra: Algebra, s: int, unfolds: Callable[[Expr], bool] | None = None
    ) -> None:
        self._algebra, self._s, self._unfolds = algebra, s, unfolds
        self.linear: Monomial = ((s, 1.0),)

    def holds(self, atom: int) -> bool:
        return self._s in self._algebra.atoms[atom].variables

    def is_mixed(self, atom: int) -> bool:
        return self.holds(atom) and len(self._algebra.atoms[atom].variables) > 1

    def split(self, expr: Expr, inside: bool = False) -> Split:
        """`inside` a function, a bracket with no decision in it is not multiplied out."""
        total: Split = {}
        for term, c in expr.items():
            factors = (self._factor(atom, exponent, inside) for atom, exponent in term)
            start: Split = {(): constant(c)}
            for part, coefficient in reduce(self._times, factors, start).items():
                part, outside = self._with_one_exp(part)
                coefficient = self._algebra.multiply(coefficient, outside)
                total[part] = add([total.get(part, {}), coefficient])
        return {part: coefficient for part, coefficient in total.items() if coefficient}

    def line(self, expr: Expr) -> tuple[Expr, Expr] | None:
        """The slope in s and the value at 0, if the expression is linear in s."""
        found = self.split(expr, inside=True)
        if found.keys() - {()} != {self.linear}:
            return None
        return found[self.linear], found.get((), {})

    def joined(self, split: Split) -> Expr:
        return add(self._algebra.multiply({part: 1.0}, c) for part, c in split.items())

    def _factor(self, atom: int, exponent: float, inside: bool) -> Split:
        algebra = self._algebra
        kind, argument, _ = algebra.atoms[atom]
        if not self.holds(atom):
            return {(): {((atom, exponent),): 1.0}}
        if atom == self._s:
            return {((atom, exponent),): ONE}
        is_power = exponent % 1 == 0 and 0 < exponent <= _MOST_POWER
        if is_power and self._unfolds and self.is_mixed(atom) and (longer := self._unfolded(atom)):
            return reduce(self._times, [longer] * int(exponent))
        if is_power and kind == "sum" and (self.is_mixed(atom) or not inside or exponent == 1):
            return reduce(self._times, [self.split(argument, inside)] * int(exponent))
        inner = self.split(argument, inside=True)
        if kind == "sum" and inner.keys() == {self.linear}:
            c = inner[self.linear]
            if algebra.is_positive(c) or (is_constant(c) and exponent % 1 == 0):
                return {((self._s, exponent),): _snapped(algebra.power(c, exponent))}
        if kind == "sum" and (product := self._positive_factor(atom)):
            power = algebra.power(product[1], exponent)
            return self.split(algebra.multiply(algebra.power(product[0], exponent), power))
        return {((algebra.atom(kind, self.joined(inner)), exponent),): ONE}

    def _positive_factor(self, atom: int) -> tuple[Expr, Expr] | None:
        """An atom's argument as (a part in the decisions that is above 0) × (a part in s)."""
        argument = self._algebra.atoms[atom].argument
        if not self._unfolds or len(argument) != 1:
            return None
        ((term, c),) = argument.items()
        outside = tuple(pair for pair in term if not self.holds(pair[0]))
        own = {tuple(pair for pair in term if pair not in outside): c}
        return ({outside: 1.0}, own) if outside and self._unfolds({outside: 1.0}) else None

    def _unfolded(self, atom: int) -> Split | None:
        """With M for the moments: M₀(x) = (eˣ − 1)/x, and Mₖ(x) = (eˣ − k·Mₖ₋₁(x))/x."""
        algebra = self._algebra
        kind, x, _ = algebra.atoms[atom]
        if kind == "expm1":
            return self.split(subtract(algebra.apply("exp", x), ONE))
        if kind == "log" and (product := self._positive_factor(atom)):
            return self.split(add(algebra.apply("log", factor) for factor in product))
        if not (powers := moment(kind)) or not (line := self.line(x)) or line[1]:
            return None
        k, m = powers
        if m is not None:
            return self.split(subtract(*(algebra.apply(moment_kind(i), x) for i in (k, m))))
        if not any(self._unfolds and self._unfolds(scale(line[0], sign)) for sign in (1, -1)):
            return None
        lower = scale(algebra.apply(moment_kind(k - 1), x), k) if k else ONE
        over_x: Split = {((self._s, -1.0),): algebra.power(line[0], -1)}
        return self._times(self.split(subtract(algebra.apply("exp", x), lower)), over_x)

    def _with_one_exp(self, part: Monomial) -> tuple[Monomial, Expr]:
        """The product with its exponentials merged, and the factor without s that leaves."""
        algebra = self._algebra
        exps = [(atom, e) for atom, e in part if algebra.atoms[atom].kind == "exp"]
        if not exps:
            return part, ONE
        total = add([scale(algebra.atoms[atom].argument, e) for atom, e in exps])
        exponent = self.split(total, inside=True)
        start, outside = exponent.pop((), {}), ONE
        if start:
            is_tame = is_constant(start) and abs(start[()]) < 30
            outside = constant(math.exp(start[()])) if is_tame else algebra.apply("exp", start)
        rest = tuple(pair for pair in part if pair not in exps)
        own = ((algebra.atom("exp", self.joined(exponent)), 1.0),) if exponent else ()
        return merge(rest, own), outside

    def _times(self, left: Split, right: Split) -> Split:
        if len(left) * len(right) > _MOST_PARTS:
            raise Unsplit
        total: Split = {}
        for a, c in left.items():
            for b, d in right.items():
                part = merge(a, b)
                total[part] = add([total.get(part, {}), self._algebra.multiply(c, d)])
        return total


def _snapped(expr: Expr) -> Expr:
    """(x^(1/β))^β is x, though the product of the exponents may miss 1 by a last place."""

    def whole(e: float) -> float:
        return float(round(e)) if abs(e - round(e)) <= 5e-16 * abs(e) else e

    return {tuple((atom, whole(e)) for atom, e in term): c for term, c in expr.items()}
