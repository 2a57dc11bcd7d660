"""Runs the two exact methods on instances."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple

from lotproof.models import LotModel, Model, ScheduleModel
from lotproof.models.core.base import Priced
from lotproof.models.core.decisions import TIES
from lotproof.models.core.errors import InfeasiblePolicy, TooManyRuns
from lotproof.solvers import reduced
from lotproof.solvers.heuristics.lot_for_lot import lot_for_lot

from .coverage import coverage, within
from .result import Result, answered, unanswered
from .settings import Settings
from .verdict import Claim, judge

BATCH = 1000
_MOST_RUNS_PRICED = 20_000_000
"""Beyond this, finding the runs that the Pyomo model needs takes as long as solving without it."""


def solve_exact(instance: Model, settings: Settings) -> Result:
    from pyomo.common.gc_manager import PauseGC

    start = start_clock()
    # A long schedule is a million small objects, which the collector would walk again and again.
    with PauseGC():
        if isinstance(instance, ScheduleModel):
            result = _solve_schedule(instance, settings)
        else:
            result = _solve_formulated(
                instance, instance.formulate(), settings.gap, settings.time_limit
            )
    return replace(result, seconds=time.perf_counter() - start)


def start_clock() -> float:
    """The time, once the solver is imported: that is no part of a solve."""
    import_module(".jumps", __package__)
    return time.perf_counter()


class Search(NamedTuple):
    claim: Claim
    trace: list[dict[str, Any]]
    shadow_prices: dict[str, float] | None
    step_inside: Callable[[], object] = lambda: None


def search_model(model: Any, gap: float, time_limit: float) -> Search:
    """What `exact` finds for a Pyomo model, which then holds the point and any `dual` Suffix."""
    import pyomo.environ as pyo

    from .jumps import objective_value, optimise_at_jumps

    suffix, named = model.component("dual"), _named_constraints(model)
    wants_duals = isinstance(suffix, pyo.Suffix) and suffix.import_enabled()
    is_own = not hasattr(model, "lotproof_instance")
    outcome = optimise_at_jumps(
        model, gap, time_limit, lambda linear: wants_duals or bool(named and (is_own or not linear))
    )
    claim = Claim(
        None, outcome.bound, outcome.checked, outcome.reason, outcome.zero, model, outcome.advice
    )
    if wants_duals:
        suffix.clear_all_values()
        suffix.update_values(outcome.duals)
    if outcome.point is None:
        return Search(replace(claim, doubt=outcome.doubt), outcome.trace, None)
    if math.isnan(cost := objective_value(model)):
        reason = "the objective has no value at the best point"
        return Search(replace(claim, bound=-math.inf, reason=reason), outcome.trace, None)
    prices = {named[id(row)] or row.name: dual for row, dual in outcome.duals if id(row) in named}
    claim = replace(claim, cost=cost, doubt=outcome.doubt or _edge_doubt(model))
    return Search(claim, outcome.trace, prices or None, outcome.step_inside)


def _named_constraints(model: Any) -> dict[int, str | None]:
    """By id, the constraints that get a shadow price; each with its instance's name for it."""
    import pyomo.environ as pyo

    rows = model.component_data_objects(pyo.Constraint, active=True)
    named = {id(row): None for row in rows if row.parent_component().doc != TIES}
    instance = getattr(model, "lotproof_instance", None)
    limits = {} if instance is None else instance.limits_in(model)
    return named | {id(row): name for name, row in limits.items() if id(row) in named}


def solve_reduced(instances: Sequence[Model], settings: Settings) -> list[Result]:
    """Instances of one model are solved together, and share the time taken equally."""
    results: dict[int, Result] = {}
    groups: dict[type, list[int]] = {}
    for i, instance in enumerate(instances):
        if isinstance(instance, ScheduleModel) and (reason := instance.overloaded()):
            results[i] = _judged(instance, "reduced", None, Claim(None, math.inf, reason=reason), 0)
        else:
            groups.setdefault(type(instance), []).append(i)
    for model, group in groups.items():
        size = 1 if issubclass(model, ScheduleModel) else BATCH
        for batch in (group[i : i + size] for i in range(0, len(group), size)):
            start = time.perf_counter()
            chosen = [instances[i] for i in batch]
            found = reduced.solve_batch(chosen, settings.time_limit * len(batch))
            prices = [p.price(policy) for p, (policy, _) in zip(chosen, found, strict=True)]
            seconds = (time.perf_counter() - start) / len(batch)
            late = "the time limit was reached" * (seconds > settings.time_limit)
            for i, priced, (_, bound) in zip(batch, prices, found, strict=True):
                claim = Claim(priced.cost, bound, reason=late)
                results[i] = _judged(
                    instances[i], "reduced", priced, claim, settings.gap, seconds=seconds
                )
    return [results[i] for i in range(len(instances))]


