"""Runs the two exact methods on instances."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any

from lotproof.models import CapacitatedLotSize, Model, MultiItemCapacitated, ScheduleModel
from lotproof.models.core.base import Priced, is_built_in
from lotproof.models.core.errors import InfeasiblePolicy, TooManyRuns
from lotproof.models.core.tolerances import SLACK
from lotproof.solvers import reduced
from lotproof.solvers.heuristics import fix_and_optimise
from lotproof.solvers.heuristics.dixon_silver import dixon_silver
from lotproof.solvers.heuristics.lot_for_lot import as_late_as_possible
from lotproof.solvers.outcome import Outcome, Stop

from .result import Result, answered, bounds_of, unanswered
from .settings import Settings
from .verdict import Verdict, closes_gap, judge
from .verifying import certified

if TYPE_CHECKING:
    from .proving import Pricing, Proof

BATCH = 1000
_MOST_LOTS_MODELLED = 4000
"""With more items × periods, the Pyomo model takes long to read, and gains little."""
_LOTS_A_SECOND = {"shares": 300, "textbook": 600}
"""For each form: the items × periods that can be built, read and judged in about half a second."""
_SHARE_FOR_WINDOWS = 0.05
"""Of the time limit. Reading and judging rows takes about ten times as long as making them."""
_SHARE_FOR_A_START = 0.3
"""Of the time limit."""
_EASY_GAP = 0.01
"""Within this of the Lagrangian bound, HiGHS gains little from more work on its start."""
_Solved = tuple[Result, dict[str, Any] | str]
"""A result, with its certificate or the reason why it has none."""
_TOO_SHORT = "a Pyomo model of this size needs a longer limit"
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
        elif isinstance(instance, CapacitatedLotSize) and is_built_in(type(instance)):
            result, certificate = _solve_capacitated(instance, settings, deadline)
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

    from .proving import prove

    with FinalModel(model, is_users=False) as final:
        proof = prove(final, pricing_of(instance, model), settings, deadline, start)
    return result_of(instance, proof), proof.certificate


def pricing_of(instance: Model, model: Any) -> "Pricing":
    from .feasibility import broken_part

    def pricing(_: object) -> Iterator[Callable[[], Priced]]:
        fault = broken_part(model)
        return (partial(priced, policy, fault) for policy in instance.policies_in(model))

    def priced(policy: dict[str, Any], fault: str | None) -> Priced:
        if fault:
            raise InfeasiblePolicy(fault)
        return instance.price(policy)

    return pricing


def result_of(instance: Model, proof: "Proof") -> Result:
    verdict, rest = (
        proof.verdict,
        {"trace": proof.outcome.trace, "shadow_prices": proof.shadow_prices},
    )
    if verdict.status == "infeasible" and (reason := instance.overloaded()):
        verdict.warnings[0] = reason
    return _result(instance, "exact", verdict, proof.priced, **rest)


def _solve_schedule(p: ScheduleModel, settings: Settings, deadline: float) -> _Solved:
    """Pyomo is needed only for a certificate, or for a variant that is more than costs of runs."""
    from lotproof.solvers.exact.searching.linear.paths import cheapest_path

    own = ("formulate", "cover", "coverage", "price")
    if any(getattr(type(p), name) is not getattr(ScheduleModel, name) for name in own):
        return _solve_formulated(p, p.formulate(undominated=True), settings, deadline)
    if reason := p.overloaded():
        result = _infeasible(p, "exact", reason)
    else:
        found = cheapest_path(partial(p.cost_blocks, forward=True), p.horizon, p.longest, deadline)
        result = _judged(p, found, found.point and p.price({"runs": found.point}), settings)
    form = partial(p.formulate, undominated=True)
    return _with_certificate(p, result, form, settings, deadline)


def _with_certificate(
    p: Model, result: Result, formulate: Callable | None, settings: Settings, deadline: float
) -> _Solved:
    """A certificate states a Pyomo model, so if one is wanted, that model is solved as well."""
    if formulate and settings.wants_certificate and result.proof:
        try:
            solved = _solve_formulated(p, formulate(), settings, deadline)
        except TooManyRuns:
            return result, "there are too many candidate runs for a Pyomo model"
        if solved[0].status == result.status:
            return solved
    return result, _NO_MODEL


def _solve_capacitated(p: CapacitatedLotSize, settings: Settings, deadline: float) -> _Solved:
    """By HiGHS, with the windows that there is time for. Failing a proof, the rules compete."""
    solved = None
    if _has_time_for("textbook", p.horizon, settings):
        until = time.monotonic() + _SHARE_FOR_WINDOWS * max(settings.time_limit, 1)
        solved = _solve_formulated(p, p.formulate(until=until), settings, deadline)
        if solved[0].status in ("optimal", "infeasible"):
            return solved
    elif reason := p.overloaded():
        return _infeasible(p, "exact", reason), _NO_MODEL
    plans = []
    for rule in (dixon_silver, as_late_as_possible):
        with suppress(InfeasiblePolicy):
            plans.append(p.price(rule(p)))
    priced = min(plans, key=lambda plan: plan.cost, default=None)
    outcome = Outcome(reason="" if solved else _TOO_SHORT, stop=_stop(settings, deadline))
    return _best_of(p, solved, outcome, priced, settings)


def _solve_on_one_machine(p: MultiItemCapacitated, settings: Settings, deadline: float) -> _Solved:
    """The heuristics give a plan and a Lagrangian bound. HiGHS then starts from that plan."""
    machine, gap, lots = p.machine, settings.gap, p.machine.demand.size
    if reason := p.overloaded():
        form = partial(p.formulate, tight=True) if lots <= _MOST_LOTS_MODELLED else None
        return _with_certificate(p, _infeasible(p, "exact", reason), form, settings, deadline)
    is_modelled = lots <= _MOST_LOTS_MODELLED and _has_time_for("shares", lots, settings)
    soon = deadline - settings.time_limit * (1 - _SHARE_FOR_A_START) * is_modelled
    made, bound = fix_and_optimise.first_plan(machine, soon, deadline)
    outcome = Outcome(bound=max(bound, 0.0))
    if made is not None and not closes_gap(outcome, cost := machine.cost(made), gap):
        is_easy = is_modelled and closes_gap(outcome, cost, _EASY_GAP)
        sizes = fix_and_optimise.SIZES[: 1 if is_easy else None]
        made = fix_and_optimise.improved(machine, made, soon, sizes)
    priced = None if made is None else p.price({"items": machine.tidy(made)})
    is_done = priced is not None and closes_gap(outcome, priced.cost, gap)
    has_time, solved = time.monotonic() < deadline - settings.time_limit / 2, None
    if is_modelled and ((has_time and not is_done) or settings.wants_certificate):
        model = p.formulate(tight=True)
        start = p.assignments(model, priced.policy) if priced else ()
        solved = _solve_formulated(p, model, settings, deadline, start)
    elif lots > _MOST_LOTS_MODELLED:
        size = f"beyond {_MOST_LOTS_MODELLED:,} items × periods"
        outcome = replace(outcome, reason=f"{size} the bound is that of the Lagrangian relaxation")
    else:
        outcome = replace(outcome, reason=_TOO_SHORT)
    return _best_of(p, solved, replace(outcome, stop=_stop(settings, deadline)), priced, settings)


def _has_time_for(form: str, lots: int, settings: Settings) -> bool:
    """Building a Pyomo model cannot be cut short. Any limit allows for a small one."""
    return lots <= _LOTS_A_SECOND[form] * max(settings.time_limit, 1) or settings.wants_certificate


def _stop(settings: Settings, deadline: float) -> Stop | None:
    """A search stops in good time."""
    return Stop.TIME if time.monotonic() > deadline - settings.time_limit / 4 else None


def _best_of(
    p: Model, solved: _Solved | None, outcome: Outcome, priced: Priced | None, settings: Settings
) -> _Solved:
    """The cheaper plan and the higher bound, of HiGHS's and of the heuristics'."""
    if solved is not None:
        result = solved[0]
        cost, bound = result.cost, -math.inf if result.lower_bound is None else result.lower_bound
        is_as_tight = result.status == "optimal" or bound >= outcome.bound
        if priced is None or (
            is_as_tight and cost is not None and cost <= priced.cost * (1 + SLACK)
        ):
            return solved
        if cost is not None and cost < priced.cost:
            priced = p.price(result.policy)
        if bound > outcome.bound:
            caveat = " ".join(w for w in result.warnings[1:] if w not in p.input_warnings)
            outcome = replace(outcome, bound=bound, checked=result.proof != "solver", caveat=caveat)
    return _judged(p, outcome, priced, settings), _NO_MODEL


def _judged(p: Model, outcome: Outcome, priced: Priced | None, settings: Settings) -> Result:
    return _result(
        p, "exact", judge(outcome, priced.cost if priced else None, settings.gap), priced
    )


def _infeasible(instance: Model, method: str, reason: str) -> Result:
    return _result(instance, method, judge(Outcome.infeasible(reason), None, 0), None)


def _result(
    instance: Model, method: str, verdict: Verdict, priced: Priced | None, **rest: Any
) -> Result:
    rest |= {"proof": verdict.proof, **bounds_of(verdict.bound, priced, instance.sign)}
    if priced is None:
        return unanswered(instance, method, verdict.status, *verdict.warnings, **rest)
    remarks = instance.remarks(priced.policy) if verdict.status == "optimal" else []
    lacking = (k for k, v in priced.policy.items() if isinstance(v, float) and math.isnan(v))
    warnings = [
        *verdict.warnings,
        *remarks,
        *(f"{k} has no value for this policy." for k in lacking),
    ]
    return answered(instance, method, verdict.status, priced, warnings=warnings, **rest)
