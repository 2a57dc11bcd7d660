"""Certificates of solved models are confirmed, and stop being so when they are tampered with."""

import copy
import json
from functools import partial
from pathlib import Path
from random import Random

import many_items
import pyomo.environ as pyo
import pytest
import user_models
from helpers import scratch_model

import lotproof
from lotproof.instances.loading import bundled_names
from lotproof.models import ceil, maximum, where
from lotproof.solving.certificates import check


@pytest.fixture
def written(tmp_path):
    def write(source):
        result = lotproof.solve(source, certificate=tmp_path / "c.json")
        assert result.status in ("optimal", "infeasible")
        return json.loads((tmp_path / "c.json").read_text("utf-8"))

    return write


SLOW = {"price-and-decay", "weibull-decay", "putri"}
"""benchmarks/certificates.py checks these."""


@pytest.mark.parametrize("name", [name for name in bundled_names() if name not in SLOW])
def test_a_bundled_instance_is_confirmed(name):
    result = lotproof.solve(name, verify=True)
    assert result.verified, result.warnings


def test_the_command(cli):
    cli("solve quantity-discount --certificate c.json")
    assert cli("verify c.json").out.startswith("confirmed: ")
    data = json.loads(Path("c.json").read_text("utf-8"))
    assert data["instance"]["model"] == "economic-lot"
    data["claim"]["value"] *= 0.999
    Path("c.json").write_text(json.dumps(data), "utf-8")
    found = cli("verify c.json --json", code=1).json
    assert found["verdict"] == "refuted" and found["assumptions"] == data["assumptions"] != []
    assert "none.json" in cli("verify none.json", code=2).err


def limited():
    """The best lot is on the first price break, and a store keeps it from the second."""
    breaks = [{"min_quantity": q, "price": p} for q, p in ((0, 10), (500, 9.5), (900, 8))]
    instance = {"model": "economic-lot", "demand": 1000, "setup_cost": 50, "holding_rate": 0.2}
    return instance | {"price_breaks": breaks, "constraints": {"store": "order_quantity <= 800"}}


def replaced(tree, old, new):
    if isinstance(tree, dict):
        return {key: replaced(each, old, new) for key, each in tree.items()}
    return (
        [replaced(each, old, new) for each in tree]
        if isinstance(tree, list)
        else new
        if tree == old
        else tree
    )


def test_a_tampered_certificate_at_a_price_break_is_refuted(written):
    good = written(limited())
    assert good["claim"]["value"] == pytest.approx(9500 + 100 + 475)
    assert check(good).verdict == "confirmed"
    claim, rows = good["claim"], good["constraints"]
    changes = {
        "a raised bound": {"claim": claim | {"bound": claim["value"] * (1 + 1e-7)}},
        "a dropped constraint": {"constraints": [row for row in rows if row["name"] != "store"]},
        "a lower break": {"constraints": replaced(rows, 500, 499.99)},
        "a cheaper first tier": {"objective": replaced(good["objective"], 10, 9)},
        "infeasibility": {"claim": {"infeasible": True}},
    }
    verdicts = {name: check(good | change).verdict for name, change in changes.items()}
    assert verdicts == dict.fromkeys(changes, "refuted")


def test_an_optimum_on_a_break_of_the_lead_time_is_confirmed():
    (instance,) = lotproof.generate("lead-time-crashing", count=1, seed=12)
    result = lotproof.solve(instance, verify=True)
    assert result.policy["lead_time"] == instance.crashing[2].weeks and result.verified


def test_a_widened_range_is_refuted(written):
    good = written(scratch_model(lambda q: 9e4 / q + q, q=(1, 200)))
    good["variables"][0]["high"] = 200.01
    assert check(good).verdict == "refuted"


def test_a_schedule_with_a_cheaper_run_is_not_confirmed(written):
    good = written(
        {
            "model": "dynamic-lot-size",
            "demand": [10, 62, 12, 130, 154, 129],
            "setup_cost": 54,
            "holding_cost": 0.4,
        }
    )
    assert check(good).verdict == "confirmed"
    unused = next(
        name for name, x in good["claim"]["point"].items() if name.startswith("runs[1,") and not x
    )
    bad = copy.deepcopy(good) | {"objective": ["+", good["objective"], ["*", -1000, unused]]}
    assert check(bad).verdict == "undecided"


@pytest.mark.parametrize(
    "model",
    [
        lambda: scratch_model(
            lambda q: -9e4 / q - q - 70 * ceil(q / 33.3), q=(1, 900), sense=pyo.maximize
        ),
        lambda: scratch_model(
            lambda x: where(pyo.inequality(1, x, 2), 0, 5) + maximum(x, 3 - x), x=(0, 9)
        ),
        lambda: scratch_model(
            lambda x, n: pyo.cos(x) + n, lambda x, n: (1, x + n, 2), x=(0, 9), n=(-1, 0.3 / 0.1)
        ),
        lambda: scratch_model(lambda x: x, lambda x: 9e4 / x + x <= 599, x=(1, 900)),
        lambda: scratch_model(
            lambda n, n2: n, lambda n, n2: 2 * n + 4 * n2 == 7, n=(0, 9), n2=(0, 9)
        ),
    ],
)
def test_a_users_model_is_confirmed(model):
    result = lotproof.solve(model(), verify=True)
    assert result.verified, result.warnings


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        (user_models.lot_sizing, 0),
        (user_models.fixed_charge, 1),
        (partial(many_items.shared_budget, count=3), 5),
    ],
)
def test_a_tree_closes_a_gap_that_multipliers_leave(written, family, seed):
    model, optimum = family(Random(seed), user_models.Style())
    good = written(model)
    assert any("split" in node for node in good["hints"]["tree"])
    assert check(good).verdict == "confirmed"
    assert good["claim"]["bound"] == pytest.approx(optimum, rel=2e-8)


def test_items_on_a_common_cycle_are_confirmed(written):
    good = written(many_items.many_buyers(Random(1), user_models.Style(), 12)[0])
    assert len(good["hints"]["shared"]) == 1 and check(good).verdict == "confirmed"


@pytest.mark.parametrize(("fixed", "status"), [(12, "infeasible"), (10 + 1e-12, "optimal")])
def test_a_fixed_variable_keeps_its_bounds(written, fixed, status):
    model = scratch_model(lambda x, z: (x - z) ** 2 + z, x=(0, 20), z=(0, 10))
    model.z.fix(fixed)
    good = written(model)
    assert ("infeasible" in good["claim"]) == (status == "infeasible")
    assert bool(good["assumptions"]) == (status == "optimal")
    assert check(good).verdict == "confirmed"


def test_a_bound_of_params_is_written_as_its_formula(written):
    model = scratch_model(lambda q: 9e4 / q + q, q=(1, None))
    model.room = pyo.Param(initialize=20_000, mutable=True)
    model.q.setub(pyo.sqrt(model.room))
    good = written(model)
    assert [row["holds"] for row in good["constraints"]] == [["<=", "q", ["sqrt", 20_000]]]
    assert good["variables"][0]["high"] > 20_000**0.5
    assert check(good).verdict == "confirmed"
