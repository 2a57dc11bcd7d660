"""Nurcholis: Tables 1 and 2, Appendix A, and the claim that he cites from Viswanathan."""

from functools import cache
from typing import Any, cast

from lotproof.instances.loading import load
from lotproof.instances.papers import Paper
from lotproof.models import SetupReduction, UnequalShipments
from lotproof.solvers.heuristics.deliver_what_is_produced import deliver_what_is_produced
from lotproof.solvers.heuristics.equal_shipments import equal_shipments
from lotproof.solvers.heuristics.grid_search import with_best_lot
from lotproof.solving.running import solve

from ..convexity import Convexity, convexity
from . import Tables

_REDUCTIONS = [step / 10 for step in range(11)]
_HOLDING_RATIOS = (1, 1.25, 1.5, 2, 3, 5)
_LOADS = (0.1, 0.3, 0.5, 0.7, 0.9, 0.99)


def _cost(p: SetupReduction, n: int, R: float, slip: str | None) -> float:
    priced = p.price(with_best_lot(p, n, R))
    if slip != "bracket":
        return priced.cost
    load_ = p.demand / p.production_rate
    H = p.purchase_price + p.production_cost * (2 - n) * load_ + n - 1
    holding = priced.components["vendor_holding"] + priced.components["buyer_holding"]
    return priced.cost - holding + priced.policy["lot_size"] * p.holding_rate / (2 * n) * H


def tables(paper: Paper, slip: str | None) -> Tables:
    p = cast(SetupReduction, load("nurcholis-multiple"))
    found: Tables = {"Table 1": {}, "Table 2": {}}
    for n in range(1, p.max_deliveries + 1):
        lots = [p.best_lot(n, R) for R in _REDUCTIONS]
        costs = [*(_cost(p, n, R, slip) for R in _REDUCTIONS[:-1]), float("inf")]
        for i, R in enumerate(_REDUCTIONS):
            found["Table 2"][f"n = {n}, R = {R}"] = [lots[i], costs[i], costs[i] - costs[i - 1]]
            if n == 1:
                # The paper takes its differences between whole lots.
                fall = round(lots[0]) - round(lots[i])
                rate = fall / (R * p.setup_time) if R else None
                found["Table 1"][f"R = {R}"] = [lots[i], fall, rate, costs[i], costs[0] - costs[i]]
    single, multiple = (
        solve(f"nurcholis-{n}", "grid-search-delta") for n in ("single", "multiple")
    )
    found["Conclusions"] = {
        "one delivery": [single.policy["setup_reduction"], single.policy["lot_size"], single.cost],
        "six deliveries": [multiple.policy["setup_reduction"], None, None],
    }
    first, middle, second = _counter_example().values
    found["Appendix A: eq. 21 is convex"] = {"chord − cost": [(first + second) / 2 - middle]}
    return found


@cache
def _counter_example() -> Convexity:
    p = cast(SetupReduction, load("nurcholis-multiple"))
    return convexity(p, [*p.decisions()], solve(p, "reduced").policy, seconds=60)


def cost_ratio(p: UnequalShipments) -> float:
    """The cost of deliver-what-is-produced over that of equal shipments."""
    return p.price(deliver_what_is_produced(p)).cost / p.price(equal_shipments(p)).cost


def studies() -> dict[str, list[dict[str, Any]]]:
    chord = _counter_example()
    points = {"one end": chord.ends[0], "midpoint": chord.point or {}, "other end": chord.ends[1]}
    p = cast(UnequalShipments, load("growing-shipments"))

    def ratio(holding: float, load_: float) -> float:
        hb, P = holding * p.vendor_holding_cost, p.demand / load_
        return cost_ratio(p.replace(buyer_holding_cost=hb, production_rate=P))

    return {
        "A counter-example to Appendix A, from the paper's own example": [
            {
                "point": name,
                "Q": x["lot_size"],
                "n": x["deliveries"],
                "R": x["setup_reduction"],
                "TC": cost,
            }
            for (name, x), cost in zip(points.items(), chord.values, strict=True)
        ],
        "Section 2.2: cost of deliver-what-is-produced / cost of equal shipments": [
            {"hb/hv": holding} | {f"D/P = {load_}": ratio(holding, load_) for load_ in _LOADS}
            for holding in _HOLDING_RATIOS
        ],
    }
