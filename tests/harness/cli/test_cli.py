"""The commands for one instance, as a user types them."""

import json
import subprocess
import sys
from pathlib import Path

import highspy
import pyscipopt
import pytest
from helpers import MODELS

import lotproof
from lotproof.instances.loading import bundled_names
from lotproof.solvers.heuristics import heuristics_of

KEYS = (
    "format instance model method status cost components lower_bound excess policy warnings seconds"
)


def test_json_has_the_fixed_keys(cli):
    result = cli("solve putri --set demand=600 --json").json
    assert list(result)[:12] == KEYS.split()
    assert (result["format"], result["cost"]) == (1, pytest.approx(7087.650377))
    assert lotproof.Result.from_dict(result).to_dict() == result


def test_compare_gives_both_kinds_of_excess(cli):
    exact, _, eoq = cli("compare indrianti-queue-1 --json").json
    assert eoq["excess"] == pytest.approx(eoq["cost"] / 1488615023.24 - 1)
    assert eoq["controllable_excess"] == pytest.approx(
        (eoq["cost"] - exact["cost"]) / (exact["cost"] - 595305 * 2470)
    )


def test_an_excess_over_an_unproved_optimum_is_marked(cli):
    assert "* over an optimum that was not proved" in cli("compare putri --time-limit 1e-9").out


@pytest.mark.parametrize("model", MODELS)
def test_init_gives_an_instance_and_describe_explains_it(cli, model):
    Path("mine.toml").write_text(cli(f"init {model}").out, encoding="utf-8")
    results = cli("compare mine.toml --json").json
    heuristics = heuristics_of(lotproof.load("mine.toml"))
    assert [r["status"] for r in results] == ["optimal"] + ["feasible"] * len(heuristics)
    description = cli(f"describe {model}").out
    assert all(name in description for name in lotproof.load("mine.toml").parameters)
    assert "meaning" in cli(f"describe {model} --ranges").out
    assert model in cli("list").out
    assert "--force" in cli(f"init {model} --out mine.toml", code=2).err


@pytest.mark.parametrize("name", bundled_names())
def test_tables_fit_in_80_columns_without_breaking_a_number(cli, name, monkeypatch):
    lines = [
        f"compare {name}",
        *(f"solve {name} --method {m} --trace" for m in heuristics_of(lotproof.load(name).model)),
    ]
    monkeypatch.setenv("COLUMNS", "200")
    for line in lines:
        assert max(map(len, cli(line).out.splitlines())) <= 80


def test_a_trace_is_the_papers_table(cli):
    first = cli("solve indrianti-queue-1 --method kim-benton --trace --json").json["trace"][0]
    assert (round(first["Q"]), round(first["F"], 4), round(first["L"], 4)) == (
        22183,
        0.1479,
        0.0165,
    )
    assert "146.423" in cli("solve putri --method algorithm-4.1 --trace").out


def test_no_solver_banners_and_help_loads_no_solver():
    def run(*arguments):
        command = [sys.executable, "-X", "importtime", "-m", "lotproof", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True)

    assert run("solve", "regina-cup", "--json").stdout.startswith('{\n  "format": 1')
    imported = run("--help").stderr
    assert "typer" in imported and not any(
        heavy in imported for heavy in ("numpy", "pyomo", "pydantic")
    )


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("solve wangsa-traditional --set production_rate=10", 1, "Period 1"),
        ("solve putri --set unit_profit=0.01 --method algorithm-4.1", 1, "no answer"),
        ("solve putry", 2, 'did you mean "putri"?'),
        ("solve gone.toml", 2, "gone.toml: no such file"),
        ("solve consignment", 2, "lotproof init consignment"),
        ("solve putri --method algorithm", 2, 'did you mean "algorithm-4.1"?'),
        ("solve putri --set demand", 2, "KEY=VALUE"),
        ("solve putri --set demand=1,5", 2, 'demand ("1,5") must be a number'),
        ("solve putri --gap -1", 2, "gap (-1.0)"),
        ("solve putri --time-limit nan", 2, "time limit (nan)"),
        ("solve putri --plot a.txt", 2, ".png"),
        ("solve putri --encoding klingon", 2, "encoding"),
        ("sweep putri --vary demand=600,5000", 2, "production_rate (2000)"),
        ("sweep putri --vary demand=1 --vary demand=2", 2, "one or two"),
        ("export putri --out a.lp", 2, ".nl"),
        ("export wangsa-traditional --out a.nl", 2, ".lp, .mps"),
        ("describe nothing", 2, "consignment, continuous-review"),
        ("reproduce nobody", 2, "choose from wangsa"),
        ("hunt qr-discount --method exact", 2, "name a heuristic"),
    ],
)
def test_exit_status(cli, line, code, message):
    assert message in cli(line, code).err


