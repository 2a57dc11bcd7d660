"""Demand tables in each layout, with the totals and further columns that come with them."""

import warnings

import pytest
from tables_help import COSTS, demands, instances, saved, schedule, told

import lotproof
from lotproof.instances.items import Items
from lotproof.instances.readers.text import Reading
from lotproof.models import DynamicLotSize
from lotproof.models.core.fields import PerPeriod

pytestmark = pytest.mark.usefixtures("cli")
TWO = {"A": (40, 20, 30), "0071": (5, 20, 90)}


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("period,demand | 1,40 | 2,20 | 3,30", ""),
        ("demand | 40 | 20 | 30", ""),
        ("demand |  | 40 |  | 20 |  | 30", ""),
        ("No;Periode;Permintaan (unit) | 1;1;40 | 2;2;20 | 3;3;30", ""),
        (",date,demand | 0,2026-01,40 | 1,2026-02,20 | 2,2026-03,30", ""),
        ("Demand plan | Product:,Widget |  | Month,Demand | Jan,40 | Feb,20 | Mar,30", ""),
        ("month,demand | Jan,40 | month,demand | Feb,20 | Mar,30", ""),
        ("Month,Demand | ,units | Jan,40 | Feb,20 | Mar,30", ""),
        ("month,demand | 1,40 | 2,20 | 3,30 | 2026,90", 'row 5 ("2026")'),
        ("customer,month,demand | N,1,40 | N,2,20 | N,3,30 | Total,3,30", 'row 5 ("Total")'),
        ("Period,1,2,3 | Demand,40,20,30", ""),
        ("Period,early,middle,late | Demand,40,20,30", "keep their order"),
        ("Jan,Feb,Mar | 40,20,30", ""),
        ("model,period,demand | Dynamic lot size,1,40 | ,2,20 | ,3,30", ""),
        ("Bulan,Jan,Feb,Mar | Jumlah,40,20,30", ""),
        ("Week,1,2,3 | Gross requirements,40,20,30 | On hand,9,8,7", 'ignored: "On hand"'),
        ("Month,Jan,Feb,Mar | Sales,40,20,30 | Price,9,9,9", 'ignored: "Price"'),
        ("Month,#Passengers | 1949-01,40 | 1949-02,20 | 1949-03,30", ""),
        ("Bulan,Jumlah | Januari,40 | Februari,20 | Maret,30", ""),
        ('"rownames","time","value" | 1,1,40 | 2,2,20 | 3,3,30', ""),
        ("ds,y | 2026-01,40 | 2026-02,20 | 2026-03,30 | Source: the shop,", "no numbers"),
        ("Date,Sales,Qty,Price | 2026-01,80,40,2 | 2026-02,40,20,2 | 2026-03,60,30,2", ""),
        ("Month,Demand | Jan,40 | Feb,20 | Mar,30 | ,90", "total or average: row 5"),
        ("Month,Demand | Jan,40 | Feb,20 | Mar,30 | ,90 | ,30", "row 5, row 6"),
        ("Month,Demand | ,90 | Jan,40 | Feb,20 | Mar,30", "total or average: row 2"),
        ("Month,Demand | Jan,40 | Feb,20 | Mar,30 | Gesamt,90", 'row 5 ("Gesamt")'),
        ("Month,Demand | Feb,40 | Mar,20 | Q1,60 | Apr,30", 'row 4 ("Q1")'),
        ("Month,Demand | Jan,40 | Feb,20 | Mar,30 | Grand Total:,91", "Grand Total"),
        ("Bulan,Demand | Mei,40 | Juni,20 | Juli,30 | Jumlah,90 | Rata-rata,30", "Rata-rata"),
        ("No,Month,Demand | 1,Jan,40 | 2,Feb,20 | 3,Mar,30 | Average,,30", 'row 5 ("Average")'),
        ("year,month,demand | 2026,1,40 | 2026,2,20 | 2026,3,30 | 2026,,90", "row 5"),
        ("demand | 40 | 20 | 30 | 90", "left out as a total: row 5"),
        ("Period,1,2,3,Total,Avg | Demand,40,20,30,90,30", '"Total", the column "Avg"'),
        ("Period,1,2,3, | Demand,40,20,30,90", "the column E"),
        (",Feb,Mar,Q1,Apr | Demand,40,20,60,30", "the column Q1"),
    ],
)
def test_one_schedule(table, warning):
    instance = schedule(table)
    assert instance.demand == (40, 20, 30)
    assert warning in told(instance) and bool(warning) == bool(told(instance))


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("period,demand | 1,10 | 2,20 | 3,30 | 4,60", ""),
        ("demand | 0 | 0 | 30 | 30", ""),
        ("demand,unit cost | -,- | 5,1 | 30,1 | 30,1", ""),
        ("demand | 10 | 0 | 20 | 30", "if it is a total, delete it"),
        ("month,demand | Jan,10 | Feb,20 | Easter,70 | Apr,5", "keep their order"),
        ("month,demand | Jan,10 | ,20 | Feb,70 | ,5", "keep their order"),
    ],
)
def test_periods_that_only_look_like_totals(table, warning):
    instance = schedule(table)
    assert instance.horizon == 4
    assert warning in told(instance) and bool(warning) == bool(told(instance))


