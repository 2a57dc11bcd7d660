"""Where double precision loses what decides the optimum, the verdict is still true."""

import math

import pyomo.environ as pyo
import pytest

import lotproof
from lotproof.models import expect, floor, normal_cdf, summation, uniform, where


def assert_optimal(model, cost):
    result = lotproof.solve(model)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-8, abs=0))


def with_params(a, b):
    m = pyo.ConcreteModel()
    m.a, m.b = (pyo.Param(initialize=each, mutable=True) for each in (a, b))
    m.x = pyo.Var(bounds=(b / 2, 2))
    return m


@pytest.mark.parametrize(("a", "b"), [(1e12, 0.001), (1e17, 1), (1e12 + 0.5, 1e-5)])
@pytest.mark.parametrize(
    ("f", "most"),
    [(lambda x: x, 2), (pyo.exp, math.exp(2)), (lambda x: where(x <= 1, x, 2 * x), 4)],
)
def test_what_like_terms_leave_is_kept_however_small(a, b, f, most):
    m = with_params(a, b)
    m.cost = pyo.Objective(expr=1 - ((m.a + m.b) * f(m.x) - m.a * f(m.x)) / m.b)
    assert_optimal(m, 1 - most)


@pytest.mark.parametrize(("a", "b"), [(1e17, 1), (1e12 + 0.5, 1e-5)])
def test_what_the_two_sides_of_a_row_leave_is_kept(a, b):
    m = with_params(a, b)
    m.row, m.cost = pyo.Constraint(expr=m.x + m.a <= m.a + m.b), pyo.Objective(expr=-m.x)
    assert_optimal(m, -b)


def test_coefficients_that_python_has_rounded_differently_leave_no_row():
    m, share = with_params(0, 1), math.pi / 7
    m.cost = pyo.Objective(expr=-m.x)
    m.row = pyo.Constraint(expr=math.nextafter(share, 1) * m.x <= share * m.x)
    assert_optimal(m, -2)


@pytest.mark.parametrize("low", [0, None])
@pytest.mark.parametrize("has_binary", [False, True])
def test_rows_that_are_nearly_parallel_get_a_true_bound(low, has_binary):
    """They meet at x = 1e9, but in double precision at 83 less."""
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(bounds=(low, None)) for _ in range(2))
    m.rows, m.cost = pyo.ConstraintList(), pyo.Objective(expr=-m.x)
    m.rows.add(m.y <= m.x + 1)
    m.rows.add(m.y >= 1.000000001 * m.x)
    if has_binary:
        m.z = pyo.Var(domain=pyo.Binary)
        m.rows.add(m.y >= m.z)
    result = lotproof.solve(m)
    assert result.status == "feasible" and result.lower_bound <= -1e9
    assert "rounding alone exceeds the gap" in result.warnings[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_nearly_parallel_rows_that_highs_cannot_solve(sign):
    """They meet at y = 1e9, which is the least y for one sign and the greatest for the other."""
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(bounds=(0, None)) for _ in range(2))
    m.rows, m.cost = pyo.ConstraintList(), pyo.Objective(expr=sign * m.y)
    m.rows.add(sign * (m.x - 0.999999999 * m.y - 1) >= 0)
    m.rows.add(sign * (m.y - m.x) >= 0)
    result = lotproof.solve(m)
    assert result.status in ("feasible", "failed")
    assert result.lower_bound is None or result.lower_bound <= sign * 1e9


@pytest.mark.parametrize(
    ("cost", "rows", "large", "least"),
    [
        ("where(F + x / 3 <= F + 2 / 3, 5 - x, 9)", [], 1e10, 3),
        ("x", ["F + x >= F + 1 / 3"], 1e15, 1 / 3),
        ("x", ["F + x >= F + sqrt(2)"], 1e9, math.sqrt(2)),
        ("x + 1", ["F + x >= F + 0.001"], 1e12, 1.001),
        ("x + 1", ["F + x <= F + 0.9", "x >= 0.9"], 1e15, 1.9),
        ("5 - x", ["x - F <= 1 - F"], 1e17, 4),
    ],
)
def test_a_large_constant_in_a_formula_does_not_swallow_a_small_one(cost, rows, large, least):
    tables = {"constants": {"F": large}, "decisions": {"x": {"low": 0, "high": 3}}}
    tables |= {"costs": {"all": cost}, "constraints": dict(zip("ab", rows, strict=False))}
    assert_optimal({"model": "formulas", **tables}, least)


def test_large_terms_do_not_make_a_cost_of_five_pass_for_zero():
    tables = {"decisions": {"x": {"low": 0, "high": 3}}}
    tables["costs"] = {"all": "floor(1e16 + x) - 1e16 - 1.1 * x + 5"}
    result = lotproof.solve({"model": "formulas", **tables}, time_limit=0.3)
    assert result.status != "optimal" or result.cost == pytest.approx(3.7)


