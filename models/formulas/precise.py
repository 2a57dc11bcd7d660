"""Arithmetic as on paper: numbers are read as written, and worked with to 200 digits.

Prices use it, so that terms may cancel without loss, and 0.07 × 100 / 7 is one truck, not two.
"""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from numbers import Integral, Real
from typing import Any

_BITS = 700
_TIE = 600
"""A sum that has lost this many bits is 0."""
_LARGEST = 2**15
"""Beyond 2 to this power a result has overflowed, and below its inverse it is 0."""


@lru_cache(maxsize=4096)
def as_written(number: float) -> Fraction:
    """What a double stands for: the short decimal or simple fraction that rounds to it.

    >>> as_written(0.1), as_written(1 / 3)
    (Fraction(1, 10), Fraction(1, 3))
    """
    number = float(number)
    if number.is_integer() and abs(number) < 1e16:
        return Fraction(int(number))
    decimal = Fraction(repr(number))
    if float(f"{number:.13g}") == number:
        return decimal
    simple = decimal.limit_denominator(10**6)
    return simple if float(simple) == number else decimal


@lru_cache(maxsize=4096)
def as_coefficient(number: float) -> Fraction:
    """The same for a variable's coefficient, which Pyomo has multiplied out and so rounded again.

    >>> as_coefficient(0.07 / 7), as_coefficient(1 / 33.3)
    (Fraction(1, 100), Fraction(10, 333))
    """
    exact = as_written(number)
    if exact.denominator <= 10**6:
        return exact
    power = 1 if abs(exact) > 1 else -1
    simple = (exact**power).limit_denominator(10**4) ** power
    return simple if abs(simple - exact) <= 2 * math.ulp(number) else exact


def on_paper(f: Callable, *numbers: float) -> float:
    """What f gives for numbers as written. A model works out so what a user may put a step on.

    >>> on_paper(lambda a, b: a * b, 0.07, 100)
    7.0
    """
    return float(f(*map(as_written, numbers)))


def is_long(number: float) -> bool:
    """Whether it has more than 15 digits, so that it was worked out elsewhere and rounded."""
    return float(f"{number:.15g}") != number


@cache
def context() -> Any:
    """mpmath, at a precision of our own. It is imported when it is first needed."""
    from mpmath import MPContext

    mp = MPContext()
    mp.prec = _BITS
    return mp


def _tail(mp: Any, k: Any) -> Any:
    return mp.ncdf(-min(max(k, -1000), 1000))


def _density(mp: Any, k: Any) -> Any:
    return mp.npdf(min(abs(k), 1000))


_OURS: dict[str, Callable] = {
    "abs": lambda _, x: abs(x),
    "exprel": lambda mp, x: mp.expm1(x) / x if x else mp.one,
    "normal_pdf": _density,
    "normal_cdf": lambda mp, k: _tail(mp, -k),
    "normal_loss": lambda mp, k: _density(mp, k) - k * _tail(mp, k),
    "normal_loss2": lambda mp, k: ((k * k + 1) * _tail(mp, k) - k * _density(mp, k)) / 2,
    "worst_case_loss": lambda mp, k: (mp.hypot(1, k) - k) / 2,
}
"""The functions that mpmath does not have under the same name."""


def _binary(operation: Callable, swapped: bool = False) -> Callable:
    def method(self: "Precise", other: Any) -> Any:
        if not isinstance(other, (Precise, float, Real)):  # Such as a Pyomo expression.
            return operation(other, float(self)) if swapped else operation(float(self), other)
        pair = self.value, Precise(other).value
        return _worked_out(operation, *(pair[::-1] if swapped else pair))

    return method


def _comparison(operation: Callable) -> Callable:
    def method(self: "Precise", other: Any) -> Any:
        mp, other = context(), Precise(other)
        if mp.isnan(self.value) or mp.isnan(other.value):
            return Precise(math.nan)
        if mp.isinf(self.value) or mp.isinf(other.value):
            return operation(self.value, other.value)
        return operation((self - other).value, 0)

    return method


def _worked_out(operation: Callable, *values: Any) -> "Precise":
    mp = context()
    try:
        value = mp.nan if any(map(mp.isnan, values)) else operation(*values)
    except (ArithmeticError, ValueError):
        value = mp.nan
    if not (isinstance(value, mp.mpf) and mp.isfinite(value)) or mp.mag(value) > _LARGEST:
        value = mp.nan
    elif mp.mag(value) < (max(map(mp.mag, values)) - _TIE if operation in _SUMS else -_LARGEST):
        value = mp.zero
    return Precise(value)


_SUMS = operator.add, operator.sub


class Precise:
    """A number that mixes with Python's. Where it has no value it is NaN.

    So is all that is made from NaN, even a comparison, which is then neither true nor false.

    >>> float((Precise(1e-20).apply("exp") - 1) / 1e-20), Precise(0.07) * 100 == 7
    (1.0, True)
    """

    __slots__ = ("value",)
    value: Any

    def __init__(self, number: Any) -> None:
        mp = context()
        if isinstance(number, (Precise, mp.mpf)):
            self.value = getattr(number, "value", number)
        elif isinstance(number, Integral):
            self.value = mp.mpf(int(number))
        elif math.isfinite(number):
            exact = number if isinstance(number, Fraction) else as_written(number)
            self.value = mp.mpf(exact.numerator) / exact.denominator
        else:
            self.value = mp.mpf(float(number))

    def apply(self, name: str) -> "Precise":
        """A function of one argument, by its name in Pyomo or in functions.py."""
        mp = context()
        if name in ("ceil", "floor") and mp.isfinite(self.value):
            nearest = Precise(mp.nint(self.value))
            if self == nearest:
                return nearest
        function = (lambda x: _OURS[name](mp, x)) if name in _OURS else getattr(mp, name)
        return _worked_out(function, self.value)

    __add__, __radd__ = _binary(operator.add), _binary(operator.add, True)
    __sub__, __rsub__ = _binary(operator.sub), _binary(operator.sub, True)
    __mul__, __rmul__ = _binary(operator.mul), _binary(operator.mul, True)
    __truediv__, __rtruediv__ = _binary(operator.truediv), _binary(operator.truediv, True)
    __pow__, __rpow__ = _binary(operator.pow), _binary(operator.pow, True)

    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    def __neg__(self) -> "Precise":
        return Precise(-self.value)

    def __pos__(self) -> "Precise":
        return self

    def __abs__(self) -> "Precise":
        return self.apply("abs")

    def __float__(self) -> float:
        return float(self.value)

    def __bool__(self) -> bool:
        if context().isnan(self.value):
            raise ValueError("a side of a comparison has no value")
        return bool(self.value)

    def __repr__(self) -> str:
        return f"Precise({float(self)!r})"


def width(low: Any, high: Any) -> Any:
    """high − low, with floats as written.

    >>> width(0.6, 0.8)
    0.2
    """
    are_numbers = isinstance(low, Real) and isinstance(high, Real)
    return float(Precise(high) - low) if are_numbers else high - low
