"""The method `exact`: proves the optimum of any small Pyomo model. It knows no model by name."""

import math
import time
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from .highs import solve_linear
from .problem import Problem
from .search import branch_and_bound


@dataclass(frozen=True)
class Proof:
    status: str
    """As in a result. Unless it is infeasible or failed, the model now holds the solution."""
    value: float | None
    bound: float | None
    """No feasible point is better: a lower bound, or an upper one if `maximised`."""
    maximised: bool
    warnings: list[str]
    trace: list[dict[str, Any]]


def prove(model: Any, gap: float, time_limit: float) -> Proof:
    """Solve a model to within a relative gap, and load the solution into it."""
    deadline = time.monotonic() + time_limit
    problem = Problem(model)
    if broken := _fixed_out_of_bounds(model):
        return Proof("infeasible", None, None, problem.sign < 0, [broken], [])
    if problem.is_linear():
        outcome = solve_linear(problem, gap, deadline)
    else:
        if mirrors := problem.useful_mirrors():
            problem = Problem(model, mirrors)
        outcome = branch_and_bound(problem, gap, deadline)

    def ending(status: str, value: float | None, bound: float, *warnings: str) -> Proof:
        shown = problem.sign * bound + 0.0 if math.isfinite(bound) else None
        return Proof(status, value, shown, problem.sign < 0, list(warnings), outcome.trace)

    reason = outcome.reason or "the bound cannot be sharpened any further in double precision"
    if outcome.point is None:
        if outcome.bound == math.inf:
            return ending("infeasible", None, math.inf, "No point satisfies all the constraints.")
        return ending("failed", None, outcome.bound, f"No feasible point was found: {reason}.")

    problem.load(outcome.point)
    _fill_unused(model)
    value = float(pyo.value(problem.source))
    cost = problem.sign * value
    if outcome.bound - cost > max(gap * abs(cost), outcome.zero, 1e-10 * abs(cost)):
        doubt = "Not proved: the model's own arithmetic disagrees with the bound, so none is given."
        return ending("feasible", value, -math.inf, doubt)
    bound = min(outcome.bound, cost)
    if cost - bound <= gap * abs(cost):
        return ending("optimal", value, bound)
    if max(abs(cost), cost - bound) <= outcome.zero:
        absolute = f"The optimum is zero, so it is proved to an absolute gap of {outcome.zero:.1g}."
        return ending("optimal", value, bound, absolute)
    left = f" The gap is {(cost - bound) / abs(cost):.2g}." if cost and bound > -math.inf else ""
    return ending("feasible", value, bound, f"Not proved: {reason}.{left}")


def _fixed_out_of_bounds(model: Any) -> str | None:
    for variable in model.component_data_objects(pyo.Var):
        if variable.fixed and (value := variable.value) is not None:
            low, high = variable.bounds
            if (low is not None and value < low) or (high is not None and value > high):
                return f"{variable.name} is fixed at {value}, outside its bounds ({low}, {high})."
            if variable.is_integer() and value % 1:
                return f"{variable.name} is an integer, but is fixed at {value}."
    return None


def _fill_unused(model: Any) -> None:
    """Give a value to variables that nothing depends on, so that every expression has one."""
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is None:
            low, high = variable.bounds
            variable.set_value(next((v for v in (low, high) if v is not None), 0), True)