@pytest.mark.parametrize(
    "table",
    [
        "SKU,Jan,Feb,Mar | A,40,20,30 | 0071,5,20,90",
        "V1,V2,V3,V4 | A,40,20,30 | 0071,5,20,90",
        "Product,Launched,202601,202602,202603 | A,2020-01-01,40,20,30 | 0071,2021-05-05,5,20,90",
        "Part,1,2,3 | A,40,20,30 | 0071,5,20,90",
        ",Mar-26,Feb-26,Jan-26 | A,30,20,40 | 0071,90,20,5",
        "No,Nama Barang,Jan,Feb,Mar,Jumlah | 1,A,40,20,30,90 | 2,0071,5,20,90,115"
        " | Jumlah,,45,40,120,205",
        "Item,Description,Price,Jan,Feb,Mar | A,Sales kit,9,40,20,30 | 0071,x,8,5,20,90"
        " | ,,,45,40,120",
        "Product_Code,W0,W1,W2,MIN,MAX,Normalized 0 | A,40,20,30,20,40,1 | 0071,5,20,90,5,90,0",
        "id,item_id,store_id,d_1,d_2,d_3 | A_1,A,CA,40,20,30 | 0071_1,0071,CA,5,20,90",
        "sku,Sales Jan,Sales Feb,Sales Mar | A,40,20,30 | 0071,5,20,90 | Source: the shop",
        "sku,measure,Jan,Feb,Mar | A,Demand,40,20,30 | ,Stock,1,2,3 | 0071,Demand,5,20,90",
        "sku,year,Nov,Dec,Jan | A,2026,40,20, | A,2027,,,30 | 0071,2026,5,20, | 0071,2027,,,90",
        "Month,A,0071,Total | Jan,40,5,45 | Feb,20,20,40 | Mar,30,90,120",
        "item,week,qty | A,1,40 | 0071,1,5 | A,2,20 | 0071,2,20 | A,3,30 | 0071,3,90",
        "unique_id,ds,y | A,1,40 | A,2,20 | A,3,30 | 0071,1,5 | 0071,2,20 | 0071,3,90",
        "Product,Month,Units | A,Jan,40 | ,Feb,20 | ,Mar,30 | A Total,,90"
        " | 0071,Jan,5 | ,Feb,20 | ,Mar,90 | Grand Total,,205",
        "sku,month,demand | A,Jan,40 | A,Feb,20 | A,Mar,30 | ,,90"
        " | 0071,Jan,5 | 0071,Feb,20 | 0071,Mar,90 | ,,115 | ,,205",
        "date,store,product,description,price,sales | 2026-01,1,A,x,2,40 | 2026-02,1,A,x,2,20"
        " | 2026-03,1,A,x,3,30 | 2026-01,1,0071,y,2,5 | 2026-02,1,0071,y,2,20"
        " | 2026-03,1,0071,y,2,90",
        "month,flavour,demand | Jan,A,40 | Jan,0071,5 | Feb,A,20 | Feb,0071,20"
        " | Mar,A,30 | Mar,0071,90",
    ],
)
def test_one_schedule_per_item(table):
    assert demands(table, **({"gaps": "skip"} if "year" in table else {})) == TWO


def test_years_by_months_are_one_series():
    for table in (
        "Year,Q1,Q2,Q3,Q4,Total | 2026,5,6,7,8,26 | 2025,1,2,3,4,10",
        ",Q1,Q2,Q3,Q4 | 2025,1,2,3,4 | 2026,5,6,7,8",
        "Quarter,2025,2026 | Q1,1,5 | Q2,2,6 | Q3,3,7 | Q4,4,8 | Total,10,26",
    ):
        instance = schedule(table)
        assert instance.demand == tuple(range(1, 9)) and instance.period_labels[4] == "2026-Q1"


def test_numbers_head_items_if_time_runs_down():
    table = "Month,21029627,21029628 | 1998-01,0,2 | 1998-02,1,NA"
    assert demands(table) == {"21029627": (0, 1), "21029628": (2, 0)}


def test_each_store_has_its_own_stock_unless_told_otherwise():
    table = (
        "date,store,item,sales | 2026-01,1,7,40 | 2026-01,2,7,5 | 2026-02,1,7,20 | 2026-02,2,7,9"
    )
    assert demands(table) == {"7 / store 1": (40, 20), "7 / store 2": (5, 9)}
    assert demands(table, **{"columns.item": "item"}) == {"7": (45, 29)}


def test_an_item_whose_name_has_total_in_it():
    table = "sku,Jan,Feb | Total Care,1,2 | Max Power,3,4 | Total of both,4,6"
    assert "Total of both" not in demands(table.replace("Total Care", "B").replace("Max ", ""))
    assert list(demands(table))[:2] == ["Total Care", "Max Power"]


