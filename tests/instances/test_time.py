"""Periods as people write them: their order, their step, and the gaps between them."""

from datetime import date, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables_help import saved, schedule, told, workbook

import lotproof
from lotproof.instances.readers.hints import Hints
from lotproof.instances.readers.time.kinds import timeline_of

pytestmark = pytest.mark.usefixtures("cli")

IN_ORDER = [
    ("date", "2026-02-27, 2026-02-28, 2026-03-01"),
    ("date", "2026/2/27, 2026/2/28, 2026/3/1"),
    ("date", "2026-03-02T00:00:00Z, 2026-03-03T00:00:00Z, 2026-03-04T00:00:00Z"),
    ("date", "2026-03-02 22:00, 2026-03-02 23:00, 2026-03-03 00:00"),
    ("date", "27/02/2026, 28/02/2026, 01/03/2026"),
    ("date", "2/27/2026 0:00, 2/28/2026 0:00, 3/1/2026 0:00"),
    ("date", "27.02.26, 28.02.26, 01.03.26"),
    ("date", "26-02-27, 26-02-28, 26-03-01"),
    ("date", "01/01/2026, 01/02/2026, 01/03/2026"),
    ("date", "27-Feb-26, 28-Feb-26, 1-Mar-26"),
    ("date", "Fri Feb 27 2026, Sat Feb 28 2026, Sun Mar 1st 2026"),
    ("tanggal", "30 Agustus 2026, 31 Agustus 2026, 1 September 2026"),
    ("date", "30 Dec, 31 Dec, 1 Jan"),
    ("date", "27/02, 28/02, 01/03"),
    ("date", "20260227, 20260228, 20260301"),
    ("Week ending", "2025-12-26, 2026-01-02, 2026-01-09"),
    ("dteday", "2026-01-31, 2026-02-28, 2026-03-31"),
    ("", "2026-01-02, 2026-02-02, 2026-03-03"),
    ("month", "2026-11, 2026-12, 2027-01"),
    ("month", "11/2026, 12/2026, 1/2027"),
    ("month", "2026M11, 2026M12, 2027M01"),
    ("month", "Nov-26, Dec-26, Jan-27"),
    ("month", "2026 Nov, 2026 Dec, 2027 Jan"),
    ("bulan", "Nopember 2026, Desember 2026, Januari 2027"),
    ("month", "1-11, 1-12, 2-01"),
    ("period", "202611, 202612, 202701"),
    ("time", "2026.833, 2026.917, 2027"),
    ("quarter", "Q3 2026, Q4 2026, Q1 2027"),
    ("quarter", "2026Q3, 2026Q4, 2027Q1"),
    ("week", "2025-W51, 2025-W52, 2026-W01"),
    ("week", "202551, 202552, 202601"),
    ("year", "2024, 2025, 2026"),
    ("period", "P9, P10, P11"),
    ("month", "Nov, Dec, Jan"),
    ("bulan", "Mei, Juni, Juli"),
    ("month", "11, 12, 1"),
    ("week", "Week 51, Week 52, Week 1"),
    ("hari", "Jum, Sab, Min"),
]


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0)])
@pytest.mark.parametrize(("heading", "labels"), IN_ORDER)
def test_periods_are_sorted_and_keep_their_labels(heading, labels, order):
    labels, demand = tuple(labels.split(", ")), (5, 20, 90)
    rows = [f"{labels[i]},{demand[i]}" for i in order]
    instance = schedule(" | ".join([f"{heading},demand", *rows]), gaps="zero")
    assert (instance.demand, instance.period_labels) == (demand, labels)


@pytest.mark.parametrize(("heading", "labels"), IN_ORDER)
def test_periods_may_run_across(heading, labels):
    labels = tuple(labels.split(", "))
    if labels[0] != "2026.833":
        instance = schedule(f"{heading},{','.join(labels)} | Demand,5,20,90", gaps="zero")
        assert (instance.demand, instance.period_labels) == ((5, 20, 90), labels)


