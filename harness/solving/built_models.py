"""`solve` and `evaluate` for a Pyomo model in the user's hands."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pyomo.environ as pyo

from lotproof.models import Model
from lotproof.models.core.base import Coverage, Priced
from lotproof.models.core.decisions import Decision
from lotproof.models.core.errors import InfeasiblePolicy, InputError, NoFixedValue
from lotproof.models.core.final import HIDDEN, Edits, FinalModel
from lotproof.models.core.tolerances import IN_LINEAR
from lotproof.solvers.exact import Optimum

from .feasibility import check_point, value_of
from .proving import (
    Proof,
    best_policy,
    check_block,
    cover,
    load_values,
    price_of_point,
    prove,
    values_in,
)
from .result import Result, bounds_of, unanswered
from .settings import Settings
from .verifying import certified

_SHORT = 0.1
"""Seconds that a policy's other variables may be searched for after the time limit."""


class _Undecided(InfeasiblePolicy):
    """No values were found for a policy's other variables, but some may exist."""


def solve_model(model: Any, settings: Settings) -> Result:
    return solved(model, settings)[0]


def solved(model: Any, settings: Settings) -> tuple[Result, Proof]:
    start, deadline = time.perf_counter(), time.monotonic() + settings.time_limit
    instance = getattr(model, "lotproof_instance", None)

    def pricing(coverage: Coverage) -> Iterator[Callable[[], Priced]]:
        if instance is None:
            yield partial(price_of_point, model, coverage)
            return
        found = values_in(model)
        for block in (v.parent_block() for v, value in found if value is None):
            if hasattr(block, "lotproof_owner"):
                raise InputError(
                    f"{block.name} is inactive, so it has no policy; "
                    "fix its variables, or build an instance without it"
                )
        for policy in list(instance.policies_in(model)):
            for price in (partial(_priced, model), partial(own, instance, policy), completed):
                load_values(found)
                yield partial(held_at, policy, partial(price, coverage))

    def own(instance: Model, policy: Mapping[str, Any], coverage: Coverage) -> Priced:
        """With the setups and stocks that follow from the policy, so that no idle one is paid."""
        load_values([pair for pair in instance.assignments(model, policy) if not pair[0].fixed])
        return _priced(model, coverage)

    def completed(coverage: Coverage) -> Priced:
        """As in `evaluate`. The search's own values for the other variables are tried first."""
        return _completed(final, coverage, settings.gap, max(deadline, time.monotonic() + _SHORT))

    def held_at(policy: Mapping[str, Any], price: Callable[[], Priced]) -> Priced:
        with Edits() as edits:
            _hold(model, policy, edits)
            return price()

    with FinalModel(model, is_users=True) as final:
        if instance is not None:
            check_block(model)
        proof = prove(final, pricing, settings, deadline)
    result = Result(
        instance=model.name if instance is None else instance.name,
        model="pyomo" if instance is None else instance.model,
        method="exact",
        status=proof.verdict.status,
        proof=proof.verdict.proof,
        shadow_prices=proof.shadow_prices,
        warnings=[*proof.verdict.warnings, *getattr(instance, "input_warnings", ())],
        seconds=time.perf_counter() - start,
        period_labels=list(getattr(instance, "period_labels", None) or ()) or None,
        trace=proof.outcome.trace,
        **bounds_of(proof.verdict.bound, proof.priced, proof.sign),
        **_fields_of(proof.priced, instance),
    )
    return certified(result, proof.certificate, settings), proof


