"""Concave costs under linear constraints, against recursions and closed forms."""

import math
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
from many_items import concave_batches, concave_plan
from rewrites import fault_in
from user_models import Style

import lotproof
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.searching.linear.program import Program
from lotproof.solvers.exact.searching.linear.secants import Secants

CONCAVE = {
    "root": lambda x, m: 3 * m.sqrt(x / 7),
    "power": lambda x, m: (2 + x) ** 0.8,
    "logarithm": lambda x, m: m.log(1 + 4 * x) - x,
    "saturation": lambda x, m: 1 - m.exp(-x / 3),
    "parabola": lambda x, m: -((x - 4) ** 2),
    "reciprocal": lambda x, m: -5 / (1 + x),
}
OTHER = {
    "convex": lambda x, y: x**2,
    "falling root": lambda x, y: -pyo.sqrt(x),
    "product": lambda x, y: y * pyo.sqrt(x),
    "inflection": lambda x, y: -((x - 4) ** 3),
    "pole": lambda x, y: -1 / (x - 4),
    "squared logarithm": lambda x, y: pyo.log(1 + x) ** 2,
    "cusp": lambda x, y: pyo.sqrt(abs(x - 4)),
    "undefined in part": lambda x, y: pyo.sqrt(x - 4),
}


def two_sources(cost):
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.need = pyo.Constraint(expr=(11, model.x + model.y, 15))
    model.cost = pyo.Objective(expr=cost(model.x, model.y))
    return model


def secants_of(model):
    with np.errstate(all="ignore"):
        return Secants.of(read_model(model).problem)


@pytest.mark.parametrize("curve", CONCAVE.values(), ids=CONCAVE)
def test_the_least_cost_is_that_of_the_best_vertex(curve):
    model = two_sources(lambda x, y: curve(x, pyo) + 1.3 * curve(y, pyo))
    vertices = [(1, 10), (5, 10), (10, 5), (10, 1)]
    optimum = min(curve(x, math) + 1.3 * curve(y, math) for x, y in vertices)
    result = lotproof.solve(model)
    assert secants_of(model) and (result.status, result.proof) == ("optimal", "checked")
    assert not fault_in(result, optimum)


@pytest.mark.parametrize("curve", CONCAVE.values(), ids=CONCAVE)
def test_a_secant_is_below_its_function_and_meets_it_at_the_ends(curve):
    secants = secants_of(two_sources(lambda x, y: curve(x, pyo) + curve(y, pyo)))
    program, stream = Program.of(secants.problem), np.random.default_rng(1)
    for _ in range(30):
        low, high = np.sort(stream.uniform(0, 10, (2, 2)) * stream.integers(0, 2, (2, 2)), axis=0)
        with np.errstate(all="ignore"):
            line = secants.under(program, low, high)
        for share in (0, 0.3, 1):
            point = low + share * (high - low)
            true = sum(curve(x, math) for x in point)
            assert line.cost(point) <= true
            assert share == 0.3 or line.cost(point) == pytest.approx(true, abs=1e-11)


@pytest.mark.parametrize("cost", OTHER.values(), ids=OTHER)
def test_other_costs_get_no_secants(cost):
    assert secants_of(two_sources(lambda x, y: cost(x, y) + pyo.sqrt(y))) is None


@pytest.mark.parametrize(("family", "periods"), [(concave_plan, 9), (concave_batches, 12)])
def test_a_longer_plan(family, periods):
    model, optimum = family(Random(1), Style(), periods)
    result = lotproof.solve(model)
    assert result.status == "optimal" and not fault_in(result, optimum)


def test_a_search_that_is_stopped_gives_a_policy_and_a_true_bound():
    model, optimum = concave_plan(Random(1), Style(), 40)
    result = lotproof.solve(model, time_limit=0.5)
    assert result.status == "feasible" and result.lower_bound < optimum <= result.cost


def test_rows_that_contradict_each_other():
    model = two_sources(lambda x, y: pyo.sqrt(x) + pyo.sqrt(y))
    model.limit = pyo.Constraint(expr=2 * model.x + model.y <= 11.9)
    assert lotproof.solve(model).status == "infeasible"


def test_a_remainder_from_rounding_is_not_produced():
    """0.1 + 0.2 exceeds 0.3 in its last place, and the fifth root of that is 6e-4."""
    model = two_sources(lambda x, y: x**0.2 + y)
    model.need.set_value(model.x + model.y >= 0.1 + 0.2)
    model.y.setub(0.3)
    result = lotproof.solve(model)
    assert result.status == "optimal" and result.cost == pytest.approx(0.3, rel=1e-9)


def test_demands_of_very_different_sizes():
    """The last demand is made with the second: carrying it costs 2e-6, and its lot 22."""
    demand, model = [0.009, 400_000, 0.002], pyo.ConcreteModel()
    model.x, model.s = pyo.Var(range(3), bounds=(0, 5e5)), pyo.Var(range(2), bounds=(0, None))
    stock = [0, *model.s.values(), 0]
    model.rows = pyo.Constraint(
        range(3), rule=lambda m, t: stock[t] + m.x[t] - stock[t + 1] == demand[t]
    )
    making = 33 * model.x[0] ** 0.5 + 19_000 * model.x[1] ** 0.5 + 6000 * model.x[2] ** 0.9
    model.cost = pyo.Objective(expr=making + 1000 * model.s[0] + 0.001 * model.s[1])
    best = 33 * 0.009**0.5 + 19_000 * 400_000.002**0.5 + 0.001 * 0.002
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-8))
