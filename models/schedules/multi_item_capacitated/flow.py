"""The textbook's Pyomo model of several items on one machine."""

from typing import Any

import pyomo.environ as pyo

from .machine import Machine


class Rows:
    """The model's variables as lists, and its rows. Items and periods count from 0 here."""

    def __init__(self, m: Any, names: list[str], machine: Machine) -> None:
        self.machine, self.periods = machine, range(len(machine.capacity))
        self.lots = [(i, t) for i in range(len(names)) for t in self.periods]
        self.quantity, self.stock, self.setup = (
            [[variable[name, t + 1] for t in self.periods] for name in names]
            for variable in (m.quantity, m.stock, m.setup)
        )

    def balance(self, i: int, t: int) -> Any:
        before = self.stock[i][t - 1] if t else 0
        return before + self.quantity[i][t] - self.stock[i][t] == float(self.machine.demand[i, t])

    def capacity(self, t: int) -> Any:
        unit_time, setup_time = self.machine.unit_time.tolist(), self.machine.setup_time.tolist()
        making = pyo.quicksum(a * x[t] for a, x in zip(unit_time, self.quantity, strict=True))
        setups = pyo.quicksum(b * y[t] for b, y in zip(setup_time, self.setup, strict=True))
        return making + setups <= float(self.machine.capacity[t])

    def needs_setup(self, i: int, t: int, big_m: Any = None) -> Any:
        room = self.machine.room(i, t) if big_m is None else big_m
        return float(self.machine.unit_time[i]) * self.quantity[i][t] <= room * self.setup[i][t]


def textbook_model(name: str, names: list[str], machine: Machine) -> tuple[Any, dict[str, Any]]:
    """The model, and the parts of its cost."""
    m = pyo.ConcreteModel(name=name)
    m.item_names, m.periods = pyo.Set(initialize=names), pyo.RangeSet(len(machine.capacity))
    m.quantity = pyo.Var(m.item_names, m.periods, domain=pyo.NonNegativeReals)
    m.stock = pyo.Var(m.item_names, m.periods, domain=pyo.NonNegativeReals)
    m.setup = pyo.Var(m.item_names, m.periods, domain=pyo.Binary)
    rows = Rows(m, names, machine)

    def for_each_lot(rule: Any) -> Any:
        """Pyomo would keep a function in the model, which could then not be pickled."""
        relations = {(names[i], t + 1): rule(i, t) for i, t in rows.lots}
        return pyo.Constraint(m.item_names, m.periods, rule=relations)

    m.balance = for_each_lot(rows.balance)
    # A Param tells the big M from a user's own limit that happens to be the same number.
    rooms = {lot: machine.room(*lot) for lot in rows.lots}
    m.lotproof_rooms = pyo.Param(rows.lots, initialize=rooms, mutable=True)
    m.needs_setup = for_each_lot(lambda i, t: rows.needs_setup(i, t, m.lotproof_rooms[i, t]))
    m.capacity = pyo.Constraint(m.periods, rule={t + 1: rows.capacity(t) for t in rows.periods})

    def total(costs: Any, variables: list[list[Any]]) -> Any:
        return pyo.quicksum(float(costs[i, t]) * variables[i][t] for i, t in rows.lots)

    return m, {
        "setup": total(machine.setup_cost, rows.setup),
        "holding": total(machine.holding_cost, rows.stock),
        "production": total(machine.unit_cost, rows.quantity),
    }
