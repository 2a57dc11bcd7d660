"""capacitated-lot-size, and opening and closing stock, against a table of stock levels."""

from pathlib import Path
from random import Random

import pytest
from capacitated import instance as long_instance
from capacitated import relaxed_bound
from more_models import whole_plan
from references import cheapest_decimal_plan, cheapest_plan

import lotproof
from lotproof.models.core.errors import InfeasiblePolicy

YEAR = "capacitated-year"


def plan(demand, **more):
    data = {"setup_cost": 100, "holding_cost": 1, "capacity": 30, "demand": demand}
    return lotproof.load(data | more | {"model": "capacitated-lot-size"})


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 501.2),
        ({"capacity": 200}, 550.8),
        ({"min_lot": 250}, 728.8),
        ({"backorder_cost": 0.5}, 465.4),
        ({"opening_stock": 50, "closing_stock": 40}, 519.6),
    ],
)
def test_the_textbook_year(changes, cost):
    instance = lotproof.load(YEAR, {"capacity": None} | changes)
    for result in (lotproof.solve(instance), lotproof.solve(instance.formulate(tight=False))):
        assert (result.status, result.cost) == ("optimal", pytest.approx(cost))
    assert lotproof.solve(instance).warnings == []


def test_the_best_plan_may_produce_while_stock_is_left():
    assert lotproof.solve(plan([20, 20, 20])).policy == {
        "quantities": [30, 30, 0],
        "stock": [10, 20, 0],
    }
    assert lotproof.solve(plan([10, 40])).cost == 210


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        (plan([40, 10]), "By period 1, 40 must be made, but capacity allows only 30."),
        (plan([40, 21], backorder_cost=1), "By period 2, 61 must be made"),
        (plan([5], min_lot=31), "as min_lot is above it"),
        (plan([5, 5], opening_stock=20, storage_limit=12), "leaves 15 in period 1"),
        (plan([5, 50], storage_limit=12), "No point satisfies"),
    ],
)
def test_an_infeasible_instance_says_why(instance, reason):
    result = lotproof.solve(instance)
    assert result.status == "infeasible" and reason in result.warnings[0]


@pytest.mark.parametrize(
    ("demand", "setup", "holding", "more", "cost"),
    [
        ([99.99, 0.03], 10, 1, {"capacity": 99.99}, 20),
        ([0, 99.99, 0.03], 10, 1, {"capacity": 99.99}, 20),
        (
            [1000.1, 0.1, 999.9, 1000.1, 1000.1],
            1000,
            0.01,
            {"capacity": 1000.1, "storage_limit": 1000.3},
            4009.999,
        ),
        ([10000, 20000.07, 20000.01], 10, 0.01, {"capacity": 20000.07, "storage_limit": 0}, 30),
        ([0, 2e6, 1000000.1, 2e6, 1e6], 10, 0.01, {"capacity": 2e6}, 40),
        (
            [100, 200, 100.3, 100.3, 200.3],
            100,
            100,
            {
                "capacity": [100, 200, 100.3, 100.3, 200.3],
                "opening_stock": 100,
                "unit_cost": [0, 1, 0, 0, 0],
            },
            600,
        ),
        (
            [199.9, 100, 100.1, 0.7, 100.7],
            10,
            100,
            {"capacity": 100.1, "opening_stock": 200.7},
            180,
        ),
        ([0.01, 10.01, 0.07], 10, 0.01, {"capacity": [0.01, 10.01, 0.07]}, 30),
        (
            [2e6, 2e6, 1000000.7, 1000000.1],
            1e6,
            1,
            {"capacity": 2e6, "closing_stock": 1000000.1},
            5000000.3,
        ),
        (
            [100000000.03, 199999999.99],
            1000,
            1,
            {
                "capacity": 4e8,
                "closing_stock": 100000000.01,
                "unit_cost": [2, 1],
                "backorder_cost": 0.5,
            },
            550002000.07,
        ),
        (
            [99999999, 1e8, 100000003],
            10,
            100,
            {"capacity": 200000001, "min_lot": 100000003, "storage_limit": 200000003},
            1830,
        ),
        ([1000000.3, 0], 1000, 0.01, {"opening_stock": 1e6, "storage_limit": 0}, 1000),
    ],
)
def test_limits_that_are_met_to_the_last_digit(demand, setup, holding, more, cost):
    data = {"demand": demand, "setup_cost": setup, "holding_cost": holding} | more
    assert cheapest_decimal_plan(data) == pytest.approx(cost, rel=1e-12)
    result = lotproof.compare(data | {"model": "capacitated-lot-size"})[0]
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-11))


def test_the_two_references_agree():
    for data in (whole_plan(Random(seed), True) for seed in range(40)):
        assert cheapest_decimal_plan(data) == pytest.approx(cheapest_plan(data))


def test_a_plan_has_no_trace_of_the_solvers_tolerance():
    instance = plan([199.9, 100, 100.1, 0.7, 100.7], capacity=100.1, opening_stock=200.7)
    result = lotproof.solve(instance.replace(setup_cost=10, holding_cost=100))
    assert result.policy["quantities"] == [0, 99.2, 100.1, 1.3, 100.1]
    instance = plan([0, 1000000.03, 0], capacity=None, storage_limit=0.01, holding_cost=100)
    assert lotproof.solve(instance.replace(setup_cost=1000)).policy["quantities"][1] == 1000000.03


