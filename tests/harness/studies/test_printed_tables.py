"""`evaluate` on a paper's table of results."""

from pathlib import Path

import pytest
from scipy.stats import norm

import lotproof

HEADING = "case,demand,order_quantity,safety_factor,cost\n"
BASE = "evaluate regina-cup-supplier --set demand_sd=0 --set order_cost=6 --set holding_cost=3"


def evaluated(cli, rows, more=""):
    Path("t.csv").write_text(HEADING + rows)
    return cli(f"{BASE} --policy t.csv --json {more}").json


def test_each_row_gets_its_cost_and_excess(cli):
    first, second = evaluated(cli, "a,1000,50,0,195\nb,4000,100,0,\n")
    assert (first["instance"], first["cost"], first["warnings"]) == ("a", pytest.approx(195), [])
    assert (second["cost"], second["excess"]) == pytest.approx((390, 390 / 144_000**0.5 - 1))
    assert (second["varied"], second["printed_cost"]) == ({"demand": 4000}, None)


@pytest.mark.parametrize(
    ("lot", "printed", "follows"),
    [
        ("20", "336.9", True),  # 6000/Q + 1.5Q is 336.94 at 19.5, and 323.43 at 20.5.
        ("20", "337.1", False),
        ("20", "323.4", True),
        ("20.0", "336.9", False),
        ("20.0", "331", True),
        ("63", "189.7367", True),  # The least cost lies inside the range of 63.
        ("63", "189.7365", False),
    ],
)
def test_rounding_is_allowed_for(cli, lot, printed, follows):
    (row,) = evaluated(cli, f"a,1000,{lot},0.0,{printed}\n")
    assert row["follows"] is follows
    assert any("does not follow" in warning for warning in row["warnings"]) != follows


def test_a_limit_that_is_broken_by_rounding_alone(cli):
    rounded, broken = evaluated(
        cli, "a,1000,50,0,\nb,1000,51,0,\n", '--constraint "order_quantity <= 49.7"'
    )
    assert rounded["status"] == "feasible" and "within its rounding" in rounded["warnings"][0]
    assert broken["status"] == "infeasible"


def test_a_policy_key_hides_a_parameter(cli):
    keys = "order_quantity,safety_factor,backorder_discount,setup_cost,out_of_control_probability"
    Path("t.csv").write_text(
        f"{keys},shipments,lead_time,parameters.setup_cost\n91,2,76,600,3e-6,4,3,1400\n"
    )
    (row,) = cli("evaluate putri --policy t.csv --json").json
    assert (row["policy"]["setup_cost"], row["varied"]) == (600, {"setup_cost": 1400})


def test_faults_name_their_rows(cli):
    Path("t.csv").write_text(HEADING + "a,-5,50,0,\nb,1000,fifty,0,\n")
    errors = cli(f"{BASE} --policy t.csv", code=2).err
    assert "row 2: demand" in errors and "row 3, column order_quantity" in errors


def test_a_printed_list_of_shipments(cli):
    # Hill's optimum is 1792.76; the second row has two digits exchanged.
    sizes = '"[23.64, 75.63, 229.27, 229.27]"'
    Path("t.csv").write_text(f"shipments,cost\n{sizes},1792.8\n{sizes},1729.8\n")
    right, wrong = cli("evaluate growing-shipments --policy t.csv --json").json
    assert right["warnings"] == []
    assert "does not follow" in wrong["warnings"][0] and "1,792.7" in wrong["warnings"][0]


def verdicts(rows):
    return [row["follows"] for row in rows]


