"""A model class that defines `profits`."""

import pytest

import lotproof
from lotproof.models import Decision, LotModel


class Monopoly(LotModel):
    """Demand is 100 − p, and a unit costs 20. The best price is 60, for a profit of 1,600."""

    model = "monopoly"
    most: float = 100

    def decisions(self):
        return {"p": Decision(20, self.most)}

    def profits(self, x):
        return {"revenue": x.p * (100 - x.p), "purchases": -20 * (100 - x.p)}


def test_a_profit_is_maximised_and_its_excess_is_the_share_lost():
    best, rule = lotproof.compare(Monopoly(), methods=[lambda _: {"p": 40}])
    assert (best.status, best.sense, best.cost) == ("optimal", "max", pytest.approx(1600))
    assert best.lower_bound == best.cost <= best.upper_bound <= best.cost * (1 + 1e-8)
    assert (rule.sense, rule.cost, rule.excess) == ("max", 1200, pytest.approx(0.25))
    assert best.at_bounds == best.warnings == []


def test_an_added_cost_is_taken_off_a_profit():
    lotproof.add_cost(model := lotproof.build(Monopoly()), "tax", 10 * (100 - model.p))
    for taxed in (model, Monopoly(added_costs={"tax": "10 * (100 - p)"})):
        result = lotproof.solve(taxed)
        assert (result.cost, result.components["tax"]) == pytest.approx((35**2, -350))


def test_a_limit_that_holds_the_optimum_back_is_named():
    result = lotproof.solve(Monopoly(most=50))
    assert result.at_bounds == ["p"] and "high limit of p (50)" in result.warnings[0]
    assert lotproof.solve(Monopoly(most=60)).warnings == []


def test_an_items_cost_comes_off_the_others_profit():
    eoq = {"model": "economic-lot", "demand": 1000, "setup_cost": 10, "holding_cost": 2}
    result = lotproof.solve(lotproof.models.MultiItem(items=(Monopoly(), eoq)))
    assert (result.status, result.sense, result.cost) == ("optimal", "max", pytest.approx(1400))
