"""`evaluate` on a paper's table of results."""

from pathlib import Path

import pytest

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
    assert any("cannot follow" in warning for warning in row["warnings"]) != follows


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
    assert "cannot follow" in wrong["warnings"][0] and "1,792.7" in wrong["warnings"][0]


def verdicts(rows):
    return [not any("cannot follow" in warning for warning in row["warnings"]) for row in rows]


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
