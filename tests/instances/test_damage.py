"""Headings, numbers and damaged files: what is accepted, what is told, and what is refused."""

import re
import zipfile
from pathlib import Path

import pytest
from tables_help import instances, saved, schedule, told, workbook

import lotproof
from lotproof.instances.readers.cells.numerals import convention_of, parse_number

pytestmark = pytest.mark.usefixtures("cli")
CUP = lotproof.load("regina-cup-supplier").to_dict()


@pytest.mark.parametrize(
    ("text", "value"),
    [("-", 0), ("Rp -", 0), ("–", 0), ("Rp 150.000,-", 150_000), ("150.-", 150), ("(12)", -12)],
)
def test_numbers_as_accounts_write_them(text, value):
    assert parse_number(text, convention_of([("here", text)])) == value


def test_a_synonym_means_what_the_rows_model_needs():
    found = instances(
        "SKU,model,Permintaan,Ordering cost,Carrying cost per year,Std dev,Lead time,Stockout cost"
        ' | 0071,continuous-review,900,40,3,50,0.02,30 | 100234,dynamic-lot-size,"[4, 2]",70,1',
        {},
    )
    assert (found["0071"].order_cost, found["0071"].holding_cost) == (40, 3)
    assert (found["100234"].setup_cost, found["100234"].demand) == (70, (4, 2))


@pytest.mark.parametrize(
    ("name", "key", "suggestion"),
    [
        ("regina-cup-supplier", "ordering_cost", "order_cost"),
        ("regina-cup-supplier", "storage_cost", "holding_cost"),
        ("regina-cup-supplier", "holding_rate", None),
        ("regina-cup-supplier", "handling_cost", None),
        ("regina-cup-supplier", "demand_max", None),
        ("regina-cup-supplier", "leadtime", "lead_time"),
        ("nurcholis-single", "setup_cost", None),
        ("nurcholis-single", "holding_cost", None),
        ("putri", "min_shipments", None),
    ],
)
def test_no_suggestion_means_something_else(name, key, suggestion):
    with pytest.raises(lotproof.InputError) as error:
        lotproof.load(name, {key: 1})
    assert re.findall(r'did you mean "(\w+)"', str(error.value)) == [suggestion] * bool(suggestion)


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        ("Demand (units/year),Lead time (days) | 900,6", 'years ("Demand (units/year)") and days'),
        ("Demand,Lead time | units/year,(days) | 900,6", "mix years"),
        ("Annual demand,Holding cost per month | 900,6", "mix years"),
        ("Demand (per year),Lead time (years) | 900,0.1", ""),
        ("name,holding cost | a,2%", "row 2, column holding cost: 2% is read as 0.02 in money"),
        ("name,holding cost (%) | a,2", "read as 2 in money"),
        ("name,demand | a,100 | b,300 | Total,400", 'row 4 ("Total")'),
        ("name,demand,order cost | a,100,4 | b,300,6 | ,400,5", "total or average: row 4"),
        ("name,demand | a,100 | b,300 | Average,200", 'row 4 ("Average")'),
        ("name,demand | low,100 | average,200 | high,300", ""),
    ],
)
def test_what_is_told_of_a_table_of_items(table, warning):
    found = instances(table, CUP)
    assert len(found) == table.count("|") - ("row 4" in warning or "| units" in table)
    for instance in found.values():
        assert warning in told(instance) and bool(warning) == bool(told(instance))


def test_units_that_the_model_or_the_dates_fix():
    putri = lotproof.load("putri").to_dict()
    [own] = instances("Demand (per year),Demand SD (per week) | 900,6", putri).values()
    [other] = instances("Demand (per month) | 900", putri).values()
    assert not told(own) and "takes demand in years" in told(other)
    [plan] = instances("month,demand,holding cost (per year) | Jan,4,12 | Feb,5,12").values()
    assert "mix months (the periods) and years" in told(plan)


def test_a_list_whose_commas_seem_to_group_digits(cli):
    found = instances(
        'name,model,demand | a,dynamic-lot-size,"[1,200, 950]" | b,dynamic-lot-size,"[1,200]"'
    )
    assert "write 1200" in told(found["a"]) and not told(found["b"])
    assert "write 1200" in cli("solve wangsa-traditional --set 'orders=[1,200, 950]'", code=2).err


def test_the_first_price_break_may_be_at_1(cli):
    """At the break: 3000·4.8 for the goods, 6 orders at 25, and 250 units held."""
    breaks = [{"min_quantity": 1, "price": 5}, {"min_quantity": 500, "price": 4.8}]
    zeros = dict.fromkeys(("demand_sd", "shortage_cost", "setup_time", "unit_time"), 0)
    data = zeros | {"demand": 3000, "order_cost": 25, "holding_cost": 1, "price_breaks": breaks}
    for instance in (
        lotproof.load({"model": "qr-discount", "periods_per_year": 12, **data}),
        lotproof.load("indrianti-queue-1", data),
        lotproof.load(lotproof.load("indrianti-queue-1"), data),
    ):
        assert lotproof.solve(instance, "reduced").cost == pytest.approx(14_800)


