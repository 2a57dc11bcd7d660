"""The proof and the price agree on where a cost has no value."""

import pyomo.environ as pyo
import pytest

import lotproof
from lotproof.models import (
    Decision,
    LotModel,
    Pieces,
    ceil,
    floor,
    integral,
    log,
    minimum,
    pick,
    summation,
    where,
)

WHOLE = {"n": {"low": 0, "high": 3, "integer": True}}


def stated(cost, decisions=WHOLE):
    return {"model": "formulas", "decisions": decisions, "costs": {"all": cost}}


def price(instance, **policy):
    return lotproof.evaluate(instance, policy, time_limit=0.01).cost


@pytest.mark.parametrize(
    ("cost", "status"),
    [
        ("integral(t / n, t, 0, n)", "optimal"),
        ("integral(log(n) + 5, t, 0, n)", "optimal"),
        ("integral(integral(u / n, u, 0, n), t, 0, 1)", "optimal"),
        ("integral(log(t), t, n, 2 * n) + n", "feasible"),
        ("integral(exp(t) / t, t, n, 2 * n)", "feasible"),
    ],
)
def test_the_bound_covers_an_empty_integral_whose_integrand_has_no_value(cost, status):
    result = lotproof.solve(stated(f"1 + {cost}"))
    assert result.status == status and (result.lower_bound or 1) <= 1


@pytest.mark.parametrize(
    "part",
    [
        "minimum(50, 100 / n)",
        "maximum(50, log(n))",
        "where(log(n) <= 5, 50, 0)",
        "50 * log(n + n * n)^0",
        "expect(minimum(x, 100 / n), x, uniform(40, 60))",
    ],
)
def test_no_function_hides_a_part_that_has_no_value(part):
    instance = stated(f"{part} + 30 * n")
    assert price(instance, n=0) is None and price(instance, n=1) == pytest.approx(80)


class Capped(LotModel):
    model = "capped"

    def decisions(self):
        return {"n": Decision(0, 3, integer=True), "m": Decision(0, 3, integer=True)}

    def costs(self, x):
        unused = where(x.m >= 1, where(log(x.m) <= 5, minimum(9, 1 / x.m), 0), 0)
        return {"all": minimum(50, 100 / x.n) + 30 * x.n + unused}


def test_in_python_only_the_case_that_applies_needs_a_value():
    assert price(Capped(), n=0, m=0) is None and price(Capped(), n=1, m=0) == 80
    result = lotproof.solve(Capped())
    assert (result.status, result.cost) == ("optimal", 80)


@pytest.mark.parametrize(
    ("integrand", "up_to_one"),
    [
        ("minimum(-1, sqrt(1 - t))", -1),
        ("(n - 1) * (n - 2) * sqrt(1 - t) - 1", -1),
        ("t + exp(-200 * t) * (1 - t)^1.5", 0.5 + 1 / 200 - 1.5 / 200**2),
    ],
)
def test_an_integrand_needs_a_value_even_where_it_adds_nothing(integrand, up_to_one):
    instance = stated(f"integral({integrand}, t, 0, n)")
    assert price(instance, n=2) is None and price(instance, n=1) == pytest.approx(up_to_one)


def test_a_case_with_a_fixed_part_that_has_no_value_is_only_infeasible():
    cost = "integral(where(t >= a, sqrt(t), 0), t, -1, 1) + a"
    result = lotproof.solve(stated(cost, {"a": {"low": -3, "high": 3, "integer": True}}))
    assert (result.status, result.cost) == ("optimal", pytest.approx(2 / 3))


def test_a_decision_in_a_corner_of_an_inner_integrand():
    cost = "integral(integral(maximum(y - a, 0), y, 0, x), x, 1, 2)"
    assert price(stated(cost, {"a": {"low": 0, "high": 3}}), a=1.5) == pytest.approx(1 / 48)


def test_a_cost_that_falls_without_end_toward_zero():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=pyo.log(m.x))
    result = lotproof.solve(m, time_limit=1)
    assert (result.status, result.lower_bound) == ("feasible", None)


@pytest.mark.parametrize(
    ("cost", "least"),
    [
        ("integral(sqrt(3 * t - 2.1), t, 0.7, x)", 2 / 9 * 0.9**1.5),
        ("n + integral(sqrt(3 * t - 2.1 + n), t, 0.7, x)", 2 / 9 * 0.9**1.5),
        ("integral((100 - 22 * t)^0.5, t, x, 100 / 22)", 56**1.5 / 33),
        ("1 + sqrt(x / 10 - 0.1)", 1),
    ],
)
def test_a_domain_that_ends_at_a_limit_is_not_lost_to_rounding(cost, least):
    result = lotproof.solve(stated(cost, WHOLE | {"x": {"low": 1, "high": 2}}))
    assert (result.status, result.cost) == ("optimal", pytest.approx(least, rel=1e-8))


@pytest.mark.parametrize(
    ("cost", "row"),
    [("x + (x - 1) / (x - 1)^0.999", "x <= 1 + n"), ("(exp(x) - 1) / x", "x <= n")],
)
def test_a_tolerance_does_not_carry_an_optimum_into_a_domain(cost, row):
    """The cost has a value only if n ≥ 1."""
    instance = stated(f"5 * n + {cost}", WHOLE | {"x": {"low": 0, "high": 2}})
    result = lotproof.solve(instance | {"constraints": {"row": row}}, time_limit=1)
    assert result.status != "optimal" or result.policy["n"] >= 1


