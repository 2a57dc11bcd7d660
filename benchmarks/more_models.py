"""Soundness studies that set lotproof against the independent optima of references.py."""

import json
from collections.abc import Callable
from functools import partial
from random import Random
from typing import Any

import numpy as np
import references
from hard_instances import degenerate, stretched, times
from rewrites import TIME_LIMIT, Trial, fault_in, thoroughly

import lotproof
from lotproof.models import Model
from lotproof.solvers import reduced

_SCANS = {
    "qr-discount": references.qr_discount,
    "stochastic-jels": references.stochastic_jels,
    "continuous-review": references.review,
    "periodic-review": references.review,
    "lead-time-crashing": references.lead_time_crashing,
}
_QUANTITIES = "demand", "opening_stock", "closing_stock", "capacity", "min_lot", "storage_limit"


def judged(instance: Model, optimum: float, is_thorough: bool = False) -> Trial:
    """The exact methods must reach the optimum, and no heuristic may beat it."""
    results = lotproof.compare(
        instance, methods=[] if reduced.refusal(instance) else ["reduced"], time_limit=TIME_LIMIT
    )
    faults = [f"{r.method}: {fault}" for r in results if (fault := fault_in(r, optimum))]
    faults += [w for r in results for w in r.warnings if f"{r.method} claimed" in w]
    exact = [r for r in results if r.method in ("exact", "reduced")]
    proved = all(r.status in ("optimal", "infeasible") for r in exact)
    story = f"{[r.warnings for r in exact]} {json.dumps(instance.to_dict())}"
    found = Trial(proved, "; ".join(faults), results[0].seconds, story)
    if not (is_thorough and proved and not faults):
        return found
    lotproof.solve(model := instance.formulate(), time_limit=TIME_LIMIT)
    return thoroughly(found, instance, None if results[0].cost is None else model)


def drawn(model: str, seed: int, with_degenerate: bool = True) -> Model:
    """As generated, stretched over four orders of magnitude, or degenerate, in turn."""
    if seed % 3 == 1:
        return next(stretched(model, 1, seed, orders=4))
    kind = degenerate if seed % 3 and with_degenerate else lotproof.generate
    return next(kind(model, 1, seed))


def economic_lot(seed: int, is_thorough: bool = False) -> Trial:
    instance = drawn("economic-lot", seed)
    return judged(instance, references.economic_lot(instance), is_thorough)


def unequal_shipments(seed: int, is_thorough: bool = False) -> Trial:
    most = Random(seed).choice([1, 2, 5, 12, 12, 30])
    instance = drawn("unequal-shipments", seed).replace(max_shipments=most)
    return judged(instance, references.free_shipments(instance), is_thorough)


def distribution_free(model: str, seed: int, is_thorough: bool = False) -> Trial:
    instance = drawn(model, seed, with_degenerate=model != "lead-time-crashing")
    fewer = {"max_shipments": 8} if hasattr(instance, "max_shipments") else {}
    instance = instance.replace(distribution="distribution-free", **fewer)
    return judged(instance, _SCANS[model](instance), is_thorough)


def service_levels(model: str, seed: int, is_thorough: bool = False) -> Trial:
    stream = Random(seed)
    levels = stream.choice(
        [["fill_rate"], ["cycle_service_level"], ["fill_rate", "cycle_service_level"]]
    )
    changes: dict[str, Any] = {name: 1 - 10 ** stream.uniform(-5, -0.2) for name in levels}
    changes["distribution"] = stream.choice(["normal", "distribution-free"])
    if stream.random() < 0.5:
        changes["shortage_cost"] = None
    instance = drawn(model, seed).replace(**changes)
    return judged(instance, references.review(instance), is_thorough)


