"""Each cost function and heuristic, against the formula or the rule worked separately."""

import math
import random

import pyomo.environ as pyo
import pytest
from helpers import LOT_MODELS, consignment_cost, dynamic_cost, partitions, psi, runs_of
from references import economic_lot_cost

import lotproof
from lotproof.models.core.errors import InfeasiblePolicy


def random_policy(instance, stream):
    policy = {}
    for name, decision in instance.decisions().items():
        low, high = decision.bounds
        if decision.integer:
            policy[name] = stream.randint(low, min(high, 12))
        elif name == "safety_factor":
            policy[name] = stream.uniform(0, 4)
        elif decision.high == math.inf:
            policy[name] = math.sqrt(low * high) * 10 ** stream.uniform(-1, 1)
        else:
            policy[name] = stream.uniform(low, high)
    return policy


def qr_discount(p, Q, k):
    L = (p.setup_time + p.unit_time * Q) * p.queue_factor
    price = [b.price for b in p.price_breaks if b.min_quantity <= Q][-1]
    u, D = p.demand_sd * L**0.5, p.demand
    return (
        D * price
        + p.order_cost * D / Q
        + p.holding_cost * (Q / 2 + k * u)
        + D / Q * p.shortage_cost * u * psi(k)
    )


def setup_reduction(p, Q, n, R):
    D, P, Cv, CQ = p.demand, p.production_rate, p.production_cost, p.purchase_price
    during = p.shipping == "during-production"
    H = CQ + Cv * ((2 - n) * D / P + n - 1) if during else CQ - Cv + n * Cv * (1 + D / P)
    fixed = p.setup_cost_rate * p.setup_time * (1 - R) + p.order_cost + n * p.delivery_cost
    steps = math.log(1 - R) / math.log(1 - p.reduction_step)
    return (
        D / Q * fixed
        + Q * p.holding_rate / (2 * n) * H
        + p.amortization_rate * p.investment_step * steps
    )


def stochastic_jels(p, Q, k, m):
    D, u = p.demand, p.demand_sd * (Q / p.demand) ** 0.5
    fixed = p.order_cost / p.shipments_per_order + p.delivery_cost + p.setup_cost / m
    vendor = Q / 2 * p.vendor_holding_cost * ((m - 1) - (m - 2) * D / p.production_rate)
    return (
        D / Q * (fixed + p.shortage_cost * u * psi(k))
        + p.buyer_holding_cost * (Q / 2 + k * u)
        + vendor
    )


def review(p, t, k, exposure):
    u, H = p.demand_sd * exposure**0.5, p.holding_cost
    lost = H * u * psi(k) * (p.shortages == "lost-sales")
    return (
        p.order_cost / t + H * (p.demand * t / 2 + k * u) + p.shortage_cost / t * u * psi(k) + lost
    )


def lead_time_crashing(p, Q, k, discount, B, theta, n, L):
    normal = sum(part.normal_days for part in p.lead_time_components)
    left, C = normal - 7 * L, 0
    for part in sorted(p.lead_time_components, key=lambda part: part.crash_cost_per_day):
        days = min(left, part.normal_days - part.minimum_days)
        left, C = left - days, C + days * part.crash_cost_per_day
    A = p.order_cost * (1 - p.order_cost_elasticity * math.log(7 * L / normal))
    D, b0, pi0, u = p.demand, p.max_backorder_ratio, p.unit_profit, p.demand_sd * L**0.5
    beta, G = b0 * discount / pi0, b0 * discount**2 / pi0 + pi0 - b0 * discount
    invested = (p.quality_investment_scale or 0) * math.log(p.out_of_control_probability / theta)
    invested += (p.setup_investment_scale or 0) * math.log(p.setup_cost / B)
    stock = Q / 2 * ((n - 1) + (2 - n) * D / p.production_rate)
    vendor = B * D / (n * Q) + p.vendor_holding_rate * p.production_cost * stock
    vendor += p.capital_cost_rate * invested + p.rework_cost * n * Q * D * theta / 2
    held = Q / 2 + k * u + (1 - beta) * u * psi(k)
    return (
        vendor + D / Q * (A + C + G * u * psi(k)) + p.buyer_holding_rate * p.purchase_price * held
    )


