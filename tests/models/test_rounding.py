"""Schedules whose amounts differ greatly in size, against costs worked out by hand."""

import pytest

import lotproof

MACHINE, PLANT = "multi-item-capacitated", "capacitated-lot-size"
HISTORY = "history_orders", "history_actuals"
BOTH = pytest.mark.parametrize("model", [MACHINE, PLANT])


def one_item(model, demand, capacity, setup_cost=10, holding_cost=1000):
    own = {"demand": demand, "setup_cost": setup_cost, "holding_cost": holding_cost}
    return {"model": model, "capacity": capacity} | ({"items": [own]} if model == MACHINE else own)


def judged(data, lots):
    policy = {"items": [lots]} if data["model"] == MACHINE else {"quantities": lots}
    return lotproof.solve(data, lambda p: policy)


@BOTH
@pytest.mark.parametrize(
    ("demand", "lots", "cost"),
    [
        ([1e7, 0.1], [10000000.1, 0], 110),
        ([1e8, 0.1, 0.001], [1e8 + 0.1 + 0.001, 0, 0], 112),
        ([1e8, 0.1], [100000000.09999, 0], 110),
        ([1e7, 10000000.1], [10000000.1, 1e7], 120),
        ([1e13, 0.3, 0.3], [10000000000000.6, 0, 0], 910),
        ([1e16, 0.1], [1e16, 0], 110),
    ],
)
def test_a_small_stock_beside_a_large_lot_is_priced_in_full(model, demand, lots, cost):
    assert judged(one_item(model, demand, 1e17), lots).cost == pytest.approx(cost, rel=1e-14)


@BOTH
@pytest.mark.parametrize("large", [1e9, 1e13])
def test_no_demand_or_setup_is_lost_in_the_tolerance(model, large):
    data = one_item(model, [large, 0, 0.5], [large, 0, 0])
    assert "0.5 short of demand" in judged(data, [large, 0, 0]).warnings[0]
    assert "more than capacity" in judged(data, [large + 0.5, 0, 0]).warnings[0]
    assert lotproof.solve(data, verify=True).status == "infeasible"


@BOTH
def test_a_demand_that_fades_away_needs_no_last_setup(model):
    demand = [100 * 0.01**t for t in range(10)]
    assert judged(one_item(model, demand, 200), [sum(demand), *[0] * 9]).status == "feasible"


def test_large_stock_and_rates_hide_no_setup_of_a_run():
    data = {"model": "dynamic-lot-size", "demand": [1e13 + 1], "setup_cost": 7, "holding_cost": 1}
    assert lotproof.solve(data | {"opening_stock": 1e13}).cost == 7
    changes = {"orders": [1e13, 1], "production_rate": 1e13, "change_mean": 0, "change_sd": 1}
    p = lotproof.load("wangsa-traditional", changes | dict.fromkeys(HISTORY))
    assert lotproof.evaluate(p, [(1, 2)]).status == "infeasible"


def test_a_quick_item_still_takes_time():
    """The second item fills periods 2 and 3, so the first is made in period 1."""
    quick = {"demand": [0, 5, 5], "setup_cost": 10, "holding_cost": 1, "unit_time": 1e-9}
    slow = {"demand": [0, 100, 100], "setup_cost": 80, "holding_cost": 2}
    result = lotproof.solve({"model": MACHINE, "capacity": 100, "items": [quick, slow]})
    assert result.lower_bound <= result.cost == 10 + 15 + 160


@pytest.mark.filterwarnings("error")
def test_prices_do_not_overflow():
    data = one_item(MACHINE, [1e9, 0, 0.5], [1e9, 5, 5], 10, 1)
    assert lotproof.solve(data, "trigeiro").cost == 20


def test_a_setup_that_takes_nearly_all_the_time():
    data = one_item(MACHINE, [3, 3, 3], 1000000000.3, 1000, 1)
    result = lotproof.solve(data | {"setup_time": 1e9, "unit_time": 0.1})
    assert (result.status, result.cost) == ("optimal", 3000)
