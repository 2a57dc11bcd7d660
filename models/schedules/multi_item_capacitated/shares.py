"""The facility-location form, which `exact` solves for an unchanged instance.

`share[i, s, t]` is the share of item i's demand in period t that is made in s. That takes T²/2
variables an item, so stock that is older than an item's reach goes through one pool instead:
`early` is made for the pool, `pool` is its closing stock, and `old` is the share that it serves.
So the form holds every plan that makes no more than the demand, whatever the reach.
"""

import math
from collections import defaultdict
from typing import Any

import pyomo.environ as pyo

from ..base.rounding import NOISE
from .machine import Machine

THEOREM = "Some best plan makes no item beyond its demand, as no cost is negative."
_LEAST_REACH, _MOST_REACH = 5, 20


def reach_of(machine: Machine, i: int) -> int:
    """About the age at which holding a period's demand costs two setups."""
    carrying = float((machine.holding_cost[i] * machine.demand[i]).mean())
    age = 2 * float(machine.setup_cost[i].mean()) / carrying if carrying else math.inf
    return int(min(max(age, _LEAST_REACH), _MOST_REACH))


def shares_model(name: str, names: list[str], machine: Machine) -> tuple[Any, dict[str, Any]]:
    """The model, and the parts of its cost. `quantity` is an expression here."""
    m = pyo.ConcreteModel(name=name)
    m.item_names, m.periods = pyo.Set(initialize=names), pyo.RangeSet(len(machine.capacity))
    m.setup = pyo.Var(m.item_names, m.periods, domain=pyo.Binary)
    m.share, m.old = (pyo.Var(pyo.Any, dense=False, bounds=(0, 1)) for _ in range(2))
    m.early, m.pool = (pyo.Var(pyo.Any, dense=False, bounds=(0, None)) for _ in range(2))
    m.meets_demand, m.needs_setup, m.balance, m.capacity = (pyo.ConstraintList() for _ in range(4))
    m.quantity = pyo.Expression(pyo.Any)

    costs: dict[str, list[Any]] = {"setup": [], "holding": [], "production": []}
    times: dict[int, list[Any]] = defaultdict(list)
    for i, item in enumerate(names):
        lots = _add_item(m, item, machine, i, costs["holding"])
        unit_time, setup_time = float(machine.unit_time[i]), float(machine.setup_time[i])
        for s in m.periods:
            m.quantity[item, s] = pyo.quicksum(size * each for size, each in lots[s])
            unit_cost = float(machine.unit_cost[i, s - 1])
            costs["setup"].append(float(machine.setup_cost[i, s - 1]) * m.setup[item, s])
            costs["production"] += [unit_cost * size * each for size, each in lots[s] if unit_cost]
            times[s] += [unit_time * size * each for size, each in lots[s]]
            times[s].append(setup_time * m.setup[item, s])
            if lots[s] and 2 * setup_time > machine.capacity[s - 1]:
                # In the row of capacity, so long a setup would drown the lot's own time.
                room = machine.room(i, s - 1)
                m.needs_setup.add(unit_time * m.quantity[item, s].expr <= room * m.setup[item, s])
    for s, limit in enumerate(machine.capacity.tolist(), start=1):
        # A decimal's double may be below it.
        limit = math.nextafter(limit, math.inf) if limit % 1 else limit
        m.capacity.add(pyo.quicksum(times[s]) <= limit)
    return m, {part: pyo.quicksum(terms) for part, terms in costs.items()}


def _add_item(
    m: Any, item: str, machine: Machine, i: int, holding: list[Any]
) -> dict[int, list[tuple[float, Any]]]:
    """Adds its rows and holding costs. Returns each period's lot, as variables with their units."""
    demand, rates = ([0.0, *each[i].tolist()] for each in (machine.demand, machine.holding_cost))
    reach, pool = reach_of(machine, i), 0
    lots: dict[int, list[tuple[float, Any]]] = defaultdict(list)
    for t in m.periods:
        shares = []
        for s in range(max(1, t - reach), t + 1) if demand[t] else ():
            shares.append(share := m.share[item, s, t])
            m.needs_setup.add(share <= m.setup[item, s])
            lots[s].append((demand[t], share))
            holding.append(math.fsum(rates[s:t]) * demand[t] * share)
        if (s := t - reach - 1) >= 1 and (to_come := math.fsum(demand[t:])):
            most = to_come * (1 + NOISE * any(each % 1 or each > 1e12 for each in demand))
            early, stock = m.early[item, s], m.pool[item, t]
            early.setub(most)
            stock.setub(most)
            m.needs_setup.add(early <= most * m.setup[item, s])
            lots[s].append((1.0, early))
            holding += [math.fsum(rates[s:t]) * early, rates[t] * stock]
            shares += [m.old[item, t]] if demand[t] else []
            m.balance.add(pool + early - stock == (demand[t] and demand[t] * m.old[item, t]))
            pool = stock
        if shares:
            m.meets_demand.add(pyo.quicksum(shares) == 1)
    return lots
