"""multi-item-capacitated, against every choice of setups with a linear programme for each."""

import itertools
import math
import pickle
import random
import time

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import lotproof
from lotproof.models.schedules.multi_item_capacitated import shares
from lotproof.models.schedules.multi_item_capacitated.relaxation import relaxed
from lotproof.solvers.exact import Optimum
from lotproof.solvers.heuristics.deadlines import limited_to
from lotproof.solvers.heuristics.fix_and_optimise import fix_and_optimise
from lotproof.solvers.heuristics.smoothing import Smoothing
from lotproof.solving import optima

MODEL = {"model": "multi-item-capacitated"}
CUP = {"name": "cup", "demand": [40, 20, 30], "setup_cost": 100, "holding_cost": 1}
LID = {"name": "lid", "demand": [30, 50, 60], "setup_cost": 80, "holding_cost": 2}
SHOP = MODEL | {"capacity": 120, "items": [CUP | {"setup_time": 10}, LID | {"setup_time": 15}]}


def drawn(seed, count=2, horizon=4):
    stream = random.Random(seed)

    def series(*options):
        return [stream.choice(options) for _ in range(horizon)]

    items = [
        {
            "demand": series(0, 0.3, 2, 3.7, 5),
            "setup_cost": series(0, 4, 9, 20),
            "holding_cost": series(0, 0.2, 1, 2),
            "unit_cost": series(0, 0, 1.5),
            "setup_time": stream.choice([0, 1, 2.5]),
            "unit_time": stream.choice([0.7, 1, 1.3]),
        }
        for _ in range(count)
    ]
    return MODEL | {"items": items, "capacity": [c * count for c in series(1, 4.5, 6, 9)]}


def brute_force(data, prices=None):
    """With `prices`, capacity is paid for and not kept to."""
    items, capacity = data["items"], np.array(data["capacity"], float)
    horizon = len(capacity)
    at = {key: np.concatenate([np.full(horizon, item[key]) for item in items]) for key in items[0]}
    so_far = np.kron(np.eye(len(items)), np.tri(horizon))
    by_period = np.tile(np.eye(horizon), len(items))
    due, best = so_far @ at["demand"], math.inf
    paid = np.zeros(horizon) if prices is None else prices
    costs = at["unit_cost"] + at["holding_cost"] @ so_far + paid @ by_period * at["unit_time"]
    for setups in map(np.array, itertools.product((0, 1), repeat=len(due))):
        left = capacity - by_period @ (at["setup_time"] * setups)
        fixed = at["setup_cost"] @ setups - paid @ left
        if fixed >= best or ((due > 0) & (so_far @ setups == 0)).any():
            continue
        rows = [(-so_far, -due), *[(by_period * at["unit_time"], left)] * (prices is None)]
        matrix, limits = map(np.concatenate, zip(*rows, strict=True))
        found = linprog(costs, matrix, limits, bounds=[(0, None if y else 0) for y in setups])
        if found.status == 0:
            best = min(best, fixed + found.fun - at["holding_cost"] @ due)
    return best


@pytest.mark.parametrize("seed", range(12))
def test_every_method_agrees_with_brute_force(seed, monkeypatch):
    data = drawn(seed, *[(2, 3), (1, 6)][seed % 2])
    best = brute_force(data)
    exact, *heuristics = lotproof.compare(data)
    monkeypatch.setattr(shares, "reach_of", lambda *_: seed % 3)  # Older stock is pooled.
    monkeypatch.setattr(optima.fix_and_optimise, "first_plan", lambda *_: (None, 0.0))
    for result in (exact, lotproof.solve(data), lotproof.solve(lotproof.build(data))):
        assert result.status == ("optimal" if best < math.inf else "infeasible")
        assert result.cost == (pytest.approx(best) if best < math.inf else None)
    assert all(r.cost is None or r.cost >= best - 1e-7 for r in heuristics)
    assert (heuristics[1].cost or math.inf) == pytest.approx(best, rel=1e-4) or best == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_lagrangian_bound_is_the_relaxations_optimum(seed):
    data, prices = drawn(seed, 1, 5), np.array(random.Random(seed).choices([0, 0.4, 3], k=5))
    machine = lotproof.load(data).machine
    made, bound = relaxed(machine, prices)
    paid = sum(machine.cost_parts(made, machine.stock(made)).values())
    paid += prices @ (machine.times(made).sum(axis=0) - machine.capacity)
    assert bound == pytest.approx(brute_force(data, prices), abs=1e-7)
    assert paid - 1e-9 < bound < paid and machine.stock(made).min() >= 0


