"""Wangsa and Iskandar: Tables 3–9, and the study behind Figure 7."""

from functools import cache
from itertools import product
from typing import Any, cast

import numpy as np
from scipy.stats import spearmanr

from lotproof.instances.loading import load
from lotproof.instances.papers import Paper
from lotproof.models import Consignment
from lotproof.models.schedules.base.runs import spans
from lotproof.solving.running import solve

from . import Tables

_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri")
_CASES = list(product(("traditional", "consignment"), ("silver-meal", "least-unit-cost")))


def _instance(contract: str, **changes: Any) -> Consignment:
    return cast(Consignment, load(f"wangsa-{contract}", changes))


def tables(paper: Paper, slip: str | None) -> Tables:
    p = _instance("traditional")
    (mean, sd), orders = p.changes(), np.array(p.history_orders)
    changes = np.array(p.history_actuals) - orders
    planned = [
        _instance("traditional", orders=week).planned_demand() for week in [*orders, p.orders]
    ]
    cases = [_case(*case) for case in _CASES]
    found: Tables = {
        name: {row: [case[name].get(row) for case in cases] for each in cases for row in each[name]}
        for name in cases[0]
    }
    units, costs = found["Table 6"], found["Table 7"]
    buffer, stock = (np.array(units[row][::2]) for row in ("buffer stock", "supplier's stock"))
    holding = 1000 * np.array(costs["supplier's holding"][::2])
    weeks = _weeks()
    ledgers = np.array([list(week.values())[2:] for week in weeks])
    return found | {
        "Table 3": {day: [*changes[:, t], mean[t], sd[t]] for t, day in enumerate(_DAYS)},
        "Table 4": {day: [week[t] for week in planned] for t, day in enumerate(_DAYS)},
        "Table 8": {
            "buffer stock": [*buffer],
            "closing stock": [*stock],
            "both": [*(buffer + stock)],
            "holding cost": [*holding],
            "cost per unit": [*(holding / (buffer + stock))],
        },
        "Table 9": {row: [100 * (1 - c[2 + i] / c[i]) for i in (0, 1)] for row, c in costs.items()},
        "Figure 7": {
            "least weekly saving": [*(ledgers[:, :2] - ledgers[:, 2:4]).min(axis=0), None, None],
            "Spearman of cost and CV": [
                spearmanr([week["CV"] for week in weeks], column).statistic
                for column in ledgers[:, :4].T
            ],
        },
    }


def _case(contract: str, rule: str) -> dict[str, dict[str, Any]]:
    """One column of each of Tables 5–7."""
    p = _instance(contract)
    result = solve(p, rule)
    assert result.ledger
    runs, supplier, buyer = result.policy["runs"], result.ledger["supplier"], result.ledger["buyer"]
    h1, h2, h3 = (p.rates[name][0] for name in ("h1", "h2", "h3"))
    schedule: dict[str, Any] = {"runs": spans(runs)}
    for symbol, key in (("m", "buffer_factor"), ("Q", "quantity"), ("B", "buffer_stock")):
        schedule |= {f"{symbol}{i}": run[key] for i, run in enumerate(runs, start=1)}
    costs = {
        "supplier's holding": supplier["cycle_stock"] + supplier["buffer_stock"],
        "setup": supplier["setup"],
        "transport": supplier["transport"],
        "backorders": supplier["backorders"],
        "supplier's total": supplier["total"],
        "buyer's holding": buyer["buyer_holding"],
        "ordering": buyer["ordering"],
        "buyer's total": buyer["total"],
        "system": result.ledger["total"],
    }
    units = {
        "made": sum(run["quantity"] for run in runs),
        "buffer stock": sum(run["buffer_stock"] for run in runs),
        "supplier's stock": supplier["cycle_stock"] / h1 + supplier["buffer_stock"] / h2,
        "backorders": supplier["backorders"] / p.periods["backorder_cost"][0],
        "ordered": p.planned_demand().sum(),
        "buyer's stock": buyer["buyer_holding"] / h3,
    }
    return {
        "Table 5": schedule,
        "Table 6": units,
        "Table 7": {k: c / 1000 for k, c in costs.items()},
    }


@cache
def _weeks() -> list[dict[str, Any]]:
    """Each past week planned as the eighth is, in order of its coefficient of variation."""
    rows = []
    for week, orders in enumerate(_instance("traditional").history_orders or (), start=1):
        planned = _instance("traditional", orders=orders).planned_demand()
        row = {"week": week, "CV": float(planned.std(ddof=1) / planned.mean())}
        names = ("nCS SM", "nCS LUC", "CS SM", "CS LUC", "nCS best", "CS best")
        cases = [*_CASES, ("traditional", "exact"), ("consignment", "exact")]
        for name, (contract, method) in zip(names, cases, strict=True):
            ledger = solve(_instance(contract, orders=orders, objective="system"), method).cost
            row[name] = (ledger or np.nan) / 1000
        rows.append(row)
    return sorted(rows, key=lambda row: row["CV"])


def studies() -> dict[str, list[dict[str, Any]]]:
    return {"Figure 7, recomputed: the ledger (Rp 1,000) by coefficient of variation": _weeks()}
