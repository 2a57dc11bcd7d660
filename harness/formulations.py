"""Pyomo models in the user's hands: building them, extending them and solving them."""

import time
from typing import Any

from .instances.loading import Source, load
from .models import LotModel, Model
from .models.errors import InfeasiblePolicy, InputError
from .models.functions import Term
from .optima import edge_warning
from .result import Result
from .settings import Settings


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


def solve_model(model: Any, settings: Settings) -> Result:
    import pyomo.environ as pyo

    from .solvers.exact import prove

    start = time.perf_counter()
    proof = prove(model, settings.gap, settings.time_limit)
    instance = getattr(model, "lotproof_instance", None)
    status, bound, warnings = proof.status, proof.bound, proof.warnings
    found: dict[str, Any] = {}
    if proof.value is not None:
        found = {"cost": proof.value, "components": {"objective": proof.value}}
        found["policy"] = {v.name: v.value for v in model.component_data_objects(pyo.Var)}
        if instance is not None:
            found |= _in_the_models_terms(instance, model, proof.value)
            if doubt := edge_warning(instance, model):
                status, bound, warnings = "feasible", None, [*warnings, doubt]
    elif status == "infeasible" and isinstance(instance, LotModel):
        ranges = instance.open_ranges(model, digits=3)
        warnings = [*warnings, f"The ranges searched were: {ranges}."] if ranges else warnings
    return Result(
        instance=model.name if instance is None else instance.name,
        model="pyomo" if instance is None else instance.model,
        method="exact",
        status=status,
        lower_bound=proof.value if proof.maximised else bound,
        upper_bound=bound if proof.maximised else None,
        warnings=warnings,
        seconds=time.perf_counter() - start,
        trace=proof.trace,
        **found,
    )


def _in_the_models_terms(instance: Model, model: Any, cost: float) -> dict[str, Any]:
    """The policy by its keys, with the user's own variables, and the cost by its parts."""
    import pyomo.environ as pyo

    parts = {name: float(pyo.value(part)) for name, part in model.cost_parts.items()}
    if abs(other := cost - sum(parts.values())) > 1e-12 * sum(map(abs, parts.values())):
        parts["added"] = other
    policy = instance.policy_in(model)
    try:
        ledger = instance.price(policy).ledger
    except (InfeasiblePolicy, InputError):  # The user has lifted one of the model's own limits.
        ledger = None
    ours = {*policy, *(instance.pieces() if isinstance(instance, LotModel) else ())}
    for variable in model.component_objects(pyo.Var):
        if variable.name not in ours:
            policy |= {each.name: each.value for each in variable.values()}
    shares = instance.shares(parts)
    paid = {name for names in instance.parties.values() for name in names}
    if shares and (unassigned := parts.keys() - paid):
        shares["unassigned"] = sum(parts[name] for name in unassigned)
    return {"components": parts, "policy": policy, "shares": shares, "ledger": ledger}
