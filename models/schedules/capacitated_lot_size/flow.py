"""Lot sizing with stock as a decision, as the textbook's Pyomo model."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from ...formulas.precise import as_written
from ..base.periods import Periods
from ..base.stock import Netted


class Plant(NamedTuple):
    periods: Periods
    """`demand`, and the per-period parameters of capacitated-lot-size."""
    opening_stock: float
    closing_stock: float
    receipts: np.ndarray
    netted: Netted
    capacity: np.ndarray
    largest_lots: np.ndarray
    """The big M: the capacity, or less where no best plan of the unchanged model needs more."""
    lot_multiple: float | None
    may_be_late: np.ndarray
    has_windows: bool
    """Their rows net each receipt against later demand only, which a backlog makes untrue."""

    def at(self, key: str, t: int) -> float:
        """Periods count from 1."""
        return float(self.periods[key][t - 1])


def textbook_model(name: str, plant: Plant) -> tuple[Any, dict[str, Any]]:
    """The model with a big M, and the parts of its cost."""
    m = pyo.ConcreteModel(name=name)
    m.periods = pyo.RangeSet(len(plant.capacity))

    def each(rule: Callable[[int], Any]) -> dict[int, Any]:
        """Pyomo would keep a function in the model, which could then not be pickled."""
        return {t: rule(t) for t in m.periods}

    lots = {t: float(plant.largest_lots[t - 1]) for t in m.periods}
    below = {t: lot for t, lot in lots.items() if lot < plant.capacity[t - 1]}
    m.lotproof_big_m = pyo.Param(list(below), initialize=below, mutable=True, within=pyo.Any)
    m.quantity = pyo.Var(m.periods, bounds=each(lambda t: (0, _big_m(m, plant, t))))
    m.stock = pyo.Var(m.periods, bounds=each(lambda t: (0, plant.at("storage_limit", t))))
    m.backlog = pyo.Var(
        m.periods, bounds=each(lambda t: (0, None if plant.may_be_late[t - 1] else 0))
    )
    m.setup = pyo.Var(m.periods, domain=pyo.Binary)

    m.balance = pyo.Constraint(m.periods, rule=each(lambda t: balance(m, plant, t)))
    m.needs_setup = pyo.Constraint(m.periods, rule=each(lambda t: needs_setup(m, plant, t)))
    with_least = [t for t in m.periods if plant.at("min_lot", t)]
    m.min_lot = pyo.Constraint(with_least, rule={t: _min_lot(m, plant, t) for t in with_least})
    if plant.lot_multiple:
        m.multiples = pyo.Var(m.periods, domain=pyo.NonNegativeIntegers)
        m.lot_multiple = pyo.Constraint(m.periods, rule=each(lambda t: _lot_multiple(m, plant, t)))
    if plant.closing_stock:
        m.closing_stock = pyo.Constraint(expr=_closing_stock(m, plant))

    def total(cost: str, variable: Any, among: Any = m.periods) -> Any:
        return pyo.quicksum(plant.at(cost, t) * variable[t] for t in among)

    late = [t for t in m.periods if plant.at("backorder_cost", t) < np.inf]
    return m, {
        "setup": total("setup_cost", m.setup),
        "holding": total("holding_cost", m.stock),
        "production": total("unit_cost", m.quantity),
        "backorders": total("backorder_cost", m.backlog, late),
    }


def own_rows(m: Any, plant: Plant) -> Iterator[Any]:
    """What every plan keeps to."""
    for t in m.quantity:
        yield from (balance(m, plant, t), needs_setup(m, plant, t))
        if plant.at("min_lot", t):
            yield _min_lot(m, plant, t)
        if plant.lot_multiple:
            yield _lot_multiple(m, plant, t)
    if plant.closing_stock:
        yield _closing_stock(m, plant)


def balance(m: Any, plant: Plant, t: int) -> Any:
    before = m.stock[t - 1] - m.backlog[t - 1] if t > 1 else plant.opening_stock
    due = float(as_written(plant.at("demand", t)) - as_written(plant.receipts[t - 1]))
    return before + m.quantity[t] - m.stock[t] + m.backlog[t] == due


def needs_setup(m: Any, plant: Plant, t: int) -> Any:
    return m.quantity[t] <= _big_m(m, plant, t) * m.setup[t]


def _min_lot(m: Any, plant: Plant, t: int) -> Any:
    return m.quantity[t] >= plant.at("min_lot", t) * m.setup[t]


def _lot_multiple(m: Any, plant: Plant, t: int) -> Any:
    return m.quantity[t] == plant.lot_multiple * m.multiples[t]


def _closing_stock(m: Any, plant: Plant) -> Any:
    return m.stock[len(plant.capacity)] >= plant.closing_stock


def _big_m(m: Any, plant: Plant, t: int) -> Any:
    return m.lotproof_big_m[t] if t in m.lotproof_big_m else float(plant.capacity[t - 1])
