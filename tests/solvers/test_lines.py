"""Convex and concave costs by tangents and chords, against recursions and closed forms."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from random import Random

import mpmath
import numpy as np
import pyomo.environ as pyo
import pytest
from curved_plans import FAMILIES, convex_plan
from rewrites import fault_in, trial
from user_models import Style

import lotproof
from lotproof.models import where
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.searching.linear import curves, outer, refining, with_cases
from lotproof.solvers.exact.searching.linear.curves import CONVEX, Curve, Form
from lotproof.solvers.exact.searching.linear.hull import Hull

mp = mpmath.MPContext()
mp.dps = 60
FUNCTIONS = {
    ("sum", 2.0): lambda u: u**2,
    ("sum", 3.0): lambda u: u**3,
    ("sum", 0.5): mp.sqrt,
    ("sum", -1.0): lambda u: 1 / u,
    ("log", 1.0): mp.log,
    ("log1p", 1.0): mp.log1p,
    ("exp", 1.0): mp.exp,
    ("expm1", 1.0): mp.expm1,
    ("normal_loss", 1.0): lambda u: mp.npdf(u) - u * mp.ncdf(-u),
    ("worst_case_loss", 1.0): lambda u: (mp.sqrt(1 + u * u) - u) / 2,
}


@pytest.fixture(autouse=True)
def infinities_are_no_fault():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("c", [3.0, -3.0])
@pytest.mark.parametrize("shape", FUNCTIONS)
def test_each_line_is_below_its_curve_and_meets_it(shape, c):
    curve = Curve([Form(*shape, c)], 0.25, 6.0)
    points = np.array([0.25, *np.sort(np.random.default_rng(1).uniform(0.3, 5, 20)), 6.0])

    def shortfall(line, u):
        return c * FUNCTIONS[shape](mp.mpf(u)) - mp.mpf(line[0]) * u - line[1]

    if curve.bend == CONVEX:
        for line, u in zip(curve.tangents(points), points, strict=True):
            assert 0 <= shortfall(line, u) < 1e-6
            assert all(shortfall(line, other) >= 0 for other in points)
    else:
        for line, (a, b) in zip(curve.chords(points), pairwise(points), strict=True):
            assert all(0 <= shortfall(line, end) < 1e-9 for end in (a, b))
            assert shortfall(line, (a + b) / 2) >= 0


def test_a_tangent_holds_however_wide_the_step_that_brackets_it(monkeypatch):
    monkeypatch.setattr(curves, "_STEP", 0.1)
    ((slope, height),) = Curve([Form("sum", 2.0, 1.0)], 0.0, 9.0).tangents(np.array([3.0]))
    assert 3 * slope + height <= 9


def test_a_height_is_rounded_down():
    for numbers in np.random.default_rng(1).uniform(-9, 9, (50, 3)):
        value, slope, u = map(Fraction, numbers)
        assert curves._height(*numbers) <= value - slope * u


def test_a_tangent_whose_slope_is_not_sure_is_left_out():
    """Far to the left the slope is −1 to more digits than a double has."""
    assert Curve([Form("normal_loss", 1.0, 1.0)], -1e9, 1e9).tangents(np.array([-30.0])) == []


def test_a_piece_with_no_end_gets_its_least_value():
    curve = Curve([Form("sum", 0.5, 1.0)], 0.0, math.inf)
    slope, height = curve.chords(np.array([0.0, 4.0, math.inf]))[1]
    assert slope == 0 and 2 - 1e-12 < height <= 2


def shares(cost, total=12, bounds=(0, 10)):
    """Six amounts of a given sum, tied into a chain by rows that never bind."""
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(6), bounds=bounds), pyo.ConstraintList()
    m.rows.add(sum(m.x.values()) == total)
    for a, b in pairwise(m.x.values()):
        m.rows.add(a - b <= 1000)
    m.cost = pyo.Objective(expr=sum(map(cost, m.x.values())))
    return m


def by_lines(model):
    problem = read_model(model).problem
    lines = outer.Outer.of(problem)
    return lines and refining.solve_by_lines(problem, lines, 1e-8, math.inf)


@pytest.mark.parametrize(
    ("cost", "bounds", "least"),
    [
        (lambda x: (x - 1) ** 2, (None, None), 6),
        (lambda x: 1 / (x + 1), (0, 10), 2),
        (lambda x: -pyo.sqrt(x), (None, None), -6 * 2**0.5),
        (lambda x: -pyo.log(x), (0, None), -6 * math.log(2)),
        (lambda x: 1 - pyo.log(x - 1), (None, None), 6),
        (lambda x: x**2 + pyo.sqrt(x) ** 4, (0, 10), 48),
        (lambda x: pyo.sqrt(x), (0, 10), 10**0.5 + 2**0.5),
        (lambda x: -(x**2), (0, 10), -104),
        (lambda x: 1 - pyo.exp(-x), (0, None), 1 - math.exp(-12)),
        (lambda x: where(x >= 1, 9 + x**2, 0.5 * x), (0, 10), 4 * 0.5 + 2 * (9 + 16)),
        (lambda x: where(x >= 3, 1 + pyo.sqrt(x), 4 * x), (0, 9), 2 + 3 + 3**0.5),
    ],
)
def test_the_least_cost_of_a_closed_form(cost, bounds, least):
    found = by_lines(shares(cost, bounds=bounds))
    assert found.is_settled(1e-8) and found.bound <= least + 1e-13
    assert found.cost == pytest.approx(least, rel=1e-8)


@pytest.mark.parametrize(
    "cost",
    [
        lambda x: (x - 4) ** 3,
        lambda x: (x - 4) ** -2,
        lambda x: pyo.log(x),
        lambda x: pyo.log(1 + x) ** 2,
        lambda x: pyo.exp(-(x**2)),
        lambda x: x * pyo.exp(-x),
        lambda x: where(x >= 5, -pyo.sqrt(x - 5), x),
    ],
)
def test_a_cost_that_may_bend_both_ways_or_has_no_least_value_gets_no_lines(cost):
    assert by_lines(shares(cost)) is None


@pytest.mark.parametrize("switch", [0, 1])
@pytest.mark.parametrize(
    "curve",
    [
        lambda x, m: m.exp(x / 2.1),
        lambda x, m: m.exp(x / 1.9),
        lambda x, m: -m.sqrt(x + 1),
        lambda x, m: 1 / (x + 1),
        lambda x, m: m.sqrt(x + 1),
    ],
)
def test_a_point_costs_no_more_in_the_linear_model(curve, switch, monkeypatch):
    """With a wide margin for what counts as rounding, so that leaving it out shows."""
    monkeypatch.setattr(outer, "_SAME", 0.09)
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(domain=pyo.Binary)
    m.cost = pyo.Objective(expr=m.y * curve(m.x, pyo) + 9 * m.x)
    problem = read_model(m).problem
    lines, point = outer.Outer.of(problem), np.where(problem.integer, switch, 2.0)
    lines.touch(point, 18)
    relaxed = lines.relaxed()
    low, high = relaxed.low.copy(), relaxed.high.copy()
    low[:2] = high[:2] = point
    found = refining._solved(replace(relaxed, low=low, high=high), 1e-9, math.inf)
    true = switch * curve(2, math) + 18
    assert true - 0.5 < found.bound <= true + 1e-12


@pytest.mark.parametrize(
    ("off", "factor"),
    [(lambda y: 1 - y, 1), (lambda y: 0.5 - 0.5 * y, 0.5), (lambda y: 2 * y - 2, -2)],
)
@pytest.mark.parametrize("fee", [3, 30])
def test_a_curve_that_a_binary_switches_off(off, factor, fee):
    m = shares(lambda x: x**2)
    m.z, m.y = pyo.Var(bounds=(3, 4)), pyo.Var(domain=pyo.Binary)
    m.cost.expr += fee * m.y + off(m.y) * m.z**2
    found, least = by_lines(m), 24 + min(fee, 9 * factor, 16 * factor)
    assert found.is_settled(1e-8) and found.bound <= least
    assert found.cost == pytest.approx(least)


def test_a_revenue_that_is_switched_off_earns_nothing():
    m = shares(lambda x: x**2)
    m.extra, m.sells = pyo.Var(bounds=(4, None)), pyo.Var(domain=pyo.Binary)
    m.cost.expr += m.extra + m.sells * (50 - pyo.sqrt(m.extra))
    assert by_lines(m).cost == pytest.approx(24 + 4)


def test_a_range_from_the_best_cost_holds_every_cheaper_point():
    """x = y = 100 costs 100, and no larger x costs as little."""
    m = pyo.ConcreteModel()
    m.x, m.y, m.on = (
        pyo.Var(bounds=(0, None)),
        pyo.Var(bounds=(0, None)),
        pyo.Var(domain=pyo.Binary),
    )
    m.row = pyo.Constraint(expr=m.x <= m.y)
    m.cost = pyo.Objective(expr=2 * m.y - m.x + m.on * m.x)
    hull = Hull(problem := read_model(m).problem)
    ends, _ = with_cases._extremes(hull, np.array([problem.low, problem.high]), 100, math.inf)
    assert 100 <= ends[1, hull.factors[0]] <= 102


def test_rows_that_contradict_each_other():
    assert by_lines(shares(lambda x: x**2, total=61)).bound == math.inf


def test_guessed_ranges_give_no_bound():
    """The least cost lies at 1e6, far beyond every number in the rows."""
    m = shares(lambda x: x**2)
    m.extra = pyo.Var(bounds=(0, None))
    m.cost.expr += m.extra / 2 - 1000 * pyo.sqrt(m.extra)
    assert by_lines(m).bound <= 24 - 500_000


@pytest.mark.parametrize("family", FAMILIES.values())
def test_a_sample_as_users_write_them(family):
    trials = [trial(family, seed, time_limit=300) for seed in range(4)]
    assert all(each.proved and not each.fault for each in trials), trials


def test_a_plan_that_is_too_long_to_polish(monkeypatch):
    monkeypatch.setattr(refining, "MAX_VARIABLES", 0)
    model, least = convex_plan(Random(3), Style(), 5)
    result = lotproof.solve(model)
    assert result.status == "optimal" and not fault_in(result, least)


@pytest.mark.parametrize("options", [{}, {"capacity": 90}, {"backorder_cost": 50}])
def test_a_built_plan_with_a_convex_cost(options):
    """With free setups and free holding, a level plan is best. It never runs short here."""
    demand = [10, 20, 30, 20, 50, 40, 60, 30, 70, 50, 40, 60]
    data = {"model": "capacitated-lot-size", "setup_cost": 0, "holding_cost": 0, "demand": demand}
    m = lotproof.build(data | options)
    lotproof.add_cost(m, "strain", sum(q**2 for q in m.quantity.values()))
    result = lotproof.solve(m)
    assert (result.status, result.cost) == ("optimal", pytest.approx(12 * 40**2, rel=1e-8))


def test_a_steep_cost_on_whole_multiples():
    """Tangents that differ by 1e25 in slope crash HiGHS."""
    demand, best = [40, 10, 70, 25, 0, 55], {0: 0.0}
    for need in demand:
        earlier, best = best, {}
        for (stock, cost), lot in product(earlier.items(), range(0, 121, 10)):
            if (left := stock + lot - need) >= 0:
                total = cost + 70 * (lot > 0) + left + math.exp(20 - left)
                best[left] = min(best.get(left, math.inf), total)
    data = {"setup_cost": 70, "holding_cost": 1, "capacity": 120, "lot_multiple": 10}
    m = lotproof.build({"model": "capacitated-lot-size", "demand": demand, **data})
    lotproof.add_cost(m, "risk", sum(pyo.exp(20 - stock) for stock in m.stock.values()))
    result = lotproof.solve(m)
    assert result.status == "optimal" and not fault_in(result, min(best.values()))
