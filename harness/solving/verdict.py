"""The one place that decides what is called optimal, and what infeasible."""

import math
from dataclasses import dataclass

from lotproof.models.core.tolerances import BELOW_BOUND
from lotproof.solvers.outcome import Outcome


@dataclass(frozen=True)
class Verdict:
    status: str
    bound: float | None
    proof: str | None
    warnings: list[str]


def judge(
    outcome: Outcome, cost: float | None, gap: float, doubt: str = "", flaw: str = ""
) -> Verdict:
    """All is in terms of a minimisation.

    `cost` is the model's own price for a policy that it accepts, never a solver's figure. `doubt`
    says why the search may not cover every policy. `flaw` says why its point proves nothing.
    """
    bound, proof = outcome.bound, "checked" if outcome.checked else "solver"
    reasons = [outcome.stop.value if outcome.stop else "", outcome.reason, flaw]
    reason = ", and ".join(filter(None, reasons)) or "the bound cannot be raised any further"
    advice = f" {outcome.advice}" if outcome.advice else ""
    caveats = [outcome.caveat] if outcome.caveat else []

    def verdict(status: str, bound: float, *warnings: str) -> Verdict:
        if not math.isfinite(bound):
            return Verdict(status, None, None, list(warnings))
        return Verdict(status, bound, proof, [*warnings, *caveats])

    if cost is None:
        if doubt:
            why = f"No feasible point was found, but one may exist: {doubt}."
            return verdict("failed", -math.inf, why)
        if bound == math.inf:
            why = outcome.reason or "No point satisfies all the constraints."
            return Verdict("infeasible", None, proof, [why, *caveats])
        return verdict("failed", bound, f"No feasible point was found: {reason}.{advice}")
    if doubt:
        return verdict("feasible", -math.inf, f"Not proved: {doubt}.")
    if is_below_bound(outcome, cost, gap):
        why = "the model's own price for the policy is below the bound, so none is given"
        cause = flaw or "large terms may cancel, or a limit may meet a jump"
        return verdict("feasible", -math.inf, f"Not proved: {why}; {cause}.")
    bound = min(bound, cost)
    if closes_gap(outcome, cost, gap) and not flaw:
        if cost - bound <= gap * abs(cost):
            return verdict("optimal", bound)
        zero = f"The optimum is zero, so it is proved to an absolute gap of {outcome.zero:.1g}."
        return verdict("optimal", bound, zero)
    is_open = cost and gap * abs(cost) < cost - bound < math.inf
    left = f" The gap is {(cost - bound) / abs(cost):.2g}." if is_open else ""
    return verdict("feasible", bound, f"Not proved: {reason}.{left}{advice}")


def is_below_bound(outcome: Outcome, cost: float, gap: float) -> bool:
    return not outcome.bound - cost <= max(max(gap, BELOW_BOUND) * abs(cost), outcome.zero)


def closes_gap(outcome: Outcome, cost: float, gap: float) -> bool:
    left = cost - outcome.bound
    is_near = left <= gap * abs(cost) or max(abs(cost), left) <= outcome.zero
    return is_near and not is_below_bound(outcome, cost, gap)