@pytest.mark.parametrize(
    ("row", "ranges"),
    [
        (lambda x, y: normal_cdf(x) >= 1 - y, [(8, 20), (0, 0)]),
        (lambda x, y: normal_cdf(x) >= normal_cdf(y), [(9, 9), (12, 12)]),
        (lambda x, y: x * x == 2 * y * y, [(131836323,) * 2, (93222358,) * 2]),
    ],
)
def test_rounding_does_not_meet_a_row_in_whole_numbers(row, ranges):
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(domain=pyo.Integers, bounds=each) for each in ranges)
    m.row, m.cost = pyo.Constraint(expr=row(m.x, m.y)), pyo.Objective(expr=m.x + m.y)
    assert lotproof.solve(m).cost is None


def in_whole_numbers(cost, high):
    decisions = {"n": {"low": 0, "high": high, "integer": True}}
    return {"model": "formulas", "decisions": decisions, "costs": {"all": cost}}


@pytest.mark.parametrize("loss", ["poisson_loss(n, 60)", "gamma_loss(n, 60, 1)"])
def test_a_step_on_a_loss_sees_its_tail(loss):
    """At n = 3 the loss exceeds 57, by less than 1e-20."""
    assert lotproof.evaluate(in_whole_numbers(f"ceil({loss})", 3), {"n": 3}).cost == 58


def test_a_step_on_an_integral_that_is_too_close_to_call_is_not_optimal():
    """The integral is below 1, so the least cost is −60."""
    result = lotproof.solve(in_whole_numbers("-floor(integral(exp(-t), t, 0, n)) - n", 60))
    assert result.cost is None and "too close to call" in result.warnings[0]


def test_a_sum_with_a_decision_in_its_limit_is_added_as_written():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(3, 9))
    m.cost = pyo.Objective(expr=m.x + 10 * floor(summation(lambda j: 0.7, 1, m.x) / 2.1))
    assert lotproof.solve(m).cost == 13


def test_a_narrow_distribution_far_from_zero_has_its_width_as_written():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=expect(lambda t: m.x * t, uniform(1e9 + 0.1, 1e9 + 0.3)))
    assert lotproof.solve(m).cost == pytest.approx(1e9 + 0.2, rel=1e-12)


def of_a_whole_number(cost):
    decisions = {"n": {"low": 3, "high": 4, "integer": True}}
    return {"model": "formulas", "decisions": decisions, "costs": {"all": cost}}


@pytest.mark.parametrize(
    "one",
    [
        "gamma_loss(n, 1, 1) * exp(n)",
        "gamma_loss(100 * n, 2, 1) * exp(100 * n) / (100 * n + 2)",
        "(poisson_loss(1, n) - exp(-n)) / (n - 1)",
    ],
)
def test_the_losses_have_enough_digits_to_tie_with_their_closed_forms(one):
    instance = of_a_whole_number(f"ceil({one}) + 10 * floor({one})")
    assert [lotproof.evaluate(instance, {"n": n}, time_limit=0.01).cost for n in (3, 4)] == [11, 11]


@pytest.mark.parametrize(
    ("cost", "value"),
    [
        ("integral(minimum(t^(-0.9), 1e20), t, 0, n - 2)", 10 - 9 * 10 ** (-20 / 9)),
        ("integral((1 + 1e11 * exp(-1e24 * t)) / sqrt(t), t, 0, n - 2)", 2 + math.pi**0.5 / 10),
        ("integral(exp(-t), t, n, 1e300)", math.exp(-3)),
        ("integral(exp(-t) / sqrt(t), t, 0, 1e99) + n", math.pi**0.5 + 3),
    ],
)
def test_a_price_holds_what_lies_very_near_a_singular_limit(cost, value):
    result = lotproof.evaluate(of_a_whole_number(cost), {"n": 3}, time_limit=0.01)
    assert result.cost == pytest.approx(value, rel=1e-13)


def test_an_integral_that_cannot_be_enclosed_is_not_said_to_diverge():
    abel = of_a_whole_number("integral(integral(1 / sqrt(t - u), u, 0, t), t, 0, n)")
    with pytest.raises(lotproof.InputError, match="cannot be worked out"):
        lotproof.evaluate(abel, {"n": 4})


def test_a_reorder_point_is_worked_out_as_written():
    costs = {"order_cost": 10, "holding_cost": 1, "shortage_cost": 5}
    data = {"model": "continuous-review", "demand": 100, "lead_time": 0.07, "demand_sd": 0, **costs}
    assert_optimal(data | {"added_costs": {"a": "100 * ceil(reorder_point / 7)"}}, 100 + 2000**0.5)