@pytest.mark.parametrize(
    ("more", "printed"),
    [
        # 6000/Q + 1.5Q falls from 336.94 to 330 at Q = 20, and then to 323.43.
        (
            '--add-cost "t=100*ceil(order_quantity/20)"',
            {"433.0": True, "430.1": True, "429.0": False, "480.0": False, "529.9": True},
        ),
        # A step at 20.3, where the plain cost is 326.02.
        (
            '--add-cost "t=where(order_quantity < 20.3, 0, 50)"',
            {"326.1": True, "325.8": False, "350.0": False, "376.0": True, "376.2": False},
        ),
        ('--constraint "order_quantity <= 20"', {"330.5": True, "329.0": False}),
        # The cost is 327.33 at 20.2, which no sample has.
        ('--constraint "order_quantity == 20.2"', {"327.3": True, "328.0": False}),
        # With k from 0 to 0.05, Q runs from 20 to 20.25, where the cost is 326.67.
        (
            '--constraint "order_quantity == 20 + 100*safety_factor^2"',
            {"326.7": True, "328.123": True, "326.4": False, "331.0": False},
        ),
    ],
)
def test_a_printed_cost_needs_feasible_decisions_that_have_it(cli, more, printed):
    rows = evaluated(cli, "".join(f"a,1000,20,0.0,{cost}\n" for cost in printed), more)
    assert {row["status"] for row in rows} == {"feasible"}
    assert verdicts(rows) == list(printed.values())


def test_a_constant_that_only_a_column_gives(cli):
    line = f'{BASE} --policy t.csv --json --constraint "order_quantity <= W"'
    heading = "case,constants.W,order_quantity,safety_factor\n"
    Path("t.csv").write_text(heading + "a,40,40,0\nb,30,40,0\n")
    assert [row["status"] for row in cli(line).json] == ["feasible", "infeasible"]
    Path("t.csv").write_text(heading + "a,40,40,0\nb,,40,0\n")
    assert "row 3, column constants.W: is empty" in cli(line, code=2).err
    assert cli(f"{line} --set constants.W=30").json[1]["status"] == "infeasible"
    Path("t.csv").write_text(heading.replace("W", "V") + "a,40,40,0\n")
    assert "no formula names" in cli(f"{line} --set constants.W=30", code=2).err


REVIEW = (
    "evaluate regina-cup-supplier --set demand=1600 --set demand_sd=50 --set lead_time=0.25 "
    "--set order_cost=400 --set holding_cost=10 --set shortage_cost=200 --set shortages=backorder"
)
"""The lead time's demand has mean 400 and standard deviation 25."""


def review_cost(lot, level):
    k = (level - 400) / 25
    short = 25 * (norm.pdf(k) - k * norm.sf(k))
    return 1600 / lot * (400 + 200 * short) + 10 * (lot / 2 + level - 400)


def test_a_reorder_point_stands_in_for_the_safety_factor(cli):
    inside, outside = review_cost(299.6, 449.6), review_cost(299.4, 449.4)
    rows = [(450, review_cost(300, 450)), (450, inside), (450, outside), (399.6, 0), (399, 0)]
    text = "".join(f"300,{round(level)},{cost:.3f}\n" for level, cost in rows)
    Path("t.csv").write_text("order_quantity,reorder_point,cost\n" + text)
    found = cli(f"{REVIEW} --policy t.csv --json").json
    assert found[0]["policy"]["safety_factor"] == pytest.approx(2)
    assert verdicts(found) == [True, True, False, False, None]
    assert "reorder_point (399) must be at least 400" in found[-1]["warnings"][0]


def test_a_cost_that_the_printed_reorder_point_rules_out(cli):
    costs = review_cost(300, 450.2), review_cost(300, 453)
    text = "".join(f"300,2,450,{cost:.1f}\n" for cost in costs)
    Path("t.csv").write_text("order_quantity,safety_factor,reorder_point,cost\n" + text)
    agrees, differs = cli(f"{REVIEW} --policy t.csv --json").json
    assert agrees["follows"] and agrees["warnings"] == []
    assert "do not give the printed reorder_point" in differs["warnings"][0]


@pytest.mark.parametrize(
    ("name", "level"),
    [("putri", "reorder_point"), ("regina-cup-distributor", "order_up_to")]
    + [("indrianti-queue-1", level) for level in ("reorder_point", "safety_stock")],
)
def test_each_stock_level_gives_the_safety_factor_back(name, level):
    policy = lotproof.solve(name, "reduced").policy
    decisions = {key: policy[key] for key in lotproof.load(name).decisions()}
    k = decisions.pop("safety_factor")
    found = lotproof.evaluate(name, decisions | {level: policy[level]})
    assert found.policy["safety_factor"] == pytest.approx(k) and not found.warnings
