"""Reads integrals, sums with decisions in their limits, and the gamma and Poisson losses."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial, reduce
from typing import Any, Protocol

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import numeric_expr as pyomo
from pyomo.core.expr.relational_expr import EqualityExpression, RangedExpression

from lotproof.models.core.errors import InputError
from lotproof.models.core.tolerances import SLACK
from lotproof.models.formulas.indices import indices
from lotproof.models.formulas.nodes import (
    Binder,
    Call,
    Integral,
    Summation,
    Symbol,
    holds_integral,
    holds_symbol,
    leaves_of,
    parts_of,
    rebuilt,
)
from lotproof.models.formulas.pyomo_values import precise_value

from .algebra import Expr, add, constant, in_floats, is_constant, scale, single, subtract
from .antiderivatives import Integrator
from .columns import Columns
from .problem import Guard
from .separation import ONE, Unsplit, replaced
from .specials import Antiderivative, Loss, PartialSums, Smooth

NODES = (Binder, Call, Symbol)
_GAUSS_POINTS = 16
_CASES = (pyomo.Expr_ifExpression, pyomo.MinExpression, pyomo.MaxExpression, pyomo.AbsExpression)


class NoValue(ValueError):
    """An integral, a sum or a loss of numbers has none. A case that holds it is infeasible."""


class _Reader(Protocol):
    guards: dict[tuple, Guard]
    doubts: list[str]

    def expr(self, node: Any) -> Expr: ...
    def guard(self, node: Any, argument: Expr, domain: Any) -> None: ...
    def where(self, test: Any, then: Callable, otherwise: Callable) -> Expr: ...


class Binders:
    def __init__(self, reader: _Reader, columns: Columns) -> None:
        self._reader, self._columns, self._algebra = reader, columns, columns.algebra
        self._integrator: Integrator | None = None
        self._dummies: dict[int, int] = {}
        """The atom of each Symbol of the integrals that are being read, by its id."""

    def read(self, node: Any) -> Expr:
        if isinstance(node, Symbol):
            return single(self._dummies[id(node)])
        args = [in_floats(self._reader.expr(each)) for each in node.args]
        try:
            return self._applied(node, args)
        except InputError as error:
            place = f"{node.place}, in {_shortened(node)}"
            raise error.at(place) if node.place else error from None

    def _applied(self, node: Any, args: list[Expr]) -> Expr:
        if all(map(is_constant, args)):
            numbers = [x.get((), 0.0) for x in args]
            is_integral = isinstance(node, Integral)
            value, is_sure = (
                node.enclosure(numbers) if is_integral else (node._apply_operation(numbers), True)
            )
            if math.isnan(value):
                raise NoValue(str(node))
            if is_sure and (is_integral or not holds_integral(node)):
                return constant(value)
        if isinstance(node, Integral):
            return self._integral(node, *args[:2])
        if isinstance(node, Binder):
            return self._sum(args[0], args[1], lambda j: self._term(node, j))
        return (self._gamma if node.getname() == "gamma_loss" else self._poisson)(node, *args)

    # Integrals.

    def doubt_digits(self, node: Any) -> None:
        """An integral has 16 digits. There is no bound if a fixed part needs more than those."""
        if is_too_close_to_call(node):
            self.doubt(node)

    def doubt(self, node: Any) -> None:
        self._reader.doubts.append(
            f"no bound is known for {_shortened(node)}, as it is too close to call; "
            "write the value of its integral instead"
        )

    def _integral(self, node: Integral, low: Expr, high: Expr) -> Expr:
        try:
            return self._exactly(node, low, high)
        except Unsplit:
            if self._dummies:
                raise
        self._reader.doubts.append(
            f"no bound is known for {_shortened(node)}, as its integrand is no sum of products "
            f"(a part in the decisions) × (a smooth part in {node.dummy})"
        )
        # Only to find a good policy: Gauss's rule, with its points drawn toward the limits.
        points, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        shares, weights = (2 + 3 * points - points**3) / 4, weights * 0.75 * (1 - points**2)
        a, b = node.args[:2]
        with self._guards_apart():  # They would be the rule's own, not the integral's.
            values = [self._reader.expr(_body_at(node, a + (b - a) * x)) for x in shares.tolist()]
        mean = add(map(scale, values, weights.tolist()))
        return self._algebra.multiply(subtract(high, low), mean)

    def _exactly(self, node: Integral, low: Expr, high: Expr, is_apart: bool = False) -> Expr:
        """Between equal limits an integral is 0, whatever its integrand. So if that needs a guard
        on the decisions, equal limits are a case of their own. The other case `is_apart`."""
        algebra, dummy = self._algebra, Symbol(node.dummy.label)
        body = _body_at(node, dummy)
        if any(map(_is_rough, parts_of(body))):
            raise Unsplit
        self._dummies[id(dummy)] = t = algebra.variable(False)
        try:
            with self._guards_apart() as guards:
                f = in_floats(self._reader.expr(body))
        finally:
            del self._dummies[id(dummy)]
        outside = {key: g for key, g in guards.items() if t not in algebra.variables(g.argument)}
        if (
            not is_apart
            and self._may_meet(low, high)
            and any(map(self._may_fail, outside.values()))
        ):
            if any(map(holds_symbol, node.args[:2])):
                raise Unsplit
            apart = partial(self._exactly, node, low, high, is_apart=True)
            return self._reader.where(EqualityExpression(node.args[:2]), dict, apart)
        self._integrator = self._integrator or Integrator(algebra, self._is_positive)
        found = self._integrator.integral(f, t, low, high)
        for key, guard in guards.items():
            if key in outside:
                self._reader.guards.setdefault(key, guard)
            elif guard.domain != "nonzero" and self._is_polynomial(guard.argument, t):
                self._guard_ends(guard, t, low, high)
        for function, x in self._antiderivatives_in(found):
            for side in (1, -1):
                if not self._is_nonnegative(scale(x, -side)):
                    self._reader.guard(node, algebra.apply(Smooth(function, side), x), "positive")
        return found

    def _may_meet(self, low: Expr, high: Expr) -> bool:
        """Limits that differ by an outer dummy variable meet at one point, which adds nothing."""
        width = subtract(high, low)
        if any(self._algebra.linear_in(term) in self._dummies.values() for term in width):
            return False
        return not (self._is_positive(width) or self._is_positive(scale(width, -1)))

    def _may_fail(self, guard: Guard) -> bool:
        holds = self._is_nonnegative if guard.domain == "nonnegative" else self._is_positive
        return not holds(guard.argument)

    def _guard_ends(self, guard: Guard, t: int, low: Expr, high: Expr) -> None:
        """What is positive between the limits is not negative at them, unless they are equal.

        A limit has been rounded, so this gets a constraint's tolerance.
        """
        algebra, width = self._algebra, subtract(high, low)
        for end in (low, high) if width else ():
            at_end = replaced(algebra, guard.argument, t, end)
            if not self._is_nonnegative(at_end):
                at_end = add([at_end, constant(SLACK * abs(guard.argument.get((), 0.0)))])
                argument = algebra.multiply(algebra.power(width, 2), at_end)
                self._keep(Guard(argument, "nonnegative", guard.source))

    def _antiderivatives_in(self, expr: Expr) -> Iterator[tuple[Antiderivative, Expr]]:
        for atom in dict.fromkeys(atom for term in expr for atom, _ in term):
            kind, argument, _ = self._algebra.atoms[atom]
            if isinstance(kind, Antiderivative):
                yield kind, argument
            elif kind == "sum":
                yield from self._antiderivatives_in(argument)

    def _is_polynomial(self, expr: Expr, t: int) -> bool:
        def is_so(atom: int, exponent: float) -> bool:
            kind, argument, variables = self._algebra.atoms[atom]
            is_power = kind in ("variable", "sum") and exponent > 0 and exponent % 1 == 0
            return t not in variables or (is_power and self._is_polynomial(argument, t))

        return all(is_so(*pair) for term in expr for pair in term)

    def least(self, expr: Expr) -> float:
        has_dummy = not self._algebra.variables(expr) <= self._columns.ranges.keys()
        return -math.inf if has_dummy else self._columns.least(expr)

    def _is_nonnegative(self, expr: Expr) -> bool:
        return self._algebra.is_positive(expr) or self.least(expr) >= 0

    def _is_positive(self, expr: Expr) -> bool:
        def is_so(atom: int) -> bool:
            kind, argument, _ = self._algebra.atoms[atom]
            return atom in self._algebra.positive or (kind == "sum" and self._is_positive(argument))

        by_terms = all(c > 0 and all(is_so(atom) for atom, _ in term) for term, c in expr.items())
        return (bool(expr) and by_terms) or self.least(expr) > 0

    # Sums.

    def _sum(self, low: Expr, high: Expr, term: Callable[[int], Expr]) -> Expr:
        """Each term that the sum may have, times steps that are 1 where it has it.

        A product that is in most of them is taken out, and multiplies a difference of partial sums.
        """
        algebra, terms = self._algebra, []
        (first, latest), (earliest, last) = self._range(low), self._range(high)
        with indices(max(first, -1e15), min(last, 1e15)) as each:
            for j in each:
                margins = [subtract(constant(j + 0.5), low)] * (j < latest)
                margins += [subtract(high, constant(j - 0.5))] * (j > earliest)
                on = reduce(algebra.multiply, (algebra.apply("step", x) for x in margins), ONE)
                with self._guards_apart() as guards:
                    terms.append((on, in_floats(term(j))))
                for guard in guards.values():
                    where_on = add([algebra.multiply(on, guard.argument), self._off(margins)])
                    self._keep(guard._replace(argument=where_on))
        shared: list = []
        found = []
        # The difference is the sum only if that never runs backward.
        if len(terms) > 1 and low != high and self._range(subtract(high, low))[0] >= -1:
            shared = [p for p in terms[1][1] if 2 * sum(p in t for _, t in terms) > len(terms)]
        for product in shared:
            sums = PartialSums(each[0], tuple(t.get(product, 0.0) for _, t in terms))
            ends = (algebra.apply(sums, x) for x in (add([high, ONE]), low))
            found.append(algebra.multiply({product: 1.0}, subtract(*ends)))
        for on, own in terms:
            found.append(algebra.multiply(on, {p: c for p, c in own.items() if p not in shared}))
        return add(found)

    def _term(self, node: Binder, j: int) -> Expr:
        try:
            return self._reader.expr(_body_at(node, j))
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            raise InputError(
                f"the term of a sum has no value where {node.dummy} is {j}; "
                "narrow the range of the decisions in its limits"
            ) from None

    def _off(self, margins: list[Expr]) -> Expr:
        """0 where all the margins are positive, and at least 1 elsewhere."""
        return add(self._algebra.apply("step", scale(x, -1)) for x in margins)

    def _range(self, limit: Expr) -> tuple[float, float]:
        """Of a limit of a sum."""
        if not self._columns.is_whole(limit):
            raise InputError(
                "a limit of a sum must be whole: use integer decisions with whole coefficients, "
                "or ceil or floor"
            )
        least = most = 0.0
        for term, c in limit.items():
            ends = [c]
            for atom in (atom for atom, exponent in term for _ in range(int(exponent))):
                ends = [
                    x * y if x and y else 0 for x in ends for y in self._columns.ranges[atom][:2]
                ]
            least, most = least + min(ends), most + max(ends)
        return least, most

    @contextmanager
    def _guards_apart(self) -> Iterator[dict[tuple, Guard]]:
        """The guards that are met meanwhile, which the reader does not keep."""
        kept, self._reader.guards = self._reader.guards, {}
        try:
            yield self._reader.guards
        finally:
            self._reader.guards = kept

    def _keep(self, guard: Guard) -> None:
        self._reader.guards.setdefault((frozenset(guard.argument.items()), guard.domain), guard)

    # Losses.

    def _gamma(self, node: Call, r: Expr, shape: Expr, size: Expr) -> Expr:
        if not (is_constant(shape) and shape.get((), 0) > 0 and size):
            raise InputError(
                "gamma_loss needs a positive scale, and a positive shape with no decision in it"
            )
        algebra = self._algebra
        self._reader.guard(node, size, "positive")
        x = algebra.multiply(r, algebra.power(size, -1))
        return algebra.multiply(size, algebra.apply(Loss("gamma", shape[()]), x))

    def _poisson(self, node: Call, r: Expr, mean: Expr) -> Expr:
        """As the mean m varies, the loss at a whole n ≥ 1 is m − n + gamma_loss(m, n, 1)."""
        algebra = self._algebra
        if is_constant(mean) and mean.get((), 0.0) >= 0:
            return algebra.apply(Loss("poisson", mean.get((), 0.0)), r)
        if is_constant(mean):
            raise InputError("poisson_loss needs a mean of at least 0")
        self._reader.guard(node, mean, "nonnegative")

        def at(n: int) -> Expr:
            return add([mean, constant(-n), algebra.apply(Loss("gamma", n), mean) if n > 0 else {}])

        if is_constant(r):
            n, share = divmod(r.get((), 0.0), 1)
            return add([scale(at(int(n)), 1 - share), scale(at(int(n) + 1), share)])
        if not self._columns.is_whole(r):
            raise InputError("poisson_loss needs a whole r, if its mean holds a decision too")
        return self._sum(r, r, at)


def is_too_close_to_call(node: Any) -> bool:
    """Whether its value, at the variables' values, needs more digits than its integrals have."""
    if not holds_integral(node):
        return False
    from lotproof.models.formulas.quadrature import confirms

    leaves = {id(each): pyo.value(each) for each in leaves_of(node)}
    return isinstance(node, RangedExpression) or not confirms(node, leaves, precise_value(node))


def _body_at(node: Binder, dummy: Any) -> Any:
    """The body in the model's own variables."""
    parts = node.bound(dummy, node.args[2:])
    return rebuilt(node.body, lambda part: parts.get(id(part)))


def _shortened(node: Any) -> str:
    return text if len(text := str(node)) <= 90 else f"{text[:87]}..."


def _is_rough(part: Any) -> bool:
    """Whether a dummy variable stands in a case, a step, a loss, or under a decision's power."""
    if isinstance(part, Summation):
        return any(map(_is_rough, parts_of(_body_at(part, 1))))
    if isinstance(part, pyomo.PowExpression):
        exponent = part.args[1]
        return holds_symbol(part.args[0]) and not getattr(exponent, "is_fixed", lambda: True)()
    is_step = isinstance(part, pyomo.UnaryFunctionExpression) and part.getname() in (
        "ceil",
        "floor",
    )
    return (is_step or isinstance(part, (*_CASES, Call))) and holds_symbol(part)
