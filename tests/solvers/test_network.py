"""The starting basis of a long schedule, against enumeration and Wagner and Whitin's recursion."""

from itertools import combinations, pairwise
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest

import lotproof
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.searching.linear import search
from lotproof.solvers.exact.searching.linear.network import shortest_path_tree
from lotproof.solvers.exact.searching.linear.program import Program

SETUP = 700


def schedule(periods, seed):
    stream = Random(seed)
    demand = [stream.randint(1, 200) for _ in range(periods)]
    return {"model": "dynamic-lot-size", "demand": demand, "setup_cost": SETUP, "holding_cost": 1}


def run_cost(demand, start, end):
    return SETUP + sum(age * each for age, each in enumerate(demand[start:end]))


def wagner_whitin(demand):
    best = [0]
    for end in range(1, len(demand) + 1):
        best.append(min(best[start] + run_cost(demand, start, end) for start in range(end)))
    return best[-1]


@pytest.mark.parametrize("seed", range(5))
def test_the_tree_is_a_basis_whose_flow_is_the_cheapest_schedule(seed):
    instance = schedule(9, seed)
    program = Program.of(read_model(lotproof.build(instance)).problem)
    tree = shortest_path_tree(program)
    flow = np.linalg.solve(program.matrix.toarray()[:, tree], program.limits)
    cuts = (each for count in range(9) for each in combinations(range(1, 9), count))
    costs = (sum(run_cost(instance["demand"], *r) for r in pairwise((0, *c, 9))) for c in cuts)
    assert flow.min() >= 0
    assert program.costs[tree] @ flow == pytest.approx(min(costs))


def test_a_further_row_is_no_network():
    model = lotproof.build(schedule(9, 0))
    model.three_runs = pyo.Constraint(expr=sum(model.runs.values()) == 3)
    assert shortest_path_tree(Program.of(read_model(model).problem)) is None


@pytest.mark.parametrize("is_wrong", [False, True])
def test_the_basis_is_only_a_hint(monkeypatch, is_wrong):
    trees = []

    def hint(program):
        trees.append(shortest_path_tree(program))
        return np.arange(len(program.limits)) if is_wrong else trees[-1]

    monkeypatch.setattr(search, "shortest_path_tree", hint)
    instance = schedule(120, 1)
    result = lotproof.solve(lotproof.load(instance).formulate(undominated=True))
    assert trees[0] is not None
    assert (result.status, result.proof) == ("optimal", "checked")
    assert result.cost == pytest.approx(wagner_whitin(instance["demand"]))
