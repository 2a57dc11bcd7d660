"""Encloses an integral of numbers, by Petras's method in ball arithmetic.

The range is halved into panels. On each, the integral lies within width × (the enclosure of f).
Where f is analytic within an ellipse around the panel, its size there bounds the error of Gauss's
rule. So no peak, corner or jump can be missed. Only what lies within 2⁻⁶⁴ of the range from a
singular limit is estimated.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from flint import acb, arb, ctx
from pyomo.core.expr import numeric_expr as pyomo

from ..core.errors import InputError
from .balls import BITS, NAN, TIE, UNIT, Ball, as_precise, ball, either, operation_of, power
from .indices import indices

MAX_OPERATIONS = 1_000_000
Integral = Any
"""A node of that class, which takes its value from here."""
Function = Callable[[Ball], Ball]
_GOAL, _NESTED_GOAL, _ROUGH_GOAL, _ENOUGH = 2.0**-64, 2.0**-44, 2.0**-10, 1e-10
_FINE_GOALS = 2.0**-280, 2.0**-90
"""Errors, as shares of ∫|f|."""
_EDGE, _SLIVER, _DEEPEST = 34, 64, 300
"""Numbers of halvings."""
_PROBES = 8, 16, 32, 64, 128, 256
"""Further halvings, at which an integrand is compared with the power that stands for it."""
_ELLIPSES = 4, 16, 256
"""The sum of each one's semi-axes, where the panel is from −1 to 1."""
_MOST_POINTS = 40


def enclosure(node: Integral, values: Sequence[Any]) -> tuple[float, bool]:
    """Its value, or NaN, given its arguments'; and whether that is proved to its last place."""
    with ctx.workprec(BITS):
        work = _Work(_GOAL if node.depth == 1 else _NESTED_GOAL)
        found = work.integral(node, *map(ball, values))
        if not found.is_finite():
            return math.nan, False
        if found.rad() > _ENOUGH * work.size + 1e-90:
            raise InputError("this integral cannot be worked out to 10 digits; simplify it")
        is_sure = not work.is_estimate and found.rel_accuracy_bits() >= 53
        return 0.0 if found.contains(0) else float(found), is_sure


def fine_value(node: Integral, values: Sequence[Any]) -> Any:
    """With as many digits as can be had; or as a float, if that may be its exact value."""
    with ctx.workprec(BITS):
        found = _Work(_FINE_GOALS[node.depth > 1]).integral(node, *map(ball, values))
        if not found.is_finite():
            return enclosure(node, values)[0]
        if found.overlaps(ball(short := 0.0 if found.contains(0) else float(found))):
            return short
        return as_precise(found)


def confirms(node: Any, leaves: dict[int, Any], value: Any) -> bool:
    """Whether enclosures confirm a test's outcome, or ten digits of a part's value.

    `leaves` has the value of each leaf by its id.
    """
    with ctx.workprec(BITS):
        work = _Work(_GOAL)
        found = work.compiled(node, {key: ball(each) for key, each in leaves.items()})
        if isinstance(value, bool):
            return not work.is_estimate and found is value
        return not work.is_estimate and abs(found - ball(value)) <= _ENOUGH * abs(float(value))


