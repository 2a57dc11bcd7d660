"""A seeded sample of benchmarks/soundness.py, and properties that need no reference."""

from dataclasses import replace

import pytest
from hard_instances import degenerate, stretched, times
from helpers import REDUCED_MODELS
from more_models import STUDIES, judged
from soundness import both, is_fault

import lotproof
from lotproof.instances.loading import bundled_names
from lotproof.models.schedules.base import run_network


@pytest.mark.parametrize("model", REDUCED_MODELS)
@pytest.mark.parametrize("kind", [stretched, degenerate])
def test_exact_and_reduced_agree(model, kind):
    for instance in kind(model, 25, 7):
        exact, reduced = both(instance)
        assert not is_fault(exact, reduced), instance
        assert exact.status == reduced.status == "optimal", instance


@pytest.mark.parametrize("name", STUDIES)
def test_against_an_independent_optimum(name):
    for seed in range(60 if "stock" in name else 9):
        trial = STUDIES[name](seed)
        assert trial.proved and not trial.fault, trial


@pytest.mark.parametrize("optimum", [550.79, 550.81, float("inf")])
def test_a_wrong_independent_optimum_is_noticed(optimum):
    assert judged(lotproof.load("capacitated-year"), optimum).fault


def test_a_bound_above_the_others_cost_is_a_fault():
    exact, reduced = both(lotproof.load("regina-cup"))
    assert is_fault(replace(exact, lower_bound=reduced.cost * (1 + 1e-11)), reduced)
    assert is_fault(replace(exact, status="infeasible", cost=None), reduced)


@pytest.mark.parametrize(
    "name", [n for n in bundled_names() if lotproof.load(n).model in REDUCED_MODELS]
)
def test_each_parameter_ten_times_larger_and_smaller(name):
    base, tried = lotproof.load(name), 0
    for key, value in base.parameters.items():
        for factor in (0.1, 10) if isinstance(value, float) else ():
            try:
                instance = base.replace(**{key: value * factor})
            except lotproof.InputError:
                continue
            tried += 1
            exact, reduced = both(instance)
            assert not is_fault(exact, reduced) and exact.status == reduced.status != "feasible"
    assert tried >= 8


def test_an_investment_far_too_expensive_does_not_drown_the_proof_in_rounding():
    for name, key in (("nurcholis-single", "investment_step"), ("putri", "setup_investment_scale")):
        assert lotproof.solve(lotproof.load(name, {key: 1e13})).status == "optimal"


def with_money_times(data, factor):
    def is_money(key):
        words = "cost", "price", "profit", "investment"
        return any(word in key for word in words) and key not in (
            "capital_cost_rate",
            "order_cost_elasticity",
        )

    return {
        key: [with_money_times(row, factor) for row in value]
        if key in ("price_breaks", "lead_time_components")
        else times(value, factor)
        if is_money(key)
        else value
        for key, value in data.items()
    }


@pytest.mark.parametrize("method", ["exact", "reduced"])
@pytest.mark.parametrize("model", REDUCED_MODELS)
def test_scaling_all_money_scales_the_optimum(model, method):
    for instance in lotproof.generate(model, 3, seed=11):
        cost = lotproof.solve(instance, method).cost
        for factor in (1e-9, 1e7):
            result = lotproof.solve(with_money_times(instance.to_dict(), factor), method)
            assert (result.status, result.cost / factor) == (
                "optimal",
                pytest.approx(cost, rel=2e-8),
            )


@pytest.mark.parametrize("method", ["exact", "reduced"])
@pytest.mark.parametrize(
    ("model", "limit"),
    [
        ("dynamic-lot-size", "max_run_length"),
        ("consignment", "max_run_length"),
        ("setup-reduction", "max_deliveries"),
        ("stochastic-jels", "max_shipments"),
        ("lead-time-crashing", "max_shipments"),
    ],
)
def test_tightening_a_limit_never_lowers_the_optimum(model, limit, method):
    rose = False
    for instance in lotproof.generate(model, 4, seed=12):
        loose, tight, tightest = (
            lotproof.solve(instance.replace(**{limit: n}), method) for n in (9, 3, 1)
        )
        assert loose.lower_bound <= tight.cost and tight.lower_bound <= tightest.cost
        rose |= tightest.lower_bound > loose.cost
    assert rose


def test_a_batch_gives_each_instance_its_own_answer():
    instances = [
        p
        for group in zip(*(lotproof.generate(m, 6, 13) for m in REDUCED_MODELS), strict=True)
        for p in group
    ]
    for instance, result in zip(instances, lotproof.solve_many(instances), strict=True):
        alone = lotproof.solve(instance, "reduced")
        assert (result.instance, result.status) == (instance.name, "optimal")
        assert result.cost == pytest.approx(alone.cost, rel=1e-12)


def test_reduced_ends_in_a_true_bound_at_its_time_limit(no_time):
    result = lotproof.solve("putri", "reduced", time_limit=no_time)
    assert result.status == "feasible" and "time limit" in result.warnings[0]
    assert result.lower_bound <= 8296.888496 <= result.cost


def test_ten_years_of_days():
    """With steady demand the best runs are √(2K/hd) = 10 days long, at 500 + 450 each."""
    decade = {
        "model": "dynamic-lot-size",
        "demand": [10] * 3650,
        "setup_cost": 500,
        "holding_cost": 1,
    }
    limited = lotproof.load(decade | {"max_run_length": 12})
    for result in (*both(limited), lotproof.solve(decade, "reduced")):
        assert (result.status, result.cost) == ("optimal", 365 * 950)


def test_too_many_runs_cannot_be_built(monkeypatch):
    monkeypatch.setattr(run_network, "MAX_CANDIDATES", 5)
    with pytest.raises(lotproof.InputError, match="max_run_length"):
        lotproof.build("wangsa-traditional")
