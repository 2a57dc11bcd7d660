"""lotproof behind Pyomo's SolverFactory, and its duals."""

import pyomo.environ as pyo
import pytest
from helpers import scratch_model

import lotproof
import lotproof.pyomo_plugin

Ending = pyo.TerminationCondition


def solve(model, **options):
    return pyo.SolverFactory("lotproof").solve(model, **options)


def with_duals(model):
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def test_an_optimum_with_its_bounds_and_duals():
    model = with_duals(lotproof.build("putri"))
    model.store = pyo.Constraint(expr=model.order_quantity + model.safety_stock <= 90)
    results = solve(model)
    assert pyo.check_optimal_termination(results)
    assert [
        results.problem.lower_bound,
        results.problem.upper_bound,
        model.cost(),
    ] == pytest.approx([8459.35343] * 3)
    assert model.dual[model.store] == pytest.approx(-15.203, abs=5e-4)


def test_the_duals_of_hillier_and_liebermans_wyndor_glass():
    rows = (
        lambda x, y: x <= 4,
        lambda x, y: 2 * y <= 12,
        lambda x, y: pyo.inequality(1, 3 * x + 2 * y, 18),
    )
    model = scratch_model(
        lambda x, y: 3 * x + 5 * y, *rows, sense=pyo.maximize, x=(0, None), y=(0, None)
    )
    assert lotproof.solve(with_duals(model)).cost == pytest.approx(36)
    assert [model.dual[row] for row in model.rows.values()] == pytest.approx([0, 1.5, 1])


@pytest.mark.parametrize("row", [lambda x: x >= 3, lambda x: x == 3])
def test_a_dual_is_the_slope_in_the_limit(row):
    result = lotproof.solve(scratch_model(lambda x: x**2, row, x=(0, 9)))
    assert result.shadow_prices == {"rows[1]": pytest.approx(6)}


@pytest.mark.parametrize(
    ("model", "options", "ending"),
    [
        (lambda: scratch_model(lambda x: x**2, lambda x: x >= 3, x=(0, 1)), {}, Ending.infeasible),
        (lambda: scratch_model(lambda x: -x, x=(0, None)), {}, Ending.unbounded),
        (lambda: scratch_model(lambda x: 1 / x, x=(-1, 1)), {}, Ending.feasible),
        (lambda: lotproof.build("putri"), {"timelimit": 1e-9}, Ending.maxTimeLimit),
        (lambda: lotproof.build("putri"), {"options": {"time_limit": 1e-9}}, Ending.maxTimeLimit),
    ],
)
def test_termination_conditions(model, options, ending):
    assert solve(model(), **options).solver.termination_condition == ending


def test_a_solution_can_be_loaded_later():
    model = with_duals(scratch_model(lambda x: x**2, lambda x: x >= 3, x=(0, 9)))
    results = solve(model, load_solutions=False, symbolic_solver_labels=True)
    assert model.x.value is None
    model.solutions.load_from(results)
    assert (model.x.value, model.dual[model.rows[1]]) == pytest.approx((3, 6))


def test_an_unknown_option_is_named():
    with pytest.raises(lotproof.InputError, match='did you mean "time_limit"'):
        solve(lotproof.build("putri"), options={"timelimit": 5})
