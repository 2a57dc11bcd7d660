"""When time runs out before a search, the result says so and claims nothing false."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

import lotproof
from lotproof.models import poisson_loss
from lotproof.models.core import clock
from lotproof.solvers.exact.enclosing import losses
from lotproof.solvers.exact.reading.specials import Loss


@pytest.fixture
def late_after(monkeypatch):
    """The clock runs out after some number of looks at it."""

    def set_up(count):
        looks = iter(range(count))

        class Time:
            @staticmethod
            def monotonic():
                return 0.0 if next(looks, None) is not None else 1e300

        monkeypatch.setattr(clock, "time", Time)

    return set_up


def plan():
    data = {"demand": [4, 9], "setup_cost": 1, "holding_cost": 1}
    m = lotproof.build({"model": "capacitated-lot-size", **data})
    m.cost.expr += 10 * sum(map(pyo.sqrt, m.quantity.values()))
    return m, 1 + 9 + 10 * math.sqrt(13)


def newsvendor():
    m = pyo.ConcreteModel()
    m.r = pyo.Var(domain=pyo.Integers, bounds=(0, 9))
    m.cost = pyo.Objective(expr=m.r + 2 * poisson_loss(m.r, 1))
    return m, 1 + 2 / math.e


@pytest.mark.parametrize("case", [plan, newsvendor])
def test_every_stop_leaves_a_true_result_and_the_model_as_it_was(case, late_after):
    statuses = set()
    for count in (1, 2, 3, 5, 8, 12, 20, 30, 50, 80, 10**6):
        (m, least), _ = case(), late_after(count)
        rows = m.nconstraints()
        result = lotproof.solve(m, time_limit=0.3 if count < 100 else 60)
        statuses.add(result.status)
        assert (result.lower_bound or 0) <= least * (1 + 1e-12)
        assert result.status != "optimal" or result.cost == pytest.approx(least)
        assert m.nconstraints() == rows
    assert {"failed", "optimal"} <= statuses <= {"failed", "feasible", "optimal"}


def test_a_model_that_is_not_read_in_time_says_so(late_after):
    late_after(1)
    result = lotproof.solve(plan()[0])
    assert result.status == "failed"
    assert "takes longer to read" in result.warnings[0]


def test_a_loss_that_there_is_no_time_for_is_still_enclosed(late_after):
    late_after(1)
    with clock.clock(0.0):
        low, high = losses.enclose(Loss("poisson", 1.0), np.ones((2, 1)))
    assert low <= 1 / math.e <= high == math.inf
