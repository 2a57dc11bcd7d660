"""Lot sizing with stock as a decision, as the textbook's Pyomo model."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from ..base.periods import Periods
from ..base.stock import Netted


class Plant(NamedTuple):
    periods: Periods
    """`demand`, and the per-period parameters of capacitated-lot-size."""
    opening_stock: float
    closing_stock: float
    netted: Netted
    largest_lots: np.ndarray


def textbook_model(name: str, plant: Plant) -> tuple[Any, dict[str, Any]]:
    """The model with a big M, and the parts of its cost."""
    at = {key: dict(enumerate(v.tolist(), start=1)) for key, v in plant.periods.arrays.items()}
    largest, last = dict(enumerate(plant.largest_lots.tolist(), start=1)), len(at["demand"])
    late = [t for t in range(1, last) if at["backorder_cost"][t] < math.inf]
    m = pyo.ConcreteModel(name=name)
    m.periods = pyo.RangeSet(last)
    m.quantity = pyo.Var(m.periods, bounds=lambda _, t: (0, largest[t]))
    m.stock = pyo.Var(m.periods, bounds=lambda _, t: (0, at["storage_limit"][t]))
    m.backlog = pyo.Var(m.periods, bounds=(0, 0))
    m.setup = pyo.Var(m.periods, domain=pyo.Binary)
    for t in late:
        m.backlog[t].setub(None)

    def balance(_: Any, t: int) -> Any:
        before = m.stock[t - 1] - m.backlog[t - 1] if t > 1 else plant.opening_stock
        return before + m.quantity[t] - m.stock[t] + m.backlog[t] == at["demand"][t]

    m.balance = pyo.Constraint(m.periods, rule=balance)
    m.needs_setup = pyo.Constraint(
        m.periods, rule=lambda _, t: m.quantity[t] <= largest[t] * m.setup[t]
    )
    m.min_lot = pyo.Constraint(
        [t for t in m.periods if at["min_lot"][t]],
        rule=lambda _, t: m.quantity[t] >= at["min_lot"][t] * m.setup[t],
    )
    if plant.closing_stock:
        m.closing_stock = pyo.Constraint(expr=m.stock[last] >= plant.closing_stock)

    def total(cost: str, variable: Any, among: Any = m.periods) -> Any:
        return pyo.quicksum(at[cost][t] * variable[t] for t in among)

    return m, {
        "setup": total("setup_cost", m.setup),
        "holding": total("holding_cost", m.stock),
        "production": total("unit_cost", m.quantity),
        "backorders": total("backorder_cost", m.backlog, late),
    }
