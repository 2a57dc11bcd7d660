"""Rewrites a user's model in ways that cannot change its optimum, and judges lotproof's answer."""

import math
from collections.abc import Callable
from random import Random
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr import replace_expressions
from user_models import Case, Style

import lotproof

TIME_LIMIT = 20
AGREEMENT = 2e-9
"""A point may break its rows by their tolerance, and so cost a little less than the optimum."""


class Trial(NamedTuple):
    proved: bool
    fault: str
    """What is false about the result, if anything."""
    seconds: float
    story: str


def trial(
    family: Callable[[Random, Style], Case], seed: int, time_limit: float = TIME_LIMIT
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
        result = lotproof.solve(model, time_limit=time_limit)
    except Exception as error:
        return Trial(False, f"raised {error!r}", 0.0, story)
    fault = fault_in(result, optimum * money, int(model.cost.sense))
    proved = result.status in ("optimal", "infeasible")
    return Trial(proved, fault, result.seconds, f"{story} {result.warnings}")


def fault_in(result: lotproof.Result, optimum: float, sign: int = 1) -> str:
    """`sign` is −1 if the model maximises minus the cost."""
    bound = result.lower_bound if sign > 0 else result.upper_bound
    slack = AGREEMENT * abs(optimum) if math.isfinite(optimum) else 0.0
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