@pytest.mark.parametrize(
    ("table", "labels"),
    [
        ("year,month,demand | 2027,1,90 | 2026,11,5 | 2026,12,20", "2026-11 2026-12 2027-01"),
        ("Tahun,Bulan,Permintaan | 2026,Nov,5 | ,Des,20 | 2027,Jan,90", "2026-11 2026-12 2027-01"),
        ("year,quarter,demand | 2027,Q1,90 | 2026,Q4,20 | 2026,Q3,5", "2026-Q3 2026-Q4 2027-Q1"),
        ("year,week,demand | 2027,1,90 | 2026,52,20 | 2026,51,5", "2026-W51 2026-W52 2027-W01"),
        (
            "tahun,bulan,tanggal,demand | 2026,3,1,90 | 2026,2,28,20 | 2026,2,27,5",
            "2026-02-27 2026-02-28 2026-03-01",
        ),
        ("date,demand | 46085,90 | 46084,20 | 46083,5", "2026-03-02 2026-03-03 2026-03-04"),
        ("month,demand | Feb,20 | Jan,5 | Mar,90", "Jan Feb Mar"),
        (
            "period,month,demand | 3,2026-03,90 | 1,2026-01,5 | 2,2026-02,20",
            "2026-01 2026-02 2026-03",
        ),
        ("season,demand | wet,5 | dry,20 | harvest,90", "wet dry harvest"),
        (",2026,,2027 | ,Nov,Dec,Jan | Demand,5,20,90", "Nov 2026 Dec 2026 Jan 2027"),
    ],
)
def test_labels_from_several_columns_or_from_codes(table, labels):
    instance = schedule(table)
    assert (instance.demand, " ".join(instance.period_labels)) == ((5, 20, 90), labels)


def test_a_step_of_two_weeks():
    rows = [f"{date(2026, 1, 5) + timedelta(14 * i)},{i}" for i in (1, 2, 3, 4, 6)]
    instance = schedule(" | ".join(["date,demand", *rows]), gaps="zero")
    assert instance.demand == (1, 2, 3, 4, 0, 6) and "steps of 2 weeks" in told(instance)


def test_weeks_and_days_nest():
    instance = schedule("week,day,demand | 1,Thu,5 | 1,Fri,20 | 2,Thu,90 | 2,Fri,7")
    assert instance.demand == (5, 20, 90, 7) and not told(instance)


def test_month_names_may_go_round_twice():
    months = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    rows = [f"{month},{i}" for i, month in enumerate(2 * months)]
    instance = schedule(" | ".join(["month,demand", *rows]))
    assert instance.demand == tuple(range(24)) and not told(instance)


def test_a_workbooks_dates():
    rows = [[datetime(2026, month, 1), n] for month, n in ((4, 90), (1, 5), (2, 20))]
    workbook("a.xlsx", plan=[["Month", "Demand"], *rows])
    instance = schedule(Path("a.xlsx"), gaps="zero")
    assert instance.demand == (5, 20, 0, 90) and instance.period_labels[0] == "2026-01-01"


@given(
    st.dates(date(1990, 1, 1), date(2040, 1, 1)),
    st.sampled_from([1, 7]),
    st.permutations(range(40)),
    st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%d-%m-%y"]),
)
def test_any_run_of_dates_in_any_order_and_form(start, step, order, form):
    labels = [(start + timedelta(step * i)).strftime(form) for i in order]
    timeline = timeline_of(labels, "date", Hints())
    assert timeline.positions(labels) == order
    assert timeline.unit == {1: "day", 7: "week"}[step]


def test_day_and_month_that_cannot_be_told_apart():
    table = "date,demand | 01/02/2026,5 | 09/03/2026,90 | 02/01/2026,20"
    with pytest.raises(lotproof.InputError, match=r"could be .* and it matters; give dates ="):
        schedule(table)
    assert schedule(table, dates="day-first").demand == (20, 5, 90)
    assert schedule(table, dates="month-first").demand == (5, 20, 90)
    numbered = "period,date,demand | 1,01/02/2026,5 | 2,09/03/2026,20 | 3,02/01/2026,90"
    assert schedule(numbered).demand == (5, 20, 90)
    in_order = schedule("date,demand | 02/03/2026,5 | 05/03/2026,20 | 01/04/2026,90")
    assert in_order.demand == (5, 20, 90) and 'give dates = "month-first"' in told(in_order)
    # The order is the same either way, but the gaps are not.
    with pytest.raises(lotproof.InputError, match="it matters"):
        schedule("date,demand | 02/03/2026,5 | 03/03/2026,20 | 09/03/2026,90", gaps="zero")


