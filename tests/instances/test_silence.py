"""Nothing that could change the answer is dropped, added up or taken as supply in silence."""

import re
from pathlib import Path

import pytest
from tables_help import demands, instances, saved, schedule, told, workbook

from lotproof import InputError

pytestmark = pytest.mark.usefixtures("cli")
SOLVE = "solve demand.csv --set setup_cost=100 --set holding_cost=1 --method reduced --json"
FLAG = r"""--set (?:"[^"]*"|'[^']*'|[^\s,;]+)"""


def movements(heading, wanted, other):
    """Demands of 60 and 100 in two months, and 200 of another kind."""
    return (
        f"Date,{heading},Qty | 2026-01-05,{wanted},60 | 2026-01-06,{other},200"
        f" | 2026-02-03,{wanted},70 | 2026-02-04,{wanted},30"
    )


KINDS = [
    ("Type", "Issue", "Receipt"),
    ("Keterangan", "Keluar", "Masuk"),
    ("Notes", "Issue", "Receipt"),
    ("Invoice", "INV-1", "CN-1"),
    ("Status", "", "Cancelled"),
    ("Mov. type", "261", "101"),
    ("BwA", "261", "101"),
    ("UoM", "EA", "BOX10"),
    ("Referencia", "A-1", "A-2"),
    ("Nama Obat", "Parasetamol 500 mg", "Amoksisilin"),
    ("Description", "bolt", "nut"),
    ("Plant", "0010", "0020"),
]


@pytest.mark.parametrize("kind", KINDS)
def test_rows_of_different_kinds_are_not_added_into_periods(cli, kind):
    saved(movements(*kind))
    flags = re.findall(FLAG, cli(f"{SOLVE} --set period=month", code=2).err)

    def totals(flag):
        items = cli(f"inspect demand.csv --set period=month {flag} --json").json["items"]
        return [each["total_demand"] for each in items]

    apart = [[160, 200]] if all(kind) else []
    assert list(map(totals, flags)) == [[160], [200], *apart, [360]]


@pytest.mark.parametrize("kind", KINDS)
def test_rows_of_different_kinds_in_one_schedule_are_told(kind):
    assert f'rows that differ in "{kind[0]}"' in told(schedule(movements(*kind)))


def test_customers_and_documents_are_added_up():
    table = "date,Order no,customer,qty | 2026-01-05,A7,Ana,1 | 2026-01-06,A8,Ben,2"
    instance = schedule(table, period="month")
    assert (instance.demand, told(instance)) == ((3,), "")


def test_where_takes_a_list_and_refuses_what_is_not_there():
    table = movements("Type", "Issue", "Scrap")
    assert schedule(table, period="month", where={"Type": ["issue", "scrap"]}).demand == (260, 100)
    assert 'leaves out the rows of "Scrap"' in told(schedule(table, where={"type": "Issue"}))
    for where, fault in ({"type": "Isue"}, '"Issue", "Scrap"'), ({"kind": "x"}, "unknown heading"):
        with pytest.raises(InputError, match=fault):
            schedule(table, where=where)


def test_kinds_that_share_their_periods_can_be_chosen_too():
    table = "sku,Zeile,W1,W2 | A,Bruttobedarf,30,10 | A,Zugang,0,20"
    assert 'where.zeile = "Bruttobedarf"' in told(instances(table)["A / Zugang"])
    assert demands(table, where={"zeile": "Bruttobedarf"}) == {"A": (30, 10)}


def test_returns_that_are_netted_in_their_periods_are_no_issues():
    assert schedule("week,qty | 1,35 | 1,-5 | 2,12 | 2,-2").demand == (30, 10)


def test_signed_movements_are_not_taken_for_returns(cli):
    issues = [f"{day}.01.2026;261;{n}-" for day, n in ((14, 30), (15, 10), (16, 40))]
    saved(" | ".join(["Date;BwA;Qty", "13.01.2026;101;200", *issues]))
    err = cli(SOLVE, code=2).err
    assert "returns=" not in err and "--set where.bwa=261" in err
    assert cli(f"{SOLVE} --set where.bwa=261").json["cost"] == 190


