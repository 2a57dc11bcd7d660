"""Times the tight formulation of capacitated-lot-size beside the textbook's big M."""

import argparse
import math
from collections.abc import Iterator
from random import Random
from typing import Any

import pyomo.environ as pyo
from measuring import Row

import lotproof
from lotproof.views.words import duration

MOST_SECONDS = 12
CASES: dict[str, dict[str, float]] = {
    "no limits": {},
    "backlog": {"backorder_cost": 2},
    "capacity": {"capacity": 300},
    "minimum lot": {"min_lot": 400},
}


def instance(horizon: int, limits: dict[str, float]) -> Any:
    stream = Random(horizon)
    demand = [stream.randint(20, 180) for _ in range(horizon)]
    data = {"demand": demand, "setup_cost": 500, "holding_cost": 1, **limits}
    return lotproof.load(data | {"model": "capacitated-lot-size"})


def relaxed_bound(model: Any) -> float:
    model = model.clone()
    model.setup.domain = pyo.UnitInterval
    del model.lotproof_instance, model.lotproof_owner
    return lotproof.solve(model).cost or math.nan


def rows(options: argparse.Namespace) -> Iterator[Row]:
    """A proof that does not end within the cap shows the gap that is left."""
    cap = min(options.cap, MOST_SECONDS)
    lotproof.solve("capacitated-year")
    for horizon in (52, 365):
        for name, limits in CASES.items():
            models = [instance(horizon, limits).formulate(tight=tight) for tight in (True, False)]
            bounds = [relaxed_bound(model) for model in models]
            results = [lotproof.solve(model, time_limit=cap) for model in models]
            best = min(result.cost or math.inf for result in results)
            ours, theirs = results
            ratio = f"{theirs.seconds / ours.seconds:.1f}× as fast"
            if not ours.status == theirs.status == "optimal":
                ratio = ""
            tight, plain = (
                f"{_outcome(result, cap)}; relaxation {max(0, 1 - bound / best):.1%} below"
                for result, bound in zip(results, bounds, strict=True)
            )
            yield f"capacitated-lot-size, {horizon} periods, {name}", tight, f"big M {plain}", ratio


def _outcome(result: lotproof.Result, cap: float) -> str:
    if result.status == "optimal":
        return f"{duration(result.seconds)} ({result.proof})"
    if result.cost is None or result.lower_bound is None:
        return f"no bound after {cap:g} s"
    return f"a gap of {1 - result.lower_bound / result.cost:.2%} after {cap:g} s"
