"""Times `exact` beside `reduced` on schedules: one long item, and a table of many."""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Any

from measuring import Row, in_new_process

from lotproof.views.words import duration

DAYS, ITEMS, WEEKS = 810, 1000, 52
COSTS = {"setup_cost": 200, "holding_cost": 0.01}


def slow_mover() -> dict[str, Any]:
    """It has demand on one day in ten, so very many runs cost nearly the same."""
    stream = Random(1)
    demand = [stream.randint(1, 20) * (stream.random() < 0.1) for _ in range(DAYS)]
    return {"model": "dynamic-lot-size", "demand": demand, **COSTS}


def write_table(path: Path) -> None:
    stream = Random(2)
    lines = [["item", "setup_cost", "holding_cost", *(f"week {t + 1}" for t in range(WEEKS))]]
    for i in range(ITEMS):
        share = stream.uniform(0.2, 1)
        demand = [stream.randint(1, 200) * (stream.random() < share) for _ in range(WEEKS)]
        lines.append([f"item-{i}", *map(str, [stream.randint(50, 2000), 1, *demand])])
    path.write_text("".join(",".join(line) + "\n" for line in lines))


def bench_seconds(table: Path, *options: str) -> float:
    """Processor time, with that of the workers and of starting up."""
    before = os.times()
    command = [sys.executable, "-m", "lotproof", "bench", str(table), "--jobs", "1", *options]
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def rows(_: argparse.Namespace) -> Iterator[Row]:
    exact, reduced = (in_new_process(slow_mover, method) for method in ("exact", "reduced"))
    yield (
        f"dynamic-lot-size, {DAYS} days of sparse demand",
        f"{duration(exact.seconds)}, {exact.peak:.0f} MB",
        f"`reduced` {duration(reduced.seconds)}, {reduced.peak:.0f} MB",
        f"{exact.seconds / reduced.seconds:.1f}× the time",
    )
    with tempfile.TemporaryDirectory() as folder:
        write_table(table := Path(folder, "items.csv"))
        default, other = bench_seconds(table), bench_seconds(table, "--reference", "reduced")
    yield (
        f"`bench`, {ITEMS:,} items by {WEEKS} weeks, processor time",
        duration(default),
        f"`--reference reduced` {duration(other)}",
        f"{default / other:.1f}× the time",
    )


def main() -> None:
    for row in rows(argparse.Namespace()):
        print(" | ".join(row), flush=True)


if __name__ == "__main__":
    main()
