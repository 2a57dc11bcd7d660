"""Checks a paper's table of results: each policy's true cost, and what is wrong with each row."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from lotproof.instances.policy_tables import PrintedCase
from lotproof.models import LotModel
from lotproof.models.core.base import Policy
from lotproof.models.core.decisions import flattened
from lotproof.models.core.errors import InputError
from lotproof.solving.optima import solve_exact
from lotproof.solving.result import Result, measured, unanswered
from lotproof.solving.running import priced_policy
from lotproof.solving.settings import Settings

from .rounding import Rounding
from .witnesses import costs_towards

_TIE = 1e-11
"""Another policy whose cost is this near to the optimum's is as good."""
_ACCURACY = 1e-7
"""Of the optimum's decisions, as a share of their values."""


@dataclass(frozen=True)
class CheckedCase:
    case: PrintedCase
    result: Result
    follows: bool | None
    """Whether the printed cost can follow from the printed decisions, if there are both."""
    optimum: Result | None = None
    finding: str = "undecided"
    size: float | None = None
    """The error of an impossible or misprinted value, or else the row's excess."""

    def to_dict(self) -> dict[str, Any]:
        return self.result.to_dict() | {
            "varied": self.case.changes,
            "printed_cost": self.case.cost,
            "follows": self.follows,
            "finding": self.finding,
            "size": self.size,
            "optimal_cost": self.optimum and self.optimum.cost,
        }


def check_table(
    cases: Sequence[PrintedCase], settings: Settings, tick: Callable[[], None] = lambda: None
) -> list[CheckedCase]:
    """Every row is priced before the first optimum is sought. `tick` is called after each."""
    for case in cases:
        try:
            _priced(case)
        except InputError as error:
            raise error.at(f"row {case.row}") from None
    checked, optima = [], {}
    for case in cases:
        if case.fault:
            checked.append(CheckedCase(case, _priced(case), None))
        else:
            if (key := repr(case.changes)) not in optima:
                optima[key] = replace(solve_exact(case.instance, settings), trace=[])
            row = _checked(case, optima[key].policy)
            optimum, result = measured([optima[key], row.result])
            finding, size = _finding(row := replace(row, result=result, optimum=optimum), optimum)
            checked.append(replace(row, finding=finding, size=size))
        tick()
    return checked


def _finding(row: CheckedCase, best: Result) -> tuple[str, float | None]:
    """The first that applies at the printed digits, with its size."""
    case, true, printed = row.case, row.result.cost, row.case.cost
    sign, bound = case.instance.sign, best.upper_bound if best.sense == "max" else best.lower_bound
    if row.result.status == "infeasible":
        return "infeasible", None
    if printed is not None and best.status == "infeasible":
        return "impossible", None
    if printed is not None and bound is not None and sign * (bound - printed) > _slack(case):
        return "impossible", _share(printed, best.cost if true is None else true)
    if printed is not None and row.follows is False:
        return "misprinted", _share(printed, true)
    size = row.result.excess if printed is None or true is not None else _share(printed, best.cost)
    if best.cost is not None and _falls_short(row, best, best.cost):
        return "suboptimal", size
    if printed is not None and best.cost is not None and _is_across_a_jump(row, printed, best):
        return "suboptimal", _share(printed, best.cost)
    return ("optimal", size) if best.status == "optimal" else ("undecided", None)


def _falls_short(row: CheckedCase, best: Result, optimum: float) -> bool:
    """Whether nothing that rounds to the printed row is as good as the best policy known."""
    case, p = row.case, row.case.instance
    if row.result.cost is None:
        return p.sign * ((case.cost or 0.0) - optimum) > _slack(case)
    enough = p.sign * optimum + _TIE * abs(optimum)
    if p.sign * row.result.cost <= enough or not isinstance(p, LotModel):
        return p.sign * row.result.cost > enough
    found, printed = dict(flattened(best.policy)), dict(flattened(case.policy))
    halves = {
        k: case.units[name] / 2 for name, v in case.policy.items() for k, _ in flattened({name: v})
    }
    is_complete = len([*flattened(p.decisions_in(best.policy))]) == len(
        [*flattened(p.decisions_in(case.policy))]
    )
    if is_complete and all(
        abs(found[k] - value) <= halves[k] + _ACCURACY * abs(value) for k, value in printed.items()
    ):
        return False
    box = Rounding(p, case)
    spread = abs(row.result.cost - optimum)
    lowest = box.lowest(lambda point: p.sign * (box.cost(point) - optimum) / spread, box.samples[0])
    return not (box.allows(lowest) and p.sign * box.cost(lowest) <= enough)


def _is_across_a_jump(row: CheckedCase, printed: float, best: Result) -> bool:
    """Whether the decisions round to the optimum's, but the value is from the other side of a jump.

    Without a jump, some decisions that round to them have the value halfway to the optimum.
    """
    case, p, halfway = row.case, row.case.instance, (printed + (best.cost or 0.0)) / 2
    slack = abs(printed - halfway) / 4
    if not row.follows or not isinstance(p, LotModel) or 8 * slack <= _slack(case):
        return False
    return not _meets(
        costs_towards(Rounding(p, case, best=best.policy), halfway, slack), halfway, slack
    )


def _slack(case: PrintedCase) -> float:
    return case.units["cost"] / 2 + 1e-12 * abs(case.cost or 0.0)


def _share(printed: float, true: float | None) -> float | None:
    return abs(printed - true) / abs(true) if true else None


def _priced(case: PrintedCase) -> Result:
    if case.fault or (case.cost is not None and not case.policy):
        why = (
            f"This case is not valid: {case.fault}." if case.fault else "The row has no decisions."
        )
        return unanswered(case.instance, "policy", "failed", why)
    return priced_policy(case.instance, case.policy, case.units)


def _checked(case: PrintedCase, best: Policy) -> CheckedCase:
    p, result = case.instance, _priced(case)
    if not case.policy:
        return CheckedCase(case, result, None)
    rounding = Rounding(p, case, best=best) if isinstance(p, LotModel) else None
    if result.cost is None and rounding and (inside := rounding.feasible_policy()):
        note = "As printed, the policy breaks a limit; it was moved within its rounding."
        result = priced_policy(p, inside)
        result = replace(result, warnings=[note, *result.warnings])
    if result.cost is None or case.cost is None:
        return CheckedCase(case, result, None)
    slack = _slack(case)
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
