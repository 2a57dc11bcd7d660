"""Putri, Kurdhi and Roswitha: the crashing schedule, Table 2, and the claims on curvature."""

from itertools import pairwise
from typing import Any, cast

import numpy as np

from lotproof.instances.loading import load
from lotproof.instances.papers import Paper
from lotproof.models import LeadTimeCrashing
from lotproof.models.core.base import Policy
from lotproof.models.formulas.functions import Term
from lotproof.solvers.exact.enclosing.calculus import Calculus
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.heuristics.algorithm_4_1 import (
    DISCOUNT,
    QUALITY,
    SETUP,
    algorithm_4_1,
    for_shipments,
)

from ..convexity import convexity
from . import Tables

_COLUMNS = ("lead_time", "order_quantity", "safety_factor", DISCOUNT, SETUP, QUALITY)
_HESSIAN_ORDER = ("order_quantity", DISCOUNT, "safety_factor", QUALITY, SETUP)
_SECONDS = 30


class _Rounded(LeadTimeCrashing):
    def order_cost_at(self, L: Term) -> Term:
        return round(super().order_cost_at(L), 1)


def leading_minors(p: LeadTimeCrashing, policy: Policy) -> list[float]:
    """Of the matrix in eq. 4.6, from the exact derivatives of the Pyomo objective."""
    model = p.formulate()
    for name in ("shipments", "lead_time"):
        model.component(name).fix(policy[name])
    for name, pieces in p.pieces().items():
        weights = pieces.weights(policy[pieces.decision])
        for variable, weight in zip(model.component(name).values(), weights, strict=True):
            variable.fix(weight)
    problem = read_model(model).problem
    names = [variable.name for variable in problem.variables]
    free = np.array([names.index(name) for name in _HESSIAN_ORDER])
    calculus = Calculus(problem, [problem.objective], free, np.zeros(len(free), dtype=bool))
    hessian = (
        calculus.at(np.array([[policy[name]] for name in names])).hessians([0])[0].mean(axis=(2, 3))
    )
    return [float(np.linalg.det(hessian[:size, :size])) for size in range(1, len(free) + 1)]


def _curvature(p: LeadTimeCrashing) -> dict[str, list[Any]]:
    """Each claim is about one decision, whatever the others are."""
    rows = {}
    for upper, lower in pairwise(point.weeks for point in p.crashing):
        found = convexity(p, ["lead_time"], None, _SECONDS, -1, {"lead_time": (lower, upper)})
        rows[f"concave in L on [{lower:g}, {upper:g}]"] = [found.verdict]
    return rows | {"convex in n": [convexity(p, ["shipments"], None, _SECONDS).verdict]}


def studies() -> dict[str, list[dict[str, Any]]]:
    p = cast(LeadTimeCrashing, load("putri"))
    costs = [for_shipments(p, n).cost for n in range(1, 16)]
    rows = zip(range(2, 15), costs[1:-1], np.diff(costs, 2).tolist(), strict=True)
    return {
        "The least cost for each n, with the other decisions chosen anew": [
            {"n": n, "JATC": cost, "second difference": bend}
            for n, cost, bend in rows
            if n % 2 == 0
        ]
    }


def tables(paper: Paper, slip: str | None) -> Tables:
    p = cast(LeadTimeCrashing, load("putri"))
    used = _Rounded.checked(p.parameters) if slip in ("rounding", "demand") else p
    stated = used if slip == "demand" else p.replace(demand=600)
    answer = stated.price(algorithm_4_1(stated))
    rows = {f"n = {n}": for_shipments(used, n) for n in range(1, 6)}
    minors = leading_minors(p, algorithm_4_1(p))
    return {
        "Crashing schedule": {
            "L": [point.weeks for point in p.crashing],
            "C(L)": [point.cost for point in p.crashing],
        },
        "Section 5, with D = 600 as stated": {
            "optimum": [answer.policy["shipments"], answer.policy["order_quantity"], answer.cost]
        },
        "Table 2, with D = 1000": {
            name: [*(row.policy[key] for key in _COLUMNS), row.cost] for name, row in rows.items()
        },
        "Leading minors of the Hessian": {"sign": minors, "value": minors},
        "Section 4: the curvature of JATC": {} if slip else _curvature(p),
    }
