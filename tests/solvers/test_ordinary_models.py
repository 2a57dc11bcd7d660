"""Open ranges, Pyomo's Piecewise, ordered sets and chains, against independent optima."""

import math
from itertools import pairwise

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import scratch_model
from scipy.optimize import brentq

import lotproof
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.searching.narrowing.chains import Chain

POINTS, PAID = [0, 200, 500, 1000, 2000], [0, 2000, 4850, 9350, 17850]
UP = 0, None


def assert_proved(model, true):
    result = lotproof.solve(model, time_limit=30)
    assert (result.status, result.cost) == ("optimal", pytest.approx(true, rel=2e-8))
    assert result.lower_bound <= true + 1e-12 * abs(true)
    return result


def test_backorders_with_open_ranges():
    model = scratch_model(lambda q, s: (10 * s**2 + 15 * (q - s) ** 2 + 2e5) / q, q=(1, None), s=UP)
    assert_proved(model, 2 * math.sqrt(6 * 2e5))


def test_variables_that_only_two_rows_together_bound():
    """The corners are (0, 0), (3, 0), (0, 2) and (5, 4)."""
    m = scratch_model(lambda x, y: 30 + 3 * x - x**2 + 2 * y - y**2, x=UP, y=UP)
    m.a, m.b = pyo.Constraint(expr=5 * m.y - 2 * m.x <= 10), pyo.Constraint(expr=2 * m.x - m.y <= 6)
    assert_proved(m, 12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_cheaper_valley_far_away_is_not_cut_off(sign):
    """Along y = x/2 the cost is 0.5 at x = 1e7, in a well that no first point is near."""

    def cost(x, y):
        well = pyo.exp(-(((sign * x - 1e7) / 1e3) ** 2)) / 2
        return (x - 2 * y) ** 2 + 1 - well

    ends = UP if sign > 0 else (None, 0)
    result = lotproof.solve(scratch_model(cost, x=ends, y=ends), time_limit=0.5)
    assert result.lower_bound is None or result.lower_bound <= 0.5


def least_with_discounts(demand):
    """On each piece the cost is a/q + b·q + c."""
    costs = []
    for (low, high), (start, end) in zip(pairwise(POINTS), pairwise(PAID), strict=True):
        price = (end - start) / (high - low)
        fixed = start - price * low
        q = np.clip(math.sqrt((100 + fixed) * demand / (0.1 * price)), low, high)
        costs.append((100 + fixed + price * q) * demand / q + 0.1 * (fixed + price * q))
    return min(costs)


def discounts(demands, form, kind="EQ"):
    m, items = pyo.ConcreteModel(), range(len(demands))
    m.q, m.paid = pyo.Var(items, bounds=(1, 2000)), pyo.Var(items, bounds=(0, 1e5))
    m.price = pyo.Piecewise(
        items, m.paid, m.q, pw_pts=POINTS, f_rule=PAID, pw_constr_type=kind, pw_repn=form
    )
    m.cost = pyo.Objective(
        expr=sum((100 + m.paid[i]) * d / m.q[i] + 0.1 * m.paid[i] for i, d in enumerate(demands))
    )
    return m


@pytest.mark.parametrize("form", ["SOS2", "CC", "DCC", "DLOG", "LOG", "MC", "INC", "BIGM_SOS1"])
def test_piecewise_in_every_form(form):
    demands = [1000] if "BIGM" in form else [60, 1000, 9000]
    model = discounts(demands, form)
    names = {v.name for v in model.component_data_objects(pyo.Var)}
    result = assert_proved(model, sum(map(least_with_discounts, demands)))
    assert names == {*result.policy} == {v.name for v in model.component_data_objects(pyo.Var)}


def test_a_row_on_a_variable_inside_a_piecewise_counts():
    """The weight of the point 2,000 is at least a half, so q is at least 1,500."""
    m = discounts([1000], "SOS2", "LB")
    m.row = pyo.Constraint(expr=m.price[0].SOS2_y[4] >= 0.5)
    assert_proved(m, 13700 * 1000 / 1500 + 1360)


@pytest.mark.parametrize(("level", "true"), [(1, -5), (2, -7)])
def test_an_ordered_set_in_a_linear_model_goes_by_its_weights(level, true):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(0, 1))
    m.set = pyo.SOSConstraint(var=m.x, sos=level, weights={0: 1, 1: 4, 2: 2, 3: 3})
    m.cost = pyo.Objective(expr=-4 * m.x[0] - 5 * m.x[1] - m.x[2] - 2 * m.x[3])
    assert_proved(m, true)
    assert lotproof.solve(m, verify=True).verified is not False and m.set.active


