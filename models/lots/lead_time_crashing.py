"""Putri, Kurdhi and Roswitha: a joint lot size with crashing, investments and a discount."""

import math
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, Self

from pydantic import Field, StrictBool, model_validator

from ..core.base import Policy, Record
from ..core.decisions import Decision, Pieces, pick
from ..core.fields import MAX_PIECES, Count, NonNegative, Positive, Share, check_capacity, parameter
from ..core.ranges import (
    DEMAND_CV,
    MARKUP,
    SPARE_CAPACITY,
    Choice,
    Range,
    Recipe,
    Values,
    demand_sd,
    production_rate,
    rounded,
)
from ..core.registry import register_model
from ..formulas.functions import Term, log, sqrt
from ..formulas.precise import on_paper
from .base.stochastic import StochasticModel

DAYS_PER_WEEK = 7
WEEKS_PER_YEAR = 52


class Component(Record):
    normal_days: NonNegative
    minimum_days: NonNegative
    crash_cost_per_day: NonNegative


class Crashed(NamedTuple):
    """A break point of C(L), and the slope that leads down to it from the one before."""

    weeks: float
    cost: float
    cost_per_week: float


def _in_weeks(days: list[float]) -> float:
    return on_paper(lambda week, *each: sum(each) / week, DAYS_PER_WEEK, *days)


def _from_draws(v: Values) -> Values:
    parts = [
        {"normal_days": days, "minimum_days": math.ceil(days * least), "crash_cost_per_day": cost}
        for days, least, cost in zip(
            v["normal_days"], v["minimum_share"], v["crash_cost_per_day"], strict=True
        )
    ]
    shrink = math.log(sum(v["normal_days"]) / sum(part["minimum_days"] for part in parts))
    price = rounded(v["production_cost"] * (1 + v["markup"]))
    return (
        production_rate(v)
        | demand_sd(v, 52)
        | {
            "purchase_price": price,
            "unit_profit": rounded(price * v["profit_ratio"]),
            "order_cost_elasticity": rounded(0.0 - v["order_saving"] / shrink) if shrink else 0,
            "quality_investment_scale": v["quality_investment_scale"] or None,
            "setup_investment_scale": v["setup_investment_scale"] or None,
            "lead_time_components": parts,
        }
    )


