"""The functions of one argument: their values in Arb's ball arithmetic, shapes and derivatives."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

from flint import arb, ctx, fmpq

from .algebra import Node, call, product


@dataclass(frozen=True, eq=False)
class Function:
    value: Callable[[Any], Any]
    slope: Callable[[Node], Node]
    shape: str
    """"rising", "falling", "bell" (even, and falling from 0) or "wave" (slope within ±1)."""
    least: float = -math.inf
    most: float = math.inf
    above: float = -math.inf
    """It is defined for arguments above this."""
    enclose: Callable | None = None
    """For the shape "table": its range over intervals, and where it is surely continuous."""


@contextmanager
def precision(bits: int) -> Iterator[None]:
    before, ctx.prec = ctx.prec, bits
    try:
        yield
    finally:
        ctx.prec = before


def ball(x: Any) -> Any:
    return arb(fmpq(x.numerator, x.denominator)) if isinstance(x, Fraction) else x


def named(name: str, argument: Node) -> Node:
    return call(FUNCTIONS[name], argument)


@cache
def kummer(a: int, b: int) -> Function:
    """Kummer's M(a, b, x), for 0 < a < b. M(1, 2, x) is (eˣ − 1)/x."""
    return Function(
        lambda x: x.hypgeom_1f1(a, b), lambda u: call(kummer(a + 1, b + 1), u) * a / b, "rising", 0
    )


def _density(k: Any) -> Any:
    return (-k * k / 2).exp() / (2 * arb.pi()).sqrt()


def _tail(k: Any) -> Any:
    return (k / arb(2).sqrt()).erfc() / 2


FUNCTIONS: dict[str, Function] = {
    "exp": Function(arb.exp, lambda u: named("exp", u), "rising", 0),
    "expm1": Function(arb.expm1, lambda u: named("exp", u), "rising", -1),
    "exprel": kummer(1, 2),
    "log": Function(arb.log, lambda u: u**-1, "rising", above=0),
    "log1p": Function(arb.log1p, lambda u: (u + 1) ** -1, "rising", above=-1),
    "sin": Function(arb.sin, lambda u: named("cos", u), "wave", -1, 1),
    "cos": Function(arb.cos, lambda u: -named("sin", u), "wave", -1, 1),
    "atan": Function(arb.atan, lambda u: (u**2 + 1) ** -1, "rising", -2, 2),
    "tanh": Function(arb.tanh, lambda u: -(named("tanh", u) ** 2) + 1, "rising", -1, 1),
    "normal_pdf": Function(_density, lambda u: -u * named("normal_pdf", u), "bell", 0, 1),
    "normal_cdf": Function(lambda k: _tail(-k), lambda u: named("normal_pdf", u), "rising", 0, 1),
    "normal_loss": Function(
        lambda k: _density(k) - k * _tail(k), lambda u: -named("normal_cdf", -u), "falling", 0
    ),
    "normal_loss2": Function(
        lambda k: ((k * k + 1) * _tail(k) - k * _density(k)) / 2,
        lambda u: -named("normal_loss", u),
        "falling",
        0,
    ),
    "worst_case_loss": Function(
        lambda k: ((1 + k * k).sqrt() - k) / 2,
        lambda u: -named("worst_case_loss", u) / (u**2 + 1) ** 0.5,
        "falling",
        0,
    ),
}
KUMMER = {FUNCTIONS["exp"]: 1} | {kummer(1, b): b for b in range(2, 8)}
"""The b of each M(1, b, x)."""


def steadied(node: Node) -> Node:
    """Use M(1, b, x) = 1 + x·M(1, b + 1, x)/b wherever that cancels a term, as in eˣ − 1 − x."""
    for term, weight in node.terms.items() if len(node.terms) <= 20 else ():
        for factor, p in term.parts if term.kind == "product" else [(term, 1)]:
            if p == 1 and (b := KUMMER.get(factor.label)):
                x, rest = factor.arguments[0], product([(term, 1), (factor, -1)]) * weight
                shorter = node - term * weight + rest + rest * x * call(kummer(1, b + 1), x) / b
                if len(shorter.terms) < len(node.terms):
                    return steadied(shorter)
    return node
