"""A table that could be misread is read rightly, or its result says what is in doubt."""

from datetime import datetime
from pathlib import Path

import pytest
from tables_help import demands, instances, schedule, told, workbook

from lotproof import InputError

YEAR = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
ADDED, FISCAL, TOTAL = "are added up", "read as a fiscal year", "left out as a total"


@pytest.fixture(autouse=True)
def _in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def merged(rows, *ranges):
    book = workbook(path := Path("demand.xlsx"), Sheet=rows)
    for each in ranges:
        book["Sheet"].merge_cells(each)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("table", "demand", "warning"),
    [
        (f"sku,{YEAR} | A{',10' * 12} | A{',1' * 12}", [11] * 12, ADDED),
        ("sku,customer,Jan,Feb | A,X,10,20 | A,Y,1,2", [11, 22], ADDED),
        ("month,customer,demand | Jan,X,1 | Feb,X,2 | Jan,Y,3 | Feb,Y,4", [1, 2, 3, 4], "a later"),
        ("year,Nov,Dec,Jan | 2026,4,5,6 | 2025,1,2,3", [1, 2, 3, 4, 5, 6], FISCAL),
        ("month,2025,2026 | Nov,1,4 | Dec,2,5 | Jan,3,6", [1, 2, 3, 4, 5, 6], FISCAL),
        ("year,month,demand | 2026,Jan,3 | 2026,Dec,2 | 2026,Nov,1", [1, 2, 3], FISCAL),
        ("year,quarter,demand | 2026,Q3,1 | 2026,Q4,2 | 2026,Q1,3", [1, 2, 3], FISCAL),
        ("period,demand | 11,1 | 12,2 | 1,3 | 2,4", [1, 2, 3, 4], "keep their order"),
        ("sku,51,52,1,2 | A,1,2,3,4", [1, 2, 3, 4], "keep their order"),
        ("period,demand | 3,1 | 4,2 | 1,3 | 2,4", [3, 4, 1, 2], "sorted by number"),
        ("month,demand | 2026-01,1 | 2026-02,2 | 2026-03,4 | 2026-Q1,7", [1, 2, 4], TOTAL),
        ("date,demand | 2026-03-01,1 | 2026-03-02,2 | Mar 2026,3", [1, 2], TOTAL),
        ("sku,1,2,3,2026 | A,1,2,4,7", [1, 2, 4], TOTAL),
        ("month,demand,note | Jan,1 | Feb,2 | Feb,3,total", [1, 2], TOTAL),
        ("demand | 10 | 20 | 60 | 90 | 30", [10, 20, 60], TOTAL),
        ("month,demand | Jan,1 | Feb,2 | Marc,3 | Apr,5", [1, 2, 3, 5], "odd label"),
        ("month,demand | Jan,1 | Feb,2 | Marc,8 | Apr,5", [1, 2, 8, 5], "odd label"),
        ("month,demand ('000) | Jan,1 | Feb,2", [1, 2], 'the scale "000"'),
        ("Demand in thousands | month,demand | Jan,1 | Feb,2", [1, 2], 'scale "thousands"'),
        ("bulan,permintaan | (1),(2) | 1,7 | 2,8", [7, 8], "only numbers the columns"),
        ("bulan,permintaan (juta) | Jan,1 | Feb,2", [1, 2], 'the scale "juta"'),
        ("month,demand (ton),holding cost (per kg) | Jan,1,2", [1], "one unit of quantity"),
        ("month,demand,holding cost | ,pcs,$/order/year | Jan,1,2 | Feb,1,2", [1, 1], "of time"),
        ("month,demand | Jan,10% | Feb,20%", [0.1, 0.2], "10% is read as 0.1 units"),
        ("month,demand,note | Jan,1,200 | Feb,950", [1, 950], "if 1,200 is one number"),
        ("sku,Jan,Feb | ,pcs,pcs | A,1,2", [1, 2], "only describes the columns"),
        ("sku,Jan,Feb | ,Actual,Forecast | A,1,2", [1, 2], "only describes the columns"),
        ("sku,Jan,Feb | 1,2,3 | A,7,8", [7, 8], "only numbers the columns"),
        ("bulan;permintaan;harga;stok | Jan;1.200;Rp 150.000,-;7", [1200], '"stok" is ignored'),
    ],
)
def test_read_with_a_warning(table, demand, warning):
    [instance] = instances(table).values()
    assert list(instance.demand) == demand
    assert warning in told(instance)


