"""unequal-shipments, against lists of free sizes."""

import numpy as np
import pyomo.environ as pyo
import pytest
from references import shipments_cost, timing_rows
from scipy.optimize import minimize
from viswanathan import ratios

import lotproof
from lotproof.models.core.final import FinalModel
from lotproof.solving.proving import cover

NAME = "growing-shipments"


@pytest.mark.parametrize(
    ("hb", "count", "costs"),
    [
        (5, 4, [1792.7585, 1903.287, 1818.219, 1814.409, 1807.804]),
        (7, 5, [1938.96538, 2008.316, 2088.975, 1972.218, 1942.103]),
    ],
)
def test_the_optimum_and_the_published_policies(hb, count, costs):
    instance = lotproof.load(NAME, {"buyer_holding_cost": hb})
    results = lotproof.compare(instance)
    assert [r.cost for r in results] == pytest.approx(costs, abs=6e-4)
    best = results[0]
    assert (best.status, best.warnings, best.shadow_prices) == ("optimal", [], None)
    assert len(best.policy["shipments"]) == count
    for r in results:
        assert r.cost == pytest.approx(shipments_cost(instance, r.policy["shipments"]), rel=1e-12)
        assert r.policy["lot_size"] == pytest.approx(sum(r.policy["shipments"]))


def test_geometric_is_the_best_of_its_family():
    for p in lotproof.generate("unequal-shipments", 6, seed=2, ranges={"max_shipments": 9}):
        found = lotproof.solve(p, "geometric")
        n, lot = len(found.policy["shipments"]), found.policy["lot_size"]
        for factor in np.linspace(1, p.production_rate / p.demand, 60):
            shape = factor ** np.arange(n)
            assert found.cost <= shipments_cost(p, lot * shape / shape.sum()) * (1 + 1e-12)
        for method in ("equal-shipments", "deliver-what-is-produced"):
            assert found.cost <= lotproof.solve(p, method).cost * (1 + 1e-12)


def test_the_shipments_on_the_models_page_are_feasible():
    result = lotproof.evaluate(NAME, {"shipments": [23.64, 75.63, 229.27, 229.27]})
    assert result.cost == pytest.approx(1792.7585, abs=0.01)


def test_any_feasible_list_is_priced():
    instance, sizes = lotproof.load(NAME), [100, 40, 400, 10]
    assert instance.price({"shipments": sizes}).cost == pytest.approx(
        shipments_cost(instance, sizes)
    )


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        (
            [10, 20, 77],
            "shipments[3], which is what has been made by then, is broken: 77 exceeds 76",
        ),
        ([10, 0], "shipments[2] (0) must be greater than 0"),
        ([5] * 101, "max_shipments is broken: 101 exceeds 100"),
    ],
)
def test_a_list_that_cannot_be_shipped(sizes, message):
    result = lotproof.evaluate(NAME, {"shipments": sizes})
    assert result.status == "infeasible" and message in result.warnings[0]


def best_free_sizes(p, **bounds):
    def best_for(n):
        timely = {"type": "ineq", "fun": lambda q: timing_rows(p, n) @ q}
        return minimize(
            lambda q: shipments_cost(p, q),
            np.full(n, 120.0),
            method="SLSQP",
            bounds=[(bounds.get("low", 1), bounds.get("high"))] * n,
            constraints=[timely][: n - 1],
            options={"ftol": 1e-13, "maxiter": 1000},
        ).fun

    return min(map(best_for, range(1, 9)))


@pytest.mark.parametrize(
    ("formula", "bounds"),
    [("largest_shipment <= 150", {"high": 150}), ("smallest_shipment >= 90", {"low": 90})],
)
def test_a_limit_on_the_sizes(formula, bounds):
    instance = lotproof.load(NAME, {"constraints.truck": formula})
    result = lotproof.solve(instance)
    assert result.cost == pytest.approx(best_free_sizes(instance, **bounds), rel=1e-7)
    assert (result.status, result.warnings) == ("optimal", [])
    assert list(result.shadow_prices) == ["truck"]