FORMULAS = {
    "economic-lot": economic_lot_cost,
    "qr-discount": qr_discount,
    "setup-reduction": setup_reduction,
    "stochastic-jels": stochastic_jels,
    "continuous-review": lambda p, Q, k: review(p, Q / p.demand, k, p.lead_time),
    "periodic-review": lambda p, t, k: review(p, t, k, t + p.lead_time),
    "lead-time-crashing": lead_time_crashing,
}
NUMERIC_MODELS = [model for model in LOT_MODELS if model not in ("unequal-shipments", "formulas")]
"""The policy of unequal-shipments is a list of any length, and has tests of its own."""


@pytest.mark.parametrize("model", NUMERIC_MODELS)
def test_price_and_pyomo_objective_are_the_formula(model):
    stream = random.Random(0)
    for instance in lotproof.generate(model, 25, seed=2):
        policy = random_policy(instance, stream)
        expected = pytest.approx(FORMULAS[model](instance, *policy.values()), rel=1e-10)
        assert instance.price(policy).cost == expected
        built = lotproof.build(instance)
        for name, value in policy.items():
            built.component(name).set_value(value)
        for name, pieces in instance.pieces().items():
            weights = pieces.weights(policy[pieces.decision])
            built.component(name).set_values(dict(enumerate(weights, start=1)))
        assert pyo.value(built.cost) == expected
        assert all(row.slack() >= -1e-9 for row in built.component_data_objects(pyo.Constraint))


@pytest.mark.parametrize("model", NUMERIC_MODELS)
def test_no_sampled_policy_and_no_heuristic_is_below_the_bound(model):
    stream = random.Random(1)
    for instance in lotproof.generate(model, 8, seed=3):
        best, *heuristics = lotproof.compare(instance)
        assert best.status == "optimal"
        costs = [result.cost for result in heuristics if result.cost is not None]
        for _ in range(150):
            far, nearness = random_policy(instance, stream), 10 ** stream.uniform(-5, 0)
            policy = {k: best.policy[k] + nearness * (v - best.policy[k]) for k, v in far.items()}
            policy |= {k: round(policy[k]) for k, d in instance.decisions().items() if d.integer}
            costs.append(FORMULAS[model](instance, *policy.values()))
        assert min(costs) >= best.lower_bound * (1 - 1e-12)


@pytest.mark.parametrize(
    ("model", "cost"), [("dynamic-lot-size", dynamic_cost), ("consignment", consignment_cost)]
)
def test_schedules_against_enumeration(model, cost):
    stream = random.Random(4)
    for i, instance in enumerate(lotproof.generate(model, 16, 4, {"horizon": (1, 6)})):
        varying = {
            name: [
                getattr(instance, name) * stream.uniform(0.2, 3) for _ in range(instance.horizon)
            ]
            for name in instance.per_period
        }
        objective = {"objective": "system"} if model == "consignment" and i % 4 < 2 else {}
        instance = instance.replace(**objective, **(varying if i % 2 else {}))
        costs = {
            tuple(runs): cost(instance.parameters, runs) for runs in partitions(instance.horizon)
        }
        results = lotproof.compare(instance, methods=["reduced"])
        for result in [*results, lotproof.solve(lotproof.build(instance))]:
            assert result.cost == pytest.approx(costs[tuple(runs_of(result))], rel=1e-10)
            assert result.cost >= results[0].lower_bound * (1 - 1e-13)
            if result.method in ("exact", "reduced"):
                assert result.status == "optimal"
                assert result.cost == pytest.approx(min(costs.values()), rel=1e-9)
        for runs in (runs for runs, value in costs.items() if value == math.inf):
            with pytest.raises(InfeasiblePolicy):
                instance.price({"runs": runs})


