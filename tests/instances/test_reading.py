"""What is taken for demand, stock and time; how that is stated; and the hints for doubts."""

import re
from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from tables_help import demands, instances, saved, schedule, told, workbook

import lotproof
from lotproof.instances.readers.cells import rows
from lotproof.models import Model

pytestmark = pytest.mark.usefixtures("cli")
SOLVE = "solve demand.csv --set setup_cost=100 --set holding_cost=1 --method reduced --json"
FLAG = r"""--set (?:"[^"]*"|'[^']*'|[^\s,;]+)"""


def monthly(**columns):
    """A table of one item with these columns, whose headings have _ for a space."""
    lines = zip(["Jan", "Feb", "Mar"], *columns.values(), strict=True)
    heading = ",".join(["sku", "month", *columns]).replace("_", " ")
    return " | ".join([heading, *(",".join(["A", *map(str, line)]) for line in lines)])


UNITS, MONEY = (30, 10, 40), (375, 125, 500)


@pytest.mark.parametrize(
    "table",
    [
        monthly(QUANTITYORDERED=UNITS, PRICEEACH=[12.5] * 3, SALES=MONEY),
        monthly(Cartons=UNITS, Price=[12.5] * 3, Sales=MONEY),
        monthly(Pcs=UNITS, **{"Sales ($)": MONEY}),
        monthly(Cases=UNITS, Sales=["$375", "$125", "$500"]),
        monthly(Banyaknya=UNITS, Harga=[15000] * 3, Jumlah=[450000, 150000, 600000]),
        monthly(Qty_received=[500, 0, 0], Issued=UNITS),
        monthly(Masuk=[500, 0, 0], Keluar=UNITS),
        monthly(Movement_type=[261] * 3, Drawn=UNITS),
        monthly(Orders_received=UNITS, Price=[1, 2, 3]),
        monthly(Issues=UNITS, MSRP=[9, 8, 7], Discount=[0.1, 0, 0]),
        "sku,Oct,Nov,Dec | ,-,-,- | A,30,10,40",
        "Producto,Oct,Nov,Dic | vaso,30,10,40",
        "Artikel,Jänner,Februar,März | Becher,30,10,40",
        "mois,demand | août,40 | juillet,10 | juin,30",
    ],
)
def test_units_are_told_from_money_codes_and_receipts(table):
    assert schedule(table).demand == UNITS


def test_money_and_codes_need_no_warning():
    assert not told(schedule(monthly(Qty=UNITS, Price=[2, 3, 4], Order_no=[7, 8, 9])))


@pytest.mark.parametrize(
    ("table", "heading"),
    [
        (monthly(Sales=MONEY, Cartons=UNITS), "Cartons"),
        (monthly(Sales=[375.25, 125.5, 512.75], Cartons=UNITS), "Cartons"),
        (monthly(Qty_shipped=[1, 2, 3], Qty_ordered=UNITS), "Qty ordered"),
        (monthly(**{"Sales ($)": UNITS}), "Sales ($)"),
        (monthly(Amount=UNITS), "Amount"),
        ("month,Sales,Forecast | Jan,1,30 | Feb,2,10 | Mar,3,40", "Forecast"),
        ("Month,Jan,Feb,Mar | Sales,1,2,3 | Forecast,30,10,40", "Forecast"),
        ("Month,Jan,Feb,Mar | Sales ($),30,10,40", "Sales ($)"),
        ("month,demnd | Jan,30 | Feb,10 | Mar,40", "demnd"),
    ],
)
def test_in_doubt_it_stops_with_a_flag_to_paste(cli, table, heading):
    saved(table)
    [flag] = [each for each in re.findall(FLAG, cli(SOLVE, code=2).err) if heading in each]
    assert cli(f"{SOLVE} {flag}").json["cost"] == 190


