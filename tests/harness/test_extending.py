"""The scripts in examples/, and the ways to add a heuristic or a model."""

import json
import math
import os
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import LOTPROOF, psi
from scipy.optimize import brentq, minimize_scalar

import lotproof
from lotproof.models import Decision, LotModel, Positive

BACKORDER_OPTIMUM = math.sqrt(2 * 1200 * 80 * 3 * 9 / (3 + 9))


@pytest.fixture
def example(root, capsys):
    def run(name):
        result = runpy.run_path(str(root / "examples" / f"{name}.py"))["result"]
        assert result.status == "optimal" and "optimal" in capsys.readouterr().out
        return result

    return run


@pytest.fixture
def files(cli, root):
    for name in ("my_rules.py", "planned_backorders.py"):
        shutil.copy(root / "examples" / name, name)


def test_warehouse_limit(example):
    assert example("warehouse_limit").cost == pytest.approx(8459.35343, abs=1e-5)


def test_fill_rate(example):
    u = 2132.34 * 0.0396**0.5

    def cost(Q):
        k = brentq(lambda k: u * psi(k) / Q - 1e-5, 0, 9, xtol=1e-14)
        return 52500 / Q * (3503 + 1630 * u * psi(k)) + 68 * (Q / 2 + k * u)

    result = example("fill_rate")
    assert result.cost == pytest.approx(minimize_scalar(cost, bounds=(500, 9000)).fun, rel=1e-8)
    assert result.cost > 250062.35


def test_carbon_cost(example):
    """A cost per delivery adds to the order cost, once that does not vary with L."""
    result = example("carbon_cost")
    at_three_weeks = 200 * (1 + 0.8 * math.log(3 / 8)) + 57.4
    part = {"normal_days": 21, "minimum_days": 21, "crash_cost_per_day": 0}
    twin = lotproof.load(
        "putri", {"order_cost": at_three_weeks + 30, "lead_time_components": [part]}
    )
    assert result.cost == pytest.approx(lotproof.solve(twin, "reduced").cost, rel=1e-8)
    assert result.components["carbon"] == pytest.approx(30_000 / result.policy["order_quantity"])
    assert sum(result.shares.values()) == pytest.approx(result.cost)


def test_from_scratch(example):
    lots = [(24 * a, 18 * b) for a in range(1, 41) for b in range(1, 41) if 24 * a + 18 * b <= 250]
    assert example("from_scratch").cost == pytest.approx(
        min(54_000 / a + a + 24_000 / b + b for a, b in lots)
    )


@pytest.mark.usefixtures("files")
def test_a_heuristic_from_a_file_runs_in_every_command(cli):
    method, lot = (
        "--method my_rules.py:my_rule",
        math.sqrt(2 * 52500 * 3503 / 68) + 2132.34 * 0.0396**0.5 / 3,
    )
    solved = cli(f"solve regina-cup-supplier {method} --trace --json").json
    assert solved["policy"]["order_quantity"] == solved["trace"][0]["lot"] == pytest.approx(lot)
    for command in ("compare", "bench --jobs 2"):
        last = cli(f"{command} regina-cup-supplier {method} --json").json[-1]
        assert last["excess"] == pytest.approx(solved["cost"] / 250062.3480 - 1, rel=1e-3)
    assert cli(f"hunt continuous-review {method} --evaluations 100 --json").json[1]["excess"] > 0.01
    assert 'did you mean "my_rule"' in cli("solve putri --method my_rules.py:my_rul", code=2).err
    assert "no such file" in cli("solve putri --method gone.py:f", code=2).err
    assert "my_rules.py, line" in cli(f"solve putri {method}", code=1).err
    Path("bad.py").write_text("import nothing_like_it")
    assert "bad.py, line 1" in cli("solve putri --method bad.py:f", code=2).err


@pytest.mark.parametrize(
    "decisions",
    [None, [1, 2], {"order_quantity": 1}, {"order_quantity": math.nan, "safety_factor": 1}],
)
def test_decisions_that_make_no_sense_fail(decisions):
    result = lotproof.solve("regina-cup-supplier", lambda _: decisions)
    assert result.status == "failed" and "cannot be priced" in result.warnings[0]


@pytest.mark.usefixtures("files")
def test_a_plugin_model_works_in_every_command(cli):
    plugin = "--plugin planned_backorders.py"
    cli(f"init planned-backorders --out a.toml {plugin}")
    for command in ("compare a.toml --plot a.png", "bench a.toml --jobs 2 --reference reduced"):
        exact, eoq = cli(f"{command} {plugin} --json").json
        assert (exact["status"], exact["cost"]) == ("optimal", pytest.approx(BACKORDER_OPTIMUM))
        assert eoq["excess"] == pytest.approx(math.sqrt(12 / 9) - 1)
    cli(f"generate planned-backorders --count 2 --out cases {plugin}")
    cli(f"export a.toml --out a.nl {plugin}")
    assert (
        cli(f"hunt planned-backorders --method eoq --evaluations 20 {plugin} --json").json[1][
            "excess"
        ]
        > 0.16
    )
    assert "waiting_cost" in cli(f"describe planned-backorders {plugin}").out


@pytest.mark.usefixtures("files")
def test_a_fault_in_a_plugin_is_located(cli):
    plugin = Path("planned_backorders.py")
    cli(f"init planned-backorders --out a.toml --plugin {plugin}")
    plugin.write_text(plugin.read_text().replace("x.waiting_share", "x.waiting"))
    assert "planned_backorders.py, line" in cli(f"solve a.toml --plugin {plugin}", code=2).err


@pytest.mark.usefixtures("files")
def test_an_entry_point():
    Path("mine-1.dist-info").mkdir()
    Path("mine-1.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1\n")
    Path("mine-1.dist-info/entry_points.txt").write_text(
        "[lotproof.plugins]\nmine = planned_backorders\n"
    )
    environment = os.environ | {"PYTHONPATH": os.getcwd()}
    subprocess.run(
        [*LOTPROOF, "init", "planned-backorders", "--out", "a.toml"], env=environment, check=True
    )
    out = subprocess.check_output([*LOTPROOF, "bench", "a.toml", "--json"], env=environment)
    assert json.loads(out)[0]["cost"] == pytest.approx(BACKORDER_OPTIMUM)


def test_a_models_own_limits_bind_both_the_solver_and_a_policy():
    class Shelf(LotModel):
        model = "shelf"
        room: Positive = 5

        def decisions(self):
            return {"lot": Decision.positive(10)}

        def costs(self, x):
            return {"ordering": 100 / x.lot, "holding": x.lot}

        def limits(self, x):
            return {"fits": (x.lot, self.room)}

    assert lotproof.solve(Shelf()).cost == pytest.approx(25)
    assert "fits is broken" in lotproof.evaluate(Shelf(), {"lot": 6}).warnings[0]
    with pytest.raises(lotproof.InputError, match="taken"):
        lotproof.register_model(
            type("Mine", (Shelf,), {"model": "consignment", "__module__": __name__})
        )
