"""Judges single points on the expressions as written: in fractions, or else in Arb's balls."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from .algebra import MOST_BITS, bits
from .certificate import Certificate, Tree
from .functions import FUNCTIONS, ball, precision
from .integrals import LOSSES, integral_at
from .outcomes import Refuted, Undecided, watch_clock

_TOLERANCE, _NEAR_ZERO = Fraction(1, 10**9), Fraction(1, 10**13)
_PRECISION = 1024
_ROUNDING = 1e-13


class Undefined(Exception):
    """An expression has no value at the point."""


class Evaluation:
    """Values at one point. `steps` lists how each `where` and `floor` came out."""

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

    def _value(self, operator: str, *trees: Tree) -> Any:
        if operator == "where":
            self.steps.append(applies := self.holds(trees[0]))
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
            self.steps.append(whole := _floor(x[0]))
            return whole
        function = FUNCTIONS[operator]
        if function.above > -math.inf and _sign(ball(x[0]) - function.above) <= 0:
            raise Undefined
        return function.value(ball(x[0]))

    def _sum(self, term: Tree, index: str, low: Tree, high: Tree) -> Any:
        first, last = -_floor(-self(low)), _floor(self(high))
        self.steps.append((first, last))
        result = Fraction(0)
        for j in range(int(first), int(last) + 1):
            inner = Evaluation({**self.point, index: Fraction(j)})
            result = _arithmetic("+", result, inner(term))
            self.steps += inner.steps
        return result


def _loss(name: str, r: Any, parameter: Any, scale: Any = Fraction(1)) -> Any:
    if _sign(parameter) <= 0 or _sign(scale) <= 0:
        raise Undecided(f"{name} needs positive parameters")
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
        raise Undecided(f"{_PRECISION} bits do not tell on which side of a limit the point lies")
    return (x > 0) - (x < 0)


def _floor(x: Any) -> Fraction:
    if not abs(x) < 1e300:
        raise OverflowError
    whole = math.floor(x) if isinstance(x, Fraction) else x.floor().unique_fmpz()
    if whole is None:
        raise Undecided(f"{_PRECISION} bits do not tell on which side of a step the point lies")
    return Fraction(int(whole))


def names_in(tree: Tree, seen: set[int]) -> set[str]:
    if not isinstance(tree, tuple) or id(tree) in seen:
        return {tree} if isinstance(tree, str) else set()
    seen.add(id(tree))
    return set().union(*(names_in(each, seen) for each in tree[1:]))


def _allowed_move(c: Certificate, name: str) -> Fraction:
    return (
        Fraction(0) if c.variables[name].integer else _TOLERANCE * abs(c.point[name]) + _NEAR_ZERO
    )


def _nearly_holds(relation: Tree, c: Certificate, here: Evaluation, allowed: Fraction) -> bool:
    """Whether moving each continuous variable by the tolerance, across no step, could repair it."""
    difference = ("-", *relation[1:])
    start = ball(here(difference))
    side = -1 if relation[0] == "==" and start < 0 else 1
    left = side * start - ball(allowed)
    for name in sorted(names_in(difference, set()) & c.variables.keys()):
        if left <= 0:
            break
        if c.variables[name].integer:
            continue
        gains = [ball(Fraction(0))]
        for move in (-_allowed_move(c, name), _allowed_move(c, name)):
            moved = Evaluation(c.point | {name: c.point[name] + move})
            try:
                gain = side * (start - ball(moved(difference)))
            except Undefined:
                continue
            gains += [gain] if moved.steps == here.steps else []
        left -= max(gains, key=float)
    if left <= 0 or left > here.size * _ROUNDING:
        return left <= 0
    if here.holds(relation):
        return True
    raise Undecided("the point misses a constraint or its value, but only by rounding")


def _fault(c: Certificate, is_exact: bool) -> str | None:
    """What makes the point infeasible, if anything. Strict and conditional rows hold exactly."""
    for name, (low, high, integer) in c.variables.items():
        x = c.point[name]
        slack = 0 if is_exact else _allowed_move(c, name)
        if x + slack < low or x - slack > high or (integer and x.denominator != 1):
            return f"{name} = {float(x):.12g} is outside its domain"
    for name, (relation, when) in c.constraints.items():
        try:
            if when is not None and c.point[when] != 1:
                continue
            if not is_exact and when is None and relation[0] != "<":
                holds = _nearly_holds(relation, c, Evaluation(c.point), Fraction(0))
            else:
                holds = Evaluation(c.point).holds(relation)
        except Undefined:
            holds = False
        if not holds:
            return f"it breaks the constraint {name}"
    return None


def check_claimed_point(c: Certificate) -> None:
    """The point is feasible, has the claimed value, and does not itself beat the bound."""
    assert c.value is not None
    with precision(_PRECISION):
        if fault := _fault(c, is_exact=False):
            raise Refuted(f"the claimed point is not feasible: {fault}")
        try:
            value = (here := Evaluation(c.point))(c.objective)
        except Undefined:
            raise Refuted("the objective has no value at the claimed point") from None
        shown = f"the objective at the claimed point is {c.sign * float(value):.15g}"
        if not _nearly_holds(("==", c.objective, c.value), c, here, _TOLERANCE * abs(c.value)):
            raise Refuted(f"{shown}, not the claimed value")
        if _arithmetic("-", value, c.bound) < 0:
            raise Refuted(f"{shown}, which beats the bound")


def try_counter_example(c: Certificate, guess: Mapping[str, Any]) -> None:
    """Raise Refuted if this point, put in its ranges, is exactly feasible and beats the bound."""
    point = {}
    for name, (low, high, integer) in c.variables.items():
        x = Fraction(guess.get(name, c.point.get(name, 0)))
        x = Fraction(min(max(x, low), high))
        point[name] = Fraction(math.ceil(x) if x == low else math.floor(x)) if integer else x
    try:
        with precision(_PRECISION):
            if _fault(c._replace(point=point), is_exact=True):
                return
            value = Evaluation(point)(c.objective)
            if c.value is not None and not _arithmetic("-", value, c.bound) < 0:
                return
    except (Undefined, Undecided):
        return
    shown = [f"{name} = {float(x)!r}" for name, x in point.items() if x or len(point) <= 20]
    beats = "" if c.value is None else f", and its {c.sign * float(value):.15g} beats the bound"
    raise Refuted(
        f"the point {', '.join(shown[:20])}{', …' * (len(shown) > 20)} is feasible{beats}"
    )
