"""Subclasses, lists of decisions, changed Pyomo models, and the example plugins."""

import math
import runpy
from dataclasses import replace
from itertools import product
from typing import ClassVar

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import lotproof
from lotproof.models import ContinuousReview, Decision, LotModel, Pieces, Range, Recipe, pick
from lotproof.solving.result import measured


@pytest.fixture
def plugin(root):
    """Loads an example, and gives its model's example instance."""

    def load(file, name):
        model = runpy.run_path(str(root / "examples" / f"{file}.py"), run_name=file)[name]
        return model.checked(
            {
                k: field.examples[0]
                for k, field in model.parameter_fields().items()
                if field.examples[0] is not None
            }
        )

    return load


def test_a_variant_inherits_heuristics_and_ranges_but_not_reduced(plugin):
    stored = type(plugin("crashing_with_store", "Stored")).checked(
        lotproof.load("putri").parameters | {"space": 90}
    )
    exact, heuristic = lotproof.compare(stored)
    assert exact.cost == pytest.approx(8459.35343, abs=1e-5)
    assert heuristic.method == "algorithm-4.1" and "store is broken" in heuristic.warnings[0]
    drawn = list(lotproof.generate("crashing-with-store", 30))
    assert (
        len({len(p.lead_time_components) for p in drawn}) > 1 and len({p.space for p in drawn}) > 9
    )
    with pytest.raises(lotproof.InputError, match="use exact"):
        lotproof.solve(stored, "reduced")


def test_a_variant_may_replace_a_heuristic_and_the_ranges():
    @lotproof.register_model
    class Mine(ContinuousReview):
        model = "mine"
        random_instances: ClassVar = Recipe(
            dict.fromkeys(
                ["demand", "demand_sd", "lead_time", "order_cost", "holding_cost", "shortage_cost"],
                Range(2, 3),
            )
        )

    lotproof.register_heuristic("mine", "eoq")(lambda _: {"order_quantity": 7, "safety_factor": 0})
    (instance,) = lotproof.generate("mine", 1)
    results = lotproof.compare(instance)
    assert [r.method for r in results] == ["exact", "hadley-whitin", "eoq"] and instance.demand <= 3
    assert results[2].policy["order_quantity"] == 7
    assert lotproof.solve("regina-cup-supplier", "eoq").policy["order_quantity"] > 2000


def test_decisions_and_limits_may_have_any_name():
    class Awkward(LotModel):
        model = "awkward"

        def decisions(self):
            return {
                "load": Decision.positive(9),
                "cost": [Decision(1, 9, integer=True), Decision(1, 9)],
            }

        def derived(self, x):
            return {"name": 2 * x.load}

        def costs(self, x):
            return {"all": 100 / x.load + x.load + sum((c - 2.25) ** 2 for c in x.cost)}

        def limits(self, x):
            return {"load": (x.name, 10), "write": (1, x.load)}

    result = lotproof.solve(Awkward())
    assert (result.status, result.cost) == ("optimal", pytest.approx(25.0625))
    assert result.policy == {"load": 5, "cost": [2, pytest.approx(2.25)], "name": 10}
    assert result.shadow_prices == {"load": pytest.approx(-1.5), "write": 0}
    assert lotproof.evaluate(Awkward(), result.policy).warnings == []
    with pytest.raises(lotproof.InputError, match="list of 2"):
        lotproof.evaluate(Awkward(), {"load": 5, "cost": 2})


@pytest.mark.parametrize(("integer", "optimum"), [(False, 100 / 8 + 8), (True, 100 / 7 + 7)])
def test_a_piece_whose_cost_jumps_up_at_its_end(integer, optimum):
    class Surcharge(LotModel):
        model = "surcharge"

        def decisions(self):
            return {"lot": Decision(1, math.inf, integer=integer)}

        def pieces(self):
            return {"size": Pieces("lot", [0, 8])}

        def costs(self, x):
            return {"all": 100 / x.lot + x.lot + pick(x.size, [0, 5])}

    result = lotproof.solve(Surcharge())
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum))


def test_compare_judges_heuristics_by_a_changed_pyomo_model():
    model = lotproof.build("regina-cup-supplier")
    model.trucks = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    model.fit = pyo.Constraint(expr=model.order_quantity <= 1000 * model.trucks)
    lotproof.add_cost(model, "trucks", 50 * model.trucks)
    exact, hadley_whitin, _ = lotproof.compare(model)
    assert exact.cost == pytest.approx(250062.3480 + 150) == hadley_whitin.cost
    assert hadley_whitin.policy["trucks"] == 3 and not model.order_quantity.fixed
    model.space = pyo.Constraint(expr=model.order_quantity <= 2400)
    _, hadley_whitin, eoq = lotproof.compare(model)
    assert "space" in hadley_whitin.warnings[0] and eoq.excess > 0
    assert (
        lotproof.evaluate(model, {"order_quantity": 2500, "safety_factor": 1}).status
        == "infeasible"
    )


