"""What a benchmark is asked to run."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain, count

from lotproof.models import Model
from lotproof.models.core.errors import InputError, unknown
from lotproof.solvers.heuristics import EXACT_METHODS, Heuristic, heuristics_of
from lotproof.solving.methods import Method
from lotproof.solving.settings import Settings
from lotproof.solving.user_code import UserFile


@dataclass(frozen=True)
class Plan:
    methods: tuple[Method, ...]
    """Besides the reference. Empty means each model's heuristics."""
    reference: str | None
    settings: Settings
    plugins: tuple[UserFile, ...] | None = None
    """The files that register the user's models and heuristics; None if this process did."""

    def __post_init__(self) -> None:
        if self.reference not in (None, *EXACT_METHODS):
            raise InputError(f"reference: {unknown('exact method', self.reference, EXACT_METHODS)}")

    def for_instance(self, instance: Model) -> list[Method]:
        """The method that gives the optimum, then the others."""
        asked = [name for name in EXACT_METHODS if Method(name) in self.methods]
        first = Method(self.reference or next(iter(asked), "exact"))
        others = self.methods or map(Method, heuristics_of(instance))
        chosen = [first if first.applies_to(instance) else Method("exact"), *others]
        return [*{method.name: method for method in chosen if method.applies_to(instance)}.values()]

    def check_methods(self, names: set[str]) -> None:
        """Refuse a method that is not the user's own, nor among those that the models have."""
        for method in self.methods:
            if not (method.file or method.function or method.name in names):
                raise InputError(unknown("method", method.name, sorted(names)))


def named_apart(given: Iterable[str | Heuristic]) -> tuple[Method, ...]:
    """The methods, with a number after each function whose name is taken, as lambdas' are."""
    methods: list[Method] = []
    for method in map(Method.of, given):
        if method not in methods:
            methods.append(method)
    taken = {*EXACT_METHODS, *(method.name for method in methods if not method.function)}
    for i, method in enumerate(methods):
        if method.function:
            names = chain([method.name], (f"{method.name}-{number}" for number in count(2)))
            methods[i] = replace(method, name=next(name for name in names if name not in taken))
            taken.add(methods[i].name)
    return tuple(methods)
