"""Benchmark runs: resuming, isolation, a cluster, and reports."""

import csv
import json
import logging
import shutil
import signal
import socket
import subprocess
import sys
import threading
from collections import Counter
from contextlib import ExitStack, suppress
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import lines_in, read_rows, start, wait_for

from lotproof.instances.loading import bundled_names, load
from lotproof.solvers.heuristics import heuristics_of
from lotproof.studies.bench import backends, pool
from lotproof.studies.bench.journal import Current, Journal
from lotproof.views.report.figures import driver

RULES = """
import os, time
def plain(p):
    print("chatter")
    return {"order_quantity": p.eoq, "safety_factor": 1}
def slow(p):
    time.sleep(0.1)
    return plain(p)
def troubled(p):
    if p.name.endswith("1"): os._exit(9)
    if p.name.endswith("2"): time.sleep(600)
    if p.name.endswith("3"): raise KeyError("oops")
    if p.name.endswith("4"): return {"order_quantity": -1, "safety_factor": 0}
    return plain(p)
def hang(p):
    open("hanging", "w").close()
    time.sleep(600)
"""


@pytest.fixture
def study(cli):
    Path("rules.py").write_text(RULES)
    return lambda count: cli(f"generate continuous-review --count {count} --out cases")


def assert_complete(path, instances, methods):
    counts = Counter((row["instance"], row["method"]) for row in read_rows(path))
    assert len(counts) == instances * methods and set(counts.values()) == {1}


def test_the_bundled_papers(cli):
    out = cli("bench --jobs 2 --out r.jsonl").out
    rows = read_rows("r.jsonl")
    proved = [row["instance"] for row in rows if row["status"] == "optimal"]
    assert len(proved) == len(bundled_names())
    assert len(rows) == sum(1 + len(heuristics_of(load(name))) for name in bundled_names())
    assert {row["status"] for row in rows} == {"optimal", "feasible"}
    assert "8,296.89" in out and "24.58%" in out and max(map(len, out.splitlines())) <= 80
    assert rows[0]["settings"]["gap"] == 1e-8 and rows[0]["versions"]["pyomo"]


def test_only_one_exact_method_runs_unless_asked(cli):
    def methods(options):
        return [row["method"] for row in cli(f"bench regina-cup {options} --json").json]

    assert methods("--reference reduced") == ["reduced", "jauhari"]
    assert methods("--method jauhari --method reduced") == ["reduced", "jauhari"]
    assert methods("--method reduced --method exact") == ["exact", "reduced"]
    assert 'did you mean "jauhari"' in cli("bench regina-cup --method jauhar", code=2).err


def test_trouble_costs_one_row(cli, study):
    study(5)
    Path("cases/broken.toml").write_text("model = 3")
    rows = cli(
        "bench cases --reference reduced --method rules.py:troubled --time-limit 2 --jobs 2 --json"
    ).json
    assert [row["status"] for row in rows].count("optimal") == 5
    reasons = [row["warnings"][0] for row in rows if row["status"] == "failed"]
    expected = [
        "broken.toml: unknown model",
        "crashed",
        "time limit",
        "rules.py, line 12",
        "feasible set",
    ]
    assert len(reasons) == 5 and all(
        words in reason for words, reason in zip(expected, reasons, strict=True)
    )
    assert rows[-1]["excess"] > 0


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_resumes(cli, study, stop):
    study(25)
    line = "bench cases --method rules.py:slow --jobs 2 --out r.jsonl"
    process = start(*line.split())
    wait_for(lambda: lines_in("r.jsonl") >= 6)
    process.send_signal(stop)
    assert "Traceback" not in process.communicate(timeout=60)[1]
    saved = Path("r.jsonl").read_bytes()
    assert saved.count(b"\n") < 50
    cli(line)
    assert Path("r.jsonl").read_bytes().startswith(saved)
    assert_complete("r.jsonl", 25, 2)