def test_a_heuristic_that_beats_an_unproved_answer_is_the_reference():
    exact, best, worse = lotproof.compare("regina-cup-supplier")
    results = measured([replace(exact, status="feasible", cost=2 * exact.cost), best, worse])
    assert [r.excess for r in results] == pytest.approx([1, 0, worse.cost / best.cost - 1])
    assert not any(result.excess_proved for result in results)


def test_results_in_a_notebook():
    results = lotproof.compare(lotproof.load("regina-cup", {"name": "<b>$x$"}))
    for html in (results._repr_html_(), results[0]._repr_html_()):
        assert (
            "<table>" in html and "1,572,083" in html and "<b>" not in html and "&lt;b&gt;" in html
        )
    frame = pd.json_normalize([result.to_dict() for result in results])
    assert frame["policy.shipments_per_batch"].tolist() == [1, 1]


def test_the_distribution_free_example(plugin):
    exact, heuristic = lotproof.compare(plugin("distribution_free", "PartialBackorders"))

    def at_best_k(Q):
        """min over k of a·k + b·(√(1 + k²) − k)/2 is √(a(b − a))."""
        a, b = 20 * 14, 14 * (125 * 600 / Q + 10)
        return 120_000 / Q + 10 * Q + math.sqrt(a * (b - a))

    assert exact.cost == pytest.approx(minimize_scalar(at_best_k, bounds=(50, 500)).fun, rel=1e-9)
    assert exact.status == "optimal" and heuristic.excess < 1e-7


@pytest.mark.parametrize(("decay", "credit"), [(0.2, 0.08), (1e-6, 0.08), (0.2, 0.5)])
def test_the_trade_credit_example(plugin, decay, credit):
    instance = plugin("trade_credit", "TradeCredit").replace(decay=decay, credit_period=credit)

    def cost(T):
        def stock(start):
            return quad(lambda t: 1000 * math.expm1(decay * (T - t)) / decay, start, T)[0]

        earned = 2600 * (T / 2 if credit < T else credit - T / 2)
        return (200 + 20 * (0.12 + decay) * stock(0) + 3 * stock(min(credit, T))) / T - earned

    exact, taylor = lotproof.compare(instance)
    optimum = minimize_scalar(cost, bounds=(0.05, 2), options={"xatol": 1e-9}).fun
    assert (exact.status, exact.cost) == ("optimal", pytest.approx(optimum, rel=1e-8))
    assert -1e-8 < taylor.excess < 0.01


def test_the_joint_replenishment_example(plugin):
    """The data and Silver's answer are those in stockpyl's documentation."""
    data = {"major_cost": 600, "minor_costs": [120, 840, 300], "holding_costs": [160, 20, 50]}
    instance = plugin("joint_replenishment", "JointReplenishment").replace(**data, demands=[1] * 3)
    exact, silver = lotproof.compare(instance)
    assert (silver.policy["multiples"], silver.cost) == ([1, 3, 1], pytest.approx(837.8544026))
    n = np.array([*product(range(1, 9), repeat=3)])
    costs = np.sqrt(2 * (600 + 1 / n @ data["minor_costs"]) * (n @ data["holding_costs"]))
    assert (exact.status, exact.cost) == ("optimal", pytest.approx(costs.min()))


def test_the_many_buyers_example(plugin):
    p = plugin("many_buyers", "ManyBuyers")
    n, D = np.array([*product(range(1, 17), repeat=4)]), np.array(p.demands)
    holding = 0.8 * D.sum() + 1 / n @ (D * (np.array(p.holding_costs) + 0.4))
    costs = np.sqrt(2 * (1200 + n @ p.shipment_costs) * holding)
    exact, equal = lotproof.compare(p)
    assert (exact.status, exact.cost) == ("optimal", pytest.approx(costs.min()))
    assert equal.cost == pytest.approx(costs[np.ptp(n, axis=1) == 0].min())


@pytest.mark.parametrize(
    ("file", "model"),
    [("joint_replenishment", "joint-replenishment"), ("many_buyers", "many-buyers")],
)
def test_a_model_with_a_list_works_in_every_command(cli, root, file, model):
    plugin = f"--plugin {root / 'examples' / file}.py"
    cli(f"generate {model} --count 3 --out cases {plugin}")
    rows = cli(f"bench cases --out r.xlsx --json {plugin}").json
    assert [row["status"] for row in rows] == ["optimal", "feasible"] * 3
    cli(f"init {model} --out a.toml {plugin}")
    assert "[4]" in cli(f"compare a.toml --plot a.png {plugin}").out
    cli(f"solve a.toml {plugin}")
    cli(f"export a.toml --out a.nl {plugin}")
