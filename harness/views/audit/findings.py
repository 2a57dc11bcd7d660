"""An audit's findings in words, worst first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from rich.console import Group
from rich.table import Table

from lotproof.instances.policy_tables import PrintedCase
from lotproof.models.core.decisions import flattened
from lotproof.solving.result import Result
from lotproof.studies.audit import Audit
from lotproof.studies.convexity import Convexity
from lotproof.studies.printed_tables import CheckedCase

from ..display import stacked, text
from ..words import number, objective, percent

_ORDER = ("infeasible", "impossible", "misprinted", "fails", "suboptimal", "no answer", "undecided")
_MOST_LINES = 7
_MOST_DECISIONS = 6


class Finding(NamedTuple):
    word: str
    size: float | None
    subject: str
    detail: str

    @property
    def rank(self) -> tuple[int, float]:
        return (_ORDER.index(self.word) if self.is_fault else len(_ORDER)), -(self.size or 0)

    @property
    def is_fault(self) -> bool:
        return self.word in _ORDER


def findings(audit: Audit) -> list[Finding]:
    found = [*map(_of_row, audit.printed), *map(_of_rule, audit.rules)]
    if audit.convexity:
        found.append(_of_claim(audit.convexity, audit.optimum.sense))
    return sorted(found, key=lambda finding: finding.rank)


def policy_words(audit: Audit, policy: dict, digits: int = 7) -> str:
    pairs = [*decisions_of(audit, policy).items()]
    shown = ", ".join(f"{k} = {number(v, digits)}" for k, v in pairs[:_MOST_DECISIONS])
    return shown + ", …" * (len(pairs) > _MOST_DECISIONS)


def decisions_of(audit: Audit, policy: dict) -> dict[str, float]:
    """Those that are not fixed."""
    decisions = dict(flattened(audit.instance.decisions_in(policy))) if policy else {}
    values = dict(flattened(policy))
    return {name: values[name] for name, each in decisions.items() if each.low != each.high}


def as_printed(case: PrintedCase, key: str, value: float | None) -> str:
    """With the zeros at its end."""
    unit = case.units.get(key.partition("[")[0], 1.0)
    if value is None or not 1e-9 < unit < 1:
        return number(value, 12)
    return f"{value:,.{round(-math.log10(unit))}f}"


def standing(optimum: Result) -> str:
    """What is known of the optimum, in a few words."""
    if optimum.status not in ("optimal", "infeasible"):
        return "not proved"
    return (
        "proved, and confirmed by the checker"
        if optimum.verified
        else "proved, but not confirmed by the checker"
    )


def audit_view(audit: Audit) -> Group:
    best, word, found = audit.optimum, objective(audit.optimum.sense), findings(audit)
    facts = Table.grid(padding=(0, 2))
    if best.cost is None:
        facts.add_row("optimum", text(f"{best.status}: {standing(best)}"))
    else:
        facts.add_row("optimum", text(f"{word} {number(best.cost, 10)}: {standing(best)}"))
        facts.add_row("at", text(policy_words(audit, best.policy)))
    lines = Table.grid(padding=(0, 2))
    for justify in ("left", "right", "left"):
        lines.add_column(justify=justify, overflow="fold")
    claim = audit.convexity and _of_claim(audit.convexity, best.sense)
    rest = [each for each in found[_MOST_LINES:] if each != claim]
    for each in found[:_MOST_LINES] + [each for each in found[_MOST_LINES:] if each == claim]:
        size = "" if each.size is None else percent(each.size)
        colour = "red" if each.is_fault else "green"
        lines.add_row(text(each.word, colour), size, text(f"{each.subject}: {each.detail}"))
    if rest:
        counts = {each.word: sum(other.word == each.word for other in rest) for each in rest}
        listed = ", ".join(f"{count} {name}" for name, count in counts.items())
        lines.add_row("…", "", f"and {listed}; --out and --json have them all")
    summary = " ".join(_of_sensitivity(audit))
    return stacked(facts, lines if found else None, text(summary) if summary else None)


def _of_row(row: CheckedCase) -> Finding:
    result, best = row.result, row.optimum
    word, printed = objective(result.sense), as_printed(row.case, "cost", row.case.cost)
    true, optimum = number(result.cost, 9), number(best and best.cost, 9)
    if row.finding == "impossible":
        bound = best and (best.upper_bound if best.sense == "max" else best.lower_bound)
        detail = f"no policy has the printed {word} {printed}"
        detail += ", as none is feasible" if bound is None else f"; the bound is {number(bound, 9)}"
    elif row.finding == "misprinted":
        detail = f"the printed {word} is {printed}, but its decisions give {true}"
    elif row.finding in ("suboptimal", "optimal"):
        own = (
            f"the printed {word} is {printed}"
            if result.cost is None or row.size != result.excess
            else f"its decisions give {true}"
        )
        detail = f"{own}; the optimum is {optimum}"
    else:
        reasons = (
            result.warnings if result.cost is None and not (best and not row.case.policy) else []
        )
        detail = reasons[0] if reasons else "the optimum is not proved"
    return Finding(row.finding, row.size, result.instance, detail)


def _of_rule(result: Result) -> Finding:
    subject = f"the heuristic {result.method}"
    if result.cost is None:
        return Finding("no answer", None, subject, result.warnings[0])
    word = (
        "suboptimal"
        if (result.excess or 0) > 1e-8
        else "optimal"
        if result.excess_proved
        else "undecided"
    )
    return Finding(
        word, result.excess, subject, f"its {objective(result.sense)} is {number(result.cost, 9)}"
    )


def _of_claim(claim: Convexity, sense: str) -> Finding:
    subject = f"{'concave' if sense == 'max' else 'convex'} in {', '.join(claim.decisions)}"
    detail = claim.reason or "proved for all decisions within the ranges searched"
    if claim.point is not None:
        values = dict(flattened(claim.point))
        names = [*dict.fromkeys([*claim.decisions, *values])][:_MOST_DECISIONS]
        place = ", ".join(f"{name} = {number(values[name])}" for name in names)
        detail = f"not at {place}" + f" ({claim.reason})" * bool(claim.reason)
    return Finding(claim.verdict, None, subject, detail)


def change_in(audit: Audit, result: Result) -> float | None:
    """Of the objective, as a share of its value for the instance as given."""
    base = audit.optimum.cost
    return (result.cost - base) / abs(base) if base and result.cost is not None else None


def _of_sensitivity(audit: Audit) -> Iterator[str]:
    largest: dict[str, float] = {}
    for row in audit.sensitivity:
        if change := change_in(audit, row.result):
            largest[row.parameter] = max(largest.get(row.parameter, 0), abs(change))
    if top := sorted(largest, key=lambda name: -largest[name])[:3]:
        listed = ", ".join(f"{name} ({percent(largest[name])})" for name in top)
        yield f"At ±50%, the {objective(audit.optimum.sense)} moves most with {listed}."
    if left := sum(row.result.status != "optimal" for row in audit.sensitivity):
        count = len(audit.sensitivity)
        yield f"Of {count} varied cases, {left} are invalid, infeasible or unproved."
    if held := sum(is_held(audit, row.result) for row in audit.sensitivity):
        yield f"In {held} varied cases, a further decision reaches a limit of its range."


def is_held(audit: Audit, result: Result) -> bool:
    """Whether a decision sits on a limit that it is clear of in the instance as given."""
    return bool({*(result.at_bounds or ())} - {*(audit.optimum.at_bounds or ())})
