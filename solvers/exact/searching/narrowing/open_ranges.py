"""Gives an end to ranges that have none.

Propagation is tried first. Then comes a box: beyond it, one variable is the farthest out, and the
others are shares of that one. If no such point is feasible and cheap enough, the box is the range.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...reading.algebra import Algebra, Expr, Monomial, add, constant, distribute, merge, subtract
from ...reading.problem import Problem, Row
from ...reading.substitution import Definition, put_in
from ..boxes import Boxes
from ..rows import Rows

MOST_OPEN = 8
_REACHES = 10.0, 1e3, 1e6
"""The sizes of the boxes that are tried, in multiples of the best point."""


def closed(
    problem: Problem, point: np.ndarray, cutoff: float, is_empty: Callable[[Problem], bool]
) -> Problem:
    """With bounds that every point keeps to which costs at most `cutoff`, as far as any are found.

    `is_empty` tells whether a problem is proved to have no feasible point.
    """
    body = subtract(problem.objective, constant(cutoff))
    # A row is solved for the first power of a variable that it shows, so the highest comes first.
    terms = sorted(body, key=lambda term: -max((exponent for _, exponent in term), default=0))
    rows = [*problem.rows, Row(None, {term: body[term] for term in terms})]
    cheap = propagated(replace(problem, objective={}, rows=rows))
    ends = np.array([cheap.low, cheap.high])
    if 0 < np.isinf(ends).any(axis=0).sum() <= MOST_OPEN:
        sizes = np.abs([point, *np.where(np.isinf(ends), 1.0, ends)]).max(axis=0)
        open_ends = np.argwhere(np.isinf(ends)).tolist()
        for box in (np.ceil(reach * sizes) for reach in _REACHES):
            if all(is_empty(_beyond(cheap, box, i, 2 * side - 1)) for side, i in open_ends):
                ends = np.where(np.isinf(ends), [-box, box], ends)
                break
    return replace(problem, low=ends[0], high=ends[1])


def propagated(problem: Problem) -> Problem:
    """With the bounds that the rows imply in place of infinite ones."""
    rows = Rows(problem.with_tolerances(), widening=1.0)
    box = Boxes.of(problem.low[:, None], problem.high[:, None], len(problem.rows))
    counts: list[int] = []
    while len(counts) < 3 or counts[-1] < counts[-2]:
        rows.propagate(box)
        counts.append(np.isinf([box.low, box.high]).sum())
    old, new = np.array([problem.low, problem.high]), np.array([box.low[:, 0], box.high[:, 0]])
    low, high = np.where(np.isinf(old) & np.isfinite(new), new, old)
    return replace(problem, low=low, high=high)


def _beyond(problem: Problem, box: np.ndarray, column: int, sign: int) -> Problem:
    """The points at which one variable is z ≥ 1 times its side of the box, and no other is more."""
    algebra = problem.algebra
    others = [i for i in np.flatnonzero(np.isinf(problem.high - problem.low)) if i != column]
    z = algebra.variable(True)
    shares = [algebra.variable(problem.atoms[i] in algebra.positive) for i in others]
    low, high = -1.0 * (problem.low[others] < 0), 1.0 * (problem.high[others] > 0)
    wider = problem.with_columns([z], "a scale", 1.0, np.inf)
    wider = wider.with_columns(shares, "a share", low, high)
    definitions = [Definition(problem.atoms[column], {((z, 1.0),): sign * float(box[column])})]
    definitions += [
        Definition(problem.atoms[i], {((z, 1.0), (share, 1.0)): float(box[i])})
        for i, share in zip(others, shares, strict=True)
    ]
    far = put_in(wider, definitions)
    # A row over its highest power of z has no ∞ − ∞ as z grows.
    divided = ((row, *_over_leading_power(algebra, row.body, z)) for row in far.rows)
    return replace(far, rows=far.rows + [replace(r, body=body) for r, p, body in divided if p > 0])


def _over_leading_power(algebra: Algebra, expr: Expr, z: int) -> tuple[float, Expr]:
    """p and expr/zᵖ, for the highest power p of z > 0, in brackets too."""
    terms = []
    for term, c in expr.items():
        product: Monomial = ()
        for atom, exponent in term:
            kind, argument, variables = algebra.atoms[atom]
            if kind == "sum" and z in variables:
                p, inner = _over_leading_power(algebra, argument, z)
                product = merge(product, ((z, p * exponent),) if p else ())
                atom = algebra.atom("sum", inner)
            product = merge(product, ((atom, exponent),))
        terms.append({product: c})
    pulled = add(terms)
    p = max((dict(term).get(z, 0.0) for term in pulled), default=0.0)
    return p, distribute(((z, -p),) if p else (), 1.0, pulled)