@pytest.mark.parametrize(
    "table",
    [
        "bulan,minggu,permintaan | Jan,1,1 | Jan,2,2 | Feb,1,3",
        "tanggal,demand | 01042026,3 | 31032026,2 | 30032026,1",
        "period,demand | 1.2026,3 | 12.2025,2 | 11.2025,1",
        "sku,Juli,Agst,Sept | A,1,2,3",
        "sku,Jumat,Sabtu,Minggu | A,1,2,3",
        "year,month,demand | 2025,Dec,1 | 2026,Jan,2 | 2026,Feb,3",
        "month,demand | 2026-01-01,1 | 2026-02-01,2 | Mar 2026,3",
        "period,demand,note | 1,1 | 2,2 | 3,3,total",
    ],
)
def test_read_without_doubt(table):
    instance = schedule(table, gaps="skip")
    assert (list(instance.demand), told(instance)) == ([1, 2, 3], "")


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("month,demand | 2026-02,1 | 2026-03,2 | 2026-Q2,30", 'row 4 ."2026-Q2"'),
        ("sku,Jan,Feb,Marc,Apr | A,10,20,35,5", "the column Marc"),
        ("sku,Jan,,Feb, | ,Qty,Rp,Qty,Rp | A,1,10,2,20", '"Jan" has several columns'),
        ("sku,Jan,Feb | A,1,2 | sku,Mar,Apr | A,3,4", "row 3: a second table"),
        ("Period,1,2,3 | Demand,tbd,20,35", 'row 2, column 1: "tbd"'),
        ("Demand,10,20,35,65", "add a row above it"),
        ("date,customer,qty | 2026-03-01,A,1 | ,B,5 | 2026-03-02,A,2", "each row needs its period"),
    ],
)
def test_refused(table, fault):
    with pytest.raises(InputError, match=fault):
        schedule(table)


def test_stores_that_are_added_up_share_their_months():
    table = "sku,store,month,demand | A,N,Dec,10 | A,N,Jan,20 | A,S,Jan,1 | A,S,Feb,2"
    assert schedule(table, columns={"item": "sku"}).demand == (10, 21, 2)


def test_a_store_named_all_may_be_a_total():
    table = "store,month,demand | N,Jan,10 | S,Jan,1 | All,Jan,11"
    assert '"All" is read like any other' in told(schedule(table, columns={"item": []}))


def test_items_that_cover_different_months_make_no_fiscal_year():
    table = "sku,year,month,demand | A,2026,Nov,1 | A,2026,Dec,2 | B,2026,Jan,3 | B,2026,Feb,4"
    assert [told(each) for each in instances(table).values()] == ["", ""]


def test_a_bad_cell_in_the_first_period_fails_only_its_item():
    found = demands("sku,Jan,Feb | A,#N/A,20 | B,1,2")
    assert "row 2, column Jan" in str(found["A"])
    assert found["B"] == (1, 2)


def test_similar_item_names():
    found = instances("sku,Jan,Feb | 0071,1,2 | 71,3,4 | A,5,6 | a,7,8")
    assert '"0071" and "71", "A" and "a" are read as different items' in told(found["A"])


def test_merged_cells():
    instance = schedule(merged([["sku", "Jan", "Feb"], ["A", 90]], "B2:C2"))
    assert instance.demand == (90, 90)
    assert "each cell of its range: B2:C2" in told(instance)
    wide = schedule(merged([["month", "demand"], ["Jan", 1], ["Feb", 2]], "B1:C1", "B2:C2"))
    assert (wide.demand, told(wide)) == ((1, 2), "")
    groups = [["sku", "Jan", "Feb"], ["Cups"], ["A", 1, 2], ["Lids"], ["B", 3, 4]]
    assert demands(merged(groups, "A2:C2", "A4:C4")) == {"A": (1, 2), "B": (3, 4)}
    plans = [["sku", "Jan", None, "Feb"], [None, *["Plan", "Actual"] * 2], ["A", 1, 2, 3, 4]]
    with pytest.raises(InputError, match='"Plan" and "Actual"'):
        schedule(merged(plans, "A1:A2", "B1:C1", "D1:E1"))


def test_half_converted_dates():
    rows = [["date", "demand"], [datetime(2026, 12, 3), 1], ["13/03/2026", 2]]
    assert "may have swapped day and month" in told(schedule(merged(rows)))


def test_months_that_the_spreadsheet_took_for_days():
    rows = [["month", "demand"], [datetime(2026, 12, 25), 1], [datetime(2026, 1, 26), 2]]
    assert "months such as Dec-25 for days of 2026" in told(schedule(merged(rows)))


def test_the_weeks_of_each_month_leave_no_gap():
    found = schedule("week,demand | 1,1 | 2,2 | 3,3 | 4,4 | 1,5 | 2,6")
    assert (list(found.demand), "missing" in told(found)) == ([1, 2, 3, 4, 5, 6], False)


def test_price_breaks_in_a_cell():
    head = "name,model,demand,ordering cost,holding cost,price breaks"
    good = '"[{min_quantity = 0, price = 10}, {min_quantity = 500, price = 9.5}]"'
    row = 'economic-lot,1200,"Rp 150.000,-",2'
    found = instances(f'{head} | A,{row},{good} | B,{row},"[[1, 10]]"', base={})
    assert [each.price for each in found["A"].price_breaks] == [10, 9.5]
    assert good.strip('"') in str(found["B"])
