"""Optima found without lotproof: by scans, by free shipment sizes, and by tables of stock levels.

Each function reads an instance's parameters and nothing else of it.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise, product
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr, ndtri

Array = np.ndarray


def scan(cost: Callable[[Array], Array], low: float = 0.0, high: float = math.inf) -> float:
    """The least of a function of one positive number: a fine grid, closing in on its best dips."""
    grid = np.geomspace(low or min(1e-12, high * 1e-6), min(high, max(1e16, low * 10)), 3000)
    values = np.concatenate([[math.inf], cost(grid), [math.inf]])
    dips = np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] <= values[2:]))
    best = dips[np.argsort(values[dips + 1])[:3]]
    grid, rows = np.tile(grid, (len(best), 1)), np.arange(len(best))
    for _ in range(9):
        ends = (grid[rows, (best + side).clip(0, grid.shape[1] - 1)] for side in (-1, 1))
        grid = np.linspace(*ends, 41, axis=1)
        best = (values := cost(grid)).argmin(axis=1)
    return float(values.min())


def tiers(p: Any) -> list[tuple[float, float, float]]:
    """The start, end and price of each tier."""
    breaks = [(each.min_quantity, each.price) for each in p.price_breaks or ()] or [(0, 0)]
    return [(a, b, price) for (a, price), (b, _) in pairwise([*breaks, (math.inf, 0)])]


def economic_lot_cost(p: Any, Q: Any, S: Any) -> Any:
    if p.discount == "incremental":
        price = sum(c * (np.clip(Q, a, b) - a) for a, b, c in tiers(p)) / Q
    else:
        price = sum(c * ((a <= Q) & (b > Q)) for a, b, c in tiers(p))
    load = p.demand / (p.production_rate or math.inf)
    invested = (p.capital_cost_rate or 0) * (p.setup_investment_scale or 0)
    holding = (p.holding_cost + p.holding_rate * price) * (1 - load) * Q / 2
    return p.demand * (price + S / Q) + holding + invested * np.log(p.setup_cost / S)


def economic_lot(p: Any) -> float:
    def cost(Q: Array) -> Array:
        rate = (p.capital_cost_rate or 1) * (p.setup_investment_scale or math.inf)
        return economic_lot_cost(p, Q, np.minimum(p.setup_cost, rate * Q / p.demand))

    return min(scan(cost, low, high) for low, high, _ in tiers(p))


# Uncertain demand.


def loss(p: Any, k: Array) -> Array:
    if p.distribution == "normal":
        return np.exp(-(k**2) / 2) / math.sqrt(2 * math.pi) - k * ndtr(-k)
    return 0.5 / (np.sqrt(1 + k**2) + k)


def risk(p: Any, holding: Any, shortage: Any, least_k: Any = 0.0) -> Array:
    """The least of holding·k + shortage·ψ(k), which is convex in k."""
    tail = holding / np.maximum(shortage, 2 * holding)
    k = -ndtri(tail) if p.distribution == "normal" else (0.5 - tail) / np.sqrt(tail * (1 - tail))
    k = np.maximum(k, least_k)
    return holding * k + shortage * loss(p, k)


def least_k(p: Any, u: Array, t: Array) -> Array:
    """For both service levels; the fill rate's by bisection on ln(1 + k)."""
    low, high = np.zeros_like(t), np.full_like(t, 80.0 * bool(p.fill_rate))
    for _ in range(64 * bool(p.fill_rate)):
        middle = (low + high) / 2
        enough = u * loss(p, np.expm1(middle)) <= (1 - p.fill_rate) * p.demand * t
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    if not (alpha := p.cycle_service_level):
        return np.expm1(high)
    quantile = ndtri(alpha) if p.distribution == "normal" else math.sqrt(alpha / (1 - alpha))
    return np.maximum(np.expm1(high), quantile)


def review(p: Any) -> float:
    H, fixed = p.holding_cost, getattr(p, "review_period", None)

    def cost(t: Array) -> Array:
        u = p.demand_sd * np.sqrt(p.lead_time + t * (p.model == "periodic-review"))
        shortage = p.shortage_cost / t + H * (p.shortages == "lost-sales")
        return p.order_cost / t + H * p.demand * t / 2 + u * risk(p, H, shortage, least_k(p, u, t))

    return float(cost(np.array([fixed]))[0]) if fixed else scan(cost)


