"""SCIP and MAiNGO on the same Pyomo model that `exact` gets, each in a child process.

SCIP has no normal distribution, so it gets ψ as tangent cuts: an easier problem. MAiNGO gets ψ as
its expected-improvement function, for which it has envelopes. Each is timed from the start of its
solve; translating the model is left out. The model comes with its variables at the optimum, by
which the peers' objective is scaled.
"""

import math
import multiprocessing
import operator
import os
import sys
import time
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import pyomo.environ as pyo
from measuring import Builder
from pyomo.core.expr import numeric_expr as nodes

from lotproof.studies.export import cut_losses

_OPERATORS = {
    nodes.SumExpression: operator.add,
    nodes.ProductExpression: operator.mul,
    nodes.DivisionExpression: operator.truediv,
    nodes.PowExpression: operator.pow,
}


class Timing(NamedTuple):
    seconds: float
    cost: float | None
    """None if the peer did not claim an optimum."""


def translate(node: Any, values: dict[int, Any], functions: dict[str, Callable]) -> Any:
    """A Pyomo expression in another library's terms."""
    if isinstance(node, (int, float)) or not node.is_potentially_variable():
        return pyo.value(node)
    if node.is_variable_type():
        return values[id(node)]
    if node.is_named_expression_type():
        return translate(node.expr, values, functions)
    arguments = [translate(argument, values, functions) for argument in node.args]
    if isinstance(node, nodes.NegationExpression):
        return -arguments[0]
    if isinstance(node, nodes.UnaryFunctionExpression):
        return functions[node.getname()](arguments[0])
    return reduce(next(f for kind, f in _OPERATORS.items() if isinstance(node, kind)), arguments)


def _as_logarithm(variable: Any, logarithms: bool) -> bool:
    return logarithms and variable.is_continuous() and 0 < 100 * variable.lb < variable.ub


def scip(model: Any, logarithms: bool, gap: float, cap: float) -> Timing:
    import pyscipopt

    scale = pyo.value(model.cost)
    cut_losses(model)
    solver, values = pyscipopt.Model(), {}
    solver.hideOutput()
    solver.setParams({"limits/gap": gap, "limits/time": cap})
    # SCIP's NLP heuristics crash on the tangent cuts of many items.
    solver.setParam("nlp/disable", len(model.loss) > 10)
    for v in model.component_data_objects(pyo.Var):
        if v.lb == v.ub:
            values[id(v)] = v.lb
        elif _as_logarithm(v, logarithms):
            values[id(v)] = pyscipopt.exp(solver.addVar(lb=math.log(v.lb), ub=math.log(v.ub)))
        else:
            values[id(v)] = solver.addVar(lb=v.lb, ub=v.ub, vtype="I" if v.is_integer() else "C")
    functions = {"sqrt": pyscipopt.sqrt, "log": pyscipopt.log}
    for row in model.component_data_objects(pyo.Constraint):
        left, right = (translate(side, values, functions) for side in row.expr.args)
        solver.addCons(left - right == 0 if row.equality else left - right <= 0)
    cost = solver.addVar(lb=0)
    solver.addCons(translate(model.cost.expr, values, functions) * (1000 / scale) <= cost)
    solver.setObjective(cost)
    start = time.perf_counter()
    try:
        solver.optimize()
    except Exception as error:  # PySCIPOpt raises plain Exception when SCIP gives up.
        print(error, file=sys.stderr)
        return Timing(cap, None)
    seconds, solved = time.perf_counter() - start, solver.getStatus() in ("optimal", "gaplimit")
    return Timing(seconds, solver.getObjVal() * scale / 1000 if solved else None)


def maingo(model: Any, logarithms: bool, gap: float, cap: float) -> Timing:
    import maingopy as mg

    scale, variables = pyo.value(model.cost), list(model.component_data_objects(pyo.Var))
    free = [v for v in variables if v.lb < v.ub]
    functions = {
        "sqrt": mg.sqrt,
        "log": mg.log,
        "normal_loss": lambda k: mg.af_ei(k, mg.FFVar(1), 0),
    }

    def declared(v: Any) -> Any:
        ends = map(math.log, v.bounds) if _as_logarithm(v, logarithms) else v.bounds
        kind = (
            mg.VT_BINARY if v.is_binary() else mg.VT_INTEGER if v.is_integer() else mg.VT_CONTINUOUS
        )
        return mg.OptimizationVariable(mg.Bounds(*ends), kind)

    class Problem(mg.MAiNGOmodel):
        def get_variables(self) -> list[Any]:
            return [declared(v) for v in free]

        def evaluate(self, point: list[Any]) -> Any:
            values = {id(v): mg.FFVar(v.lb) for v in variables}
            for v, x in zip(free, point, strict=True):
                values[id(v)] = mg.exp(x) if _as_logarithm(v, logarithms) else x
            result = mg.EvaluationContainer()
            result.objective = translate(model.cost.expr, values, functions) * (1000 / scale)
            for row in model.component_data_objects(pyo.Constraint):
                left, right = (translate(side, values, functions) for side in row.expr.args)
                (result.eq if row.equality else result.ineq).push_back(left - right)
            return result

    problem = Problem()
    solver = mg.MAiNGO(problem)
    quiet = {"loggingDestination": mg.LOGGING_NONE, "writeResultFile": False}
    for option, value in {"epsilonR": gap, "epsilonA": 1e-9, "maxTime": cap, **quiet}.items():
        solver.set_option(option, value)
    start = time.perf_counter()
    solved = solver.solve() == mg.GLOBALLY_OPTIMAL
    seconds = time.perf_counter() - start
    return Timing(seconds, solver.get_objective_value() * scale / 1000 if solved else None)


PEERS = {"SCIP": scip, "MAiNGO": maingo}


def best_of(run: Callable[[], Timing]) -> Timing:
    """The fastest of three runs if they are short, so that no one pays for a cold start."""
    first = run()
    return min([first, *(run() for _ in range(2 * (first.seconds < 2)))], key=lambda t: t.seconds)


def _in_child(pipe: Any, peer: str, build: Builder, *options: Any) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    pipe.send(best_of(lambda: PEERS[peer](build(), *options)))


def run_peer(peer: str, build: Builder, logarithms: bool, gap: float, cap: float) -> Timing:
    """One solve. A hang counts as the cap; a crash stops the benchmark, as it is no time at all."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    arguments = theirs, peer, build, logarithms, gap, cap
    child = context.Process(target=_in_child, args=arguments)
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(cap + 30) else Timing(cap, None)
    except EOFError:
        raise RuntimeError(f"{peer} crashed on {build}") from None
    finally:
        child.kill()
        child.join()
