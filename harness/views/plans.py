"""A schedule's answer as a planner needs it: the orders, and the stock in each period."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from lotproof.models import MultiItemCapacitated, PeriodModel

from .words import number

COLUMNS = ["item", "period", "demand", "order", "stock"]


class Plan(NamedTuple):
    """Each but the name has one value per period."""

    item: str
    periods: Sequence[str | int]
    demand: np.ndarray
    orders: np.ndarray
    """What arrives, or is made, in the period."""
    stock: np.ndarray
    """At the period's end. It is negative where there is a backlog."""
    releases: np.ndarray
    """What is ordered in the period, to arrive a lead time later."""
    receipts: np.ndarray
    """What had been ordered already, and arrives in the period."""

    def rows(self, with_releases: bool) -> Iterator[list[Any]]:
        columns = [self.demand, self.orders, self.stock, *[self.releases] * with_releases]
        for period, *values in zip(self.periods, *(each.tolist() for each in columns), strict=True):
            yield [self.item, period, *(int(n) if n.is_integer() else n for n in values)]


def quantities_in(policy: Mapping[str, Any]) -> list[float] | None:
    """Each period's order; None if the policy is not a schedule's."""
    if all(isinstance(policy.get(key), list) for key in ("quantities", "stock")):
        return policy["quantities"]
    if not isinstance(runs := policy.get("runs"), list) or not runs:
        return None
    made = {run["start"]: run.get("quantity", 0.0) for run in runs}
    return [made.get(t, 0.0) for t in range(1, runs[-1]["end"] + 1)]


def plans_by_item(policy: Mapping[str, Any]) -> dict[str, Mapping[str, Any]]:
    """Each item's own plan; empty unless the policy is one of several items on a machine."""
    items = policy.get("items")
    items = items if isinstance(items, list) else []
    return {item["name"]: item for item in items if isinstance(item, dict) and quantities_in(item)}


def has_orders(policy: Mapping[str, Any]) -> bool:
    return bool(quantities_in(policy) or plans_by_item(policy))


def plans_of(instance: PeriodModel, policy: Mapping[str, Any]) -> list[Plan]:
    """One for each item."""
    if not isinstance(instance, MultiItemCapacitated):
        return [plan_of(instance, policy)]
    periods, plans = instance.period_labels or range(1, instance.horizon + 1), []
    for (name, item), demand in zip(
        plans_by_item(policy).items(), instance.machine.demand, strict=True
    ):
        digits = 11 - int(np.log10(demand.sum() or 1))
        orders, stock = (np.round(item[key], digits) for key in ("quantities", "stock"))
        plans.append(Plan(name, periods, demand, orders, stock, orders, np.zeros_like(orders)))
    return plans


def plan_of(instance: PeriodModel, policy: Mapping[str, Any]) -> Plan:
    own = getattr(instance, "demand", None)
    demand = np.array(own) if isinstance(own, tuple) else instance.planned_demand()
    orders = np.array(quantities_in(policy), float)
    receipts, due = np.zeros_like(orders), getattr(instance, "receipts", None) or ()
    receipts[: len(due)] = due
    supply = orders + receipts
    supply[0] += getattr(instance, "opening_stock", 0.0)
    # Twelve digits of all that flows through hide the rounding of the sums.
    digits = 11 - int(np.log10(supply.sum() or 1))
    orders, stock = orders.round(digits), (supply - demand).cumsum().round(digits) + 0.0
    releases = np.roll(orders, -getattr(instance, "lead_time", 0))
    periods = instance.period_labels or range(1, instance.horizon + 1)
    return Plan(instance.name, periods, demand.astype(float), orders, stock, releases, receipts)


def order_list(
    policy: Mapping[str, Any], labels: Sequence[str] | None, lead_time: int = 0
) -> list[dict[str, Any]]:
    """The periods that have an order, each with its quantity and what else the policy tells."""
    if items := plans_by_item(policy):
        return [{"item": k} | order for k, v in items.items() for order in order_list(v, labels)]

    def name(period: int) -> str:
        return labels[period - 1] if labels else str(period)

    runs = {run["start"]: run for run in policy.get("runs", ())}
    orders = []
    for t, lot in enumerate(quantities_in(policy) or (), start=1):
        if not lot:
            continue
        order = {"period": name(t), "order": lot}
        order |= {"release": name(t - lead_time)} if lead_time else {}
        if runs:
            order["lasts until"] = name(runs[t]["end"])
            order |= {k: v for k, v in runs[t].items() if k not in ("start", "end", "quantity")}
        order |= {f"closing {k}": policy[k][t - 1] for k in ("stock", "backlog") if k in policy}
        orders.append(order)
    return orders


def orders_in_words(policy: Mapping[str, Any], labels: Sequence[str] | None) -> str:
    """ "50 in W3; 60 in W6"."""
    if items := plans_by_item(policy):
        return ". ".join(f"{k}: {orders_in_words(v, labels) or 'none'}" for k, v in items.items())
    return "; ".join(
        f"{number(each['order'], 10)} in {'period ' * (not labels)}{each['period']}"
        for each in order_list(policy, labels)
    )