_RECIPE = Recipe(
    {
        "demand": Range(200, 2e4),
        "spare_capacity": SPARE_CAPACITY,
        "demand_cv": DEMAND_CV,
        "order_cost": Range(20, 1000),
        "order_saving": Range(0.05, 0.95, zero=0.1, meaning="1 − A(shortest L) / A₀"),
        "setup_cost": Range(200, 1e4),
        "production_cost": Range(10, 300),
        "markup": MARKUP,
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
    _from_draws,
)


@register_model
class LeadTimeCrashing(StochasticModel):
    model = "lead-time-crashing"
    title = "Joint lot size with lead-time crashing, investments and a discount"
    random_instances = _RECIPE
    parties: ClassVar = {
        "vendor": ("setup", "vendor_holding", "quality_investment", "rework", "setup_investment"),
        "buyer": ("ordering", "crashing", "shortage", "buyer_holding"),
    }

    demand: Positive = parameter("D", "units per year", 1000)
    production_rate: Positive = parameter("P", "units per year, above demand", 2000)
    demand_sd: NonNegative = parameter("σ", "standard deviation of a week's demand", 7)
    order_cost: NonNegative = parameter("A₀", "cost per order at the normal lead time", 200)
    order_cost_elasticity: Annotated[float, Field(strict=True, le=0)] = parameter(
        "γ", "0 or below: A(L) = A₀(1 − γ·ln(L/L₀))", -0.8
    )
    setup_cost: Positive = parameter("B₀", "cost per setup, before investment", 1500)
    production_cost: NonNegative = parameter("Cv", "cost per unit", 100)
    purchase_price: Positive = parameter("Cb", "cost per unit", 125)
    vendor_holding_rate: NonNegative = parameter("rv", "share of a unit's value per year", 0.2)
    buyer_holding_rate: Positive = parameter("rb", "share of a unit's value per year", 0.2)
    unit_profit: Positive = parameter("π₀", "profit lost per lost sale", 150)
    max_backorder_ratio: Share = parameter("β₀", "share who wait at the full discount", 0.95)
    out_of_control_probability: Share = parameter(
        "θ₀", "probability per unit made, before investment", 0.0002
    )
    rework_cost: NonNegative = parameter("s", "cost per defective unit", 75)
    capital_cost_rate: NonNegative = parameter("α", "share of an investment charged per year", 0.1)
    quality_investment_scale: Positive | None = parameter(
        "b", "investment that divides θ by e; leave out for θ = θ₀", 400, default=None
    )
    setup_investment_scale: Positive | None = parameter(
        "f", "investment that divides B by e; leave out for B = B₀", 18_000, default=None
    )
    optimize_discount: StrictBool = parameter("", "false fixes πx = π₀", True, default=True)
    max_shipments: Count = parameter("", "most shipments per batch", 1000, default=1000)
    lead_time_components: Annotated[
        tuple[Component, ...], Field(min_length=1, max_length=MAX_PIECES)
    ] = parameter(
        "",
        "each with normal_days, minimum_days and crash_cost_per_day",
        [
            {"normal_days": 20, "minimum_days": 6, "crash_cost_per_day": 0.4},
            {"normal_days": 16, "minimum_days": 9, "crash_cost_per_day": 5.0},
        ],
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_capacity(self.production_rate, self.demand)
        for i, part in enumerate(self.lead_time_components, start=1):
            if part.minimum_days > part.normal_days:
                raise ValueError(
                    f"lead_time_components[{i}].minimum_days ({part.minimum_days:g}) "
                    f"must be at most normal_days ({part.normal_days:g})"
                )
        if self.quality_investment_scale and self.out_of_control_probability == 0:
            raise ValueError(
                "out_of_control_probability (0) must be greater than 0, "
                "or else leave out quality_investment_scale"
            )
        invests = self.quality_investment_scale or self.setup_investment_scale
        if invests and self.capital_cost_rate == 0:
            raise ValueError("capital_cost_rate (0) must be greater than 0, or investing is free")
        shortest, normal = self.crashing[-1].weeks, self.crashing[0].weeks
        if normal == 0:
            raise ValueError("lead_time_components must have some normal_days greater than 0")
        least = 1 / math.log(shortest / normal) if 0 < shortest < normal else 0.0
        if shortest < normal and self.order_cost_elasticity < least:
            raise ValueError(
                f"order_cost_elasticity ({self.order_cost_elasticity:g}) must be at least "
                f"{least:.6g}, or the order cost is negative at the shortest lead time"
            )
        return self

    @cached_property
    def crashing(self) -> tuple[Crashed, ...]:
        """L₀, L₁, … with their costs, as the components are crashed cheapest first."""
        parts = sorted(self.lead_time_components, key=lambda part: part.crash_cost_per_day)
        days = [part.normal_days for part in parts]
        points = [Crashed(_in_weeks(days), 0.0, 0.0)]
        for i, part in enumerate(parts):
            days[i] = part.minimum_days
            weeks, rate = _in_weeks(days), part.crash_cost_per_day * DAYS_PER_WEEK
            if weeks < points[-1].weeks:
                cost = points[-1].cost + rate * (points[-1].weeks - weeks)
                points.append(Crashed(weeks, cost, rate))
        return tuple(points)

    @property
    def buyer_holding_cost(self) -> float:
        return self.buyer_holding_rate * self.purchase_price

    def vendor_holding_cost(self, n: Term) -> Term:
        """rv·Cv((n − 1) + (2 − n)D/P)."""
        load = self.demand / self.production_rate
        return self.vendor_holding_rate * self.production_cost * ((n - 1) * (1 - load) + load)

    def order_cost_at(self, L: Term) -> Term:
        """A(L)."""
        if self.order_cost_elasticity == 0:
            return self.order_cost
        return self.order_cost * (1 - self.order_cost_elasticity * log(L / self.crashing[0].weeks))

    def backorders(self, discount: Term) -> tuple[Term, Term]:
        """β, the share of shortages that wait, and G, the mean cost of a unit short."""
        beta0, profit = self.max_backorder_ratio, self.unit_profit
        # G = β₀πx²/π₀ + π₀ − β₀πx, with the square completed so that πx appears once.
        G = profit * (1 - beta0 / 4) + beta0 / profit * (discount - profit / 2) ** 2
        return beta0 * discount / profit, G

    def decisions(self) -> dict[str, Decision]:
        D, B0, theta0 = self.demand, self.setup_cost, self.out_of_control_probability
        alpha, profit = self.capital_cost_rate, self.unit_profit
        holding = self.buyer_holding_cost + self.vendor_holding_cost(1)
        lot = Decision.positive(sqrt(2 * D * (B0 + self.order_cost) / holding))
        # Eqs. 4.4 and 4.5 say how low B and θ can be worth taking at any lot size searched.
        setup, quality = Decision(B0, B0), Decision(theta0, theta0)
        if f := self.setup_investment_scale:
            setup = Decision.reducible(B0, lot.bounds[0] * alpha * f / D)
        if b := self.quality_investment_scale:
            rework = self.rework_cost * self.max_shipments * lot.bounds[1] * D
            quality = Decision.reducible(theta0, 2 * alpha * b / rework if rework else theta0)
        return {
            "order_quantity": lot,
            "safety_factor": Decision.safety_factor(),
            "backorder_discount": Decision(0 if self.optimize_discount else profit, profit),
            "setup_cost": setup,
            "out_of_control_probability": quality,
            "shipments": Decision(1, self.max_shipments, integer=True),
            "lead_time": Decision(self.crashing[-1].weeks, self.crashing[0].weeks),
        }

    def pieces(self) -> dict[str, Pieces]:
        if len(self.crashing) == 1:
            return {}
        return {"crashing_interval": Pieces("lead_time", [p.weeks for p in self.crashing[:0:-1]])}

    def costs(self, x: Any) -> dict[str, Term]:
        """JATC, the joint cost per year, by part (eq. 3.1)."""
        Q, k, n, L = x.order_quantity, x.safety_factor, x.shipments, x.lead_time
        B, theta = x.setup_cost, x.out_of_control_probability
        alpha, theta0 = self.capital_cost_rate, self.out_of_control_probability
        b, f = self.quality_investment_scale, self.setup_investment_scale
        cycles = self.demand / Q
        u = self.demand_sd * sqrt(L)
        short = u * self.law.loss(k)
        beta, G = self.backorders(x.backorder_discount)
        return {
            "setup": cycles * B / n,
            "vendor_holding": self.vendor_holding_cost(n) * Q / 2,
            "quality_investment": alpha * b * log(theta0 / theta) if b else 0.0,
            "rework": self.rework_cost * n * Q * self.demand * theta / 2,
            "setup_investment": alpha * f * log(self.setup_cost / B) if f else 0.0,
            "ordering": cycles * self.order_cost_at(L),
            "crashing": cycles * self._crashing_cost(x),
            "shortage": cycles * G * short,
            "buyer_holding": self.buyer_holding_cost * (Q / 2 + k * u + (1 - beta) * short),
        }

    def derived(self, x: Any) -> dict[str, Term]:
        safety_stock = self.quantities(x)["safety_stock"]
        return {"reorder_point": self.demand * x.lead_time / WEEKS_PER_YEAR + safety_stock}

    def quantities(self, x: Any) -> dict[str, Term]:
        return {"safety_stock": x.safety_factor * self.demand_sd * sqrt(x.lead_time)}

    def remarks(self, optimum: Policy) -> list[str]:
        return super().remarks(optimum) + self.held_by("max_shipments", "shipments", optimum)

    def _crashing_cost(self, x: Any) -> Term:
        """C(L) = C(Lᵢ₋₁) + cᵢ(Lᵢ₋₁ − L) on the chosen interval [Lᵢ, Lᵢ₋₁]."""
        if len(self.crashing) == 1:
            return 0.0
        chosen, upper, lower = x.crashing_interval, self.crashing[-2::-1], self.crashing[:0:-1]
        crashed = pick(chosen, [p.weeks for p in upper]) - x.lead_time
        rate = pick(chosen, [p.cost_per_week for p in lower])
        return pick(chosen, [p.cost for p in upper]) + rate * crashed
