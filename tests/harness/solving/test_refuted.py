"""A proof does not stand beside a feasible answer that refutes it."""

from dataclasses import replace

import pytest

import lotproof
from lotproof.solvers import exact
from lotproof.solving.result import Result, measured


def result(method, status, cost=None, **more):
    return Result(instance="a", model="pyomo", method=method, status=status, cost=cost, **more)


@pytest.mark.parametrize(
    ("claim", "cost", "status"),
    [
        (result("exact", "optimal", 10, lower_bound=10, proof="checked"), 9, "feasible"),
        (
            result(
                "exact", "optimal", 10, lower_bound=10, upper_bound=10, sense="max", proof="solver"
            ),
            11,
            "feasible",
        ),
        (result("exact", "infeasible", proof="checked"), 9, "failed"),
    ],
)
def test_a_refuted_proof_is_withdrawn(claim, cost, status):
    first, answer = measured([claim, result("rule", "feasible", cost)])
    assert (first.status, first.proof, first.upper_bound) == (status, None, None)
    assert first.lower_bound == (claim.cost if claim.upper_bound else None)
    assert first.warnings == answer.warnings and "rule gives a feasible" in first.warnings[0]
    assert (answer.excess, answer.excess_proved) == (0, False)


def test_rounding_refutes_nothing():
    claim = result("exact", "optimal", 10, lower_bound=10, proof="checked")
    first, answer = measured([claim, result("rule", "feasible", 10 - 1e-8)])
    assert (first.status, first.warnings, answer.excess_proved) == ("optimal", [], True)


def test_a_price_break_within_the_tolerance_of_a_limit():
    breaks = [{"min_quantity": 0, "price": 5}, {"min_quantity": 200, "price": 4}]
    data = {"model": "economic-lot", "demand": 1000, "setup_cost": 10, "holding_cost": 2}
    data |= {"price_breaks": breaks, "constraints": {"shelf": "order_quantity <= 199.9999999"}}
    exact, rule, *_ = lotproof.compare(data)
    assert (exact.status, exact.cost, exact.lower_bound) == ("feasible", pytest.approx(5200), None)
    assert rule.cost == 4250 and "only within the tolerance" in exact.warnings[0]
    assert lotproof.evaluate(data, rule.policy).excess_proved is False
    rows = lotproof.benchmark([data], ["price-break-rule"])
    assert [(row.status, row.lower_bound) for row in rows] == [("feasible", None)] * 2


def test_a_claim_that_the_checker_refutes_loses_its_proof(monkeypatch, tmp_path):
    """A search that cannot look above a lot of 50 calls that optimal. The EOQ is 100."""
    search = exact.search
    monkeypatch.setattr(
        exact, "search", lambda p, *rest: search(replace(p, high=p.high.clip(0, 50)), *rest)
    )
    data = {"model": "economic-lot", "demand": 1000, "setup_cost": 10, "holding_cost": 2}
    assert lotproof.solve(data).status == "optimal"
    result = lotproof.solve(data, verify=True, certificate=tmp_path / "proof.json")
    assert (result.status, result.lower_bound, result.verified) == ("feasible", None, False)
    assert "Please report" in result.warnings[0]
    assert lotproof.verify(tmp_path / "proof.json").verdict == "refuted"


def test_only_a_proof_of_exact_is_verified():
    assert [r.verified for r in lotproof.compare("regina-cup", verify=True)] == [True, None]
    assert [r.verified for r in lotproof.benchmark("regina-cup", verify=True)] == [True, None]
    assert lotproof.solve("regina-cup").verified is None
    with pytest.raises(lotproof.InputError, match="exact"):
        lotproof.solve("regina-cup", "reduced", verify=True)
