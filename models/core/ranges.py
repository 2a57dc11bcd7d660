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
    """One of some options, each as likely as the others."""

    options: Sequence[Any]
    each: str = ""
    meaning: str = ""

    def at(self, u: float) -> Any:
        return self.options[min(int(u * len(self.options)), len(self.options) - 1)]

    def __str__(self) -> str:
        return " or ".join(dict.fromkeys(str(option).lower() for option in self.options))


@dataclass(frozen=True)
class Recipe:
    """How `generate` and `hunt` draw the instances of a model."""

    ranges: dict[str, Range | Choice]
    derive: Callable[[Values], Values] = field(default=lambda _: {})
    """The parameters that follow from the drawn values."""


# Ranges that several models share, and the parameters that follow from them.

SPARE_CAPACITY = Range(0.002, 10, meaning="production_rate / demand − 1")
DEMAND_CV = Range(0.01, 0.6, zero=0.03, meaning="demand_sd / demand in the same time")
RUN_LIMIT = Range(2, 8, zero=0.7, integer=True, meaning="0 for no limit")
IDLE_PERIODS = {
    "idle_share": Range(0.05, 0.6, zero=0.3, meaning="chance of no demand in a period"),
    "idle": Range(0, 1, each="horizon", meaning="a period is idle if this is below idle_share"),
}
PERIOD_RANGES = {
    "horizon": Range(6, 24, integer=True, meaning="number of periods"),
    "demand": Range(5, 500, integer=True, each="horizon"),
    **IDLE_PERIODS,
    "setup_cost": Range(20, 2000),
    "holding_cost": Range(0.2, 5),
    "unit_cost": Range(0.5, 10, zero=0.8),
}
MARKUP = Range(0.05, 1.5, meaning="purchase_price / production_cost − 1")
SHORTAGE_RATIO = Range(0.02, 200, meaning="shortage_cost / holding cost")


def with_idle_periods(v: Values, name: str) -> list[float]:
    pairs = zip(v[name], v["idle"], strict=True)
    return [0 if draw < v["idle_share"] else amount for amount, draw in pairs]


def production_rate(v: Values) -> Values:
    return {"production_rate": rounded(v["demand"] * (1 + v["spare_capacity"]), 8)}


def demand_sd(v: Values, periods: float = 1) -> Values:
    return {"demand_sd": rounded(v["demand_cv"] * v["demand"] / periods)}