def test_a_heuristic_gets_no_more_tolerance_than_exact():
    instance = plan([0, 9999999.99], capacity=None, min_lot=3e7, storage_limit=2e7)
    assert [r.status for r in lotproof.compare(instance)] == ["infeasible", "failed", "failed"]


def test_the_further_rows_hold_for_every_plan():
    """A plan drawn at random, however wasteful, must cost the same in the tight model."""
    stream, judged = Random(5), 0
    while judged < 60:
        instance = lotproof.load(whole_plan(stream, True) | {"model": "capacitated-lot-size"})
        lots = [stream.choice([0, stream.uniform(0, most), most]) for most in instance.largest_lots]
        try:
            priced = instance.price({"quantities": lots})
        except InfeasiblePolicy:
            continue
        model, judged = lotproof.build(instance), judged + 1
        for variable, value in instance.assignments(model, priced.policy):
            variable.fix(value)
        assert lotproof.solve(model).cost == pytest.approx(priced.cost)


@pytest.mark.parametrize("limits", [{}, {"backorder_cost": 2}])
def test_the_relaxation_is_exact_without_limits(limits):
    instance = long_instance(20, limits)
    optimum = lotproof.solve(instance.formulate(tight=False)).cost
    assert relaxed_bound(instance.formulate()) == pytest.approx(optimum)
    assert relaxed_bound(instance.formulate(tight=False)) < optimum / 2


@pytest.mark.parametrize(
    ("method", "instance", "quantities"),
    [
        ("lot-for-lot", plan([10, 0, 10, 65]), [10, 15, 30, 30]),
        ("lot-for-lot", plan([10, 10, 10], min_lot=15, opening_stock=4), [15, 15, 0]),
        ("lot-for-lot", plan([40, 10], backorder_cost=1), [30, 20]),
        ("dixon-silver", plan([10, 10, 15, 5]), [20, 0, 20, 0]),
        ("dixon-silver", plan([10, 25, 40]), [15, 30, 30]),
    ],
)
def test_the_rules_by_hand(method, instance, quantities):
    assert lotproof.solve(instance, method).policy["quantities"] == quantities


@pytest.mark.parametrize("periods", [4, 4000])
def test_without_time_the_rules_give_a_plan(periods, no_time):
    result = lotproof.solve(plan([15] * periods), time_limit=no_time)
    assert result.cost == periods / 2 * 115


def test_without_limits_the_rules_are_those_of_dynamic_lot_size():
    for p in lotproof.generate("dynamic-lot-size", 30, 3, {"max_run_length": 0}):
        p = p.replace(opening_stock=120, closing_stock=30)
        same = p.to_dict() | {"model": "capacitated-lot-size"}
        for ours, theirs in (("dixon-silver", "silver-meal"), ("lot-for-lot", "lot-for-lot")):
            assert lotproof.solve(same, ours).cost == pytest.approx(lotproof.solve(p, theirs).cost)


def test_opening_stock_that_is_used_up_exactly_needs_no_setup():
    for model in ("dynamic-lot-size", "capacitated-lot-size"):
        data = {"demand": [0.1, 0.2], "opening_stock": 0.3, "setup_cost": 9, "holding_cost": 1}
        costs = [result.cost for result in lotproof.compare(data | {"model": model})]
        assert costs == pytest.approx([0.2] * len(costs))


@pytest.mark.parametrize(
    ("quantities", "message"),
    [
        ([31, 9], "period 1 (May) makes 31, more than capacity (30)"),
        ([26, 4], "period 2 (June) makes 4, less than min_lot (5)"),
        ([29, 10], "period 1 (May) closes with 19, more than storage_limit (18)"),
        ([9, 30], "period 1 (May) closes 1 short of demand"),
        ([10, 21], "period 2 (June) closes with 1, less than closing_stock (2)"),
        ([-1, 30], "quantities[1] (-1) must be at least 0"),
    ],
)
def test_a_plan_that_breaks_a_limit(quantities, message):
    limits = {"min_lot": 5, "storage_limit": 18, "closing_stock": 2}
    instance = plan([10, 20], **limits, period_labels=["May", "June"])
    assert message in lotproof.evaluate(instance, {"quantities": quantities}).warnings[0]


def test_a_table_gives_the_periods(cli):
    Path("weeks.csv").write_text("period,demand,capacity\nW1,10,40\nW2,25,0\nW3,20,18\n")
    costs = "setup_cost = 50\nholding_cost = 1"
    Path("p.toml").write_text(f'model = "capacitated-lot-size"\nperiods = "weeks.csv"\n{costs}')
    data = {"demand": [10, 25, 20], "capacity": [40, 0, 18], "setup_cost": 50, "holding_cost": 1}
    optimum = cheapest_plan(data | {"opening_stock": 0, "closing_stock": 0})
    assert cli("solve p.toml --json").json["cost"] == optimum
    assert "W3" in cli("solve p.toml").out
    assert "setups" in cli("sweep p.toml --vary setup_cost=1,50").out


def test_tables_and_plots_show_the_periods_labels(cli):
    assert "Nov" in cli(f"solve {YEAR}").out and "Nov" in cli(f"compare {YEAR} --plot a.svg").out
    assert "Nov" in Path("a.svg").read_text()


def test_instances_are_still_equal_once_they_have_been_solved():
    first, second = lotproof.load(YEAR), lotproof.load(YEAR)
    lotproof.compare(first), lotproof.compare(second)
    assert first == second != first.replace(capacity=300)
