"""Certificates written by hand, and a plain evaluation of their expressions in mpmath."""

import math
import operator
from fractions import Fraction

from mpmath import MPContext

from lotproof.solvers import checker

mp = MPContext()
mp.prec = 300


def tail(k):
    return mp.ncdf(-k)


FUNCTIONS = {
    "+": lambda *x: mp.fsum(x),
    "*": lambda *x: mp.fprod(x),
    "-": operator.sub,
    "/": operator.truediv,
    "^": operator.pow,
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "==": operator.eq,
    "neg": operator.neg,
    "abs": abs,
    "min": min,
    "max": max,
    "exprel": lambda x: mp.expm1(x) / x if x else mp.one,
    "normal_pdf": mp.npdf,
    "normal_cdf": mp.ncdf,
    "normal_loss": lambda k: mp.npdf(k) - k * tail(k),
    "normal_loss2": lambda k: ((k * k + 1) * tail(k) - k * mp.npdf(k)) / 2,
    "worst_case_loss": lambda k: (mp.hypot(1, k) - k) / 2,
}


def value_of(tree, point):
    """Raises ArithmeticError where there is no value."""
    if isinstance(tree, str) and tree in point:
        tree = point[tree]
    if isinstance(tree, mp.mpf):
        return tree
    if not isinstance(tree, list):
        exact = Fraction(str(tree))
        return mp.mpf(exact.numerator) / exact.denominator
    if tree[0] == "where":
        return value_of(tree[2 if value_of(tree[1], point) else 3], point)
    function = FUNCTIONS.get(tree[0]) or getattr(mp, tree[0])
    found = function(*(value_of(each, point) for each in tree[1:]))
    if not isinstance(found, bool) and not (isinstance(found, mp.mpf) and abs(found) < 1e70):
        raise ArithmeticError
    return found


def certificate(objective, rows=(), *, point=None, bound=None, value=None, hints=None, **ranges):
    """Names that begin with n or y are integers. With no point, the claim is infeasibility."""
    claim = {"infeasible": True}
    if point is not None:
        value = float(value_of(objective, point)) if value is None else value
        claim = {"sense": "min", "value": value, "bound": bound, "point": point}
    return {
        "format": 1,
        "variables": [
            {"name": name, "low": low, "high": high, "integer": name[0] in "ny"}
            for name, (low, high) in ranges.items()
        ],
        "objective": objective,
        "constraints": [
            {"name": f"r{i}"} | (row if isinstance(row, dict) else {"holds": row})
            for i, row in enumerate(rows)
        ],
        "claim": claim,
        "assumptions": [],
        "hints": hints or {},
    }


def verdict(*arguments, time_limit=20, **keywords):
    return checker.check(certificate(*arguments, **keywords), time_limit).verdict


def is_bracketed(optimum, *arguments, **keywords):
    """A bound just below the optimum is confirmed, and one just above it is not.

    The claimed point is a poor one, so only the search can tell that the second bound is false.
    """
    assert math.isfinite(optimum)
    below, above = (float(optimum + share * abs(optimum)) for share in (-1e-8, 1e-7))
    found = checker.check(certificate(*arguments, bound=below, **keywords), 20)
    assert found.verdict == "confirmed", found.reason
    time_limit = 0.1 + 3 * found.seconds
    found = checker.check(certificate(*arguments, bound=above, **keywords), time_limit)
    return found.verdict != "confirmed" and "claimed point" not in found.reason
