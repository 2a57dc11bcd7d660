"""Judges single points on the expressions as written: in fractions, or else in Arb's balls."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from .algebra import MOST_BITS, bits
from .certificate import Certificate, Tree
from .functions import FUNCTIONS, ball, precision
from .integrals import LOSSES, MOST_PARAMETER, integral_at
from .outcomes import Refuted, Undecided, watch_clock

PRECISION = 1024


class Undefined(Exception):
    """An expression has no value at the point."""


class Evaluation:
    """Values at one point, or over balls. `steps` are the rows that keep each step as it is."""

    def __init__(self, point: Mapping[str, Any]) -> None:
        self.point, self.steps, self._known = point, list[Any](), dict[int, Any]()
        self.size = ball(Fraction(0))
        """The terms' magnitudes, but for whole numbers."""

    def __call__(self, tree: Tree) -> Any:
        if not isinstance(tree, tuple):
            return self.point[tree] if isinstance(tree, str) else tree
        if id(tree) not in self._known:
            self._known[id(tree)] = tree, self._value(*tree)
        return self._known[id(tree)][1]

    def holds(self, relation: Tree) -> bool:
        side = _sign(self(("-", *relation[1:])))
        return {"<=": side <= 0, "<": side < 0, "==": side == 0}[relation[0]]

    def surely(self, relation: Tree) -> bool:
        try:
            return self.holds(relation)
        except (Undefined, Undecided):
            return False

    def _value(self, operator: str, *trees: Tree) -> Any:
        if operator == "where":
            (sense, left, right), applies = trees[0], self.holds(trees[0])
            opposite = [("<" if sense == "<=" else "<=", right, left)] * (sense != "==")
            self.steps += [trees[0]] if applies else opposite
            return self(trees[1] if applies else trees[2])
        if operator == "integral":
            return integral_at((operator, *trees), self.point)
        if operator == "sum":
            return self._sum(*trees)
        x = [self(tree) for tree in trees]
        if operator in LOSSES:
            return _loss(operator, *x)
        if operator in ("+", "-"):
            self.size += sum(abs(ball(each)) for each in x if not _is_whole(each))
        if operator in ("+", "*"):
            result = Fraction(operator == "*")
            for each in x:
                result = _arithmetic(operator, result, each)
            return result
        if operator in ("-", "/", "^"):
            return _arithmetic(operator, *x)
        if operator == "floor":
            whole = _floor(x[0])
            self.steps += [("<=", whole, trees[0]), ("<", trees[0], whole + 1)]
            return whole
        function = FUNCTIONS[operator]
        if function.above > -math.inf and _sign(ball(x[0]) - function.above) <= 0:
            raise Undefined
        return function.value(ball(x[0]))

    def _sum(self, term: Tree, index: str, low: Tree, high: Tree) -> Any:
        first, last = -_floor(-self(low)), _floor(self(high))
        result = Fraction(0)
        for j in range(int(first), int(last) + 1):
            inner = Evaluation({**self.point, index: Fraction(j)})
            result = _arithmetic("+", result, inner(term))
        return result


def _loss(name: str, r: Any, parameter: Any, scale: Any = Fraction(1)) -> Any:
    if _sign(parameter) <= 0 or _sign(scale) <= 0 or not parameter <= MOST_PARAMETER:
        raise Undecided(f"{name} needs positive parameters, the first at most {MOST_PARAMETER:,}")
    return LOSSES[name][1](ball(_arithmetic("/", r, scale)), ball(parameter)) * ball(scale)


def _is_whole(x: Any) -> bool:
    return isinstance(x, Fraction) and x.denominator == 1


def _arithmetic(operator: str, a: Any, b: Any) -> Any:
    watch_clock()
    if operator == "^":
        return _power(a, b)
    if operator == "/" and _sign(b) == 0:
        raise Undefined
    if not (isinstance(a, Fraction) and isinstance(b, Fraction) and bits(a) + bits(b) < MOST_BITS):
        a, b = ball(a), ball(b)
    if operator in ("+", "-"):
        return a + b if operator == "+" else a - b
    return a * b if operator == "*" else a / b


def _power(a: Any, b: Any) -> Any:
    if _is_whole(b) and (b >= 0 or _sign(a) != 0):
        is_exact = isinstance(a, Fraction) and bits(a) * abs(b) < MOST_BITS
        return (a if is_exact else ball(a)) ** int(b)
    if _sign(a) < 0 and not isinstance(b, Fraction):
        raise Undecided("a negative number has an exponent that may be whole")
    if _sign(a) < 0 or (_sign(a) == 0 and _sign(b) < 0):
        raise Undefined
    return ball(a) ** ball(b) if _sign(a) else Fraction(_sign(b) == 0)


def _sign(x: Any) -> int:
    """A comparison of balls is true only if it is certain."""
    if not (x > 0 or x < 0 or x == 0):
        raise Undecided(f"{PRECISION} bits do not tell on which side of a limit the point lies")
    return (x > 0) - (x < 0)


def _floor(x: Any) -> Fraction:
    if not abs(x) < 1e300:
        raise OverflowError
    whole = math.floor(x) if isinstance(x, Fraction) else x.floor().unique_fmpz()
    if whole is None:
        raise Undecided(f"{PRECISION} bits do not tell on which side of a step the point lies")
    return Fraction(int(whole))


def in_force(c: Certificate, point: Mapping[str, Fraction]) -> dict[str, Tree]:
    rows = c.constraints.items()
    return {name: row for name, (row, when) in rows if when is None or point[when] == 1}


def try_counter_example(c: Certificate, guess: Mapping[str, Any]) -> None:
    """Raise Refuted if this point, put in its ranges, is exactly feasible and beats the bound."""
    point = {}
    for name, (low, high, integer) in c.variables.items():
        x = Fraction(guess.get(name, c.point.get(name, 0)))
        x = Fraction(min(max(x, low), high))
        point[name] = Fraction(math.ceil(x) if x == low else math.floor(x)) if integer else x
        if not low <= point[name] <= high:
            return
    with precision(PRECISION):
        here, rows = Evaluation(point), in_force(c, point).values()
        if not all(map(here.surely, [*rows, ("<", c.objective, c.bound)])):
            return
        value = here(c.objective)
    shown = [f"{name} = {float(x)!r}" for name, x in point.items() if x or len(point) <= 20]
    beats = "" if c.value is None else f", and its {c.sign * float(value):.15g} beats the bound"
    raise Refuted(
        f"the point {', '.join(shown[:20])}{', …' * (len(shown) > 20)} is feasible{beats}"
    )