def test_a_hung_worker_does_not_outlive_its_parent(study):
    study(1)
    process = start("bench", "cases", "--method", "rules.py:hang")
    wait_for(Path("hanging").exists)
    (worker,) = psutil.Process(process.pid).children()
    process.kill()
    process.communicate(timeout=60)  # The worker holds the pipes for as long as it lives.
    wait_for(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize("keep", [-1, -40, 5])
def test_a_torn_last_line(cli, study, keep):
    study(2)
    cli(line := "bench cases --reference reduced --out r.jsonl")
    Path("r.jsonl").write_bytes(Path("r.jsonl").read_bytes()[:keep])
    cli(line)
    assert_complete("r.jsonl", 2, 3)


def test_what_has_changed_is_run_again(cli, study):
    def added(options=""):
        before = lines_in("r.jsonl")
        cli(f"bench cases --method reduced --method rules.py:plain --out r.jsonl {options}")
        return lines_in("r.jsonl") - before

    study(2)
    first = min(Path("cases").iterdir())
    shutil.copy(first, "cases/twin.toml")
    assert (added(), added()) == (6, 0)
    first.write_text(first.read_text().replace("order_cost = ", "order_cost = 1"))
    assert added() == 2
    Path("rules.py").write_text(RULES + "# edited")
    assert (added(), added("--gap 1e-6")) == (3, 6)
    assert "11 results that later ones superseded" in cli("report r.jsonl --out s.csv").err
    assert [row["instances"] for row in csv.DictReader(Path("s.csv").read_text().splitlines())] == [
        "3",
        "3",
    ]


@pytest.mark.parametrize("content", ["my notes", "a\nb\n", '{"format": 1}\n', '{"mine": 1}'])
def test_a_file_that_is_not_ours_is_left_alone(cli, content):
    Path("r.jsonl").write_text(content)
    assert "not a lotproof result" in cli("bench putri --out r.jsonl", code=2).err
    assert Path("r.jsonl").read_text() == content


def test_two_runs_cannot_share_a_file(cli):
    first = Journal(Path("r.jsonl"))
    assert "another run" in cli("bench putri --out r.jsonl", code=2).err
    first.close()


def test_a_change_that_is_undone_is_reported_as_undone(cli):
    for demand in (600, 700, 600):
        last = cli(f"bench putri --method reduced --set demand={demand} --out r.jsonl --json")
    assert "1 of them from an earlier run" in last.err
    assert list(Current(Path("r.jsonl"))) == last.json


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
@pytest.mark.parametrize("out", ["r.jsonl", "r.csv"])
def test_a_full_disk_is_named_and_the_run_resumes(cli, study, out):
    study(20)
    line = f"bench cases --reference reduced --out {out}"
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (20_000, 20_000))"
    script = f"{limit}; from lotproof.cli import main; main()"
    ran = subprocess.run([sys.executable, "-B", "-c", script, *line.split()], capture_output=True)
    (message,) = ran.stderr.decode().splitlines()
    journal = next(Path().glob("*.jsonl"))
    assert ran.returncode == 2 and message.startswith(f"{journal}: ") and "resume" in message
    assert 0 < len(read_rows(journal)) < 60
    cli(line)
    assert_complete(journal, 20, 3)


def test_many_warnings_do_not_flood_the_terminal(cli, study):
    study(30)
    for path in Path("cases").iterdir():
        path.write_bytes(path.read_bytes() + "# café".encode("cp1252"))
    ran = cli("bench cases --reference reduced --json --out r.csv")
    assert 0 < ran.err.count("Windows-1252") <= 10 and "and more" in ran.err
    assert ["Windows-1252" in row["warnings"][-1] for row in ran.json] == [True] * 90
    assert Path("r.csv").read_text().count("Windows-1252") == 90