class _Work:
    """On one integral, and those within it."""

    def __init__(self, goal: float) -> None:
        self._goal: Any = goal
        """For the next integral. It is None while an integrand is enclosed over a wide ball."""
        self._operations = self._compiled = 0
        self._last: dict[int, tuple] = {}
        """By the id of an inner integrand: its values, its limits and the integral, last time."""
        self.is_estimate, self.size = False, arb(0)
        """`size` is about ∫|f|, for the integral that was finished last."""
        self._is_at_edge = self._has_inner = False
        """Whether a root has met a ball that may reach below 0; and whether an inner integral
        has been asked for."""

    def compiled(self, node: Any, known: dict[int, Any]) -> Any:
        """`known` has a ball or a function of the dummy variable for each leaf, by its id."""
        if id(node) in known or not hasattr(node, "args"):
            return known[id(node)] if id(node) in known else ball(node)
        self._compiled += 1
        parts = [self.compiled(each, known) for each in node.args]
        binder = node.getname() if hasattr(node, "dummy") else None
        if binder == "sum":
            if any(map(callable, parts[:2])):
                raise InputError("a limit of a sum cannot hold the variable of an integral")
            with indices(float(parts[0]), float(parts[1])) as each:
                terms = [self.compiled(node.body, node.bound(arb(j), parts[2:])) for j in each]
            return _applied(lambda *values: sum(values, arb(0)), terms)
        if binder == "integral":
            if any(map(callable, parts)) and (closed := self._power_law(node, *parts)):
                return closed
            varies = any(map(callable, parts[2:]))
            return _applied(lambda *values: self._inner(node, varies, *values), parts)
        if isinstance(node, pyomo.Expr_ifExpression):
            return _applied(lambda test, a, b: either(test, lambda: a, lambda: b), parts)
        operation = operation_of(node)
        return _applied(self._watched(operation) if _is_root(node, parts) else operation, parts)

    def _watched(self, root: Callable[..., Ball]) -> Callable[..., Ball]:
        def watched(x: Ball, *exponent: Ball) -> Ball:
            self._is_at_edge |= isinstance(x, arb) and not x >= 0
            return root(x, *exponent)

        return watched

    def integral(self, node: Integral, low: Ball, high: Ball, *values: Ball) -> Ball:
        if not (low + high).is_finite():
            return NAN
        return self._by_panels(self._integrand(node, values), low, high, self._goal)

    def _power_law(self, node: Integral, low: Any, high: Any, *values: Any) -> Function | None:
        """In closed form, if the integrand is c·tᵖ with p > −1, as a Weibull rate of decay is."""
        factors, powers = [node.body], []
        for each in factors:
            if isinstance(each, pyomo.ProductExpression):
                factors += each.args
            elif node.varies(each):
                powers.append(each)
        if [type(each) for each in powers] != [pyomo.PowExpression]:
            return None
        (base, exponent), known = powers[0].args, node.bound(lambda t: t, values)
        if base is not node.dummy or callable(p := self.compiled(exponent, known)) or not p > -1:
            return None
        c = self.compiled(node.body, known | {id(powers[0]): 1 / (p + 1)})
        return _applied(lambda c, a, b: c * (power(b, p + 1) - power(a, p + 1)), [c, low, high])

    def _from_last(
        self, node: Integral, low: Ball, high: Ball, values: tuple, goal: Any, is_kept: bool = True
    ) -> Ball:
        """An inner integral whose limits alone have moved needs only the parts between them."""
        key = [(x.mid(), x.rad()) for x in values]
        f, known, a, b, found = self._last.get(id(node), (None,) * 5)
        if is_near := known == key and found.rad() < 16 * goal * abs(found):
            found += self._by_panels(f, low, a, goal) + self._by_panels(f, b, high, goal)
        if not (is_near and found.rad() < 16 * goal * abs(found)):
            f = self._integrand(node, values)
            found = self._by_panels(f, low, high, goal)
        if is_kept:
            self._last[id(node)] = f, key, low, high, found
        return found

    def _integrand(self, node: Integral, values: Sequence[Ball]) -> Function:
        before = self._compiled
        f = self.compiled(node.body, node.bound(lambda t: t, values))
        cost, self._compiled = 1 + self._compiled - before, before
        self._operations += 5 * cost

        def counted(t: Ball) -> Ball:
            self._operations += cost
            if self._operations > MAX_OPERATIONS:
                raise InputError(
                    f"this integral takes more than {MAX_OPERATIONS:,} operations to work out, "
                    "which is the limit"
                )
            return f(t) if callable(f) else f

        return counted

    def _inner(self, node: Integral, varies: bool, low: Ball, high: Ball, *values: Ball) -> Ball:
        """An integral in an integrand. It `varies` if its own integrand holds the outer dummy."""
        self._has_inner = True
        if self._goal is not None:
            is_finite = (low + high).is_finite()
            return self._from_last(node, low, high, values, self._goal) if is_finite else NAN
        f, (a, b) = self._integrand(node, values), (x.real.mid() for x in (low, high))
        found = arb(0)
        for end, middle, sign in ((low, a, -1), (high, b, 1)):
            if isinstance(end, acb) or end.rel_accuracy_bits() < BITS - 64:
                found += sign * (end - middle) * f(end)
        if not found.is_finite():
            return NAN
        if not (varies or any(isinstance(x, acb) for x in values)):
            between = self._from_last(node, a, b, values, _ROUGH_GOAL, is_kept=False)
        elif not (between := (b - a) * f(a.union(b))).is_finite():
            between = (b - a) * f((a + b) / 2 + (b - a) * 0.499 * UNIT)
            self.is_estimate |= between.is_finite()
        return found + between

    def _by_panels(self, f: Function, low: Ball, high: Ball, goal: Any) -> Ball:
        """The panel with the widest enclosure is done by Gauss's rule, or else halved.

        A root's enclosure leaves out what has no value, so such a panel is halved until it is tiny.
        """
        if (width := high - low).contains(0):
            return arb(0) if width.rad() < TIE else width * f(low.union(high))
        waiting: list[tuple] = []
        total = size = arb(0)
        outer_goal, outer_edge = self._goal, self._is_at_edge
        deepest = _DEEPEST + max(math.frexp(float(width))[1], 0)

        def add(depth: int, place: int) -> None:
            half = (high - low) / 2 ** (depth + 1)
            centre, self._goal = low + (2 * place + 1) * half, None
            self._is_at_edge = False
            plain = 2 * half * f(centre + half * UNIT)
            if self._is_at_edge and depth < _EDGE and goal <= _NESTED_GOAL:
                plain = NAN
            is_thin = depth >= _SLIVER and abs(half) * 2**_SLIVER < 1 + abs(centre)
            if not plain.is_finite() and is_thin and place in (0, 2**depth - 1):
                self._goal, self.is_estimate = goal, True
                plain = -_sliver(f, high, -2 * half) if place else _sliver(f, low, 2 * half)
            error = float(plain.rad().log()) if plain.is_finite() else math.inf
            key = math.inf if math.isnan(error) else -error
            heapq.heappush(waiting, (key, -depth, place, centre, half, plain))

        add(0, 0)
        while waiting and not waiting[0][-1].rad() * len(waiting) <= goal * size + 1e-305:
            _, depth, place, centre, half, plain = heapq.heappop(waiting)
            found = self._by_gauss(f, centre, half, goal, size) if plain.is_finite() else None
            if found is None and -depth < deepest:
                add(1 - depth, 2 * place)
                add(1 - depth, 2 * place + 1)
            elif found is None and not plain.is_finite():
                self._check_inner(f, centre)
                total, waiting = NAN, []
            else:
                value, own_size = found or (plain, plain.abs_lower())
                total, size = total + value, size + own_size
        self._goal, self.size = outer_goal, size + sum(each[-1].abs_lower() for each in waiting)
        self._is_at_edge = outer_edge
        return total + sum(each[-1] for each in waiting)

    def _check_inner(self, f: Function, point: Ball) -> None:
        """If an inner integral has no enclosure about a point, it may still have values there."""
        self._goal, self._has_inner = _ROUGH_GOAL, False
        if f(point).is_finite() and self._has_inner:
            raise InputError(
                "this integral cannot be worked out, as an integrand in it is singular at a point "
                "that moves with another's variable, or between its limits; "
                "write the inner integral in closed form"
            )

    def _by_gauss(
        self, f: Function, centre: Ball, half: Ball, goal: Any, size: Ball
    ) -> tuple[Ball, Ball] | None:
        """∫f and about ∫|f|; or None if too many points would be needed.

        With |f| ≤ M in the ellipse ρ, the error of n points is at most 64M/(15(ρ − 1)ρ²ⁿ⁻¹).
        """
        best, allowed = None, None
        for rho in _ELLIPSES:
            self._goal = None
            axes = ((rho + side / rho) / 2 * half * UNIT for side in (1, -1))
            most = abs(half) * f(centre + acb(*axes)).abs_upper()
            if not most.is_finite():
                break
            if allowed is None:
                self._goal = _ROUGH_GOAL
                guess = abs(half * f(centre + half / 3)).upper() if size == 0 else size
                allowed = goal * size.max(guess) + 1e-305
            points = float((most / allowed + 1).log()) / (2 * math.log(rho)) + 1.5
            if best and not points < best[0]:
                break
            best = points, rho, most
            if points < 5:
                break
        if not (best and best[0] <= _MOST_POINTS):
            return None
        n, rho, most = int(best[0]), *best[1:]
        self._goal = (allowed / (most + allowed)).min(_ROUGH_GOAL).max(goal * goal)
        terms = [weight * f(centre + half * x) for x, weight in _gauss(n)]
        error = most * 64 / (15 * (rho - 1) * rho ** (2 * n - 1))
        if not (value := half * sum(terms) + error * UNIT).is_finite():
            return None
        return value, (abs(half) * sum(map(abs, terms))).abs_lower()