def test_parameters_beside_the_periods():
    wide = instances("sku,Ordering cost,Max run length,Jan,Feb | A,7,1,40,20 | B,,,5,")
    assert (wide["A"].setup_cost, wide["A"].max_run_length) == ((7, 7), 1)
    assert (wide["B"].setup_cost, wide["B"].demand) == (100, (5, 0))
    assert "Feb are empty, and are read as 0" in told(wide["B"]) and not told(wide["A"])
    [across] = instances("Period,1,2 | Demand,40,20 | Biaya simpan,2,3").values()
    assert across.holding_cost == (2, 3)


def test_a_plugins_parameters_are_columns_too():
    @lotproof.register_model
    class Limited(DynamicLotSize):
        model = "limited"
        per_period = (*DynamicLotSize.per_period, "storage_limit")
        storage_limit: PerPeriod | None = None
        opening_stock: float = 0

    table = "period,demand,Kapasitas gudang,Stok awal | 1,40,50,5 | 2,20,60,"
    instance = schedule(table, model="limited")
    assert (instance.storage_limit, instance.opening_stock) == ((50, 60), 5)
    with pytest.raises(lotproof.InputError, match='"Kapasitas gudang" is a parameter of'):
        schedule(table)


def test_solve_takes_a_table_and_points_to_bench(cli):
    """One run for all of A costs 100 + 20 + 2·30; for 0071, two cost 200 + 20."""
    saved("SKU,Jan,Feb,Mar | A,40,20,30 | 0071,5,20,90")
    costs = "--set setup_cost=100 --set holding_cost=1 --method reduced --json"
    assert "lotproof bench" in cli(f"solve demand.csv {costs}", code=2).err
    assert cli(f"solve demand.csv --set item=0071 {costs}").json["cost"] == 220
    results = cli(f"bench demand.csv {costs}").json
    assert [(r["instance"], r["cost"]) for r in results] == [("A", 180), ("0071", 220)]
    assert "--set setup_cost=VALUE" in cli("solve demand.csv --set item=A", code=2).err


def test_a_warning_is_printed_once_and_kept_in_the_result(cli):
    saved("Month,Demand | Jan,40 | Feb,20 | Mar,30 | ,90")
    ran = cli("solve demand.csv --set setup_cost=100 --set holding_cost=1 --json")
    [warning] = ran.json["warnings"]
    assert ran.json["cost"] == pytest.approx(180) and ran.err.count(f"warning: {warning}\n") == 1


def test_many_items_give_few_lines_and_each_keeps_its_own():
    path = saved(" | ".join(["sku,Jan,Feb,Mar", *(f"s{i},1,,{i}" for i in range(300))]))
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        items = Items(path, Reading(), COSTS, {})
        assert list(items) == list(items)
    assert len(issued) == 11 and "290 more items" in str(issued[-1].message)
    with warnings.catch_warnings(action="ignore"):
        assert all(told(each).count("item ") == 1 and name in told(each) for name, each in items)


def test_one_bad_item_leaves_the_others():
    found = demands("sku,Jan,Feb | A,1,2 | B,3,lots")
    assert found["A"] == (1, 2) and 'item B: row 3, column Feb: "lots"' in str(found["B"])


def test_the_user_may_name_the_columns():
    table = "when,sku,sold in,sold out | 2,A,1,20 | 1,A,2,40"
    with pytest.raises(
        lotproof.InputError, match=r'could be "sold in", "sold out".*columns.demand'
    ):
        schedule(table, **{"columns.period": "when"})
    assert schedule(table, columns={"demand": "Sold Out", "period": "when"}).demand == (40, 20)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Month,Demand | Jan,40 | Feb,20 | Mar,30 | ,95", "row 5: this names no period"),
        ("Month,Demand | Stock,15 | Jan,40 | Feb,20", 'row 2 ("Stock"): this is not a period'),
        ("sku,Jan,Feb | A,1,2 | B,3,4 | ,9,9", "row 4, column sku: the cell is empty"),
        ("sku,Jan Qty,Jan Sales,Feb Qty,Feb Sales | A,1,9,2,18", "are for the same period"),
        ("store,demand | N,4 | N,5 | S,6 | S,7", "holds 2 items (N, S)"),
        ("Jan,Feb | 7,2 | 3,5", "nothing tells the rows apart"),
        ("Month,Demand,,Month,Demand | Jan,40,,Mar,3 | Feb,20,,Apr,5", "demand is there twice"),
        ("period,demand | 1,1,200 | 2,950", 'row 2: "200" is under no heading'),
        ("period,demand,holdng cost | 1,4,2", 'did you mean "holding_cost"?'),
        ("period,demand,max run length | 1,4,2 | 2,4,3", "max_run_length cannot vary"),
    ],
)
def test_a_layout_that_cannot_be_read(table, message):
    with pytest.raises(lotproof.InputError) as error:
        schedule(table)
    assert message in str(error.value)


def test_another_length_of_demand_drops_the_tables_labels():
    instance = schedule("month,demand | Jan,40 | Feb,20")
    assert lotproof.load(instance, {"demand": [1, 2, 3]}).period_labels is None
    assert lotproof.load(instance, {"demand": [1, 2]}).period_labels == ("Jan", "Feb")
