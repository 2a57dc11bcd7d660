"""The independent check of a certificate. It needs only NumPy and python-flint.

Copy this folder anywhere, and run `python -m checker FILE`. To read it, begin with `check` below.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .blocks import MOST_SHARED, Block, decomposition, separated
from .boxes import branch_and_bound
from .certificate import Certificate, field, load, number, read
from .existence import check_claimed_point
from .integrals import Calculus
from .linear import is_linear, narrowed, weak_duality
from .outcomes import Damaged, Refuted, Undecided, deadline, watch_clock
from .points import try_counter_example
from .problem import Problem, split

__all__ = ["TIME_LIMIT", "Damaged", "Verification", "check", "load"]
TIME_LIMIT = 60.0
_FEW_COLUMNS = 8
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
    assumptions = field(data, "assumptions", list, "the file", [])
    if not all(isinstance(each, str) for each in assumptions):
        raise Damaged("each assumption must be text")
    start = time.monotonic()
    token = deadline.set(start + time_limit)
    try:
        certificate = read(data)
        with np.errstate(all="ignore"):
            is_itself = certificate.value is None or check_claimed_point(certificate)
            _prove_bound(certificate, field(data, "hints", dict, "the file", {}))
        verdict, reason = "confirmed", _claim(certificate, is_itself)
    except Refuted as error:
        verdict, reason = "refuted", str(error)
    except Undecided as error:
        verdict, reason = "undecided", str(error)
    except (OverflowError, RecursionError, MemoryError):
        verdict, reason = "undecided", "a number or an expression is too large for the checker"
    finally:
        deadline.reset(token)
    return Verification(verdict, reason, assumptions, time.monotonic() - start)


def _prove_bound(c: Certificate, hints: dict) -> None:
    """On each leaf of the hinted tree, taken in preorder."""
    if rival := field(hints, "rival", dict, "hints", {}):
        try_counter_example(c, {name: number(x, "hints: rival") for name, x in rival.items()})
    problem = Calculus(c).problem()
    shared = field(hints, "shared", list, "hints", [])
    shared = [name for name in problem.variables if name in shared][:MOST_SHARED]
    nodes = field(hints, "tree", list, "hints", [])
    root = narrowed(problem, c.bound) if nodes[1:] else problem.variables
    tree, cases = iter(nodes), [] if root is None else [root]
    while cases:
        ranges, node = cases.pop(), next(tree, _NO_HINT)
        if (name := field(node, "split", str, "each node of the tree", "")) and name in ranges:
            cases += split(ranges, name, number(node.get("at"), "hints: at"))[::-1]
        elif all(v.low <= v.high for v in ranges.values()):
            given = field(node, "multipliers", dict, "each node of the tree", {})
            multipliers = {row: number(y, "each multiplier") for row, y in given.items()}
            _prove_leaf(c, problem._replace(variables=ranges), multipliers, shared)


def _prove_leaf(c: Certificate, problem: Problem, multipliers: dict, shared: list[str]) -> None:
    """By weak duality, or else block by block, or else over all the variables at once."""
    if weak_duality(problem, multipliers, c.bound):
        return
    bodies = [problem.objective, *(row.body for row in problem.rows.values())]
    if all(map(is_linear, bodies)) and len(problem.names()) > _FEW_COLUMNS:
        raise Undecided(
            "the hints' multipliers and tree do not prove the bound of this linear model, "
            "so it rests on the solver's word"
        )
    parts = separated(problem, multipliers, shared)
    if sum(bool(part.names() - set(shared)) for part in parts) > 1:
        with suppress(Undecided):
            if (point := decomposition([Block(p, shared) for p in parts], c.bound)) is None:
                return
            try_counter_example(c, point)
        watch_clock()
    branch_and_bound(problem, c.bound, partial(try_counter_example, c))


def _claim(c: Certificate, is_itself: bool) -> str:
    if c.value is None:
        return "no point is feasible"
    value, bound = (f"{float(c.sign * x):.12g}" for x in (c.value, c.bound))
    side = "less" if c.sign > 0 else "more"
    point = "the point" if is_itself else "a point within nine digits of the claimed one"
    return f"{point} is feasible and gives {value}, and no feasible point gives {side} than {bound}"
