"""Rewrites a user's model in ways that cannot change its optimum, and judges lotproof's answer."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from random import Random
from typing import Any, NamedTuple

import pyomo.environ as pyo
from debug_solution import DebugSolution
from pyomo.core.expr import replace_expressions
from user_models import Case, Style

import lotproof

TIME_LIMIT = 20
CHECK_LIMIT = 5
AGREEMENT = 2e-9
"""A point may break its rows by their tolerance, and so cost a little less than the optimum."""


class Trial(NamedTuple):
    proved: bool
    fault: str
    """What is false about the result, if anything."""
    seconds: float
    story: str
    verified: bool | None = None
    """What the checker has said, if it was asked and could tell."""
    is_asked: bool = False


def trial(
    family: Callable[[Random, Style], Case],
    seed: int,
    time_limit: float = TIME_LIMIT,
    is_thorough: bool = False,
) -> Trial:
    stream = Random(f"{family.__name__}-{seed}")
    unit = 10 ** stream.uniform(-3, 9) if stream.random() < 0.8 else 1.0
    money = stream.choice([1.0, unit, 10 ** stream.uniform(-3, 9)])
    style = Style(unit, money, stream.choice([1, 1, 10, 1e3, 1e6, 1e9]))
    model, optimum = family(stream, style)
    steps = [step for step in (with_helpers, maximised, fixed_at_optimum) if stream.random() < 0.3]
    story = f"{family.__name__} {seed} {style} {[step.__name__ for step in steps]}"
    try:
        for step in steps:
            step(model, stream)
        return examined(model, optimum * money, story, time_limit, is_thorough)
    except Exception as error:
        return Trial(False, f"raised {error!r}", 0.0, story)


def built_trial(
    family: Callable[[Random, Style], Case], seed: int, is_thorough: bool = False
) -> Trial:
    """For a model from `build`, whose policy `evaluate` must also accept on a fresh copy."""
    story, stream = f"{family.__name__} {seed}", Random(f"{family.__name__}-{seed}")
    model, optimum = family(stream, Style())
    fresh = model.clone() if hasattr(model, "lotproof_instance") else None
    found = examined(model, optimum, story, TIME_LIMIT, is_thorough)
    if fresh is None or found.fault or not (found.proved and math.isfinite(optimum)):
        return found
    again = lotproof.evaluate(fresh, model.lotproof_instance.policy_in(model), time_limit=0.5)
    if again.cost is None or not math.isclose(again.cost, optimum, rel_tol=1e-8, abs_tol=1e-8):
        return found._replace(fault=f"evaluate gives {again.cost} for the optimum {optimum}")
    return found


def examined(model: Any, optimum: float, story: str, time_limit: float, is_thorough: bool) -> Trial:
    """A thorough trial solves again, with the optimum as a debug solution, and with the checker."""
    result = lotproof.solve(model, time_limit=time_limit)
    fault = fault_in(result, optimum, int(model.cost.sense))
    proved = result.status in ("optimal", "infeasible")
    found = Trial(proved, fault, result.seconds, f"{story} {result.warnings}")
    if not (is_thorough and proved and not fault):
        return found
    return thoroughly(found, model, model if result.cost is not None else None)


def thoroughly(found: Trial, source: Any, at_optimum: Any) -> Trial:
    """`at_optimum` is a Pyomo model of the source that holds a known optimum, or None."""
    debug = None if at_optimum is None else DebugSolution(at_optimum)
    with debug.watching() if debug else nullcontext():
        result = lotproof.solve(source, time_limit=CHECK_LIMIT, verify=True)
    faults = [f"{step} lost the optimum" for step in sorted(debug.faults if debug else ())]
    faults += result.warnings[:1] * (result.verified is False)
    return found._replace(fault="; ".join(faults), verified=result.verified, is_asked=True)


def fault_in(result: lotproof.Result, optimum: float, sign: int = 1) -> str:
    """`sign` is −1 if the model maximises minus the cost."""
    bound = result.lower_bound if sign > 0 else result.upper_bound
    slack = AGREEMENT * (abs(optimum) or 1) if math.isfinite(optimum) else 0.0
    if result.status == "infeasible" and math.isfinite(optimum):
        return f"infeasible, but the optimum is {optimum}"
    if bound is not None and sign * bound > optimum + slack:
        return f"the bound {bound} is beyond the optimum {optimum}"
    if result.cost is not None and sign * result.cost < optimum - slack:
        return f"the cost {result.cost} is better than the optimum {optimum}"
    if result.status == "optimal" and sign * (result.cost or 0) > optimum + 6 * slack:
        return f"optimal at {result.cost}, but the optimum is {optimum}"
    return ""


def with_helpers(model: Any, stream: Random) -> None:
    """Free variables that equalities define: the cost, and multiples of some decisions."""
    decisions = list(model.component_data_objects(pyo.Var))
    model.helpers, model.definitions = pyo.VarList(), pyo.ConstraintList()
    for decision in stream.sample(decisions, min(len(decisions), stream.randint(0, 2))):
        helper, factor = model.helpers.add(), stream.choice([1, 12, 0.3])
        model.definitions.add(helper == factor * decision)
        model.cost.expr = replace_expressions(model.cost.expr, {id(decision): helper / factor})
    if stream.random() < 0.6:
        model.definitions.add((total := model.helpers.add()) == model.cost.expr)
        model.cost.expr = total


def maximised(model: Any, _: Random) -> None:
    model.cost.expr, model.cost.sense = -model.cost.expr, pyo.maximize


def fixed_at_optimum(model: Any, stream: Random) -> None:
    """Hold some or all decisions where lotproof put them: by fixing, by bounds, or by rows."""
    if lotproof.solve(model, time_limit=TIME_LIMIT).status != "optimal":
        return
    share, way = stream.choice([0.3, 0.7, 1]), stream.choice(["fix", "fix", "bounds", "rows"])
    model.held = pyo.ConstraintList()
    for variable in model.component_data_objects(pyo.Var):
        if stream.random() > share:
            continue
        if way == "fix":
            variable.fix()
        elif way == "bounds":
            variable.bounds = variable.value, variable.value
        else:
            model.held.add(variable == variable.value)
