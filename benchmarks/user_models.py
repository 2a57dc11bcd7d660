"""Pyomo models as users write them, each with an optimum found without any solver.

A family draws its data in plain units, and states the model in the units and big M of a `Style`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product
from random import Random
from typing import Any

import pyomo.environ as pyo
from scipy.optimize import minimize_scalar
from scipy.stats import norm

import lotproof

Case = tuple[Any, float]
"""A model and its least cost in plain units; +∞ if no point is feasible."""


@dataclass(frozen=True)
class Style:
    """Ways of writing a model that cannot change its optimum."""

    unit: float = 1.0
    """The model's quantity for one plain unit."""
    money: float = 1.0
    big: float = 1.0
    """How many times larger than needed each big M is."""


def lot_sizing(stream: Random, style: Style) -> Case:
    """The textbook MILP, against Wagner and Whitin's recursion."""
    periods = range(stream.randint(3, 14))
    demand = [round(stream.uniform(1, 900), 2) * (stream.random() > 0.15) for _ in periods]
    setup = [stream.randint(50, 2000) for _ in periods]
    price = [stream.randint(1, 5) * priced for priced in [stream.random() > 0.3] for _ in periods]
    holding = stream.choice([0.05, 0.3, 1, 2.5])
    best = [0.0]
    for end in periods:
        costs = (
            best[s]
            + setup[s] * any(demand[s : end + 1])
            + sum(demand[t] * (price[s] + holding * (t - s)) for t in range(s, end + 1))
            for s in range(end + 1)
        )
        best.append(min(costs))

    m, u = pyo.ConcreteModel(), style.unit
    m.x, m.s = pyo.Var(periods, bounds=(0, None)), pyo.Var(periods, bounds=(0, None))
    m.y, m.rows = pyo.Var(periods, domain=pyo.Binary), pyo.ConstraintList()
    for t in periods:
        m.rows.add((m.s[t - 1] if t else 0) + m.x[t] - m.s[t] == demand[t] * u)
        m.rows.add(m.x[t] <= (sum(demand) + 1) * u * style.big * m.y[t])
    cost = sum(setup[t] * m.y[t] + (holding * m.s[t] + price[t] * m.x[t]) / u for t in periods)
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, best[-1]


def capacitated(stream: Random, style: Style) -> Case:
    """With a capacity and a minimum lot, against a dynamic programme over whole stock levels."""
    periods = range(stream.randint(3, 8))
    demand = [stream.randint(0, 12) for _ in periods]
    setup = [stream.randint(5, 60) for _ in periods]
    capacity, least = stream.randint(7, 20), stream.choice([0, 0, 4, 7])

    @cache
    def to_go(t: int, stock: int) -> float:
        if t == len(periods):
            return 0.0
        lots = {0, *range(least, capacity + 1)}
        ends = ((lot, stock + lot - demand[t]) for lot in lots if stock + lot >= demand[t])
        costs = (setup[t] * (lot > 0) + 0.7 * left + to_go(t + 1, left) for lot, left in ends)
        return min(costs, default=math.inf)

    m, u = pyo.ConcreteModel(), style.unit
    m.x, m.s = pyo.Var(periods, bounds=(0, capacity * u)), pyo.Var(periods, bounds=(0, None))
    m.y, m.rows = pyo.Var(periods, domain=pyo.Binary), pyo.ConstraintList()
    big = capacity * u * style.big
    for t in periods:
        m.rows.add((m.s[t - 1] if t else 0) + m.x[t] == m.s[t] + demand[t] * u)
        m.rows.add(m.x[t] <= big * m.y[t])
        m.rows.add(m.x[t] >= least * u - big * (1 - m.y[t]))
    cost = sum(setup[t] * m.y[t] + 0.7 * m.s[t] / u for t in periods)
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, to_go(0, 0)