def _solve_formulated(instance: Model, model: Any, gap: float, time_limit: float) -> Result:
    claim, trace, prices, step_inside = search_model(model, gap, time_limit)
    priced = None
    if claim.cost is None and claim.bound == math.inf:
        claim = replace(claim, reason=instance.overloaded() or claim.reason)
    if claim.cost is not None:
        try:
            priced = _priced(instance, model, claim, step_inside)
            claim = replace(claim, cost=priced.cost)
        except InfeasiblePolicy as error:
            claim = Claim(None, claim.bound, claim.checked, f"at the best point, {error}")
    return _judged(instance, "exact", priced, claim, gap, trace=trace, shadow_prices=prices)


def _priced(instance: Model, model: Any, claim: Claim, step_inside: Callable[[], object]) -> Priced:
    """The model's arithmetic may round otherwise than Pyomo's, and so cross a step of `ceil`.

    Where two steps meet, only the round number between them is on the cheap side of both.
    """
    assert claim.cost is not None
    policy, priced = instance.policy_in(model), None
    with suppress(InfeasiblePolicy):
        priced = instance.price(policy)
    if priced is None or not math.isclose(priced.cost, claim.cost):
        step_inside()
        priced = instance.price(instance.policy_in(model))
    if isinstance(instance, LotModel) and not math.isclose(priced.cost, claim.bound, rel_tol=1e-6):
        digits = {k: float(f"{v:.12g}") if isinstance(v, float) else v for k, v in policy.items()}
        with suppress(InfeasiblePolicy):
            if math.isclose((rounded := instance.price(digits)).cost, claim.bound, rel_tol=1e-6):
                return rounded
    return priced


def _solve_schedule(instance: ScheduleModel, settings: Settings) -> Result:
    """By HiGHS within half the time limit, or else by the dynamic programme."""
    if reason := instance.overloaded():
        return _judged(instance, "exact", None, Claim(None, math.inf, reason=reason), 0)
    start, why = time.perf_counter(), "There are too many candidate runs for a Pyomo model"
    if instance.horizon * instance.longest <= _MOST_RUNS_PRICED:
        try:
            model = instance.formulate(undominated=True)
        except TooManyRuns:
            pass
        else:
            left = settings.time_limit / 2 - (time.perf_counter() - start)
            result = _solve_formulated(instance, model, settings.gap, max(left, 0.0))
            if result.status == "optimal":
                return result
            if time.perf_counter() - start > settings.time_limit:
                return result if result.cost is not None else _any_schedule(instance, result)
            why = "HiGHS did not finish the proof"
    (result,) = solve_reduced([instance], settings)
    note = f"{why}, so the dynamic programme of the method reduced found this schedule."
    return replace(result, method="exact", warnings=[note, *result.warnings])


def _any_schedule(instance: ScheduleModel, late: Result) -> Result:
    priced = instance.price(lot_for_lot(instance))
    reason = "the time limit was reached, and this schedule is lot-for-lot"
    claim = Claim(priced.cost, -math.inf if late.lower_bound is None else late.lower_bound)
    return _judged(instance, "exact", priced, replace(claim, reason=reason), 0)


def ranges_searched(instance: Model, model: Any, status: str) -> list[str]:
    """What `infeasible` covers, where the search has bounds that the model does not."""
    if status != "infeasible" or model is None or not (ranges := instance.searched_ranges(model)):
        return []
    shown = ", ".join(each.described(3) for each in ranges[:8]) + ", …" * (len(ranges) > 8)
    return [f"The ranges searched were: {shown}."]


def _edge_doubt(model: Any) -> str:
    """Why a built model's optimum is in doubt, if it lies on a bound that only the search has."""
    instance = getattr(model, "lotproof_instance", None)
    ranges = [] if instance is None else instance.searched_ranges(model)
    if names := [each.name for each in ranges if each.is_on_edge][:5]:
        return (
            f"{', '.join(names)} lies on the edge of the range searched, which is not "
            "a limit of the model, so a cheaper policy may lie beyond it"
        )
    return ""


def _judged(
    instance: Model, method: str, priced: Priced | None, claim: Claim, gap: float, **rest: Any
) -> Result:
    notes = coverage(instance)
    verdict = judge(within(claim, notes), gap)
    rest |= {"lower_bound": verdict.bound, "proof": verdict.proof}
    if verdict.status != "optimal":
        rest["shadow_prices"] = None
    warnings = verdict.warnings + notes
    if priced is None or verdict.status == "failed":
        warnings += ranges_searched(instance, claim.model, verdict.status)
        return unanswered(instance, method, verdict.status, *warnings, **rest)
    warnings += instance.remarks(priced.policy) if verdict.status == "optimal" else []
    return answered(instance, method, verdict.status, priced, warnings=warnings, **rest)
