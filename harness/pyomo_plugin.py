"""Importing this registers lotproof with Pyomo, as `SolverFactory("lotproof")`.

>>> import pyomo.environ as pyo, lotproof, lotproof.pyomo_plugin
>>> pyo.check_optimal_termination(pyo.SolverFactory("lotproof").solve(lotproof.build("putri")))
True
"""

import math
from typing import Any, Self

import pyomo.environ as pyo
from packaging.version import Version
from pyomo.common.collections import Bunch
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus, TerminationCondition

from .models.core.errors import InputError, Unbounded, unknown
from .solvers.outcome import Stop
from .solving.built_models import solved
from .solving.formulations import is_pyomo
from .solving.result import Result
from .solving.settings import Settings
from .solving.version import __version__

_OPTIONS = ("gap", "time_limit")


@pyo.SolverFactory.register("lotproof", doc="Proved global optima of small or separable models")
class LotproofSolver:
    """Its options are `gap` and `time_limit`. After a solve, `result` is lotproof's own."""

    name = "lotproof"

    def __init__(self, options: dict[str, Any] | None = None, **_: Any) -> None:
        self.options = Bunch(**(options or {}))
        self.result: Result | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return False

    def version(self) -> tuple[int, ...]:
        return Version(__version__).release

    def solve(
        self,
        model: Any,
        *,
        options: dict[str, Any] | None = None,
        timelimit: float | None = None,
        load_solutions: bool = True,
        tee: bool = False,
        **others: Any,
    ) -> SolverResults:
        """Pyomo's arguments about files and labels are accepted, and have no effect."""
        given = {
            **self.options,
            **(options or {}),
            **{k: others[k] for k in _OPTIONS if k in others},
        }
        for key in given.keys() - {*_OPTIONS}:
            raise InputError(unknown("option", key, _OPTIONS))
        if not is_pyomo(model):
            raise InputError("this solver takes a Pyomo model; use lotproof.solve for an instance")
        given |= {} if timelimit is None else {"time_limit": timelimit}
        settings = Settings(**given)
        before = [(v, v.value) for v in model.component_data_objects(pyo.Var)]
        results, self.result = SolverResults(), None
        results.solver.name = self.name
        try:
            result, proof = solved(model, settings)
        except Unbounded as error:
            results.solver.status, results.solver.message = SolverStatus.warning, str(error)
            results.solver.termination_condition = TerminationCondition.unbounded
            return results
        self.result = result
        if tee:
            print(result)
        _describe(results, result, model, proof.outcome.stop)
        if result.cost is not None and not load_solutions:
            _hold_solution(results, result, model)
        if result.cost is None or not load_solutions:
            for variable, value in before:
                variable.set_value(value, skip_validation=True)
        return results


def _describe(results: SolverResults, result: Result, model: Any, stop: Stop | None) -> None:
    message = " ".join(result.warnings)
    if stop is Stop.TIME and result.status in ("feasible", "failed"):
        ending = SolverStatus.aborted, TerminationCondition.maxTimeLimit
    else:
        ending = {
            "optimal": (SolverStatus.ok, TerminationCondition.optimal),
            "feasible": (SolverStatus.ok, TerminationCondition.feasible),
            "infeasible": (SolverStatus.warning, TerminationCondition.infeasible),
            "failed": (SolverStatus.warning, TerminationCondition.noSolution),
        }[result.status]
    results.solver.status, results.solver.termination_condition = ending
    results.solver.message, results.solver.wallclock_time = message, result.seconds
    sense = next(model.component_data_objects(pyo.Objective, active=True)).sense
    upper = result.cost if sense == pyo.minimize else result.upper_bound
    results.problem.name, results.problem.sense = model.name, sense
    results.problem.lower_bound = -math.inf if result.lower_bound is None else result.lower_bound
    results.problem.upper_bound = math.inf if upper is None else upper


def _hold_solution(results: SolverResults, result: Result, model: Any) -> None:
    """Put the point in the results, for `model.solutions.load_from`."""
    solution, symbols = Solution(), pyo.SymbolMap()
    solution.status = SolutionStatus(result.status)
    for variable in model.component_data_objects(pyo.Var, active=True):
        if not variable.fixed:
            solution.variable[symbols.getSymbol(variable, str)] = {"Value": variable.value}
    if isinstance(suffix := model.component("dual"), pyo.Suffix):
        for row, dual in suffix.items():
            solution.constraint[symbols.getSymbol(row, str)] = {"Dual": dual}
    results.solution.insert(solution)
    # Pyomo's own solvers set these two; it has no public way to give results a symbol map.
    results._smap, results._smap_id = symbols, None
