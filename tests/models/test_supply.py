"""Receipts, lead times and lot multiples, against every plan of whole units."""

import itertools
import math
import random

import pyomo.environ as pyo
import pytest

import lotproof

COSTS = {"setup_cost": 100, "holding_cost": 1}
PLAN = {"model": "capacitated-lot-size", **COSTS}


def cost_of(p, lots):
    """From the definition alone; infinite if the plan breaks a limit."""
    stock, cost, last = p["opening_stock"], 0, len(lots) - 1
    for t, lot in enumerate(lots):
        stock += lot + p["receipts"][t] - p["demand"][t]
        if (
            (lot and (t < p["lead_time"] or lot < p.get("min_lot", 0)))
            or lot > p.get("capacity", math.inf)
            or lot % p.get("lot_multiple", 1)
            or stock > p.get("storage_limit", math.inf)
            or (stock < 0 and "backorder_cost" not in p)
            or (t == last and stock < p["closing_stock"])
        ):
            return math.inf
        cost += p["setup_cost"][t] * (lot > 0) + p["unit_cost"][t] * lot
        cost += p["holding_cost"] * max(stock, 0) + p.get("backorder_cost", 0) * max(-stock, 0)
    return cost


def brute_force(p):
    most = max(sum(p["demand"]) + p["closing_stock"], p.get("min_lot", 0)) + 4
    sizes = range(0, most + 1, p.get("lot_multiple", 1))
    choices = [sizes if t >= p["lead_time"] else [0] for t in range(4)]
    plans = (lots for lots in itertools.product(*choices) if sum(lots) <= most + 4)
    return min(cost_of(p, lots) for lots in plans)


def drawn(seed, model):
    rng = random.Random(seed)
    p = {
        "model": model,
        "demand": rng.choices(range(5), k=4),
        "receipts": rng.choices([0, 0, 0, 2, 5], k=4),
        "setup_cost": rng.choices(range(1, 12), k=4),
        "unit_cost": rng.choices(range(3), k=4),
        "holding_cost": rng.randint(1, 2),
        "opening_stock": rng.choice([0, 3, 5]),
        "closing_stock": rng.choice([0, 0, 2]),
        "lead_time": rng.choice([0, 0, 1, 2]),
    }
    limits = {"capacity": 6, "min_lot": 4, "storage_limit": 6, "backorder_cost": rng.randint(0, 3)}
    limits["lot_multiple"] = rng.randint(2, 4)
    return p | {k: v for k, v in limits.items() if model == PLAN["model"] and rng.random() < 0.5}


def in_tenths(p):
    """The same problem in a unit ten times as large."""
    amounts = ("opening_stock", "closing_stock", "capacity", "min_lot", "storage_limit")
    scaled = {k: p[k] / 10 for k in (*amounts, "lot_multiple") if k in p}
    scaled |= {k: [each / 10 for each in p[k]] for k in ("demand", "receipts")}
    scaled |= {k: 10 * p[k] for k in ("holding_cost", "backorder_cost") if k in p}
    return p | scaled | {"unit_cost": [10 * each for each in p["unit_cost"]]}


@pytest.mark.parametrize(
    ("model", "seed"),
    [*(("dynamic-lot-size", i) for i in range(12)), *((PLAN["model"], i) for i in range(50))],
)
def test_the_optimum_is_that_of_brute_force(model, seed):
    best = brute_force(p := drawn(seed, model))
    methods = ["reduced"] * (model == "dynamic-lot-size")
    for data in (p, in_tenths(p)):
        results = lotproof.compare(data, methods=methods)
        for result in results:
            if result.method in ("exact", "reduced"):
                assert result.status == ("optimal" if best < math.inf else "infeasible")
                assert best == math.inf or result.cost == pytest.approx(best, abs=1e-7)
            elif result.cost is None:
                assert result.warnings
            else:
                assert result.cost >= max(best, result.unavoidable_cost) - 1e-7
            if data is p and "quantities" in result.policy:
                assert result.cost == pytest.approx(cost_of(p, result.policy["quantities"]))


@pytest.mark.parametrize("model", ["dynamic-lot-size", PLAN["model"]])
def test_demand_within_the_lead_time_cannot_be_met(model):
    data = {"model": model, "demand": [30, 20, 5], "opening_stock": 45, "lead_time": 2, **COSTS}
    exact, *rules = lotproof.compare(data)
    assert exact.status == "infeasible" and "5 short in period 2" in " ".join(exact.warnings)
    assert all(rule.cost is None and rule.warnings for rule in rules)


@pytest.mark.parametrize(
    ("changes", "policy", "fault"),
    [
        ({"lead_time": 1}, {"quantities": [20, 0]}, "lead_time"),
        ({"lot_multiple": 15}, {"quantities": [0, 20]}, "lot_multiple"),
        ({"lead_time": 1, "model": "dynamic-lot-size"}, {"runs": [(1, 2)]}, "lead_time"),
    ],
)
def test_a_policy_that_breaks_the_new_limits(changes, policy, fault):
    result = lotproof.evaluate(PLAN | {"demand": [0, 20]} | changes, policy)
    assert result.status == "infeasible" and fault in result.warnings[0]


def test_a_capacity_of_three_tenths_holds_three_multiples():
    result = lotproof.solve(PLAN | {"demand": [0.1, 0.2], "lot_multiple": 0.1, "capacity": 0.3})
    assert (result.status, result.policy["quantities"]) == ("optimal", [0.3, 0])


def test_too_many_receipts():
    with pytest.raises(lotproof.InputError, match="receipts has 3 values for 2 periods"):
        lotproof.load(PLAN | {"demand": [1, 2], "receipts": [0, 0, 1]})


@pytest.mark.parametrize("lever", ["quantity", "multiples"])
def test_a_change_that_wants_more_multiples_lifts_the_big_m(lever):
    """Five lots of 25 at once: 100 + 105 + 95."""
    model = lotproof.build(PLAN | {"demand": [20, 10], "lot_multiple": 25, "capacity": 140})
    least = {"quantity": 110, "multiples": 5}[lever]
    model.deal = pyo.Constraint(expr=getattr(model, lever)[1] >= least)
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(300))


@pytest.mark.parametrize("relaxed", [False, True])
def test_a_model_freed_of_its_multiples_has_the_plain_optimum(relaxed):
    """One lot of 30, which no multiple of 25 within the capacity allows: 100 + 10."""
    model = lotproof.build(PLAN | {"demand": [20, 10], "lot_multiple": 25, "capacity": 40})
    if relaxed:
        model.multiples.domain = pyo.Reals
    else:
        model.lot_multiple.deactivate()
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(110))