@pytest.mark.parametrize(
    ("table", "name"),
    [
        *((f"week,demand,{h} | 1,30,2 | 2,10,", h) for h in ("Open PO", "SOH", "LT", "Receipts")),
        ("week,demand,Lieferzeit | 1,30,2 Wochen | 2,10,2 Wochen", "Lieferzeit"),
        ("week,demand,Safety stock | 1,30,5 | 2,10,5", "Safety stock"),
        ("sku,Scheduled receipts,W1,W2 | A,5,30,10", "Scheduled receipts"),
        ("sku,Min order qty,W1,W2 | A,5,30,10", 'column "Min order qty" is ignored'),
        ("On hand: 50 | week,demand | 1,30 | 2,10", "opening_stock = 50"),
        ("Bolt M8; lead time 2 weeks | week,demand | 1,30 | 2,10", '"lead time 2 weeks"'),
        ("Bestand:,50 | week,demand | 1,30 | 2,10", '"Bestand: 50"'),
        ("Item,Bolt,Lead time,1 | Week,1,2 | Demand,30,10", "lead_time = 1"),
        ("Item,Bolt,Lead time,1 | Week,Demand | 1,30 | 2,10", "lead_time = 1"),
        ("Week,1,2 | Demand,30,10 | Projected on hand,20,20", "Projected on hand"),
        ("week,demand,lead time | 1,30,14 days | 2,10,14 days", '"14 days"'),
        ("period,demand,lead time (days) | 1,30,14 | 2,10,14", "write it in periods"),
        ("week,demand,on hand | 1,30,-10 | 2,10,", '"-10"'),
    ],
)
def test_what_may_be_supply_is_not_taken_but_is_told(table, name):
    instance = schedule(table)
    assert instance.demand == (30, 10) and name in told(instance)
    assert (instance.opening_stock, instance.lead_time, instance.receipts or None) == (0, 0, None)
    assert " = " in name or not re.search(r"(opening_stock|lead_time) = ", told(instance))


def test_a_column_that_the_user_names_is_used_or_refused():
    table = "week,demand,Receipts,Balance | 1,30,0,20 | 2,10,5,15"
    assert schedule(table, columns={"receipts": "Receipts"}).receipts == (0, 5)
    with pytest.raises(InputError, match="has several values"):
        schedule(table, columns={"opening_stock": "Balance"})


def test_supply_beside_several_items_belongs_to_none():
    found = instances("week,cup,lid,On hand,Scheduled receipts | 1,3,4,50,0 | 2,5,6,,9")
    assert [(each.opening_stock, each.receipts or None) for each in found.values()] == [
        (0, None)
    ] * 2
    assert '"On hand", "Scheduled receipts" are ignored' in told(found["cup"])


def test_supply_in_a_skipped_period_counts_in_the_next():
    table = "week,demand,scheduled receipts,on hand | 1,,,7 | 2,30,1, | 3,,20, | 4,10,2, | 5,,9,"
    instance = schedule(table, gaps="skip")
    assert (instance.demand, instance.receipts, instance.opening_stock) == ((30, 10), (1, 22), 7)


@pytest.mark.parametrize(
    ("table", "demand"),
    [
        ("Fecha,Entradas,Salidas,Existencias | 2026-01,50,30,20 | 2026-02,0,10,10", "Salidas"),
        ("Mes,Ventas,Piezas | Ene,300,30 | Feb,110,10", "Piezas"),
        ("Semana,1,2 | Necesidades brutas,30,10 | Recepciones,0,5", "Necesidades brutas"),
    ],
)
def test_items_that_no_heading_vouches_for_are_told(table, demand):
    assert all(f'columns.demand = "{demand}"' in told(each) for each in instances(table).values())
    assert schedule(table, columns={"demand": demand}).demand == (30, 10)


def test_a_list_of_columns_vouches_for_the_items():
    found = instances("month,cup,lid | Jan,1,2 | Feb,3,4", columns={"demand": ["cup", "lid"]})
    assert [(each.demand, told(each)) for each in found.values()] == [((1, 3), ""), ((2, 4), "")]


def test_subtotals_of_a_pivot_table_are_told():
    table = "Row Labels,Jan,Feb | Cups,4,6 | C1,1,2 | C2,3,4 | Lids,9,9 | L1,4,2 | L2,5,7"
    assert '"Cups", "Lids": each equals the sum' in told(instances(table)["C1"])


