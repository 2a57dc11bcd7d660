"""The path from a Pyomo model to its verdict. docs/optimal.md states the rules."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain
from typing import Any

import pyomo.environ as pyo

from lotproof.models.core.base import IMPLIED, Coverage, Priced
from lotproof.models.core.clock import OutOfTime, clock
from lotproof.models.core.decisions import TIES
from lotproof.models.core.errors import InfeasiblePolicy, InputError
from lotproof.models.core.final import HIDDEN, FinalModel
from lotproof.models.core.tolerances import NEAR_ZERO, SLACK
from lotproof.models.formulas.pyomo_values import precise_value
from lotproof.solvers.exact import Optimum, Searched
from lotproof.solvers.outcome import Outcome, Stop

from .feasibility import check_point, needs_no_tolerance, rests_on_noise
from .settings import Settings
from .verdict import Verdict, closes_gap, is_below_bound, judge

_MOVED = (
    "Components of a built model have been moved out of it, so its restrictions, such as a big M, "
    "cannot be lifted. Use the built model as a block."
)
_NOT_EXACT = (
    "the best policy meets the constraints only within their tolerance, and no policy that meets "
    "them exactly was found beside it; loosen the limit that it lies on a little"
)
_AT_A_JUMP = (
    "the bound is lowest at a jump, and no policy was found on the jump's cheaper side; "
    "if a limit or another jump meets it, move one of them a little"
)
_BY_TOLERANCE = (
    "the policy meets the constraints only within their tolerance, so there may be no policy of "
    "this cost, or none at all, that meets them exactly"
)
_NOISE = "the cost of the best point rests on a variable that is 0 but for the tolerance"
_UNPROVED = "nothing is proved"
_TO_CHECK = 0.3
"""Seconds that an exactly feasible point may be searched for after the time limit."""

Pricing = Callable[[Coverage], Iterable[Callable[[], Priced]]]
"""For the point that a model holds: each policy that it may stand for, as a function that puts the
policy through `evaluate`. That gives its price, or raises InfeasiblePolicy."""


@dataclass(frozen=True)
class Proof:
    verdict: Verdict
    priced: Priced | None
    outcome: Outcome
    sign: int
    shadow_prices: dict[str, float] | None
    certificate: dict[str, Any] | str
    """If one was wanted; or why there is none."""


def prove(
    final: FinalModel, pricing: Pricing, settings: Settings, deadline: float, start: Sequence = ()
) -> Proof:
    """The model is left at the policy that is reported, with its duals in any `dual` Suffix."""
    try:
        with clock(deadline):
            coverage = cover(final)
            optimum = Optimum(final.model, settings.gap, deadline, coverage.conditions, start)
    except OutOfTime:
        unread = Outcome(stop=Stop.TIME, reason="a model of this size takes longer to read")
        return Proof(judge(unread, None, settings.gap), None, unread, final.sign, None, _UNPROVED)
    return judged(final, coverage, optimum, pricing, settings, deadline)


def judged(
    final: FinalModel,
    coverage: Coverage,
    optimum: Searched,
    pricing: Pricing,
    settings: Settings,
    deadline: float,
) -> Proof:
    """What a finished search proves."""
    outcome, gap = optimum.outcome, settings.gap
    priced, flaw = best_policy(final, coverage, optimum, pricing, gap, deadline)
    cost = None if priced is None else final.sign * priced.cost
    doubt = "the search does not cover every policy" * bool(coverage.gaps)
    verdict = judge(outcome, cost, gap, doubt or (_on_an_edge(coverage) if priced else ""), flaw)
    if verdict.status == "infeasible":
        verdict.warnings.extend(_ranges_searched(coverage))
    verdict.warnings.extend([*coverage.gaps, *coverage.warnings])
    prices = _shadow_prices(final, optimum, verdict.status == "optimal")
    certificate: dict[str, Any] | str = _UNPROVED
    if settings.wants_certificate and verdict.proof:
        certificate = _certificate(final, coverage, optimum, verdict, priced, settings)
    return Proof(verdict, priced, outcome, final.sign, prices, certificate)


def cover(final: FinalModel) -> Coverage:
    """Let each built block make sure that the search covers all its policies."""
    parts = []
    if final.is_users:
        _work_out_bounds(final)
        parts.append(Coverage(gaps=[_MOVED] * _has_moved_parts(final.model)))
    for block in final.built_blocks():
        check_block(block)
        parts.append(block.lotproof_owner.cover(block, final))
    return Coverage.of(parts)


def _has_moved_parts(model: Any) -> bool:
    """A big M or a list's measures, in a block that lotproof has not built."""
    ours = (each for each in model.component_objects() if each.local_name.startswith("lotproof_"))
    return any(not hasattr(each.parent_block(), "lotproof_owner") for each in ours)


