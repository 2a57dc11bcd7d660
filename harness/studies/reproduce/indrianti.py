"""Indrianti, Prajoko and Ristyowati: Tables 2–9."""

import math
from typing import cast

from lotproof.instances.loading import load
from lotproof.instances.papers import Paper
from lotproof.models import QrDiscount, normal_loss
from lotproof.solvers.heuristics.kim_benton import iteration
from lotproof.solvers.heuristics.steps import settle

from . import Tables

_ITERATIONS = {1: "Table 2", 5: "Table 3", 10: "Table 4"}


def _from_the_wrong_end(k: float) -> float:
    """ψ from a four-decimal table in steps of 0.05, with the two weights exchanged (eq. 10)."""
    below = math.floor(k * 20 + 1e-9) / 20
    first, second = (round(normal_loss(at), 4) for at in (below, below + 0.05))
    return second + (first - second) * (k - below) / 0.05


def _column(
    p: QrDiscount, Q: float, k: float | None, price: float | None = None
) -> dict[str, float]:
    """The working for a lot size, with its cost. A given k was read off a table."""
    row = iteration(p, Q) if k is None else iteration(p, Q, k, _from_the_wrong_end)
    if price is not None:
        p = p.replace(price_breaks=[{"min_quantity": 0, "price": price}])
    priced = p.price({"order_quantity": Q, "safety_factor": row["k"]})
    shortage = priced.components["shortage"] * (row["loss"] / normal_loss(row["k"]) - 1)
    return row | {"TC": priced.cost + shortage, "R": priced.policy["reorder_point"]}


def _settled(p: QrDiscount) -> float:
    return settle(lambda Q: iteration(p, Q)["next_Q"], p.eoq)


def tables(paper: Paper, slip: str | None) -> Tables:
    def k_behind(p: QrDiscount, Q: float, safety_stock: float) -> float | None:
        """The paper does not always print its k; it is the one that gives its safety stock."""
        return round(safety_stock / (p.demand_sd * math.sqrt(p.lead_time(Q))), 2) if slip else None

    found: Tables = {"Table 5": {}, "Table 6": {}, "Table 7": {}}
    rounded = {"setup_time": 0.005208} if slip else {}
    instances = {d: cast(QrDiscount, load(f"indrianti-queue-{d}", rounded)) for d in _ITERATIONS}
    for delta, p in instances.items():
        Q, steps = float(round(p.eoq)) if slip else p.eoq, []
        for k in paper.printed(_ITERATIONS[delta], "k"):
            steps.append(step := _column(p, Q, k if slip else None))
            step |= {"1 − F": 1 - step["F"], "change": step["next_Q"] - Q}
            Q = step["next_Q"]
        found[_ITERATIONS[delta]] = {name: [step[name] for step in steps] for name in steps[0]}
        if not slip:
            Q = _settled(p)
        lots = [Q, *(tier.min_quantity for tier in p.price_breaks[1:])]
        stocks = paper.printed("Table 7", f"δ = {delta}: B")
        columns = [_column(p, Q, k_behind(p, Q, B)) for Q, B in zip(lots, stocks, strict=True)]
        found["Table 7"] |= {
            f"δ = {delta}: {name}": [c[name] for c in columns] for name in columns[0]
        }
        for table, name in (("Table 5", "TC"), ("Table 6", "R")):
            found[table][f"δ = {delta}"] = [column[name] for column in columns]

    p, found["Table 8"], found["Table 9"] = instances[1], {}, {}
    for value in paper.values:
        if value.table in ("Table 8", "Table 9"):
            lot, _, price = value.row.partition(" at ")
            read = k_behind(p, float(lot), paper.printed("Table 9", lot)[0])
            column = _column(p, float(lot), read, float(price) if price else None)
            found[value.table][value.row] = [column["TC"]] if price else [column["B"], column["S"]]
    return found