def whole_plan(stream: Random, with_limits: bool) -> dict[str, Any]:
    """A small instance whose quantities are whole numbers. Some have no feasible plan."""
    horizon = stream.randint(1, 10)

    def varying(draw: Callable[[], float]) -> Any:
        return [draw() for _ in range(horizon)] if stream.random() < 0.4 else draw()

    def sometimes(share: float, low: int, high: int) -> int:
        return stream.randint(low, high) if stream.random() < share else 0

    data = {
        "demand": [sometimes(0.8, 1, 15) for _ in range(horizon)],
        "opening_stock": sometimes(0.5, 1, 30),
        "closing_stock": sometimes(0.4, 1, 12),
        "setup_cost": varying(lambda: sometimes(0.95, 1, 80)),
        "holding_cost": varying(lambda: sometimes(0.95, 1, 30) / 10),
        "unit_cost": varying(lambda: sometimes(0.5, 1, 6)),
    }
    limits = {
        "capacity": varying(lambda: sometimes(0.95, 8, 30)),
        "min_lot": varying(lambda: stream.randint(1, 18)),
        "storage_limit": varying(lambda: stream.randint(3, 35)),
        "backorder_cost": varying(lambda: sometimes(0.95, 1, 60) / 10),
    }
    return data | {k: v for k, v in limits.items() if with_limits and stream.random() < 0.5}


def plans(model: str, seed: int, is_thorough: bool = False) -> Trial:
    """A whole-number instance, restated in other units of quantity and of money."""
    stream = Random(seed)
    data = whole_plan(stream, with_limits=model == "capacitated-lot-size")
    unit = stream.choice([1, 1, 0.1, 1 / 3, 1e-3, 7e4, 10 ** stream.uniform(-3, 9)])
    money = stream.choice([1, unit, 10 ** stream.uniform(-3, 9)])
    factors = dict.fromkeys(_QUANTITIES, unit) | {"setup_cost": money}
    restated = {k: times(v, factors.get(k, money / unit)) for k, v in data.items()}
    instance = lotproof.load(restated | {"model": model})
    return judged(instance, money * references.cheapest_plan(data), is_thorough)


def tight_plan(stream: Random) -> dict[str, Any]:
    """Decimal quantities of mixed sizes, with limits that some plan meets exactly."""
    horizon, large, small = stream.randint(2, 5), 10 ** stream.randint(3, 8), stream.choice([1, 10])

    def hundredths() -> int:
        return max(0, stream.choice([0, 1, 1, 2]) * large + stream.choice([0, 1, -1, 3, 7]) * small)

    demand, lots, stocks = [hundredths() for _ in range(horizon)], [], []
    stock = opening = stream.choice([0, hundredths()])
    for t, due in enumerate(demand):
        covered = sum(demand[t : t + stream.randint(1, 2)]) + stream.choice([0, 0, hundredths()])
        lots.append(max(0, covered - stock))
        stocks.append(stock := stock + lots[-1] - due)
    limits = {
        "capacity": stream.choice([lots, max(lots), demand, max(demand)]),
        "min_lot": stream.choice([lots, min(filter(None, lots), default=0)]),
        "storage_limit": stream.choice([stocks, max(stocks)]),
        "closing_stock": stock,
    }
    amounts = {k: v for k, v in limits.items() if stream.random() < 0.6}
    amounts |= {"demand": demand, "opening_stock": opening}
    return {k: (np.array(v) / 100).tolist() for k, v in amounts.items()} | {
        "setup_cost": stream.choice([10, 1000, large]),
        "holding_cost": stream.choice([0.01, 1, 100]),
        "unit_cost": stream.choice([0, [stream.randint(0, 2) for _ in demand]]),
        **stream.choice([{}, {}, {"backorder_cost": stream.choice([0.5, 1000])}]),
    }


def decimal_plans(seed: int, is_thorough: bool = False) -> Trial:
    data = tight_plan(Random(seed))
    instance = lotproof.load(data | {"model": "capacitated-lot-size"})
    return judged(instance, references.cheapest_decimal_plan(data), is_thorough)


STUDIES: dict[str, Callable[..., Trial]] = {
    "economic-lot, against a scan": economic_lot,
    "unequal-shipments, against free sizes": unequal_shipments,
    "capacitated-lot-size, against stock levels": partial(plans, "capacitated-lot-size"),
    "capacitated-lot-size with tight decimal limits": decimal_plans,
    "dynamic-lot-size with opening and closing stock": partial(plans, "dynamic-lot-size"),
    **{f"{model}, distribution-free": partial(distribution_free, model) for model in _SCANS},
    **{
        f"{model} with service levels": partial(service_levels, model)
        for model in ("continuous-review", "periodic-review")
    },
}