def test_evaluate(cli):
    def evaluate(instance, policy, code=0):
        Path("p.toml").write_text(policy)
        return cli(f"evaluate {instance} --policy p.toml --json", code)

    result = evaluate("nurcholis-single", "lot_size = 400\nsetup_reduction = 0").json
    assert (result["cost"], result["excess"]) == (2500, pytest.approx(2500 / 2490.78406 - 1))
    ran = evaluate("nurcholis-single", "lot_size = 400\nsetup_reduction = 1", code=1)
    assert (
        ran.json["status"] == "infeasible" and "setup_reduction (1) must be less than 1" in ran.err
    )
    assert (
        "p.toml: setup_reduction is missing" in evaluate("nurcholis-single", "lot_size = 4", 2).err
    )
    runs = "runs = [{start = 1, end = 3, quantity = 5}, [4, 4], [5, 5]]"
    ran = evaluate("wangsa-traditional", runs)
    assert ran.json["cost"] == pytest.approx(2384932.7164) and "quantity follows from" in ran.err
    assert (
        "period 4 is in no run" in evaluate("wangsa-traditional", "runs = [[1, 3], [5, 5]]", 1).err
    )
    assert (
        "period 3 is in two runs"
        in evaluate("wangsa-traditional", "runs = [[1, 3], [3, 5]]", 1).err
    )
    Path("best.json").write_text(cli("solve putri --json").out)
    assert cli("evaluate putri --policy best.json --json").json["excess"] == pytest.approx(
        0, abs=1e-12
    )


def test_sweep(cli):
    results = cli("sweep putri --vary demand=600:1000:2 --json --plot a.svg").json
    assert [(r["varied"]["demand"], round(r["cost"], 2)) for r in results] == [
        (600, 7087.65)
    ] * 2 + [(1000, 8296.89)] * 2
    assert "algorithm-4.1" in Path("a.svg").read_text()
    out = cli(
        "sweep nurcholis-single --vary max_deliveries=1,6 --vary demand=1000 --plot b.png"
    ).out
    assert "2,490.78" in out and "1,825.74" in out and "grid-search-delta" in out


@pytest.mark.parametrize(
    "name",
    [
        "wangsa-consignment",
        "indrianti-queue-1",
        "regina-cup-distributor",
        "quantity-discount",
        "growing-shipments",
        "capacitated-year",
    ],
)
def test_a_plot_marks_every_method(cli, name):
    cli(f"compare {name} --set 'name=$a_$' --plot a.svg")
    drawn = Path("a.svg").read_text()
    assert all(
        f"{method}:" in drawn for method in ["exact", *heuristics_of(lotproof.load(name).model)]
    )
    assert "$a_$" in drawn


def test_hunt_catches_silver_meal_and_repeats_itself(cli):
    line = (
        "hunt dynamic-lot-size --method silver-meal --seed 1 --evaluations 1500 --budget 600 --out"
    )
    cli(f"{line} a.toml")
    cli(f"{line} b.toml")
    exact, silver_meal, *_ = lotproof.compare("a.toml")
    assert exact.status == "optimal" and silver_meal.excess > 0.3
    assert Path("a.toml").read_text() == Path("b.toml").read_text()