def schedule(demand, setup_cost=54, holding_cost=0.4, **more):
    costs = {"setup_cost": setup_cost, "holding_cost": holding_cost}
    return {"model": "dynamic-lot-size", "demand": demand, **costs, **more}


@pytest.mark.parametrize(
    ("method", "cost"),
    [("exact", 501.2), ("silver-meal", 501.2), ("least-unit-cost", 558.8), ("lot-for-lot", 648)],
)
def test_the_textbook_schedule(method, cost):
    """The textbooks' twelve-month example."""
    demand = [10, 62, 12, 130, 154, 129, 88, 52, 124, 160, 238, 41]
    assert lotproof.solve(schedule(demand), method).cost == pytest.approx(cost)


def test_part_period_stops_before_holding_passes_setup():
    result = lotproof.solve(schedule([10, 20, 15, 5, 60], 50, 1), "part-period")
    assert runs_of(result) == [(1, 3), (4, 4), (5, 5)]


def test_a_tie_lengthens_the_run_and_an_idle_period_opens_none():
    assert runs_of(lotproof.solve(schedule([0, 0, 5, 30], 3, 0.1), "silver-meal")) == [
        (1, 1),
        (2, 2),
        (3, 4),
    ]


def test_a_period_beyond_capacity_is_infeasible():
    results = lotproof.compare(
        lotproof.load("wangsa-traditional", {"production_rate": 300}), methods=["reduced"]
    )
    assert [r.status for r in results] == ["infeasible", "failed", "failed", "failed", "infeasible"]
    assert "Period 2" in results[0].warnings[0]
    assert "production_rate" in results[1].warnings[0]
    built = lotproof.build(lotproof.load("wangsa-traditional", {"production_rate": 300}))
    assert lotproof.solve(built).status == "infeasible"


def test_changes_repeat_over_a_longer_horizon():
    instance = lotproof.load("wangsa-traditional", {"orders": [0] * 7})
    assert instance.planned_demand()[5:] == pytest.approx([51.43, 188.57], abs=0.005)


LOW_PROFIT = {"unit_profit": 1, "max_backorder_ratio": 0}
DEAR_SETUP, DEAR_QUALITY = {"setup_investment_scale": 1e6}, {"quality_investment_scale": 1e6}


@pytest.mark.parametrize(
    ("changes", "case"),
    [
        ({}, "3a"),
        (LOW_PROFIT | {"quality_investment_scale": 12_000}, "3b"),
        (DEAR_SETUP | DEAR_QUALITY, "3c"),
        (LOW_PROFIT | DEAR_SETUP, "3d"),
        ({"quality_investment_scale": 12_000}, "3e"),
        (LOW_PROFIT, "3f"),
        (DEAR_SETUP, "3g"),
        (LOW_PROFIT | DEAR_SETUP | DEAR_QUALITY, "3h, 4"),
        ({"quality_investment_scale": None, "out_of_control_probability": 0}, "3e"),
        ({"optimize_discount": False}, "3f"),
    ],
)
def test_each_case_of_algorithm_4_1_finds_the_optimum_that_it_assumes(changes, case):
    instance = lotproof.load("putri", changes | {"max_shipments": 1})
    result = lotproof.solve(instance, "algorithm-4.1")
    assert min(result.trace, key=lambda row: row["JATC"])["case"] == case
    assert result.cost == pytest.approx(lotproof.solve(instance).cost, rel=1e-8)


def test_algorithm_4_1_falls_back_to_step_4_and_gives_up_an_investment_that_pays():
    *_, instance = lotproof.generate("lead-time-crashing", 828, seed=1)
    result = lotproof.solve(instance, "algorithm-4.1")
    assert (result.trace[1]["case"], result.trace[1]["B"]) == ("3e, 4", instance.setup_cost)
    assert result.cost > 1.1 * lotproof.solve(instance).cost


def test_a_heuristic_that_diverges_fails_with_the_reason():
    result = lotproof.solve(lotproof.load("putri", {"unit_profit": 0.01}), "algorithm-4.1")
    assert (result.status, result.cost) == ("failed", None)
    assert "eq. 4.2" in result.warnings[0]
