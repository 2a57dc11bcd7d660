"""Rows that rule out two cases whose edges face each other with no room between.

With x + y ≤ 400, the case x + y > 400 is empty. Boxes would have to show that along the whole line.
The sum of the two rows has no continuous variable left, and shows it at once.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from .algebra import ULP, Expr, add, constant, distribute, is_constant, scale
from .problem import Problem, Row


class Side(NamedTuple):
    """body ≤ 0, or body < 0 if it is open, while all the switches are 1."""

    body: Expr
    is_open: bool
    switches: tuple[int, ...] = ()
    noise: float = 0.0


def overlap_rows(problem: Problem, edges: list[Side], clearance: float) -> Iterator[Row]:
    """Each follows from the rows of a search that keeps this `clearance` from open edges."""
    limits = [
        Side(scale(row.body, sign), False, noise=row.noise)
        for row in problem.rows
        if row.source is not None
        for sign in (1, -1)[: 1 + row.equality]
    ]
    parallel: dict[tuple, list[tuple[float, Side]]] = {}
    for side in edges + limits:
        sloped = sorted(t for t in side.body if not problem.integer[problem.columns_in([t])].all())
        if (~problem.integer[problem.columns_in(sloped)]).sum() > 1:
            slope = side.body[sloped[0]]
            key = tuple((term, f"{side.body[term] / slope:.13e}") for term in sloped)
            rest = {term: c for term, c in side.body.items() if term not in sloped}
            parallel.setdefault(key, []).append((slope, side._replace(body=rest)))
    for group in parallel.values():
        for pair in combinations(group, 2):
            (slope, edge), (other_slope, other) = sorted(pair, key=lambda each: not each[1].is_open)
            if edge.is_open and (weight := -slope / other_slope) > 0:
                # The least that such a search keeps between a point and that edge.
                strip = clearance / 8 * (sum(map(abs, edge.body.values())) or 1.0)
                noise = weight * (other.noise + 4 * ULP * sum(map(abs, other.body.values())))
                body = add([edge.body, scale(other.body, weight), constant(strip - noise)])
                if not is_constant(body) or body.get((), 0.0) > 0:
                    both = tuple((s, 1.0) for s in sorted({*edge.switches, *other.switches}))
                    yield Row(None, distribute(both, 1.0, _rounded(problem, body)))


def _rounded(problem: Problem, body: Expr) -> Expr:
    """In whole numbers if it can be, so that no tolerance hides the strip."""
    if not (slopes := {term: c for term, c in body.items() if term}):
        return constant(1.0)
    if any(problem.algebra.linear_in(term) is None for term in slopes):
        return body
    least = min(map(abs, slopes.values()))
    for factor in (multiple / least for multiple in range(1, 13)):
        whole = {term: float(round(c * factor)) for term, c in slopes.items()}
        if all(math.isclose(c * factor, whole[t], rel_tol=8 * ULP) for t, c in slopes.items()):
            return whole | constant(float(math.ceil(body.get((), 0.0) * factor)))
    return body
