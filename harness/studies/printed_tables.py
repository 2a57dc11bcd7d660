"""Checks a paper's table of results: each policy's true cost, and whether the printed one fits."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from lotproof.instances.policy_tables import PrintedCase
from lotproof.models import LotModel
from lotproof.models.core.errors import InputError
from lotproof.solving.optima import solve_exact
from lotproof.solving.result import Result, measured
from lotproof.solving.running import priced_policy
from lotproof.solving.settings import Settings

from .rounding import Rounding
from .witnesses import costs_towards


@dataclass(frozen=True)
class CheckedCase:
    case: PrintedCase
    result: Result
    follows: bool | None
    """Whether the printed cost can follow from the printed decisions, if there is one."""

    def to_dict(self) -> dict[str, Any]:
        printed = {"printed_cost": self.case.cost, "follows": self.follows}
        return self.result.to_dict() | {"varied": self.case.changes} | printed


def check_table(cases: Sequence[PrintedCase], settings: Settings) -> list[CheckedCase]:
    """Every row is priced before the first optimum is sought."""
    checked, optima = [], {}
    for case in cases:
        try:
            checked.append(_checked(case))
        except InputError as error:
            raise error.at(f"row {case.row}") from None
    for i, each in enumerate(checked):
        if each.result.cost is not None:
            if (key := repr(each.case.changes)) not in optima:
                optima[key] = solve_exact(each.case.instance, settings)
            checked[i] = replace(each, result=measured([optima[key], each.result])[1])
    return checked


def _checked(case: PrintedCase) -> CheckedCase:
    p = case.instance
    result = priced_policy(p, case.policy, case.units)
    rounding = Rounding(p, case) if isinstance(p, LotModel) else None
    if result.cost is None and rounding and (inside := rounding.feasible_policy()):
        note = "As printed, the policy breaks a limit; it was moved within its rounding."
        result = priced_policy(p, inside)
        result = replace(result, warnings=[note, *result.warnings])
    if result.cost is None or case.cost is None:
        return CheckedCase(case, result, None)
    slack = case.units["cost"] / 2 + 1e-12 * abs(case.cost)
    if abs(case.cost - result.cost) <= slack:
        return CheckedCase(case, result, True)
    costs = [result.cost]
    if rounding:
        costs += costs_towards(rounding, case.cost, slack)
    word, verb = ("profit", "earn") if p.sense == "max" else ("cost", "cost")
    if not (follows := _meets(costs, case.cost, slack)):
        warning = (
            f"The printed {word} {case.cost:,.12g} does not follow from the printed decisions, "
            f"which {verb} {_span(costs, case.cost)} when their rounding is allowed for."
        )
    elif isinstance(p, LotModel) and (others := _contradicting(p, case, case.cost, slack)):
        warning = (
            f"The printed {word} {case.cost:,.12g} follows only from decisions that do not give "
            f"the printed {others}."
        )
    else:
        return CheckedCase(case, result, True)
    return CheckedCase(case, replace(result, warnings=[warning, *result.warnings]), follows)


def _meets(costs: list[float], printed: float, slack: float) -> bool:
    return any(abs(cost - printed) <= slack for cost in costs)


def _contradicting(p: LotModel, case: PrintedCase, cost: float, slack: float) -> str:
    """The printed keys that follow from the decisions, if they rule the printed cost out."""
    others = ", ".join(key for key in case.policy if key not in p.decisions_in(case.policy))
    if others and _meets(costs_towards(Rounding(p, case, strict=True), cost, slack), cost, slack):
        return ""
    return others


def _span(costs: list[float], printed: float) -> str:
    """The range of the costs on each side of the printed one."""
    sides = [c for c in costs if c < printed], [c for c in costs if c > printed]
    ends = [(f"{min(side):,.10g}", f"{max(side):,.10g}") for side in sides if side]
    return " or ".join(low if low == high else f"from {low} to {high}" for low, high in ends)