def fixed_charge(stream: Random, style: Style) -> Case:
    """Depots with opening costs serve customers, against every set of depots."""
    depots, customers = range(stream.randint(2, 6)), range(stream.randint(2, 6))
    opening = [stream.uniform(100, 3000) for _ in depots]
    demand = [round(stream.uniform(0.5, 300), 1) for _ in customers]
    rate = {pair: round(stream.uniform(1, 20), 2) for pair in product(depots, customers)}
    sets = ([i for i in depots if on[i]] for on in product((0, 1), repeat=len(depots)) if any(on))
    best = min(
        sum(opening[i] for i in chosen)
        + sum(demand[j] * min(rate[i, j] for i in chosen) for j in customers)
        for chosen in sets
    )

    m, u = pyo.ConcreteModel(), style.unit
    m.x = pyo.Var(list(rate), domain=pyo.NonNegativeReals)
    m.y, m.rows = pyo.Var(depots, domain=pyo.Binary), pyo.ConstraintList()
    for j in customers:
        m.rows.add(sum(m.x[i, j] for i in depots) >= demand[j] * u)
    for i in depots:
        m.rows.add(sum(m.x[i, j] for j in customers) <= sum(demand) * u * style.big * m.y[i])
    cost = sum(opening[i] * m.y[i] for i in depots) + sum(rate[k] * m.x[k] / u for k in rate)
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, best


def price_tiers(stream: Random, style: Style) -> Case:
    """An EOQ whose price tier is chosen by big-M rows, against each tier's clipped square root."""
    edges = [1.0, *sorted(round(stream.uniform(20, 900), 1) for _ in range(stream.randint(1, 3)))]
    tiers = list(zip(edges, [*edges[1:], 2000.0], strict=True))
    charge = [round(stream.uniform(0, 300), 2) for _ in tiers]
    ordering, holding = stream.uniform(1e3, 3e5), stream.uniform(0.3, 3)
    lots = [min(max(math.sqrt(ordering / holding), low), high) for low, high in tiers]
    best = min(c + ordering / q + holding * q for c, q in zip(charge, lots, strict=True))

    m, u = pyo.ConcreteModel(), style.unit
    m.q, m.y = pyo.Var(bounds=(u, 2000 * u)), pyo.Var(range(len(tiers)), domain=pyo.Binary)
    m.rows, big, squared = pyo.ConstraintList(), 2000 * u * style.big, stream.random() < 0.3
    m.rows.add(sum(m.y.values()) == 1)
    for y, (low, high) in zip(m.y.values(), tiers, strict=True):
        m.rows.add(m.q >= low * u - big * (1 - y))
        most = m.q**2 / (2000 * u) if squared else m.q
        m.rows.add(most <= high * u * (high / 2000 if squared else 1) + big * (1 - y))
    cost = pyo.sum_product(charge, m.y, index=m.y) + ordering * u / m.q + holding * m.q / u
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, best


def shipments(stream: Random, style: Style) -> Case:
    """A batch in n shipments, with a limit on the batch, against a square root for each n."""
    setup, delivery = stream.uniform(1e4, 1e6), stream.uniform(1e3, 5e4)
    buyer, vendor, batch = stream.uniform(1, 9), stream.uniform(0.2, 3), stream.uniform(5, 1500)
    smallest = stream.choice([1, 1, 10])

    def cost(q: Any, n: Any) -> Any:
        return (setup / n + delivery) / q + (buyer + vendor * n) * q

    free = {n: math.sqrt((setup / n + delivery) / (buyer + vendor * n)) for n in range(1, 31)}
    lots = {n: min(max(q, smallest), batch / n) for n, q in free.items() if batch >= n * smallest}
    m, u = pyo.ConcreteModel(), style.unit
    m.q, m.n = pyo.Var(bounds=(smallest * u, 1e4 * u)), pyo.Var(domain=pyo.Integers, bounds=(1, 30))
    m.batch = pyo.Constraint(expr=m.n * m.q <= batch * u)
    m.cost = pyo.Objective(expr=style.money * cost(m.q / u, m.n))
    return m, min((cost(q, n) for n, q in lots.items()), default=math.inf)


