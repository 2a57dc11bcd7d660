"""The heuristics, as their papers give them, faults included. Each returns decisions only."""

from collections.abc import Callable
from typing import Any, TypeVar

from lotproof.models.errors import InputError

from . import algorithm_4_1, grid_search, jauhari, kim_benton, review_rules, run_rules

Heuristic = Callable[[Any], Any]
H = TypeVar("H", bound=Heuristic)
EXACT_METHODS = ("exact", "reduced")

_BUILT_IN: dict[str, dict[str, Heuristic]] = {
    "consignment": {
        "silver-meal": run_rules.silver_meal,
        "least-unit-cost": run_rules.least_unit_cost,
        "lot-for-lot": run_rules.lot_for_lot,
    },
    "dynamic-lot-size": {
        "silver-meal": run_rules.silver_meal,
        "least-unit-cost": run_rules.least_unit_cost,
        "part-period": run_rules.part_period,
        "lot-for-lot": run_rules.lot_for_lot,
    },
    "qr-discount": {"kim-benton": kim_benton.kim_benton, "eoq": kim_benton.eoq},
    "setup-reduction": {
        "grid-search": grid_search.grid_search,
        "grid-search-delta": grid_search.grid_search_delta,
        "no-reduction": grid_search.no_reduction,
        "lot-for-lot": grid_search.lot_for_lot,
    },
    "stochastic-jels": {"jauhari": jauhari.jauhari},
    "continuous-review": {
        "hadley-whitin": review_rules.hadley_whitin,
        "eoq": review_rules.continuous_eoq,
    },
    "periodic-review": {"eoq": review_rules.periodic_eoq},
    "lead-time-crashing": {"algorithm-4.1": algorithm_4_1.algorithm_4_1},
}
_ADDED: dict[str, dict[str, Heuristic]] = {}


def heuristics_of(model: str) -> dict[str, Heuristic]:
    return _BUILT_IN.get(model, {}) | _ADDED.get(model, {})


def register_heuristic(model: str, name: str) -> Callable[[H], H]:
    """A decorator that adds a function (instance in, decisions out) to a model's methods."""
    if name in EXACT_METHODS or name in _BUILT_IN.get(model, {}):
        raise InputError(f'the method name "{name}" is taken; choose another')

    def register(function: H) -> H:
        _ADDED.setdefault(model, {})[name] = function
        return function

    return register
