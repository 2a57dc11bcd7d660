"""Several items on one machine: Trigeiro's files, demand tables, and what comes back."""

import csv
import random
from pathlib import Path

import pytest

import lotproof
from lotproof.instances.readers.text import Reading
from lotproof.solving.result import Result, measured
from lotproof.studies.bench.sources import entries
from lotproof.studies.summary import Summary
from lotproof.views.report.tables import notes

SHOP = "  2  3\n 1\n 120\n 1.00 1.00 10. 100.\n 1.00 2.00 15. 80.\n 40 30\n 20 50\n 30 60\n"
LONG = """item,week,demand,setup_cost,holding_cost,setup_time
cup,1,40,100,1,10
cup,2,20,100,1,10
cup,3,30,100,1,10
lid,1,30,80,2,15
lid,2,50,80,2,15
lid,3,60,80,2,15
"""
MODEL = "--set model=multi-item-capacitated"


def loaded(text, tmp_path):
    (tmp_path / "X1").write_bytes(text.encode())
    return lotproof.load(tmp_path / "X1")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_demand_comes_in_blocks_of_fifteen_items(end, tmp_path):
    lines = ["17 2", "1", "900.", *(f"0.5 {i} 3. 40." for i in range(17))]
    for block in (range(15), range(15, 17)):
        lines += [" ".join(str(100 * t + i) for i in block) for t in (1, 2)]
    m = loaded(end.join([*lines, "", " Bi hi su su", " PSIZE = 1 1 7"]), tmp_path).machine
    assert m.demand.tolist() == [[100 + i, 200 + i] for i in range(17)]
    last = m.unit_time[16], m.holding_cost[16, 0], m.setup_time[16], m.setup_cost[16, 1]
    assert (last, m.capacity.tolist()) == ((0.5, 16, 3, 40), [900, 900])


def test_a_file_cut_at_any_point_is_refused(tmp_path):
    for length in range(len("  2  3"), len(SHOP)):
        with pytest.raises(lotproof.InputError, match="cut short"):
            loaded(SHOP[:length], tmp_path)


def test_a_damaged_file_gives_an_instance_or_a_clear_error(tmp_path):
    stream, refused = random.Random(0), 0
    for _ in range(300):
        at = stream.randrange(len(SHOP))
        damage = stream.choice(["", " ", "\n", "-", "x", "9" * 400, "1e999", "nan", ".", "0", "٣"])
        try:
            assert loaded(SHOP[:at] + damage + SHOP[at + 1 :], tmp_path).horizon == 3
        except lotproof.InputError:
            refused += 1
    assert 100 < refused < 300


def test_bench_finds_the_files_by_their_content(cli):
    Path("set").mkdir()
    for name, text in {
        "X1": SHOP,
        "G2.DAT": SHOP,
        "README.md": "# Data",
        "log": "1 2\n3 4",
    }.items():
        Path("set", name).write_text(text)
    cli("bench set --jobs 1 --out r.csv")
    rows = csv.DictReader(Path("r.csv").read_text("utf-8-sig").splitlines())
    exact = [(r["instance"], float(r["cost"])) for r in rows if r["method"] == "exact"]
    assert exact == [("G2", 460), ("X1", 460)]


def test_no_file_of_a_set_is_skipped(tmp_path):
    for name, encoding in {"a.DAT": "utf-16", "b.xlsx": "utf-16-be", "c.csv": "utf-8-sig"}.items():
        (tmp_path / name).write_text(SHOP, encoding)
    (tmp_path / "d.DAT").touch()
    *read, empty = (entry.content for entry in entries([tmp_path], Reading()))
    assert [p.horizon for p in read] == [3, 3, 3] and "is empty" in str(empty)


def test_a_demand_table_is_one_instance_and_its_plan_a_sheet(cli):
    Path("shop.csv").write_text(LONG)
    out = cli(f"solve shop.csv {MODEL} --set capacity=120 --plan p.csv --plot p.svg").out
    assert "460" in out and "capacity" in Path("p.svg").read_text()
    plan = Path("p.csv").read_text("utf-8-sig").splitlines()
    assert plan[1:3] == ["cup,1,40,60,20", "cup,2,20,0,0"] and len(plan) == 7
    Path("shop.toml").write_text(
        'model = "multi-item-capacitated"\nperiods = "shop.csv"\ncapacity = 120'
    )
    assert cli("solve shop.toml --json").json["cost"] == 460
    assert "share one machine" in cli("solve shop.csv --set capacity=120", code=2).err
    assert "capacity is missing" in cli(f"solve shop.csv {MODEL}", code=2).err


def test_the_items_of_a_table_must_agree_on_capacity(cli):
    Path("t.csv").write_text("item,week,demand,capacity\na,1,1,9\na,2,1,9\nb,1,1,8\nb,2,1,9\n")
    error = cli(f"solve t.csv {MODEL} --set setup_cost=1 --set holding_cost=1", code=2).err
    assert "differ in their capacity" in error


@pytest.mark.parametrize(
    "text",
    [
        "sku,setup time,Jan,Feb\ncup,1,40,20\nlid,2,30,50\nCapacity (hours),,130,100\n",
        "month,cup,lid,capacity\nJan,40,30,130\nFeb,20,50,100\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*each read as an item")
def test_capacity_among_the_items_is_no_item(text, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    changes = {"model": "multi-item-capacitated", "setup_cost": 1, "holding_cost": 1}
    p = lotproof.load(tmp_path / "t.csv", changes)
    assert (p.names, p.capacity) == (["cup", "lid"], (130, 100))
    assert not any('"capacity' in each.lower() for each in p.input_warnings)


def test_a_period_that_one_item_repeats_is_named(cli):
    rows = "a,Jan,1 a,Feb,1 a,Mar,1 b,Jan,1 b,Feb,1 b,Mar,1 b,Feb,5"
    Path("t.csv").write_text("\n".join(["item,month,demand", *rows.split()]))
    assert "item b has Feb 2 times" in cli(f"solve t.csv {MODEL} --set capacity=9", code=2).err


def results(**exact):
    about = {
        "instance": "a",
        "model": "m",
        "status": "feasible",
        "sense": exact.get("sense", "min"),
    }
    return measured(
        [Result(**about | exact, method="exact"), Result(**about, method="h", cost=120)]
    )


@pytest.mark.parametrize(
    ("exact", "excess", "most"),
    [
        ({"cost": 100, "lower_bound": 80}, 0.2, 0.5),
        ({"cost": 100, "lower_bound": 100 - 1e-7, "status": "optimal"}, 0.2, 0.2),
        ({"cost": 100}, 0.2, None),
        ({"cost": 100, "lower_bound": -5}, 0.2, None),
        ({"cost": 150, "upper_bound": 200, "sense": "max"}, 0.2, 0.4),
    ],
)
def test_max_excess_is_over_the_bound(exact, excess, most):
    heuristic = results(**exact)[1]
    assert (heuristic.excess, heuristic.max_excess) == (excess, most)


def test_a_summary_gives_the_range_only_if_every_instance_has_one():
    rows = [results(cost=100, lower_bound=80)[1], results(cost=100, status="optimal")[1]]
    said = " ".join(notes(Summary(r.to_dict() for r in rows).lines()))
    assert "true mean is from 20.00% to 35.00%, and the true worst from 20.00% to 50.00%" in said
    rows.append(results(cost=100)[1])
    assert Summary(r.to_dict() for r in rows).lines()[0].mean_max_excess is None
