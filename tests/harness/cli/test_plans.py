"""A plan as a sheet, a list of orders and a plot."""

import csv
import json
from pathlib import Path

import openpyxl
import pytest

from lotproof.views import sheets

COSTS = "--set setup_cost=100 --set holding_cost=1"
HEADING = ["item", "period", "demand", "order", "stock"]


@pytest.fixture(autouse=True)
def tables(cli):
    Path("lead.csv").write_text("sku,on hand,lead time,W1,W2,W3,W4,W5\nbolt,45,2,30,10,40,90,20\n")
    Path("two.csv").write_text("sku,W1,W2,W3,W4,W5,W6\n=a,0,0,50,0,0,60\nb,1,2,0,0,0,0\nc,1,x\n")


def sheet(name):
    if name.endswith(".csv"):
        return list(csv.reader(Path(name).read_text().splitlines()))
    pages = openpyxl.load_workbook(name)
    return [[str(cell) for cell in row] for page in pages for row in page.values]


@pytest.mark.parametrize("model", ["dynamic-lot-size", "capacitated-lot-size"])
@pytest.mark.parametrize("name", ["p.csv", "p.xlsx"])
def test_the_plan_of_one_item(cli, model, name):
    for _ in range(2):
        out = cli(f"solve lead.csv {COSTS} --set model={model} --plan {name}").out
    assert sheet(name) == [
        [*HEADING, "release"],
        ["bolt", "W1", "30", "0", "15", "35"],
        ["bolt", "W2", "10", "0", "5", "110"],
        ["bolt", "W3", "40", "35", "0", "0"],
        ["bolt", "W4", "90", "110", "20", "0"],
        ["bolt", "W5", "20", "0", "0", "0"],
    ]
    orders = [line.split()[:3] for line in out.splitlines() if line.startswith("W")]
    assert orders == [["W3", "35", "W1"], ["W4", "110", "W2"]]


def test_receipts_and_backlog_show_in_the_stock(cli):
    Path("a.csv").write_text("week,demand,scheduled receipts\n1,0.3,\n2,0.1,0.4\n")
    cli(f"solve a.csv {COSTS} --set model=capacitated-lot-size --set backorder_cost=1 --plan p.csv")
    assert [row[3:] for row in sheet("p.csv")[1:]] == [["0", "-0.3"], ["0", "0"]]


def test_bench_writes_each_items_best_plan_and_its_orders(cli):
    for _ in range(2):  # The second run resumes.
        Path("p.csv").unlink(missing_ok=True)
        line = f"bench two.csv {COSTS} --reference reduced --out r.csv --plan p.csv"
        assert "no plan for c" in cli(line, code=2).err
        heading, *rows = sheet("p.csv")
        assert heading == HEADING and len(rows) == 12
        orders = [(item, period, lot) for item, period, _, lot, _ in rows if lot != "0"]
        assert orders == [("'=a", "W3", "50"), ("'=a", "W6", "60"), ("b", "W1", "3")]
    assert dict(zip(*sheet("r.csv")[:2], strict=True))["orders"] == "50 in W3; 60 in W6"


def test_nothing_is_cut_off_in_a_workbook(cli, monkeypatch):
    monkeypatch.setattr(sheets, "MAX_ROWS", 4)
    monkeypatch.setattr(sheets, "_CELL_LIMIT", 20)
    cli(f"bench lead.csv {COSTS} --set model=capacitated-lot-size --out r.xlsx --plan p.xlsx")
    assert [row[1] for row in sheet("p.xlsx")] == ["period", "W1", "W2", "W3", "period", "W4", "W5"]
    row = dict(zip(*sheet("r.xlsx")[:2], strict=False))
    assert json.loads(row["quantities"] + row["quantities (2)"]) == [0, 0, 35, 110, 0]


@pytest.mark.parametrize(
    ("command", "fault"),
    [
        (f"solve lead.csv {COSTS} --plan two.csv", "is not a plan"),
        (f"solve lead.csv {COSTS} --plan p.txt", ".xlsx"),
        (f"bench lead.csv {COSTS} --plan p.csv --out p.csv", "name two files"),
        ("solve putri --plan p.csv", "models with periods"),
        ("bench putri --plan p.csv", "models with periods"),
    ],
)
def test_a_plan_that_cannot_be_written(cli, command, fault):
    assert fault in cli(command, code=2).err and not Path("p.csv").exists()


def test_solve_plots_the_one_plan_with_its_orders(cli):
    cli(f"solve lead.csv {COSTS} --plot a.svg")
    drawn = Path("a.svg").read_text()
    assert all(f"<!-- {text} -->" in drawn for text in ("35", "110", "W4"))
    assert "silver-meal" not in drawn
