"""Plans with convex costs, or with convex and concave ones, against recursions."""

import math
from collections.abc import Callable
from itertools import combinations, product
from random import Random
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import brentq
from user_models import Case, Style

from lotproof.models import where


def _plan(demand: list[int], most: int, style: Style) -> tuple[Any, list, list]:
    """A model with its balances and setups; and its lots and stocks in plain units."""
    m, periods, unit = pyo.ConcreteModel(), range(len(demand)), style.unit
    m.x = pyo.Var(periods, bounds=(0, most * unit))
    m.s = pyo.Var(periods, domain=pyo.NonNegativeReals)
    m.y, m.rows = pyo.Var(periods, domain=pyo.Binary), pyo.ConstraintList()
    for t in periods:
        m.rows.add((m.s[t - 1] if t else 0) + m.x[t] - m.s[t] == demand[t] * unit)
        m.rows.add(m.x[t] <= most * unit * style.big * m.y[t])
    return m, [x / unit for x in m.x.values()], [s / unit for s in m.s.values()]


def convex_plan(stream: Random, style: Style, count: int = 0) -> Case:
    """Between two periods with no stock, every lot has the same marginal cost but for holding."""
    demand = [stream.randint(1, 80) for _ in range(count or stream.randint(3, 7))]
    setup, most = stream.choice([0, 20, 150]), stream.choice([stream.randint(45, 90), sum(demand)])
    a, p = stream.uniform(0.5, 40), stream.choice([1.3, 1.5, 2, 2, 3])

    def least(need: list[int], open_: tuple[int, ...]) -> float:
        def lots(price: float) -> np.ndarray:
            margins = (price + np.arange(len(need))).clip(0) * np.isin(range(len(need)), open_)
            return (30 * (30 * margins / (a * p)) ** (1 / (p - 1))).clip(max=most)

        if most * len(open_) < sum(need):
            return math.inf
        made = lots(brentq(lambda x: lots(x).sum() - sum(need), -len(need), 1e5, xtol=1e-14))
        stock = (made - need).cumsum()
        cost = setup * len(open_) + (a * (made / 30) ** p + stock).sum()
        return float(cost) if stock.min() > -1e-9 else math.inf

    best = [0.0]
    for end in range(1, len(demand) + 1):
        ways = (
            best[start] + least(demand[start:end], (0, *later))
            for start in range(end)
            for size in range(end - start)
            for later in combinations(range(1, end - start), size)
        )
        best.append(min(ways))

    m, lots, stock = _plan(demand, most, style)
    terms = zip(m.y.values(), lots, stock, strict=True)
    cost = sum(setup * y + a * (x / 30) ** p + s for y, x, s in terms)
    m.cost = pyo.Objective(expr=style.money * cost)
    return m, best[-1]


CURVES: list[Callable[[Any, Any], Any]] = [
    lambda x, _: (x - 4) ** 2 / 4,
    lambda x, _: x**1.5 / 2,
    lambda x, m: m.exp(x / 5),
    lambda x, _: 12 / (1 + x),
    lambda x, m: -3 * m.log(1 + x),
    lambda x, m: 4 * m.sqrt(x),
    lambda x, m: 5 * m.log(2 + x),
    lambda x, m: -4 * m.exp(-x / 3),
]
STEEP: list[Callable[[Any, Any], Any]] = [
    lambda x, m: m.exp(5 * (x - 7)),
    lambda x, m: m.exp(20 - 8 * x) / 1e6,
    lambda x, _: (x / 6) ** 12,
]


def curved_batches(stream: Random, style: Style, curves: list = CURVES) -> Case:
    """Whole lots, with a curve on each lot, on each stock and on a change of lot, in any mix."""
    demand = [stream.randint(0, 7) for _ in range(stream.randint(3, 5))]
    setup, most, size = stream.choice([0, 5, 20]), stream.randint(5, 12), stream.randint(2, 5)
    small, large, held = (stream.choice(curves) for _ in range(3))
    has_tier, smoothing = stream.random() < 0.4, stream.choice([0, 0, 0.3])

    def period(y: Any, lot: Any, before: Any, stock: Any, m: Any) -> Any:
        making = small(lot, m)
        if has_tier:
            making = where(lot >= size + 0.5, large(lot, m), making)
        return setup * y + making + 2 * stock + held(stock, m) + smoothing * (lot - before) ** 2

    best = {(0, 0): 0.0}
    for need in demand:
        earlier, best = best, {}
        for ((stock, before), cost), lot in product(earlier.items(), range(most + 1)):
            if (left := stock + lot - need) >= 0:
                total = cost + period(lot > 0, lot, before, left, math)
                best[left, lot] = min(best.get((left, lot), math.inf), total)

    m, lots, stock = _plan(demand, most, style)
    m.n = pyo.Var(range(len(demand)), domain=pyo.NonNegativeIntegers)
    for x, n in zip(m.x.values(), m.n.values(), strict=True):
        m.rows.add(x == style.unit * n)
    terms = zip(m.y.values(), lots, [0, *lots], stock, strict=False)
    m.cost = pyo.Objective(expr=style.money * sum(period(*each, pyo) for each in terms))
    return m, min(best.values(), default=math.inf)


def steep_batches(stream: Random, style: Style) -> Case:
    """The same, with curves whose values span over ten orders of magnitude."""
    return curved_batches(stream, style, CURVES + STEEP)


FAMILIES: dict[str, Callable[..., Case]] = {
    "convex costs with setups and capacities": convex_plan,
    "convex and concave costs on whole lots": curved_batches,
}
