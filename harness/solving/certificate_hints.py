"""Finds a certificate's hints: multipliers, blocks and a tree. Nothing here is trusted."""

import time
from collections import Counter
from fractions import Fraction
from typing import Any

import numpy as np

from lotproof.solvers.checker.algebra import expanded
from lotproof.solvers.checker.blocks import MOST_SHARED, separated
from lotproof.solvers.checker.certificate import Certificate, read
from lotproof.solvers.checker.integrals import Calculus
from lotproof.solvers.checker.linear import is_linear, weak_duality
from lotproof.solvers.checker.outcomes import Undecided, deadline
from lotproof.solvers.checker.problem import Problem

from .certificate_trees import Master, Relaxation, exact, tree

_MOST_COUPLING_ROWS = 40


def hints_for(
    certificate: dict[str, Any], multipliers: dict[str, float], time_limit: float
) -> dict[str, Any]:
    """`multipliers` are the solver's, by constraint, with the signs that the checker wants."""
    token = deadline.set(time.monotonic() + time_limit)
    try:
        with np.errstate(all="ignore"):
            c = read(certificate)
            problem = Calculus(c).problem()
            plain = [name for name, each in c.constraints.items() if each.when is None]
            rows = {name: row for name, row in problem.rows.items() if is_linear(row.body)}
            is_whole = all(name in rows for name in plain if name in problem.rows)
            if is_linear(problem.objective) and is_whole:
                return _linear(problem._replace(rows=rows), c, multipliers)
            return _blocks(problem, c, multipliers)
    except (Undecided, ArithmeticError, RecursionError, ValueError):  # Hints are not needed.
        return {}
    finally:
        deadline.reset(token)


def _linear(problem: Problem, c: Certificate, multipliers: dict[str, float]) -> dict[str, Any]:
    if multipliers and weak_duality(problem, exact(multipliers), c.bound):
        return {"tree": [{"multipliers": multipliers}]}
    return tree(problem.variables, Relaxation(problem, c))


def _blocks(problem: Problem, c: Certificate, multipliers: dict[str, float]) -> dict[str, Any]:
    """The fewest shared variables and longest rows without which the model falls into parts."""
    names = problem.names()
    if len(names) < 4:
        return {}
    rows = [name for name, row in problem.rows.items() if len(expanded(row.body, names)) > 1]
    rows.sort(key=lambda name: -len(problem.rows[name].body.variables))
    shared: list[str] = []
    while len(shared) <= min(MOST_SHARED, len(names) // 5):
        for count in range(min(len(rows), _MOST_COUPLING_ROWS) + 1):
            parts = separated(problem, dict.fromkeys(rows[:count], Fraction(1)), shared)
            if not _is_split(parts, shared, len(names)):
                continue
            prices = {name: multipliers.get(name, 0.0) for name in rows[:count]}
            has_integers = any(problem.variables[name].integer for name in names)
            if prices and not shared and (has_integers or not any(prices.values())):
                return tree(problem.variables, Master(problem, c, prices))
            return {"shared": shared, "tree": [{"multipliers": prices}]}
        others = {name for name in names if problem.variables[name] != (0, 1, True)} - set(shared)
        if len(others) < 3:
            break
        shared.append(_most_shared(problem, others))
    return {}


def _is_split(parts: list[Problem], shared: list[str], count: int) -> bool:
    """Into blocks that are not mere linear terms, as a price tier's binaries would be."""
    sizes = [len(part.names() - set(shared)) for part in parts]
    curved = [size for p, size in zip(parts, sizes, strict=True) if not is_linear(p.objective)]
    return sum(map(bool, curved)) > 1 and max(sizes) <= 0.7 * count


def _most_shared(problem: Problem, names: set[str]) -> str:
    """The variable that multiplies the most others."""
    bodies = [problem.objective, *(row.body for row in problem.rows.values())]
    counts = Counter(dict.fromkeys(sorted(names), 0))
    for body in bodies:
        for term in body.terms:
            inner = [part for part, _ in term.parts if part.kind == "sum"]
            for name in term.variables & names:
                is_outside = not any(name in part.variables for part in inner)
                counts[name] += len(term.variables) - 1 if is_outside else 0
    return counts.most_common(1)[0][0]