class Cluster:
    """A Dask scheduler and workers on this machine."""

    def __init__(self, stack):
        self.stack, file = stack, Path("scheduler.json")
        self.dask("scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: lines_in(file) and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def dask(self, *arguments):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        process = psutil.Popen([sys.executable, "-m", "dask", *arguments, *local], **quiet)
        self.stack.callback(process.wait)
        self.stack.callback(lambda: process.poll() is None and process.kill())
        return process

    def worker(self):
        return self.dask("worker", self.address, "--nthreads", "1", "--no-nanny")

    def bench(self, options):
        process = start(*f"bench cases {options} --scheduler {self.address}".split())
        self.stack.callback(process.kill)
        return process


@pytest.fixture
def cluster(study):
    study(40)
    with ExitStack() as stack:
        yield Cluster(stack)


def test_a_cluster_survives_a_killed_worker(cli, cluster):
    workers = [cluster.worker() for _ in range(2)]
    process = cluster.bench("--method rules.py:slow --out r.jsonl")
    wait_for(lambda: lines_in("r.jsonl") >= 6 and all(worker.children() for worker in workers))
    assert lines_in("r.jsonl") < 80
    workers[0].kill()
    _, err = process.communicate(timeout=180)
    assert process.returncode == 0, err
    assert_complete("r.jsonl", 40, 2)
    here = cli("bench cases --method rules.py:plain --reference reduced --json").json
    assert sorted(r["cost"] for r in read_rows("r.jsonl")) == pytest.approx(
        sorted(r["cost"] for r in here)
    )


def test_runs_that_share_a_worker_keep_one_process_each_and_leave_none(cluster):
    worker, children = cluster.worker(), set()
    options = "--reference reduced --method rules.py:slow --out"
    runs = [cluster.bench(f"{options} {name}.jsonl") for name in "ab"]

    def note_sandboxes():
        # A library may start a short command of its own while it is imported.
        for child in worker.children():
            with suppress(psutil.Error):
                if "sandbox" in " ".join(child.cmdline()):
                    children.add(child)

    wait_for(lambda: note_sandboxes() or None not in [r.poll() for r in runs])
    assert [run.returncode for run in runs] == [0, 0] and len(children) == 2
    assert not worker.children()


def test_a_run_with_no_worker_left_says_so_and_stops(cli, cluster, monkeypatch):
    def kill_the_worker():
        wait_for(lambda: lines_in("r.jsonl") >= 4)
        monkeypatch.setattr(backends, "PATIENCE", 1)
        worker.kill()

    worker, line = cluster.worker(), "bench cases --method reduced --method rules.py:slow"
    threading.Thread(target=kill_the_worker, daemon=True).start()
    err = cli(f"{line} --out r.jsonl --scheduler {cluster.address}", code=1).err
    assert "or the run stops in 1 s" in err and "go on from r.jsonl" in err
    assert f"Stopped after {lines_in('r.jsonl')} of 80" in err


def test_logging_is_restored_after_a_cluster_run(cli, monkeypatch):
    monkeypatch.setattr(backends, "_ANSWER_WITHIN", 0.1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        cli(f"bench putri --scheduler 127.0.0.1:{unused.getsockname()[1]}", code=2)
    assert logging.getLogger("a user's").isEnabledFor(logging.ERROR)


def test_an_idle_process_ends_by_itself(monkeypatch):
    monkeypatch.setattr(pool, "IDLE_SECONDS", 0.1)
    with pool.borrowed("killed", lambda _: None) as sandbox:
        assert sandbox.alive
    wait_for(lambda: not sandbox.alive)


NASTY = "=<script>alert(1)</script> a|b_c $x^$ 5% \\input{f} & [l](u)"


@pytest.fixture
def results(cli):
    def row(name, method, excess, status="feasible", proved=True):
        cost = None if excess is None else 1 + excess
        names = {"format": 1, "instance": name, "model": "m", "method": method, "status": status}
        numbers = {"cost": cost, "excess": excess, "excess_proved": proved, "seconds": 2.0}
        return json.dumps(names | numbers | {"features": {"x": excess or 0}, "warnings": [NASTY]})

    rows = [row(f"i{i}", NASTY, i / 100) for i in range(20)] + [row(NASTY, NASTY, 0.2)]
    rows += [
        row("i21", NASTY, None, "failed"),
        row("i0", "exact", 0, "optimal"),
        row("i1", "exact", 0, proved=False),
    ]
    Path("r.jsonl").write_text("\n".join(rows) + "\n")


@pytest.mark.usefixtures("results")
def test_the_summarys_statistics(cli):
    cli("report r.jsonl --out s.csv")
    exact, rule = csv.DictReader(Path("s.csv").read_text().splitlines())
    assert (exact["optimal_share"], exact["unproved"]) == ("0.5", "1")
    keys = "optimal_share mean_excess median_excess p95_excess worst_excess failures mean_seconds"
    assert [float(rule[key]) for key in keys.split()] == pytest.approx(
        [1 / 22, 0.1, 0.1, 0.19, 0.2, 1, 2]
    )
    assert rule["worst_instance"] == f"'{NASTY}"
    assert "0%*" in cli("report r.jsonl").out


@pytest.mark.usefixtures("results")
def test_a_proof_on_the_solvers_word_is_shown(cli):
    note, path = "the proof rests on HiGHS", Path("r.jsonl")
    assert note not in cli("report r.jsonl").out
    path.write_text(path.read_text().replace('"optimal"', '"optimal", "proof": "solver"'))
    assert f"m, exact: {note}'s word for 1 of 2." in cli("report r.jsonl").out
    for suffix in ("md", "tex", "html"):
        cli(f"report r.jsonl --out s.{suffix}")
        assert note in Path(f"s.{suffix}").read_text()


@pytest.mark.usefixtures("results")
def test_names_stay_text(cli):
    for suffix in ("md", "tex", "html"):
        cli(f"report r.jsonl --out s.{suffix}")
    assert (
        r"=&lt;script&gt;alert(1)&lt;/script&gt; a\|b\_c \$x^\$ 5% \\input{f} &amp; \[l\](u)"
        in Path("s.md").read_text()
    )
    assert (
        r"a\textbar{}b\_c \$x\textasciicircum{}\$ 5\% \textbackslash{}input\{f\} \&"
        in Path("s.tex").read_text()
    )
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = texts.append
    parser.feed(Path("s.html").read_text())
    assert NASTY in texts and not {"script", "link"} & {tag for tag, _ in tags}
    assert [a["src"][:15] for tag, a in tags if tag == "img"] == ["data:image/png;"] * 3


@pytest.mark.usefixtures("results")
def test_a_report_replaces_only_a_report(cli):
    Path("mine.md").write_text("My paper")
    assert "--force" in cli("report r.jsonl --out mine.md", code=2).err
    cli("report r.jsonl --out mine.md --force")
    cli("report r.jsonl --out mine.md")
    assert "cannot be read" in cli("report gone.jsonl", code=2).err


def test_the_driver_is_the_ratio_that_made_the_excess():
    a, b, c = np.random.default_rng(0).uniform(1, 9, (3, 200))
    features = [dict(zip("abc", row, strict=True)) for row in zip(a, b, c, strict=True)]
    assert driver(features, (a / c) ** 2)[0] == "a / c"
    assert driver(features, -b)[0] == "b"
