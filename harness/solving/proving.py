"""The path from a Pyomo model to its verdict. docs/optimal.md states the rules."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from lotproof.models.core.base import IMPLIED, Coverage, Priced
from lotproof.models.core.decisions import TIES
from lotproof.models.core.errors import InfeasiblePolicy, InputError
from lotproof.models.core.final import FinalModel
from lotproof.solvers.exact import Optimum
from lotproof.solvers.outcome import Outcome

from .feasibility import check_point
from .verdict import Verdict, closes_gap, is_below_bound, judge

_WEDGED = (
    "the best point lies where a limit meets a jump, and no point was found on the jump's cheaper "
    "side; move the limit or the jump a little"
)
_AT_A_JUMP = "the best point lies at a jump, and no policy was found on its cheaper side"

Pricing = Callable[[Coverage], Iterable[Callable[[], Priced]]]
"""For the point that a model holds: each policy that it may stand for, as a function that puts the
policy through `evaluate`. That gives its price, or raises InfeasiblePolicy."""


@dataclass(frozen=True)
class Proof:
    verdict: Verdict
    priced: Priced | None
    outcome: Outcome
    sign: int
    shadow_prices: dict[str, float] | None = None


def prove(final: FinalModel, pricing: Pricing, gap: float, deadline: float) -> Proof:
    """The model is left at the policy that is reported, with its duals in any `dual` Suffix."""
    coverage = cover(final)
    optimum = Optimum(final.model, gap, deadline, coverage.conditions)
    outcome = optimum.outcome
    priced, flaw = best_policy(final, optimum, lambda: pricing(coverage), gap)
    cost = None if priced is None else final.sign * priced.cost
    doubts = [*coverage.gaps, *(_on_edges(coverage) if priced else ())]
    verdict = judge(outcome, cost, gap, doubts, flaw)
    if verdict.status == "infeasible":
        verdict.warnings.extend(_ranges_searched(coverage))
    verdict.warnings.extend(coverage.warnings)
    prices = _shadow_prices(final, optimum, verdict.status == "optimal")
    return Proof(verdict, priced, outcome, final.sign, prices)


def cover(final: FinalModel) -> Coverage:
    """Let each built block make sure that the search covers all its policies."""
    parts = []
    for block in final.built_blocks():
        check_block(block)
        parts.append(block.lotproof_owner.cover(block, final))
    return Coverage.of(parts)


def check_block(block: Any) -> None:
    if hasattr(block.model(), "component_scaling_factor_map"):
        raise InputError(
            "the model is a built one that core.scale_model has rewritten, so its variables are no "
            "longer the policy; solve the model before that, as lotproof scales it by itself"
        )
    for name in (name for name in block.lotproof_variables if block.component(name) is None):
        raise InputError(
            f"{block.name} no longer has its variable {name}; fix a variable, do not remove it"
        )


def best_policy(
    final: FinalModel, optimum: Optimum, pricing: Callable[[], Iterable[Callable]], gap: float
) -> tuple[Priced | None, str]:
    """The first policy that closes the gap, or else the cheapest; and why it proves nothing."""
    outcome, tried, fault = optimum.outcome, [], ""
    flaw = _WEDGED if optimum.is_wedged else ""
    for price in (price for _ in optimum.each_point() for price in pricing()):
        try:
            priced = price()
        except InfeasiblePolicy as error:
            fault = fault or f"at the best point, {error}"
            continue
        if closes_gap(outcome, cost := final.sign * priced.cost, gap):
            return priced, flaw
        tried.append((is_below_bound(outcome, cost, gap), cost, priced, values_in(final.model)))
    if not tried:
        return None, flaw or fault
    *_, priced, values = min(tried, key=lambda each: each[:2])
    load_values(values)
    return priced, flaw or _AT_A_JUMP * (optimum.is_at_a_jump and outcome.is_settled(gap))


def price_of_point(model: Any, coverage: Coverage) -> Priced:
    """For a model whose policy is just the values of its variables."""
    cost = check_point(model, coverage.conditions)
    variables = model.component_data_objects(pyo.Var, active=True)
    return Priced({v.name: v.value for v in variables}, {"objective": cost})


def values_in(model: Any) -> list[tuple[Any, float]]:
    return [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]


def load_values(values: list[tuple[Any, float]]) -> None:
    for variable, value in values:
        variable.set_value(value, skip_validation=True)


def _on_edges(coverage: Coverage) -> Iterator[str]:
    for each in [each for each in coverage.ranges if each.edge_reached is not None][:5]:
        edge, own = each.edge_reached or (0, 0)
        way = f"comes {'down' if own < edge else 'up'} to {own:g}"
        way = way if math.isfinite(own) else "grows" if own > edge else "falls"
        yield (
            f"{each.name} lies on the edge of the range searched ({edge:.3g}), which is not a "
            f"limit of the model. The objective may go on improving as it {way}, and have no optimum."
        )


def _ranges_searched(coverage: Coverage) -> list[str]:
    """What `infeasible` covers, where the search has bounds that the model does not."""
    shown = ", ".join(each.described(3) for each in coverage.ranges[:8])
    return [f"The ranges searched were: {shown}{', …' * (len(coverage.ranges) > 8)}."] * bool(shown)


def _shadow_prices(final: FinalModel, optimum: Optimum, is_proved: bool) -> dict[str, float] | None:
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
    duals = optimum.duals() if named or is_wanted else []
    if is_wanted:
        suffix.clear_all_values()
        suffix.update_values((r, dual) for r, dual in duals if r.parent_component().doc != TIES)
    return {named[id(row)] or row.name: dual for row, dual in duals if id(row) in named} or None
