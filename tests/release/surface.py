"""Uses every public name, flag and JSON key, and describes what it sees as plain data.

surface-0.1.0.json is this script's output under release 0.1.0. surface-0.2.0.json has its names,
flags and seeds under 0.2.0. Never write those files again.
"""

import dataclasses
import hashlib
import inspect
import json
import shlex
import shutil
import sys
from pathlib import Path

import pyomo.environ as pyo
import typer
from typer.testing import CliRunner

import lotproof
import lotproof.models
from lotproof.cli import app

MODELS = (
    "consignment dynamic-lot-size qr-discount setup-reduction stochastic-jels continuous-review "
    "periodic-review lead-time-crashing economic-lot unequal-shipments capacitated-lot-size "
    "multi-item"
)
LIMITS = "--gap 1e-7 --time-limit 100 --plugin plugins.py --decimal point --encoding utf-8"
COMMANDS = (
    "init old-lot --out lot.toml --force --plugin plugins.py",
    "init old-schedule --out runs.toml --plugin plugins.py",
    "init old-variant --out variant.toml --plugin plugins.py",
    "init dynamic-lot-size --out plan.toml",
    "list --json --plugin plugins.py",
    "describe old-lot --ranges --plugin plugins.py",
    f"solve lot.toml --set setup=900 --plot a.png --json {LIMITS}",
    f"solve lot.toml --method guess --trace --json {LIMITS}",
    f"solve variant.toml --json {LIMITS}",
    "solve regina-cup-supplier --method plugins.py:by_file --json",
    f"compare runs.toml --method reduced --set rate=2 --plot a.svg --json {LIMITS}",
    "compare plan.toml --json",
    *(
        f"compare {name} --json"
        for name in (
            "wangsa-consignment",
            "indrianti-queue-5",
            "nurcholis-multiple",
            "regina-bottle",
            "regina-cup-supplier",
            "regina-cup-distributor",
            "putri",
        )
    ),
    f"evaluate lot.toml --policy policy.toml --set holding=3 --json {LIMITS}",
    f"sweep lot.toml --vary setup=100:300:2 --vary most=1,2 --method guess --set holding=3 "
    f"--plot a.pdf --json {LIMITS}",
    "export runs.toml --out a.mps --set rate=2 --plugin plugins.py --decimal point "
    "--encoding utf-8",
    "generate old-lot --count 2 --seed 3 --range setup=5:9 --set holding=1 --out cases --force "
    "--plugin plugins.py",
    f"bench cases items.csv --base lot.toml --method guess --reference exact --jobs 2 --set most=2 "
    f"--out r.jsonl --json {LIMITS}",
    "report r.jsonl --out r.csv --force",
    "hunt dynamic-lot-size --method silver-meal --seed 2 --budget 300 --evaluations 50 "
    "--range horizon=6:8 --out worst.json --force --json --plugin plugins.py",
    "reproduce regina --json",
)
UNSTEADY = {"seconds", "warnings", "versions", "key", "digest", "origin", "lower_bound", "title"}


def steady(value):
    """The value without what may differ between runs. Keys all stay."""
    if isinstance(value, dict):
        return {k: type(v).__name__ if k in UNSTEADY else steady(v) for k, v in value.items()}
    return [steady(item) for item in value[:12]] if isinstance(value, list) else value


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, repr(p.default)] for p in parameters]


def names():
    found = {}
    for module in (lotproof, lotproof.models):
        for name in module.__all__:
            value = getattr(module, name)
            is_function = inspect.isfunction(value) or name == "Decision"
            found[f"{module.__name__}.{name}"] = signature(value) if is_function else []
    return found | {"Result": {field.name: [] for field in dataclasses.fields(lotproof.Result)}}


def flags():
    commands = typer.main.get_command(app).commands
    return {
        name: {flag: [] for option in command.params for flag in option.opts if flag[0] == "-"}
        for name, command in commands.items()
    }


def commands():
    shutil.copy(Path(__file__).with_name("plugins_0_1.py"), "plugins.py")
    Path("policy.toml").write_text("lot = 12\nk = 1\nn = 1\n")
    Path("items.csv").write_text("name,setup\na,700\n")
    found = {}
    for line in COMMANDS:
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == 0, (line, result.output)
        found[line] = steady(json.loads(result.stdout)) if "--json" in line else []
    return found | {"report's columns": Path("r.csv").read_text().splitlines()[0].split(",")}


def python():
    instance = lotproof.load("putri", {"demand": 600}, decimal=None, encoding=None, sheet=None)
    model, limits = lotproof.build(instance), {"gap": 1e-7, "time_limit": 100}
    model.space = pyo.Constraint(expr=model.order_quantity + model.safety_stock <= 90)
    lotproof.add_cost(model, "risk", 50 * lotproof.normal_loss(model.safety_factor))
    plan = lotproof.build("wangsa-traditional")
    results = [
        lotproof.solve(model, "exact", **limits),
        lotproof.solve(plan),
        *lotproof.solve_many([instance.replace(demand=700)], "reduced", **limits),
        *lotproof.compare("nurcholis-single", methods=["reduced"], **limits),
        lotproof.evaluate("wangsa-traditional", {"runs": [[1, 2], [3, 5]]}, **limits),
    ]
    return {
        "results": steady([lotproof.Result.from_dict(r.to_dict()).to_dict() for r in results]),
        "instance": [instance.name, instance.model, instance.parameters, instance.to_dict()],
        "components": [{part.name: [] for part in m.component_objects()} for m in (model, plan)],
    }


def seeds():
    def digest(model):
        drawn = [instance.to_dict() for instance in lotproof.generate(model, 40, 7, None)]
        return hashlib.sha256(json.dumps(drawn).encode()).hexdigest()

    return {model: digest(model) for model in (*MODELS.split(), "old-lot", "old-schedule")}


def surface():
    """Run this in an empty folder."""
    return {part.__name__: part() for part in (names, flags, commands, python, seeds)}


if __name__ == "__main__":
    json.dump(surface(), sys.stdout, separators=(",", ":"))
