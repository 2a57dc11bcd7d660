"""Times `exact` on 1,000 instances at once, beside MAiNGO and stockpyl.

python benchmarks/batches.py [--count 1000] [--sample 20]

It needs the extra `peers`. MAiNGO solves a sample of the same instances, as in `races.py`: to a gap
of 1e-6, in the better of two formulations, and without the time to build the model. lotproof's time
is for all of `solve_many`, to a gap of 1e-8. That is a mean, and MAiNGO's is the median, so that
its few slow solves do not count.
"""

import argparse
import gc
import multiprocessing
import os
from collections.abc import Iterator
from functools import partial
from statistics import median
from typing import Any

from measuring import Row, faster, seconds_of
from peers import best_of, maingo
from races import AGREEMENT, PEERS_GAP, SMALL_MODELS

import lotproof
from lotproof.studies.export import narrowed
from lotproof.views.words import duration

_CAP = 1.0
"""Seconds for one of MAiNGO's solves."""


def _seconds_each(instances: list[Any]) -> float:
    """With the collection of what the run leaves behind. Each optimum is checked by `reduced`."""
    results: list[Any] = []

    def solve() -> None:
        results[:] = lotproof.solve_many(instances, "exact")
        gc.collect()

    seconds = seconds_of(solve)
    for ours, other in zip(results, lotproof.solve_many(instances), strict=True):
        assert ours.status == "optimal" and abs(ours.cost / other.cost - 1) < 1e-8, ours
    return seconds / len(instances)


def _maingo_seconds(instance: Any) -> float:
    """In a child process, whose output is not wanted."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    model, best = narrowed(instance), _CAP
    for logarithms in (True, False):
        seconds, cost = best_of(partial(maingo, model, logarithms, PEERS_GAP, best))
        best = best if cost is None else min(best, seconds)
    return best


def rows(_: object = None, count: int = 1000, sample: int = 20) -> Iterator[Row]:
    for model in SMALL_MODELS:
        instances = list(lotproof.generate(model, count, seed=1))
        ours = _seconds_each(instances)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            theirs = median(pool.map_async(_maingo_seconds, instances[:sample]).get(10 * sample))
        work = f"`exact`, each of {count:,} {model} instances"
        yield faster(work, ours, theirs, f"MAiNGO {duration(theirs)}")
    yield _against_stockpyl(count)


def _against_stockpyl(count: int) -> Row:
    from stockpyl.rq import r_q_eil_approximation

    # stockpyl has backorders only, and needs uncertainty and a shortage cost that is not cheap.
    ranges = {"shortages": "backorder", "shortage_ratio": (50, 200)}
    ranges |= {"demand_cv": (0.01, 0.6), "lead_time": (0.01, 2)}
    items: list[Any] = list(lotproof.generate("continuous-review", count, 1, ranges))
    keys = "holding_cost", "shortage_cost", "order_cost", "demand", "demand_sd", "lead_time"
    arguments = [[getattr(item, key) for key in keys] for item in items]
    for result, each in zip(lotproof.solve_many(items), arguments, strict=True):
        assert abs(r_q_eil_approximation(*each)[2] / (result.cost or 0) - 1) < AGREEMENT
    theirs = seconds_of(lambda: [r_q_eil_approximation(*each) for each in arguments]) / count
    ours = _seconds_each(items)
    return (
        f"`exact`, each of {count:,} continuous-review instances with backorders",
        duration(ours),
        f"`r_q_eil_approximation` {duration(theirs)}",
        f"{ours / theirs:.2f}× the time",
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="instances of each model")
    parser.add_argument("--sample", type=int, default=20, help="how many of them MAiNGO solves")
    for cells in rows(**vars(parser.parse_args())):
        print("|", " | ".join(cells), "|", flush=True)
