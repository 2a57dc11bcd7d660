"""Times `lotproof bench` on a large table, beside loading and solving it in one process."""

import argparse
import csv
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from measuring import MEGABYTE, Row

import lotproof
from lotproof.views.words import duration

SIZES = 10_000, 100_000
METHODS = "reduced", "hadley-whitin", "eoq"

# The collector is off, or it would charge this side for walking the results that it holds.
_IN_ONE_PROCESS = """
import gc, sys, time
from pathlib import Path
from lotproof import solve_many
from lotproof.instances.items import Items
from lotproof.instances.readers.text import Reading
gc.disable()
start = time.perf_counter()
instances = [instance for _, instance in Items(Path(sys.argv[1]), Reading(), {}, {})]
for method in sys.argv[2:]:
    solve_many(instances, method)
print(time.perf_counter() - start)
"""
# A child's peak counts from its parent's size at the fork, so a small process goes between.
_WATCHED = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Usage(NamedTuple):
    seconds: float
    megabytes: float
    """The peak of the largest process."""


def table_of(count: int, folder: Path) -> Path:
    rows = (each.to_dict() for each in lotproof.generate("continuous-review", count, seed=1))
    with (path := folder / f"{count}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, first := next(rows))
        writer.writeheader()
        writer.writerow(first)
        writer.writerows(rows)
    return path


def python(script: str, *arguments: object) -> list[float]:
    printed = subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)])
    return [float(word) for word in printed.split()]


def bench(table: Path, count: int) -> Usage:
    (out := table.with_suffix(".jsonl")).unlink(missing_ok=True)
    options = "--reference", "reduced", "--jobs", 2, "--out", out
    seconds, peak = python(_WATCHED, sys.executable, "-m", "lotproof", "bench", table, *options)
    with out.open() as file:
        answers = sum('"status": "failed"' not in line for line in file)
    assert answers == count * len(METHODS), f"{answers:,} answers for {count:,} rows"
    return Usage(seconds, peak / MEGABYTE)


def rows(_: argparse.Namespace) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        one_row = table_of(1, Path(folder))
        start_up = min(bench(one_row, 1).seconds for _ in range(3))
        peaks = []
        for count, repeats in zip(SIZES, (2, 1), strict=True):
            table = table_of(count, Path(folder))
            usage = min(bench(table, count) for _ in range(repeats))
            (alone,) = min(python(_IN_ONE_PROCESS, table, *METHODS) for _ in range(repeats))
            ratio = (usage.seconds - start_up) / alone
            peaks.append(usage.megabytes)
            yield (
                f"`bench --jobs 2 --out`, {count:,} rows, less {duration(start_up)} of start-up",
                duration(usage.seconds - start_up),
                f"loading and solving in one process {duration(alone)}",
                f"{ratio:.1f}× the time",
            )
    small, large = peaks
    yield (
        f"`bench`, {SIZES[1]:,} rows, largest process",
        f"{large:.0f} MB",
        f"{SIZES[0]:,} rows {small:.0f} MB",
        f"{large / small:.2f}× the memory",
    )