@pytest.mark.parametrize(
    "table",
    [
        "sku,Jan,Feb | 0071,1,2 | B,3,4",
        'sku,Jan,Feb | "5"" pipe, $2",1,2 | B,3,4',
        "sku,Jan,Feb | none,1,2 | B,3,4",
        "sku,Jan,Feb | [x],1,2 | B,3,4",
        "period,demand | 1,4 | 3,5",
        "period,demand | 1,4 | 2,-5",
        "date,demand | 01/02/2026,5 | 09/03/2026,90 | 02/01/2026,20",
        "bolt,21,22 | Demand,30,10 |  | nut,20,21,22 | Demand,5,6,7",
        "bolt,Jan,Feb | Demand,30,10 |  | nut,Jan,Feb,Mar | Demand,5,6,7",
        "bolt | month,demand | Jan,1 | Feb,2 |  | nut | month,demand | Jan,3 | Feb,4",
        "Description,Annual demand | cup,5000 | lid,1200",
    ],
)
def test_the_last_hint_of_a_refusal_can_be_pasted(cli, table):
    saved(table)
    flag = re.findall(FLAG, cli(SOLVE, code=2).err)[-1]
    assert cli(f"{SOLVE} {flag}").json["status"] == "optimal"


@pytest.mark.parametrize(
    "columns", [{"Price": [12.5] * 3, "Total": MONEY}, {"Sales": [375.25, 125.5, 512.75]}]
)
def test_the_only_candidate_may_be_money(columns):
    assert "may be money" in told(schedule(monthly(**columns)))


def test_a_currency_format_marks_money():
    lines = [["month", "Cases", "Sales"], ["Jan", 30, 7], ["Feb", 10, 9]]
    book = workbook(path := Path("a.xlsx"), s=lines)
    book["s"]["C2"].number_format = '"$"#,##0'
    book.save(path)
    assert schedule(path).demand == (30, 10)


def test_a_column_that_may_be_a_period_is_not_dropped_silently():
    assert '"Gru" is ignored' in told(schedule("sku,Oct,Nov,Gru | A,30,10,40"))


def test_the_hint_that_keeps_added_rows_apart(cli):
    saved("sku,description,Jan,Feb | A,X,10,20 | A,Y,1,2")
    flag = re.findall(FLAG, cli(SOLVE).err)[-1]
    items = cli(f"inspect demand.csv {flag} --json").json["items"]
    assert [each["name"] for each in items] == ["A / X", "A / Y"]


def test_a_pivot_table():
    lines = [["Sum of Qty", "Column Labels"], ["Row Labels", "cup", "lid", "Grand Total"]]
    lines += [[datetime(2026, m, 1), n, 5, n + 5] for m, n in enumerate(UNITS, start=1)]
    workbook(path := Path("a.xlsx"), s=[*lines, ["Grand Total", 80, 15, 95]])
    assert demands(path) == {"cup": UNITS, "lid": (5, 5, 5)}


def test_issues_with_a_trailing_minus():
    instance = schedule(monthly(Movement_type=[261] * 3, Quantity=["30-", "10-", "40-"]))
    assert instance.demand == UNITS and '"30-"' in told(instance)
    with pytest.raises(lotproof.InputError, match='"30 pcs" is not a number'):
        schedule(monthly(Bin=[7, 8, 9], Quantity=["30 pcs", "10 pcs", "40 pcs"]))


@pytest.mark.parametrize(
    ("returns", "demand"), [("zero", (30, 0, 10, 40)), ("carry", (30, 0, 0, 36))]
)
def test_returns(returns, demand):
    assert schedule("week,qty | 1,30 | 2,-14 | 3,10 | 4,40", returns=returns).demand == demand


def test_one_odd_date_is_named_and_period_settles_it():
    table = (
        "item,date,demand | bolt,2026-01-05,30 | bolt,2026-01-12,10 | bolt,2026-01-19,40"
        " | nut,2026-01-05,5 | nut,2026-01-13,5"
    )
    assert 'not row 6 ("2026-01-13")' in told(schedule(table, item="bolt", gaps="zero"))
    weekly = schedule(table, item="bolt", gaps="zero", period="week")
    assert (weekly.demand, told(weekly)) == (UNITS, "")


