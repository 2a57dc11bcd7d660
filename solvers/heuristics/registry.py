"""Every heuristic that a method's name can stand for."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import is_built_in

Heuristic = Callable[[Any], Any]
H = TypeVar("H", bound=Heuristic)
EXACT_METHODS = ("exact", "reduced")

_HEURISTICS: dict[tuple[str, str], tuple[float, Heuristic]] = {}
"""By model and name: the position in lists, and the function."""


def register_heuristic(model: str, name: str, *, position: float = math.inf) -> Callable[[H], H]:
    """A decorator that adds a function (instance in, decisions out) to a model's methods.

    Methods are listed by `position`, and then in the order that they were registered.
    """
    if name in EXACT_METHODS or is_built_in(_HEURISTICS.get((model, name), (0, None))[1]):
        raise InputError(f'the method name "{name}" is taken; choose another')

    def register(function: H) -> H:
        _HEURISTICS[model, name] = position, function
        return function

    return register


def heuristics_of(model: str) -> dict[str, Heuristic]:
    found = [(name, *entry) for (owner, name), entry in _HEURISTICS.items() if owner == model]
    return {name: function for name, _, function in sorted(found, key=lambda each: each[1])}
