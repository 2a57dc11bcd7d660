"""The model multi-item, from files and tables, in each command."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import lotproof

DEMAND, VOLUME = np.array([1000, 4000, 2500]), np.array([1, 2, 0.5])
TABLE = (
    "name,model,demand,demand_sd,lead_time,order_cost,holding_cost,shortage_cost,constants.volume\n"
    + "".join(
        f"item {i},continuous-review,{d},0,1,50,4,9,{v}\n"
        for i, (d, v) in enumerate(zip(DEMAND, VOLUME, strict=True))
    )
)
INSTANCE = """model = "multi-item"
items = "items.csv"
shared.store = { use = "volume * order_quantity", limit = 500 }
"""


def lots(price):
    return np.sqrt(50 * DEMAND / (2 + price * VOLUME))


def cost(Q):
    return (50 * DEMAND / Q + 2 * Q).sum()


@pytest.fixture
def files(cli):
    Path("plant").mkdir()
    Path("plant/items.csv").write_text(TABLE)
    Path("plant/store.toml").write_text(INSTANCE)


def test_the_bundled_instance():
    result = lotproof.solve("regina-shared-store")
    assert (result.status, result.cost) == ("optimal", pytest.approx(435033.0565, abs=2e-4))
    assert [own["order_quantity"] for own in result.policy["items"]] == pytest.approx(
        [1389.97, 813.42], abs=0.005
    )
    assert result.shadow_prices == {"store": pytest.approx(-73.99, abs=0.005)}


@pytest.mark.usefixtures("files")
def test_the_methods_against_their_closed_forms(cli):
    price = brentq(lambda price: VOLUME @ lots(price) - 500, 0, 99, xtol=1e-13)
    exact, scaled, lagrangian = cli("compare plant/store.toml --json --plot a.png").json
    assert exact["cost"] == pytest.approx(cost(lots(price)), rel=1e-9)
    assert exact["shadow_prices"]["store"] == pytest.approx(-price)
    assert scaled["cost"] == pytest.approx(cost(lots(0) * 500 / (VOLUME @ lots(0))))
    assert lagrangian["excess"] < 1e-6
    assert [own["name"] for own in exact["policy"]["items"]] == ["item 0", "item 1", "item 2"]


@pytest.mark.usefixtures("files")
def test_every_other_command(cli):
    swept = cli("sweep plant/store.toml --vary shared.store.limit=500,5000 --json").json
    assert swept[3]["cost"] == pytest.approx(cost(lots(0)))
    policy = swept[0]["policy"]
    Path("p.json").write_text(json.dumps({"items": policy["items"][::-1]}))
    assert cli("evaluate plant/store.toml --policy p.json --json").json["excess"] == pytest.approx(
        0, abs=1e-9
    )
    assert (
        "store is broken"
        in cli("evaluate plant/store.toml --policy p.json --set shared.store.limit=499", 1).err
    )
    capped = cli('solve plant/store.toml --constraint "order_quantity <= 50" --json').json
    assert capped["cost"] == pytest.approx(cost(np.full(3, 50)))
    cli("export plant/store.toml --out a.nl")
    cli("generate multi-item --count 2 --out cases")
    assert [row["status"] for row in cli("bench cases --out r.csv --json").json][::3] == [
        "optimal"
    ] * 2
    assert cli("hunt multi-item --method scale-down --evaluations 3 --json").json[1]["excess"] > 0


def test_items_of_different_models_under_two_limits():
    """The limits are what two prices make the items use, so those prices are the multipliers."""
    lots = [np.sqrt(d * (50 + 9) / (2 + 0.7 * v)) for d, v in zip(DEMAND, VOLUME, strict=True)]
    shared = {
        "store": {"use": "volume * order_quantity", "limit": float(VOLUME @ lots)},
        "orders": {"use": "demand / order_quantity", "limit": float((DEMAND / lots).sum())},
    }
    certain = {"demand_sd": 0, "order_cost": 50, "holding_cost": 4, "shortage_cost": 9}
    review = certain | {"model": "continuous-review", "lead_time": 1}
    free = [{"min_quantity": 0, "price": 0}]
    times = {"periods_per_year": 1, "setup_time": 1, "unit_time": 0}
    discount = certain | times | {"model": "qr-discount", "price_breaks": free}
    items = [
        base | {"demand": d, "constants": {"volume": v}}
        for base, d, v in zip((review, discount, review), DEMAND, VOLUME, strict=True)
    ]
    exact, scaled, lagrangian = lotproof.compare(
        {"model": "multi-item", "items": items, "shared": shared}
    )
    assert (exact.status, exact.cost) == ("optimal", pytest.approx(cost(np.array(lots))))
    assert exact.shadow_prices == pytest.approx({"store": -0.7, "orders": -9}, rel=1e-4)
    assert [own["name"] for own in exact.policy["items"]] == [f"instance ({i})" for i in (1, 2, 3)]
    assert scaled.status == "failed" and -1e-8 < lagrangian.excess < 1e-3


def test_unrelated_items_cost_the_sum_of_their_own_optima():
    items = list(lotproof.generate("lead-time-crashing", 10, 1))
    result = lotproof.solve({"model": "multi-item", "items": items}, time_limit=300)
    own = sum(each.cost for each in lotproof.solve_many(items))
    assert (result.status, result.cost) == ("optimal", pytest.approx(own, rel=1e-8))


def test_a_limit_that_no_policy_keeps():
    results = lotproof.compare(lotproof.load("regina-shared-store", {"shared.store.limit": -1}))
    assert [result.status for result in results] == ["infeasible", "failed", "failed"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"items": ["putry"]}, 'did you mean "putri"'),
        (
            {"items": ["wangsa-traditional"]},
            r"items\[1\]: must be an instance of a model with numeric",
        ),
        ({"items": ["regina-shared-store"]}, r"items\[1\]: must be an instance"),
        ({"items": [{"model": "continuous-review"}]}, r"items\[1\]: demand is missing"),
        ({"items": ["regina-cup"]}, 'for the item regina-cup: .*unknown name "order_quantity"'),
        ({"shared.store.limit": "many"}, "shared.store.limit"),
        ({"shared.store.limt": 5}, 'did you mean "limit"'),
    ],
)
def test_faults(changes, words):
    with pytest.raises(lotproof.InputError, match=words):
        lotproof.load("regina-shared-store", changes)


def test_the_heuristics_shrink_lists_of_shipments():
    shared = {"dock": {"use": "lot_size", "limit": 900}}
    data = {"model": "multi-item", "items": ["growing-shipments"] * 2, "shared": shared}
    alone = lotproof.solve("growing-shipments").policy
    scaled = lotproof.solve(data, "scale-down").policy["items"]
    expected = np.array(alone["shipments"]) * 450 / alone["lot_size"]
    assert [item["shipments"] for item in scaled] == [pytest.approx(expected)] * 2
    priced = lotproof.solve(data, "lagrangian").policy["items"]
    assert sum(item["lot_size"] for item in priced) == pytest.approx(900, rel=1e-3)


@pytest.mark.parametrize("rule", ["order_quantity >= 100", "0 >= 100 - order_quantity"])
def test_the_heuristics_keep_to_each_items_own_limits(files, rule):
    p = lotproof.load("plant/store.toml", {"constraints.least": rule})
    price = brentq(lambda price: np.maximum(lots(price), 100) @ VOLUME - 500, 0, 100)
    factor = brentq(lambda factor: np.maximum(factor * lots(0), 100) @ VOLUME - 500, 0, 1)
    best, scaled = np.maximum(lots(price), 100), np.maximum(factor * lots(0), 100)
    assert best.min() == scaled.min() == 100
    assert lotproof.solve(p, "lagrangian").cost == pytest.approx(cost(best))
    assert lotproof.solve(p, "scale-down").cost == pytest.approx(cost(scaled))


def test_the_heuristics_need_no_shared_limit(files):
    p = lotproof.load("plant/store.toml", {"shared.store": None})
    assert [r.cost for r in lotproof.compare(p)] == pytest.approx([cost(lots(0))] * 3)