def test_an_ordered_set_may_call_for_a_lot_beyond_the_big_m():
    """Either pay 1,000, or end with 90 in stock."""
    m = lotproof.build(
        {"model": "capacitated-lot-size", "demand": [10], "setup_cost": 5, "holding_cost": 1}
    )
    m.z = pyo.Var(range(2), bounds=(0, 100))
    m.rows = pyo.ConstraintList()
    m.rows.add(m.z[0] >= 100 - m.quantity[1])
    m.one = pyo.SOSConstraint(var=m.z, sos=1)
    lotproof.add_cost(m, "fine", 10 * (100 - m.z[1]))
    assert "window[0]" not in assert_proved(m, 95).policy


def link(s, e):
    """An order, and the stock for a demand of 900t from s to e."""
    return 9 + 1800 * ((e**3 - s**3) / 3 - s * (e * e - s * s) / 2)


def replenishments(count, cost=link):
    m = pyo.ConcreteModel()
    m.t = pyo.Var(range(count - 1), bounds=UP)
    times = [0, *m.t.values(), 1]
    m.order = pyo.Constraint(range(count), rule=lambda _, j: times[j] <= times[j + 1])
    m.cost = pyo.Objective(expr=sum(cost(s, e) for s, e in pairwise(times)))
    return m


def test_a_chain_of_replenishment_times():
    """At the optimum, (c² − b²)/2 = b(b − a) for three times in a row."""

    def times(first):
        found = [0, first]
        while len(found) <= 10:
            a, b = found[-2:]
            found.append(math.sqrt(b * b + 2 * b * (b - a)))
        return found

    best = times(brentq(lambda first: times(first)[-1] - 1, 0.01, 1, xtol=1e-15))
    assert_proved(replenishments(10), sum(link(s, e) for s, e in pairwise(best)))


def test_narrowing_a_chain_keeps_every_point_below_the_cutoff():
    def wavy(s, e, sin=pyo.sin):
        return 5 * (e - s) ** 2 + sin(40 * e) * (1 + s)

    points = np.sort(np.random.default_rng(0).random((200_000, 5)), axis=1)
    times = np.pad(points, ((0, 0), (1, 1)), constant_values=(0, 1))
    costs = wavy(times[:, :-1], times[:, 1:], np.sin).sum(axis=1)
    cutoff = np.partition(costs, 5)[5]
    with np.errstate(all="ignore"):
        chain = Chain.of(read_model(replenishments(6, wavy)).problem)
        narrower, bound = chain.narrowed(cutoff, costs.min() - 2, math.inf)
    cheap = points[costs <= cutoff]
    assert (narrower.low <= cheap).all() and (cheap <= narrower.high).all()
    assert costs.min() - 2 <= bound <= costs.min() and (narrower.high - narrower.low).max() < 1


@pytest.mark.parametrize(("slope", "end"), [(9, 0), (-9, 1)])
def test_narrowing_a_chain_keeps_an_optimum_at_an_end(slope, end):
    model = replenishments(6, lambda s, e: (e - s) ** 2 + slope * (e - end))
    with np.errstate(all="ignore"):
        optimum = 1 + slope * (1 - end)
        chain = Chain.of(read_model(model).problem)
        narrower, bound = chain.narrowed(optimum, optimum - 0.5, math.inf)
    assert (narrower.low <= end).all() and (end <= narrower.high).all() and bound <= optimum