def qr_discount(p: Any) -> float:
    D, h = p.demand, p.holding_cost

    def cost(Q: Array) -> Array:
        u = p.demand_sd * np.sqrt((p.setup_time + p.unit_time * Q) * p.queue_factor)
        return p.order_cost * D / Q + h * Q / 2 + u * risk(p, h, D * p.shortage_cost / Q)

    return min(D * price + scan(cost, low, high) for low, high, price in tiers(p))


def stochastic_jels(p: Any) -> float:
    D, hb = p.demand, p.buyer_holding_cost

    def best_for(m: int) -> float:
        fixed = p.order_cost / p.shipments_per_order + p.delivery_cost + p.setup_cost / m
        holding = hb + p.vendor_holding_cost * ((m - 1) - (m - 2) * D / p.production_rate)
        return scan(
            lambda Q: (
                fixed * D / Q
                + holding * Q / 2
                + p.demand_sd * np.sqrt(Q / D) * risk(p, hb, D * p.shortage_cost / Q)
            )
        )

    return min(map(best_for, range(1, p.max_shipments + 1)))


def lead_time_crashing(p: Any) -> float:
    """The lead time is tried at each break point, and half way between two."""
    D, h, alpha = p.demand, p.buyer_holding_rate * p.purchase_price, p.capital_cost_rate
    B0, theta0, profit = p.setup_cost, p.out_of_control_probability, p.unit_profit
    f, b = p.setup_investment_scale, p.quality_investment_scale
    points = [(sum(part.normal_days for part in p.lead_time_components), 0.0)]
    for part in sorted(p.lead_time_components, key=lambda part: part.crash_cost_per_day):
        for days in [(part.normal_days - part.minimum_days) / 2] * 2:
            points.append((points[-1][0] - days, points[-1][1] + days * part.crash_cost_per_day))

    def best_for(n: int, point: tuple[float, float]) -> float:
        days, crashing = point
        A = p.order_cost * (1 - p.order_cost_elasticity * math.log(days / points[0][0]))
        vendor = (
            p.vendor_holding_rate * p.production_cost * (n - 1 + (2 - n) * D / p.production_rate)
        )

        def cost(Q: Array) -> Array:
            defects = p.rework_cost * n * Q * D / 2
            B = np.minimum(B0, n * Q * alpha * f / D) if f else B0
            theta = np.minimum(theta0, alpha * b / defects) if b else theta0
            invested = alpha * ((f or 0) * np.log(B0 / B) + (b or 0) * np.log(theta0 / theta))
            offer = np.minimum(profit, (profit + Q * h / D) / 2) if p.optimize_discount else profit
            beta = p.max_backorder_ratio * offer / profit
            shortage = D / Q * (beta * offer + (1 - beta) * profit) + h * (1 - beta)
            certain = D / Q * (B / n + A + crashing) + (vendor + h) * Q / 2 + defects * theta
            return certain + invested + p.demand_sd * math.sqrt(days / 7) * risk(p, h, shortage)

        return scan(cost)

    return min(best_for(*pair) for pair in product(range(1, p.max_shipments + 1), points))


# Shipments of any sizes.


def timing_rows(p: Any, n: int) -> Array:
    """(n − 1, n): sizes are ready in time if no row gives them a negative sum."""
    consumed = np.tri(n - 1, n)
    made = np.tri(n - 1, n, 1) - np.eye(1, n)
    return consumed - made * p.demand / p.production_rate


def in_time(shares: Array, rows: Array) -> Array:
    """With the least raise of the first shipment that makes the list exactly feasible."""
    raised = shares + np.eye(1, len(shares))[0] * max(0.0, -(rows @ shares).min(initial=0))
    return raised / raised.sum()


def shipments_cost(p: Any, sizes: Any) -> float:
    q, load, hv = np.array(sizes), p.demand / p.production_rate, p.vendor_holding_cost
    fixed = (p.setup_cost + len(q) * p.shipment_cost) * p.demand / q.sum()
    stock = load * q[0] + (1 - load) * q.sum() / 2
    return fixed + hv * stock + (p.buyer_holding_cost - hv) * (q @ q) / (2 * q.sum())


