"""Models with many items, against references that use no solver."""

import math
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
from many_items import FAMILIES, joint_replenishment, shared_budget, shared_store
from rewrites import fault_in, trial
from scipy.optimize import minimize
from user_models import Style

import lotproof
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.reading.structure import find_structure
from lotproof.solvers.exact.searching import progress


def assert_optimal(model, optimum):
    result = lotproof.solve(model, time_limit=200)
    assert result.status == "optimal" and not fault_in(result, optimum), (result, optimum)
    return result


def items(count, **options):
    model = pyo.ConcreteModel()
    model.x, model.rows = pyo.Var(range(count), **options), pyo.ConstraintList()
    return model, list(model.x.values())


@pytest.mark.parametrize("family", FAMILIES)
def test_a_sample_of_small_models_as_users_write_them(family):
    for seed in range(8):
        found = trial(FAMILIES[family], seed, time_limit=60)
        assert found.proved and not found.fault, found


@pytest.mark.parametrize("family", list(FAMILIES)[:4])
def test_fifty_items(family):
    assert_optimal(*FAMILIES[family](Random(1), Style(), 50))


def test_five_hundred_items():
    assert_optimal(*shared_store(Random(1), Style(), 500))


@pytest.mark.parametrize(
    ("family", "shared", "coupling"), [(shared_store, [], 1), (joint_replenishment, ["t"], 0)]
)
def test_the_structure_is_found_from_the_expressions(family, shared, coupling):
    problem = read_model(family(Random(1), Style(), 20)[0]).problem
    found = find_structure(problem)
    assert ([*map(problem.name, found.shared)], len(found.coupling)) == (shared, coupling)
    assert np.bincount(found.block[found.block >= 0]).tolist() == [2] * 20


def test_one_item_is_left_whole():
    assert find_structure(read_model(lotproof.build("putri")).problem) is None


@pytest.mark.parametrize("bounds", [(1, 1000), (0, None)])
def test_twenty_items_in_one_store(bounds):
    model, lots = items(20, bounds=bounds)
    model.space = pyo.Constraint(expr=sum(lots) <= 600)
    model.cost = pyo.Objective(expr=sum(5400 / q + 1.5 * q for q in lots))
    assert assert_optimal(model, 4500).shadow_prices == {"space": pytest.approx(1.5 - 6)}
    model.rows.add(sum(lots) >= 601)
    assert lotproof.solve(model).status == "infeasible"


def test_concave_costs_and_balances():
    """The last term bends both ways, which leaves the model to the search by blocks."""
    model, made = items(4, bounds=(0, 130))
    model.s, model.z = pyo.Var(range(4), bounds=(0, 130)), pyo.Var(bounds=(0, 3))
    for t, demand in enumerate([20, 50, 10, 50]):
        model.rows.add((model.s[t - 1] if t else 0) + made[t] - model.s[t] == demand)
    plan = sum(20 * pyo.sqrt(made[t]) + model.s[t] for t in range(4))
    model.cost = pyo.Objective(expr=plan + pyo.log(1 + (model.z - 1) ** 2))
    assert_optimal(model, 20 * (80**0.5 + 50**0.5) + 70)


def test_identical_items_with_a_duality_gap():
    """The cost is convex, so the best counts differ by one at most: 17 threes and 23 twos."""
    model, counts = items(40, domain=pyo.Integers, bounds=(1, 9))
    model.rows.add(sum(2 * n for n in counts) <= 195)
    model.cost = pyo.Objective(expr=sum(90 / n + n for n in counts))
    assert_optimal(model, 17 * 33 + 23 * 47)


def test_twenty_coupling_rows_of_both_kinds():
    """Convex, and built around a point with its multipliers."""
    stream = np.random.default_rng(1)
    best, weights = stream.uniform(20, 90, 60), stream.uniform(0, 4, (20, 60)).round(1)
    ordering = (1 + stream.uniform(0, 0.1, 20) @ weights) * best**2
    model, lots = items(60, bounds=(0, None))
    for j, row in enumerate(weights):
        used = sum(w * q for w, q in zip(row.tolist(), lots, strict=True))
        model.rows.add(used == row @ best if j % 2 else used <= row @ best)
    model.cost = pyo.Objective(
        expr=sum(a / q + q for a, q in zip(ordering.tolist(), lots, strict=True))
    )
    assert_optimal(model, float((ordering / best + best).sum()))


def test_three_shared_variables_and_a_coupling_row():
    """Geometric, so a local optimum in logarithms is global. The row is an equality there."""
    a, b = np.random.default_rng(2).uniform(1, 9, (2, 12))

    def cost(x, t):
        own = (a[i] * t[0] / x[i] + b[i] * x[i] / t[1] + x[i] ** 0.5 * t[2] for i in range(12))
        return sum(own) + 30 / t[0] + 4 * t[1] + 20 / t[2]

    def at(y):
        return cost(10 * np.exp(y[:12]) / np.exp(y[:12]).sum(), np.exp(y[12:]))

    model, x = items(12, bounds=(0.1, 5))
    model.t = pyo.Var(range(3), bounds=(0.4, 6))
    model.rows.add(sum(x) <= 10)
    model.cost = pyo.Objective(expr=cost(x, model.t))
    assert_optimal(model, minimize(at, np.zeros(15), tol=1e-12).fun)


def test_a_function_of_long_sums():
    """Joint replenishment with its cycle eliminated, against a scan of that cycle."""
    a, h = np.random.default_rng(3).uniform([[10], [100]], [[90], [9000]], (2, 15))
    model, n = items(15, domain=pyo.Integers, bounds=(1, 10))
    ordering = 300 + sum(a[i] / n[i] for i in range(15))
    model.cost = pyo.Objective(expr=2 * pyo.sqrt(ordering * sum(h[i] * n[i] for i in range(15))))
    every = np.arange(1, 11)[:, None]
    picks = (
        (a / every / t + h * every * t).argmin(axis=0) + 1 for t in np.geomspace(0.01, 1, 5000)
    )
    assert_optimal(model, min(2 * math.sqrt((300 + (a / m).sum()) * (h @ m)) for m in picks))


@pytest.mark.parametrize("family", [shared_budget, joint_replenishment])
@pytest.mark.parametrize("limit", ["time", "memory"])
def test_a_stop_gives_a_true_bound_and_a_good_policy(monkeypatch, family, limit, no_time):
    model, optimum = family(Random(2), Style(), 50)
    if limit == "memory":
        monkeypatch.setattr(progress, "MAX_BYTES", 5000)
    result = lotproof.solve(model, time_limit=no_time if limit == "time" else 60)
    assert result.status == "feasible" and f"{limit} limit" in result.warnings[0]
    assert not fault_in(result, optimum) and result.cost < 1.01 * optimum


def test_a_dense_model_beyond_the_limit_is_refused():
    model, x = items(300, bounds=(1, 2))
    model.cost = pyo.Objective(expr=sum(x[i] / x[j] for i in range(300) for j in (i - 1, i - 17)))
    with pytest.raises(lotproof.InputError, match="limit of 200"):
        lotproof.solve(model)
