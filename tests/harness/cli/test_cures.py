"""A newcomer's slips, and the cure that each is given."""

from pathlib import Path

import pytest

COSTS = "--set setup_cost=100 --set holding_cost=1"
FILES = {
    "plain.csv": "period,demand\n1,10\n2,60\n3,12\n",
    "capacity.csv": "period,demand,capacity\n1,10,50\n2,60,50\n3,12,70\n",
    "symbols.csv": "t,d_t,K_t,h_t\n1,10,50,1\n2,60,50,1\n3,12,70,2\n",
    "spanish.csv": "Semana;Demandas\n1;1.200,5\n2;80\n",
    "mine.py": "import lotproof\n",
    "mine.toml": 'model = "mine"\n',
}


@pytest.fixture(autouse=True)
def files(cli):
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.mark.parametrize(
    ("command", "cure"),
    [
        (f"solve plain.csv {COSTS} --set capacity=50", "--set model=capacitated-lot-size"),
        (f"solve capacity.csv {COSTS}", "--set model=capacitated-lot-size"),
        (f"solve symbols.csv {COSTS}", 'could be "d_t", "K_t", "h_t"'),
        (f"solve spanish.csv {COSTS}", "columns.demand"),
        ("solve mine.py", "--plugin"),
        ("solve mine.toml", "--plugin"),
        ("solve putri --set order_quantity=90", '--constraint "order_quantity == 90"'),
        ("init putri", "its model is lead-time-crashing"),
        ("sweep putri --vary demand=100:200", "100:200:5"),
        ("report plain.csv", "`bench --out`"),
    ],
)
def test_one_line_with_the_cure(cli, command, cure):
    (line,) = cli(command, code=2).err.splitlines()
    assert cure in line


def test_a_sweep_supplies_the_parameter_that_it_varies(cli):
    rows = cli("sweep plain.csv --set setup_cost=100 --vary holding_cost=1,9 --json").json
    assert [row["cost"] for row in rows if row["method"] == "exact"] == [184, 300]


def test_a_sweeps_warning_names_its_point(cli):
    limit = '--constraint "order_quantity <= most" --vary constants.most=0,1e6'
    ran = cli(f"sweep regina-cup-supplier {limit} --plot s.png")
    assert "exact, at constants.most = 0: No point" in ran.err and "1,000,000" not in ran.err


@pytest.mark.parametrize(
    ("model", "decisions"),
    [("continuous-review", "order_quantity, safety_factor"), ("unequal-shipments", "shipments")],
)
def test_describe_names_the_decisions(cli, model, decisions):
    lines = [" ".join(line.split()) for line in cli(f"describe {model}").out.splitlines()]
    assert f"decisions {decisions}" in lines
