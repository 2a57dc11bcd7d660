"""A tolerance may forgive rounding, but gives no optimum that exact arithmetic would not."""

import math

import pyomo.environ as pyo
import pytest

import lotproof
from lotproof.models import ceil, where


def two_variables(low=0):
    m = pyo.ConcreteModel()
    m.x, m.y, m.rows = pyo.Var(bounds=(low, 20)), pyo.Var(bounds=(0, 1e19)), pyo.ConstraintList()
    return m


def test_a_model_that_only_the_tolerance_makes_feasible_has_no_optimum():
    m = two_variables()
    m.rows.add(m.x * m.y >= 1)
    m.rows.add(m.x <= 0)
    m.cost = pyo.Objective(expr=1 + m.x**2)
    assert lotproof.solve(m, time_limit=1).status != "optimal"


def test_a_steep_row_does_not_turn_a_tolerance_into_a_saving():
    m = two_variables()
    m.rows.add(m.y <= 1e12 * (m.x**2 - 100))
    m.rows.add(m.x**3 <= 1000)
    m.cost = pyo.Objective(expr=1 + pyo.exp(-m.y))
    result = lotproof.solve(m, time_limit=1)
    assert result.status != "optimal" or result.cost == pytest.approx(2)


def test_a_root_that_no_double_holds_is_optimal():
    m = two_variables()
    m.rows.add(m.x**2 + pyo.exp(m.y) == 3)
    m.cost = pyo.Objective(expr=ceil(m.x) - 2 * m.x)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(-1))


@pytest.mark.parametrize("held_by", ["fix", "bounds", "row"])
def test_numbers_that_were_rounded_elsewhere_keep_their_rounding(held_by):
    m = two_variables()
    m.rows.add(m.x**2 + m.y == 2)
    m.rows.add(m.y <= 0)
    if held_by == "fix":
        m.x.fix(1.41421356237)
    elif held_by == "bounds":
        m.x.bounds = math.sqrt(2), math.sqrt(2)
    else:
        m.rows.add(m.x == math.sqrt(2))
    m.cost = pyo.Objective(expr=m.x**4 + m.y**2)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(4))


def test_a_bound_that_was_written_out_has_no_rounding():
    m = two_variables()
    m.x.bounds = 0, 1.5
    m.rows.add(m.x**2 >= 2.25000000000001)
    m.cost = pyo.Objective(expr=m.x)
    result = lotproof.solve(m, time_limit=1)
    assert result.status == "feasible"
    assert "only within their tolerance" in result.warnings[0]


def test_a_root_at_zero_in_an_equation_does_not_stop_the_proof():
    m = two_variables()
    m.z, m.lot = pyo.Var(bounds=(2, 3)), pyo.Var()
    m.rows.add(m.lot == 12 * m.x)
    m.rows.add(m.y == pyo.sqrt(m.lot) + pyo.sqrt(m.z))
    m.cost = pyo.Objective(expr=m.y)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(2**0.5))


def test_a_rounded_limit_is_met_at_a_jump():
    m = two_variables()
    m.rows.add(m.x + m.y >= 0.1 + 0.2)
    m.rows.add(m.x + m.y <= 0.3)
    m.cost = pyo.Objective(expr=where(m.x <= 0.1, 1, 2) + m.y**2)
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(1.04))


FULL = "log(1 + 0.2 * 500 / 1000) / 0.2"


@pytest.mark.parametrize("sense", [">=", "==", None])
@pytest.mark.parametrize(
    ("cost", "limit", "least"),
    [
        ("floor(x^2)", "sqrt(3)", 3),
        ("where(3 * x < sqrt(27), 1, 2)", "sqrt(3)", 2),
        ("where(1000 * (exp(0.2 * x) - 1) / 0.2 >= 500, 200, 100) + x", FULL, 200.476550899),
    ],
)
def test_a_formulas_limit_is_not_rounded_across_a_jump(cost, limit, least, sense):
    decisions = {"x": {"low": 0 if sense else limit, "high": 5}}
    rows = {"row": f"x {sense} {limit}"} if sense else {}
    data = {"decisions": decisions, "costs": {"all": cost}, "constraints": rows}
    result = lotproof.solve({"model": "formulas", **data}, time_limit=1)
    assert result.status != "optimal" or result.cost == pytest.approx(least)


def test_a_rounded_limit_beside_a_jump_still_has_its_optimum():
    decisions = {"x": {"low": 0, "high": 5}, "y": {"low": 0, "high": 5}}
    data = {
        "costs": {"all": "ceil(x) - 2 * x - y / 10"},
        "constraints": {"row": "x + y <= sqrt(5)"},
    }
    result = lotproof.solve({"model": "formulas", "decisions": decisions, **data})
    assert (result.status, result.cost) == ("optimal", pytest.approx(-2 - (5**0.5 - 2) / 10))


def short_plan(cost, demand, capacity):
    data = {"setup_cost": 50, "holding_cost": 1, "demand": demand, "capacity": capacity}
    m = lotproof.build({"model": "capacitated-lot-size", **data})
    lotproof.add_cost(m, "extra", cost(m))
    return m


def test_a_stock_that_only_the_tolerance_allows_earns_nothing():
    def plan():
        return short_plan(
            lambda m: m.stock[1] ** 2 / 100 - 100 * m.stock[3] ** 0.1, [20, 40, 10], 70
        )

    (m := plan()).setup[2].fix(0)
    m.setup[3].fix(0)
    assert lotproof.solve(m).cost == pytest.approx(50 + 60 + 25)
    assert lotproof.evaluate(plan(), {"quantities": [70, 0, 0]}).cost == 135


@pytest.mark.parametrize("cost", [pyo.log, lambda x: -1 / x])
def test_a_pole_at_a_stock_that_must_be_zero_gives_no_policy(cost):
    m = short_plan(lambda m: cost(m.stock[2]), [20, 20, 20], 20)
    assert lotproof.solve(m, time_limit=0.5).cost is None
    assert lotproof.evaluate(m, {"quantities": [20, 20, 20]}, time_limit=0.5).cost is None


def test_a_policy_with_no_cost_is_no_fault_of_the_model():
    m = short_plan(lambda m: 100 * m.setup[2] / m.quantity[2], [20, 40, 10], 100)
    assert lotproof.evaluate(m, {"quantities": [20, 50, 0]}).cost == 100 + 10 + 2
    assert lotproof.evaluate(m, {"quantities": [70, 0, 0]}).cost is None
    assert lotproof.solve(m).lower_bound <= 112


def test_a_cost_below_the_bound_is_put_down_to_the_tolerance():
    """Every x must be 0.1, so the only exact cost is 1."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(8), bounds=(0.1, 1))
    m.total = pyo.Constraint(expr=sum(m.x.values()) == 0.8)
    m.cost = pyo.Objective(expr=1 - sum((x - 0.1) ** 0.1 for x in m.x.values()))
    result = lotproof.solve(m)
    is_explained = result.status == "feasible" and "within their tolerance" in result.warnings[0]
    assert result.cost == pytest.approx(1) or is_explained