@pytest.mark.parametrize(
    ("table", "gap", "filled"),
    [
        (
            "date,demand | 2026-03-02,40 | 2026-03-03,20 | 2026-03-06,30",
            "2 days",
            (40, 20, 0, 0, 30),
        ),
        ("date,demand | 2026-03-02,40 | 2026-03-09,20 | 2026-03-23,30", "1 week", (40, 20, 0, 30)),
        ("month,demand | Nov,40 | Dec,20 | Feb,30", "between Dec and Feb", (40, 20, 0, 30)),
        ("month,demand | Jan-25,40 | Feb-25,20 | Apr-25,30", "1 month", (40, 20, 0, 30)),
        ("month,demand | 2026-01,40 | 2026-03,20 | 2026-05,30", "2 months", (40, 0, 20, 0, 30)),
        ("week,demand | 1,40 | 2,20 | 4,30", "between 2 and 4", (40, 20, 0, 30)),
        ("demand | 40 | 20 |  |  | 30", "between row 3 and row 6", (40, 20, 0, 0, 30)),
    ],
)
def test_a_gap_is_told_until_the_user_settles_it(table, gap, filled):
    instance = schedule(table)
    assert instance.demand == (40, 20, 30)
    assert all(part in told(instance) for part in (gap, 'gaps = "zero"', 'gaps = "skip"'))
    for gaps, demand in ("zero", filled), ("skip", (40, 20, 30)):
        instance = schedule(table, gaps=gaps)
        assert instance.demand == demand and not told(instance)


def test_gaps_may_be_settled_in_any_place(cli):
    """40 and 20 are made together; 30, six days on, alone: 100 + 20 + 100."""
    saved("date,demand | 2026-03-02,40 | 2026-03-03,20 | 2026-03-09,30")
    base = 'model = "dynamic-lot-size" | setup_cost = 100 | holding_cost = 1'
    saved(f'{base} | periods = "demand.csv"', "a.toml")
    saved(f'{base} | periods = "demand.csv" | gaps = "zero"', "b.toml")
    saved(f'{base} | gaps = "zero"', "base.toml")
    for line in ("solve a.toml --set gaps=zero", "solve b.toml", "solve b.toml --set gaps=none"):
        result = cli(f"{line} --method reduced --json").json
        assert result["cost"] == (180 if "none" in line else 220)
    [result] = cli("bench demand.csv --base base.toml --method reduced --json").json
    assert result["cost"] == 220 and result["period_labels"][2] == "2026-03-04"
    assert 'must be "zero" or "skip"' in cli("solve a.toml --set gaps=0", code=2).err


def test_a_filled_period_takes_the_costs_before_it():
    table = "month,demand,unit cost | Jan,40,3 | Mar,30,4"
    instance = schedule(table, gaps="zero")
    assert instance.unit_cost == (3, 3, 4) and "takes unit_cost from" in told(instance)


def test_rows_of_one_day_are_added_up():
    instance = schedule(
        "InvoiceNo,Quantity,InvoiceDate,CustomerID | 1,40,12/30/2025 8:26,7"
        " | 2,25,12/30/2025 9:01,8"
        " | C3,-5,12/30/2025 9:41,7 | 4,30,12/31/2025 10:03,8"
    )
    assert (instance.demand, instance.period_labels) == ((60, 30), ("2025-12-30", "2025-12-31"))
    assert "added up: 2025-12-30" in told(instance) and "negative amounts" in told(instance)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("date,demand | 13/03/2026,1 | 03/14/2026,2", "write all the dates in one way"),
        ("date,demand | 2026-02-27,1 | 2026-02-30,7 | 2026-03-01,2", 'row 3 ("2026-02-30"): this'),
        ("date,demand | 2026-02-27,1 | ,7 | 2026-03-01,2", "row 3: this names no period"),
        ("period,demand | 1,4 | 2,5 | 1,6 | 2,7", "row 4, column period: 1 comes again"),
        ("period,demand | 1,4 | 3,5", 'gaps = "zero"'),
        ("period,demand | 1,4 | 2,", "row 3, column demand: the cell is empty"),
        ("date,demand | 2026-03-02,4 | 2026-03-02,-5", "row 3, column demand: -1 must be at least"),
        ("date,demand,unit cost | 2026-03-02,4,1 | 2026-03-02,5,2", "2 differs from 1 in row 2"),
    ],
)
def test_time_that_cannot_be_read(table, message):
    with pytest.raises(lotproof.InputError) as error:
        schedule(table)
    assert message in str(error.value)


def test_a_mistyped_year_does_not_fill_the_memory():
    with pytest.raises(lotproof.InputError, match="check the dates"):
        schedule("date,demand | 2026-03-02,4 | 2026-03-03,4 | 9026-03-04,5", gaps="zero")
