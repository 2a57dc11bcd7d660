"""Every heuristic that a method's name can stand for."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from lotproof.models import Formulas
from lotproof.models.core.base import Model
from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import find_model, is_built_in

Heuristic = Callable[[Any], Any]
H = TypeVar("H", bound=Heuristic)
EXACT_METHODS = ("exact", "reduced")

_HEURISTICS: dict[Any, dict[str, tuple[float, Heuristic]]] = {}
"""By model and name: the position in lists, and the function."""


def register_heuristic(model: str, name: str, *, position: float = math.inf) -> Callable[[H], H]:
    """A decorator that adds a function (instance in, decisions out) to a model's methods.

    Methods are listed by `position`, and then in the order that they were registered.
    """
    if name in EXACT_METHODS or is_built_in(_HEURISTICS.get(model, {}).get(name, (0, None))[1]):
        raise InputError(f'the method name "{name}" is taken; choose another')

    def register(function: H) -> H:
        _HEURISTICS[model] = _HEURISTICS.get(model, {}) | {name: (position, function)}
        return function

    return register


def heuristics_of(model: Model | type[Model] | str) -> dict[str, Heuristic]:
    """A model's own heuristics, those of the models that it is a variant of, and a file's rules."""
    if isinstance(model, Model):
        return heuristics_of(type(model)) | (
            model.heuristics() if isinstance(model, Formulas) else {}
        )
    model = find_model(model) if isinstance(model, str) else model
    found: dict[str, tuple[float, Heuristic]] = {}
    for owner in (vars(each).get("model") for each in reversed(model.__mro__)):
        for name, (position, function) in _HEURISTICS.get(owner, {}).items():
            found[name] = min(position, found.get(name, (math.inf,))[0]), function
    return {name: found[name][1] for name in sorted(found, key=lambda name: found[name][0])}
