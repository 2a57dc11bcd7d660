"""Integrals, expectations and sums. Like the other functions, they take numbers or decisions."""

from collections.abc import Callable
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..core.errors import InputError
from ..core.fields import Term
from .functions import is_numeric, operand, sqrt, where
from .indices import indices
from .precise import Precise, width

Function = Callable[[Term], Term]


def integral(f: Function, low: Term, high: Term) -> Term:
    """∫ f(t) dt from `low` to `high`. It is NaN where it diverges.

    >>> round(integral(lambda t: 3 * t**2, 0, 2), 12)
    8.0
    """
    from .corners import cut_integral
    from .nodes import Symbol, settled

    if _coincide(low, high) and isinstance(low, (Real, Precise)):
        return 0.0
    dummy = Symbol(_name_in(f))
    parts = f(dummy), low, high
    body, low, high = map(with_digits, parts)
    found = settled(cut_integral(body, dummy, low, high))
    if not is_numeric(found):
        return found
    return np.array([found]) if any(isinstance(x, np.ndarray) for x in parts) else float(found)


def summation(f: Function, low: Term, high: Term) -> Term:
    """f(low) + … + f(high), for whole numbers. It is 0 if `high` is below `low`.

    >>> summation(lambda j: j * j, 1, 3)
    14
    """
    if all(isinstance(x, Precise) or is_numeric(x) for x in (low, high)):
        with indices(low, high) as each:
            if isinstance(low, Precise) or isinstance(high, Precise):
                return sum(map(f, map(Precise, each)), Precise(0))
            return sum(map(f, each))
    from .nodes import Summation, Symbol, settled

    dummy = Symbol(_name_in(f))
    return settled(Summation.over(operand(f(dummy)), dummy, operand(low), operand(high)))


class Distribution(NamedTuple):
    """A density that is linear between its corners."""

    corners: tuple[Term, ...]


def uniform(low: Term, high: Term) -> Distribution:
    """Every value from `low` to `high` is as likely as any other."""
    return _checked("uniform needs low <= high", low, high)


def triangular(low: Term, mode: Term, high: Term) -> Distribution:
    """The density rises from `low` to `mode`, and falls from there to `high`."""
    return _checked("triangular needs low <= mode <= high", low, mode, high)


def expect(f: Function, distribution: Distribution) -> Term:
    """The mean of f(X).

    >>> round(expect(lambda x: x, triangular(0, 1, 5)), 12)
    2.0
    """
    if not isinstance(distribution, Distribution):
        raise InputError("expect needs uniform(low, high) or triangular(low, mode, high)")
    low, *modes, high = distribution.corners
    if _coincide(low, high):
        return f(low)

    def mean(first: Term, last: Term, g: Function, at_a_point: Callable[[], Term]) -> Term:
        return _by_width(first, last, lambda: integral(g, first, last), at_a_point)

    if not modes:
        return mean(low, high, f, lambda: f(low))
    rising = mean(low, modes[0], lambda x: f(x) * (x - with_digits(low)), float)
    falling = mean(modes[0], high, lambda x: f(x) * (with_digits(high) - x), float)
    return _by_width(low, high, lambda: 2 * (rising + falling), lambda: f(low) + rising + falling)


def _by_width(
    low: Term, high: Term, total: Callable[[], Term], at_a_point: Callable[[], Term]
) -> Term:
    """total / (high − low). Decisions that put `low` above `high` leave the root no value."""
    if _coincide(low, high):
        return at_a_point()
    found = total() / width(low, high)
    if isinstance(in_order := high - low > 0, (bool, np.bool_)):
        return found
    return where(in_order, found, at_a_point() + sqrt(high - low))


def with_digits(x: Term) -> Term:
    """x as a part of an integrand. A Precise number goes into a Symbol, to keep its digits."""
    from .nodes import Symbol

    return Symbol(f"{float(x):g}", x) if isinstance(x, Precise) else operand(x)


def _checked(rule: str, *corners: Term) -> Distribution:
    numbers = [float(x) for x in corners if isinstance(x, (Real, Precise))]
    if numbers != sorted(numbers):
        raise InputError(f"{rule}, and has {', '.join(f'{x:g}' for x in numbers)}")
    return Distribution(corners)


def _coincide(a: Term, b: Term) -> bool:
    return a is b or (all(isinstance(x, (Real, Precise)) for x in (a, b)) and a == b)


def _name_in(f: Function) -> str:
    """What the function calls its argument."""
    code = getattr(f, "__code__", None)
    return getattr(f, "dummy", None) or (code.co_varnames[0] if code and code.co_argcount else "t")