def _work_out_bounds(final: FinalModel) -> None:
    """A bound such as floor(p/0.1) is read as written, where Pyomo's own value for it differs."""
    for v in final.model.component_data_objects(pyo.Var):
        for end, set_end in ((v.lower, v.setlb), (v.upper, v.setub)):
            if hasattr(end, "args"):
                with suppress(ArithmeticError, TypeError, ValueError):  # Reading it tells why.
                    true = float(precise_value(end))
                    if abs(true - pyo.value(end)) > NEAR_ZERO * abs(true):
                        set_end(true)
                        final.callback(set_end, end)


def check_block(block: Any) -> None:
    if hasattr(block.model(), "component_scaling_factor_map"):
        raise InputError(
            "the model is a built one that core.scale_model has rewritten, so its variables are no "
            "longer the policy; solve the model before that, as lotproof scales it by itself"
        )
    for name in (name for name in block.lotproof_variables if block.find_component(name) is None):
        raise InputError(
            f"{block.name} no longer has its variable {name}; fix a variable, do not remove it"
        )


def best_policy(
    final: FinalModel,
    coverage: Coverage,
    optimum: Searched,
    pricing: Pricing,
    gap: float,
    deadline: float,
) -> tuple[Priced | None, str]:
    """The first policy that closes the gap, or else the cheapest; and why it proves nothing."""
    outcome, tried, fault, flaw = optimum.outcome, [], "", ""
    prices = (pricing(coverage) if is_sure else [_too_close] for is_sure in optimum.each_point())
    for price in chain.from_iterable(prices):
        try:
            priced = price()
        except InfeasiblePolicy as error:
            fault = fault or f"at the best point, {error}"
            continue
        cost = final.sign * priced.cost
        if closes := closes_gap(outcome, cost, gap):
            if _stands(final, priced, coverage, optimum, gap, deadline):
                return priced, ""
            flaw = _NOT_EXACT
        if not optimum.is_linear and rests_on_noise(final.model, priced.cost, final.sign):
            fault = fault or _NOISE
            continue
        is_suspect = closes or is_below_bound(outcome, cost, gap)
        tried.append((is_suspect, cost, priced, values_in(final.model)))
        if outcome.stop and (len(tried) > 1 or time.monotonic() > deadline + _TO_CHECK / 2):
            break
    flaw = _AT_A_JUMP if optimum.is_at_a_jump and outcome.is_settled(gap) else flaw
    if not tried:
        return None, flaw or fault
    _, cost, priced, values = min(tried, key=lambda each: each[:2])
    load_values(values)
    if is_below_bound(outcome, cost, gap) and not needs_no_tolerance(final.model):
        flaw = _BY_TOLERANCE
    return priced, flaw


