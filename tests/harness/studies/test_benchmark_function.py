"""`lotproof.benchmark`, and what it shares with the command: excess, warnings and resuming."""

import functools
import importlib
import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from helpers import lines_in, read_rows

import lotproof
from lotproof.models import ContinuousReview
from lotproof.solving.result import Results
from lotproof.studies.bench.digests import code_digest
from lotproof.studies.bench.journal import Current

pytestmark = pytest.mark.usefixtures("cli")
CUP = lotproof.load("regina-cup-supplier")
SCRIPT = """
import functools, json, sys
import lotproof
from lotproof.models import ContinuousReview, Positive, parameter
from helper import SIGMAS

@lotproof.register_model
class Stored(ContinuousReview):
    model = "stored"
    space: Positive = parameter("W", "units", 900, default=900)

    @functools.cached_property
    def room(self):
        return self.space

    def limits(self, x):
        return super().limits(x) | {"store": (x.order_quantity, self.room)}

@functools.cache
def halved(n):
    return halved(n - 1) / 2 if n else 1

@lotproof.register_heuristic("stored", "fill")
def fill(p):
    assert p.model in {"stored", "a", "b", "c"}
    return {"order_quantity": p.space * halved(HALVINGS), "safety_factor": SIGMAS}

HALVINGS = int(sys.argv[1])
cup = lotproof.load("regina-cup-supplier").to_dict() | {"model": "stored"}
both = {"model": "multi-item", "items": [cup | {"name": name} for name in "ab"]}
results = lotproof.benchmark([cup, both], jobs=2, out="r.jsonl")
print(json.dumps([[r.to_dict() for r in found] for found in (results, lotproof.compare(cup))]))
"""


def test_it_agrees_with_solving_one_at_a_time(capfd):
    instances = list(lotproof.generate("continuous-review", 400, seed=2))
    results = lotproof.benchmark(iter(instances), reference="reduced", jobs=2)
    assert isinstance(results, Results) and capfd.readouterr() == ("", "")
    for i, method in enumerate(["reduced", "hadley-whitin", "eoq"]):
        alone = lotproof.solve_many(instances, method)
        assert [(r.instance, r.method) for r in results[i::3]] == [
            (r.instance, method) for r in alone
        ]
        assert [r.cost for r in results[i::3]] == pytest.approx([r.cost for r in alone], rel=1e-12)
    for best, eoq in zip(results[::3], results[2::3], strict=True):
        assert eoq.excess == pytest.approx(eoq.cost / best.cost - 1, abs=1e-12)