def test_a_small_shop_by_hand():
    """Three lots of lids cost 240. One lot of cups does not fit beside them, and two cost 220."""
    result = lotproof.solve(SHOP, verify=True)
    assert (result.status, result.cost, result.verified) == ("optimal", 460, True)
    assert result.policy["items"][0] == {
        "name": "cup",
        "quantities": [60, 0, 30],
        "stock": [20, 0, 0],
    }


@pytest.mark.parametrize("reach", [0, 1, 5])
def test_the_tight_form_prices_old_stock_in_full(reach, monkeypatch):
    """Only period 1 has capacity, so the stock is 12, 10, 10, 7, 3, 0."""
    monkeypatch.setattr(shares, "reach_of", lambda *_: reach)
    item = {"demand": [1, 2, 0, 3, 4, 3], "holding_cost": [1, 2, 3, 4, 5, 6], "setup_cost": 9}
    p = lotproof.load(MODEL | {"items": [item], "capacity": [13, 0, 0, 0, 0, 0]})
    outcome = Optimum(p.formulate(tight=True), 1e-8, time.monotonic() + 60).outcome
    assert outcome.bound == pytest.approx(9 + 12 + 20 + 30 + 28 + 15)


def test_decimals_count_as_written():
    items = [{"demand": [0.1, 0.7]}, {"demand": [0.2, 0.1]}]
    data = MODEL | {"items": items, "capacity": [0.5, 1], "setup_time": 0.1}
    result = lotproof.solve(data | {"setup_cost": 5, "holding_cost": 1}, verify=True)
    assert (result.status, result.cost) == ("optimal", 20)


def test_top_level_parameters_go_to_the_items_that_lack_them():
    p = lotproof.load(SHOP | {"items": [CUP, LID | {"setup_time": 0}], "setup_time": 7})
    assert p.machine.setup_time.tolist() == [7, 0]
    with pytest.raises(lotproof.InputError, match="every item has its own"):
        lotproof.load(SHOP, {"setup_cost": 5})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"items": [CUP, CUP]}, 'two items are named "cup"'),
        ({"items": [CUP, LID | {"demand": [1]}]}, "item lid: demand has 1 values for 3 periods"),
        ({"items": [{"demand": [1]}]}, "setup_cost is missing; add it for item 1"),
        ({"items": [CUP | {"setup_tme": 1}]}, 'did you mean "setup_time"'),
        ({"capacity": [1, 2]}, "capacity has 2 values for 3 periods"),
    ],
)
def test_bad_instances(change, words):
    with pytest.raises(lotproof.InputError, match=words):
        lotproof.load(SHOP | change)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"capacity": [120, 40, 200]}, "By period 2, demand needs a time of 165 (140 for units"),
        ({"capacity": 40, "items": [CUP | {"demand": [0, 0, 91], "setup_time": 10}]}, "only 90"),
        ({"capacity": 90, "items": [CUP, LID], "setup_time": 20}, "By period 1"),
        ({"capacity": [110, 80, 90], "items": [CUP, LID], "setup_time": 20}, "No point"),
    ],
)
def test_an_infeasible_instance_gets_its_reason(change, words):
    result = lotproof.solve(SHOP | change)
    assert result.status == "infeasible" and words in result.warnings[0]


def test_a_users_plan_is_judged():
    def late(p):
        return {"items": [[40, 19, 31], [30, 50, 60]]}

    def all_at_once(p):
        return {"items": np.array([[90, 0, 0], [140, 0, 0]])}

    assert "item cup closes period 2 1 short" in lotproof.solve(SHOP, late).warnings[0]
    assert "a time of 255, more than capacity" in lotproof.solve(SHOP, all_at_once).warnings[0]
    items = [{"name": each["name"], "quantities": each["demand"]} for each in (LID, CUP)]
    for source in (SHOP, lotproof.build(SHOP)):
        result = lotproof.evaluate(source, {"items": items})
        assert (result.cost, result.max_excess) == (540, pytest.approx(80 / 460))