@pytest.mark.parametrize("more", ["", "+ n"])
def test_a_limit_whose_rounding_is_magnified_leaves_a_true_bound(more):
    """At n = 0 the integrand is below 1.5, over a width of less than 0.6."""
    cost = f"9 * n + integral(sqrt((t - 1e4)^2 - 2 {more}), t, 1e4 + sqrt(2), 1e4 + 2 + n)"
    result = lotproof.solve(stated(cost), time_limit=0.2)
    assert result.status != "infeasible" and (result.lower_bound or 0) < 0.9


@pytest.mark.parametrize(
    ("cost", "least"),
    [
        ("integral(minimum(t / n, 1), t, 0, n) + 1", 1),
        ("integral(abs(t - log(n)), t, 0, n) + 1", 1),
        ("integral(where(t < n, maximum(t - 1 / n, 0), 1), t, 0, 2)", 2),
        ("integral(where(t <= 2, 1, 1 / n), t, 0, 1)", 1),
    ],
)
def test_a_corner_needs_no_value_on_a_stretch_of_no_length(cost, least):
    result = lotproof.solve(stated(f"{cost} + 3 * n"))
    assert (result.status, result.cost, result.policy) == ("optimal", least, {"n": 0})


def test_a_case_that_applies_on_a_stretch_needs_a_value():
    assert price(stated("integral(where(t <= 2, 1, minimum(5, 1 / n)), t, 0, 3)"), n=0) is None


@pytest.mark.parametrize(
    ("formula", "least"),
    [
        (lambda x: floor(pick(x.tier, [0.5, 0.29, 0.6]) * 100) + x.q / 10, 29.3),
        (lambda x: where(x.q >= 6, 1, 1 / pick(x.tier, [0.4, 0.1, 0])) + 10 / x.q, 2),
        (lambda x: summation(lambda j: ceil(0.07 * j * 10 / 7), 10, x.q) - 1.5 * x.q + 20, 6),
        (lambda x: x.q / 10 - minimum(floor(summation(lambda j: 0.7, 1, x.q) / 2.1), 1), -0.7),
    ],
)
def test_a_pick_and_an_index_are_priced_as_written(formula, least):
    class Tiered(LotModel):
        model = "tiered"

        def decisions(self):
            return {"q": Decision(1, 10, integer=True)}

        def pieces(self):
            return {"tier": Pieces("q", [0, 3, 6])}

        def costs(self, x):
            return {"all": formula(x)}

    result = lotproof.solve(Tiered())
    assert (result.status, result.cost) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize(
    ("cost", "value"),
    [
        ("expect(t, t, triangular(0, 0.1 + 0.2, 0.3))", 0.2),
        ("integral((0.3 - t)^(-0.5), t, 0, 0.1 + 0.2)", 2 * 0.3**0.5),
        ("1 + sqrt(0.3 - 0.1 * 3)", 1),
    ],
)
def test_a_file_is_not_refused_for_what_double_precision_makes_of_it(cost, value):
    assert lotproof.solve(stated(f"n + {cost}")).cost == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize("term", ["abs(t - j)", "maximum(t - j, j - t)"])
def test_a_corner_in_a_sum_in_an_integral(term):
    # From 0 to 3, the terms give 2.5, 2.5 and 4.5.
    result = lotproof.solve(stated(f"integral(sum({term}, j, 1, n), t, 0, 3) + 9 / n"))
    assert (result.cost, result.policy) == (pytest.approx(9.5), {"n": 2})


@pytest.mark.parametrize(
    ("cost", "least"),
    [
        ("expect(x, x, triangular(3, 3, 3 + n)) + 0.1 * (1 - n)", 3.1),
        ("expect(abs(x - 9), x, triangular(9 - 3 * n, 9, 9 + 3 * n)) + 0.5 - n / 4", 0.5),
        ("expect(x, x, triangular(2, 3 - n, 2 + 3 * n))", 3),
    ],
)
def test_a_distribution_may_shrink_to_a_point_with_its_corners_in_order(cost, least):
    result = lotproof.solve(stated(cost, {"n": {"low": 0, "high": 1, "integer": True}}))
    assert (result.status, result.cost) == ("optimal", pytest.approx(least))


@pytest.mark.parametrize(
    ("integrand", "least"),
    [
        (lambda t, x: where(pyo.inequality(1, t, 2), t, 0), 3.5),
        (lambda t, x: where(pyo.inequality(1, x, 2), -t, 0), 1),
        (lambda t, x: t * where(pyo.inequality(1, x, 2), -1, 0), 1),
        (lambda t, x: t * where(pyo.inequality(1, x, 2), 1, -1), -2.5),
    ],
)
def test_a_condition_with_two_limits_in_an_integrand(integrand, least):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 3))
    m.cost = pyo.Objective(expr=integral(lambda t: integrand(t, m.x), 0, m.x) + 5 - m.x)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(least))