@pytest.mark.parametrize("last", ["4,80,", '4,80,"urgent"', '4,80,pipe 5"'])
def test_an_unclosed_quote_is_refused(last):
    with pytest.raises(lotproof.InputError, match="line 3: a quote"):
        schedule(f'period,demand,note | 1,50, | 2,60,"rush order | 3,70, | {last}')


def test_a_cell_may_have_several_lines():
    assert schedule('period,demand,note | 1,50,"rush, | then wait" | 2,60,5" pipe').demand == (
        50,
        60,
    )


def test_one_item_does_not_become_two_by_its_spelling():
    rows = "sku,month,demand\nCafé Noël,1,4\nCafe\u0301 Noël,2,5\n".encode()
    Path("a.csv").write_bytes(rows + "Café ".encode("cp1252") + "Noël,3,6\n".encode())
    instance = schedule(Path("a.csv"))
    assert (instance.name, instance.demand) == ("Café Noël", (4, 5, 6))


def rewrite(path, change):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, change(content))


def test_formulas_that_were_saved_with_placeholders():
    path = Path("a.xlsx")
    workbook(path, plan=[["period", "demand"], [1, 50], [2, "=B2*0"]])
    rewrite(path, lambda xml: re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", xml))
    with pytest.raises(lotproof.InputError, match=r"row 3, column demand: .* save it again"):
        schedule(path)
    rewrite(path, lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    assert schedule(path).demand == (50, 0)


def test_merged_hidden_and_formatted_cells():
    rows = [
        ["Items"],
        ["sku", "demand", "order cost", "holding cost"],
        [71, 900, 40, 0.02],
        [72, 500],
    ]
    book = workbook("a.xlsx", items=rows)
    sheet = book["items"]
    sheet.merge_cells("A1:D1")
    sheet.merge_cells("C3:C4")
    sheet.row_dimensions[4].hidden = True
    sheet["A3"].number_format, sheet["D3"].number_format = "0000", "0%"
    book.save("a.xlsx")
    found = instances(Path("a.xlsx"), CUP)
    assert {name: each.order_cost for name, each in found.items()} == {"0071": 40, "72": 40}
    assert "hidden rows count too (4)" in told(found["72"])
    assert "2% is read" in told(found["0071"]) and "2%" not in told(found["72"])


def test_a_sheet_of_many_columns_is_read_whole(cli):
    across = [["Day", *range(1, 401)], ["Demand", *[2] * 400]]
    workbook("a.xlsx", old=[["period", "demand"], [1, 5]], new=across)
    line = "solve a.xlsx --set setup_cost=1 --set holding_cost=1 --method reduced --json"
    assert "--sheet" in cli(line, code=2).err
    assert cli(f"{line} --sheet new").json["cost"] == 400


@pytest.mark.parametrize("parts", [2000, 40_000])
@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_key_of_very_many_parts(cli, parts, form):
    saved(
        'model = "qr-discount" | ' + form.format(".".join(["a", '"b c"'] * (parts // 2))), "a.toml"
    )
    assert "line 2: a key has more than 32" in cli("solve a.toml", code=2).err


def test_dotted_columns_as_people_head_them():
    [item] = instances(
        "Name;Constants.space (m²);constraints . store;added_costs.rent"
        " | a;1.200,5;order_quantity <= space;0.5 * order_quantity",
        CUP,
    ).values()
    assert item.constants == {"space": 1200.5} and item.added_costs == {
        "rent": "0.5 * order_quantity"
    }
    assert item.constraints == {"store": "order_quantity <= space"}


def test_a_papers_table_keeps_every_row_and_its_digits():
    from lotproof.instances.policy_tables import read_policies
    from lotproof.instances.readers.text import Reading

    path = saved(
        "Table 4 | Case;Ordering cost;Order quantity;Safety factor;Total cost"
        " | low;1000;100,0;1,50;Rp 10 | average;2000;200,0;1,50;- | Total;3000;300;3,00;1.030,25"
    )
    cases = read_policies(path, lotproof.load(CUP), Reading())
    assert [(c.instance.name, c.instance.order_cost, c.cost) for c in cases] == [
        ("low", 1000, 10),
        ("average", 2000, None),
        ("Total", 3000, 1030.25),
    ]
    assert cases[2].units == {"order_quantity": 1, "safety_factor": 0.01, "cost": 0.01}


def test_the_items_of_a_multi_item_instance_come_from_a_table():
    saved(
        "Stores, 2026 | SKU;Model;Demand;Demand SD;Lead time;Biaya pesan;Biaya simpan;Shortage cost"
        " | 007;Continuous review;900;50;0,02;Rp 40,-;3;30"
        " | 008;Continuous review;100;5;0,02;40;3;30"
        " | Total;;1000"
    )
    saved('model = "multi-item" | items = "demand.csv"', "a.toml")
    with pytest.warns(UserWarning, match="Total"):
        instance = lotproof.load("a.toml")
    assert [(item.name, item.order_cost) for item in instance.items] == [("007", 40), ("008", 40)]
    assert len(instance.input_warnings) == 1
