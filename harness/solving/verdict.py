"""The one place that decides what is called optimal, and what infeasible."""

import math
from dataclasses import dataclass
from typing import Any

_DISAGREEMENT = 1e-10
"""A cost may be this far below its bound, as the point is only feasible within a tolerance."""


@dataclass(frozen=True)
class Claim:
    """What a method offers, as a minimisation. With no cost, a bound of +∞ claims infeasibility."""

    cost: float | None
    """By the model's own arithmetic, never a solver's figure."""
    bound: float
    checked: bool = True
    """False if the bound rests on HiGHS's word."""
    reason: str = ""
    """Why the method stopped short, or why no point is feasible."""
    zero: float = 0.0
    """The absolute gap that stands in for the relative one when the cost is this near 0."""
    model: Any = None
    """The Pyomo model that holds the point. Without one, pricing the policy has checked it."""
    advice: str = ""
    """What holds the bound down, and the cure."""
    doubt: str = ""
    """Why the bound may not cover every policy, if so."""


@dataclass(frozen=True)
class Verdict:
    status: str
    bound: float | None
    proof: str | None
    warnings: list[str]


def judge(claim: Claim, gap: float) -> Verdict:
    cost, bound = claim.cost, claim.bound
    proof = "checked" if claim.checked else "solver"
    reason = claim.reason or "the bound cannot be raised any further"
    advice = f" {claim.advice}" if claim.advice else ""

    def verdict(status: str, bound: float, *warnings: str) -> Verdict:
        known = math.isfinite(bound)
        return Verdict(status, bound if known else None, proof if known else None, list(warnings))

    if cost is None:
        if claim.doubt:
            why = f"No feasible point was found, but one may exist: {claim.doubt}."
            return verdict("failed", -math.inf, why)
        if bound == math.inf:
            why = claim.reason or "No point satisfies all the constraints."
            return Verdict("infeasible", None, proof, [why])
        return verdict("failed", bound, f"No feasible point was found: {reason}.{advice}")
    if claim.model is not None:
        from .feasibility import broken_part

        if fault := broken_part(claim.model):
            cure = "If the constraints leave almost no room, loosen one a little."
            why = f"The best point found is not feasible: {fault}. {cure}"
            return verdict("failed", -math.inf, why)
    if claim.doubt:
        return verdict("feasible", -math.inf, f"Not proved: {claim.doubt}.")
    if not bound - cost <= max(max(gap, _DISAGREEMENT) * abs(cost), claim.zero):
        doubt = (
            "Not proved: the model's own arithmetic disagrees with the bound, so none is given. "
            "If large terms cancel, write them with expm1, log1p or exprel."
        )
        return verdict("feasible", -math.inf, doubt)
    bound = min(bound, cost)
    if cost - bound <= gap * abs(cost):
        return verdict("optimal", bound)
    if max(abs(cost), cost - bound) <= claim.zero:
        absolute = f"The optimum is zero, so it is proved to an absolute gap of {claim.zero:.1g}."
        return verdict("optimal", bound, absolute)
    left = f" The gap is {(cost - bound) / abs(cost):.2g}." if cost and bound > -math.inf else ""
    return verdict("feasible", bound, f"Not proved: {reason}.{left}{advice}")