@pytest.mark.parametrize("is_modelled", [True, False])
def test_without_time_there_is_still_a_plan_and_a_bound(is_modelled, monkeypatch, no_time):
    monkeypatch.setattr(optima, "_MOST_LOTS_MODELLED", 100 * is_modelled)
    result = lotproof.solve(SHOP, time_limit=no_time)
    # With no capacity: one lot of cups (180), and three of lids (240).
    assert result.status == "feasible" and 420 - 1e-9 <= result.lower_bound <= 460 <= result.cost


def test_a_heuristic_keeps_to_the_time_limit():
    with limited_to(0):
        assert fix_and_optimise(lotproof.load(SHOP))["items"].tolist() == [
            [40, 20, 30],
            LID["demand"],
        ]


def test_many_lots_are_moved_at_a_time():
    """Period 2 has room for 400 of 1,000 lots, so the 600 that are cheapest to hold go early."""
    items = [{"demand": [0, 1], "holding_cost": 1000 - i} for i in range(1000)]
    data = MODEL | {"items": items, "capacity": [1000, 400], "setup_cost": 0}
    plan = Smoothing(machine := lotproof.load(data).machine, machine.demand, math.inf)
    assert plan.fit(np.zeros(2), 1) and machine.cost(plan.made) == 600 * 601 / 2


def test_generated_instances_have_plans():
    for p in lotproof.generate("multi-item-capacitated", 4, ranges={"load": 2, "item_count": 3}):
        assert p.overloaded() is None and lotproof.solve(p, "trigeiro").cost


def without_capacity(data):
    model = pickle.loads(pickle.dumps(lotproof.build(data))).clone()
    model.capacity.deactivate()
    return model


def test_the_big_m_goes_with_the_capacity_row():
    """One lot of 140 lids is more than the 105 that the capacity left room for."""
    model = without_capacity(SHOP | {"items": [LID | {"setup_time": 15, "setup_cost": 500}]})
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", 500 + 2 * (110 + 60))
    assert lotproof.evaluate(model, result.policy).cost == result.cost
    assert all(row.active for row in model.needs_setup.values())


def test_a_lot_may_exceed_demand_where_a_change_asks_for_it():
    data = SHOP | {"items": [CUP | {"setup_cost": 500}]}
    model = lotproof.build(data)
    model.closing = pyo.Constraint(expr=model.stock["cup", 3] >= 25)
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", 500 + 75 + 55 + 25)
    model = without_capacity(data)
    model.stock["cup", 3].setlb(35)
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", 500 + 85 + 65 + 35)


def test_a_bound_far_beyond_the_demand_is_met():
    model = without_capacity(SHOP)
    model.stock["lid", 3].setlb(1000)
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", 180 + 240 + 2 * 1000)


def test_a_plan_is_refused_by_the_row_that_it_breaks():
    model = lotproof.build(SHOP | {"capacity": 200})
    model.setup["lid", 3].fix(0)
    assert "needs_setup[lid,3] by 60" in lotproof.compare(model)[-1].warnings[0]


def test_a_reward_for_stock_fills_the_machine():
    model = lotproof.build(SHOP | {"items": [CUP]})
    lotproof.add_cost(model, "sales", -10 * model.stock["cup", 3])
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", 300 + 80 + 180 + 270 - 2700)


def test_a_copied_big_m_gives_no_bound():
    model = without_capacity(SHOP)
    model.copy = pyo.Constraint(expr=model.needs_setup["lid", 1].expr)
    result = lotproof.solve(model)
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_the_tight_form_proves_nothing_in_a_users_hands():
    result = lotproof.solve(lotproof.load(SHOP).formulate(tight=True))
    assert result.lower_bound is None


def test_a_users_own_limit_is_not_lifted_though_it_equals_the_big_m():
    """One lot of 60 would cost 170. Two cost 200, and 10 to hold the second period's demand."""
    item = {"name": "a", "demand": [20, 10, 30], "setup_cost": 100, "holding_cost": 1}
    data = {"model": "multi-item-capacitated", "capacity": 50, "items": [item]}
    m = lotproof.build(data)
    m.capacity.deactivate()
    assert lotproof.solve(m.clone()).cost == pytest.approx(170)
    m.needs_setup["a", 1].set_value(m.quantity["a", 1] <= 50 * m.setup["a", 1])
    result = lotproof.solve(m)
    assert (result.cost, result.status) == (pytest.approx(210), "feasible")