def test_every_kind_of_source(cli, root):
    cli("generate periodic-review --count 2 --out cases")
    table, bad = root / "examples" / "items.csv", CUP.to_dict() | {"demand": -1}
    sources = ["putri", Path("cases"), CUP, CUP, CUP.to_dict(), bad, table]
    results = lotproof.benchmark(sources, "reduced", out="r.csv")
    assert [r.status for r in results[:8]] == [*["optimal"] * 6, "failed", "optimal"]
    assert "instance 6: demand (-1)" in results[6].warnings[0]
    assert lines_in("r.csv") - 1 == len(results) == 7 + lines_in(table) - 1
    assert lotproof.benchmark([]) == []


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instances": "gone.toml"}, "no such file"),
        ({"instances": 3}, "a name, a path or a dict"),
        ({"methods": ["eqo"]}, 'did you mean "eoq"'),
        ({"reference": "eoq"}, "unknown exact method"),
        ({"jobs": 0}, "jobs"),
        ({"out": "r.txt"}, "must end in"),
        ({"methods": functools.partial(print, threading.Lock())}, "cannot be sent to a worker"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(lotproof.InputError, match=message):
        lotproof.benchmark(**{"instances": CUP} | arguments)


def test_a_script_with_its_own_model_and_no_guard_resumes():
    def run(halvings):
        before = lines_in("r.jsonl")
        ran = subprocess.run([sys.executable, "s/study.py", halvings], capture_output=True)
        assert (ran.returncode, ran.stderr) == (0, b"")
        results, compared = json.loads(ran.stdout)
        for ours, theirs in zip(results, compared, strict=False):
            assert (ours["method"], ours["cost"]) == (theirs["method"], theirs["cost"])
        assert results[len(compared)]["cost"] == pytest.approx(2 * compared[0]["cost"])
        return [row["method"] for row in read_rows("r.jsonl")[before:]]

    Path("s").mkdir()
    Path("s/helper.py").write_text("SIGMAS = 2")
    Path("s/study.py").write_text(SCRIPT)
    assert {"exact", "fill", "eoq"} <= set(run("1"))
    Path("s/study.py").write_text("# The lines move.\n" + SCRIPT)
    assert (run("1"), run("2")) == ([], ["fill"])


def test_a_module_counts_as_it_is_now_and_may_benchmark_as_it_is_imported(monkeypatch):
    Path("own_rules.py").write_text(
        "import lotproof\nK = 1\n"
        "def rule(p): return {'order_quantity': p.eoq, 'safety_factor': K}\n"
        "def run(): return lotproof.benchmark('regina-cup-supplier', rule, reference='reduced')\n"
        "first = run()"
    )
    monkeypatch.syspath_prepend(Path.cwd())
    module = importlib.import_module("own_rules")
    module.K = 2
    assert [r[1].policy["safety_factor"] for r in (module.first, module.run())] == [1, 2]


def test_local_functions_and_classes():
    unpicklable = threading.Lock()

    class Taxed(ContinuousReview):
        model = "taxed"

        def costs(self, x):
            return super().costs(x) | {"tax": 1000}

    rules = [lambda p, k=k: {"order_quantity": p.eoq, "safety_factor": k} for k in (1, 2)]
    with unpicklable:
        results = lotproof.benchmark(Taxed(**CUP.parameters), rules)
    assert [r.method for r in results] == ["exact", "<lambda>", "<lambda>-2"]
    assert [r.policy["safety_factor"] for r in results[1:]] == [1, 2]
    assert results[0].cost == pytest.approx(lotproof.solve(CUP, "reduced").cost + 1000)


def test_a_functions_digest_follows_its_code_and_data():
    def digest(source):
        exec(source, names := {"__name__": "__main__", "np": np})
        return code_digest(names["f"])

    first = "A = np.arange(3)\ndef g(): return A * 2\ndef f(p, k=1): return g() + p\n"
    edits = ("(3)", "(4)"), ("* 2", "* 3"), ("k=1", "k=2"), ("+ p", "- p")
    assert digest(first) == digest(f"unused = 1\n\n{first}")
    assert len({digest(first), *(digest(first.replace(*edit)) for edit in edits)}) == 5


def test_a_crash_or_a_hang_in_a_large_job_costs_one_row():
    def troubled(p):
        with open("calls", "a") as file:
            print(p.name, file=file)
        if p.name.endswith("0200"):
            os._exit(3)
        if p.name.endswith("0300"):
            threading.Event().wait()
        return {"order_quantity": p.eoq, "safety_factor": 1}

    instances = lotproof.generate("continuous-review", 400)
    results = lotproof.benchmark(instances, troubled, reference="reduced", time_limit=2)
    failed = {r.instance[-3:]: r.warnings[0] for r in results if r.cost is None}
    assert list(failed) == ["200", "300"] and len(results) == 800
    assert "exit status 3" in failed["200"] and "time limit" in failed["300"]
    assert lines_in("calls") == 400


def test_a_better_answer_replaces_an_unproved_reference():
    def excesses(*methods):
        limits = {"reference": "reduced", "time_limit": 1e-9, "out": "r.jsonl"}
        results = lotproof.benchmark(CUP, methods, **limits)
        assert results[0].status == "feasible" and not any(r.excess_proved for r in results)
        best = min(r.cost for r in results)
        assert [r.excess for r in results] == pytest.approx([r.cost / best - 1 for r in results])
        return {r.method: r.excess for r in results}

    def poor(p):
        return {"order_quantity": 3 * p.eoq, "safety_factor": 0}

    assert excesses(poor)["reduced"] == 0
    both = excesses(poor, "hadley-whitin")
    assert both["hadley-whitin"] == 0 < both["reduced"]
    assert {row["method"]: row["excess"] for row in read_rows("r.jsonl")} == both
    saved = lines_in("r.jsonl")
    assert excesses(poor, "hadley-whitin") == both and lines_in("r.jsonl") == saved
    excesses(poor)
    assert {row["method"]: row["excess"] for row in Current(Path("r.jsonl"))} == both


def test_input_warnings_reach_every_row():
    def crash(_):
        os._exit(1)

    noted, options = CUP.with_input_warnings(["Read as cp1252."]), {"reference": "reduced"}
    lotproof.benchmark(CUP, "eoq", out="r.csv", **options)
    results = lotproof.benchmark(noted, ["eoq", crash], out="r.csv", **options)
    assert [r.warnings[-1] for r in results] == ["Read as cp1252."] * 3
    assert Path("r.csv").read_text().count("Read as cp1252.") == 3
