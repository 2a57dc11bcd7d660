"""Prices a cost again with finer integrals, if it needs more than their 16 digits."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, TypeVar

from ..core.errors import InputError

_T = TypeVar("_T")
_MOVE, _ENOUGH = 1e-15, 1e-10
"""If moving the integrals by the first share moves the cost by the second, they are too rough."""


def _roughly(node: Any, values: Sequence) -> Any:
    return node.enclosure(values)[0]


def _finely(node: Any, values: Sequence) -> Any:
    from .quadrature import fine_value

    return fine_value(node, values)


integrator = ContextVar[Callable[[Any, Sequence], Any]]("integrator", default=_roughly)
"""What gives an integral its value, from its node and the values of its arguments."""


def with_enough_digits(price: Callable[[], _T], cost: Callable[[_T], float]) -> _T:
    found: list[float] = []
    used = 0

    def noted(node: Any, values: Sequence) -> float:
        found.append(_roughly(node, values))
        return found[-1]

    def moved(*_: Any) -> float:
        nonlocal used
        used += 1
        return found[used - 1] * (1 + _MOVE * (1 + used % 3))

    first = _by(noted, price)
    if not found:
        return first
    with suppress(ArithmeticError, IndexError, ValueError, InputError):  # The move changed a case.
        if not abs(cost(_by(moved, price)) - cost(first)) > _ENOUGH * abs(cost(first)):
            return first
    with suppress(InputError):  # It takes too many operations.
        return _by(_finely, price)
    return first


def _by(method: Callable, price: Callable[[], _T]) -> _T:
    token = integrator.set(method)
    try:
        return price()
    finally:
        integrator.reset(token)