def test_a_second_column_of_dates_is_told():
    table = "Order date,Due date,Qty | 2026-01-05,2026-02-03,1 | 2026-01-06,2026-02-02,2"
    assert 'columns.period = "Due date"' in told(schedule(table))
    due = schedule(table, columns={"period": "Due date"})
    assert (due.demand, told(due)) == ((2, 1), "")


@pytest.mark.parametrize(
    "second",
    ["Scheduled receipts | B,0,5", "Open orders | sku,W1,W2 | A,0,5", "Open orders | A,0,5"],
)
def test_a_stacked_table_is_not_added_to_demand(second):
    with pytest.raises(InputError, match="row 4: a second table"):
        demands(f"sku,W1,W2 | A,30,10 |  | {second}")


@pytest.mark.parametrize(
    "periods",
    [
        "1 2 3 4",
        "W1 W2 W3 W4",
        "W21 W22 W23 W24",
        "Nov Dec Jan Feb",
        "2026-01-05 2026-01-12 2026-01-19 2026-01-26",
    ],
)
def test_items_share_a_horizon_where_a_lead_time_makes_it_matter(periods):
    periods = periods.split()
    table = " | ".join([f"item,period,demand | B,{periods[2]},40", *(f"A,{p},5" for p in periods)])
    assert schedule(table, item="B", gaps="zero", lead_time=2).demand == (0, 0, 40, 0)
    assert schedule(table, item="B", gaps="zero").demand == (40,)
    assert "the table has earlier periods" in told(schedule(table, item="B", opening_stock=5))


def test_a_lead_time_is_not_converted_with_the_periods():
    table = "date,demand,lead time | 2026-01-05,0,3 | 2026-01-06,0,3 | 2026-02-03,9,3"
    assert '"lead time" is not converted' in told(schedule(table, period="week", gaps="zero"))


@pytest.mark.parametrize("model", [{}, {"model": "capacitated-lot-size"}])
def test_a_lot_multiple_of_0_is_none(model):
    instance = schedule("sku,Lot multiple,W1,W2 | A,0,30,10", **model)
    assert (getattr(instance, "lot_multiple", None), told(instance)) == (None, "")


def test_a_sheet_of_stock_does_not_rival_the_demand():
    demand, stock = [["sku", "W1", "W2"], ["A", 30, 10]], [["sku", "On hand"], ["A", 5]]
    workbook(path := Path("a.xlsx"), Stock=stock, Demand=demand)
    instance = schedule(path)
    assert instance.demand == (30, 10) and 'the sheet "Stock" is ignored' in told(instance)


@pytest.mark.parametrize(
    ("table", "hints"),
    [
        ("name,Type,W1,W2 | A,Out,30,10", {}),
        ("Mes;Demanda | Ene;30 | Feb;10", {}),
        ("Artikelnummer;Monat;Bedarf;Lagerbestand | 4711;Jan;30;9 | 4711;Feb;10;8", {}),
        ("bulan;permintaan;biaya pesan | Jan;30;Rp 50.000 | Feb;10;Rp 50.000", {}),
        (
            "Date,Receipts,Issues | 2026-01-05,90, | 2026-01-06,,30 | 2026-02-03,,10",
            {"period": "month"},
        ),
    ],
)
def test_no_needless_refusal(table, hints):
    [instance] = instances(table, **hints).values()
    assert instance.demand == (30, 10)
    assert "Rp" not in table or instance.setup_cost == (50_000, 50_000)


MACHINE = {"model": "multi-item-capacitated", "capacity": 500}


def test_items_on_one_machine_share_their_horizon():
    table = "sku,month,demand | cup,Jan,40 | cup,Feb,20 | lid,Feb,50"
    items = schedule(table, gaps="zero", **MACHINE).items
    assert [each.demand for each in items] == [(40, 20), (0, 50)]


def test_one_machine_refuses_stock_that_it_cannot_use():
    with pytest.raises(InputError, match='take "on hand" off the demand'):
        schedule("sku,on hand,Jan,Feb | cup,50,40,20", **MACHINE)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("sku,Jan,Feb | cup,40,20 | Capacity (hours),130,100", "another capacity is given"),
        ("sku,setup time (min),unit time (s),Jan,Feb | cup,1,1,40,20", "one unit of time"),
    ],
)
def test_doubts_about_a_machine(table, warning):
    assert warning in told(schedule(table, **MACHINE))
