"""Models from `build` that are edited, nested as blocks and cloned, against enumeration.

All data are whole, every discount includes its threshold, and a joint row has one variable of each
plan. So some best plan has whole lots, and no lot above MOST.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product
from random import Random
from typing import Any

import numpy as np
import pyomo.environ as pyo
from user_models import Case, Style

import lotproof
from lotproof.models import ceil, where

MOST = 24


@dataclass
class Plans:
    """A built model, and beside it every plan of whole lots: N plans over T periods."""

    model: Any
    data: dict[str, Any]
    lots: np.ndarray
    """(T, N)"""
    demand: np.ndarray
    added: np.ndarray
    """(N,): what the edits add to the cost; +∞ where they forbid the plan."""

    @classmethod
    def drawn(cls, stream: Random) -> "Plans":
        data = {
            "demand": [stream.randint(0, 4) for _ in range(stream.randint(2, 3))],
            "setup_cost": stream.choice([0, 3, 10]),
            "holding_cost": stream.choice([1, 2]),
            "unit_cost": stream.choice([0, 4]),
        }
        limits = {"capacity": (3, 9), "min_lot": (2, 5), "storage_limit": (2, 6)}
        limits |= {"backorder_cost": (1, 3), "opening_stock": (1, 3), "closing_stock": (1, 2)}
        data |= {k: stream.randint(*ends) for k, ends in limits.items() if stream.random() < 0.35}
        model = lotproof.build(data | {"model": "capacitated-lot-size"})
        model.rules = pyo.ConstraintList()
        lots = np.array([*product(range(MOST + 1), repeat=len(data["demand"]))]).T
        return cls(model, data, lots, np.array(data["demand"]), np.zeros(lots.shape[1]))

    @property
    def net(self) -> np.ndarray:
        return self.data.get("opening_stock", 0) + (self.lots - self.demand[:, None]).cumsum(axis=0)

    def forbid(self, plans: np.ndarray) -> None:
        self.added[plans] = math.inf

    def costs(self) -> np.ndarray:
        get, lots, net = self.data.get, self.lots, self.net
        is_feasible = (
            (lots <= get("capacity", MOST))
            & ((lots == 0) | (lots >= get("min_lot", 0)))
            & (net <= get("storage_limit", math.inf))
            & ((net >= 0) | ("backorder_cost" in self.data))
        ).all(axis=0) & (net[-1] >= get("closing_stock", 0))
        stock = get("holding_cost") * net.clip(0) + get("backorder_cost", 0) * (-net).clip(0)
        own = (get("setup_cost") * (lots > 0) + get("unit_cost") * lots + stock).sum(axis=0)
        return np.where(is_feasible, own + self.added, math.inf)


def resale(p: Plans, _: int, size: int) -> None:
    last = len(p.demand)
    p.model.cost_parts["holding"] -= 9 * p.model.stock[last]
    p.model.stock[last].setub(min(size, p.data.get("storage_limit", size)))
    p.added -= 9 * p.net[-1]
    p.forbid(p.net[-1] > size)


def discount(p: Plans, _: int, size: int) -> None:
    p.model.cost_parts["production"] += sum(
        where(q >= size, 1, 6) * q for q in p.model.quantity.values()
    )
    p.added += (np.where(p.lots >= size, 1, 6) * p.lots).sum(axis=0)


def rebate(p: Plans, t: int, size: int) -> None:
    lotproof.add_cost(p.model, "rebate", -where(p.model.quantity[t] < size, 0, 30))
    p.added -= 30 * (p.lots[t - 1] >= size)


def trucks(p: Plans, _: int, size: int) -> None:
    p.model.cost.expr += sum(5 * ceil(q / size) for q in p.model.quantity.values())
    p.added += 5 * np.ceil(p.lots / size).sum(axis=0)


def safety_stock(p: Plans, t: int, size: int) -> None:
    p.model.rules.add(p.model.stock[t] >= size // 2)
    p.forbid(p.net[t - 1].clip(0) < size // 2)


def least_order(p: Plans, t: int, size: int) -> None:
    p.model.quantity[t].setlb(size)
    p.forbid(p.lots[t - 1] < size)


def holiday(p: Plans, t: int, _: int) -> None:
    p.model.setup[t].fix(0)
    p.forbid(p.lots[t - 1] > 0)


def other_demand(p: Plans, _: int, size: int) -> None:
    """One of the model's own rows is replaced."""
    m, p.demand = p.model, np.append(size // 2, p.demand[1:])
    m.balance[1].deactivate()
    m.rules.add(
        p.data.get("opening_stock", 0) + m.quantity[1] - m.stock[1] + m.backlog[1] == size // 2
    )


EDITS: list[Callable[[Plans, int, int], None]] = [
    other_demand,
    resale,
    discount,
    rebate,
    trucks,
    safety_stock,
    least_order,
    holiday,
]


def edited(stream: Random) -> Plans:
    plans = Plans.drawn(stream)
    for edit in sorted(stream.sample(EDITS, stream.randint(1, 3)), key=EDITS.index):
        edit(plans, stream.randint(1, len(plans.demand)), stream.randint(2, 9))
        if stream.random() < 0.3:
            plans.model = plans.model.clone()
    return plans


def as_blocks(stream: Random, *models: Any) -> Any:
    whole = pyo.ConcreteModel()
    whole.part = pyo.Block(range(len(models)))
    whole.cost = pyo.Objective(expr=sum(model.cost.expr for model in models))
    for block, model in zip(whole.part.values(), models, strict=True):
        model.cost.deactivate()
        if stream.random() < 0.5:
            block.inner = model
        else:
            block.transfer_attributes_from(model)
    return whole


def edited_plan(stream: Random, _: Style) -> Case:
    plans = edited(stream)
    model = as_blocks(stream, plans.model) if stream.random() < 0.3 else plans.model
    return model, float(plans.costs().min())


def two_plans(stream: Random, _: Style) -> Case:
    """With a joint row on a lot or a stock of each."""
    pair, on_lots, least = (
        (edited(stream), edited(stream)),
        stream.random() < 0.5,
        stream.randint(1, 12),
    )
    joint = sum(p.model.quantity[1] if on_lots else p.model.stock[2] for p in pair)
    model = as_blocks(stream, *(p.model for p in pair))
    model.joint = pyo.Constraint(expr=joint >= least)
    first, second = (
        [
            p.costs()[(p.lots[0] if on_lots else p.net[1].clip(0)) >= k].min(initial=math.inf)
            for k in range(least + 1)
        ]
        for p in pair
    )
    best = min(a + b for a, b in zip(first, reversed(second), strict=True))
    return model.clone() if stream.random() < 0.5 else model, float(best)


def edited_discount(stream: Random, _: Style) -> Case:
    """Price breaks that meet trucks, limits and a fee, all on a grid of 50. Between two marks the
    cost is smooth, and least at its EOQ or toward an end."""
    starts = [0, *sorted(stream.sample(range(100, 600, 50), 2))]
    breaks = [{"min_quantity": q, "price": 10 - i / 4} for i, q in enumerate(starts)]
    data = {"demand": 1000, "setup_cost": stream.choice([20, 100]), "holding_rate": 0.2}
    m = lotproof.build(data | {"model": "economic-lot", "price_breaks": breaks})
    load, freight = stream.choice([50, 100, 150]), stream.choice([0, 10, 40])
    low, high, fee_from = (
        50 * n for n in (stream.randint(1, 8), stream.randint(6, 14), stream.randint(2, 12))
    )
    worth = stream.choice([0, 10 * starts[1]])
    q = m.order_quantity
    m.cost_parts["setup"] += freight * ceil(q / load) * 1000 / q + where(q >= fee_from, 200, 0)
    m.least, m.most = pyo.Constraint(expr=q >= low), pyo.Constraint(expr=q <= high)
    m.worth = pyo.Constraint(expr=m.unit_price * q >= worth)

    def least(a: float, b: float) -> float:
        middle = (a + b) / 2
        price = max(
            (each["min_quantity"], each["price"])
            for each in breaks
            if each["min_quantity"] <= middle
        )[1]
        if price * b < worth or (price * b == worth and a < b):
            return math.inf
        fixed = 1000 * (data["setup_cost"] + freight * math.ceil(middle / load))
        lot = min(max(math.sqrt(fixed / (0.1 * price)), a, worth / price), b)
        return 1000 * price + fixed / lot + 0.1 * price * lot + 200 * (middle >= fee_from)

    marks = range(low, high + 1, 50)
    best = min(
        (least(*ends) for ends in (*pairwise(marks), *zip(marks, marks, strict=True))),
        default=math.inf,
    )
    return as_blocks(stream, m.clone()) if stream.random() < 0.4 else m, best


FAMILIES: dict[str, Callable[[Random, Style], Case]] = {
    "an edited plan": edited_plan,
    "two edited plans as blocks": two_plans,
    "price breaks with trucks, limits and a fee": edited_discount,
}
