"""Nurcholis: Tables 1 and 2."""

from typing import cast

from lotproof.instances.loading import load
from lotproof.instances.papers import Paper
from lotproof.models import SetupReduction
from lotproof.solvers.heuristics.grid_search import with_best_lot
from lotproof.solving.running import solve

from . import Tables

_REDUCTIONS = [step / 10 for step in range(11)]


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
    return found
