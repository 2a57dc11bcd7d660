"""Building a Pyomo model and extending it. Neither imports Pyomo until it is needed."""

from typing import Any

from lotproof.instances.loading import Source, load
from lotproof.models.core.errors import InputError
from lotproof.models.formulas.functions import Term


def build(instance: Source) -> Any:
    """The instance as a plain Pyomo ConcreteModel, for `solve` once it has been changed.

    Its components carry the policy keys' names. The objective `cost` is the sum of `cost_parts`.
    """
    return load(instance).formulate()


def add_cost(model: Any, name: str, term: Term) -> None:
    """Add a term to a built model's objective, as a part that results show under `name`.

    It is taken off a profit.
    """
    import pyomo.environ as pyo

    if not hasattr(model, "cost_parts"):
        raise InputError(
            "add_cost needs a whole model from build; for an item or a model of your own, "
            "add the term to the objective that is in use"
        )
    if name in model.cost_parts:
        raise InputError(f'the cost already has a part "{name}"; choose another name')
    active = [*model.component_data_objects(pyo.Objective, active=True)]
    objective = active[0] if len(active) == 1 else model.cost
    model.cost_parts[name] = term if objective.is_minimizing() else -term
    objective.expr = objective.expr + model.cost_parts[name]


def is_pyomo(source: Any) -> bool:
    """Whether something is a Pyomo model, told without importing Pyomo."""
    if any(kind.__module__.startswith("pyomo.core.kernel") for kind in type(source).__mro__):
        raise InputError("a pyomo.kernel model is not supported; write it as a ConcreteModel")
    return hasattr(source, "component_data_objects")
