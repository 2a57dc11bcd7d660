"""Distribution-free demand, service levels, and the bound on the safety factor."""

import math

import pytest
from helpers import psi, read_rows
from scipy.stats import norm

import lotproof

FREE = {"distribution": "distribution-free"}
SUPPLIER = "regina-cup-supplier"


@pytest.mark.parametrize(
    ("name", "heuristic", "cost"),
    [
        ("putri", "algorithm-4.1", 9510.09524),
        ("regina-cup", "jauhari", 4_215_178.696),
        (SUPPLIER, "hadley-whitin", 649_641.278),
    ],
)
def test_distribution_free_optima(name, heuristic, cost):
    for method in ("exact", "reduced", heuristic):
        result = lotproof.solve(lotproof.load(name, FREE), method)
        assert result.cost == pytest.approx(cost, rel=1e-9)


def test_kim_benton_takes_the_worst_case_rule():
    p = lotproof.load("indrianti-queue-1", FREE)
    row = lotproof.solve(p, "kim-benton").trace[0]
    t = row["Q"] * p.holding_cost / (p.demand * p.shortage_cost)
    k = (0.5 - t) / math.sqrt(t * (1 - t))
    assert (row["k"], row["loss"]) == pytest.approx((k, (math.sqrt(1 + k * k) - k) / 2))


def test_one_batch_may_mix_the_distributions():
    results = lotproof.solve_many([SUPPLIER, lotproof.load(SUPPLIER, FREE)])
    assert [r.cost for r in results] == pytest.approx([250_062.348, 649_641.278])


@pytest.mark.parametrize(
    ("level", "cost"),
    [({"fill_rate": 0.999}, 220_124.276), ({"cycle_service_level": 0.95}, 205_611.356)],
)
def test_a_service_level_in_place_of_a_shortage_cost(level, cost):
    result = lotproof.solve(lotproof.load(SUPPLIER, level | {"shortage_cost": None}))
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-8))
    assert result.shadow_prices.keys() == level.keys()


@pytest.mark.parametrize("name", [SUPPLIER, "regina-cup-distributor"])
@pytest.mark.parametrize("free", [False, True])
def test_the_heuristics_raise_k_just_enough(name, free):
    p = lotproof.load(name, {"shortage_cost": 1} | (FREE if free else {}))
    for result in lotproof.compare(p.replace(cycle_service_level=0.9))[1:]:
        assert result.policy["safety_factor"] == pytest.approx(3 if free else norm.ppf(0.9))
    for result in lotproof.compare(p.replace(fill_rate=0.999))[1:]:
        k, t = result.policy["safety_factor"], result.policy.get("review_period", 0)
        loss = (math.sqrt(1 + k * k) - k) / 2 if free else psi(k)
        demand = result.policy.get("order_quantity", p.demand * t)
        assert p.demand_sd * math.sqrt(p.lead_time + t) * loss == pytest.approx(0.001 * demand)


def test_reduced_refuses_a_fill_rate_and_bench_uses_exact(cli):
    assert "fill_rate" in cli(f"solve {SUPPLIER} --set fill_rate=0.9 --method reduced", 2).err
    cli("generate continuous-review --count 2 --range fill_rate=0.99 --out cases")
    cli("bench cases --reference reduced --out r.jsonl")
    proved = [row["method"] for row in read_rows("r.jsonl") if row["status"] == "optimal"]
    assert proved == ["exact", "exact"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"shortage_cost": None}, "shortage_cost is missing"),
        ({"fill_rate": 95}, r"fill_rate \(95\) must be less than 1"),
        ({"distribution": "free"}, "distribution-free"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(lotproof.InputError, match=message):
        lotproof.load(SUPPLIER, changes)


@pytest.mark.parametrize("method", ["exact", "reduced"])
@pytest.mark.parametrize("name", [SUPPLIER, "regina-cup", "indrianti-queue-1"])
def test_an_optimum_says_when_the_bound_on_k_holds_it(name, method):
    def warnings(**changes):
        return lotproof.solve(lotproof.load(name, changes), method).warnings

    assert "safety_factor ≥ 0" in warnings(shortage_cost=0.5)[0]
    assert warnings() == warnings(shortage_cost=0.5, demand_sd=0) == []


SHOP = {
    "model": "continuous-review",
    "demand": 1000,
    "demand_sd": 100,
    "lead_time": 0.1,
    "order_cost": 50,
    "holding_cost": 2,
}
SPREAD = 100 * math.sqrt(0.1)


def test_the_shadow_prices_of_the_service_levels():
    """With no shortage cost, k only adds H·k·u; and a unit more short lowers k by 1/(u·tail)."""
    result = lotproof.solve(SHOP | {"cycle_service_level": 0.9})
    assert result.shadow_prices == {"cycle_service_level": pytest.approx(2 * SPREAD)}
    result = lotproof.solve(SHOP | {"fill_rate": 0.99})
    tail = norm.sf(result.policy["safety_factor"])
    assert result.shadow_prices == {"fill_rate": pytest.approx(-2 / tail, rel=1e-4)}


@pytest.mark.parametrize(
    ("name", "more", "achieved"),
    [
        ("cycle_service_level", {}, norm.cdf(0.5)),
        ("cycle_service_level", FREE, 0.2),
        ("fill_rate", {}, 1 - SPREAD * psi(0.5) / 100),
    ],
)
def test_a_missed_service_level_gives_the_level_achieved(name, more, achieved):
    policy = {"order_quantity": 100, "safety_factor": 0.5}
    (warning,) = lotproof.evaluate(SHOP | more | {name: 0.99}, policy).warnings
    assert f"{name} is broken: the policy achieves {achieved:.10g}, but 0.99 is required" in warning
