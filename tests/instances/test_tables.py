"""Spreadsheets as planners save them."""

import csv
import shutil
from pathlib import Path

import openpyxl
import pytest
from helpers import read_rows
from hypothesis import given
from hypothesis import strategies as st
from tables_help import workbook

import lotproof
from lotproof.instances.items import Items
from lotproof.instances.readers.cells.numerals import convention_of, parse_number, readings
from lotproof.instances.readers.text import Reading

HEADER = [
    "name",
    "model",
    "demand",
    "demand_sd",
    "lead_time",
    "order_cost",
    "holding_cost",
    "shortage_cost",
]
CLEAN = ["café", "continuous-review", 52500, 2132.34, 0.0396, 3503, 68, 1630]
BASE = lotproof.load("regina-cup-supplier", {"name": "café"})


def items(path, base=None, **reading):
    return [row for _, row in Items(Path(path), Reading(**reading), base or {}, {})]


@pytest.mark.filterwarnings("ignore:.*Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize(
    "numbers",
    [
        CLEAN[2:],
        ["52.500", "2132,34", "0,0396", "3.503", "68", "1.630,00"],
        ["52,500", "2,132.34", " 3.96% ", "Rp 3,503", "6.8E+01", "1\u00a0630"],
    ],
)
def test_a_table_as_people_save_it(tmp_path, encoding, delimiter, numbers):
    headings = [
        " Name",
        "MODEL",
        "Demand (units)",
        "Demand SD",
        "lead-time",
        "OrderCost",
        *HEADER[6:],
    ]
    row = ["café", "Continuous Review", *numbers, ""]
    with (tmp_path / "a.csv").open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows(
            [["Items, by demand; 2026"], [], headings, [""] * 8, row, []]
        )
    assert [item.to_dict() for item in items(tmp_path / "a.csv")] == [BASE.to_dict()]


@given(st.integers(0, 10**11), st.booleans(), st.booleans())
def test_a_number_reads_back_in_either_convention(cents, comma, grouped):
    text = f"{cents / 100:{',' * grouped}.2f}"
    text = text.translate(str.maketrans(",.", ".,")) if comma else text
    assert parse_number(text, convention_of([("here", text)])) == cents / 100


@pytest.mark.parametrize(
    "text",
    ["1,2,3", "1.23.456", "12 34", "1e999x", "nan", "inf", "-", ".", "", "1,234.567,8", "x5"],
)
def test_what_is_no_number(text):
    assert readings(text) == {}


def test_an_ambiguous_number_is_refused_until_the_option_settles_it(cli):
    Path("a.csv").write_text("name;demand\ncafé;52.500\n")
    err = cli("bench a.csv --base regina-cup-supplier", code=2).err
    assert (
        'a.csv: row 2, column demand: "52.500" could be 52.5 or 52500' in err and "--decimal" in err
    )
    assert items("a.csv", BASE.to_dict(), decimal="comma") == [BASE]
    assert items("a.csv", BASE.to_dict(), decimal="point")[0].demand == 52.5
    Path("a.csv").write_text("demand;demand_sd\n1,5;2.5\n")
    assert "not the same throughout" in cli("bench a.csv --base regina-cup-supplier", code=2).err


def test_all_bad_rows_are_told_at_once_and_good_ones_still_run(cli):
    Path("a.csv").write_text("name,demand,holding_cost\ngood,100,\nb,lots,-1\nc,5,6,7\nd,-3,1\n")
    err = cli("bench a.csv --base regina-cup-supplier --method reduced --out r.jsonl", code=2).err
    for fault in (
        'row 3, column demand: "lots" is not a number',
        "row 3, column holding_cost: holding_cost (-1) must be greater than 0",
        'row 4: "7" is under no heading',
        "row 5, column demand: demand (-3)",
    ):
        assert f"a.csv: {fault}" in err
    assert {r["instance"]: r["status"] for r in read_rows("r.jsonl")} == {
        "good": "optimal"
    } | dict.fromkeys("bcd", "failed")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        ("a,b\n1,2\n", "no header row"),
        ("model,demand\n", "no rows"),
        ("model,demnd\nx,1\n", 'unknown column "demnd"; did you mean "demand"?'),
        ("model,demand,Demand\nx,1,2\n", "twice"),
        ("name,demand\nx,1\n", "--base"),
        ("model,demand,sigma\nx,1,2\n", 'the column "sigma" is ignored'),
    ],
)
def test_a_table_that_cannot_be_read(cli, content, message):
    Path("a.csv").write_text(content)
    assert message in cli("bench a.csv", code=2).err