@pytest.mark.parametrize(
    ("constraints", "sizes", "status"),
    [
        (["first_shipment >= 300"], [300, 240], "feasible"),
        (["first_shipment >= 200", "smallest_shipment <= 100"], [200, 250, 100], "failed"),
    ],
)
def test_nothing_is_proved_if_another_list_may_be_better(constraints, sizes, status):
    instance = lotproof.load(NAME).replace(constraints=dict(zip("ab", constraints, strict=False)))
    model = lotproof.build(NAME)
    model.rules = pyo.ConstraintList()
    for name, sense, size in map(str.split, constraints):
        measure = model.component(name)
        model.rules.add(measure >= int(size) if sense == ">=" else measure <= int(size))
    for result in map(lotproof.solve, (instance, model)):
        assert (result.status, result.lower_bound, result.proof) == (status, None, None)
        assert "covers only shipments that grow" in result.warnings[1]
    cost = lotproof.evaluate(instance, {"shipments": sizes}).cost
    assert cost == pytest.approx(shipments_cost(instance, sizes))


@pytest.mark.parametrize(
    ("table", "formula", "is_covered"),
    [
        ("constraints", "largest_shipment <= 2 * smallest_shipment", True),
        ("constraints", "largest_shipment / smallest_shipment <= 2", True),
        ("constraints", "lot_size / 3 >= buyer_stock + first_shipment", True),
        ("constraints", "first_shipment == 100", False),
        ("constraints", "-2 * first_shipment <= -100", False),
        ("constraints", "(first_shipment - 100)^2 <= 25", False),
        ("constraints", "(lot_size - 500) * first_shipment <= 25", False),
        ("added_costs", "3 * sqrt(largest_shipment) + 50 / smallest_shipment", True),
        ("added_costs", "ceil(largest_shipment / 50) * demand / lot_size", True),
        ("added_costs", "first_shipment^-1", False),
        ("added_costs", "abs(first_shipment - 90)", False),
        ("added_costs", "where(first_shipment <= 90, 100, 0)", False),
    ],
)
def test_the_formulas_that_hills_lists_cover(table, formula, is_covered):
    model = lotproof.build(lotproof.load(NAME, {f"{table}.a": formula}))
    with FinalModel(model, is_users=False) as final:
        assert (not cover(final).gaps) == is_covered


@pytest.mark.parametrize(
    ("use", "status"), [("largest_shipment", "optimal"), ("smallest_shipment", "feasible")]
)
def test_a_shared_limit_on_the_sizes(use, status):
    item = lotproof.load(NAME, {"max_shipments": 3}).to_dict()
    data = {"model": "multi-item", "items": [item], "shared": {"dock": {"use": use, "limit": 900}}}
    assert lotproof.solve(data).status == status


def test_a_change_by_lot_and_count_needs_no_warning():
    fee = {"added_costs.fee": "10 * shipment_count * demand / lot_size"}
    result = lotproof.solve(lotproof.load(NAME, fee))
    assert result.cost == pytest.approx(best_free_sizes(lotproof.load(NAME, {"shipment_cost": 35})))
    assert result.warnings == []


def test_a_formula_cannot_name_the_pyomo_models_coordinates():
    with pytest.raises(lotproof.InputError, match="equal_shipments"):
        lotproof.load(NAME, {"constraints.few": "equal_shipments <= 1"})


def test_a_built_model_judges_every_heuristic_and_says_what_it_covers():
    model = lotproof.build(NAME)
    assert lotproof.solve(model).warnings == []
    model.truck = pyo.Constraint(expr=model.largest_shipment <= 320)
    best, *others = lotproof.compare(model)
    assert (best.status, best.warnings) == ("optimal", [])
    assert [r.cost for r in others] == pytest.approx([1903.287, None, 1814.409, 1807.804], abs=6e-4)


def test_free_shipments_sit_on_their_limit():
    result = lotproof.solve(lotproof.load(NAME, {"shipment_cost": 0, "max_shipments": 7}))
    assert "max_shipments (7)" in result.warnings[0]


def test_the_buyer_may_not_hold_more_cheaply():
    with pytest.raises(lotproof.InputError, match=r"buyer_holding_cost \(3\) must be at least"):
        lotproof.load(NAME, {"buyer_holding_cost": 3})


def test_viswanathans_claim():
    found = ratios(lotproof.load(NAME), [1.25, 1.75], [1000 / 3200, 0.9, 0.999])
    assert found[:, 0] == pytest.approx([1818.219 / 1903.287, 2088.975 / 2008.316], rel=1e-6)
    assert (found[1] > found[0]).all() and (found[:, 1] < found[:, 0]).all()
    assert found[0, 2] > found[0, 1]  # The two policies come together as D/P nears 1.
