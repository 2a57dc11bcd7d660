"""What the speed benchmarks share: a row of their table, and ways to take time and memory."""

import multiprocessing
import resource
import sys
import time
import tracemalloc
from collections.abc import Callable
from statistics import median
from typing import Any, NamedTuple

import lotproof
from lotproof.views.words import duration

Row = tuple[str, str, str, str]
"""The work, lotproof's figure, the peer's, and the ratio."""
Builder = Callable[[], Any]
"""Makes an instance or a Pyomo model afresh. It is sent to a child process, so it must pickle."""
MEGABYTE = 1e6 if sys.platform == "darwin" else 1e3
"""In the units of ru_maxrss."""


class Solve(NamedTuple):
    seconds: float
    peak: float
    """The process's peak memory, in MB."""
    allocated: float
    """The most that one solve allocates, in MB."""


def seconds_of(work: Callable[[], Any], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def faster(work: str, ours: float, theirs: float, peer: str) -> Row:
    return work, duration(ours), peer, f"{theirs / ours:,.1f}× as fast"


def growth(work: str, large: Solve, smaller: str, small: Solve) -> Row:
    return (
        work,
        f"{duration(large.seconds)}, {large.peak:.0f} MB",
        f"{smaller} {duration(small.seconds)}",
        f"{large.seconds / small.seconds:.1f}× the time",
    )


def _measure(build: Builder, method: str, repeats: int) -> Solve:
    results = [lotproof.solve(build(), method) for _ in range(repeats)]
    assert results[0].status == "optimal", results[0].warnings
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / MEGABYTE
    allocated = 0.0
    if method == "reduced":
        tracemalloc.start()
        lotproof.solve(build(), method)
        allocated = tracemalloc.get_traced_memory()[1] / 1e6
    return Solve(median(result.seconds for result in results), peak, allocated)


def in_new_process(build: Builder, method: str = "exact", repeats: int = 5) -> Solve:
    """The median of several proofs."""
    # A child's peak counts from its parent's size, so a small server process forks it.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([])
    with context.Pool(1) as pool:
        return pool.apply(_measure, (build, method, repeats))
