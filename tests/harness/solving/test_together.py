"""Instances of one shape are proved together, and each answers as it would alone."""

import math
import os
from typing import Any

import numpy as np
import pytest
from hard_instances import degenerate, stretched

import lotproof
from lotproof.models import Decision, LotModel, Positive, parameter
from lotproof.solvers.exact import quiet
from lotproof.solvers.exact.reading.families import of_one_shape
from lotproof.solvers.exact.reading.model import read_model
from lotproof.solvers.exact.searching.space import Space
from lotproof.solvers.exact.searching.together import search
from lotproof.solving import batches, together
from lotproof.solving.settings import Settings
from lotproof.solving.together import proved_together
from lotproof.studies.bench import runner
from lotproof.studies.sweep import sweep

SMALL = "continuous-review periodic-review stochastic-jels setup-reduction qr-discount economic-lot"
REVIEW = {"model": "continuous-review", "demand": 52_500, "demand_sd": 2100, "lead_time": 0.04}
REVIEW |= {"order_cost": 3500, "holding_cost": 68, "shortage_cost": 1600}


class Branching(LotModel):
    """a/q + q is least at √a, and a/q + q² at ∛(a/2). Beyond a = 1000, a/q falls for ever."""

    model = "branching"
    a: Positive = parameter("a", "cost per order", 4)

    def decisions(self) -> dict[str, Decision]:
        return {"q": Decision.positive(1)}

    def costs(self, x: Any) -> dict[str, Any]:
        if self.a == 13:
            return {"unreadable": math.sqrt(x.q)}
        if self.a == 31 and os.getpid() != int(os.environ["PARENT"]):
            os._exit(3)
        holding = 0 if self.a > 1000 else x.q if self.a < 20 else x.q**2
        return {"ordering": self.a / x.q, "holding": holding}


def least(a):
    return 2 * math.sqrt(a) if a < 20 else 3 * (a / 2) ** (2 / 3)


def wells(depth, where):
    """A wide well of depth 1 at x = 2, and a narrow one that no first centre falls into."""
    cost = "10 - exp(-(x - 2)^2) - depth * exp(-1e6 * (x - at)^2)"
    return lotproof.load(
        {
            "model": "formulas",
            "constants": {"depth": depth, "at": where},
            "decisions": {"x": {"low": 0, "high": 30}},
            "costs": {"all": cost},
        }
    )


def shared(instances):
    return [r for r in proved_together(instances, Settings()) if r is not None]


@pytest.mark.parametrize("model", SMALL.split())
def test_hard_instances_agree_with_reduced(model):
    instances = [*stretched(model, 25, seed=3), *degenerate(model, 25, seed=3)]
    found = proved_together(instances, Settings())
    pairs = [pair for pair in zip(found, lotproof.solve_many(instances), strict=True) if pair[0]]
    assert len(pairs) >= 15
    for ours, other in pairs:
        assert ours.status == "optimal" and ours.cost == pytest.approx(other.cost, rel=1e-8)
        assert ours.lower_bound <= other.cost * (1 + 1e-12)


def test_each_finds_its_own_narrow_well():
    depths = [0.5, 3, 0.999, 1.001, 2, 0.2, 1.5, 6]
    results = shared([wells(depth, 12.345 + i) for i, depth in enumerate(depths)])
    assert [r.cost for r in results] == pytest.approx([10 - max(d, 1) for d in depths], rel=1e-9)


@pytest.mark.parametrize("limit", [("_MOST_ROUNDS", 1), ("_MOST_BOXES", 1)])
def test_a_search_that_is_given_up_still_has_true_bounds(monkeypatch, limit):
    monkeypatch.setattr(search, *limit)
    depths = np.arange(2.0, 9.0)
    models = (wells(depth, 12.345).formulate() for depth in depths.tolist())
    ((_, family),) = of_one_shape(dict(enumerate(read_model(m).problem for m in models)), 1)
    with quiet():
        joint = search.JointSearch(Space(family, 0.0), 1e-8)
        bounds = joint.run(math.inf)
    assert (joint.best.costs > 10 - depths + 0.1).all() and (bounds <= 10 - depths).all()


