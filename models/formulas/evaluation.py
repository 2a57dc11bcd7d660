"""Works out a parsed formula, with numbers, arrays or Pyomo expressions for its names."""

import math
import operator
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..core.errors import InputError
from . import functions, integrals, losses
from .functions import Term, is_numeric, operand
from .precise import Precise
from .worked import stated, worked

_ONE_ARGUMENT = (
    "sqrt exp log expm1 log1p exprel ceil floor normal_cdf normal_pdf normal_loss normal_loss2 "
    "worst_case_loss"
)
FUNCTIONS: dict[str, tuple[int, Any]] = {
    **{name: (1, getattr(functions, name)) for name in _ONE_ARGUMENT.split()},
    "abs": (1, abs),
    "minimum": (2, functions.minimum),
    "maximum": (2, functions.maximum),
    "where": (3, functions.where),
    "gamma_loss": (3, losses.gamma_loss),
    "poisson_loss": (2, losses.poisson_loss),
}
"""By name: how many arguments it takes, and the function."""
DISTRIBUTIONS: dict[str, tuple[int, Any]] = {
    "uniform": (2, integrals.uniform),
    "triangular": (3, integrals.triangular),
}
BINDERS: dict[str, tuple[int, Any]] = {
    "integral": (4, integrals.integral),
    "sum": (4, integrals.summation),
    "expect": (3, integrals.expect),
}
"""Their second argument names a dummy variable, which the first may use."""
_OPERATIONS: dict[str, Callable] = {
    **{name: function for name, (_, function) in (FUNCTIONS | DISTRIBUTIONS).items()},
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": lambda a, b: math.pow(a, b) if is_number(a) and is_number(b) else a**b,
    "-x": operator.neg,
    "+x": lambda a: a,
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
    "==": operator.eq,
}
_NOT_STATED = (*DISTRIBUTIONS, "gamma_loss", "poisson_loss")
"""Pyomo's own writers would not take such a node for a constant."""
_ARITHMETIC = "+", "-", "*", "/"
_STEP = re.compile(r"\b(ceil|floor|where)\b")
Lookup = Callable[[str], Term]


class Part(NamedTuple):
    kind: str
    """"number", "name", "sign" or "call"."""
    word: str
    place: int
    parts: tuple["Part", ...] = ()


class Definition(NamedTuple):
    """What the name of a formula with arguments stands for."""

    arguments: tuple[str, ...]
    function: Callable[..., Term]


class FormulaError(InputError):
    """A fault that already names its place in a formula."""

    def at(self, place: object) -> "FormulaError":
        return type(self)(str(super().at(place)))


class Divergent(FormulaError):
    """An integral has no value, though its limits have."""


def fault_at(text: str, place: int, message: str, kind: type = FormulaError) -> FormulaError:
    before, after = (" ".join(part.split()) for part in (text[:place], text[place:]))
    before = ("…" * (len(before) > 25) + before[-25:] + " ").lstrip()
    shown = f"{before}▶{after[:25]}{'…' * (len(after) > 25)}"
    return kind(f'at character {place + 1}, "{shown}": {message}')


