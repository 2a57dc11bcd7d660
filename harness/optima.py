"""Runs the two exact methods on instances, and decides what may be called optimal."""

import time
from collections.abc import Sequence
from typing import Any

from .models import LotModel, Model, ScheduleModel
from .models.base import Priced
from .models.errors import TooManyRuns
from .result import Result, answered, unanswered
from .settings import Settings
from .solvers import reduced
from .solvers.heuristics.run_rules import lot_for_lot

BATCH = 1000


def solve_exact(instance: Model, settings: Settings) -> Result:
    from pyomo.common.gc_manager import PauseGC

    # A long schedule is a million small objects, which the collector would walk again and again.
    with PauseGC():
        return _solve_exact(instance, settings)


def _solve_exact(instance: Model, settings: Settings) -> Result:
    from .solvers.exact import prove

    if reason := _why_infeasible(instance):
        return unanswered(instance, "exact", "infeasible", reason)
    start = time.perf_counter()
    if isinstance(instance, ScheduleModel):
        try:
            model = instance.formulate(undominated=True)
        except TooManyRuns as error:
            return _any_schedule(instance, f"Not proved: {error}.", None, start)
    else:
        model = instance.formulate()
    left = max(0.0, settings.time_limit - (time.perf_counter() - start))
    proof = prove(model, settings.gap, left)
    if proof.status == "failed" and isinstance(instance, ScheduleModel):
        return _any_schedule(instance, f"Not proved. {proof.warnings[0]}", proof.bound, start)
    if proof.value is None:
        seconds = time.perf_counter() - start
        return unanswered(instance, "exact", proof.status, *proof.warnings, seconds=seconds)
    priced = instance.price(instance.policy_in(model))
    bound, warnings = proof.bound, proof.warnings
    if doubt := edge_warning(instance, model):
        bound, warnings = None, [*warnings, doubt]
    rest = {"seconds": time.perf_counter() - start, "trace": proof.trace}
    return _judged(instance, "exact", priced, bound, settings.gap, warnings, **rest)


def solve_reduced(instances: Sequence[Model], settings: Settings) -> list[Result]:
    """Instances of one model are solved together, and share the time taken equally."""
    results: dict[int, Result] = {}
    groups: dict[type, list[int]] = {}
    for i, instance in enumerate(instances):
        if reason := _why_infeasible(instance):
            results[i] = unanswered(instance, "reduced", "infeasible", reason)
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
            late = ["Not proved: the time limit was reached."] * (seconds > settings.time_limit)
            for i, priced, (_, bound) in zip(batch, prices, found, strict=True):
                results[i] = _judged(
                    instances[i], "reduced", priced, bound, settings.gap, [*late], seconds=seconds
                )
    return [results[i] for i in range(len(instances))]


def edge_warning(instance: Model, model: Any) -> str | None:
    """Why a solved model's optimum is in doubt, if it lies on a bound that only the search has."""
    if isinstance(instance, LotModel) and (names := instance.on_search_edge(model)):
        return (
            f"Not proved: {', '.join(names)} lies on the edge of the range searched, which is not "
            "a limit of the model, so a cheaper policy may lie beyond it."
        )
    return None


def _judged(
    instance: Model,
    method: str,
    priced: Priced,
    bound: float | None,
    gap: float,
    warnings: list[str],
    **rest: Any,
) -> Result:
    """The status rests on the policy's cost as the model prices it, not as a solver reports it."""
    cost = priced.cost
    if bound is not None and bound - cost > 1e-10 * abs(cost):
        bound, warnings = None, ["Not proved: the policy is priced below the bound."]
    proved = bound is not None and cost - bound <= gap * abs(cost)
    if proved:
        warnings = instance.remarks(priced.policy)
    elif not any(warning.startswith("Not proved") for warning in warnings):
        warnings = ["Not proved: the gap cannot be closed in double precision."]
    status, bound = "optimal" if proved else "feasible", None if bound is None else min(bound, cost)
    return answered(instance, method, status, priced, lower_bound=bound, warnings=warnings, **rest)


def _any_schedule(instance: ScheduleModel, why: str, bound: float | None, start: float) -> Result:
    """A feasible schedule to return when HiGHS has none."""
    priced = instance.price(lot_for_lot(instance))
    if bound is None:
        runs = instance.cost_blocks()
        bound = instance.horizon * min(0.0, *(float(costs.min()) for _, costs in runs))
    warnings = [f"{why} This schedule is lot-for-lot."]
    rest = {"lower_bound": bound, "warnings": warnings, "seconds": time.perf_counter() - start}
    return answered(instance, "exact", "feasible", priced, **rest)


def _why_infeasible(instance: Model) -> str | None:
    return instance.overloaded() if isinstance(instance, ScheduleModel) else None
