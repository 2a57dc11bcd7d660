"""Two rules in exact fractions: bound propagation, and weak duality."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from .algebra import ONE, Node, total
from .certificate import End, Variable
from .outcomes import watch_clock
from .problem import Problem, Ranges, Row, rounded_in


def is_linear(node: Node) -> bool:
    return all(term is ONE or term.kind == "variable" for term in node.terms)


def lagrangian(problem: Problem, multipliers: Mapping[str, Fraction]) -> Node:
    """It is no more than the objective at any feasible point: a wrong sign counts as 0."""
    rows = [(problem.rows[name], y) for name, y in multipliers.items() if name in problem.rows]
    priced = [(row.body, y) for row, y in rows if y > 0 or row.sense == "=="]
    return total([(problem.objective, 1), *priced])


def _least_terms(node: Node, ranges: Ranges) -> dict[Node, End]:
    return {
        term: weight * (1 if term is ONE else ranges[term.label][weight < 0])
        for term, weight in node.terms.items()
    }


def least(node: Node, ranges: Ranges) -> End:
    """The least value of a linear expression over the ranges."""
    return sum(_least_terms(node, ranges).values(), Fraction(0))


def propagated(rows: Iterable[Row], ranges: Ranges, rounds: int = 3) -> Ranges | None:
    """The ranges as the linear rows narrow them, or None if the rows leave no point."""
    rows, ranges = list(rows), dict(ranges)
    rows += [Row(-row.body, "<=") for row in rows if row.sense == "=="]
    linear = [row for row in rows if is_linear(row.body)]
    for body, _ in linear * rounds:
        watch_clock()
        lows = _least_terms(body, ranges)
        endless = [term for term, low in lows.items() if low == -math.inf]
        finite = sum(low for low in lows.values() if low != -math.inf)
        for term, weight in body.terms.items():
            if term is not ONE and endless in ([], [term]):
                end = -(finite - (0 if endless else lows[term])) / weight
                low, high, integer = ranges[term.label]
                low, high = (low, min(high, end)) if weight > 0 else (max(low, end), high)
                ranges[term.label] = rounded_in(Variable(low, high, integer))
    is_empty = any(v.low > v.high for v in ranges.values()) or _are_opposed(rows)
    is_broken = any(_breaks(least(body, ranges), sense == "<") for body, sense in linear)
    return None if is_empty or is_broken else ranges


def _breaks(least_value: End, is_strict: bool) -> bool:
    return least_value >= 0 if is_strict else least_value > 0


def _are_opposed(rows: list[Row]) -> bool:
    """Whether two rows add up to a falsehood, as x + y ≤ 1 and 2x + 2y > 2 do."""
    tightest: dict[Node, Any] = {}
    for body, sense in rows:
        if weights := [weight for term, weight in body.terms.items() if term is not ONE]:
            constant, scale = body.terms.get(ONE, 0), abs(weights[0])
            form, limit = (body - constant) / scale, (constant / scale, sense == "<")
            tightest[form] = max(tightest.get(form, limit), limit)
    pairs = [(limit, tightest[-form]) for form, limit in tightest.items() if -form in tightest]
    return any(_breaks(a[0] + b[0], a[1] or b[1]) for a, b in pairs)


def narrowed(problem: Problem, bound: Fraction) -> Ranges | None:
    """Only points that beat the bound matter, which may give a range to a variable with none."""
    cutoff = Row(problem.objective - bound, "<")
    return propagated([*problem.rows.values(), cutoff], problem.variables)


def weak_duality(problem: Problem, multipliers: Mapping[str, Fraction], bound: Fraction) -> bool:
    """Whether the multipliers prove the bound, or are a ray that shows infeasibility (Farkas)."""
    priced = lagrangian(problem, multipliers)

    def is_proved(ranges: Ranges | None) -> bool:
        if ranges is None or least(priced, ranges) >= bound:
            return True
        return least(priced - problem.objective, ranges) > 0

    if not (is_linear(priced) and is_linear(problem.objective)):
        return False
    return is_proved(problem.variables) or is_proved(narrowed(problem, bound))