@pytest.mark.parametrize(
    ("period", "demand", "first"),
    [("week", (4, 7, 7, 7, 7, 3), "2025-12-29"), ("month", (31, 4), "2026-01")],
)
def test_days_are_added_up_into_periods(period, demand, first):
    """The first of January 2026 is a Thursday."""
    days = [f"{date(2026, 1, 1) + timedelta(i)},1" for i in range(35)]
    instance = schedule(" | ".join(["date,demand", *days]), period=period)
    assert (instance.demand, instance.period_labels[0], told(instance)) == (demand, first, "")


@pytest.mark.parametrize("table", ["month,demand | 2026-01,1 | 2026-02,2", "demand | 1 | 2"])
def test_only_full_dates_can_be_put_into_weeks(table):
    with pytest.raises(lotproof.InputError, match="full dates"):
        schedule(table, period="week")


@pytest.mark.parametrize(
    ("table", "found"),
    [
        ("SKU,On hand,Lead time,Jan,Feb | A,35,1,30,10", {"opening_stock": 35, "lead_time": 1}),
        (
            "Week,1,2 | Gross Requirements,30,10 | Scheduled Receipts,,5 | Projected On Hand,20,",
            {"opening_stock": 20, "receipts": (0, 5)},
        ),
        ("Week,0,1,2 | Demand,,30,10 | On hand,50,20,10", {"opening_stock": 50}),
        ("week,demand,on hand,opening stock | 1,30,5,35 | 2,10,0,", {"opening_stock": 35}),
        ("week,demand,scheduled receipts | 1,25,2 | 1,5,3 | 2,10,", {"receipts": (5, 0)}),
        (
            "sku,what,W1,W2 | A,Demand,20,5 | A,Demand,10,5 | A,Scheduled receipts,0,4",
            {"receipts": (0, 4)},
        ),
        ("week,demand,on hand | 1,30,5 | 2,10,9", {"opening_stock": 0}),
        ("week,demand,lead time (days) | 1,30,14 | 2,10,14", {"lead_time": 0}),
        ("week,demand,lead time | 1,30,0.5 | 2,10,0.5", {"lead_time": 0}),
    ],
)
def test_stock_receipts_and_lead_time_come_from_the_table(table, found):
    instance = schedule(table)
    assert instance.demand == (30, 10)
    assert {name: getattr(instance, name) for name in found} == found
    assert all(found.values()) or "ignored" in told(instance)


def test_an_instances_own_stock_prevails_over_its_tables():
    data = {"model": "dynamic-lot-size", "setup_cost": 1, "holding_cost": 1, "opening_stock": 7}
    path = saved("week,demand,on hand | 1,30,5 | 2,10,")
    assert lotproof.load(data | {"periods": path}).opening_stock == 7


def test_columns_of_a_table_of_items():
    """Q = √(2·100·25/2), and r = 100 + 1.645·20."""
    table = (
        "ref,avg_monthly_demand,demand_std,lead_time_months,holding_cost,shelf_m3,on hand"
        " | pump,100,20,1,2,0.04,9 | hose,1,1,1,1,1,1"
    )
    given = {"model": "continuous-review", "order_cost": 25, "cycle_service_level": 0.95}
    columns = {"columns.demand": "avg_monthly_demand", "columns.item": "ref", "item": "pump"}
    [pump] = instances(table, {}, **given, **columns).values()
    policy = lotproof.solve(pump, "reduced").policy
    assert (policy["order_quantity"], policy["reorder_point"]) == pytest.approx((50, 132.9), 1e-4)
    assert told(pump) == 'demand.csv: the columns "shelf_m3", "on hand" are ignored'


def test_a_lead_time_in_days_makes_demand_daily():
    base = lotproof.load("regina-cup-supplier").to_dict()
    [valve] = instances("sku,demand,lead_time_days | valve,5200,14", base).values()
    assert "taken per day" in told(valve)