class Evaluation:
    """A float that is NaN stands for an unknown value. A Precise NaN stands for a part
    that has no value. An array may be NaN without an error.

    Numbers are Precise if any name is, and while a Pyomo model is built.
    """

    def __init__(self, text: str, names: Mapping[str, Any], precisely: bool = False) -> None:
        values = names.values()
        self._text, self._builds = text, any(_is_pyomo(x) and not _has_dummy(x) for x in values)
        self._has_arrays = any(isinstance(value, np.ndarray) for value in values)
        is_precise = precisely or self._builds or any(isinstance(x, Precise) for x in values)
        self._number: Callable = Precise if is_precise and not self._has_arrays else float
        self._names: dict[str, Any] = {
            k: self._number(v)
            if is_number(v) or (self._has_arrays and isinstance(v, Precise))
            else v
            for k, v in names.items()
        }

    def of(self, parts: list[Part]) -> list[Term]:
        """Floats would put 0.07 × 100 beyond a step at 7, so they are the last resort for steps.

        So too where no name is a number, as the result may go on to a step.
        """
        if self._number is float and not self._has_arrays:
            numbers = [*filter(is_number, self._names.values())]
            if not numbers or (_STEP.search(self._text) and not any(map(_is_unknown, numbers))):
                with suppress(InputError):
                    values = Evaluation(self._text, self._names, precisely=True).of(parts)
                    if all(_is_pyomo(x) or _is_finite(x) for x in values):
                        return [*map(operand, values)]
        values = [self._value(part, self._names) for part in parts]
        return [*map(stated, values)] if self._builds else values

    def _value(self, part: Part, names: Mapping[str, Any]) -> Term:
        if part.kind == "name":
            return names[part.word]
        if part.word in BINDERS:
            return self._bound(part, names)
        if part.word == "where":
            test = self._value(part.parts[0], names)
            if isinstance(test, bool):
                return self._value(part.parts[1 if test else 2], names)
            cases = [] if is_number(test) else [self._value(p, names) for p in part.parts[1:]]
            return self._applied(part, functions.where, [test, *cases])
        if part.kind == "number":
            return self._applied(part, lambda: float(part.word), [])
        values = [self._value(each, names) for each in part.parts]
        if part.word not in _OPERATIONS:
            return self._names[part.word].function(*values)
        if part.word == "/" and is_number(values[1]) and not values[1]:
            raise fault_at(self._text, part.parts[1].place, "this divisor is 0")
        operation = _OPERATIONS[part.word]
        if self._number is Precise and part.word not in _NOT_STATED:
            operation = partial(worked, operation)
        elif part.word in _ARITHMETIC and not self._has_arrays and all(map(is_number, values)):
            operation = partial(_as_written, operation)
        return self._applied(part, operation, values)

    def _applied(self, part: Part, operation: Callable, values: list[Term]) -> Term:
        if any(map(_is_unknown, values)):
            return math.nan
        for value in filter(_is_nan, values[:1] if operation is functions.where else values):
            return value
        if any(map(_is_pyomo, values)):
            keeps_digits = any(isinstance(x, Precise) for x in values) and any(
                map(_has_dummy, values)
            )
            values = [*map(integrals.with_digits if keeps_digits else stated, values)]
        try:
            value = operation(*values)
            if is_number(value) and math.isinf(value):
                raise OverflowError
            if _is_unknown(value):
                raise ValueError
        except FormulaError:
            raise
        except InputError as error:
            raise fault_at(self._text, part.place, str(error)) from None
        except (ArithmeticError, ValueError) as error:
            lack = "is too large" if isinstance(error, OverflowError) else "has no value"
            raise fault_at(self._text, part.place, f"this part {lack}") from None
        return self._number(value) if is_number(value) else value

    def _bound(self, part: Part, names: Mapping[str, Any]) -> Term:
        """An integral, a sum or an expectation."""
        body, dummy, *rest = part.parts
        limits, unknown = [self._value(each, names) for each in rest], []

        def f(x: Term) -> Term:
            value = self._value(body, {**names, dummy.word: self._number(x) if is_number(x) else x})
            if _is_nan(value):
                unknown.append(value)
            return value

        f.dummy = dummy.word  # type: ignore[attr-defined]
        for limit in filter(_is_nan, limits):
            f(math.nan)  # Its constant parts may still be at fault.
            return limit
        try:
            value = BINDERS[part.word][1](f, *limits)
        except FormulaError:
            raise
        except InputError as error:
            raise fault_at(self._text, part.place, str(error)) from None
        if unknown:
            return unknown[0]
        if self._has_arrays and is_number(value):
            return np.array([value])
        if _is_unknown(value) and (self._builds or self._number is float):
            fault = f"this {part.word} diverges, or has no value between its limits"
            raise fault_at(self._text, part.place, fault, Divergent)
        return self._number(value) if is_number(value) else value


def is_number(value: Any) -> bool:
    return isinstance(value, (float, Real)) and not isinstance(value, bool)


def _as_written(operation: Callable, a: float, b: float) -> float:
    """In floats too, 0.1 + 0.2 is 0.3."""
    return float(operation(Precise(a), b))


def _is_unknown(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _is_nan(value: Any) -> bool:
    """Unknown, or with no value."""
    return isinstance(value, (float, Precise)) and math.isnan(value)


def _is_finite(value: Any) -> bool:
    return isinstance(value, (float, Precise)) and math.isfinite(value)


def _is_pyomo(value: Any) -> bool:
    return not is_numeric(value) and hasattr(value, "is_expression_type")


def _has_dummy(value: Any) -> bool:
    from .nodes import holds_symbol

    return holds_symbol(value)