@pytest.mark.parametrize(
    "change",
    [
        {"fill_rate": 0.9999},
        {"constraints": {"store": "order_quantity + safety_stock <= 2500"}},
        {"constraints": {"store": "order_quantity + safety_stock == 4000"}},
        {"added_costs": {"trucks": "900 * ceil(order_quantity / 700) * demand / order_quantity"}},
        {"shortage_cost": 1},
    ],
)
def test_every_key_is_as_it_would_be_alone(change):
    base = lotproof.load(REVIEW).replace(**change)
    instances = [base.replace(holding_cost=60.0 + i) for i in range(6)]
    results = shared(instances)
    assert len(results) == 6
    for i in (0, 5):
        ours, alone = results[i].to_dict(), lotproof.solve(instances[i]).to_dict()
        assert ours.keys() == alone.keys()
        for key in ours.keys() - {"seconds", "trace", "parameters"}:
            is_exact = not isinstance(alone[key], (float, dict))
            near = alone[key] if is_exact else pytest.approx(alone[key], rel=1e-6, abs=1e-8)
            assert ours[key] == near, key


def test_code_that_branches_on_a_parameter():
    values = [1, 21, 2, 22, 3, 23, 19.999, 20]
    results = shared([Branching(a=a) for a in values])
    assert [r.cost for r in results] == pytest.approx([least(a) for a in values], rel=1e-12)


def test_an_optimum_on_the_edge_of_the_search_is_not_proved():
    results = lotproof.solve_many([Branching(a=2000 + i) for i in range(6)], "exact", gap=1e-3)
    assert {(r.status, r.lower_bound) for r in results} == {("feasible", None)}


def test_an_infeasible_or_hard_instance_leaves_the_others_proved(monkeypatch):
    def stored(room):
        limits = {"store": f"order_quantity + safety_stock <= {room}", "lot": "order_quantity >= 9"}
        return lotproof.load(REVIEW).replace(constraints=limits)

    instances = [*map(stored, (2000, 2100, 5, 2200, 2300, 2400)), lotproof.load("putri")]
    left = [r is None for r in proved_together(instances, Settings())]
    assert left == [False, False, True, False, False, False, True]
    statuses = [r.status for r in lotproof.solve_many(instances, "exact")]
    assert statuses == ["optimal"] * 2 + ["infeasible"] + ["optimal"] * 4


def test_an_invalid_instance_raises_its_own_error():
    instances = [Branching(a=a) for a in range(8, 16)]
    assert len(shared(instances)) == 7
    with pytest.raises(lotproof.InputError, match="cannot take a decision"):
        lotproof.solve_many(instances, "exact")


@pytest.mark.parametrize("bad", [13, 31])
def test_an_error_or_a_crash_in_a_batch_costs_one_row(monkeypatch, bad):
    monkeypatch.setenv("PARENT", str(os.getpid()))
    monkeypatch.setattr(runner, "_JOB_SECONDS", 1000)
    values = [1, 2, 3, 4, 5, 6, bad, 7, 8, 9, 10, 11]
    results = lotproof.benchmark([Branching(a=a) for a in values], ["exact"], jobs=1)
    assert [r.status for r in results] == ["failed" if a == bad else "optimal" for a in values]
    assert [r.cost for r in results] == pytest.approx(
        [None if a == bad else least(a) for a in values]
    )
    assert bad == 31 or results[-1].seconds == results[-2].seconds, "a batch shares its time"


def test_a_sweep_solves_nothing_alone(monkeypatch):
    monkeypatch.delattr(together, "solve_exact")
    monkeypatch.delattr(batches, "outcome_of")
    points = sweep(Branching(a=1), {"a": [1, 2, 3, 4, 5, 6]}, [], Settings())
    assert [p.results[0].cost for p in points] == pytest.approx([least(a) for a in range(1, 7)])


def test_a_certificate_is_made_alone():
    instances = [Branching(a=a) for a in range(1, 8)]
    assert proved_together(instances, Settings(verify=True)) == [None] * 7