@pytest.mark.parametrize("model", ["economic-lot", "unequal-shipments", "capacitated-lot-size"])
def test_hunt_serves_the_further_models(cli, model):
    method = next(iter(heuristics_of(model)))
    cli(f"hunt {model} --method {method} --seed 1 --evaluations 12 --budget 600 --out a.toml")
    exact, heuristic, *_ = lotproof.compare("a.toml")
    assert exact.status == "optimal" and heuristic.excess > 0.005


def scip_optimum(path, nodes=3000):
    solver = pyscipopt.Model()
    solver.hideOutput()
    solver.readProblem(path)
    solver.setParams({"limits/gap": 1e-5, "limits/nodes": nodes})
    solver.optimize()
    return solver.getDualbound(), solver.getObjVal()


@pytest.mark.parametrize("out", ["a.lp", "a.mps"])
def test_a_schedule_reads_back(cli, out):
    cli(f"export wangsa-consignment --set 'name=two words *\\' --out {out}")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(out)
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(1717098.8987)
    assert set(highs.getLp().integrality_) == {highspy.HighsVarType.kInteger}
    assert scip_optimum(out)[1] == pytest.approx(1717098.8987)


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("nurcholis-single", 2490.78406),
        ("indrianti-queue-1", 1488615023.24),
        ("regina-cup", 1572083.2561),
        ("regina-cup-supplier", 250062.3480),
        ("regina-cup-distributor", 517216.8117),
        ("putri", 8296.888496),
    ],
)
def test_a_nonlinear_model_reads_back(cli, name, optimum):
    out = cli(f"export {name} --out a.nl").out
    assert ("tangent cuts" in out) == (name != "nurcholis-single")
    bound, cost = scip_optimum("a.nl", nodes=60)
    assert bound <= optimum * (1 + 1e-8) and cost == pytest.approx(optimum, rel=2e-5)
    assert sorted(path.name for path in Path().iterdir()) == ["a.col", "a.nl", "a.row"]


@pytest.mark.parametrize("out", ["a.lp", "a.mps"])
def test_a_production_plan_reads_back_and_pyomo_says_nothing(cli, out, caplog):
    cli(f"export capacitated-year --set capacity=none --set backorder_cost=0.5 --out {out}")
    assert scip_optimum(out)[1] == pytest.approx(465.4)
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


@pytest.mark.parametrize(
    ("instance", "optimum"),
    [
        ("setup-investment", 1293.89779),
        ("quantity-discount --set discount=incremental", 222_762.81368),
        ("growing-shipments --set max_shipments=8", 1792.7585),
        ("regina-cup-supplier --set distribution=distribution-free", 649_641.278),
        ("regina-cup-supplier --set shortage_cost=none --set fill_rate=0.999", 220_124.276),
        ("regina-cup-supplier --set shortage_cost=0 --set cycle_service_level=0.95", 205_611.356),
    ],
)
def test_the_further_models_and_options_read_back(cli, instance, optimum):
    cli(f"export {instance} --out a.nl")
    bound, cost = scip_optimum("a.nl")
    assert bound <= optimum * (1 + 1e-8) and cost == pytest.approx(optimum, rel=2e-5)


@pytest.mark.skipif(sys.platform == "win32", reason="the streams are left as they are")
def test_what_a_library_prints_from_c_stays_out_of_the_results(tmp_path):
    (plugin := tmp_path / "noisy.py").write_text("import os\nos.write(1, b'noise')")
    command = [sys.executable, "-m", "lotproof", "solve", "putri", "--json", "--plugin", plugin]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert (json.loads(ran.stdout)["status"], ran.stderr) == ("optimal", "noise")


def test_a_constant_integral_is_exported_as_its_value(cli):
    limits, cost = "decisions.x = { low = 1, high = 9 }", "x + integral(2 * t, t, 0, 3) / x"
    Path("m.toml").write_text(f'model = "formulas"\n{limits}\ncosts.all = "{cost}"')
    cli("export m.toml --out a.nl")
    assert scip_optimum("a.nl")[1] == pytest.approx(6, rel=1e-5)
