"""Solving, comparing and evaluating."""

import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import scipy.special  # noqa: F401 (now, so that no method's time includes it)

from lotproof.instances.loading import Source, load
from lotproof.models import Model
from lotproof.models.core.errors import InfeasiblePolicy, InputError
from lotproof.solvers.heuristics import Heuristic, heuristics_of
from lotproof.solvers.heuristics.deadlines import limited_to

from .formulations import is_pyomo
from .methods import Method, as_policy, run_heuristic
from .optima import solve_exact, solve_reduced
from .result import Result, Results, answered, measured, unanswered
from .settings import GAP, TIME_LIMIT, Settings
from .together import each_optimum


def solve(
    instance: Source | Any,
    method: str | Heuristic = "exact",
    *,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    certificate: str | os.PathLike[str] | None = None,
    verify: bool = False,
) -> Result:
    """Solve an instance, anything that `load` takes, or a Pyomo model.

    `method` is "exact", "reduced", a heuristic's name, "FILE.py:FUNCTION" or a function. The
    result's `trace` has the method's steps. A Pyomo model gets the solution loaded back into it.
    `certificate` is a file to write the proof of "exact" to; `verify` checks that proof at once.

    >>> round(solve("nurcholis-single", "grid-search").cost, 2)
    2491.29
    """
    settings = Settings(gap, time_limit, verify, certificate)
    if settings.wants_certificate and method != "exact":
        raise InputError('only the method "exact" has a certificate to write or to verify')
    if is_pyomo(instance):
        if method != "exact":
            raise InputError(f'a Pyomo model can only be solved by "exact", not by "{method}"')
        return _solve_model(instance, settings)
    return run([load(instance)], Method.of(method), settings, trace=True)[0]


def solve_many(
    instances: Iterable[Source],
    method: str | Heuristic = "reduced",
    *,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
) -> list[Result]:
    """Results in the order of the instances, which "reduced" and "exact" solve together."""
    if isinstance(instances, (str, Mapping, Model)):
        raise InputError("solve_many takes a list of instances; use solve for a single one")
    settings = Settings(gap, time_limit)
    return Results(run([load(each) for each in instances], Method.of(method), settings))


def compare(
    instance: Source,
    *,
    methods: Iterable[str | Heuristic] = (),
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    verify: bool = False,
) -> list[Result]:
    """The optimum by "exact", then every heuristic and any further `methods`, with their excess.

    `instance` may be a model from `build` that has been changed. Each heuristic then runs on the
    unchanged instance, and the changed model judges its decisions.

    >>> [round(result.excess, 3) for result in compare("wangsa-consignment")[:3]]
    [0.0, 0.064, 0.246]
    """
    settings, further = (
        Settings(gap, time_limit, verify),
        [methods] if isinstance(methods, str) else list(methods),
    )
    model, p = _model_and_instance(instance)
    if model is None:
        return compare_many([p], further, settings)[0]
    if Method("reduced") in (chosen := _beside_exact(p, further)):
        raise InputError("the method reduced cannot solve a Pyomo model; use exact")
    from .built_models import judged_by

    answers = (run([p], method, settings)[0] for method in chosen)
    judged = (r if r.cost is None else judged_by(model, r.policy, r, settings) for r in answers)
    return measured([_solve_model(model, settings), *judged])


def compare_many(
    instances: Sequence[Model], methods: Sequence[str | Heuristic], settings: Settings
) -> list[list[Result]]:
    """`compare` for each instance."""
    others = [_beside_exact(p, methods) for p in instances]
    return [
        measured([optimum, *(run([p], method, settings)[0] for method in chosen)])
        for p, chosen, optimum in zip(
            instances, others, each_optimum(instances, settings), strict=True
        )
    ]


def _beside_exact(p: Model, further: Iterable[str | Heuristic]) -> list[Method]:
    chosen = dict.fromkeys(map(Method.of, ["exact", *heuristics_of(p), *further]))
    for method in chosen:
        method.check(p)
    return [*chosen][1:]


def compared_with(p: Model, known: Result, settings: Settings) -> list[Result]:
    """As `compare`, with one method's result at hand."""
    names = dict.fromkeys(["exact", *heuristics_of(p), known.method])
    return measured(
        [known if n == known.method else run([p], Method(n), settings)[0] for n in names]
    )


