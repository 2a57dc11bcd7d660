"""The ranges that instances of each model are drawn from, hard corners included.

A name that is not a parameter sets one relative to others, so that every draw is valid.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

Values = dict[str, Any]


def rounded(value: float, digits: int = 4) -> float:
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Range:
    """Log-uniform if it is positive, or else uniform; and 0 in a share `zero` of the draws."""

    low: float
    high: float
    zero: float = 0.0
    integer: bool = False
    each: str = ""
    """The name of a count, if there is one draw for each of that many."""
    meaning: str = ""

    def at(self, u: float) -> Any:
        if u < self.zero:
            return 0
        u, low, high = (u - self.zero) / (1 - self.zero), self.low, self.high + self.integer
        value = low * (high / low) ** u if low > 0 else low + (high - low) * u
        value = math.floor(value) if self.integer else rounded(value)
        return min(max(value, self.low), self.high)

    def __str__(self) -> str:
        zero = f", or 0 ({self.zero:.0%})" if self.zero else ""
        return f"{self.low:g} to {self.high:g}{zero}"


@dataclass(frozen=True)
class Choice:
    options: Sequence[Any]
    each: str = ""
    meaning: str = ""

    def at(self, u: float) -> Any:
        return self.options[min(int(u * len(self.options)), len(self.options) - 1)]

    def __str__(self) -> str:
        return " or ".join(dict.fromkeys(str(option).lower() for option in self.options))


@dataclass(frozen=True)
class Recipe:
    ranges: dict[str, Range | Choice]
    derive: Callable[[Values], Values] = field(default=lambda _: {})
    """The parameters that follow from the drawn values."""


_SPARE = Range(0.002, 10, meaning="production_rate / demand − 1")
_CV = Range(0.01, 0.6, zero=0.03, meaning="demand_sd / demand in the same time")
_RUN_LIMIT = Range(2, 8, zero=0.7, integer=True, meaning="0 for no limit")
_LUMPS = {
    "idle_share": Range(0.05, 0.6, zero=0.3, meaning="chance of no demand in a period"),
    "idle": Range(0, 1, each="horizon", meaning="a period is idle if this is below idle_share"),
}


def _lumpy(v: Values, name: str) -> list[float]:
    pairs = zip(v[name], v["idle"], strict=True)
    return [0 if draw < v["idle_share"] else amount for amount, draw in pairs]


def _capacity(v: Values) -> Values:
    return {"production_rate": rounded(v["demand"] * (1 + v["spare_capacity"]), 8)}


def _spread(v: Values, periods: float = 1) -> Values:
    return {"demand_sd": rounded(v["demand_cv"] * v["demand"] / periods)}


def _dynamic(v: Values) -> Values:
    return {"demand": _lumpy(v, "demand"), "max_run_length": v["max_run_length"] or None}


def _consignment(v: Values) -> Values:
    orders = _lumpy(v, "orders")
    peak = max(o + m for o, m in zip(orders, v["change_mean"], strict=True))
    return {
        "orders": orders,
        "purchase_price": rounded(v["production_cost"] * (1 + v["markup"])),
        "production_rate": rounded(max(peak, 1) * (1.001 + v["spare_capacity"])),
        "max_run_length": v["max_run_length"] or None,
    }


def _discount(v: Values) -> Values:
    eoq = math.sqrt(2 * v["demand"] * v["order_cost"] / v["holding_cost"])
    quantity, price = 0.0, v["holding_cost"] / v["holding_rate"]
    breaks = []
    for step, cut in zip(v["break_step"], v["price_cut"], strict=True):
        breaks.append({"min_quantity": rounded(quantity, 6), "price": rounded(price, 6)})
        quantity, price = quantity + step * eoq, price * (1 - cut)
    return _spread(v, v["periods_per_year"]) | {
        "shortage_cost": rounded(v["shortage_ratio"] * v["holding_cost"]),
        "unit_time": rounded(v["utilisation"] * v["periods_per_year"] / v["demand"]),
        "price_breaks": breaks,
    }


def _reduction(v: Values) -> Values:
    return _capacity(v) | {"purchase_price": rounded(v["production_cost"] * (1 + v["markup"]))}


def _jels(v: Values) -> Values:
    hb = v["buyer_holding_cost"]
    costs = {
        "vendor_holding_cost": v["vendor_share"] * hb,
        "shortage_cost": v["shortage_ratio"] * hb,
    }
    return _capacity(v) | _spread(v) | {name: rounded(cost) for name, cost in costs.items()}


def _review(v: Values) -> Values:
    fixed = {"review_period": v["review_period"] or None} if "review_period" in v else {}
    return _spread(v) | fixed | {"shortage_cost": rounded(v["shortage_ratio"] * v["holding_cost"])}


def _crashing(v: Values) -> Values:
    parts = [
        {"normal_days": days, "minimum_days": math.ceil(days * least), "crash_cost_per_day": cost}
        for days, least, cost in zip(
            v["normal_days"], v["minimum_share"], v["crash_cost_per_day"], strict=True
        )
    ]
    shrink = math.log(sum(v["normal_days"]) / sum(part["minimum_days"] for part in parts))
    price = rounded(v["production_cost"] * (1 + v["markup"]))
    return (
        _capacity(v)
        | _spread(v, 52)
        | {
            "purchase_price": price,
            "unit_profit": rounded(price * v["profit_ratio"]),
            "order_cost_elasticity": rounded(0.0 - v["order_saving"] / shrink) if shrink else 0,
            "quality_investment_scale": v["quality_investment_scale"] or None,
            "setup_investment_scale": v["setup_investment_scale"] or None,
            "lead_time_components": parts,
        }
    )


_MARKUP = Range(0.05, 1.5, meaning="purchase_price / production_cost − 1")
_SHORTAGE = Range(0.02, 200, meaning="shortage_cost / holding cost")
_REVIEW: dict[str, Range | Choice] = {
    "demand": Range(100, 1e5),
    "demand_cv": _CV,
    "lead_time": Range(0.01, 2, zero=0.03),
    "order_cost": Range(10, 1e4),
    "holding_cost": Range(0.5, 200),
    "shortage_ratio": _SHORTAGE,
    "shortages": Choice(("backorder", "lost-sales")),
}

RECIPES = {
    "dynamic-lot-size": Recipe(
        {
            "horizon": Range(6, 24, integer=True, meaning="number of periods"),
            "demand": Range(5, 500, integer=True, each="horizon"),
            **_LUMPS,
            "setup_cost": Range(20, 2000),
            "holding_cost": Range(0.2, 5),
            "unit_cost": Range(0.5, 10, zero=0.8),
            "max_run_length": _RUN_LIMIT,
        },
        _dynamic,
    ),
    "consignment": Recipe(
        {
            "contract": Choice(("traditional", "consignment")),
            "horizon": Range(5, 15, integer=True, meaning="number of periods"),
            "orders": Range(20, 600, integer=True, each="horizon"),
            **_LUMPS,
            "change_mean": Range(-60, 150, zero=0.2, integer=True, each="horizon"),
            "change_sd": Range(5, 350, zero=0.1, integer=True, each="horizon"),
            "setup_cost": Range(2e4, 2e6),
            "transport_cost": Range(5e3, 2e5, zero=0.1),
            "order_cost": Range(1e4, 3e5),
            "unloading_cost": Range(1e3, 5e4, zero=0.1),
            "production_cost": Range(5e3, 5e4),
            "markup": _MARKUP,
            "storage_cost": Range(1e3, 2e4, zero=0.1),
            "backorder_cost": Range(500, 2e5),
            "holding_rate": Range(0.002, 0.03),
            "spare_capacity": Range(0.02, 20, meaning="production_rate / peak demand − 1"),
            "max_run_length": _RUN_LIMIT,
        },
        _consignment,
    ),
    "qr-discount": Recipe(
        {
            "demand": Range(1e3, 1e6),
            "periods_per_year": Choice((12, 52)),
            "demand_cv": _CV,
            "order_cost": Range(100, 3e5),
            "holding_cost": Range(5, 1000),
            "holding_rate": Range(0.1, 0.4, meaning="holding_cost / first price"),
            "shortage_ratio": Range(0.02, 20, meaning=_SHORTAGE.meaning),
            "setup_time": Range(0.002, 0.5, zero=0.05),
            "utilisation": Range(0.01, 0.9, meaning="unit_time × a period's demand"),
            "queue_factor": Range(1, 10),
            "tiers": Range(1, 4, integer=True, meaning="number of prices"),
            "break_step": Range(0.2, 4, each="tiers", meaning="width of a tier / EOQ"),
            "price_cut": Range(0.0005, 0.05, each="tiers", meaning="share cut at each break"),
        },
        _discount,
    ),
    "setup-reduction": Recipe(
        {
            "demand": Range(200, 5e4),
            "spare_capacity": _SPARE,
            "order_cost": Range(10, 500),
            "setup_cost_rate": Range(20, 1000),
            "setup_time": Range(0.5, 16),
            "production_cost": Range(2, 200),
            "markup": _MARKUP,
            "holding_rate": Range(0.05, 0.4),
            "investment_step": Range(50, 5e4),
            "reduction_step": Range(0.05, 0.5),
            "amortization_rate": Range(0.05, 0.4),
            "delivery_cost": Range(1, 200, zero=0.25),
            "max_deliveries": Choice((1, 6, 50, 1000)),
            "shipping": Choice(("during-production", "after-production")),
        },
        _reduction,
    ),
    "stochastic-jels": Recipe(
        {
            "demand": Range(500, 1e5),
            "spare_capacity": _SPARE,
            "demand_cv": _CV,
            "order_cost": Range(20, 1e4),
            "shipments_per_order": Range(1, 300, integer=True),
            "delivery_cost": Range(10, 1e5, zero=0.05),
            "setup_cost": Range(100, 1e5),
            "buyer_holding_cost": Range(2, 300),
            "vendor_share": Range(0.2, 1.5, meaning="vendor's / buyer's holding cost"),
            "shortage_ratio": _SHORTAGE,
        },
        _jels,
    ),
    "continuous-review": Recipe(_REVIEW, _review),
    "periodic-review": Recipe(
        _REVIEW | {"review_period": Range(0.02, 1, zero=0.8, meaning="0 to optimise it")}, _review
    ),
    "lead-time-crashing": Recipe(
        {
            "demand": Range(200, 2e4),
            "spare_capacity": _SPARE,
            "demand_cv": _CV,
            "order_cost": Range(20, 1000),
            "order_saving": Range(0.05, 0.95, zero=0.1, meaning="1 − A(shortest L) / A₀"),
            "setup_cost": Range(200, 1e4),
            "production_cost": Range(10, 300),
            "markup": _MARKUP,
            "vendor_holding_rate": Range(0.05, 0.4),
            "buyer_holding_rate": Range(0.05, 0.4),
            "profit_ratio": Range(0.01, 2, meaning="unit_profit / purchase_price"),
            "max_backorder_ratio": Range(0, 1),
            "out_of_control_probability": Range(1e-6, 1e-3),
            "rework_cost": Range(5, 200),
            "capital_cost_rate": Range(0.05, 0.25),
            "quality_investment_scale": Range(50, 1e5, zero=0.1, meaning="0 for no investment"),
            "setup_investment_scale": Range(1e3, 1e6, zero=0.1, meaning="0 for no investment"),
            "optimize_discount": Choice((True, True, True, False)),
            "components": Range(1, 4, integer=True, meaning="number of lead-time components"),
            "normal_days": Range(5, 30, integer=True, each="components"),
            "minimum_share": Range(0.2, 1, each="components", meaning="minimum / normal days"),
            "crash_cost_per_day": Range(0.1, 200, each="components"),
        },
        _crashing,
    ),
}
