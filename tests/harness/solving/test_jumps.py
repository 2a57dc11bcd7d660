"""Costs that jump just where a limit lies, or where rounding decides the side."""

import math

import pyomo.environ as pyo
import pytest

import lotproof
from lotproof.models import Decision, LotModel, Pieces, pick, where

EOQ = {"model": "economic-lot", "demand": 1000, "setup_cost": 10, "holding_cost": 2}
"""The cost is 10,000/Q + Q."""


def solved(limit, fee):
    formulas = {"constraints.limit": limit, "added_costs.fee": fee}
    return lotproof.solve(lotproof.load(EOQ, {k: v for k, v in formulas.items() if v}))


@pytest.mark.parametrize(
    ("limit", "fee", "cost"),
    [
        ("order_quantity >= 200", "where(order_quantity < 200, 0, 900)", 1150),
        ("order_quantity >= 200", "900 * floor(order_quantity / 200)", 1150),
        ("order_quantity ** 2 >= 40000", "where(order_quantity >= 200, 900, 0)", 1150),
        ("order_quantity <= 50", "where(order_quantity <= 50, 900, 0)", 1150),
        ("order_quantity >= 199.999999", "where(order_quantity < 200, 0, 900)", 249.99999925),
        ("order_quantity >= 10", "where(order_quantity < 50, 0, 900)", 250),
    ],
)
def test_the_tolerance_does_not_carry_a_point_across_a_jump(limit, fee, cost):
    result = solved(limit, fee)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-9))


def test_the_cheap_side_stands_when_another_row_holds_only_within_its_tolerance():
    m = pyo.ConcreteModel()
    m.q, m.y = pyo.Var(bounds=(1, 500)), pyo.Var(bounds=(1, 9))
    m.row = pyo.Constraint(expr=m.y**3 + pyo.log(m.y) == 7.1)
    m.cost = pyo.Objective(expr=1e4 / m.q + m.q + where(m.q < 50, 0, 900))
    result = lotproof.solve(m)
    assert (result.status, result.cost, m.q.value < 50) == ("optimal", pytest.approx(250), True)


class Surcharge(LotModel):
    model = "surcharge"
    low: float = 1
    least: float = 1
    whole: bool = False

    def decisions(self):
        return {"q": Decision(self.low, 999, integer=self.whole)}

    def pieces(self):
        return {"tier": Pieces("q", [0, 50])}

    def costs(self, x):
        return {"all": 1e4 / x.q + x.q + pick(x.tier, [0, 900])}

    def limits(self, x):
        return {"least": (self.least, x.q)}


@pytest.mark.parametrize(
    ("changes", "cost"),
    [({"least": 50}, 1100), ({"low": 50}, 1100), ({}, 250), ({"whole": True}, 1e4 / 49 + 49)],
)
@pytest.mark.parametrize("built", [False, True])
def test_a_piece_does_not_include_its_end(changes, cost, built):
    instance = Surcharge(**changes)
    result = lotproof.solve(instance.formulate() if built else instance)
    assert (result.status, result.cost) == ("optimal", pytest.approx(cost, rel=1e-9))


@pytest.mark.parametrize("weight", [0.07, 0.3, 1.1, 1.3, 2.7, 3.3, 12.5, 19])
@pytest.mark.parametrize("capacity", [7, 110, 1000])
def test_a_full_truck_is_not_charged_as_two(weight, capacity):
    fee = f"500 * ceil({weight} * order_quantity / {capacity}) * demand / order_quantity"
    load = capacity / weight
    lots = [(n, min(n * load, math.sqrt(1e4 + 5e5 * n))) for n in range(1, 500)]
    best = min((1e4 + 5e5 * n) / q + q for n, q in lots)
    result = solved(None, fee)
    assert (result.status, result.cost) == ("optimal", pytest.approx(best, rel=1e-8))