def test_a_column_of_remarks_is_ignored(tmp_path):
    (tmp_path / "a.csv").write_text("name,Remarks,demand,Note 1\ncafé,see Ani,52500,7\n", "utf-8")
    with pytest.warns(UserWarning, match="Remarks"):
        [item] = items(tmp_path / "a.csv", BASE.to_dict())
    assert item.to_dict() == BASE.to_dict() and "Remarks" in item.input_warnings[0]


def test_workbooks(cli):
    typed = [*CLEAN[:2], "52.500", "2132,34", *CLEAN[4:]]
    workbook(
        "a.xlsx",
        about=[["Made by hand"]],
        items=[["Title"], [], [None, *HEADER], [None, *CLEAN], [None, *typed]],
    )
    assert items("a.xlsx") == [BASE, BASE]
    workbook("a.xlsx", old=[HEADER, CLEAN], new=[HEADER, [*CLEAN[:-1], "=2*815"]])
    assert "--sheet" in cli("bench a.xlsx", code=2).err
    assert items("a.xlsx", sheet="old") == [BASE]
    assert "row 2, column shortage_cost: a formula" in cli("bench a.xlsx --sheet new", code=2).err
    Path("a.xlsx").write_text("not a zip")
    assert "not a readable workbook" in cli("bench a.xlsx", code=2).err


@pytest.mark.parametrize("out", ["r.csv", "r.xlsx"])
def test_users_text_never_becomes_a_formula(cli, out):
    names = ["=1+1", "+1", "@SUM(A1)", "-2+3", "plain"]
    Path("a.csv").write_text("name,demand\n" + "".join(f"{name},52500\n" for name in names))
    for _ in range(2):
        cli(f"bench a.csv --base regina-cup-supplier --method reduced --out {out}")
    if out == "r.csv":
        rows = list(csv.DictReader(Path(out).read_text().splitlines()))
        assert [row["instance"] for row in rows] == [f"'{name}" for name in names[:4]] + ["plain"]
        assert float(rows[0]["cost"]) == pytest.approx(250062.3480)
    else:
        sheet = openpyxl.load_workbook(out).active
        assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [
            (n, "s") for n in names
        ]
        assert sheet["E2"].value == pytest.approx(250062.3480)
    assert "left alone" in cli("bench putri --out a.csv", code=2).err


@pytest.fixture
def plan(tmp_path, root):
    (tmp_path / "data").mkdir()
    for file in (root / "examples").glob("plan*"):
        shutil.copy(file, tmp_path / "data")
    return tmp_path / "data" / "plan.toml"


def test_a_schedule_points_to_its_tables(plan):
    instance = lotproof.load(plan)
    assert instance.orders == (180, 150, 240, 200, 0, 90) and instance.setup_cost[2] == 262500.5
    assert instance.history_actuals == ((300, 160, 0), (180, 100, 140.5), (120, 180, 180))
    for name in ("plan-periods.csv", "plan-history.csv"):
        header, *rows = (
            plan.with_name(name).read_text().replace(",", ";").replace(".", ",").splitlines()
        )
        plan.with_name(name).write_text(
            "\n".join(["Plan", header.upper(), *reversed(rows)]), "utf-16"
        )
    assert lotproof.load(plan) == instance


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "plan-periods.csv",
            "2,150,200000\n",
            "",
            "row 3, column period: found 3 where 2 is expected",
        ),
        ("plan-periods.csv", "6,90", ",90", "row 7: this names no period"),
        ("plan-periods.csv", "2,150", "2,", "row 3, column orders: the cell is empty"),
        ("plan-periods.csv", "262500.5", "262.500", 'decimal = "comma"'),
        ("plan-history.csv", "2,Wed,60,100\n", "", "week 2 has no row for day wed"),
        ("plan-history.csv", "2,Wed", "2,Mon", "row 6: week 2, day mon is there twice"),
        (
            "plan.toml",
            "holding_rate",
            "orders = [1]\nholding_rate",
            "orders is given both here and in",
        ),
        ("plan.toml", "plan-history", "gone", "gone.csv: no such file"),
    ],
)
def test_faults_in_a_schedules_tables(plan, file, old, new, message):
    plan.with_name(file).write_text(plan.with_name(file).read_text().replace(old, new))
    with pytest.raises(lotproof.InputError) as error:
        lotproof.load(plan)
    assert message in str(error.value)


def test_one_column_with_decimal_commas(tmp_path):
    (tmp_path / "p.csv").write_text("demand\n1.200\n2,5\n")
    data = {
        "model": "dynamic-lot-size",
        "periods": tmp_path / "p.csv",
        "setup_cost": 1,
        "holding_cost": 1,
    }
    assert lotproof.load(data).demand == (1200, 2.5)
