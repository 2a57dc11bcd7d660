"""Instances meant to break a proof: stretched over many orders of magnitude, or degenerate."""

import random
from collections.abc import Iterator
from typing import Any

import lotproof
from lotproof.models import Model

_UNSCALED = {
    "max_backorder_ratio",
    "max_deliveries",
    "max_run_length",
    "max_shipments",
    "order_cost_elasticity",
    "shipments_per_order",
    "production_rate",
}
_MAY_BE_ZERO = (
    "backorder_cost change_mean change_sd delivery_cost demand_sd holding_cost lead_time "
    "max_backorder_ratio order_cost order_cost_elasticity production_cost rework_cost setup_cost "
    "setup_time shipment_cost shortage_cost storage_cost transport_cost unit_cost unit_time "
    "unloading_cost vendor_holding_cost vendor_holding_rate"
)


def times(value: Any, factor: float) -> Any:
    """A number, or every number in a list, multiplied."""
    return [times(item, factor) for item in value] if isinstance(value, list) else value * factor


def stretched(model: str, count: int, seed: int, orders: float = 6) -> Iterator[Model]:
    """Generated instances with each parameter multiplied by its own log-uniform factor."""
    stream = random.Random(seed)
    for instance in lotproof.generate(model, count, seed):
        while True:
            try:
                yield instance.replace(**_stretch(instance.parameters, stream, orders))
                break
            except lotproof.InputError:  # A share was stretched past 1.
                continue


def _stretch(parameters: dict[str, Any], stream: random.Random, orders: float) -> dict[str, Any]:
    def factor() -> float:
        return 10 ** stream.uniform(-orders / 2, orders / 2)

    changes, volume = {}, factor()
    for name, value in parameters.items():
        if name in ("demand", "orders", "change_mean", "production_rate"):
            changes[name] = times(value, volume)
        elif name in ("price_breaks", "lead_time_components"):
            size, money = factor(), factor()
            changes[name] = [
                {
                    key: v * (money if key in ("price", "crash_cost_per_day") else size)
                    for key, v in row.items()
                }
                for row in value
            ]
        elif name not in _UNSCALED and isinstance(value, (float, list)):
            changes[name] = times(value, factor())
    if "objective" in parameters:
        changes["objective"] = stream.choice(["relevant", "system"])
    return changes


def degenerate(model: str, count: int, seed: int) -> Iterator[Model]:
    """Generated instances with some of: zero variance, zero costs, no crashing, and ties."""
    stream = random.Random(seed)
    for instance in lotproof.generate(model, count, seed):
        changes = _degeneracies(instance.parameters)
        for change in stream.sample(changes, stream.randint(1, min(4, len(changes)))):
            try:
                instance = instance.replace(**change)
            except lotproof.InputError:  # This model has no optimum without that cost.
                continue
        yield instance


def _degeneracies(p: dict[str, Any]) -> list[dict[str, Any]]:
    changes = [{name: times(p[name], 0)} for name in _MAY_BE_ZERO.split() if name in p]
    for name in ("demand", "orders"):
        if isinstance(p.get(name), list):
            changes += [
                {name: times(p[name], 0)},
                {name: [min(filter(None, p[name]), default=0)] * len(p[name])},
            ]
    if parts := p.get("lead_time_components"):
        changes += [
            {"lead_time_components": [part | edit(part) for part in parts], **rest}
            for edit, rest in (
                (lambda part: {"minimum_days": part["normal_days"]}, {}),
                (lambda _: {"crash_cost_per_day": 0}, {}),
                (lambda _: {"crash_cost_per_day": 1}, {}),
                (lambda _: {"minimum_days": 0}, {"order_cost_elasticity": 0}),
            )
        ]
    if breaks := p.get("price_breaks"):
        changes.append({"price_breaks": [tier | {"price": breaks[0]["price"]} for tier in breaks]})
    if "shipment_cost" in p:
        changes.append({"buyer_holding_cost": p["vendor_holding_cost"]})
    if "max_deliveries" in p:
        # With this price, cost does not depend on the number of deliveries.
        price = p["production_cost"] * (1 - 2 * p["demand"] / p["production_rate"])
        changes.append(
            {"purchase_price": price, "delivery_cost": 0, "shipping": "during-production"}
        )
    return changes
