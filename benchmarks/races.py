"""Races `exact` against SCIP and MAiNGO, on single items and on many."""

import argparse
import json
import math
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from random import Random
from statistics import median
from typing import Any

import many_items
import pyomo.environ as pyo
from measuring import Builder, Row, Solve, faster, growth, in_new_process
from peers import PEERS, Timing, best_of, run_peer
from user_models import Style

import lotproof
from lotproof.solving.settings import Settings
from lotproof.studies.export import narrowed
from lotproof.views.words import duration

PEERS_GAP = 1e-6
AGREEMENT = 1e-4
SMALL_MODELS = (
    "periodic-review",
    "continuous-review",
    "stochastic-jels",
    "setup-reduction",
    "qr-discount",
)
SEEDS = 1, 2, 3
Times = dict[str, float]


def _without_values(model: Any) -> Any:
    """`exact` must not start from a solution that the peers are not given."""
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(None)
    return model


def race(name: str, build: Builder, gap: float, cap: float, slow: bool) -> Times:
    """Seconds for `exact` and for each peer, which gets the better of two formulations.

    Where the peers are `slow`, they run side by side, a core each.
    """

    def exact() -> Timing:
        result = lotproof.solve(_without_values(build()), gap=gap, time_limit=cap)
        return Timing(result.seconds, result.cost if result.status == "optimal" else None)

    def timed(peer: str) -> float:
        best = math.inf
        for logarithms in (True, False):
            # A later run matters only if it beats the best so far, so it gets little longer.
            seconds, cost = run_peer(peer, build, logarithms, PEERS_GAP, min(cap, 1 + 1.5 * best))
            if cost is None:
                continue
            best = min(best, seconds)  # even for a wrong answer, which is reported
            if abs(cost / optimum - 1) > AGREEMENT:
                print(f"{name}: {peer} claims {cost}, not {optimum}", file=sys.stderr)
        return best

    ours = best_of(exact)
    assert ours.cost is not None, f"{name} was not proved"
    optimum = ours.cost
    with ThreadPoolExecutor(len(PEERS) if slow else 1) as pool:
        times = {"exact": ours.seconds} | dict(zip(PEERS, pool.map(timed, PEERS), strict=True))
    print(name, json.dumps(times), file=sys.stderr, flush=True)
    return times


def _row(work: str, races: list[Times], cap: float) -> Row:
    """A peer that reaches the cap has no time, and so gives no ratio."""

    def shown(seconds: float) -> str:
        return duration(seconds) if seconds < math.inf else f"no proof in {cap:g} s"

    peers = ", ".join(f"{peer} {shown(median(r[peer] for r in races))}" for peer in PEERS)
    better = median(min(r[peer] for peer in PEERS) for r in races)
    row = faster(f"`exact`, {work}", median(r["exact"] for r in races), better, peers)
    return row if better < math.inf else (*row[:3], "")


def _races(instances: Any, cap: float, slow: bool) -> list[Times]:
    return [race(each.name, partial(narrowed, each), PEERS_GAP, cap, slow) for each in instances]


def small_models(options: argparse.Namespace) -> Iterator[Row]:
    for model in SMALL_MODELS:
        instances = lotproof.generate(model, options.count, seed=1)
        yield _row(f"{model}, median", _races(instances, options.cap, slow=False), options.cap)


def crashing(options: argparse.Namespace) -> Iterator[Row]:
    yield _row("putri", _races([lotproof.load("putri")], options.cap, slow=True), options.cap)
    instances = lotproof.generate("lead-time-crashing", options.count, seed=1)
    yield _row("lead-time-crashing, median", _races(instances, options.cap, slow=True), options.cap)


def _drawn(family: Callable, count: int, seed: int = 1) -> Any:
    return family(Random(seed), Style(), count)[0]


def _at_optimum(family: Callable, count: int) -> Any:
    lotproof.solve(model := _drawn(family, count))
    return model


def fifty_items(options: argparse.Namespace) -> Iterator[Row]:
    for name, family in list(many_items.FAMILIES.items())[:4]:
        times = race(name, partial(_at_optimum, family, 50), 1e-8, options.cap, slow=True)
        yield _row(f"50 items, {name}", [times], options.cap)


def _crashing_store(seed: int) -> Any:
    """Ten generated items, in a store with 70% of the room that they would like."""
    model, cost, used, wanted = pyo.ConcreteModel(), 0, 0, 0.0
    for number, item in enumerate(lotproof.generate("lead-time-crashing", 10, seed)):
        lotproof.solve(block := lotproof.build(item))
        model.add_component(f"item{number}", block)
        block.cost.deactivate()
        cost, used = cost + block.cost.expr, used + block.order_quantity + block.safety_stock
        wanted += pyo.value(block.order_quantity + block.safety_stock)
    model.store = pyo.Constraint(expr=used <= 0.7 * wanted)
    model.cost = pyo.Objective(expr=cost)
    return _without_values(model)


def more_items(_: argparse.Namespace) -> Iterator[Row]:
    def store(count: int) -> Solve:
        builders = (partial(_drawn, many_items.shared_store, count, seed) for seed in SEEDS)
        return sorted(in_new_process(build, repeats=3) for build in builders)[len(SEEDS) // 2]

    yield growth("`exact`, 500 items, a shared store", store(500), "50 items", store(50))
    slowest = max(in_new_process(partial(_crashing_store, seed), repeats=1) for seed in SEEDS)
    limit = Settings().time_limit
    yield (
        "`exact`, 10 lead-time-crashing items, a shared store",
        f"{duration(slowest.seconds)}, {slowest.peak:.0f} MB",
        f"the default time limit {duration(limit)}",
        f"{slowest.seconds / limit:.1%} of it",
    )