def judged_by(model: Any, policy: Mapping[str, Any], answer: Result, settings: Settings) -> Result:
    """`answer` is the instance's own result for a policy. This is the changed model's.

    The variables that the policy does not set take their best values.
    """
    instance, before = model.lotproof_instance, values_in(model)
    check_block(model)
    try:
        with FinalModel(model, is_users=True) as final:
            sense = "min" if final.sign > 0 else "max"
            try:
                added = added_variables(model)
                instance.hold(model, {k: v for k, v in policy.items() if k not in added}, final)
                for name in policy.keys() & added.keys():
                    final.fix(added[name], Decision(-math.inf, math.inf).admit(name, policy[name]))
                deadline = time.monotonic() + settings.time_limit
                priced = _least_price(final, cover(final), settings.gap, deadline)
            finally:
                load_values(before)
    except InfeasiblePolicy as error:
        if answer.cost is None:
            return answer
        is_final = answer.method == "policy" and not isinstance(error, _Undecided)
        why = f"The changed model does not allow these decisions: {str(error).rstrip('.')}."
        status = "infeasible" if is_final else "failed"
        return unanswered(instance, answer.method, status, why, seconds=answer.seconds)
    warnings = answer.warnings if answer.cost is not None else list(instance.input_warnings)
    fields = _fields_of(priced, instance)
    return replace(answer, status="feasible", sense=sense, warnings=warnings, **fields)


def _hold(model: Any, policy: Mapping[str, Any], edits: Edits) -> None:
    try:
        model.lotproof_instance.hold(model, policy, edits)
    except InputError as error:
        raise InfeasiblePolicy(str(error)) from None


def _least_price(final: FinalModel, coverage: Coverage, gap: float, deadline: float) -> Priced:
    """With the policy's own stocks and setups, unless a search saves more than its tolerance."""
    try:
        own = _priced(final.model, coverage)
    except InfeasiblePolicy:
        return _completed(final, coverage, gap, deadline)
    with suppress(InfeasiblePolicy):
        found = _completed(final, coverage, gap, deadline)
        return found if final.sign * (own.cost - found.cost) > IN_LINEAR * abs(own.cost) else own
    return own


def _completed(final: FinalModel, coverage: Coverage, gap: float, deadline: float) -> Priced:
    """The price of the policy that the model is held at, with the best values for the rest."""
    price = partial(_priced, final.model, coverage)
    try:
        optimum = Optimum(final.model, gap, deadline, coverage.conditions)
    except NoFixedValue as error:  # It may stand in a case that does not apply.
        raise _Undecided(str(error)) from None
    priced, fault = best_policy(final, coverage, optimum, lambda _: [price], gap, deadline)
    if priced is not None:
        return priced
    if optimum.outcome.bound < math.inf or coverage.gaps:
        raise _Undecided(fault or "no values were found for its other variables")
    if optimum.has_free_variables:
        raise InfeasiblePolicy(optimum.outcome.reason or _first_fault(price))
    return price()  # The search's tolerance is narrower than a policy's.


def _first_fault(price: Callable[[], Priced]) -> str:
    try:
        price()
    except InfeasiblePolicy as error:
        return str(error)
    return "no values of its other variables meet the constraints"


def _priced(model: Any, coverage: Coverage) -> Priced:
    """The policy by its keys, with the user's own variables, and the cost by its parts."""
    instance, cost = model.lotproof_instance, check_point(model, coverage.conditions)
    parts = {name: value_of(part) for name, part in getattr(model, "cost_parts", {}).items()}
    if abs(other := cost - sum(parts.values())) > 1e-12 * sum(map(abs, parts.values())):
        parts["added"] = other
    policy, ledger = instance.policy_in(model), None
    with suppress(InfeasiblePolicy, InputError):  # The user may have lifted one of its limits.
        ledger = instance.price(policy).ledger
    added = {name: variable.value for name, variable in added_variables(model).items()}
    return Priced(policy | added, parts, ledger, cost)


def added_variables(model: Any) -> dict[str, Any]:
    """By name, the variables that the user has added to a built model."""
    variables = model.component_objects(pyo.Var, active=True)
    added = (v for v in variables if v.name not in model.lotproof_variables and v.doc != HIDDEN)
    return {each.name: each for variable in added for each in variable.values()}


def _fields_of(priced: Priced | None, instance: Model | None) -> dict[str, Any]:
    if priced is None:
        return {}
    fields = {"cost": priced.cost + 0.0, "components": priced.components, "policy": priced.policy}
    if instance is None:
        return fields
    return fields | {"shares": instance.shares(priced.components), "ledger": priced.ledger}
