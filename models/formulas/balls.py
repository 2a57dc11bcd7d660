"""The operations of an integrand in ball arithmetic, where each result encloses the true one.

A real ball (arb) gives the values on the part of it where the function has any. A complex ball
(acb) gives a finite result only if the function is analytic on all of it.
"""

import math
import operator
from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Any

from flint import acb, arb
from pyomo.core.expr import numeric_expr as pyomo
from pyomo.core.expr import relational_expr as relations

from ..core.errors import InputError
from .precise import Precise, context

Ball = Any
BITS = 384
NAN, UNIT = arb("nan"), arb(0, 1)
TIE = 2.0**-340
"""A ball this narrow is a tie, as in Precise: 0.3 / 0.1 is 3."""


def ball(number: Any) -> Ball:
    """A number, as written."""
    return _ball(number.value if isinstance(number, Precise) else number)


@lru_cache(maxsize=4096, typed=True)
def _ball(number: Any) -> Ball:
    return +unrounded(number)


def unrounded(number: Any) -> Ball:
    """With all the digits of a Precise number."""
    if not math.isfinite(number := Precise(number)):
        return NAN
    sign, mantissa, exponent, _ = number.value._mpf_
    return arb((int(-mantissa if sign else mantissa), exponent))


def as_precise(x: Ball) -> Precise:
    return Precise(context().mpf(tuple(map(int, x.mid().man_exp()))))


def either(holds: bool | Ball, then: Callable[[], Ball], otherwise: Callable[[], Ball]) -> Ball:
    """`holds` is a comparison's result: True, False, or else the ball that left it open."""
    if isinstance(holds, bool):
        return then() if holds else otherwise()
    if isinstance(holds, acb) or not holds.is_finite():
        return NAN
    a, b = then(), otherwise()
    return acb(a).union(acb(b)) if isinstance(a + b, acb) else a.union(b)


def operation_of(node: Any) -> Callable[..., Any]:
    if isinstance(node, relations.InequalityExpression):
        return lambda a, b: _compared(a - b, True, not node.strict, False)
    if isinstance(node, relations.EqualityExpression):
        return lambda a, b: _compared(a - b, False, True, False)
    if isinstance(node, relations.RangedExpression):
        return partial(_between, node.strict)
    if isinstance(node, pyomo.SumExpression):
        return operator.add if node.nargs() == 2 else lambda *terms: sum(terms)
    if (name := node.getname() if node.is_numeric_type() else str(node)) not in OPERATIONS:
        raise InputError(f'an integrand cannot hold "{name}"')
    return OPERATIONS[name]


def _between(strict: tuple[bool, bool], low: Ball, x: Ball, high: Ball) -> bool | Ball:
    pairs = zip((low - x, x - high), strict, strict=True)
    first, second = (_compared(each, True, not is_strict, False) for each, is_strict in pairs)
    return second if first is True or second is False else first


def _compared(x: Ball, below: bool, tie: bool, above: bool) -> bool | Ball:
    if x.real < 0 or x.real > 0:
        return below if x.real < 0 else above
    return tie if isinstance(x, arb) and x.rad() < TIE else x


def _minimum(a: Ball, b: Ball) -> Ball:
    if isinstance(a, arb) and isinstance(b, arb):
        return a.min(b)
    return either(_compared(a - b, True, True, False), lambda: a, lambda: b)


def _maximum(a: Ball, b: Ball) -> Ball:
    return -_minimum(-a, -b)


def _floor(x: Ball) -> Ball:
    if isinstance(x, arb):
        return (x.upper() if x.rad() < TIE else x).floor()
    return whole if (whole := x.real.floor()).is_exact() else NAN


def power(x: Ball, p: Ball) -> Ball:
    is_whole = isinstance(p, arb) and p.is_integer()
    is_wide = isinstance(x, arb) and (x.rel_accuracy_bits() < 20 or x.is_zero())
    if is_wide and isinstance(p, arb) and p > 0:
        if is_whole and (p / 2).is_integer():
            return (x.abs_lower() ** p).union(x.abs_upper() ** p)
        return ((x.lower() if is_whole else x.lower().max(0)) ** p).union(x.upper() ** p)
    return x**p if is_whole or x.real > 0 else NAN


def _log(x: Ball) -> Ball:
    return x.log() if x.real > 0 else NAN


def _exprel(x: Ball) -> Ball:
    """It is the mean of the exponential from 0 to x."""
    return (x * (UNIT + 1) / 2).exp() if x.contains(0) else x.expm1() / x


def _pdf(k: Ball) -> Ball:
    return (-power(k, arb(2)) / 2).exp() / (2 * arb.pi()).sqrt()


def _tail(k: Ball) -> Ball:
    return (k / arb(2).sqrt()).erfc() / 2


def _gamma_loss(r: Ball, shape: Ball, scale: Ball) -> Ball:
    if not (shape.real > 0 and scale.real > 0):
        return NAN
    if r.real <= 0:
        return shape * scale - r
    if not r.real > 0:
        return shape * scale + r.abs_upper() * UNIT if isinstance(r, arb) else NAN
    above, tail = (acb(r / scale).gamma_upper(k, regularized=1) for k in (shape + 1, shape))
    loss = shape * scale * above - r * tail
    return loss if isinstance(r + shape + scale, acb) else loss.real


def _poisson_loss(r: Ball, mean: Ball) -> Ball:
    """Its slope in r is from −1 to 0. At a whole n it is mean − n + gamma_loss(mean, n, 1)."""
    if not (n := _floor(r)).is_exact():
        is_real = isinstance(r, arb) and r.is_finite()
        return _poisson_loss(r.mid(), mean) + r.rad() * UNIT if is_real else NAN
    low, high = (mean - k + (_gamma_loss(mean, k, arb(1)) if k > 0 else 0) for k in (n, n + 1))
    return NAN if mean.real < 0 else low + (r - n) * (high - low)


_MEROMORPHIC = "exp", "expm1", "sin", "cos", "tan", "sinh", "cosh", "tanh"
OPERATIONS: dict[str, Callable[..., Ball]] = {
    **{name: operator.methodcaller(name) for name in _MEROMORPHIC},
    "prod": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": power,
    "min": lambda *terms: reduce(_minimum, terms),
    "max": lambda *terms: reduce(_maximum, terms),
    "abs": lambda x: _maximum(x, -x),
    "floor": _floor,
    "ceil": lambda x: -_floor(-x),
    "sqrt": partial(power, p=arb(0.5)),
    "log": _log,
    "log1p": lambda x: _log(1 + x),
    "log10": lambda x: _log(x) / arb(10).log(),
    "atan": lambda x: x.atan() if abs(x.imag) < 1 or not x.real.contains(0) else NAN,
    "exprel": _exprel,
    "normal_pdf": _pdf,
    "normal_cdf": lambda k: _tail(-k),
    "normal_loss": lambda k: _pdf(k) - k * _tail(k),
    "normal_loss2": lambda k: ((k * k + 1) * _tail(k) - k * _pdf(k)) / 2,
    "worst_case_loss": lambda k: (power(1 + power(k, arb(2)), arb(0.5)) - k) / 2,
    "gamma_loss": _gamma_loss,
    "poisson_loss": _poisson_loss,
}
