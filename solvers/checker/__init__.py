"""The independent check of a certificate. It needs only NumPy and python-flint.

Copy this folder anywhere, and run `python -m checker FILE`. To read it, begin with `_prove` below.
"""

import math
import time
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from .blocks import MOST_SHARED, decomposition, separated
from .boxes import branch_and_bound
from .certificate import Certificate, Variable, field, load, number, read
from .linear import is_linear, weak_duality
from .outcomes import Damaged, Refuted, Undecided, deadline
from .points import check_claimed_point, try_counter_example
from .problem import Problem, Translation

__all__ = ["TIME_LIMIT", "Damaged", "Verification", "check", "load"]
TIME_LIMIT = 60.0
_NO_HINT: dict = {}


@dataclass(frozen=True)
class Verification:
    """`verdict` is "confirmed", "refuted" or "undecided"."""

    verdict: str
    reason: str
    assumptions: list[str]
    seconds: float

    def __str__(self) -> str:
        lines = [f"{self.verdict}: {self.reason}", *(f"assumed: {a}" for a in self.assumptions)]
        return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def check(data: Any, time_limit: float = TIME_LIMIT) -> Verification:
    """Judge a certificate, given as its JSON data. Raises Damaged if it is not one."""
    start = time.monotonic()
    token = deadline.set(start + time_limit)
    assumptions = field(data, "assumptions", list, "the file", [])
    try:
        if not all(isinstance(each, str) for each in assumptions):
            raise Damaged("each assumption must be text")
        certificate = read(data)
        with np.errstate(all="ignore"):
            _prove(certificate, field(data, "hints", dict, "the file", {}))
        verdict, reason = "confirmed", _claim(certificate)
    except Refuted as error:
        verdict, reason = "refuted", str(error)
    except Undecided as error:
        verdict, reason = "undecided", str(error)
    except (OverflowError, RecursionError, MemoryError):
        verdict, reason = "undecided", "a number or an expression is too large for the checker"
    finally:
        deadline.reset(token)
    return Verification(verdict, reason, assumptions, time.monotonic() - start)


def _prove(c: Certificate, hints: dict) -> None:
    """Check the point, and then the bound on each leaf of the hinted tree, taken in preorder."""
    if c.value is not None:
        check_claimed_point(c)
    if rival := field(hints, "rival", dict, "hints", {}):
        try_counter_example(c, {name: number(x, "hints: rival") for name, x in rival.items()})
    problem = Translation(c).problem
    shared = field(hints, "shared", list, "hints", [])
    shared = [name for name in problem.variables if name in shared][:MOST_SHARED]
    tree, cases = iter(field(hints, "tree", list, "hints", [])), [problem.variables]
    while cases:
        ranges, node = cases.pop(), next(tree, _NO_HINT)
        if (name := field(node, "split", str, "each node of the tree", "")) and name in ranges:
            (low, high, integer), at = ranges[name], number(node.get("at"), "hints: at")
            at = Fraction(math.floor(at)) if integer else at
            cases.append(ranges | {name: Variable(max(low, at + integer), high, integer)})
            cases.append(ranges | {name: Variable(low, min(high, at), integer)})
        elif all(v.low <= v.high for v in ranges.values()):
            given = field(node, "multipliers", dict, "each node of the tree", {})
            multipliers = {row: number(y, "each multiplier") for row, y in given.items()}
            _prove_leaf(c, problem._replace(variables=ranges), multipliers, shared)


def _prove_leaf(c: Certificate, problem: Problem, multipliers: dict, shared: list[str]) -> None:
    offer = partial(try_counter_example, c)
    if is_linear(problem.objective) and weak_duality(problem, multipliers, c.bound):
        return
    blocks = separated(problem, multipliers, shared)
    with_variables = sum(bool(block.names() - set(shared)) for block in blocks)
    if with_variables > 1 and decomposition(blocks, shared, c.bound, offer):
        return
    branch_and_bound(problem, c.bound, offer)


def _claim(c: Certificate) -> str:
    if c.value is None:
        return "no point is feasible"
    value, bound = (f"{float(c.sign * x):.12g}" for x in (c.value, c.bound))
    side = "less" if c.sign > 0 else "more"
    return (
        f"the point is feasible and gives {value}, and no feasible point gives {side} than {bound}"
    )
