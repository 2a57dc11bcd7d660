"""Pyomo models in the user's hands: building them, extending them and solving them."""

import math
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from lotproof.instances.loading import Source, load
from lotproof.models import Model, ScheduleModel
from lotproof.models.core.errors import InfeasiblePolicy, InputError
from lotproof.models.formulas.functions import Term

from .coverage import coverage, within
from .optima import ranges_searched, search_model, solve_reduced, start_clock
from .result import Result, unanswered
from .settings import Settings
from .verdict import judge


def build(instance: Source) -> Any:
    """The instance as a plain Pyomo ConcreteModel, for `solve` once it has been changed.

    Its components carry the policy keys' names. The objective `cost` is the sum of `cost_parts`.
    """
    return load(instance).formulate()


def add_cost(model: Any, name: str, term: Term) -> None:
    """Add a term to a built model's objective, as a part that results show under `name`."""
    if name in model.cost_parts:
        raise InputError(f'the cost already has a part "{name}"; choose another name')
    model.cost_parts[name] = term
    model.cost.expr = model.cost.expr + model.cost_parts[name]


def is_pyomo(source: Any) -> bool:
    """Whether something is a Pyomo model, told without importing Pyomo."""
    if any(kind.__module__.startswith("pyomo.core.kernel") for kind in type(source).__mro__):
        raise InputError("a pyomo.kernel model is not supported; write it as a ConcreteModel")
    return hasattr(source, "component_data_objects")


def solve_model(model: Any, settings: Settings) -> Result:
    import pyomo.environ as pyo

    start = start_clock()
    claim, trace, prices, _ = search_model(model, settings.gap, settings.time_limit)
    instance = getattr(model, "lotproof_instance", None)
    notes = [] if instance is None else coverage(instance, model)
    verdict = judge(within(claim, notes), settings.gap)
    sign = int(next(model.component_data_objects(pyo.Objective, active=True)).sense)
    bound = None if verdict.bound is None else sign * verdict.bound + 0.0
    found: dict[str, Any] = {"cost": None}
    if claim.cost is not None and verdict.status != "failed":
        cost = sign * claim.cost + 0.0
        found = {"cost": cost, "components": {"objective": cost}}
        variables = model.component_data_objects(pyo.Var, active=True)
        found["policy"] = {variable.name: variable.value for variable in variables}
        if instance is not None:
            found |= _in_the_models_terms(instance, model, cost)
    return Result(
        instance=model.name if instance is None else instance.name,
        model="pyomo" if instance is None else instance.model,
        method="exact",
        status=verdict.status,
        lower_bound=bound if sign > 0 else found["cost"],
        upper_bound=None if sign > 0 else bound,
        proof=verdict.proof,
        shadow_prices=prices if verdict.status == "optimal" else None,
        warnings=verdict.warnings
        + notes
        + _what_is_covered(instance, model, verdict.status, found["cost"]),
        seconds=time.perf_counter() - start,
        period_labels=list(getattr(instance, "period_labels", None) or ()) or None,
        trace=trace,
        **found,
    )


def _what_is_covered(
    instance: Model | None, model: Any, status: str, cost: float | None
) -> list[str]:
    """What a reader must know of a built model, which may hold fewer policies than they think."""
    if instance is None:
        return []
    if isinstance(instance, ScheduleModel) and _is_changed(instance, model, cost):
        return [
            "This answer covers only plans of whole runs, which produce when stock is zero. "
            "With a capacity, a minimum lot or another change, a plan that produces while stock "
            "is left may be cheaper, or feasible where no plan of runs is. The model "
            "capacitated-lot-size has such plans.",
            *instance.input_warnings,
        ]
    return [*ranges_searched(instance, model, status), *instance.input_warnings]


def _is_changed(instance: ScheduleModel, model: Any, cost: float | None) -> bool:
    """Whether the model has further variables or constraints, or another optimum."""
    import pyomo.environ as pyo

    parts = model.component_objects((pyo.Var, pyo.Constraint), active=True)
    if {part.name for part in parts} != {"runs", "flow"}:
        return True
    (unchanged,) = solve_reduced([instance], Settings())
    if cost is None or unchanged.cost is None:
        return cost != unchanged.cost
    return not math.isclose(cost, unchanged.cost, rel_tol=1e-9)


def judged_by(model: Any, answer: Result, settings: Settings, status: str = "failed") -> Result:
    """An answer for a built model's instance, as the changed model judges and prices it.

    Variables that the user has added take their best values. `status` is for a broken constraint.
    """
    from .feasibility import broken_part

    if answer.cost is None:
        return answer
    copy, instance, fault = model.clone(), model.lotproof_instance, None
    for variable, value in instance.assignments(copy, answer.policy):
        if not variable.fixed:
            variable.fix(value, skip_validation=True)
        elif not math.isclose(variable.value, value, rel_tol=1e-9):
            fault = f"{variable.name} is fixed at {variable.value:.10g}, not {value:.10g}"
    if not fault and (found := solve_model(copy, settings)).cost is not None:
        keys = "cost", "components", "policy", "shares", "ledger"
        return replace(answer, **{key: getattr(found, key) for key in keys})
    with suppress(TypeError):  # An added variable has no value yet.
        fault = fault or broken_part(copy)
    why = f"The changed model does not allow these decisions: {fault or found.warnings[0]}".rstrip(
        "."
    )
    return unanswered(instance, answer.method, status, f"{why}.", seconds=answer.seconds)


def _in_the_models_terms(instance: Model, model: Any, cost: float) -> dict[str, Any]:
    """The policy by its keys, with the user's own variables, and the cost by its parts."""
    import pyomo.environ as pyo

    from .feasibility import value_of

    parts = {name: value_of(part.expr) for name, part in model.cost_parts.items()}
    if abs(other := cost - sum(parts.values())) > 1e-12 * sum(map(abs, parts.values())):
        parts["added"] = other
    policy = instance.policy_in(model)
    try:
        ledger = instance.price(policy).ledger
    except (InfeasiblePolicy, InputError):  # The user has lifted one of the model's own limits.
        ledger = None
    for variable in model.component_objects(pyo.Var, active=True):
        if variable.name not in model.lotproof_variables:
            policy |= {each.name: each.value for each in variable.values()}
    return {
        "components": parts,
        "policy": policy,
        "shares": instance.shares(parts),
        "ledger": ledger,
    }