def evaluate(
    instance: Source, policy: Any, *, gap: float = GAP, time_limit: float = TIME_LIMIT
) -> Result:
    """Price a policy and give its excess. One that breaks a limit has the status "infeasible".

    >>> evaluate("nurcholis-single", {"lot_size": 400, "setup_reduction": 0}).cost
    2500.0
    """
    (model, p), settings = _model_and_instance(instance), Settings(gap, time_limit)
    if model is None:
        result = priced_policy(p, policy)
    else:
        from .built_models import added_variables, judged_by

        given, added = as_policy(p, policy), added_variables(model)
        own = {key: value for key, value in given.items() if key not in added}
        result = judged_by(model, given, priced_policy(p, own), settings)
    if result.cost is None:
        return result
    optimum = solve_exact(p, settings) if model is None else _solve_model(model, settings)
    return measured([optimum, result])[1]


def priced_policy(p: Model, policy: Any, units: Mapping[str, float] | None = None) -> Result:
    """`units` has the value of the last digit of each key, if the policy was printed."""
    start, given = time.perf_counter(), as_policy(p, policy)
    try:
        priced = p.price(given)
    except InfeasiblePolicy as error:
        return unanswered(p, "policy", "infeasible", f"The policy is not feasible: {error}.")
    warnings = list(dict.fromkeys(_disagreements(given, priced.policy, units or {})))[:5]
    seconds = time.perf_counter() - start
    return answered(p, "policy", "feasible", priced, warnings=warnings, seconds=seconds)


def run(
    instances: list[Model], method: Method, settings: Settings, trace: bool = False
) -> list[Result]:
    is_reduced = method == Method("reduced")
    for instance in instances if is_reduced else {type(each): each for each in instances}.values():
        method.check(instance)
    if is_reduced:
        return solve_reduced(instances, settings)
    if method == Method("exact"):
        if trace:
            return [solve_exact(instance, settings) for instance in instances]
        return list(each_optimum(instances, settings))
    with limited_to(settings.time_limit):
        return [run_heuristic(instance, method, trace) for instance in instances]


def _solve_model(model: Any, settings: Settings) -> Result:
    from .built_models import solve_model  # Here, as it imports Pyomo.

    return solve_model(model, settings)


def _model_and_instance(source: Any) -> tuple[Any, Model]:
    """The Pyomo model, if that is what was given, and the instance."""
    if not is_pyomo(source):
        return None, load(source)
    if not hasattr(source, "lotproof_instance"):
        raise InputError(
            "a Pyomo model from scratch has no heuristics or policy keys; use solve, or start "
            "from lotproof.build"
        )
    return source, source.lotproof_instance


def _disagreements(
    given: Any, worked_out: Any, units: Mapping[str, float], key: str = ""
) -> Iterator[str]:
    """Quantities that follow from the decisions, where the user's values differ."""
    if isinstance(worked_out, Mapping):
        for name, value in given.items() if isinstance(given, Mapping) else ():
            if name in worked_out:
                yield from _disagreements(value, worked_out[name], units, name)
            else:
                yield f"{name} is not a policy key, and was ignored."
    elif isinstance(worked_out, list):
        for pair in _paired(list(given) if isinstance(given, Iterable) else [], worked_out):
            yield from _disagreements(*pair, units, key)
    elif isinstance(worked_out, (int, float)) and not (
        isinstance(given, Real)
        and math.isclose(given, worked_out, rel_tol=1e-3, abs_tol=units.get(key, 0))
    ):
        yield f"{key} follows from the decisions: it is {worked_out:.6g}, not {given}."


def _paired(given: list, worked_out: list) -> Iterable[tuple[Any, Any]]:
    """Runs go by their start and items by their name, as both may be given in any order."""
    for key in ("start", "name"):
        if all(isinstance(each, Mapping) and key in each for each in (*given, *worked_out)):
            ours = {each[key]: each for each in worked_out}
            return [(each, ours[each[key]]) for each in given if each[key] in ours]
    return zip(given, worked_out, strict=False)
