"""Models with many items, as users write them in Pyomo, each with an independent optimum."""

import math
from collections.abc import Callable
from itertools import product
from random import Random
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import brentq, minimize_scalar
from scipy.special import ndtr, ndtri
from user_models import Case, Style

import lotproof


def _draws(stream: Random, count: int, *ranges: tuple[float, float]) -> np.ndarray:
    """One row for each range, and one column for each item. Some items may be identical."""
    kinds = count if count > 12 else stream.choice([1, 2, count, count])
    return np.array(
        [np.resize([stream.uniform(*ends) for _ in range(kinds)], count) for ends in ranges]
    )


def _risk(holding: np.ndarray, shortage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least of holding·k + shortage·ψ(k) over 0 ≤ k ≤ 6, and its k."""
    k = np.minimum(-ndtri(np.minimum(holding / shortage, 0.5)), 6)
    return holding * k + shortage * (np.exp(-k * k / 2) / math.sqrt(2 * math.pi) - k * ndtr(-k)), k


def shared_store(stream: Random, style: Style, count: int = 0) -> Case:
    """(Q, k) items in one store, against bisection on the store's multiplier.

    Each item's cost is convex in Q and k where k ≥ 0, so there is no duality gap.
    """
    count = count or stream.randint(3, 12)
    D, A, h, b, u = _draws(stream, count, (500, 5000), (20, 200), (1, 9), (20, 90), (5, 60))

    def lots(price: float) -> tuple[np.ndarray, np.ndarray]:
        """Hadley and Whitin's iteration. Returns each item's Lagrangian cost, and its space."""
        Q = np.ones(count)
        for _ in range(300):
            risk, k = _risk((h + price) * u, b * u * D / Q)
            short = (risk - (h + price) * u * k) * Q / D
            Q = np.clip(np.sqrt(D * (A + short) / (h / 2 + price)), 1, 1e4)
        return D * A / Q + (h / 2 + price) * Q + risk, Q + k * u

    room = float(lots(0)[1].sum()) * stream.uniform(0.4, 0.9)
    price = brentq(lambda price: lots(price)[1].sum() - room, 0, 1e4, xtol=1e-11)
    m, unit, items = pyo.ConcreteModel(), style.unit, range(count)
    m.q, m.k = pyo.Var(items, bounds=(unit, 1e4 * unit)), pyo.Var(items, bounds=(0, 6))
    m.store = pyo.Constraint(expr=sum(m.q[i] + u[i] * unit * m.k[i] for i in items) <= room * unit)
    cost = sum(
        D[i] * unit / m.q[i] * (A[i] + b[i] * u[i] * lotproof.normal_loss(m.k[i]))
        + h[i] * (m.q[i] / unit / 2 + u[i] * m.k[i])
        for i in items
    )
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, float(lots(price)[0].sum() - price * room)


def shared_budget(stream: Random, style: Style, count: int = 0) -> Case:
    """Batches of n shipments within one budget, which leaves a duality gap.

    The reference finds the best multiplier, keeps each item's n whose Lagrangian cost is near its
    least, and solves the convex problem of every combination of those.
    """
    count = count or stream.randint(3, 8)
    K, F, hb, hv, value = _draws(stream, count, (2e5, 2e6), (1e4, 6e4), (2, 6), (0.5, 2), (5, 30))
    n = np.arange(1, 21)[:, None]
    fixed, slope, use = K / n + F, hb + hv * n, value * n

    def free_lots(price: float) -> np.ndarray:
        return np.clip(np.sqrt(fixed / (slope + price * use)), 1, 1e4)

    def shares(price: float) -> np.ndarray:
        return fixed / (q := free_lots(price)) + (slope + price * use) * q

    def solved(picks: Any) -> float:
        """The convex problem with given n, by its own multiplier."""
        where = np.array(picks), np.arange(count)

        def spent(price: float) -> float:
            return float((use * free_lots(price))[where].sum()) - budget

        price = brentq(spent, 0, 1e6, xtol=1e-14) if spent(0) > 0 else 0.0
        return float(shares(price)[where].sum()) - price * budget

    unlimited = (use * free_lots(0))[shares(0).argmin(axis=0), np.arange(count)].sum()
    budget = float(unlimited) * stream.uniform(0.35, 0.8)
    dual = minimize_scalar(
        lambda p: p * budget - shares(p).min(axis=0).sum(), bounds=(0, 50), options={"xatol": 1e-12}
    )
    above = shares(dual.x) - shares(dual.x).min(axis=0)
    gap = solved(above.argmin(axis=0)) + dual.fun
    combinations: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    for i in range(count):
        options = np.flatnonzero(above[:, i] <= gap + 1e-6).tolist()
        longer = (
            (total + above[j, i], (*picks, j)) for total, picks in combinations for j in options
        )
        combinations = [each for each in longer if each[0] <= gap + 1e-6]

    m, unit, items = pyo.ConcreteModel(), style.unit, range(count)
    m.q = pyo.Var(items, bounds=(unit, 1e4 * unit))
    m.n = pyo.Var(items, domain=pyo.Integers, bounds=(1, 20))
    m.budget = pyo.Constraint(expr=sum(value[i] * m.n[i] * m.q[i] for i in items) <= budget * unit)
    cost = sum(
        (K[i] / m.n[i] + F[i]) * unit / m.q[i] + (hb[i] + hv[i] * m.n[i]) * m.q[i] / unit
        for i in items
    )
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, min(solved(picks) for _, picks in combinations)


def _scan(cost: Callable[[float], float], low: float, high: float) -> float:
    """The least cost over a common cycle: a fine grid, and a line search in each low valley."""
    grid = np.geomspace(low, high, 4000)
    costs = np.array([cost(t) for t in grid])
    near = np.flatnonzero(costs[1:-1] <= costs.min() * (1 + 3e-6)) + 1
    found = (
        minimize_scalar(cost, bounds=(grid[i], grid[i + 1]), options={"xatol": 1e-13})
        for j in near
        for i in (j - 1, j)
    )
    return min([costs.min(), *(float(each.fun) for each in found)])


def joint_replenishment(stream: Random, style: Style, count: int = 0) -> Case:
    """Each item is ordered every n-th cycle, with normal demand; against a scan of the cycle."""
    count = count or stream.randint(3, 12)
    D, a, h, b, cv = _draws(stream, count, (100, 8000), (5, 150), (0.5, 6), (10, 60), (0.02, 0.1))
    major, lead, sd, n = stream.uniform(30, 400), 0.02, cv * D, np.arange(1, 21)[:, None]

    def at_cycle(t: float) -> float:
        u = sd * np.sqrt(n * t + lead)
        items = a / (n * t) + h * D * n * t / 2 + _risk(h * u, b * u / (n * t))[0]
        return major / t + float(items.min(axis=0).sum())

    m, unit, items = pyo.ConcreteModel(), style.unit, range(count)
    m.t, m.k = pyo.Var(bounds=(1e-3 * unit, 2 * unit)), pyo.Var(items, bounds=(0, 6))
    m.n = pyo.Var(items, domain=pyo.Integers, bounds=(1, 20))
    cost = major * unit / m.t
    for i in items:
        cycle = m.n[i] * m.t / unit
        u = sd[i] * pyo.sqrt(cycle + lead)
        cost += (a[i] + b[i] * u * lotproof.normal_loss(m.k[i])) / cycle
        cost += h[i] * (D[i] * cycle / 2 + m.k[i] * u)
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, _scan(at_cycle, 1e-3, 2)


def many_buyers(stream: Random, style: Style, count: int = 0) -> Case:
    """One vendor's cycle, in which each buyer gets n deliveries; against a scan of the cycle."""
    count = count or stream.randint(7, 14)
    D, A, h = _draws(stream, count, (200, 5000), (10, 120), (3, 9))
    setup, hv, load, n = stream.uniform(100, 400) * count, 2.0, 0.6, np.arange(1, 51)[:, None]
    vendor, buyer = hv * (1 - load) * D.sum() / 2, D * (h + hv * (2 * load - 1)) / 2

    def at_cycle(t: float) -> float:
        return setup / t + vendor * t + float((A * n / t + buyer * t / n).min(axis=0).sum())

    m, unit, items = pyo.ConcreteModel(), style.unit, range(count)
    m.t = pyo.Var(bounds=(0.01 * unit, 5 * unit))
    m.n = pyo.Var(items, domain=pyo.Integers, bounds=(1, 50))
    ordering = setup + sum(A[i] * m.n[i] for i in items)
    holding = vendor + sum(buyer[i] / m.n[i] for i in items)
    m.cost = pyo.Objective(expr=style.money * (ordering * unit / m.t + holding * m.t / unit))
    return m, _scan(at_cycle, 0.01, 5)


def two_limits(stream: Random, style: Style, count: int = 0) -> Case:
    """Whole pallets under a limit and a quota, which may leave no point; against every choice."""
    count = count or stream.randint(5, 7)
    ordering, size, weight = _draws(stream, count, (20, 300), (1, 9), (1, 9))
    size, weight, exact = size.round(), weight.round(), stream.random() < 0.4
    room, quota = (round(w.sum() * stream.uniform(1.3, 3.5)) for w in (size, weight))
    n = np.array([*product(range(1, 6), repeat=count)])
    fits = (n @ size <= room) & (n @ weight == quota if exact else n @ weight >= quota)

    m, unit, items = pyo.ConcreteModel(), style.unit, range(count)
    m.n = pyo.Var(items, domain=pyo.Integers, bounds=(1, 5))
    m.shelf = pyo.Constraint(expr=sum(size[i] * unit * m.n[i] for i in items) <= room * unit)
    total = sum(weight[i] * m.n[i] for i in items)
    m.quota = pyo.Constraint(expr=total == quota if exact else total >= quota)
    m.cost = pyo.Objective(expr=style.money * sum(ordering[i] / m.n[i] + 9 * m.n[i] for i in items))
    return m, float((ordering / n + 9 * n).sum(axis=1)[fits].min(initial=math.inf))


def concave_plan(stream: Random, style: Style, count: int = 0) -> Case:
    """Production with concave costs, for which Wagner and Whitin's recursion holds."""
    periods = range(count or stream.randint(3, 6))
    demand, scale = [stream.randint(5, 80) for _ in periods], stream.uniform(8, 30)
    best = [0.0]
    for end in periods:
        runs = ((s, demand[s : end + 1]) for s in range(end + 1))
        best.append(min(best[s] + scale * sum(d) ** 0.5 + np.arange(len(d)) @ d for s, d in runs))

    m, unit = pyo.ConcreteModel(), style.unit
    m.x, m.s = (pyo.Var(periods, bounds=(0, sum(demand) * unit)) for _ in range(2))
    m.flow = pyo.ConstraintList()
    for t in periods:
        m.flow.add((m.s[t - 1] if t else 0) + m.x[t] - m.s[t] == demand[t] * unit)
    cost = sum(scale * pyo.sqrt(m.x[t] / unit) + m.s[t] / unit for t in periods)
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, float(best[-1])


def concave_batches(stream: Random, style: Style, count: int = 0) -> Case:
    """Concave costs with setups and capacities, against a recursion over whole stock levels.

    With whole data every vertex is whole, and a concave cost is least at a vertex.
    """
    periods = range(count or stream.randint(3, 8))
    demand = [stream.randint(0, 12) for _ in periods]
    capacity = [stream.choice([stream.randint(6, 25), sum(demand)]) for _ in periods]
    setup, scale, p = stream.choice([0, 15, 60]), stream.uniform(3, 20), stream.uniform(0.3, 0.95)
    curve = stream.choice(
        [lambda x, _: x**p, lambda x, m: m.log(1 + x), lambda x, m: 5 - 5 * m.exp(-x / 9)]
    )
    best = {0: 0.0}
    for t in periods:
        before, best = best, {}
        for (stock, cost), lot in product(before.items(), range(capacity[t] + 1)):
            if 0 <= (left := stock + lot - demand[t]) <= sum(demand):
                total = cost + setup * bool(lot) + scale * curve(lot, math) + left
                best[left] = min(best.get(left, math.inf), total)

    m, unit = pyo.ConcreteModel(), style.unit
    m.x, m.s = (pyo.Var(periods, domain=pyo.NonNegativeReals) for _ in range(2))
    m.y, m.rows = pyo.Var(periods, domain=pyo.Binary), pyo.ConstraintList()
    for t in periods:
        m.rows.add((m.s[t - 1] if t else 0) + m.x[t] - m.s[t] == demand[t] * unit)
        m.rows.add(m.x[t] <= capacity[t] * unit * style.big * m.y[t])
        m.rows.add(m.x[t] <= capacity[t] * unit)
    cost = sum(setup * m.y[t] + scale * curve(m.x[t] / unit, pyo) + m.s[t] / unit for t in periods)
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, min(best.values(), default=math.inf)


FAMILIES: dict[str, Callable[..., Case]] = {
    "a shared store": shared_store,
    "a shared budget with integer shipments": shared_budget,
    "joint replenishment with normal demand": joint_replenishment,
    "one vendor with many buyers": many_buyers,
    "whole pallets under two limits": two_limits,
    "concave costs with balances": concave_plan,
    "concave costs with setups and capacities": concave_batches,
}