def test_an_average_price_is_worked_out_as_written():
    breaks = [{"min_quantity": 0, "price": 1.1}, {"min_quantity": 300, "price": 0.8}]
    data = {"model": "economic-lot", "demand": 2400, "setup_cost": 150, "holding_cost": 5}
    data |= {"discount": "incremental", "price_breaks": breaks}
    data |= {"added_costs": {"a": "where(unit_price <= 1, 0, 500)"}}
    assert lotproof.evaluate(data, {"order_quantity": 450}).cost == pytest.approx(2400 + 800 + 1125)


@pytest.mark.parametrize(
    "changes",
    [
        {"change_mean": [-10.1, -10.2], "change_sd": [0, 0]},
        {"history_orders": [[20.3, 20.3]] * 2, "history_actuals": [[10.2, 10.1]] * 2},
    ],
)
def test_an_order_and_its_change_are_added_as_written(changes):
    free = dict.fromkeys(["transport_cost", "order_cost", "unloading_cost", "storage_cost"], 0)
    costs = {"setup_cost": 100, "production_cost": 1, "purchase_price": 1, "backorder_cost": 5}
    data = {"model": "consignment", "contract": "traditional", "orders": [10.3, 10.3]}
    m = lotproof.build(data | free | costs | changes | {"holding_rate": 0.1})
    m.lot = pyo.Constraint(expr=m.quantity[1] == 0.3)
    assert_optimal(m, 100 + 0.1 * (0.2 + 2 * 0.1))


@pytest.mark.parametrize(
    ("gain", "slope"),
    [
        ("(exp(1e-8) * x - x - 1e-8 * x) / 1e-16", 0.5 + 1e-8 / 6),
        ("(growth * x - x - 1e-5 * x - x * 1e-10 / 2) / 1e-15", 1 / 6 + 1e-5 / 24),
        ("(1e15 + 1 / 3) * x - 1e15 * x", 1 / 3),
        ("(x - x * normal_cdf(8)) * 1e15", math.erfc(8 / 2**0.5) / 2 * 1e15),
        ("(x / 3 - 0.333333333333333 * x) * 1e15", 1 / 3),
    ],
)
def test_a_constant_that_a_formula_works_out_is_not_rounded(gain, slope):
    data = {"decisions": {"x": {"low": 0, "high": 2}}, "definitions": {"growth": "exp(1e-5)"}}
    data |= {"model": "formulas", "costs": {"all": f"x^2 + 1 - ({gain})"}}
    assert_optimal(data, 1 - slope**2 / 4)
    assert lotproof.solve(data, verify=True).verified is not False


@pytest.mark.parametrize(
    ("costs", "rows"),
    [
        ({"a": "x * J - x * 2666666666666 + x^2"}, {}),
        ({"a": "1 - x * J", "b": "x * 2666666666666"}, {}),
        ({"a": "x"}, {"c": "x + 2666666666666 >= J"}),
        ({"a": "x"}, {"c": "x * J - x * 2666666666666 >= 0.6666"}),
        ({"a": "where(x + 2666666666666 >= J, x, 5)"}, {}),
    ],
)
def test_no_proof_rests_on_digits_that_a_constant_integral_lacks(costs, rows):
    data = {"model": "formulas", "decisions": {"x": {"low": 0.5, "high": 1}}, "costs": costs}
    data |= {"definitions": {"J": "integral(t^2, t, 0, 2e4)"}, "constraints": rows}
    result = lotproof.solve(data, time_limit=1)
    assert result.proof is None and "too close to call" in result.warnings[0]


@pytest.mark.parametrize("decay", [1e-7, 1e-12, 1e-59])
def test_a_cost_that_cancels_against_an_integral_is_priced_more_finely(decay):
    cost = f"(integral(exp({decay} * t), t, 0, n) - n) / {decay}"
    true = pytest.approx(4.5 + 4.5 * decay + 3.375 * decay**2, rel=1e-12)
    assert lotproof.evaluate(of_a_whole_number(cost), {"n": 3}, time_limit=0.01).cost == true
    model = lotproof.build(of_a_whole_number(cost))
    assert lotproof.evaluate(model, {"n": 3}, time_limit=0.01).cost == true


def test_a_variance_is_priced_from_its_two_moments():
    square, mean = (f"expect({f}, u, uniform(1e6, 1e6 + n))" for f in ("u^2", "u"))
    result = lotproof.evaluate(of_a_whole_number(f"{square} - {mean}^2"), {"n": 4}, time_limit=0.01)
    assert result.cost == pytest.approx(16 / 12, rel=1e-12)
