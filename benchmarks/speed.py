"""Times lotproof beside its peers, in one run, and prints the table of docs/performance.md.

python benchmarks/speed.py [--cap 20] [--count 5] [PART ...]

It needs the extra `peers`, and a machine with nothing else to do.
"""

import argparse
import os
import platform
import random
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import batches
import bench_speed
import capacitated
import races
import schedules
from measuring import Row, faster, growth, in_new_process, seconds_of
from races import AGREEMENT

import lotproof
from lotproof.views.words import duration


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
    yield faster("`reduced`, 10,000 continuous-review instances", ours, theirs, peer)

    year = schedule(365)
    assert lotproof.solve(year, "reduced").cost == wagner_whitin(365, 1, 500, year["demand"])[1]
    theirs = seconds_of(lambda: wagner_whitin(365, 1, 500, year["demand"]))
    ours = seconds_of(lambda: lotproof.solve(year, "reduced"), 100)
    yield faster("`reduced`, 365 periods", ours, theirs, f"`wagner_whitin` {duration(theirs)}")


def long_schedules(_: argparse.Namespace) -> Iterator[Row]:
    year, decade = (in_new_process(partial(schedule, n, max_run_length=30)) for n in (365, 3650))
    yield growth("`exact`, 3,650 periods, runs ≤ 30", decade, "365 periods", year)
    year, decade = (in_new_process(partial(schedule, n), "reduced") for n in (365, 3650))
    yield (
        "`reduced`, 3,650 periods, no run limit",
        f"{duration(decade.seconds)}, {decade.allocated:.1f} MB allocated",
        f"365 periods {year.allocated:.1f} MB",
        f"{decade.allocated / year.allocated:.1f}× the memory",
    )


def start_up(_: argparse.Namespace) -> Iterator[Row]:
    """With compiled bytecode, as pip leaves it."""
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

    def timed(*command: Any) -> float:
        run = partial(subprocess.run, command, check=True, capture_output=True, env=environment)
        return seconds_of(run, 7)

    theirs = timed(sys.executable, "-c", "import pyomo.environ")
    for line in ("--help", "solve regina-cup"):
        ours = timed(Path(sys.executable).with_name("lotproof"), *line.split())
        peer = f"`import pyomo.environ` {duration(theirs)}"
        yield f"`lotproof {line}`", duration(ours), peer, f"{ours / theirs:.1f}× the time"


PARTS = {
    "fifty": races.fifty_items,
    "hundreds": races.more_items,
    "crashing": races.crashing,
    "small": races.small_models,
    "reduced": against_stockpyl,
    "batches": batches.rows,
    "long": long_schedules,
    "schedules": schedules.rows,
    "capacitated": capacitated.rows,
    "bench": bench_speed.rows,
    "start-up": start_up,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--cap", type=float, default=20, help="seconds for each peer's solve")
    parser.add_argument("--count", type=int, default=5, help="generated instances per model")
    options = parser.parse_args()
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| work | lotproof | beside | ratio |\n|---|--:|---|---|")
    for part in options.parts:
        for cells in PARTS[part](options):
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