def _stands(
    final: FinalModel,
    priced: Priced,
    coverage: Coverage,
    optimum: Searched,
    gap: float,
    deadline: float,
) -> bool:
    """Unless the model is linear with no jump, a point that needs its tolerance must have an
    exactly feasible one beside it, which closes the gap too."""
    model, is_at_a_jump = final.model, optimum.is_at_a_jump
    is_ours = is_at_a_jump and not final.is_users
    doubts_rounding = is_ours and not model.lotproof_instance.meets_formulas_exactly(priced.policy)
    is_plain = optimum.is_linear and not is_at_a_jump
    if not doubts_rounding and (is_plain or needs_no_tolerance(model)):
        return True
    from .exactness import exact_cost

    until = max(deadline, time.monotonic() + _TO_CHECK)
    cost = exact_cost(model, coverage.conditions, until, -1 if doubts_rounding else 1)
    return cost < math.inf and closes_gap(optimum.outcome, cost, max(gap, SLACK))


def _too_close() -> Priced:
    raise InfeasiblePolicy("a step or a test on an integral is too close to call")


def price_of_point(model: Any, coverage: Coverage) -> Priced:
    """For a model whose policy is just the values of its variables."""
    cost = check_point(model, coverage.conditions)
    variables = model.component_data_objects(pyo.Var, active=True)
    policy = {v.name: v.value for v in variables if v.parent_component().doc != HIDDEN}
    return Priced(policy, {"objective": cost})


def values_in(model: Any) -> list[tuple[Any, float]]:
    return [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]


def load_values(values: list[tuple[Any, float]]) -> None:
    for variable, value in values:
        variable.set_value(value, skip_validation=True)


def _on_an_edge(coverage: Coverage) -> str:
    for each in coverage.ranges:
        if each.edge_reached is not None:
            edge, own = each.edge_reached
            way = f"nears {own:g}" if math.isfinite(own) else "grows" if own > edge else "falls"
            return (
                f"{each.name} lies on the edge of the range searched ({edge:.3g}), which is not a "
                f"limit of the model. The objective may go on improving as it {way}"
            )
    return ""


def _ranges_searched(coverage: Coverage) -> list[str]:
    """What `infeasible` covers, where the search has bounds that the model does not."""
    shown = ", ".join(each.described(3) for each in coverage.ranges[:8])
    return [f"The ranges searched were: {shown}{', …' * (len(coverage.ranges) > 8)}."] * bool(shown)


def _shadow_prices(
    final: FinalModel, optimum: Searched, is_proved: bool
) -> dict[str, float] | None:
    """By name. A built model that is linear has too many rows for these to be of interest."""
    model, suffix = final.model, final.model.component("dual")
    instance = getattr(model, "lotproof_instance", None)
    named: dict[int, str | None] = {}
    if is_proved and (instance is None or not optimum.is_linear):
        rows = model.component_data_objects(pyo.Constraint, active=True)
        named = {id(r): None for r in rows if r.parent_component().doc not in (TIES, IMPLIED)}
        limits = {} if instance is None else instance.limits_in(model)
        named |= {id(row): name for name, row in limits.items() if id(row) in named}
    is_wanted = isinstance(suffix, pyo.Suffix) and suffix.import_enabled()
    duals = optimum.duals if named or is_wanted else []
    if is_wanted:
        suffix.clear_all_values()
        suffix.update_values((r, dual) for r, dual in duals if r.parent_component().doc != TIES)
    return {named[id(row)] or row.name: dual for row, dual in duals if id(row) in named} or None


def _certificate(
    final: FinalModel,
    coverage: Coverage,
    optimum: Searched,
    verdict: Verdict,
    priced: Priced | None,
    settings: Settings,
) -> dict[str, Any] | str:
    from .certificate_writer import certificate_of

    if priced is None and verdict.status != "infeasible":
        return "no feasible point was found"
    ranges = _ranges_searched(coverage)
    try:
        return certificate_of(
            final.model,
            value=None if priced is None else priced.cost,
            bound=None if verdict.bound is None else final.sign * verdict.bound,
            assumptions=[*coverage.assumptions, *coverage.warnings, *ranges],
            instance=getattr(final.model, "lotproof_instance", None),
            duals=optimum.duals,
            conditions=coverage.conditions,
            gap=settings.gap,
            time_limit=settings.time_limit,
        )
    except InputError as error:
        return str(error)