def free_shipments(p: Any) -> float:
    """For each count, the shares of the lot are a convex quadratic programme."""
    load, hv, hb = p.demand / p.production_rate, p.vendor_holding_cost, p.buyer_holding_cost

    def best_for(n: int) -> float:
        rows, first = timing_rows(p, n), np.eye(1, n)[0] * hv * load
        size = (hv * (1 - load) + hb / n) / 100

        def holding(q: Array) -> tuple[float, Array]:
            value = first @ q + hv * (1 - load) / 2 + (hb - hv) * (q @ q) / 2
            return value / size, (first + (hb - hv) * q) / size

        whole = {"type": "eq", "fun": lambda q: q.sum() - 1, "jac": np.ones_like}
        timely = {"type": "ineq", "fun": lambda q: rows @ q, "jac": lambda _: rows}
        shares = np.full(n, 1 / n)
        for _ in range(2):
            shares = minimize(
                holding,
                shares,
                jac=True,
                method="SLSQP",
                bounds=[(0, 1)] * n,
                constraints=[whole, timely][:n],
                options={"ftol": 1e-14, "maxiter": 500},
            ).x
            shares = in_time(shares, rows)
        # SLSQP may stop 1e-8 short. With the tight rows known, a linear system gives the rest.
        tight = np.vstack([np.ones(n), rows[rows @ shares < 1e-5 * shares[1:]]])
        none = np.zeros((len(tight), len(tight)))
        system = np.block([[(hb - hv) * np.eye(n), tight.T], [tight, none]])
        solved = np.linalg.lstsq(system, np.append(-first, np.eye(1, len(tight))), None)[0][:n]
        least = min(holding(q)[0] for q in (shares, in_time(solved.clip(0), rows)))
        return 2 * math.sqrt((p.setup_cost + n * p.shipment_cost) * p.demand * least * size)

    return min(map(best_for, range(1, p.max_shipments + 1)))


# Production plans.


def cheapest_plan(data: dict[str, Any]) -> float:
    """A dynamic programme over net stock, for quantities that are whole numbers.

    With the setups fixed, what is left is a network flow, so some best plan is whole too.
    """
    demand, opening, closing = data["demand"], data["opening_stock"], data["closing_stock"]

    def at(name: str, t: int, default: float) -> float:
        value = data.get(name, default)
        return value[t] if isinstance(value, list) else value

    most = opening + closing + sum(demand) + int(np.max(data.get("min_lot", 0)))
    levels = np.arange(-sum(demand), most + 1)
    best = np.where(levels == opening, 0.0, math.inf)
    for t, due in enumerate(demand):
        lot = levels[None, :] - levels[:, None] + due
        fits = (lot >= max(1, at("min_lot", t, 0))) & (lot <= at("capacity", t, math.inf))
        making = np.where(fits, at("setup_cost", t, 0) + at("unit_cost", t, 0) * lot, math.inf)
        best = (best[:, None] + np.where(lot == 0, 0, making)).min(axis=0)
        best[levels > 0] += at("holding_cost", t, 0) * levels[levels > 0]
        best[levels < 0] -= at("backorder_cost", t, math.inf) * levels[levels < 0]
        best[levels > at("storage_limit", t, math.inf)] = math.inf
    return float(best[levels >= closing].min())


def cheapest_decimal_plan(data: dict[str, Any]) -> float:
    """A dynamic programme in exact fractions, for a few periods with quantities of any size.

    Some best plan is a vertex of a network flow: between two periods whose stock is at 0 or at a
    limit, all lots but one are at 0 or at a limit. So few stock levels can occur.
    """
    horizon = len(data["demand"])

    def series(name: str, default: float = 0) -> list[Any]:
        value = data.get(name, default)
        values = value if isinstance(value, list) else [value] * horizon
        return [each if each == math.inf else Fraction(str(each)) for each in values]

    demand, least, setup, unit, holding = map(
        series, ("demand", "min_lot", "setup_cost", "unit_cost", "holding_cost")
    )
    most, room, late = (
        series(name, math.inf) for name in ("capacity", "storage_limit", "backorder_cost")
    )
    closing = series("closing_stock")[0]
    lots = [{0, low, high} - {math.inf} for low, high in zip(least, most, strict=True)]
    levels = [{0, limit} - {math.inf} for limit in room]
    levels[-1].add(closing)
    for t in range(horizon - 1, 0, -1):
        levels[t - 1] |= {level + demand[t] - lot for level in levels[t] for lot in lots[t]}
    best: dict[Any, Any] = {series("opening_stock")[0]: 0}
    for t in range(horizon):
        before, best = best, {}
        for stock, cost in before.items():
            for level in levels[t] | {stock + lot - demand[t] for lot in lots[t]}:
                lot = level - stock + demand[t]
                if (lot == 0 or least[t] <= lot <= most[t]) and level <= room[t]:
                    carrying = holding[t] * level if level >= 0 else -late[t] * level
                    total = cost + setup[t] * (lot > 0) + unit[t] * lot + carrying
                    best[level] = min(best.get(level, math.inf), total)
    return float(min((cost for level, cost in best.items() if level >= closing), default=math.inf))
