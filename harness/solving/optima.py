"""Runs the two exact methods on instances."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import Any

from lotproof.models import Model, MultiItemCapacitated, ScheduleModel
from lotproof.models.core.base import Priced, is_built_in
from lotproof.models.core.errors import InfeasiblePolicy, TooManyRuns
from lotproof.models.core.tolerances import SLACK
from lotproof.solvers import reduced
from lotproof.solvers.heuristics import fix_and_optimise
from lotproof.solvers.heuristics.lot_for_lot import lot_for_lot
from lotproof.solvers.outcome import Outcome, Stop

from .result import Result, answered, bounds_of, unanswered
from .settings import Settings
from .verdict import Verdict, closes_gap, judge
from .verifying import certified

BATCH = 1000
_MOST_RUNS_PRICED = 20_000_000
"""Beyond this, finding the runs that the Pyomo model needs takes as long as solving without it."""
_MOST_LOTS_MODELLED = 4000
"""With more items × periods, the Pyomo model takes long to read, and gains little."""
_SHARE_FOR_A_START = 0.3
"""Of the time limit."""
_EASY_GAP = 0.01
"""Within this of the Lagrangian bound, HiGHS gains little from more work on its start."""
_Solved = tuple[Result, dict[str, Any] | str]
"""A result, with its certificate or the reason why it has none."""
_NO_MODEL = "this answer does not come from a Pyomo model"


def solve_exact(instance: Model, settings: Settings) -> Result:
    from pyomo.common.gc_manager import PauseGC

    import_module(".proving", __package__)  # Importing the solver is no part of a solve.
    start, deadline = time.perf_counter(), time.monotonic() + settings.time_limit
    # A long schedule is a million small objects, which the collector would walk again and again.
    with PauseGC():
        if isinstance(instance, ScheduleModel):
            result, certificate = _solve_schedule(instance, settings, deadline)
        elif isinstance(instance, MultiItemCapacitated) and is_built_in(type(instance)):
            result, certificate = _solve_on_one_machine(instance, settings, deadline)
        else:
            model = instance.formulate()
            result, certificate = _solve_formulated(instance, model, settings, deadline)
    return certified(replace(result, seconds=time.perf_counter() - start), certificate, settings)


def solve_reduced(instances: Sequence[Model], settings: Settings) -> list[Result]:
    """Instances of one model are solved together, and share the time taken equally."""
    results: dict[int, Result] = {}
    groups: dict[type, list[int]] = {}
    for i, instance in enumerate(instances):
        if isinstance(instance, ScheduleModel) and (reason := instance.overloaded()):
            results[i] = _infeasible(instance, "reduced", reason)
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
            stop = Stop.TIME if seconds > settings.time_limit else None
            for i, priced, (_, bound) in zip(batch, prices, found, strict=True):
                verdict = judge(Outcome(bound=bound, stop=stop), priced.cost, settings.gap)
                results[i] = _result(instances[i], "reduced", verdict, priced, seconds=seconds)
    return [results[i] for i in range(len(instances))]


def _solve_formulated(
    instance: Model, model: Any, settings: Settings, deadline: float, start: Sequence = ()
) -> _Solved:
    from lotproof.models.core.final import FinalModel

    from .feasibility import broken_part
    from .proving import prove

    def pricing(_: object) -> Iterator[Callable[[], Priced]]:
        fault = broken_part(model)
        return (partial(priced, policy, fault) for policy in instance.policies_in(model))

    def priced(policy: dict[str, Any], fault: str | None) -> Priced:
        if fault:
            raise InfeasiblePolicy(fault)
        return instance.price(policy)

    with FinalModel(model, is_users=False) as final:
        proof = prove(final, pricing, settings, deadline, start)
    verdict, rest = (
        proof.verdict,
        {"trace": proof.outcome.trace, "shadow_prices": proof.shadow_prices},
    )
    if verdict.status == "infeasible" and (reason := instance.overloaded()):
        verdict.warnings[0] = reason
    return _result(instance, "exact", verdict, proof.priced, **rest), proof.certificate


def _solve_schedule(instance: ScheduleModel, settings: Settings, deadline: float) -> _Solved:
    """By HiGHS within half the time limit, or else by the dynamic programme."""
    if (reason := instance.overloaded()) and not settings.wants_certificate:
        return _infeasible(instance, "exact", reason), _NO_MODEL
    why = "There are too many candidate runs for a Pyomo model"
    if instance.horizon * instance.longest <= _MOST_RUNS_PRICED:
        try:
            model = instance.formulate(undominated=True)
        except TooManyRuns:
            pass
        else:
            halfway = deadline - settings.time_limit / 2
            result, certificate = _solve_formulated(instance, model, settings, halfway)
            is_late = time.monotonic() > deadline
            if result.status in ("optimal", "infeasible") or (is_late and result.cost is not None):
                return result, certificate
            if is_late:
                return _any_schedule(instance, result), _NO_MODEL
            why = "HiGHS did not finish the proof"
    (result,) = solve_reduced([instance], settings)
    note = f"{why}, so the dynamic programme of the method reduced found this schedule."
    return replace(result, method="exact", warnings=[note, *result.warnings]), _NO_MODEL


def _solve_on_one_machine(p: MultiItemCapacitated, settings: Settings, deadline: float) -> _Solved:
    """The heuristics give a plan and a Lagrangian bound. HiGHS then starts from that plan."""
    if (reason := p.overloaded()) and not settings.wants_certificate:
        return _infeasible(p, "exact", reason), _NO_MODEL
    machine, gap = p.machine, settings.gap
    is_modelled = machine.demand.size <= _MOST_LOTS_MODELLED
    soon = deadline - settings.time_limit * (1 - _SHARE_FOR_A_START) * is_modelled
    made, bound = (None, 0.0) if reason else fix_and_optimise.first_plan(machine, soon)
    outcome = Outcome(bound=max(bound, 0.0))
    if made is not None and not closes_gap(outcome, machine.cost(made), gap):
        is_easy = is_modelled and closes_gap(outcome, machine.cost(made), _EASY_GAP)
        sizes = fix_and_optimise.SIZES[: 1 if is_easy else None]
        made = fix_and_optimise.improved(machine, made, soon, sizes)
    priced = None if made is None else p.price(p.tidy(made))
    is_done = priced is not None and closes_gap(outcome, priced.cost, gap)
    has_time = time.monotonic() < deadline
    if is_modelled and ((has_time and not is_done) or settings.wants_certificate):
        model = p.formulate(tight=True)
        start = p.assignments(model, priced.policy) if priced else ()
        result, certificate = _solve_formulated(p, model, settings, deadline, start)
        if priced is None or _is_as_good(result, priced, bound):
            return result, certificate
        if result.cost is not None and result.cost < priced.cost:
            priced = p.price(result.policy)
    if time.monotonic() > deadline - settings.time_limit / 4:  # A search stops in good time.
        outcome = replace(outcome, stop=Stop.TIME)
    if not is_modelled:
        size = f"beyond {_MOST_LOTS_MODELLED:,} items × periods"
        outcome = replace(outcome, reason=f"{size} the bound is that of the Lagrangian relaxation")
    verdict = judge(outcome, priced.cost if priced else None, gap)
    return _result(p, "exact", verdict, priced), _NO_MODEL


def _is_as_good(result: Result, priced: Priced, bound: float) -> bool:
    if result.cost is None or result.lower_bound is None:
        return False
    is_as_tight = result.status == "optimal" or result.lower_bound >= bound
    return is_as_tight and result.cost <= priced.cost * (1 + SLACK)


def _any_schedule(instance: ScheduleModel, late: Result) -> Result:
    priced = instance.price(lot_for_lot(instance))
    outcome = Outcome(stop=Stop.TIME, reason="this schedule is lot-for-lot")
    if late.lower_bound is not None:
        outcome = replace(outcome, bound=late.lower_bound, checked=late.proof == "checked")
    return _result(instance, "exact", judge(outcome, priced.cost, 0), priced)


def _infeasible(instance: Model, method: str, reason: str) -> Result:
    return _result(instance, method, judge(Outcome.infeasible(reason), None, 0), None)


def _result(
    instance: Model, method: str, verdict: Verdict, priced: Priced | None, **rest: Any
) -> Result:
    rest |= {"proof": verdict.proof, **bounds_of(verdict.bound, priced, instance.sign)}
    if priced is None:
        return unanswered(instance, method, verdict.status, *verdict.warnings, **rest)
    remarks = instance.remarks(priced.policy) if verdict.status == "optimal" else []
    warnings = verdict.warnings + remarks
    return answered(instance, method, verdict.status, priced, warnings=warnings, **rest)