def test_the_reading_is_stated_and_inspect_shows_all_of_it(cli):
    saved(monthly(Qty=UNITS, Price=[2, 2, 2]) + " | Total,,80")
    stated = 'demand.csv: demand is the column "Qty"; 1 item (A); 3 months (Jan to Mar); total 80'
    assert cli(SOLVE).err.splitlines()[:2] == [stated, '  not used: "Price"']
    facts = cli("inspect demand.csv --json").json
    assert [c["role"] for c in facts["columns"]] == ["item", "month", "demand", "not used: money"]
    assert (facts["left_out"], facts["period"]) == ([{"row": 5, "role": "a total"}], "month")
    assert facts["items"][0]["parameters"] == {"demand": [*UNITS]}
    assert "30; 10; 40" in cli("inspect demand.csv").out
    saved("sku,Jan,Feb | A,1,2 | B,3,lots")
    assert '"lots" is not a number' in cli("inspect demand.csv", code=2).out
    saved("sku,demand,weight | A,1,2")
    facts = cli("inspect demand.csv --set model=economic-lot --json").json
    assert [each["role"] for each in facts["columns"]] == ["name", "demand", "not used"]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("limit", ["rows", "cells"])
def test_a_table_beyond_a_limit(monkeypatch, suffix, limit):
    saved("period,demand | 1,5 | 2,5 | 3,5")
    workbook("demand.xlsx", s=[["period", "demand"], [1, 5], [2, 5], [3, 5]])
    monkeypatch.setattr(rows, f"MAX_{limit.upper()}", 3)
    with pytest.raises(lotproof.InputError, match=f"limit of 3 {limit}"):
        schedule(Path(f"demand{suffix}"))


def test_a_row_of_too_many_periods():
    periods = ",".join(map(str, range(1, 100_001)))
    with pytest.raises(lotproof.InputError, match="limit of 25,000 columns"):
        schedule(f"Period,{periods} | Demand{',5' * 100_000}")


CELLS = (
    ",,0,1,2,3,-4,30-,1.200,$5,1e999,NA,x,sku,month,year,date,period,Demand,Sales,Price,Total,"
    "On hand,Receipts,Lead time,store,note,Jan,Feb,Q1,2026,2026-01-05,2026-01-13,01/02/2026"
)


@settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from(["", "sku,date,demand", "Period,1,2,3", "sku,Jan,Feb", "month,Sales,x"]),
    st.lists(st.lists(st.sampled_from(CELLS.split(",")), max_size=4), max_size=6),
    st.sampled_from([{}, {"gaps": "zero"}, {"gaps": "skip"}, {"period": "week"}, {"rows": "2-4"}]),
)
def test_any_table_gives_instances_or_a_clear_error(header, lines, hints):
    try:
        found = instances(" | ".join([header, *map(",".join, lines)]), **hints).values()
    except lotproof.InputError as error:
        found = [error]
    assert all(isinstance(each, Model) or str(each).startswith("demand.csv: ") for each in found)


@pytest.mark.parametrize(
    ("table", "demand"),
    [
        ("Month,Jan,Feb,Mar | Demand,20,,40 | On hand,9,,", (20, 0, 40)),
        ("Week,1,2,3 | Demand,20,,40 | Scheduled receipts,,5, | On hand,9,,", (20, 0, 40)),
        ("Year,Q1,Q2,Q3,Q4 | 2024/25,1,2,3,4 | 2025/26,5,6,7,8", (1, 2, 3, 4, 5, 6, 7, 8)),
    ],
)
def test_rows_across_give_each_period_once(table, demand):
    assert schedule(table, gaps="zero").demand == demand


def test_a_running_total_is_not_demand():
    with pytest.raises(lotproof.InputError, match="YTD sales"):
        schedule("Month,YTD sales | Jan,20 | Feb,50")


def test_stock_in_rows_that_are_not_chosen_is_named():
    table = "month,type,qty,on hand | Jan,Opening,0,50 | Jan,Issue,20, | Feb,Issue,30,"
    assert 'with their "on hand"' in told(schedule(table, where={"type": "Issue"}))
