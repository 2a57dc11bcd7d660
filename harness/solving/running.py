"""Solving, comparing and evaluating."""

import math
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import scipy.special  # noqa: F401 (now, so that no method's time includes it)

from lotproof.instances.loading import Source, load
from lotproof.models import Model
from lotproof.models.core.errors import InfeasiblePolicy, InputError
from lotproof.solvers.heuristics import Heuristic, heuristics_of

from .formulations import is_pyomo, solve_model
from .methods import Method, as_policy, run_heuristic
from .optima import solve_exact, solve_reduced
from .result import Result, answered, unanswered, with_excess
from .settings import GAP, TIME_LIMIT, Settings


def solve(
    instance: Source | Any,
    method: str | Heuristic = "exact",
    *,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
) -> Result:
    """Solve an instance, anything that `load` takes, or a Pyomo model.

    `method` is "exact", "reduced", a heuristic's name, "FILE.py:FUNCTION" or a function. The
    result's `trace` has the method's steps. A Pyomo model gets the solution loaded back into it.

    >>> round(solve("nurcholis-single", "grid-search").cost, 2)
    2491.29
    """
    settings = Settings(gap, time_limit)
    if is_pyomo(instance):
        if method != "exact":
            raise InputError(f'a Pyomo model can only be solved by "exact", not by "{method}"')
        return solve_model(instance, settings)
    return run([load(instance)], Method.of(method), settings, trace=True)[0]


def solve_many(
    instances: Iterable[Source],
    method: str | Heuristic = "reduced",
    *,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
) -> list[Result]:
    """Results in the order of the instances, which "reduced" solves together as arrays."""
    if isinstance(instances, (str, Mapping, Model)):
        raise InputError("solve_many takes a list of instances; use solve for a single one")
    return run([load(each) for each in instances], Method.of(method), Settings(gap, time_limit))


def compare(
    instance: Source,
    *,
    methods: Iterable[str | Heuristic] = (),
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
) -> list[Result]:
    """The optimum by "exact", then every heuristic and any further `methods`, with their excess.

    >>> [round(result.excess, 3) for result in compare("wangsa-consignment")[:3]]
    [0.0, 0.064, 0.246]
    """
    p, settings = load(instance), Settings(gap, time_limit)
    further = [methods] if isinstance(methods, str) else methods
    chosen = dict.fromkeys(map(Method.of, ["exact", *heuristics_of(p.model), *further]))
    for method in chosen:
        method.check(type(p))
    results = [run([p], method, settings)[0] for method in chosen]
    return [measured(result, results[0]) for result in results]


def evaluate(
    instance: Source, policy: Any, *, gap: float = GAP, time_limit: float = TIME_LIMIT
) -> Result:
    """Price a policy and give its excess. One that breaks a limit has the status "infeasible".

    >>> evaluate("nurcholis-single", {"lot_size": 400, "setup_reduction": 0}).cost
    2500.0
    """
    p, settings = load(instance), Settings(gap, time_limit)
    start, given = time.perf_counter(), as_policy(p, policy)
    try:
        priced = p.price(given)
    except InfeasiblePolicy as error:
        return unanswered(p, "policy", "infeasible", f"The policy is not feasible: {error}.")
    warnings = list(dict.fromkeys(_disagreements(given, priced.policy)))[:5]
    seconds = time.perf_counter() - start
    result = answered(p, "policy", "feasible", priced, warnings=warnings, seconds=seconds)
    return measured(result, solve_exact(p, settings))


def run(
    instances: list[Model], method: Method, settings: Settings, trace: bool = False
) -> list[Result]:
    for model in {type(instance) for instance in instances}:
        method.check(model)
    if method == Method("reduced"):
        return solve_reduced(instances, settings)
    if method == Method("exact"):
        results = [solve_exact(instance, settings) for instance in instances]
        return results if trace else [replace(result, trace=[]) for result in results]
    return [run_heuristic(instance, method, trace) for instance in instances]


def measured(result: Result, optimum: Result) -> Result:
    return with_excess(result, optimum.cost, optimum.status == "optimal")


def _disagreements(given: Mapping[str, Any], worked_out: Mapping[str, Any]) -> Iterator[str]:
    """Quantities that follow from the decisions, where the user's values differ."""
    for key, value in given.items():
        ours = worked_out.get(key)
        if isinstance(ours, list):
            by_start = {run["start"]: run for run in ours}
            for run in (run for run in value if isinstance(run, Mapping)):
                yield from _disagreements(run, by_start[run["start"]])
        elif ours is None:
            yield f"{key} is not a policy key, and was passed over."
        elif not (isinstance(value, (int, float)) and math.isclose(value, ours, rel_tol=1e-3)):
            yield f"{key} follows from the decisions: it is {ours:.6g}, not {value}."
