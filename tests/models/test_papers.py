"""The bundled instances, against values worked out separately from the papers' formulas."""

import pytest
from helpers import runs_of

import lotproof

ONE_PRICE = {"price_breaks": [{"min_quantity": 0, "price": 2480}]}
SYSTEM = {"objective": "system"}


def printed(text):
    """To within one unit of the last digit given."""
    return pytest.approx(float(text), rel=0, abs=10.0 ** -len(text.partition(".")[2]))


OPTIMA = [
    ("wangsa-traditional", {}, "2043986.5282", [(1, 1), (2, 2), (3, 5)]),
    ("wangsa-consignment", {}, "1717098.8987", [(1, 2), (3, 5)]),
    ("wangsa-traditional", SYSTEM, "2877037.7016", [(1, 3), (4, 5)]),
    ("wangsa-consignment", SYSTEM, "2177769.0422", [(1, 5)]),
    (
        "indrianti-queue-1",
        {},
        "1488615023.24",
        {"order_quantity": 40000, "safety_factor": "0.62307"},
    ),
    ("indrianti-queue-5", {}, "1491413740.86", {"order_quantity": 40000, "unit_price": 2475}),
    ("indrianti-queue-10", {}, "1493510874.19", {"order_quantity": 40000}),
    ("indrianti-queue-1", ONE_PRICE, "1489664120.03", {"order_quantity": "22126.9"}),
    ("nurcholis-single", {}, "2490.78406", {"lot_size": "372.676", "setup_reduction": "0.16494"}),
    ("nurcholis-multiple", {}, "1825.74186", {"deliveries": 6, "setup_reduction": 0}),
    ("regina-cup", {}, "1572083.2561", {"shipments_per_batch": 1, "shipment_size": "5713.14"}),
    ("regina-bottle", {}, "941377.5648", {"shipments_per_batch": 1, "shipment_size": "3363.34"}),
    ("regina-cup-supplier", {}, "250062.3480", {"order_quantity": "2452.64"}),
    ("regina-cup-distributor", {}, "517216.8117", {"review_period": 0.0396}),
    ("regina-bottle-supplier", {}, "138955.5828", {"order_quantity": "1440.18"}),
    ("regina-bottle-distributor", {}, "271633.8525", {"review_period": 0.0396}),
    (
        "putri",
        {},
        "8296.888496",
        {"shipments": 4, "lead_time": 3, "order_quantity": "91.371", "safety_factor": "2.059"},
    ),
    (
        "putri",
        {"demand": 600},
        "7087.650377",
        {"shipments": 3, "lead_time": 3, "order_quantity": "87.067"},
    ),
]


@pytest.mark.parametrize("method", ["exact", "reduced"])
@pytest.mark.parametrize(("name", "changes", "cost", "decisions"), OPTIMA)
def test_optimum(method, name, changes, cost, decisions):
    result = lotproof.solve(lotproof.load(name, changes), method)
    assert (result.status, result.cost) == ("optimal", printed(cost))
    assert result.cost * (1 - 1e-8) <= result.lower_bound <= result.cost
    assert sum(result.components.values()) == pytest.approx(result.cost, rel=1e-14)
    if result.shares:
        assert sum(result.shares.values()) == pytest.approx(result.cost, rel=1e-14)
    if isinstance(decisions, list):
        assert runs_of(result) == decisions
    else:
        for key, value in decisions.items():
            assert result.policy[key] == (printed(value) if isinstance(value, str) else value)


@pytest.mark.parametrize(
    ("name", "changes", "method", "cost"),
    [
        ("wangsa-traditional", {}, "silver-meal", "2108024.8937"),
        ("wangsa-traditional", {}, "least-unit-cost", "2384932.7164"),
        ("wangsa-consignment", {}, "silver-meal", "1827552.7304"),
        ("wangsa-consignment", {}, "least-unit-cost", "2139182.5944"),
        ("wangsa-traditional", SYSTEM, "silver-meal", "3140778.54"),
        ("wangsa-traditional", SYSTEM, "least-unit-cost", "3255707.15"),
        ("wangsa-consignment", SYSTEM, "silver-meal", "2762612.40"),
        ("wangsa-consignment", SYSTEM, "least-unit-cost", "2547415.18"),
        ("indrianti-queue-1", {}, "kim-benton", "1488615023.24"),
        ("indrianti-queue-5", {}, "kim-benton", "1491413740.86"),
        ("indrianti-queue-10", {}, "kim-benton", "1493510874.19"),
        ("indrianti-queue-1", ONE_PRICE, "kim-benton", "1489667393.59"),
        ("nurcholis-single", {}, "grid-search", "2491.29"),
        ("nurcholis-single", {}, "lot-for-lot", "2500.00"),
        ("nurcholis-multiple", {}, "grid-search-delta", "1845.62"),
        ("nurcholis-multiple", {}, "no-reduction", "1825.74"),
        ("regina-cup", {}, "jauhari", "1572083.2561"),
        ("regina-bottle", {}, "jauhari", "941377.5648"),
        ("regina-cup-supplier", {}, "hadley-whitin", "250062.3480"),
        ("regina-cup-distributor", {}, "eoq", "517216.8117"),
        ("putri", {}, "algorithm-4.1", "8296.888496"),
        ("putri", {"demand": 600}, "algorithm-4.1", "7087.650377"),
    ],
)
def test_heuristic(name, changes, method, cost):
    result = lotproof.solve(lotproof.load(name, changes), method)
    assert (result.status, result.lower_bound, result.cost) == ("feasible", None, printed(cost))


@pytest.mark.parametrize(
    ("queue", "best", "settled"),
    [(1, "22126.9", "22678.1"), (5, "22055.1", "23368.9"), (10, "21999.4", "23958.6")],
)
def test_the_best_lot_falls_with_the_queue_while_the_heuristics_rises(queue, best, settled):
    instance = lotproof.load(f"indrianti-queue-{queue}", ONE_PRICE)
    assert lotproof.solve(instance).policy["order_quantity"] == printed(best)
    assert lotproof.solve(instance, "kim-benton").policy["order_quantity"] == printed(settled)


def test_the_ledger_comes_with_the_relevant_cost():
    ledger = lotproof.solve("wangsa-traditional", "least-unit-cost").ledger
    assert ledger["total"] == printed("3255707.15")
    assert ledger["buyer"]["total"] == pytest.approx(621_000, abs=10)


@pytest.mark.parametrize("method", ["exact", "reduced"])
def test_free_deliveries_end_on_their_limit_and_say_why(method):
    result = lotproof.solve(lotproof.load("nurcholis-multiple", {"max_deliveries": None}), method)
    assert (result.status, result.policy["deliveries"]) == ("optimal", 1000)
    assert "max_deliveries" in result.warnings[0]
    assert "delivery_cost = 0" in result.warnings[0]