def _applied(operation: Callable[..., Ball], parts: list) -> Ball | Function:
    """The operation's result; or, if a part is a function, the function that gives it."""
    if not any(map(callable, parts)):
        return operation(*parts)
    if len(parts) == 2:
        a, b = parts
        if not (callable(a) and callable(b)):
            return (lambda t: operation(a(t), b)) if callable(a) else lambda t: operation(a, b(t))
    return lambda t: operation(*[part(t) if callable(part) else part for part in parts])


def _is_root(node: Any, parts: list) -> bool:
    if not isinstance(node, pyomo.PowExpression):
        return isinstance(node, pyomo.UnaryFunctionExpression) and node.getname() == "sqrt"
    return callable(parts[1]) or not (isinstance(parts[1], arb) and parts[1].is_integer())


def _sliver(f: Function, limit: Ball, width: Ball) -> Ball:
    """∫f from a singular limit, if f is a power of the distance there.

    The error comes from a second fit, and from how far f is from that power at smaller distances.
    """
    a, b, c = (f(limit + width / k) for k in (1, 2, 4))
    if (a * b * c).contains(0):
        return width * (abs(a) + abs(b) + abs(c)) * UNIT
    first, second = (1 + (x / y).log() / arb(2).log() for x, y in ((a, b), (b, c)))
    if not first.min(second) > 1e-6:
        return NAN
    shares = (arb(2) ** -k for k in _PROBES)
    misses = (share * f(limit + width * share) - a * share**first for share in shares)
    missed = sum(miss.abs_lower() for miss in misses if miss.is_finite())
    return width * (a / first + 1000 * (a / first - a / second + missed * UNIT) * UNIT)


@cache
def _gauss(n: int) -> list[tuple[Ball, Ball]]:
    return [arb.legendre_p_root(n, k, weight=True) for k in range(n)]