def pallets(stream: Random, style: Style) -> Case:
    """Whole pallets of three items on one shelf, with decimal sizes, against every choice."""
    tenths = [stream.randint(1, 30) for _ in range(3)]
    ordering, room = [stream.uniform(50, 2000) for _ in tenths], stream.randint(20, 200)

    def cost(counts: Any) -> Any:
        return sum(a / n + 3 * n for a, n in zip(ordering, counts, strict=True))

    choices = product(range(1, 13), repeat=3)
    fitting = (ns for ns in choices if sum(map(math.prod, zip(tenths, ns, strict=True))) <= room)
    m, u = pyo.ConcreteModel(), style.unit / 10
    m.n = pyo.Var(range(3), domain=pyo.Integers, bounds=(1, 12))
    m.shelf = pyo.Constraint(
        expr=sum(size * u * m.n[i] for i, size in enumerate(tenths)) <= room * u
    )
    m.cost = pyo.Objective(expr=style.money * cost(m.n.values()))
    return m, min(map(cost, fitting), default=math.inf)


def stored_safety_stock(stream: Random, style: Style) -> Case:
    """(Q, k) with Q + kσ limited. The cost is convex, so nested line searches find its minimum."""
    demand, spread, room = stream.uniform(500, 5000), stream.uniform(5, 60), stream.uniform(50, 600)
    order, holding, shortage = stream.uniform(20, 200), stream.uniform(1, 9), stream.uniform(5, 80)

    def cost(q: Any, k: Any, loss: Callable) -> Any:
        return demand / q * (order + shortage * spread * loss(k)) + holding * (q / 2 + k * spread)

    def at_best_k(q: float) -> float:
        k = min(norm.isf(min(0.5, holding * q / (shortage * demand))), (room - q) / spread)
        return cost(q, k, lambda k: norm.pdf(k) - k * norm.sf(k))

    found = minimize_scalar(at_best_k, bounds=(1, room), options={"xatol": 1e-10})
    m, u = pyo.ConcreteModel(), style.unit
    m.q, m.k = pyo.Var(bounds=(u, 1e4 * u)), pyo.Var(bounds=(0, 8))
    m.store = pyo.Constraint(expr=m.q + spread * u * m.k <= room * u)
    m.cost = pyo.Objective(expr=style.money * cost(m.q / u, m.k, lotproof.normal_loss))
    return m, min(float(found.fun), at_best_k(room))


def trucks_and_fees(stream: Random, style: Style) -> Case:
    """A lot with a charge per truck and a fee that starts at some size, which may be the minimum
    order. The least cost is at an end of a smooth piece, or at that piece's EOQ."""
    demand, order, holding = stream.uniform(100, 5000), stream.uniform(5, 200), stream.uniform(1, 9)
    load, freight = stream.choice([25, 40, 100]), stream.uniform(10, 200)
    start, fee = stream.randint(20, 300), stream.uniform(10, 900)
    least = stream.choice([1, start, start - 1e-3])

    def cost(q: Any, trucks: Any) -> Any:
        return (order + freight * trucks) * demand / q + holding * q / 2

    costs = []
    for trucks, charged in product(range(1, 1000 // load + 1), (False, True)):
        low = max(least, (trucks - 1) * load, start * charged)
        high = trucks * load if charged else min(trucks * load, start)
        if low < high or (low == high == trucks * load and (charged or high < start)):
            eoq = math.sqrt(2 * (order + freight * trucks) * demand / holding)
            costs.append(cost(min(max(eoq, low), high), trucks) + fee * charged)

    m, u = pyo.ConcreteModel(), style.unit
    m.q = pyo.Var(bounds=(u, 1000 * u))
    m.minimum_order = pyo.Constraint(expr=m.q >= least * u)
    steps = cost(m.q / u, pyo.ceil(m.q / (load * u))) + pyo.Expr_if(m.q < start * u, 0, fee)
    m.cost = pyo.Objective(expr=style.money * steps)
    return m, min(costs)


FAMILIES: dict[str, Callable[[Random, Style], Case]] = {
    "lot-sizing MILP": lot_sizing,
    "capacity and minimum lot": capacitated,
    "fixed charges": fixed_charge,
    "price tiers by big M": price_tiers,
    "shipments with a batch limit": shipments,
    "whole pallets": pallets,
    "(Q, k) with a store": stored_safety_stock,
    "trucks and a fee at the minimum order": trucks_and_fees,
}
