"""Rows that rule out a case whose edge faces another edge or a limit, with no room between.

With x + y ≤ 400, the case x + y > 400 is empty. Boxes would have to show that along the whole line.
The sum of the two rows has no continuous variable left, and shows it at once.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from .algebra import ULP, Expr, add_rounded, constant, distribute, scale
from .problem import Problem, Row

_TOLERATED = 1e-9
"""Two closed sides that miss each other by less than this share may still hold a point."""


class Side(NamedTuple):
    """body ≤ 0, or body < 0 if it is an open edge, while all the switches are 1."""

    body: Expr
    edge: str = ""
    switches: tuple[int, ...] = ()
    noise: float = 0.0


def overlap_rows(problem: Problem, edges: list[Side], clearance: float) -> Iterator[Row]:
    """Each follows from the rows of a search that keeps this `clearance` from open edges."""
    limits = [
        Side(scale(row.body, sign), noise=row.noise)
        for row in problem.rows
        if row.source is not None
        for sign in (1, -1)[: 1 + row.equality]
    ]
    for group in _parallel(problem, edges + limits):
        for pair in combinations(group, 2):
            (slope, first), (other_slope, other) = sorted(pair, key=lambda p: p[1].edge != "open")
            if not first.edge or (weight := -slope / other_slope) < 0:
                continue
            size, other_size = 1 + abs(first.body.get((), 0.0)), weight * _cancelling(other.body)
            room = weight * other.noise + 4 * ULP * other_size
            if clearance and first.edge == "open":
                room -= clearance / 8 * size  # The least that such a search keeps from the edge.
            else:
                room += _TOLERATED * (size + other_size)
            body = add_rounded([first.body, scale(other.body, weight), constant(-room)])
            cancels_partly = any(body.keys() & first.body.keys() & other.body.keys())
            if not cancels_partly and (body := _whole(problem, body)):
                both = tuple((s, 1.0) for s in sorted({*first.switches, *other.switches}))
                yield Row(None, distribute(both, 1.0, body))


def _parallel(problem: Problem, sides: list[Side]) -> list[list[tuple[float, Side]]]:
    """The sides whose terms in two or more continuous variables are multiples of one another.

    Each comes without those terms, and with its multiple.
    """
    groups: dict[tuple, list[tuple[float, Side]]] = {}
    for side in sides:
        rest = problem.whole_terms(side.body)
        sloped = sorted(side.body.keys() - rest.keys())
        if (~problem.integer[problem.columns_in(sloped)]).sum() > 1:
            slope = side.body[sloped[0]]
            key = tuple((term, f"{side.body[term] / slope:.13e}") for term in sloped)
            groups.setdefault(key, []).append((slope, side._replace(body=rest)))
    return list(groups.values())


def _cancelling(body: Expr) -> float:
    """The size of the terms that may cancel. A big M alone cancels nothing."""
    slopes = sorted(abs(c) for term, c in body.items() if term)
    return abs(body.get((), 0.0)) + sum(slopes[:-1])


def _whole(problem: Problem, body: Expr) -> Expr:
    """The row in whole numbers, so that no tolerance blunts it. Empty if that cannot be done."""
    if not (slopes := {term: c for term, c in body.items() if term}):
        return constant(float(body.get((), 0.0) > 0))
    if all(problem.algebra.linear_in(term) is not None for term in slopes):
        least = min(map(abs, slopes.values()))
        for factor in (multiple / least for multiple in range(1, 13)):
            whole = {term: float(round(c * factor)) for term, c in slopes.items()}
            if all(math.isclose(c * factor, whole[t], rel_tol=8 * ULP) for t, c in slopes.items()):
                return whole | constant(float(math.ceil(body.get((), 0.0) * factor)))
    return {}
