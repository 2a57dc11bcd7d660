"""Times lotproof beside its peers, in one run, and prints the tables of docs/performance.md.

python benchmarks/speed.py [--cap 60] [--count 10] [global] [reduced] [scale] [start-up]

It needs the extra `peers`, and a machine with nothing else to do.
"""

import argparse
import json
import os
import platform
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from typing import Any

from peers import PEERS, Timing, best_of, run_peer

import lotproof
from lotproof.models import BUILT_IN, LotModel
from lotproof.studies.export import narrowed
from lotproof.views.words import duration

GAP = 1e-6
AGREEMENT = 1e-4
Row = tuple[str, str, str, str, bool]
"""The work, lotproof's figure, the peer's, the ratio with its target, and whether that is met."""


def seconds_of(work: Callable[[], Any], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def faster(work: str, ours: float, theirs: float, peer: str, target: float) -> Row:
    ratio = theirs / ours
    return work, duration(ours), peer, f"{ratio:,.1f}× faster (target {target:g}×)", ratio >= target


def race(instance: LotModel, cap: float, at_once: int) -> dict[str, float]:
    """Seconds for `exact` and for each peer, which gets the better of two formulations."""

    def exact() -> Timing:
        result = lotproof.solve(narrowed(instance), gap=GAP, time_limit=cap)
        return Timing(result.seconds, result.cost if result.status == "optimal" else None)

    def timed(peer: str) -> float:
        best = cap
        for logarithms in (True, False):
            # A later run matters only if it beats the best so far, so it gets little longer.
            seconds, cost = run_peer(peer, instance, logarithms, GAP, min(cap, 1 + 1.5 * best))
            if cost is None:
                continue
            best = min(best, seconds)  # even for a wrong answer, which is reported
            if abs(cost / optimum - 1) > AGREEMENT:
                print(f"{instance.name}: {peer} claims {cost}, not {optimum}", file=sys.stderr)
        return best

    ours = best_of(exact)
    assert ours.cost is not None, f"{instance.name} was not proved"
    optimum = ours.cost
    with ThreadPoolExecutor(at_once) as pool:
        times = {"exact": ours.seconds} | dict(zip(PEERS, pool.map(timed, PEERS), strict=True))
    print(instance.name, json.dumps(times), file=sys.stderr, flush=True)
    return times


def global_solvers(options: argparse.Namespace) -> Iterator[Row]:
    def row(work: str, instances: list[Any], target: float) -> Row:
        # Where the peers take minutes, each has a core of its own.
        at_once = len(PEERS) if instances[0].model == "lead-time-crashing" else 1
        races = [race(instance, options.cap, at_once) for instance in instances]
        peers = ", ".join(f"{peer} {duration(median(r[peer] for r in races))}" for peer in PEERS)
        better = median(min(r[peer] for peer in PEERS) for r in races)
        return faster(work, median(r["exact"] for r in races), better, peers, target)

    yield row("`exact`, putri", [lotproof.load("putri")], 100)
    for model in reversed([model.model for model in BUILT_IN if issubclass(model, LotModel)]):
        instances = list(lotproof.generate(model, options.count, seed=1))
        target = 100 if model == "lead-time-crashing" else 1
        yield row(f"`exact`, {model}, median", instances, target)


def schedule(periods: int, **more: Any) -> dict[str, Any]:
    stream = random.Random(1)
    demand = [stream.randint(1, 200) for _ in range(periods)]
    return {
        "model": "dynamic-lot-size",
        "demand": demand,
        "setup_cost": 500,
        "holding_cost": 1,
    } | more


def against_stockpyl(_: argparse.Namespace) -> Iterator[Row]:
    from stockpyl.rq import r_q_eil_approximation
    from stockpyl.wagner_whitin import wagner_whitin

    # stockpyl has backorders only, and needs uncertainty and a shortage cost that is not cheap.
    ranges = {"shortages": "backorder", "shortage_ratio": (50, 200)}
    ranges |= {"demand_cv": (0.01, 0.6), "lead_time": (0.01, 2)}
    items: list[Any] = list(lotproof.generate("continuous-review", 10_000, 1, ranges))
    keys = "holding_cost", "shortage_cost", "order_cost", "demand", "demand_sd", "lead_time"
    arguments = [[getattr(item, key) for key in keys] for item in items]
    costs: list[float] = []
    theirs = seconds_of(lambda: costs.extend(r_q_eil_approximation(*a)[2] for a in arguments), 1)
    ours = seconds_of(lambda: lotproof.solve_many(items))
    for result, cost in zip(lotproof.solve_many(items), costs, strict=True):
        assert result.status == "optimal" and abs(cost / (result.cost or 0) - 1) < AGREEMENT
    peer = f"`r_q_eil_approximation` {duration(theirs)}"
    yield faster("`reduced`, 10,000 continuous-review instances", ours, theirs, peer, 10)

    year = schedule(365)
    assert lotproof.solve(year, "reduced").cost == wagner_whitin(365, 1, 500, year["demand"])[1]
    theirs = seconds_of(lambda: wagner_whitin(365, 1, 500, year["demand"]))
    ours = seconds_of(lambda: lotproof.solve(year, "reduced"), 100)
    yield faster("`reduced`, 365 periods", ours, theirs, f"`wagner_whitin` {duration(theirs)}", 300)


MEGABYTE = 1e6 if sys.platform == "darwin" else 1e3
"""In the units of ru_maxrss."""
_MEASURE = """
import json, resource, sys, tracemalloc, lotproof
instance, method, repeats = json.load(sys.stdin)
results = [lotproof.solve(instance, method) for _ in range(repeats)]
assert results[0].status == "optimal"
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
tracemalloc.start()
lotproof.solve(instance, method)
print(json.dumps([sorted(r.seconds for r in results), peak, tracemalloc.get_traced_memory()[1]]))
"""
# A child's peak counts from its parent's size at the fork, so a small process goes between.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def in_new_process(instance: dict[str, Any], method: str) -> tuple[float, float, float]:
    """Median seconds of five, the process's peak MB, and the most MB that a solve allocates."""
    given = json.dumps([instance, method, 5])
    found = subprocess.check_output([sys.executable, "-c", _MEASURE], input=given, text=True)
    times, peak, allocated = json.loads(found)
    return median(times), peak / MEGABYTE, allocated / 1e6


def scale(_: argparse.Namespace) -> Iterator[Row]:
    # With expensive setups no run is dominated, so HiGHS gets every one of them.
    for kind, setup in (("short runs best", 500), ("long runs best", 200_000)):
        year, decade = (
            in_new_process(schedule(periods, max_run_length=30, setup_cost=setup), "exact")
            for periods in (365, 3650)
        )
        ratio = decade[0] / year[0]
        yield (
            f"`exact`, 3,650 periods, runs ≤ 30, {kind}",
            f"{duration(decade[0])}, {decade[1]:.0f} MB",
            f"365 periods {duration(year[0])}",
            f"{ratio:.1f}× the time (target ≤ 15×, 1 GB)",
            ratio <= 15 and decade[1] < 1000,
        )
    year, decade = (in_new_process(schedule(periods), "reduced") for periods in (365, 3650))
    yield (
        "`reduced`, 3,650 periods, no run limit",
        f"{duration(decade[0])}, {decade[2]:.1f} MB allocated",
        f"365 periods {year[2]:.1f} MB",
        f"{decade[2] / year[2]:.1f}× the memory (target ≤ 10×)",
        decade[2] <= 10 * year[2],
    )
    small, large = (bench_memory(count) for count in (1000, 10_000))
    yield (
        "`bench`, 10,000 instances, largest process",
        f"{large:.0f} MB",
        f"1,000 instances {small:.0f} MB",
        f"{large / small:.2f}× the memory (target ≤ 1.2×)",
        large <= 1.2 * small,
    )


def bench_memory(count: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "lotproof"]
        making = ["generate", "continuous-review", "--count", str(count), "--out", folder]
        subprocess.run([*command, *making], check=True, capture_output=True)
        running = ["bench", folder, "--reference", "reduced", "--out", f"{folder}/results.jsonl"]
        return (
            int(subprocess.check_output([sys.executable, "-c", _PEAK, *command, *running]))
            / MEGABYTE
        )


def start_up(_: argparse.Namespace) -> Iterator[Row]:
    def timed(*command: Any) -> float:
        return seconds_of(lambda: subprocess.run(command, check=True, capture_output=True), 7)

    ours = timed(Path(sys.executable).with_name("lotproof"), "--help")
    theirs = timed(sys.executable, "-c", "import pyomo.environ")
    yield faster("`lotproof --help`", ours, theirs, f"`import pyomo.environ` {duration(theirs)}", 1)


PARTS = {
    "global": global_solvers,
    "reduced": against_stockpyl,
    "scale": scale,
    "start-up": start_up,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--cap", type=float, default=60, help="seconds for each peer's solve")
    parser.add_argument("--count", type=int, default=10, help="generated instances per model")
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | lotproof | beside | ratio | met |\n|---|--:|---|---|---|")
    for part in options.parts:
        for *cells, met in PARTS[part](options):
            print("|", " | ".join([*map(str, cells), "yes" if met else "**no**"]), "|", flush=True)


if __name__ == "__main__":
    main()
